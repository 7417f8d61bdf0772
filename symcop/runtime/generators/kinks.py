"""The kinks of a generator that is cut into pieces. Where derivative d - 1 jumps, a level of C carries mass."""

from __future__ import annotations

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from .generator import ON_KINK, Generator

_FARTHER = 1e-8
_LEAST_JUMP = 1e-5
"""Relative. A continuous derivative changes by less over the distances above."""


def snapped(generator: Generator, log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roots in log t, moved onto a kink or the end where they are that near, and which of them were."""
    is_on = log_t > generator.log_end - ON_KINK
    log_t = np.where(is_on, generator.log_end, log_t)
    for kink in generator.log_kinks:
        is_near = np.abs(log_t - kink) < ON_KINK
        log_t = np.where(is_near, kink, log_t)
        is_on = is_on | is_near
    return log_t, is_on


def derivative_jumps(generator: Generator, order: int) -> np.ndarray:
    """As (order from 1, kink, parameter value, 1): 1 where |psi^(k)| drops at the kink, -1 where it rises, else 0.

    What vanishes like a small power of the distance is still large nearby, but is seen to shrink.
    """
    is_inside = generator.log_kinks < generator.log_end - ON_KINK
    kinks = np.where(is_inside, generator.log_kinks, 0.0)

    def across(distance: float) -> tuple[LogScale, LogScale]:
        sides = (generator.terms(from_log(kinks + side * distance)) for side in (-1, 1))
        left, right = (LogScale(*generator.derivatives(terms, order)) for terms in sides)
        return left - right, left

    with np.errstate(all="ignore"):
        (jump, left), (wider, _) = across(ON_KINK), across(_FARTHER)
        is_large = jump.magnitude > left.magnitude + np.log(_LEAST_JUMP)
        persists = jump.magnitude > wider.magnitude - 1e-3
    return np.where(is_inside & is_large & persists & (jump.error < 0.1), jump.sign, 0.0)


def failing_at_kinks(generator: Generator, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """By parameter value, the lowest dimension that a kink rules out, or dim + 1; and the t of that kink.

    In dimension d, derivative d - 1 may drop in size, and those before it must be continuous.
    """
    jumps = derivative_jumps(generator, dim - 1)[..., 0]
    orders = np.arange(1, dim)[:, None, None]
    failing = np.select([jumps > 0, jumps < 0], [orders + 2, orders + 1], dim + 1).min(0)
    kinks = np.take_along_axis(generator.log_kinks[..., 0], failing.argmin(0)[None], 0)[0]
    return np.minimum(failing.min(0), dim + 1), np.exp(np.minimum(kinks, 700))
