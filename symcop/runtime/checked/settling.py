"""Computing in mpmath at a precision that is raised until the result can be trusted."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeVar

from ..arithmetics.context import Mp, mp
from ..basics import PrecisionError

Result = TypeVar("Result")

MAX_DIGITS = 10_000
ZERO_DIGITS = 400
"""A difference that is still zero at this many digits is below the smallest double."""

BUDGET = 8.0
"""Seconds of work on one number, after which no higher precision is begun."""


def _rungs(first: int, second: int, last: int) -> Iterator[int]:
    deadline, digits = time.thread_time() + BUDGET * max(1, first / 100), second
    yield first
    while digits <= last and (digits == second or time.thread_time() < deadline):
        yield digits
        digits *= 2


def _tried(compute: Callable[[], Result]) -> Result | None:
    try:
        return compute()
    except (PrecisionError, ZeroDivisionError, OverflowError):
        return None


def _unsettled(digits: int) -> PrecisionError:
    return PrecisionError(
        f"the result did not settle at {digits} digits; "
        "use a point further from the edge of the cube, or less extreme parameters"
    )


def first_settled(compute: Callable[[], Result], first: int = 40, last: int = MAX_DIGITS) -> Result:
    """For a `compute` that bounds its own error, and raises until half of the working digits are right."""
    for working in _rungs(first, 2 * first, last):
        with mp.workdps(working):
            if (result := _tried(compute)) is not None:
                return result
    raise _unsettled(working)


def settle(compute: Callable[[], Result], digits: int) -> Result:
    """Run `compute`, which gives a number or a list, at rising precision until `digits` agree."""
    previous = None
    for working in _rungs(2 * digits, 3 * digits, max(MAX_DIGITS, 8 * digits)):
        with mp.workdps(working):
            result = _tried(compute)
            if result is not None and previous is not None and _agree(result, previous, digits):
                return result
        previous = result
    raise _unsettled(working)


def _agree(new: Mp, old: Mp, digits: int) -> bool:
    """What cancels or overflows at one precision may do so at the next, so zeros and infinities agree only late."""
    if isinstance(new, list):
        return all(_agree(a, b, digits) for a, b in zip(new, old))
    if new and mp.isfinite(new) and abs(new - old) <= abs(new) * mp.mpf(10) ** -digits:
        return True
    return mp.dps > ZERO_DIGITS + 2 * digits and (new == old or abs(new) + abs(old) < mp.mpf(10) ** (-mp.dps // 12))


def _bracket(gap: Callable[[Mp], Mp], start: Mp, reach: Mp) -> tuple[Mp, Mp, Mp, Mp]:
    near, at_near = start, gap(start)
    direction = 1 if at_near < 0 else -1
    while reach < 1e60:
        far = near + direction * reach
        if direction * (at_far := gap(far)) >= 0:
            return (near, at_near, far, at_far) if direction > 0 else (far, at_far, near, at_near)
        near, at_near, reach = far, at_far, mp.sqrt(reach) if reach < 0.1 else reach * (2 if reach < 100 else 8)
    raise PrecisionError("the equation has no solution at this precision")


def precise_root(gap: Callable[[Mp], Mp], start: Mp = 0, reach: Mp = 1) -> Mp:
    """The zero or jump of an increasing function on the real line, by the Illinois method."""
    low, at_low, high, at_high = _bracket(gap, mp.mpf(start), mp.mpf(reach))
    side, before, small = 0, mp.inf, mp.ldexp(1, -mp.prec * 11 // 20)
    for attempt in range(8 * mp.prec):
        if not at_low < 0 < at_high or high - low <= mp.ldexp(1 + abs(low), 8 - mp.prec):
            break
        x = (low * at_high - high * at_low) / (at_high - at_low)
        if not low < x < high or attempt % 8 == 7:
            x, before = (low + high) / 2, mp.inf
        if mp.isnan(value := gap(x)):
            raise PrecisionError("the equation is undefined at this precision")
        if abs(x - before) < small and abs(value) < small:  # secant steps nearly double the digits
            return x
        before = x
        if value < 0:
            low, at_low, at_high, side = x, value, at_high / (2 if side < 0 else 1), -1
        else:
            high, at_high, at_low, side = x, value, at_low / (2 if side > 0 else 1), 1
    return low if at_low >= 0 else high


def odds_of(value: Mp, flipped: bool = False) -> Mp:
    return _odds(value, flipped, mp.prec)


@lru_cache(maxsize=4096)
def _odds(value: Mp, flipped: bool, precision: int) -> Mp:
    x = mp.mpmathify(value)
    above, below = (1 - x, x) if flipped else (x, 1 - x)
    return above / below if below else mp.inf
