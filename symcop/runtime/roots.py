"""The runtime's general root finder for arrays: safeguarded Newton steps on the whole real line.

SciPy's bracketing solvers need a bracket and a function that is defined throughout it, and its `newton` has no
safeguard. Our functions have no known bracket, are NaN or infinite beyond the end of a generator, and come with a slope
that costs little more than their value.

The runtime has four other searches, each for a job that this one cannot do or does more slowly:

    generators/inversion.py    secant steps, for a function that has no cheap slope; this one is their fallback
    checked/settling.py        `precise_root`, which works in mpmath
    searches.py                `sign_changes`, which finds every root on a line from signs alone
    generators/first_zero.py   the first t at which a formula for psi ends, where it need not change sign
"""

from collections.abc import Callable

import numpy as np

from .basics import Real

_MOST_ROOT_STEPS = 400
"""A stop for searches that cannot converge. Callers check the residual, so reaching it raises nothing."""

_FIRST_REACH = 4.0
_REACH_GROWTH = 4.0
_SQUARED_REACH = 1e3
"""The *reach* is the length of a step in search of a bracket. It grows by a factor, and past this length it is squared
instead, so that a dozen steps cross the whole range of a double."""

_SHRINK_IN_BRACKET = 0.6
"""Inside a bracket, a Newton step must be at most this share of the move before, to compete with bisection."""

_SHRINK_IN_OPEN = 0.9
"""Without a bracket it need only be below this share, which shows that it is converging."""

_NEWTON_ROUNDING = 1e-15
"""This share of 1 + |x| is what a few roundings add to a Newton step."""

_STALLED_STEP = 2e-16
"""A move below this share of 1 + |x| hardly changes a double, and ends the search."""

_HARMFUL_NOISE = 1e-9
"""A function whose error is below this lets a search end by itself, at the default `precision`."""


def is_noise(residual: Real, error: Real) -> Real:
    """Where a residual is smaller than its own error, and that error is large enough to mislead a search.

    Callers report such a residual as 0. A function that has lost its digits would otherwise never let the search end.
    """
    return (np.abs(residual) < error) & (error > _HARMFUL_NOISE)


def solve_increasing(
    function: Callable[[np.ndarray], tuple[Real, Real]],
    start: np.ndarray,
    limit: float = 1e300,
    precision: float = 1e-9,
) -> np.ndarray:
    """Where each element of an increasing `function`, which returns values and slopes, crosses zero.

    Where a Newton step looks unsafe, the search bisects its bracket, or steps outwards if it has none yet. So it finds
    a jump across zero as well. NaN counts as beyond the root, and a root past `limit` is returned as that limit.

    Newton's method doubles the digits, so a step shorter than `precision` that nearly zeroes the value is the last.
    """
    x = np.array(start, dtype=float)
    low = np.full(x.shape, -np.inf)
    high = np.full(x.shape, np.inf)
    reach = np.full(x.shape, _FIRST_REACH)
    last_move = np.full(x.shape, np.inf)
    done = np.zeros(x.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROOT_STEPS):
            value, slope = function(x)
            is_below = value < 0
            low = np.where(is_below, x, low)
            high = np.where(is_below, high, x)
            is_bracketed = np.isfinite(high - low)

            step = np.where(value == 0, 0.0, -value / slope)
            size = np.abs(step)
            newton = x + step
            is_safe = (newton >= low) & (newton <= high)
            is_safe &= np.isfinite(slope) | (value == 0)
            is_safe &= size <= np.where(is_bracketed, _SHRINK_IN_BRACKET * last_move, reach)
            is_safe &= is_bracketed | (size < _SHRINK_IN_OPEN * last_move)

            outward = np.where(is_below, x + reach, x - reach)
            fallback = np.where(is_bracketed, (low + high) / 2, outward)
            moved = np.clip(np.where(is_safe, newton, fallback), -limit, limit)
            growth = np.where(reach > _SQUARED_REACH, reach, _REACH_GROWTH)
            reach = np.where(is_safe, reach, reach * growth)

            scale = 1 + np.abs(x)
            last_move = np.abs(moved - x)
            x = np.where(done, x, moved)
            is_last_step = is_safe & (size <= precision + _NEWTON_ROUNDING * scale)
            done |= is_last_step & (np.abs(value) <= 10 * precision * scale)
            done |= last_move <= _STALLED_STEP * scale
            if done.all():
                break
    return x
