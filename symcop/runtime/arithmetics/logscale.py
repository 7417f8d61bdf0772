"""The wide arithmetic: numbers held as sign and logarithm, with an error bound for each point."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics import ROUNDING, Real
from .functions.table import special_logs
from .special import ODD_FUNCTIONS, SLOPES, special_value

LOST = 1000.0
"""The error of a sum that cancelled completely. Its log is set this far below the noise, so that
``exp(log + error)`` still bounds it and adding it to something larger does no harm."""

TINY_LOG = -40.0
"""Below this log, expm1(x) and log1p(x) equal x in double precision."""


def rounding_of(log: Real) -> Real:
    return np.where(np.isinf(log), 0.0, ROUNDING * np.abs(log))


def error_share(log_weight: Real, error: Real) -> Real:
    """What a term of relative size exp(log_weight) adds to the error of a sum, also if error > 1."""
    return np.exp(log_weight + error) * np.minimum(error, 1.0)


def log_sum(signs: Real, logs: Real, errors: Real) -> tuple[Real, Real, Real]:
    """Signed sum over the first axis: its sign, log and error."""
    top = logs.max(0)
    top = np.where(np.isinf(top), 0.0, top)
    shifted = logs - top
    total = (signs * np.exp(shifted)).sum(0)
    noise = error_share(shifted, errors + 3 * ROUNDING).sum(0)
    lost = noise > 0.3 * np.abs(total)
    log = top + np.log(np.abs(total))
    error = np.where(noise == 0, 0.0, noise / np.abs(total)) + rounding_of(log)
    if np.any(lost):
        # One dominant term keeps its own error, however large; only cancellation loses the value.
        kept = np.abs(total) > 0.5
        worst = np.where(shifted + errors > TINY_LOG, errors, 0.0).max(0)
        bound = np.where((noise < np.inf) & (np.abs(top) < 1e14), top + np.log(noise), np.nan)
        log = np.where(lost & ~kept, bound - LOST, log)
        error = np.where(lost, np.where(kept, 2 * worst + rounding_of(log), LOST), error)
    return np.where(total < 0, -1.0, 1.0), log, error


class LogScale:
    """``sign * exp(log)``, where `error` bounds the absolute error of `log`. Run with traps off."""

    __slots__ = ("sign", "magnitude", "error", "exact")

    def __init__(self, sign: Real, magnitude: Real, error: Real, exact: Real = None):
        self.sign, self.magnitude, self.error = sign, magnitude, error
        self.exact = exact  # the double itself, for inputs: theta - 2 must not pass through logs

    @staticmethod
    def number(value: Real, rel: Real = 0.0) -> LogScale:
        if isinstance(value, LogScale):
            return value
        value = np.asarray(value, dtype=float)[()]
        log = np.log(np.abs(value))
        exact = None if np.any(rel) else value
        return LogScale(np.where(value < 0, -1.0, 1.0), log, rel + 2 * rounding_of(log), exact)

    @staticmethod
    def pi() -> LogScale:
        return LogScale.number(math.pi, ROUNDING)

    @staticmethod
    def _from_float(value: Real, error: Real) -> LogScale:
        """From doubles and their absolute error."""
        lost = error > 0.3 * np.abs(value)
        number = LogScale.number(value, np.where(error == 0, 0.0, error / np.abs(value)))
        magnitude = np.where(lost, np.log(np.abs(value) + error) - LOST, number.magnitude)
        return LogScale(number.sign, magnitude, np.where(lost, LOST, number.error))

    def where(self, chosen: Real, other: LogScale) -> LogScale:
        """This number where `chosen`, the other elsewhere."""
        return LogScale(*(np.where(chosen, a, b) for a, b in zip(self.as_log(), other.as_log())))

    def __add__(self, other: LogScale | Real) -> LogScale:
        other = LogScale.number(other)
        if self.exact is not None and other.exact is not None:
            return LogScale.number(self.exact + other.exact, ROUNDING)
        parts = np.broadcast_arrays(*self.as_log(), *other.as_log())
        return LogScale(*log_sum(*(np.stack(pair) for pair in zip(parts[:3], parts[3:]))))

    def __neg__(self) -> LogScale:
        return LogScale(-self.sign, self.magnitude, self.error, None if self.exact is None else -self.exact)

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
        """A lost value has an upper bound only, which says nothing of its log or reciprocal."""
        return np.where((self.error >= LOST) & (self.error < 1.001 * LOST), np.inf, self.error)

    def as_log(self) -> tuple[Real, Real, Real]:
        return self.sign, self.magnitude, self.error

    def as_float(self) -> tuple[Real, Real]:
        """The values and their absolute error."""
        error = error_share(self.magnitude, self.error + 2 * ROUNDING)
        return self.sign * np.exp(self.magnitude), error

    def exp(self) -> LogScale:
        value, error = self.as_float()
        return LogScale(1.0, value, np.where((value == -np.inf) & (self.error < 1), 0.0, error))

    def expm1(self) -> LogScale:
        x, error = self.as_float()
        log = np.maximum(x, 0) + np.log(-np.expm1(-np.abs(x)))
        falling = np.where((x == -np.inf) & (self.error < 1), 0.0, error_share(x, error))
        error = np.where(x > 0, error, falling) / -np.expm1(-np.abs(x))
        result = LogScale(self.sign, log, error + 3 * ROUNDING + rounding_of(log))
        return self.where(self.magnitude + self.error < TINY_LOG, result)

    def log(self) -> LogScale:
        """The logarithm of the magnitude."""
        return LogScale._from_float(self.magnitude, self._error_unless_lost())

    def log1p(self) -> LogScale:
        rising = np.logaddexp(0.0, self.magnitude)
        value = np.where(self.sign > 0, rising, np.log1p(-np.exp(self.magnitude)))
        gain = np.where(self.magnitude > 40 + self.error, self.error, np.inf)
        error = np.minimum(gain, error_share(self.magnitude - value, self.error + 2 * ROUNDING))
        error = np.where(np.isinf(value) & (self.sign > 0) & (self.error < 1), 0.0, error + rounding_of(value))
        return self.where(self.magnitude + self.error < TINY_LOG, LogScale._from_float(value, error))

    def sqrt(self) -> LogScale:
        return LogScale(1.0, np.where(self.sign < 0, np.nan, self.magnitude / 2), self.error / 2)

    def log_ratio(self, base: object, change: LogScale) -> LogScale:
        """log(self / base), given ``change = self - base``: accurate near 1 and near 0 alike."""
        ratio = change / base
        size = ratio.where(ratio.sign > 0, -change / self).log1p()
        return LogScale(ratio.sign * size.sign, size.magnitude, size.error)

    def sharper(self, other: LogScale) -> LogScale:
        """Of two forms of one quantity, the one with the smaller error at each point."""
        usable = ~np.isnan(other.magnitude + other.error)
        return other.where(usable & (~(self.error <= other.error) | np.isnan(self.magnitude)), self)

    def apply(self, name: str) -> LogScale:
        x, error = self.as_float()
        value = special_value(name, x)
        # The slope says nothing of an argument that is itself in doubt, or where it vanishes.
        change = np.abs(SLOPES[name](x, np)) * error + (error * error if name in ("sin", "cos") else 0.0)
        change = np.where(error > 0.1 * np.maximum(np.abs(x), 1), np.inf, change)
        if name in ("asin", "acos", "acosh"):  # the slope is infinite at 1, but they move like a square root
            change = np.fmin(change, 3 * np.sqrt(error))
        result = LogScale._from_float(value, change + 4 * rounding_of(value))
        if name in ODD_FUNCTIONS:
            return (self * SLOPES[name](0.0, np)).where(self.magnitude + self.error < TINY_LOG, result)
        if name == "erfcx":
            return (1 / (self * self.pi().sqrt())).where((self.magnitude - self.error > 20) & (x > 0), result)
        if name == "erfc":
            from scipy.special import erfcx

            far = LogScale(1.0, np.log(erfcx(x)) - x * x, (2 * x + 2) * error + 4 * ROUNDING * (1 + x * x))
            return far.where((x > 1) & (self.error < 0.1), result)
        return result

    @staticmethod
    def special(name: str, *arguments: LogScale) -> LogScale:
        *shapes, x = arguments
        floats = [shape.as_float() if shape.exact is None else (shape.exact, 0.0) for shape in shapes]
        return LogScale(*special_logs(name, floats, *x.as_log()))

    def choose(self, positive: LogScale, otherwise: LogScale) -> LogScale:
        """One of two numbers, by the sign of this one. Where that sign is open, their difference is an error too."""
        chosen = positive.where(self.sign > 0, otherwise)
        is_open = ~sign_is_sure(self.magnitude, self.error) | ~(self.magnitude > -np.inf)
        if not np.any(is_open):
            return chosen
        apart = positive - otherwise
        log_apart = apart.magnitude + apart.error
        share = np.where(log_apart == -np.inf, 0.0, np.exp(log_apart - chosen.magnitude))
        either = LogScale(chosen.sign, chosen.magnitude, chosen.error + 2 * share)
        lost = LogScale(1.0, np.logaddexp(log_apart, chosen.magnitude + chosen.error) - LOST, LOST)
        return either.where(share < 0.3, lost).where(is_open, chosen)

    def _full(self) -> tuple[Real, ...]:
        return tuple(np.broadcast_arrays(*self.as_log()))

    def rearranged(self, move: Callable[[Any], Any]) -> LogScale:
        """The same numbers, indexed or gathered by `move`."""
        return LogScale(*(move(part) for part in self._full()))

    def total(self) -> LogScale:
        """Sum over the first axis."""
        return LogScale(*log_sum(*self._full()))

    def running_total(self) -> LogScale:
        """Partial sums over the first axis, of terms that are all positive."""
        _, logs, errors = self._full()
        totals = np.logaddexp.accumulate(logs, axis=0)
        weighted = np.logaddexp.accumulate(logs + errors + np.log(np.minimum(errors, 1.0)), axis=0)
        error = np.minimum(np.exp(weighted - totals), np.maximum.accumulate(errors, axis=0))
        return LogScale(1.0, totals, error + np.cumsum(rounding_of(totals) + 2 * ROUNDING, axis=0))


def from_log(log: Real, error: Real = 0.0) -> LogScale:
    return LogScale(1.0, log, error)


def sign_is_sure(log: Real, error: Real) -> Real:
    """A huge log has a huge error from its own rounding, which leaves no doubt about the sign."""
    return error < 0.1 + 1e-9 * np.abs(log)
