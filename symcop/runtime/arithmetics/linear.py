"""The fast arithmetic: plain doubles, with one error bound for a whole block of points.

The bound is a pair of scalars, so it costs a few minima and maxima and no pass of its own.
Callers run it with floating-point traps on; a block that overflows or underflows moves to `LogScale`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics import ROUNDING, Real
from .functions.table import special_logs
from .special import SLOPES, special_value

LIBRARY_ROUNDING = 2 * ROUNDING


class Linear:
    """Doubles whose error is at most ``rel * |value| + abs``.

    Exponentials and products wait until their `value` is read, and remember their `_factors`.
    Many are wanted only as logs, which then cost no exp and no log.
    """

    __slots__ = ("_value", "rel", "abs", "_sign", "_range", "_log", "_factors")

    def __init__(self, value: Real, rel: float = 0.0, abs: float = 0.0, sign: int | None = None):
        self._value, self.rel, self.abs, self._sign = value, rel, abs, sign
        self._range: tuple[float, float] | None = None
        self._log: Linear | None = None
        self._factors: tuple[Linear, Linear, int] | None = None

    @property
    def value(self) -> Real:
        if callable(self._value):
            self._value = self._value()
        return self._value

    @staticmethod
    def number(value: Real, rel: float = 0.0) -> Linear:
        return value if isinstance(value, Linear) else Linear(np.float64(value), rel)

    @staticmethod
    def pi() -> Linear:
        return Linear.number(math.pi, ROUNDING)

    @property
    def range(self) -> tuple[float, float]:
        if self._range is None:
            value = self.value
            self._range = (float(value.min()), float(value.max())) if value.ndim else (float(value),) * 2
        return self._range

    @property
    def sign(self) -> int:
        """1 or -1 if the whole block has that sign, else 0."""
        if self._sign is None:
            low, high = self.range
            self._sign = 1 if low >= 0 else -1 if high <= 0 else 0
        return self._sign

    @property
    def largest(self) -> float:
        low, high = self.range
        return max(-low, high)

    def relative_error(self) -> float:
        if not self.abs:
            return self.rel
        low, high = self.range
        smallest = max(low, -high)
        return self.rel + self.abs / smallest if smallest > 4 * self.abs else math.inf

    def absolute_error(self) -> float:
        return self.abs + self.rel * self.largest if self.rel else self.abs

    def _combined(self, other: Linear, value: Real, other_sign: int) -> Linear:
        if other_sign and self.sign == other_sign:
            return Linear(value, max(self.rel, other.rel) + ROUNDING, self.abs + other.abs, other_sign)
        return Linear(value, ROUNDING, self.absolute_error() + other.absolute_error())

    def __add__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        return self._combined(other, self.value + other.value, other.sign)

    def __sub__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        return self._combined(other, self.value - other.value, -other.sign)

    def __rsub__(self, other: Linear | float) -> Linear:
        return Linear.number(other) - self

    def __neg__(self) -> Linear:
        return Linear(-self.value, self.rel, self.abs, self._sign and -self._sign)

    def _error_as_factor(self, scale: Callable[[], float]) -> tuple[float, float]:
        """The (rel, abs) that this factor gives a product whose other factor is within `scale`."""
        if not self.abs:
            return self.rel, 0.0
        relative = self.relative_error()
        return (relative, 0.0) if relative < 1e-14 else (self.rel, self.abs * scale())

    def __mul__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        rel_a, abs_a = self._error_as_factor(lambda: other.largest + other.abs)
        rel_b, abs_b = other._error_as_factor(lambda: self.largest)
        sign = self.sign * other.sign or None
        product = Linear(lambda: self.value * other.value, rel_a + rel_b + ROUNDING, abs_a + abs_b, sign)
        product._factors = self, other, 1
        return product

    def __truediv__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        rel, absolute = self._error_as_factor(lambda: float(1 / np.abs(other.value).min()))
        sign = self.sign * other.sign or None
        ratio = Linear(lambda: self.value / other.value, rel + other.relative_error() + ROUNDING, absolute, sign)
        ratio._factors = self, other, -1
        return ratio

    def __rtruediv__(self, other: Linear | float) -> Linear:
        return Linear.number(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def _exp_value(self) -> Real:
        if not self.largest < 700 and np.geterr()["under"] == "raise":  # not every vectorised exp raises that flag
            raise FloatingPointError("exp leaves the range of a double")
        return np.exp(self.value)

    def exp(self) -> Linear:
        power = Linear(self._exp_value, self.absolute_error() + LIBRARY_ROUNDING, sign=1)
        power._log = self
        return power

    def expm1(self) -> Linear:
        growth = 1.0 if self.sign < 0 else 1 + self.range[1]
        rel = self.rel * growth + self.abs + LIBRARY_ROUNDING
        return Linear(np.expm1(self.value), rel, self.abs, self._sign)

    def log(self) -> Linear:
        """The logarithm of the magnitude."""
        if self._log is None:
            magnitude = self.value if self.sign > 0 else np.abs(self.value)
            self._log = Linear(np.log(magnitude), LIBRARY_ROUNDING, self.relative_error())
        return self._log

    def _logs_needed(self) -> int:
        """How many passes of log it takes to get this number's from its factors."""
        if self._log is not None or (not callable(self._value) and np.shape(self._value)[-1:] in ((), (1,))):
            return 0
        return 1 if self._factors is None else self._factors[0]._logs_needed() + self._factors[1]._logs_needed()

    def _cheapest_log(self) -> Linear:
        if self._log is None and self._factors is not None and self._logs_needed() <= 1:
            first, second = (factor._cheapest_log() for factor in self._factors[:2])
            value = first.value + second.value if self._factors[2] > 0 else first.value - second.value
            self._log = Linear(value, ROUNDING, first.absolute_error() + second.absolute_error())
        return self.log()

    def log1p(self) -> Linear:
        value = np.log1p(self.value)
        gain = 1.0 if self.sign > 0 else 1 / (1 + self.range[0])
        return Linear(value, self.rel * gain + LIBRARY_ROUNDING, self.abs * gain, self._sign)

    def sqrt(self) -> Linear:
        return Linear(np.sqrt(self.value), self.relative_error() / 2 + ROUNDING, sign=1)

    def log_ratio(self, base: object, change: Linear) -> Linear:
        """log(self / base), given ``change = self - base``: accurate near 1 and near 0 alike."""
        base = Linear.number(base)
        direction = change.sign * base.sign
        if direction < 0:
            return -(-change / self).log1p()
        ratio = change / base
        return ratio.log1p() if direction or ratio.range[0] > -0.99 else (self / base).log()

    def sharper(self, other: Linear) -> Linear:
        """Of two forms of one quantity, the one with the smaller error."""
        return other if other.relative_error() < self.relative_error() else self

    def apply(self, name: str) -> Linear:
        value = special_value(name, self.value)
        error = np.abs(SLOPES[name](self.value, np)) * (self.rel * np.abs(self.value) + self.abs)
        own = 4 * ROUNDING * (1 + self.largest**2 if name == "erfc" else 1)
        return Linear(value, float(np.max(error / np.abs(value))) + own)

    def _errors(self) -> Real:
        """Absolute, and by point."""
        return self.rel * np.abs(self.value) + self.abs

    @staticmethod
    def special(name: str, *arguments: Linear) -> Linear:
        *shapes, x = arguments
        size = np.abs(x.value)
        floats = [(shape.value, shape._errors()) for shape in shapes]
        sign, log, error = special_logs(name, floats, np.sign(x.value), np.log(size), x.rel + x.abs / size)
        magnitude = Linear(log, 0.0, float(np.max(error))).exp()
        return magnitude if np.all(sign > 0) else magnitude * Linear(sign + np.zeros(np.shape(log)))

    def choose(self, positive: Linear, otherwise: Linear) -> Linear:
        """One of two numbers, by the sign of this one. Where that sign is open, their difference is an error too."""
        value = np.where(self.value > 0, positive.value, otherwise.value)
        is_open = ~(np.abs(self.value) > 2 * self._errors())
        doubt = np.where(is_open, np.abs(positive.value - otherwise.value), 0.0).max()
        bounds = [positive.rel + otherwise.rel, positive.abs + otherwise.abs + doubt]
        rel, absolute = (math.inf if math.isnan(bound) else float(bound) for bound in bounds)
        return Linear(value, rel, absolute)

    def rearranged(self, move: Callable[[Any], Any]) -> Linear:
        """The same numbers, indexed or gathered by `move`."""
        return Linear(move(self.value), self.rel, self.abs, self._sign)

    def total(self) -> Linear:
        """Sum over the first axis, of terms that are all positive."""
        count = len(self.value)
        return Linear(self.value.sum(0), self.rel + count * ROUNDING, count * self.abs, 1)

    def running_total(self) -> Linear:
        count, totals = len(self.value), np.array(self.value)
        if count > 150:  # the rounding of so many additions would use up the tolerance
            rel = self.rel + ROUNDING + count * float(np.finfo(np.longdouble).eps)
            return Linear(np.cumsum(totals, 0, np.longdouble).astype(float), rel, count * self.abs, 1)
        for row in range(1, count):  # several times faster than cumsum along the first axis
            totals[row] += totals[row - 1]
        return Linear(totals, self.rel + count * ROUNDING, count * self.abs, 1)

    def as_float(self) -> tuple[Real, Real]:
        """The values and their absolute error."""
        return self.value, self.absolute_error()

    def as_log(self) -> tuple[Real, Real, Real]:
        """Sign, logarithm of the magnitude, and the absolute error of that logarithm."""
        log = self._cheapest_log()
        return self.sign or np.sign(self.value), log.value, log.absolute_error()
