"""A vectorised root finder for increasing functions on the whole real line."""

from collections.abc import Callable

import numpy as np

from .basics import Real


def is_noise(residual: Real, error: Real) -> Real:
    """Where a search should stop, as a function that has lost its digits would lead it on for ever."""
    return (np.abs(residual) < error) & (error > 1e-9)


def solve_increasing(
    function: Callable[[np.ndarray], tuple[Real, Real]],
    start: np.ndarray,
    limit: float = 1e300,
    precision: float = 1e-9,
) -> np.ndarray:
    """Where each element of `function`, which returns values and slopes, crosses zero.

    Newton steps are taken inside a bracket that grows by doubling. A jump is found by bisection,
    and NaN counts as beyond the root. A root past `limit` is returned as that limit.
    """
    x = np.array(start, dtype=float)
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    reach, previous = np.full(x.shape, 4.0), np.full(x.shape, np.inf)
    done = np.zeros(x.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(400):
            value, slope = function(x)
            low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
            step = np.where(value == 0, 0.0, -value / slope)
            size, scale = np.abs(step), 1 + np.abs(x)
            inside = (x + step >= low) & (x + step <= high) & (np.isfinite(slope) | (value == 0))
            bracketed = np.isfinite(high - low)
            newton = inside & (size <= np.where(bracketed, 0.6 * previous, reach))
            newton &= bracketed | (size < 0.9 * previous)
            outward = np.where(value < 0, x + reach, x - reach)
            moved = np.clip(np.where(newton, x + step, np.where(bracketed, (low + high) / 2, outward)), -limit, limit)
            previous = np.abs(moved - x)
            reach = np.where(newton, reach, reach * np.where(reach > 1e3, reach, 4.0))
            x = np.where(done, x, moved)
            # Newton doubles the digits, so a step of `precision` that nearly zeroes the value is the last.
            converged = newton & (size <= precision + 1e-15 * scale) & (np.abs(value) <= 10 * precision * scale)
            done |= converged | (previous <= 2e-16 * scale)
            if done.all():
                break
    return x
