"""The wide arithmetic: numbers held as sign and logarithm, with an error bound for each point.

Nothing overflows or underflows here, but a sum can still cancel. One that cancels completely is called *lost*: all
that is known of it is an upper bound on its size. See `LOST` for how it is stored.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..basics import LIBRARY_ROUNDING, ROUNDING, TRUSTED_ERROR, Real, SignedLog, WithError
from .applied import (
    APPLIED_ROUNDING,
    ODD_FUNCTIONS,
    PERIODIC_FUNCTIONS,
    SLOPES,
    STEEP_FUNCTIONS,
    STEEP_GAIN,
    applied_value,
)
from .functions.table import special_logs
from .signs import sign_is_sure

LOST = 1000.0
"""The error of a lost number. Its log is set this far below the log of its upper bound, so that ``exp(log + error)``
is still that bound, and adding it to something larger does no harm."""

_LOST_AT_MOST = 1.001 * LOST
"""A lost number is recognised by an error from `LOST` up to this, since products add a little to it."""

_LOST_SHARE = 0.3
"""A number is lost when its absolute error exceeds this share of it."""

_DOMINANT_SHARE = 0.5
"""A sum that keeps this share of its largest term has not cancelled, however large its error."""

_LARGEST_LOST_LOG = 1e14
"""A larger log is itself rounded by more than 0.01, so a sum of such terms that cancels is NaN and not lost."""

TINY_LOG = -40.0
"""A number with a smaller log vanishes beside 1 in doubles. So expm1(x) and log1p(x) equal x for it."""

_ERFCX_ASYMPTOTE_LOG = 20
"""Beyond this log x, erfcx(x) = (1 - 1 / (2 x^2) + ...) / (x sqrt(pi)) equals its first term in doubles."""

_EXP_AND_ONE_MORE = LIBRARY_ROUNDING + ROUNDING
"""The rounding of a library function and of one arithmetic operation on its result."""


def rounding_of(log: Real) -> Real:
    """The absolute error of storing `log` as a double. An infinite log, as of an exact 0, has none."""
    return np.where(np.isinf(log), 0.0, ROUNDING * np.abs(log))


def error_share(log_weight: Real, error: Real) -> Real:
    """The absolute error of a term of size exp(log_weight) whose log has this `error`.

    That is exp(log_weight) * expm1(error). The bound used here stays finite for a lost term, whose error is huge.
    """
    return np.exp(log_weight + error) * np.minimum(error, 1.0)


def stacked(numbers: Sequence[SignedLog], *likes: Real) -> SignedLog:
    """Several numbers as one, along a new first axis. They are broadcast against each other and the `likes`."""
    parts = [part for number in numbers for part in number]
    parts = list(np.broadcast_arrays(*parts, *likes))[: len(parts)]
    return np.stack(parts[0::3]), np.stack(parts[1::3]), np.stack(parts[2::3])


def log_sum(signs: Real, logs: Real, errors: Real) -> SignedLog:
    """The sum over the first axis of ``signs * exp(logs)``.

    Its error is the sum of the terms' absolute errors, over the size of the result. SciPy's logsumexp gives no bound.
    """
    top = logs.max(0)
    top = np.where(np.isinf(top), 0.0, top)
    shifted = logs - top
    total = (signs * np.exp(shifted)).sum(0)
    size = np.abs(total)
    noise = error_share(shifted, errors + _EXP_AND_ONE_MORE).sum(0)
    log = top + np.log(size)
    error = np.where(noise == 0, 0.0, noise / size) + rounding_of(log)

    is_noisy = noise > _LOST_SHARE * size
    if np.any(is_noisy):
        # One dominant term keeps its own error, however large; only cancellation loses the value.
        is_kept = size > _DOMINANT_SHARE
        worst = np.where(shifted + errors > TINY_LOG, errors, 0.0).max(0)
        has_bound = (noise < np.inf) & (np.abs(top) < _LARGEST_LOST_LOG)
        log_bound = np.where(has_bound, top + np.log(noise), np.nan)
        log = np.where(is_noisy & ~is_kept, log_bound - LOST, log)
        noisy_error = np.where(is_kept, 2 * worst + rounding_of(log), LOST)
        error = np.where(is_noisy, noisy_error, error)
    return np.where(total < 0, -1.0, 1.0), log, error


class LogScale:
    """``sign * exp(magnitude)``, where `error` bounds the absolute error of the log `magnitude`.

    Run it with NumPy's floating-point errors ignored: each method computes all its cases, and then picks by point.
    """

    __slots__ = ("sign", "magnitude", "error", "double")

    def __init__(self, sign: Real, magnitude: Real, error: Real, double: Real = None):
        self.sign = sign
        self.magnitude = magnitude
        self.error = error
        # An exact input also keeps its value as a double, so that theta - 2 need not pass through logs.
        self.double = double

    @staticmethod
    def number(value: Real, rel: Real = 0.0) -> LogScale:
        if isinstance(value, LogScale):
            return value
        value = np.asarray(value, dtype=float)[()]
        log = np.log(np.abs(value))
        double = None if np.any(rel) else value
        return LogScale(np.where(value < 0, -1.0, 1.0), log, rel + 2 * rounding_of(log), double)

    @staticmethod
    def pi() -> LogScale:
        return LogScale.number(math.pi, ROUNDING)

    @staticmethod
    def _from_float(value: Real, error: Real) -> LogScale:
        """The number with these doubles as its values, and this absolute error."""
        size = np.abs(value)
        is_lost = error > _LOST_SHARE * size
        number = LogScale.number(value, np.where(error == 0, 0.0, error / size))
        magnitude = np.where(is_lost, np.log(size + error) - LOST, number.magnitude)
        return LogScale(number.sign, magnitude, np.where(is_lost, LOST, number.error))

    def where(self, chosen: Real, other: LogScale) -> LogScale:
        """This number where `chosen`, and the other elsewhere."""
        return LogScale(
            np.where(chosen, self.sign, other.sign),
            np.where(chosen, self.magnitude, other.magnitude),
            np.where(chosen, self.error, other.error),
        )

    def __add__(self, other: LogScale | Real) -> LogScale:
        other = LogScale.number(other)
        if self.double is not None and other.double is not None:
            return LogScale.number(self.double + other.double, ROUNDING)
        parts = np.broadcast_arrays(*self.as_log(), *other.as_log())
        signs, logs, errors = map(np.stack, zip(parts[:3], parts[3:]))
        return LogScale(*log_sum(signs, logs, errors))

    def __neg__(self) -> LogScale:
        return LogScale(-self.sign, self.magnitude, self.error, None if self.double is None else -self.double)

    def __sub__(self, other: LogScale | Real) -> LogScale:
        return self + -LogScale.number(other)

    def __rsub__(self, other: LogScale | Real) -> LogScale:
        return -self + other

    def __mul__(self, other: LogScale | Real) -> LogScale:
        other = LogScale.number(other)
        log = self.magnitude + other.magnitude
        return LogScale(self.sign * other.sign, log, self.error + other.error + rounding_of(log))

    def __truediv__(self, other: LogScale | Real) -> LogScale:
        other = LogScale.number(other)
        return self * LogScale(other.sign, -other.magnitude, other._error_unless_lost())

    def __rtruediv__(self, other: LogScale | Real) -> LogScale:
        return LogScale.number(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def _error_unless_lost(self) -> Real:
        """`error`, but infinite for a lost number: an upper bound says nothing of its log or its reciprocal."""
        return np.where((self.error >= LOST) & (self.error < _LOST_AT_MOST), np.inf, self.error)

    def as_log(self) -> SignedLog:
        return self.sign, self.magnitude, self.error

    def as_float(self) -> WithError:
        """The values and their absolute error."""
        error = error_share(self.magnitude, self.error + LIBRARY_ROUNDING)
        return self.sign * np.exp(self.magnitude), error

    def exp(self) -> LogScale:
        """x is the log of the result. An x below the range of a double gives an exact 0."""
        x, x_error = self.as_float()
        is_zero = (x == -np.inf) & (self.error < 1)
        return LogScale(1.0, x, np.where(is_zero, 0.0, x_error))

    def expm1(self) -> LogScale:
        """|expm1(x)| = exp(max(x, 0)) * (1 - exp(-|x|)). Its relative error is exp(x) dx / |expm1(x)|."""
        x, x_error = self.as_float()
        saturation = -np.expm1(-np.abs(x))
        log = np.maximum(x, 0) + np.log(saturation)
        is_minus_one = (x == -np.inf) & (self.error < 1)
        error_if_negative = np.where(is_minus_one, 0.0, error_share(x, x_error))
        error = np.where(x > 0, x_error, error_if_negative) / saturation
        result = LogScale(self.sign, log, error + _EXP_AND_ONE_MORE + rounding_of(log))
        return self.where(self.magnitude + self.error < TINY_LOG, result)

    def log(self) -> LogScale:
        """The logarithm of the magnitude."""
        return LogScale._from_float(self.magnitude, self._error_unless_lost())

    def log1p(self) -> LogScale:
        """The absolute error is dx / (1 + x). For an x that is surely huge, it is at most the error of log x."""
        if_positive = np.logaddexp(0.0, self.magnitude)
        value = np.where(self.sign > 0, if_positive, np.log1p(-np.exp(self.magnitude)))
        error_if_huge = np.where(self.magnitude > self.error - TINY_LOG, self.error, np.inf)
        error = np.minimum(error_if_huge, error_share(self.magnitude - value, self.error + LIBRARY_ROUNDING))
        is_infinite = np.isinf(value) & (self.sign > 0) & (self.error < 1)
        error = np.where(is_infinite, 0.0, error + rounding_of(value))
        return self.where(self.magnitude + self.error < TINY_LOG, LogScale._from_float(value, error))

    def sqrt(self) -> LogScale:
        return LogScale(1.0, np.where(self.sign < 0, np.nan, self.magnitude / 2), self.error / 2)

    def log_ratio(self, base: LogScale | Real, change: LogScale) -> LogScale:
        """log(self / base), given ``change = self - base``. It is accurate for ratios near 1 and near 0 alike.

        A ratio below 1 is inverted first, so that log1p always gets a positive argument.
        """
        growth = change / base
        size = growth.where(growth.sign > 0, -change / self).log1p()
        return LogScale(growth.sign * size.sign, size.magnitude, size.error)

    def sharper(self, other: LogScale) -> LogScale:
        """At each point, whichever of the two has the smaller error. A NaN loses to anything else."""
        is_usable = ~np.isnan(other.magnitude + other.error)
        is_better = ~(self.error <= other.error) | np.isnan(self.magnitude)
        return other.where(is_usable & is_better, self)

    def apply(self, name: str) -> LogScale:
        """The function is taken in doubles, except where its argument or its value is beyond their range."""
        x, x_error = self.as_float()
        value = applied_value(name, x)
        result = LogScale._from_float(value, _carried_error(name, x, x_error) + 4 * rounding_of(value))
        if name in ODD_FUNCTIONS:
            near_zero = self * SLOPES[name](0.0, np)
            return near_zero.where(self.magnitude + self.error < TINY_LOG, result)
        if name == "erfcx":
            far_out = 1 / (self * self.pi().sqrt())
            return far_out.where((self.magnitude - self.error > _ERFCX_ASYMPTOTE_LOG) & (x > 0), result)
        if name == "erfc":
            return _erfc_of_positive(x, x_error).where((x > 1) & (self.error < TRUSTED_ERROR), result)
        return result

    @staticmethod
    def special(name: str, *arguments: LogScale) -> LogScale:
        *shapes, x = arguments
        shape_values = [shape.as_float() if shape.double is None else (shape.double, 0.0) for shape in shapes]
        return LogScale(*special_logs(name, shape_values, *x.as_log()))

    def choose(self, positive: LogScale, otherwise: LogScale) -> LogScale:
        """One of two numbers, by the sign of this one. Where that sign is in doubt, their difference is an error."""
        chosen = positive.where(self.sign > 0, otherwise)
        is_sure = sign_is_sure(self.magnitude, self.error) & (self.magnitude > -np.inf)
        if np.all(is_sure):
            return chosen
        difference = positive - otherwise
        log_difference = difference.magnitude + difference.error
        share = np.where(log_difference == -np.inf, 0.0, np.exp(log_difference - chosen.magnitude))
        widened = LogScale(chosen.sign, chosen.magnitude, chosen.error + 2 * share)
        log_bound = np.logaddexp(log_difference, chosen.magnitude + chosen.error)
        lost = LogScale(1.0, log_bound - LOST, LOST)
        return chosen.where(is_sure, widened.where(share < _LOST_SHARE, lost))

    def _broadcast(self) -> tuple[Real, ...]:
        """The sign, the log and the error, all of one shape."""
        return tuple(np.broadcast_arrays(*self.as_log()))

    def rearranged(self, move: Callable[[Any], Any]) -> LogScale:
        """The same numbers, indexed or gathered by `move`."""
        return LogScale(*map(move, self._broadcast()))

    def total(self) -> LogScale:
        """The sum over the first axis."""
        return LogScale(*log_sum(*self._broadcast()))

    def running_total(self) -> LogScale:
        """The partial sums over the first axis, of terms that are all positive.

        The error of each is the mean of its terms' errors, weighted as in `error_share`, and at most the largest.
        """
        _, logs, errors = self._broadcast()
        totals = np.logaddexp.accumulate(logs, axis=0)
        log_noise = np.logaddexp.accumulate(logs + errors + np.log(np.minimum(errors, 1.0)), axis=0)
        carried = np.minimum(np.exp(log_noise - totals), np.maximum.accumulate(errors, axis=0))
        own = np.cumsum(rounding_of(totals) + LIBRARY_ROUNDING, axis=0)
        return LogScale(1.0, totals, carried + own)


def from_log(log: Real, error: Real = 0.0) -> LogScale:
    """The positive number exp(log)."""
    return LogScale(1.0, log, error)


def _carried_error(name: str, x: Real, x_error: Real) -> Real:
    """How far an absolute error in x can move the function `name`. The slope says nothing if x itself is in doubt."""
    change = np.abs(SLOPES[name](x, np)) * x_error
    if name in PERIODIC_FUNCTIONS:
        change = change + x_error * x_error
    is_in_doubt = x_error > TRUSTED_ERROR * np.maximum(np.abs(x), 1)
    change = np.where(is_in_doubt, np.inf, change)
    if name in STEEP_FUNCTIONS:
        return np.fmin(change, STEEP_GAIN * np.sqrt(x_error))
    return change


def _erfc_of_positive(x: Real, x_error: Real) -> LogScale:
    """erfc(x) as erfcx(x) exp(-x^2), which cannot underflow. The slope of its log is below 2 x + 2."""
    from scipy.special import erfcx

    error = (2 * x + 2) * x_error + APPLIED_ROUNDING * (1 + x * x)
    return from_log(np.log(erfcx(x)) - x * x, error)
