"""Multipliers for rows that depend on their neighbours (Bücher and Kojadinovic 2016).

Each is a moving average of independent normal weights. The *length* of that average balances the bias of a long-run
variance, which is large if the length is short, against its noise.
"""

from __future__ import annotations

import numpy as np

POINTS = 25
POINT_LEVELS = (0.1, 0.9)
"""Serial dependence is measured at so many random points, whose coordinates are drawn between these levels."""
SEED = 0
"""It is fixed, so that the same data always get the same length."""
QUIET_LAGS = 5
"""A series has forgotten its past once so many successive correlations cannot be told from noise (Politis 2003)."""
LAGS_OF_SPREAD = 2
"""Volatility clusters for months, but touches the copula so faintly that it counts for no more lags than this."""

# With r(x) the multipliers' correlation at x = lag / length:
SQUARED_CURVATURE = (3360 / 151) ** 2
"""r''(0)^2, which scales the squared bias."""
SQUARE_INTEGRAL = 0.37234
"""The integral of r^2, which scales the noise."""

FEWEST_STRETCHES = 15
"""A record that holds the multipliers' length fewer times than this is too short for how long it remembers."""


def _memory(series: np.ndarray) -> int:
    """The last lag at which the autocorrelation of any column matters."""
    n = len(series)
    most = min(int(n**0.5) + QUIET_LAGS, n - 1)
    centred = series - series.mean(0)
    products = np.array([np.einsum("nj,nj->j", centred[lag:], centred[: n - lag]) for lag in range(most + 1)])
    noise_of_correlation = 2 * np.sqrt(np.log10(n) / n)
    stands_out = np.abs(products[1:]) > noise_of_correlation * products[0]
    for lag in range(most):
        if not stands_out[lag : lag + QUIET_LAGS].any():
            return lag
    return most


def _centred_indicators(u: np.ndarray) -> np.ndarray:
    """Whether each row lies below each of the `POINTS`, less the mean of that, as (row, point)."""
    dim = u.shape[1]
    levels = np.random.default_rng(SEED).uniform(*POINT_LEVELS, (POINTS, dim))
    points = levels ** (2 / dim)  # so that about as many rows lie below them as with two columns
    is_below = np.column_stack([(u <= point).all(1) for point in points]).astype(float)
    return is_below - is_below.mean(0)


def _long_run_sums(series: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the autocovariance matrices within `reach`, and their sum with the weights lag^2."""
    n = len(series)
    variance = series.T @ series / n
    bias = np.zeros(variance.shape)
    for lag in range(1, reach):
        covariance = series[lag:].T @ series[:-lag] / n
        taper = min(1, 2 * (1 - lag / reach))
        term = taper * (covariance + covariance.T)
        variance += term
        bias += lag**2 * term
    return variance, bias


def multiplier_length(u: np.ndarray) -> int:
    """An odd number of rows, for pseudo-observations in time order. It is 1 where no row depends on another."""
    n = len(u)
    memory_of_spread = min(_memory(np.abs(u - 0.5)), LAGS_OF_SPREAD)
    memory = max(_memory(u), memory_of_spread)
    variance, bias = _long_run_sums(_centred_indicators(u), reach=min(2 * memory, n - 1))
    noise = SQUARE_INTEGRAL * (np.diag(variance).mean() ** 2 + np.mean(variance**2))
    if not noise > 0:
        return 1
    # The squared bias falls as length^-4, and the noise grows as length / n.
    best = (SQUARED_CURVATURE * np.mean(bias**2) / noise * n) ** (1 / 5)
    half_length = int(min(best, n / 2) // 2)
    return 2 * half_length + 1


def _parzen(x: np.ndarray) -> np.ndarray:
    """Parzen's window on [-1, 1]."""
    x = np.abs(x)
    middle = 1 - 6 * x**2 + 6 * x**3
    return np.where(x <= 0.5, middle, 2 * (1 - x) ** 3)


def dependent_multipliers(n: int, length: int, rng: np.random.Generator, replicates: int) -> np.ndarray:
    """Weights of variance 1 that are not centred, as (row, replicate)."""
    from scipy.ndimage import correlate1d

    half = length // 2
    window = _parzen(np.arange(-half, half + 1) / (half + 1))
    window /= np.linalg.norm(window)
    independent = rng.standard_normal((replicates, n + 2 * half), dtype=np.float32)
    averaged = correlate1d(independent, window, axis=1)
    return np.ascontiguousarray(averaged[:, half : half + n].T)


def length_notes(length: int, n: int) -> list[str]:
    if length == 1:
        return ["Neighbouring rows do not resemble each other, so the p-value takes the rows as independent."]
    notes = [f"Neighbouring rows resemble each other, and the p-value allows for that over about {length} rows."]
    if n < FEWEST_STRETCHES * length:
        notes.append("The record is short for how long its rows resemble each other, so the p-value may be too small.")
    return notes
