"""Whether a child may be nested in its parent: h' must be monotone to the order of its columns (McNeil 2008)."""

from __future__ import annotations

import numpy as np

from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.points import GivenValues
from ...runtime.validity import FAR_LOGS, LEVELS
from .arrays import link_derivatives
from .tree import Node

HIGHEST_ORDER = 30
"""Checked here. A term of a higher order that is negative would make the density raise, not be wrong."""


def failing_orders(parent: Node, child: Node) -> tuple[np.ndarray, np.ndarray]:
    """By parameter value: the lowest derivative of h that has the wrong sign, or 0; and a t at which it does."""
    rows = np.zeros((len(child.theta), 1))
    with np.errstate(all="ignore"):
        levels = child.generator.phi(LogScale, GivenValues(LogScale, LEVELS[::2] + rows)).magnitude
        log_t = np.hstack([np.where(np.isfinite(levels), levels, 0.0), FAR_LOGS + rows])
        found = link_derivatives(parent, child, from_log(log_t), min(len(child.leaves), HIGHEST_ORDER))
        wrong = np.array(
            [np.broadcast_to((sign < 0) & (error < 0.1) & (log > -np.inf), log_t.shape) for sign, log, error in found]
        )
    order, every = wrong.any(2).argmax(0), np.arange(len(rows))
    where = np.where(wrong[order, every], np.abs(log_t), np.inf).argmin(1)
    return np.where(wrong.any((0, 2)), order + 1, 0), np.exp(np.minimum(log_t[every, where], 700))
