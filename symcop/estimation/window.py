"""Refits of one parameter from a few values that all replicates share.

At a shared value the generator is evaluated once per rank and its coefficients once in all. The
objective is smooth across the few standard errors that estimates span, so a polynomial through
seven such values locates each maximum to about a thousandth of a standard error.
"""

import numpy as np
from numpy.polynomial import chebyshev

from .newton import Objective

_NODES = chebyshev.chebpts2(7)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, 6))
_GRID = np.linspace(-1, 1, 129)
_ON_GRID = chebyshev.chebvander(_GRID, 6)


def window_around(pilot: np.ndarray, lower: float, upper: float) -> tuple[float, float]:
    reach = 4 * max(float(pilot.std()), 0.02 * (pilot.min() <= lower), 1e-6)
    return max(lower, pilot.mean() - reach), min(upper, pilot.mean() + reach)


def maximise_in_window(
    objective: Objective, count: int, window: tuple[float, float], lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    """The maximisers, and which to trust: those inside the window, where the polynomial has converged."""
    (low, high), rows = window, np.arange(count)
    values = np.stack([objective(np.full((count, 1), z), rows) for z in np.interp(_NODES, [-1, 1], window)])
    finite = np.isfinite(values).all(0)
    coefficients = _TO_COEFFICIENTS @ np.where(finite, values, -_NODES[:, None] ** 2)
    curve = _ON_GRID @ coefficients
    top = curve.argmax(0)
    middle = np.clip(top, 1, len(_GRID) - 2)
    left, centre, right = (curve[middle + offset, rows] for offset in (-1, 0, 1))
    bend = np.maximum(2 * centre - left - right, 1e-300)
    x = np.clip(_GRID[middle] + (_GRID[1] - _GRID[0]) * np.clip(right - left, -4 * bend, 4 * bend) / (2 * bend), -1, 1)
    inside = ((x > -1) | (low <= lower)) & ((x < 1) | (high >= upper))
    resolved = np.abs(coefficients[-1]) < 1e-3 * np.abs(coefficients[2])
    return np.interp(x, [-1, 1], window)[:, None], finite & inside & resolved
