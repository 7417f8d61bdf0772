"""One damped Newton step on the local Gaussian likelihood (Berentsen et al. 2012, equation 2.5), as a program.

Each row is one point of one sample. Coordinates are centred on the point, and measured in bandwidths. The five
variables are the two means, the two log standard deviations and atanh(rho).

This is not the Newton's method of estimation/ and core/c/newton.c, which climbs one sum over many rows at a time. Here
each row is a whole problem, and a bootstrap has one for every replicate at every point of the grid. With the step
itself written as a program, the core takes it for a vector of problems in each instruction.

A program has no branches. A *test* is a number that counts as true if it is positive, and `xp.where` chooses by it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, reduce

from ..core.bounds import without_errors
from ..core.calculus import with_derivatives
from ..core.graph import Graph, Node
from ..core.program import Program

N_VARIABLES = 5
N_MOMENTS = 6

TRIAL = slice(0, 5)
BEST = slice(5, 10)
HEIGHT = 10
DAMPING = 11
MOMENTS = slice(12, 18)
"""The columns that a step reads: the variables to try, the best so far, the likelihood there, and so on.

It returns the new values of all but the moments, and then one of the outcomes below.
"""

GOING_ON = 0
SETTLED = 1
LOST = -1

LAST_STEP = 2e-5
"""Newton's method doubles the digits, so a step of this size leaves about its square."""

LONGEST_STEP = 2.0
"""No variable moves further in one step, since the quadratic model holds only nearby."""

ROUNDING_OF_HEIGHT = 1e-13
"""A trial that is lower than the best by less than this share counts as no worse."""

FIRST_DAMPING = 1e-2
DAMPING_RISE = 6
MOST_DAMPING = 1e8
"""While the damped Hessian has no maximum, the damping starts at the first and is multiplied by the second.

At the third the problem is given up as lost.
"""

DAMPING_FALL = 8
LEAST_DAMPING = 1e-3
"""Once it has one, the damping is divided by the first, and from below the second it drops to 0."""

DIVERGING = 12.0
"""A log standard deviation or an atanh(rho) beyond this is on its way to infinity."""


def _local_likelihood(variables: Sequence[Node], moments: Sequence[Node]) -> Node:
    """The kernel-weighted mean of the log-density, less the integral of the density against the kernel.

    `moments` are the kernel-weighted means of 1, x1, x2, x1^2, x1 x2 and x2^2. With rho = tanh(angle), the factor
    1 / (1 - rho^2) of the Gaussian is cosh^2.
    """
    mean1, mean2, log_std1, log_std2, angle = variables
    m0, m1, m2, m11, m12, m22 = moments
    xp = m0.graph
    std1, std2 = xp.exp(log_std1), xp.exp(log_std2)
    growth = xp.exp(angle)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    # The weighted means of the squares and the product of the standardised variables.
    first = (m11 - mean1 * (2 * m1 - mean1 * m0)) / (std1 * std1)
    second = (m22 - mean2 * (2 * m2 - mean2 * m0)) / (std2 * std2)
    cross = (m12 - mean1 * m2 - mean2 * (m1 - mean1 * m0)) / (std1 * std2)
    of_constant = m0 * (xp.log(cosh) - log_std1 - log_std2)
    of_exponent = cosh * (cosh * (first + second) / 2 - sinh * cross)
    of_data = of_constant - of_exponent
    # The kernel integrates the fitted density to a normal density whose covariance is larger by the identity.
    variance1, variance2 = std1 * std1 + 1, std2 * std2 + 1
    covariance = sinh / cosh * std1 * std2
    determinant = variance1 * variance2 - covariance * covariance
    # The squared distance of the mean from the point under that covariance, times its determinant.
    distance = mean1 * mean1 * variance2 - 2 * mean1 * mean2 * covariance + mean2 * mean2 * variance1
    integral = xp.exp(-(distance / determinant + xp.log(determinant)) / 2) / (2 * math.pi)
    return of_data - integral


def _quadratic(trial: Sequence[Node], moments: Sequence[Node]) -> list[Node]:
    """The likelihood, its gradient and the lower triangle of its Hessian, at the trial."""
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
    xp = damping.graph
    size = len(gradient)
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
        of_later = xp.total(matrix[j][i] * step[j] for j in range(i + 1, size))
        step[i] = (step[i] - of_later) / matrix[i][i]
    return step, is_definite


def _next_damping(damping: Node, is_definite: Node) -> Node:
    xp = damping.graph
    eased = xp.where(damping - LEAST_DAMPING, damping / DAMPING_FALL, 0)
    raised = xp.where(DAMPING_RISE * damping - FIRST_DAMPING, DAMPING_RISE * damping, FIRST_DAMPING)
    return xp.where(is_definite, eased, raised)


@cache
def local_step() -> Program:
    """The program of a step. A trial that is worse than the best, or has no maximum nearby, retreats halfway to it."""
    xp = Graph(rough=True)
    columns = [xp.column(k) for k in range(MOMENTS.stop)]
    trial = columns[TRIAL]
    height = columns[HEIGHT]
    damping = columns[DAMPING]
    value, *derivatives = _quadratic(trial, columns[MOMENTS])
    step, is_definite = _newton_step(derivatives[:N_VARIABLES], derivatives[N_VARIABLES:], damping)

    is_no_worse = value - height + ROUNDING_OF_HEIGHT * xp.abs(height)
    advances = xp.where(is_no_worse, is_definite, 0)
    size = _largest_size(step)
    share = xp.where(size - LONGEST_STEP, LONGEST_STEP / size, 1)
    best = [xp.where(is_no_worse, new, old) for new, old in zip(trial, columns[BEST])]
    next_trial = []
    for x, move, best_x in zip(trial, step, best):
        next_trial.append(xp.where(advances, x + share * move, (x + best_x) / 2))

    is_last_step = xp.where(LAST_STEP - size, advances, 0)
    is_settled = xp.where(damping, 0, is_last_step)  # a damped step may be short far from the maximum
    next_damping = _next_damping(damping, is_definite)
    has_hope = xp.where(MOST_DAMPING - next_damping, DIVERGING - _largest_size(best[2:]), 0)
    outcome = xp.where(is_settled, SETTLED, xp.where(has_hope, GOING_ON, LOST))
    next_height = xp.where(is_no_worse, value, height)
    return Program(without_errors([*next_trial, *best, next_height, next_damping, outcome]), n_parameters=0)
