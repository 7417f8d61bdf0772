"""Sampling a nested copula, and inverting its Rosenblatt transform. Neither needs a frailty.

A node's own columns enter only through their sum, so one root serves them all, and their shares are uniform.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...copulas.floors import TINY, off_the_edges
from ...runtime.arithmetics.linear import Linear
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.arithmetics.protocol import Arithmetic
from ...runtime.basics import PrecisionError, Real
from ...runtime.checked.checker import attempt_in
from ...runtime.generators.mended import with_mending
from ...runtime.points import GivenValues
from ...runtime.roots import is_noise, solve_increasing
from ...runtime.sampling.inverses import psi_of_log
from ...support.checks import NotApplicable
from .arrays import Known, Spread, log_mixed
from .tree import Node

Drawn = list[tuple[Node, np.ndarray, int]]
"""Each node with the log of the sum over some of its columns, and their number."""

DEEPEST = 30
"""The time for a draw grows as the fourth power of a tree's depth. At this one, ten draws take seconds."""


def _depth(node: Node) -> int:
    return 1 + max(map(_depth, node.children), default=0)


def check_depth(root: Node) -> None:
    if (depth := _depth(root)) > DEEPEST:
        raise NotApplicable(
            f"the tree is {depth} levels deep, and drawing from more than {DEEPEST} takes too long; "
            "merge nodes whose parameters are close, or take a margin of fewer columns"
        )


def _evaluated(
    root: Node, drawn: Drawn, tolerance: float, following: tuple[Node, np.ndarray, int] | None
) -> tuple[Real, Real]:
    def formula(xp: Arithmetic) -> tuple[Real, Real]:
        known, spread = Known(), None
        for node, log, count in drawn:
            known = known.plus(node, from_log(log) if xp is LogScale else Linear(log).exp(), count)
        if following:
            node, log, count = following
            spread = Spread(node, from_log(log) if xp is LogScale else Linear(log).exp(), count)
            known = known.plus(node, spread.size, 0)
        return log_mixed(root, known, tolerance, spread)

    found = attempt_in(Linear, formula)
    if found is not None and np.max(found[1][0] if following else found[1]) <= tolerance:
        return found
    with np.errstate(all="ignore"):
        return formula(LogScale)


def next_sum(
    root: Node, drawn: Drawn, node: Node, count: int, z: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The log of the sum that `count` more columns of `node` exceed with probability z; and the error of that."""
    base, base_error = _evaluated(root, drawn, tolerance, None)
    target, errors = np.log(-np.log(z)), [np.zeros(0)]

    def gap(log_size: np.ndarray) -> tuple[Real, Real]:
        (survival, density), error = _evaluated(root, drawn, tolerance, (node, log_size, count))
        fall, noise = np.maximum(base - survival, 0.0), error[0] + base_error
        errors[0] = noise * z + np.abs(np.exp(-fall) - z)
        return np.where(
            is_noise(fall + np.log(z), np.minimum(noise, 1e-3)) | (errors[0] < 1e-14), 0.0, np.log(fall) - target
        ), np.exp(density - survival) / fall

    with np.errstate(all="ignore"):
        start = node.generator.phi(LogScale, GivenValues(LogScale, z)).magnitude + np.log(count)
        if drawn:  # under dependence the new terms lie near the last ones
            other, log, number = drawn[-1]
            level = np.clip(psi_of_log(other.generator, log - np.log(number))[0], TINY, 1 - 1e-16)
            start = node.generator.phi(LogScale, GivenValues(LogScale, level**0.7 * z**0.3)).magnitude + np.log(count)
        found = solve_increasing(gap, np.nan_to_num(start), precision=tolerance**0.5 if tolerance > 1e-10 else 1e-9)
        if tolerance <= 1e-10:
            gap(found)
    return found, errors[0]


def _levels(node: Node, log_t: np.ndarray) -> np.ndarray:
    return with_mending(psi_of_log, node.generator, log_t, 1e-10)[0]


def invert(root: Node, owners: Mapping[int, Node], z: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates, and the largest error of the forward transform at them."""
    check_depth(root)
    u, worst = np.array(z), np.zeros(z.shape[1:])
    drawn: Drawn = []
    for column, node in sorted(owners.items()):
        log_t, error = next_sum(root, drawn, node, 1, z[column], tolerance)
        drawn.append((node, log_t, 1))
        u[column], worst = _levels(node, log_t) if column else z[0], np.maximum(worst, error)
    return u, worst


def draw(root: Node, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    check_depth(root)
    u = np.empty((len(root.leaves), *shape))
    drawn: Drawn = []
    for node in (node for node in root.nodes() if node.columns):
        log_sum, error = next_sum(root, drawn, node, len(node.columns), np.maximum(rng.random(shape), 2.0**-54), 1e-8)
        if not np.max(error) < 1e-3:  # this is from before the last Newton step, which about squares it
            raise PrecisionError("double precision cannot sample this tree; pass uniform numbers to inverse_rosenblatt")
        drawn.append((node, log_sum, len(node.columns)))
        shares = rng.standard_exponential((len(node.columns), *shape))
        u[node.columns] = [_levels(node, log_sum + np.log(share)) for share in shares / shares.sum(0)]
    return off_the_edges(u)
