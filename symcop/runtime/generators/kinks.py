"""The kinks of a generator whose formula holds min, max or abs, and the jumps of its derivatives there.

Where derivative d - 1 of psi jumps, a level set of C carries mass. A jump in an earlier one rules out dimension d.
"""

from __future__ import annotations

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from ..basics import LARGEST_EXPONENT, TRUSTED_ERROR
from .generator import ON_KINK, Generator

_FARTHER_FROM_KINK = 1e-8
"""A derivative is compared across a kink at two distances in log t: `ON_KINK`, and this."""

_LEAST_RELATIVE_JUMP = 1e-5
"""A continuous derivative changes by a smaller share of itself over those distances."""

_LARGEST_SHRINKING = 1e-3
"""From the wider distance to the narrower, a true jump loses less than this share of its size."""


def snapped(generator: Generator, log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roots in log t, moved onto a kink or the end if they are within `ON_KINK` of it, and a mask of those moved."""
    is_moved = log_t > generator.log_end - ON_KINK
    log_t = np.where(is_moved, generator.log_end, log_t)
    for kink in generator.log_kinks:
        is_near = np.abs(log_t - kink) < ON_KINK
        log_t = np.where(is_near, kink, log_t)
        is_moved = is_moved | is_near
    return log_t, is_moved


def derivative_jumps(generator: Generator, order: int) -> np.ndarray:
    """For k = 1..order: 1 where |psi^(k)| drops at a kink, -1 where it rises, and else 0.

    The shape is (k, kink, parameter value, 1). A difference that vanishes like a small power of the distance is still
    large close to the kink. It is told from a jump by shrinking as the distance does.
    """
    is_before_end = generator.log_kinks < generator.log_end - ON_KINK
    kinks = np.where(is_before_end, generator.log_kinks, 0.0)

    def derivatives_at(offset: float) -> LogScale:
        return LogScale(*generator.derivatives(generator.terms(from_log(kinks + offset)), order))

    with np.errstate(all="ignore"):
        before = derivatives_at(-ON_KINK)
        drop = before - derivatives_at(ON_KINK)
        wider_drop = derivatives_at(-_FARTHER_FROM_KINK) - derivatives_at(_FARTHER_FROM_KINK)
        is_large = drop.magnitude > before.magnitude + np.log(_LEAST_RELATIVE_JUMP)
        persists = drop.magnitude > wider_drop.magnitude - _LARGEST_SHRINKING
    is_jump = is_before_end & is_large & persists & (drop.error < TRUSTED_ERROR)
    return np.where(is_jump, drop.sign, 0.0)


def failing_at_kinks(generator: Generator, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """For each parameter value, the lowest dimension that a kink rules out, or dim + 1; and the t of that kink.

    In dimension d, derivative d - 1 may drop in size but not rise, and those before it must be continuous.
    """
    jumps = derivative_jumps(generator, dim - 1)[..., 0]
    orders = np.arange(1, dim)[:, None, None]
    by_kink = np.select([jumps > 0, jumps < 0], [orders + 2, orders + 1], dim + 1).min(0)
    log_t = np.take_along_axis(generator.log_kinks[..., 0], by_kink.argmin(0)[None], 0)[0]
    return np.minimum(by_kink.min(0), dim + 1), np.exp(np.minimum(log_t, LARGEST_EXPONENT))
