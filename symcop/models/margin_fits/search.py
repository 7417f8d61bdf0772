"""The highest point of a log-posterior of a few parameters, by Newton's method on finite differences.

The function takes many points at once, one a row, and a call costs little more for many points than for one. So a step
takes two calls: one for all the differences, and one for all the lengths of the step.

This is not `estimation.newton`, for two reasons. That one tries a single length at a time, and here each would cost a
call. And a law's end often lies next to a row, where the differences are infinite and the simplex method must go on.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], np.ndarray]
"""From points, one a row, to their log-posteriors. An impossible point has -inf."""

DIFFERENCE = 1e-4
"""In units of the law's own spread. It balances rounding against truncation in a second difference."""

STEP_LENGTHS = 2.0 ** np.arange(1, -12, -1)
"""The multiples of a Newton step that are tried, from twice its length down."""

LONGEST_STEP = 3.0
"""In units of the law's own spread. The quadratic model means little further away."""

LEAST_CURVATURE = 1e-6
"""It keeps a step finite along a direction in which the function is flat."""

MOST_STEPS = 60
"""A search that needs more is crawling along a curved ridge, and goes on by the simplex method."""

SETTLED_GAIN = 1e-9
ROUNDING_GAIN = 1e-5
"""Gains in log-likelihood. A step that promises less than the first is not taken. If one that promises less than the
second leads no higher, the promise was rounding in the differences."""

SIMPLEX_SIZE = 0.05
SIMPLEX_TOLERANCES = {"xatol": 1e-6, "fatol": 1e-7}
"""The simplex starts near the best point, so it is small. It ends far within the estimate's standard error."""


class Limits(NamedTuple):
    """The least and the greatest value of each parameter."""

    low: np.ndarray
    high: np.ndarray

    def clip(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points, self.low, self.high)


class Derivatives(NamedTuple):
    """Per unit of each parameter. The `curvature` is minus the Hessian."""

    slope: np.ndarray
    curvature: np.ndarray


@cache
def _stencil(count: int) -> np.ndarray:
    """The offsets a + b, a - b, b - a and -a - b, for each pair of axes a and b."""
    axes = np.eye(count)
    a, b = axes[:, None], axes
    return np.reshape([a + b, a - b, b - a, -a - b], (-1, count)) * DIFFERENCE


def derivatives_at(objective: Objective, point: np.ndarray, units: np.ndarray) -> Derivatives | None:
    """By central differences. None next to an impossible point."""
    count = len(point)
    values = objective(point + _stencil(count) * units)
    if not np.isfinite(values).all():
        return None
    both_up, up_down, down_up, both_down = values.reshape(4, count, count)
    slope = np.diag(both_up - both_down) / (4 * DIFFERENCE)
    curvature = (up_down + down_up - both_up - both_down) / (4 * DIFFERENCE**2)
    return Derivatives(slope, curvature)


def positive_inverse(curvature: np.ndarray, least: float) -> np.ndarray:
    """The inverse, after each eigenvalue has been made positive and at least `least`."""
    values, vectors = np.linalg.eigh(curvature)
    return vectors / np.maximum(np.abs(values), least) @ vectors.T


def _newton_step(derivatives: Derivatives, point: np.ndarray, limits: Limits) -> np.ndarray:
    """In units. A parameter stays where it is if it is at a limit and its slope points outward."""
    slope, curvature = derivatives
    is_free = np.where(slope > 0, point < limits.high, point > limits.low)
    inverse = positive_inverse(curvature[np.ix_(is_free, is_free)], LEAST_CURVATURE)
    step = np.zeros(len(point))
    step[is_free] = inverse @ slope[is_free]
    return step


def _by_simplex(objective: Objective, point: np.ndarray, units: np.ndarray, limits: Limits) -> np.ndarray:
    """Nelder and Mead's method, which needs no derivatives and so can end next to an impossible point."""
    from scipy.optimize import minimize

    def moved(shift: np.ndarray) -> np.ndarray:
        return limits.clip(point + shift * units)

    def loss(shift: np.ndarray) -> float:
        return -objective(moved(shift)[None])[0]

    no_shift = np.zeros(len(point))
    simplex = np.vstack([no_shift, SIMPLEX_SIZE * np.eye(len(point))])
    found = minimize(loss, no_shift, method="Nelder-Mead", options={"initial_simplex": simplex, **SIMPLEX_TOLERANCES})
    return moved(found.x)


def highest_point(
    objective: Objective, start: np.ndarray, units_at: Callable[[np.ndarray], np.ndarray], limits: Limits
) -> np.ndarray:
    """The local maximum that is reached from `start`. `units_at` is a law's `units`."""
    point = start
    best = objective(point[None])[0]
    for _ in range(MOST_STEPS):
        units = units_at(point)
        derivatives = derivatives_at(objective, point, units)
        if derivatives is None:
            break
        step = _newton_step(derivatives, point, limits)
        if step @ derivatives.slope < SETTLED_GAIN:
            return point
        step *= min(1, LONGEST_STEP / np.abs(step).max())
        trials = limits.clip(point + STEP_LENGTHS[:, None] * step * units)
        values = objective(trials)
        if values.max() <= best:
            if step @ derivatives.slope < ROUNDING_GAIN:
                return point
            break
        point = trials[values.argmax()]
        best = values.max()
    return _by_simplex(objective, point, units_at(point), limits)
