"""Computing in mpmath at a precision that is raised until the result can be trusted.

Such a result is called *settled*. Either its own error bound shows that half of the working digits are right
(`first_settled`), or it comes out the same at two precisions in a row (`settle`).
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeVar

from ..arithmetics.context import Mp, mp
from ..basics import PrecisionError

Result = TypeVar("Result")

MAX_DIGITS = 10_000
"""This is the highest working precision, unless the caller asks for very many digits."""

_ROOM_ABOVE_DIGITS = 8
"""In that case it is this many times the digits asked for."""

ZERO_DIGITS = 400
"""A difference that is still zero at this many digits is below the smallest double."""

ROOT_DIGITS = 15
"""The digits to which a draw or an inverse from mpmath is settled: about those of a double."""

_SECONDS_PER_NUMBER = 8.0
"""After this many seconds on one number, no higher precision is begun."""

_DIGITS_PER_ALLOWANCE = 100
"""Work that starts above this many digits gets more time, in proportion."""

_NEGLIGIBLE_SHARE = 12
"""Late on, a result below 10^-(working digits / 12) at two precisions in a row is taken to be on its way to 0."""


def _precisions(first: int, second: int, last: int) -> Iterator[int]:
    """The working digits to try: `first`, then `second` and its doublings, up to `last` or until time runs out."""
    seconds = _SECONDS_PER_NUMBER * max(1, first / _DIGITS_PER_ALLOWANCE)
    deadline = time.thread_time() + seconds
    yield first
    digits = second
    while digits <= last and (digits == second or time.thread_time() < deadline):
        yield digits
        digits *= 2


def _tried(compute: Callable[[], Result]) -> Result | None:
    """The result, or None after a failure that a higher precision may cure."""
    try:
        return compute()
    except (PrecisionError, ZeroDivisionError, OverflowError):
        return None


def _unsettled(digits: int) -> PrecisionError:
    return PrecisionError(
        f"the result could not be computed accurately, even with {digits} digits; "
        "use probabilities further from 0 and 1, or less extreme parameters"
    )


def first_settled(compute: Callable[[], Result], first: int = 40, last: int = MAX_DIGITS) -> Result:
    """Run `compute` with `first` digits, and with more up to `last`, until it does not raise.

    It must bound its own error, and raise `PrecisionError` until half of the working digits are right.
    """
    for working in _precisions(first, 2 * first, last):
        with mp.workdps(working):
            result = _tried(compute)
        if result is not None:
            return result
    raise _unsettled(working)


def settle(compute: Callable[[], Result], digits: int) -> Result:
    """Run `compute`, which gives a number or a list, at rising precision until two results agree to `digits`."""
    previous = None
    last = max(MAX_DIGITS, _ROOM_ABOVE_DIGITS * digits)
    for working in _precisions(2 * digits, 3 * digits, last):
        with mp.workdps(working):
            result = _tried(compute)
            if result is not None and previous is not None and _agree(result, previous, digits):
                return result
        previous = result
    raise _unsettled(working)


def _agree(new: Mp, old: Mp, digits: int) -> bool:
    """Whether the results at two precisions agree.

    What cancels or overflows at one precision may do so at the next, so zeros and infinities count only late on.
    """
    if isinstance(new, list):
        return all(_agree(a, b, digits) for a, b in zip(new, old))
    is_ordinary = new and mp.isfinite(new)
    tolerance = mp.mpf(10) ** -digits
    if is_ordinary and abs(new - old) <= abs(new) * tolerance:
        return True
    if mp.dps <= ZERO_DIGITS + 2 * digits:
        return False
    negligible = mp.mpf(10) ** (-mp.dps // _NEGLIGIBLE_SHARE)
    return new == old or abs(new) + abs(old) < negligible


def odds_of(value: Mp, flipped: bool = False) -> Mp:
    """u / (1 - u) at the working precision, where u is `value`, or 1 - `value` if `flipped`."""
    return _odds(value, flipped, mp.prec)


@lru_cache(maxsize=4096)
def _odds(value: Mp, flipped: bool, precision: int) -> Mp:
    """The working `precision` is passed only to be part of the cache's key."""
    x = mp.mpmathify(value)
    above, below = (1 - x, x) if flipped else (x, 1 - x)
    return above / below if below else mp.inf


# The root finder for mpmath. The one in roots.py works on arrays of doubles, and mpmath's own findroot neither looks
# for a bracket nor accepts a jump or an infinite value in one.

_FARTHEST_REACH = 1e60
"""The search for a bracket gives up when its steps, which are in a log or a logit, grow this long."""

_TINY_REACH = 0.1
_LONG_REACH = 100
_LONG_REACH_GROWTH = 8
"""A tiny step, as from a known root, grows by its square root. Others double, until they are long and grow faster."""

_BISECT_EVERY = 8
"""Every so often a step bisects, so that the bracket shrinks even around a jump."""

_BRACKET_SLACK_BITS = 8
"""A bracket that is within so many bits of the working precision has closed."""

_LAST_STEP_PERCENT = 55
"""Secant steps nearly double the digits, so one that is small in this share of the working bits is the last."""


def _next_reach(reach: Mp) -> Mp:
    """The length of the next step towards a bracket."""
    if reach < _TINY_REACH:
        return mp.sqrt(reach)
    return reach * (2 if reach < _LONG_REACH else _LONG_REACH_GROWTH)


def _bracket(gap: Callable[[Mp], Mp], start: Mp, reach: Mp) -> tuple[tuple[Mp, Mp], tuple[Mp, Mp]]:
    """A point below the root and one above it, each with its value of `gap`."""
    near = start
    at_near = gap(start)
    direction = 1 if at_near < 0 else -1
    while reach < _FARTHEST_REACH:
        far = near + direction * reach
        at_far = gap(far)
        if direction * at_far >= 0:
            if direction > 0:
                return (near, at_near), (far, at_far)
            return (far, at_far), (near, at_near)
        near, at_near = far, at_far
        reach = _next_reach(reach)
    raise PrecisionError("the equation has no solution at this precision")


def precise_root(gap: Callable[[Mp], Mp], start: Mp = 0, reach: Mp = 1) -> Mp:
    """Where an increasing function on the real line crosses or jumps over 0. `reach` is the first step from `start`.

    This is the Illinois method: secants within a bracket, with the value at one end halved whenever the other end
    moves twice in a row.
    """
    (low, at_low), (high, at_high) = _bracket(gap, mp.mpf(start), mp.mpf(reach))
    small = mp.ldexp(1, -mp.prec * _LAST_STEP_PERCENT // 100)
    previous = mp.inf
    last_moved = None
    for attempt in range(1, _BISECT_EVERY * mp.prec + 1):
        narrowest = mp.ldexp(1 + abs(low), _BRACKET_SLACK_BITS - mp.prec)
        if not at_low < 0 < at_high or high - low <= narrowest:
            break
        x = (low * at_high - high * at_low) / (at_high - at_low)
        if not low < x < high or attempt % _BISECT_EVERY == 0:
            x = (low + high) / 2
            previous = mp.inf
        value = gap(x)
        if mp.isnan(value):
            raise PrecisionError("the equation is undefined at this precision")
        if abs(x - previous) < small and abs(value) < small:
            return x
        previous = x
        if value < 0:
            low, at_low = x, value
            if last_moved == "low":
                at_high /= 2
            last_moved = "low"
        else:
            high, at_high = x, value
            if last_moved == "high":
                at_low /= 2
            last_moved = "high"
    return low if at_low >= 0 else high
