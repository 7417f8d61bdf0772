"""Means over the unit cube from scrambled Sobol' points. The spread between the scrambles gives the error."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np

SIMULATED = 0.01
"""The relative error promised of a simulated probability."""

SCRAMBLES = 8
MOST_SCRAMBLES = 32 * SCRAMBLES
"""A mean starts with the first number of scrambles, and adds as many at a time."""

STANDARD_ERRORS = 5
"""In a stated error, since so few and such skewed estimates say little about their own spread."""

LEAST_ERROR = 1e-11
"""Relative. Scrambles that agree exactly still share their rounding."""

OFF_ZERO = 2.0**-32
"""The points are multiples of 2^-30, and one may be 0. With this added, all lie inside the cube."""


def scrambled_sobol(dim: int, count: int, rng: int | np.random.Generator) -> np.ndarray:
    """The start of a newly scrambled sequence, as (coordinate, point). A coordinate may be 0."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, rng=rng).random(count).T


@lru_cache(maxsize=8 * SCRAMBLES)
def sobol_points(dim: int, count: int, seed: int = 0) -> np.ndarray:
    """Inside the open cube, and the same each time. They are shared, so do not write to them."""
    return scrambled_sobol(dim, count, seed) + OFF_ZERO


def mean_and_error(estimates: np.ndarray) -> np.ndarray:
    """From one estimate for each scramble."""
    scale = estimates.max() or 1.0  # their squares may underflow
    spread = STANDARD_ERRORS * (estimates / scale).std(ddof=1) / np.sqrt(len(estimates))
    return np.array([estimates.mean(), (spread + LEAST_ERROR) * scale])


def simulated_mean(log_weights: Callable[[np.ndarray], np.ndarray], dim: int, count: int) -> np.ndarray:
    """A mean over the unit cube and its error, from scrambles of `count` points, added until they agree."""
    estimates: list[float] = []
    while len(estimates) < MOST_SCRAMBLES:
        seeds = range(len(estimates), len(estimates) + SCRAMBLES)
        logs = log_weights(np.concatenate([sobol_points(dim, count, seed) for seed in seeds], axis=1))
        with np.errstate(under="ignore"):
            estimates.extend(np.exp(logs).reshape(SCRAMBLES, -1).mean(1))
        result = mean_and_error(np.array(estimates))
        value, error = result
        if error <= SIMULATED * value or value == 0:
            return result
    warnings.warn(
        f"the simulated probability {value:.3g} is good to only {error / value:.1%}; "
        "fewer dimensions or a less extreme point would give a sharper one",
        RuntimeWarning,
        stacklevel=2,
    )
    return result
