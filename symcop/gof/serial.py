"""Multipliers for rows that depend on their neighbours (Bücher and Kojadinovic 2016).

Each is a moving average of independent normal weights. Its length balances the bias of a long-run variance, which is
large if the length is short, against its noise.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .process import HELD_AT_ONCE

POINTS = 25
"""Of the cube, at which the serial dependence of the empirical copula is measured."""
QUIET_LAGS = 5
"""A series has forgotten once so many correlations in a row are too small to tell from noise (Politis 2003)."""
LAGS_OF_SPREAD = 2
"""Volatility clusters for months, but touches the copula process so faintly that long multipliers add only noise."""
CURVATURE = (3360 / 151) ** 2
SQUARE_INTEGRAL = 0.37234
"""Of the multipliers' correlation as a function of lag / length: its squared second derivative at 0, and its square."""
FEWEST_STRETCHES = 15
"""A record that holds the multipliers' length fewer times than this is too short for its own memory."""


def _memory(x: np.ndarray) -> int:
    """The last lag that matters in any column."""
    n = len(x)
    most = min(int(n**0.5) + QUIET_LAGS, n - 1)
    x = x - x.mean(0)
    sums = np.array([np.einsum("nj,nj->j", x[lag:], x[: n - lag]) for lag in range(most + 1)])
    is_loud = np.abs(sums[1:]) > 2 * np.sqrt(np.log10(n) / n) * sums[0]
    return next((lag for lag in range(most) if not is_loud[lag : lag + QUIET_LAGS].any()), most)


def multiplier_length(u: np.ndarray) -> int:
    """An odd number of rows, for pseudo-observations in time order. It is 1 where no row depends on another."""
    n, dim = u.shape
    memory = max(_memory(u), min(_memory(np.abs(u - 0.5)), LAGS_OF_SPREAD))
    reach = min(2 * memory, n - 1)
    points = np.random.default_rng(0).uniform(0.1, 0.9, (POINTS, dim)) ** (2 / dim)
    below = np.column_stack([(u <= point).all(1) for point in points]).astype(float)
    below -= below.mean(0)
    variance = below.T @ below / n
    bias = np.zeros(variance.shape)
    for lag in range(1, reach):
        covariance = below[lag:].T @ below[:-lag] / n
        term = min(1, 2 * (1 - lag / reach)) * (covariance + covariance.T)
        variance += term
        bias += lag**2 * term
    noise = SQUARE_INTEGRAL * (np.diag(variance).mean() ** 2 + np.mean(variance**2))
    if not noise > 0:
        return 1
    best = (CURVATURE * np.mean(bias**2) / noise * n) ** 0.2
    return 2 * int(min(best, n / 2) // 2) + 1


def _parzen(x: np.ndarray) -> np.ndarray:
    x = np.abs(x)
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def dependent_multipliers(rng: np.random.Generator, n: int, count: int, length: int) -> Iterator[np.ndarray]:
    """Of variance 1 and not centred, in blocks of shape (n, replicates)."""
    from scipy.ndimage import correlate1d

    half = length // 2
    weights = _parzen(np.arange(-half, half + 1) / (half + 1))
    weights /= np.linalg.norm(weights)
    width = max(48, HELD_AT_ONCE // n)
    for first in range(0, count, width):
        z = rng.standard_normal((min(width, count - first), n + 2 * half), dtype=np.float32)
        yield np.ascontiguousarray(correlate1d(z, weights, axis=1)[:, half : half + n].T)


def length_notes(length: int, n: int) -> list[str]:
    if length == 1:
        return ["The rows show no serial dependence, so the multipliers are independent."]
    notes = [f"The multipliers allow for serial dependence over about {length} rows."]
    if n < FEWEST_STRETCHES * length:
        notes.append("The record is short for how long its rows resemble each other, so the p-value may be too small.")
    return notes
