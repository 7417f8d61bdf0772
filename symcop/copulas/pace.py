"""Refusing a simulation that would run for hours, because its parameters lie far beyond those of any fit.

Near perfect dependence, doubles cannot tell the columns apart, and every point is redone in mpmath. Whether and where
that begins depends on the formula, so a few points are tried and timed.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping

import numpy as np

from ..runtime.basics import PrecisionError
from ..symbolic.deadline import deadline
from .space import LARGEST

Simulation = Callable[[np.random.Generator, int], object]
"""A function that works out the given number of random points."""

MOST_SECONDS = 30.0
"""A simulation that would take more processor time is refused."""

BEYOND_FITS = 1.1 * LARGEST
"""A search stops LARGEST beyond the finite end of a range, and so a little beyond LARGEST itself."""

NEARLY_PERFECT = 200
"""From a parameter of this size, doubles cannot give a conditional quantile to ten digits."""

TRIAL_SIZE = 32
"""The points that are timed. More would judge the pace better, and make the user wait longer for a refusal."""

TRIAL_SECONDS = 4.0
"""A single number can take mpmath a minute, so the trial itself is cut short."""

SURELY_SLOW = 0.1
"""A trial that takes fewer seconds may be mostly overhead, and says nothing of the time for each point."""


def _is_too_slow(simulate: Simulation, count: int) -> bool:
    stream = np.random.default_rng(0)  # the trial must not use up the user's own random numbers
    try:
        with deadline(TRIAL_SECONDS):
            simulate(stream, 1)  # this one also pays for setting the model up
            start = time.thread_time()
            simulate(stream, min(count, TRIAL_SIZE))
    except TimeoutError:
        return True
    seconds = time.thread_time() - start
    return seconds > SURELY_SLOW and seconds * count / TRIAL_SIZE > MOST_SECONDS


def _numbers(params: Mapping[str, float]) -> dict[str, float]:
    """The parameters that are not matrices."""
    return {name: value for name, value in params.items() if np.ndim(value) == 0}


def check_pace(params: Mapping[str, float], simulate: Simulation, count: int) -> None:
    """Raise if `count` points would take too long. Parameters that a fit can reach are never timed, nor refused."""
    far = [f"{name} = {value:g}" for name, value in _numbers(params).items() if abs(value) > BEYOND_FITS]
    if far and _is_too_slow(simulate, count):
        raise PrecisionError(
            f"at {far[0]} double precision does not suffice, and this would take many minutes; "
            f"use a value within ±{LARGEST:,.0f}, as every fit does"
        )


def is_nearly_perfect(params: Mapping[str, float]) -> bool:
    """Whether some parameter is so large that the dependence is nearly perfect. Degrees of freedom do not count."""
    sizes = [abs(value) for name, value in _numbers(params).items() if not name.startswith("df")]
    return max(sizes, default=0) > NEARLY_PERFECT
