"""One damped Newton step on the local Gaussian likelihood (Berentsen et al. 2012, equation 2.5), as a program.

Each row is one point of one sample. Coordinates are centred on the point, and measured in bandwidths. The five
variables are the two means, the two log standard deviations and atanh(rho).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, reduce

from ..core.bounds import without_errors
from ..core.calculus import with_derivatives
from ..core.graph import Graph, Node
from ..core.program import Program

TRIAL, BEST, HEIGHT, DAMPING, MOMENTS = slice(0, 5), slice(5, 10), 10, 11, slice(12, 18)
"""The columns that a step reads. It returns them up to the moments, and then its outcome."""
GOING_ON, SETTLED, LOST = 0, 1, -1

LAST_STEP = 2e-5
"""Newton's method doubles the digits, so a step of this size leaves about its square."""
LONGEST_STEP = 2.0
ROUNDING_OF_HEIGHT = 1e-13
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-2, 1e-3, 1e8
FARTHEST = 12.0
"""A log standard deviation or an atanh(rho) beyond this is on its way to infinity."""


def _local_likelihood(variables: Sequence[Node], moments: Sequence[Node]) -> Node:
    """`moments` are the kernel-weighted means of 1, x1, x2, x1^2, x1 x2 and x2^2."""
    mean1, mean2, log_std1, log_std2, angle = variables
    m0, m1, m2, m11, m12, m22 = moments
    xp = m0.graph
    std1, std2 = xp.exp(log_std1), xp.exp(log_std2)
    growth = xp.exp(angle)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    first = (m11 - mean1 * (2 * m1 - mean1 * m0)) / (std1 * std1)
    second = (m22 - mean2 * (2 * m2 - mean2 * m0)) / (std2 * std2)
    cross = (m12 - mean1 * m2 - mean2 * (m1 - mean1 * m0)) / (std1 * std2)
    of_data = m0 * (xp.log(cosh) - log_std1 - log_std2) - cosh * (cosh * (first + second) / 2 - sinh * cross)
    # The kernel integrates the fitted density to a normal density whose covariance is larger by the identity.
    variance1, variance2 = std1 * std1 + 1, std2 * std2 + 1
    covariance = sinh / cosh * std1 * std2
    determinant = variance1 * variance2 - covariance * covariance
    distance = mean1 * mean1 * variance2 - 2 * mean1 * mean2 * covariance + mean2 * mean2 * variance1
    return of_data - xp.exp(-(distance / determinant + xp.log(determinant)) / 2) / (2 * math.pi)


def _quadratic(trial: Sequence[Node], moments: Sequence[Node]) -> list[Node]:
    xp = trial[0].graph
    variables = [xp.unknown() for _ in trial]
    found = with_derivatives(_local_likelihood(variables, moments), variables)
    for variable, value in zip(variables, trial):
        found = xp.substituted(found, variable, value)
    return found


def _largest_size(values: Sequence[Node]) -> Node:
    xp = values[0].graph
    return reduce(lambda a, b: xp.where(a - b, a, b), map(xp.abs, values))


def _newton_step(gradient: Sequence[Node], triangle: Sequence[Node], damping: Node) -> tuple[list[Node], Node]:
    """Solves (-H + damping |diag H|) step = g by elimination. The second result is 1 if the matrix is definite."""
    xp, size = damping.graph, len(gradient)
    entries = iter(triangle)
    matrix = [[-next(entries) for _ in range(i + 1)] for i in range(size)]
    step = list(gradient)
    is_definite = xp.one
    for i in range(size):
        matrix[i][i] += damping * xp.abs(matrix[i][i])
    for i in range(size):
        is_definite = xp.where(matrix[i][i], is_definite, 0)
        for j in range(i + 1, size):
            factor = matrix[j][i] / matrix[i][i]
            step[j] -= factor * step[i]
            for k in range(i + 1, j + 1):
                matrix[j][k] -= factor * matrix[k][i]
    for i in reversed(range(size)):
        step[i] = (step[i] - xp.total(matrix[j][i] * step[j] for j in range(i + 1, size))) / matrix[i][i]
    return step, is_definite


def _next_damping(damping: Node, is_definite: Node) -> Node:
    xp = damping.graph
    eased = xp.where(damping - LEAST_DAMPING, damping / 8, 0)
    raised = xp.where(6 * damping - FIRST_DAMPING, 6 * damping, FIRST_DAMPING)
    return xp.where(is_definite, eased, raised)


@cache
def local_step() -> Program:
    """A trial that is no better than the best so far, or has no maximum nearby, retreats halfway to that."""
    xp = Graph(rough=True)
    columns = [xp.column(k) for k in range(MOMENTS.stop)]
    trial, height, damping = columns[TRIAL], columns[HEIGHT], columns[DAMPING]
    value, *derivatives = _quadratic(trial, columns[MOMENTS])
    step, is_definite = _newton_step(derivatives[: len(trial)], derivatives[len(trial) :], damping)
    gain = value - height + ROUNDING_OF_HEIGHT * xp.abs(height)
    advances = xp.where(gain, is_definite, 0)
    size = _largest_size(step)
    share = xp.where(size - LONGEST_STEP, LONGEST_STEP / size, 1)
    best = [xp.where(gain, new, old) for new, old in zip(trial, columns[BEST])]
    following = [xp.where(advances, x + share * move, (x + good) / 2) for x, move, good in zip(trial, step, best)]
    is_settled = xp.where(damping, 0, xp.where(LAST_STEP - size, advances, 0))
    damping = _next_damping(damping, is_definite)
    is_near = xp.where(MOST_DAMPING - damping, FARTHEST - _largest_size(best[2:]), 0)
    outcome = xp.where(is_settled, SETTLED, xp.where(is_near, GOING_ON, LOST))
    return Program(without_errors([*following, *best, xp.where(gain, value, height), damping, outcome]), 0)
