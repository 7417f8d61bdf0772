"""Sampling a nested copula, and inverting its Rosenblatt transform. Neither needs a frailty.

A node's own columns enter the cdf only through the sum of their terms. So one root search draws that sum, given the
sums already drawn, and the columns' shares of it are uniform on the simplex.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...copulas.floors import TINY, off_the_edges
from ...runtime.arithmetics.linear import Linear
from ...runtime.arithmetics.logscale import LogScale
from ...runtime.arithmetics.protocol import Arithmetic
from ...runtime.basics import LEAST_UNIFORM, TOLERANCE, PrecisionError, Real
from ...runtime.checked.checker import attempt_in
from ...runtime.cube import EDGE
from ...runtime.generators.mended import with_mending
from ...runtime.points import GivenValues, exp_in
from ...runtime.roots import is_noise, solve_increasing
from ...runtime.sampling.inverses import psi_of_log
from ...support.checks import NotApplicable
from .arrays import Known, NextColumns, log_mixed
from .tree import TreeNode


class Accuracy(NamedTuple):
    """How a sum is solved for."""

    tolerance: float
    """The error allowed in the log of a derivative."""
    last_step: float
    """A Newton step this small ends the search. It leaves an error of about its square."""
    measures_at_root: bool
    """Whether to pay for one more evaluation, without which the error returned is that before the last step."""


FOR_TRANSFORM = Accuracy(tolerance=TOLERANCE, last_step=1e-9, measures_at_root=True)
FOR_SAMPLING = Accuracy(tolerance=1e-8, last_step=1e-4, measures_at_root=False)

LARGEST_DRAW_ERROR = 1e-3
"""A draw is refused if the chance of its sum has a larger error before the last Newton step, which about squares
that error."""

MOST_NOISE = 1e-3
"""A search stops where its residual is within its own error, but only if it is also below this."""

SOLVED = 1e-14
"""It also stops where the error of the chance, residual included, is below this."""

LEVEL_ERROR = 1e-10
"""A coordinate with a larger relative error in doubles is mended."""

WEIGHT_OF_LAST = 0.7
WEIGHT_OF_OWN = 0.3
"""A search starts from a geometric mean of the level of the last columns and its own. It only saves steps."""

DEEPEST = 30
"""The time for a draw grows as the fourth power of a tree's depth. At this one, ten draws take seconds."""


class Sum(NamedTuple):
    """The log of the sum of phi over a number of `columns` of `node`."""

    node: TreeNode
    log: np.ndarray
    columns: int


def open_uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Uniform numbers, with 0 moved half way to the next that the generator can give."""
    return np.maximum(rng.random(shape), LEAST_UNIFORM)


def _depth(node: TreeNode) -> int:
    return 1 + max(map(_depth, node.children), default=0)


def check_depth(root: TreeNode) -> None:
    depth = _depth(root)
    if depth > DEEPEST:
        raise NotApplicable(
            f"the tree is {depth} levels deep, and drawing from more than {DEEPEST} levels takes too long; "
            "merge nodes whose parameters are close, or choose fewer columns with of_columns()"
        )


def _log_derivative(root: TreeNode, drawn: Sequence[Sum], trial: Sum | None, tolerance: float) -> tuple[Real, Real]:
    """`log_mixed` in all the columns drawn so far: in plain doubles, or in logarithms if those miss the tolerance."""

    def formula(xp: Arithmetic) -> tuple[Real, Real]:
        known = Known()
        for node, log, count in drawn:
            known = known.plus(node, exp_in(xp, log), differentiated=count)
        if trial is None:
            return log_mixed(root, known, tolerance)
        following = NextColumns(trial.node, exp_in(xp, trial.log), trial.columns)
        return log_mixed(root, known.plus(trial.node, following.size, differentiated=0), tolerance, following)

    found = attempt_in(Linear, formula)
    if found is not None:
        _, errors = found
        error = errors if trial is None else errors[0]  # the density only guides the search
        if np.max(error) <= tolerance:
            return found
    with np.errstate(all="ignore"):
        return formula(LogScale)


def _start(drawn: Sequence[Sum], node: TreeNode, count: int, z: np.ndarray) -> np.ndarray:
    """A guess at the log of the next sum. Under dependence, the new columns lie near the last ones."""
    level = z
    if drawn:
        last = drawn[-1]
        last_level, _ = psi_of_log(last.node.generator, last.log - np.log(last.columns))
        level = np.clip(last_level, TINY, 1 - EDGE) ** WEIGHT_OF_LAST * z**WEIGHT_OF_OWN
    log_t = node.generator.phi(LogScale, GivenValues(LogScale, level)).magnitude
    return np.nan_to_num(log_t + np.log(count))


def _next_sum(
    root: TreeNode, drawn: Sequence[Sum], node: TreeNode, count: int, z: np.ndarray, accuracy: Accuracy
) -> tuple[Sum, np.ndarray]:
    """The sum that `count` more columns of `node` exceed with the chance z, and the absolute error of that chance.

    The equation is solved between log(-log(chance)) and the log of the sum, where it is nearly a line.
    """
    log_given, given_error = _log_derivative(root, drawn, None, accuracy.tolerance)
    log_z = np.log(z)
    target = np.log(-log_z)
    error = np.zeros(0)

    def gap_and_slope(log_size: np.ndarray) -> tuple[Real, Real]:
        nonlocal error
        trial = Sum(node, log_size, count)
        (log_beyond, log_density), errors = _log_derivative(root, drawn, trial, accuracy.tolerance)
        fall = np.maximum(log_given - log_beyond, 0.0)  # minus the log of the chance
        noise = errors[0] + given_error
        error = noise * z + np.abs(np.exp(-fall) - z)
        is_done = is_noise(fall + log_z, np.minimum(noise, MOST_NOISE)) | (error < SOLVED)
        gap = np.where(is_done, 0.0, np.log(fall) - target)
        return gap, np.exp(log_density - log_beyond) / fall

    with np.errstate(all="ignore"):
        log_size = solve_increasing(gap_and_slope, _start(drawn, node, count, z), precision=accuracy.last_step)
        if accuracy.measures_at_root:
            gap_and_slope(log_size)
    return Sum(node, log_size, count), error


def _psi(node: TreeNode, log_t: np.ndarray) -> np.ndarray:
    u, _ = with_mending(psi_of_log, node.generator, log_t, LEVEL_ERROR)
    return u


def invert(root: TreeNode, owners: Mapping[int, TreeNode], z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse Rosenblatt transform, and at each point the largest error of the forward transform."""
    check_depth(root)
    u = np.array(z)
    worst_error = np.zeros(z.shape[1:])
    drawn: list[Sum] = []
    for column, node in sorted(owners.items()):
        term, error = _next_sum(root, drawn, node, count=1, z=z[column], accuracy=FOR_TRANSFORM)
        drawn.append(term)
        worst_error = np.maximum(worst_error, error)
        if column > 0:
            u[column] = _psi(node, term.log)
    return u, worst_error


def draw(root: TreeNode, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """A sample, made node by node."""
    check_depth(root)
    u = np.empty((len(root.leaves), *shape))
    drawn: list[Sum] = []
    for node in root.nodes():
        count = len(node.columns)
        if not count:
            continue
        total, error = _next_sum(root, drawn, node, count, z=open_uniform(rng, shape), accuracy=FOR_SAMPLING)
        if not np.max(error) < LARGEST_DRAW_ERROR:
            raise PrecisionError(
                "double precision cannot sample this tree; use less extreme parameters, or pass uniform random "
                "numbers to inverse_rosenblatt, which is slower but works at a higher precision"
            )
        drawn.append(total)
        shares = rng.standard_exponential((count, *shape))
        shares /= shares.sum(0)
        u[node.columns] = [_psi(node, total.log + np.log(share)) for share in shares]
    return off_the_edges(u)
