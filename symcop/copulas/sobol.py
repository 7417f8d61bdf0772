"""Means over the unit cube, from Sobol' points, which fill it more evenly than random ones.

A *scramble* is one random copy of the Sobol' sequence. Each scramble gives an unbiased estimate of a mean, and the
spread between the scrambles gives its error.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

SIMULATED = 0.01
"""The relative error promised of a simulated probability."""

SCRAMBLES = 8
MOST_SCRAMBLES = 32 * SCRAMBLES
"""A mean starts with the first number of scrambles, and adds as many at a time, up to the second."""

STANDARD_ERRORS = 5
"""A stated error is this many standard errors, since so few and such skewed estimates say little of their spread."""

LEAST_ERROR = 1e-11
"""The least relative error that is stated. Scrambles that agree exactly still share their rounding."""

OFF_ZERO = 2.0**-32
"""The points are multiples of 2^-30, and one may be 0. With this added, all lie inside the cube."""


def scrambled_sobol(dim: int, count: int, rng: int | np.random.Generator) -> np.ndarray:
    """The first `count` points of a new scramble, as (coordinate, point). A coordinate may be 0."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, rng=rng).random(count).T


@lru_cache(maxsize=8 * SCRAMBLES)
def sobol_points(dim: int, count: int, seed: int = 0) -> np.ndarray:
    """One scramble inside the open cube, as (coordinate, point). The array is shared, so do not write to it."""
    return scrambled_sobol(dim, count, seed) + OFF_ZERO


def fixed_scrambles(dim: int, count: int, seeds: Iterable[int] = range(SCRAMBLES)) -> np.ndarray:
    """Several scrambles inside the open cube, as (coordinate, scramble, point). They are the same at each call."""
    return np.stack([sobol_points(dim, count, seed) for seed in seeds], axis=1)


def standard_error(estimates: np.ndarray) -> np.ndarray:
    """The standard error of a mean over the scrambles, from one estimate for each along the first axis."""
    return np.std(estimates, axis=0, ddof=1) / np.sqrt(len(estimates))


def mean_and_error(estimates: np.ndarray) -> np.ndarray:
    """The mean of a probability's estimates, one from each scramble, and the error to state with it."""
    scale = estimates.max() or 1.0  # without it, their squares may underflow
    relative_error = STANDARD_ERRORS * standard_error(estimates / scale) + LEAST_ERROR
    return np.array([estimates.mean(), relative_error * scale])


def simulated_mean(log_weights: Callable[[np.ndarray], np.ndarray], dim: int, count: int) -> np.ndarray:
    """The mean of exp(log_weights) over the unit cube, and its error. `log_weights` takes (coordinate, point).

    Scrambles of `count` points are added until the error is within `SIMULATED` of the mean.
    """
    estimates: list[float] = []
    while len(estimates) < MOST_SCRAMBLES:
        seeds = range(len(estimates), len(estimates) + SCRAMBLES)
        logs = log_weights(fixed_scrambles(dim, count, seeds).reshape(dim, -1))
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
