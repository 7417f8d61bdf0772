"""The highest point of a function of a few parameters, and draws from the density of which it is the logarithm.

The function takes many points at once, one a row, so a step of either costs one or two calls.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

Height = Callable[[np.ndarray], np.ndarray]

DIFFERENCE = 1e-4
"""In units of the law's own spread. It balances rounding against truncation in a second difference."""

STEP_LENGTHS = 2.0 ** np.arange(1, -12, -1)
LONGEST_STEP = 3.0
MOST_STEPS = 60
SETTLED = 1e-9
"""A gain in log-likelihood."""

LEAST_WALKERS = 40
WALKS = 40
"""Steps of each walker. They start from the normal approximation, and need only take on the skew."""


@cache
def _stencil(count: int) -> np.ndarray:
    """Offsets a + b, a - b, b - a and -a - b for each pair of axes."""
    axes = np.eye(count)
    corners = [first * axes[:, None] + second * axes for first in (1, -1) for second in (1, -1)]
    return np.reshape(corners, (-1, count)) * DIFFERENCE


def _derivatives(height: Height, point: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The slope and minus the Hessian, per unit. None next to a point that gives some row no chance."""
    count = len(point)
    values = height(point + _stencil(count) * units).reshape(4, count, count)
    if not np.isfinite(values).all():
        return None
    slope = np.diag(values[0] - values[3]) / (4 * DIFFERENCE)
    return slope, (values[1] + values[2] - values[0] - values[3]) / (4 * DIFFERENCE**2)


def _inverse(curvature: np.ndarray, least: float) -> np.ndarray:
    """With each eigenvalue made positive."""
    values, vectors = np.linalg.eigh(curvature)
    return vectors / np.maximum(np.abs(values), least) @ vectors.T


def _by_simplex(height: Height, point: np.ndarray, units: np.ndarray, limits: np.ndarray) -> np.ndarray:
    from scipy.optimize import minimize

    def moved(shift: np.ndarray) -> np.ndarray:
        return np.clip(point + shift * units, *limits)

    simplex = np.vstack([np.zeros(len(point)), 0.05 * np.eye(len(point))])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7}
    found = minimize(lambda shift: -height(moved(shift)[None])[0], simplex[0], method="Nelder-Mead", options=options)
    return moved(found.x)


def climb(
    height: Height, point: np.ndarray, units_at: Callable[[np.ndarray], np.ndarray], limits: np.ndarray
) -> np.ndarray:
    """By Newton's method, within `limits`; by the simplex method where the function is too rough for that."""
    best = height(point[None])[0]
    for _ in range(MOST_STEPS):
        units = units_at(point)
        derivatives = _derivatives(height, point, units)
        if derivatives is None:
            break
        slope, curvature = derivatives
        free = np.where(slope > 0, point < limits[1], point > limits[0])
        step = np.zeros(len(point))
        step[free] = _inverse(curvature[np.ix_(free, free)], 1e-6) @ slope[free]
        if step @ slope < SETTLED:
            return point
        step *= min(1, LONGEST_STEP / np.abs(step).max())
        trials = np.clip(point + STEP_LENGTHS[:, None] * step * units, *limits)
        values = height(trials)
        if values.max() <= best:
            if step @ slope < 1e-5:  # what is left is rounding
                return point
            break
        point, best = trials[values.argmax()], values.max()
    return _by_simplex(height, point, units_at(point), limits)


def _first_walkers(
    height: Height, top: np.ndarray, units: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws from the normal approximation at the `top`, pulled in until each is possible, and their heights."""
    derivatives = _derivatives(height, top, units)
    covariance = np.eye(len(top)) / 100 if derivatives is None else _inverse(derivatives[1], 1.0)
    shifts = rng.standard_normal((count, len(top))) @ np.linalg.cholesky(covariance).T * units
    # A walker far below the top would take longer than the walk to come back.
    least = height(top[None])[0] - 12
    for _ in range(40):
        heights = height(top + shifts)
        is_lost = heights < least
        if not is_lost.any():
            break
        shifts[is_lost] *= -0.6
    return top + shifts, heights


def wander(height: Height, top: np.ndarray, units: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` draws, one a row, by differential evolution (ter Braak 2006).

    Each walker proposes a move along the difference of two others, so the moves take the density's own shape.
    """
    size = max(count, LEAST_WALKERS)
    walkers, heights = _first_walkers(height, top, units, size, rng)
    pairs = rng.integers(size, size=(WALKS, 2, size))
    lengths = rng.uniform(0.3, 1.3, (WALKS, size, 1)) * 2.38 / np.sqrt(2 * len(top))
    allowed_falls = rng.standard_exponential((WALKS, size))
    for (first, second), length, allowed_fall in zip(pairs, lengths, allowed_falls):
        trials = walkers + length * (walkers[first] - walkers[second])
        values = height(trials)
        moves = values > heights - allowed_fall
        walkers[moves], heights[moves] = trials[moves], values[moves]
    return walkers[:count]
