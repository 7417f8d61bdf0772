"""Whether a child may be nested in its parent.

By McNeil (2008), the derivatives of their link must alternate in sign, up to the number of columns below the child.
That is checked on a grid of t.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.arithmetics.signs import is_surely_negative
from ...runtime.basics import LARGEST_EXPONENT
from ...runtime.points import GivenValues
from ...runtime.validity import FAR_LOGS, LEVELS
from .listing import described
from .series import link_derivatives
from .tree import TreeNode

HIGHEST_ORDER = 30
"""No higher derivative is checked here. A density that one of them makes negative raises an error when it is
computed."""


class LinkFaults(NamedTuple):
    """For each parameter value, the lowest derivative with the wrong sign (0 if none has), and a t at which it has."""

    order: np.ndarray
    t: np.ndarray


def _grid_of_log_t(child: TreeNode) -> np.ndarray:
    """A row for each parameter value: where the child's psi passes some levels, and then far out in both tails."""
    zeros = np.zeros((len(child.theta), 1))
    at_levels = child.generator.phi(LogScale, GivenValues(LogScale, LEVELS[::2] + zeros)).magnitude
    return np.hstack([np.where(np.isfinite(at_levels), at_levels, 0.0), FAR_LOGS + zeros])


def link_faults(parent: TreeNode, child: TreeNode) -> LinkFaults:
    """Check the signs of the link. Of the t at which its lowest wrong derivative fails, the nearest to 1 is given."""
    highest = min(len(child.leaves), HIGHEST_ORDER)
    with np.errstate(all="ignore"):
        log_t = _grid_of_log_t(child)
        is_wrong = np.empty((highest, *log_t.shape), dtype=bool)
        for k, derivative in enumerate(link_derivatives(parent, child, from_log(log_t), highest)):
            is_wrong[k] = is_surely_negative(*derivative)
    rows = np.arange(len(log_t))
    first_wrong = is_wrong.any(2).argmax(0)
    nearest = np.where(is_wrong[first_wrong, rows], np.abs(log_t), np.inf).argmin(1)
    order = np.where(is_wrong.any((0, 2)), first_wrong + 1, 0)
    return LinkFaults(order, np.exp(np.minimum(log_t[rows, nearest], LARGEST_EXPONENT)))


def check_can_be_linked(node: TreeNode) -> None:
    if node.generator.is_strict and not node.generator.has_kinks:
        return
    fault = "has a kink" if node.generator.is_strict else "reaches 0"
    raise ValueError(
        f"{described(node)} has a psi that {fault}, so its only place in a tree is directly under independence, "
        "with no children; use another family or other parameters"
    )


def check_link(parent: TreeNode, child: TreeNode) -> None:
    faults = link_faults(parent, child)
    order = faults.order.item()
    if order:
        raise ValueError(
            f"{described(child)} cannot be nested in {described(parent)}. A child must be at least as dependent as "
            f"its parent, and not all families nest in each other. Here derivative {order} of "
            f"phi_parent(psi_child(t)) has the wrong sign at t = {faults.t.item():.4g}"
        )
