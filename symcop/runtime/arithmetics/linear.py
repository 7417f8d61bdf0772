"""The fast arithmetic: plain doubles, with one error bound for a whole block of points.

The bound is a pair of scalars, so it costs a few minima and maxima and no arithmetic on arrays. Callers run it with
NumPy set to raise on floating-point errors, and a block that overflows or underflows moves on to `LogScale`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics import LARGEST_EXPONENT, LIBRARY_ROUNDING, ROUNDING, SIGN_MARGIN, Real, SignedLog, WithError
from .applied import APPLIED_ROUNDING, SLOPES, applied_value
from .functions.table import special_logs

_CLEAR_OF_ZERO = 4
"""An absolute error can be stated as a relative one only if all values lie this many errors from 0."""

_SLIGHT_RELATIVE_ERROR = 1e-14
"""If a factor's whole error is below this share of each value, little is lost by treating it as relative."""

_LOG1P_DOWN_TO = -0.99
"""Nearer to -1, log1p would magnify the error of its argument more than a hundred times."""

_MOST_ROWS_IN_DOUBLES = 150
"""A running total of more rows is taken in long doubles, since so many roundings would use up the tolerance."""


class Linear:
    """Doubles whose error is at most ``rel * |value| + abs``.

    Exponentials, products and quotients are lazy: `_value` is a function until `value` is read. Many of them are
    wanted only as logs, and the log of exp(x) * y is then found as x + log y, with no exp and no product.

    `sign` may be given where it is known, which saves a pass over the values to find it.
    """

    __slots__ = ("_value", "rel", "abs", "_sign", "_range", "_log", "_factors")

    def __init__(self, value: Real, rel: float = 0.0, abs: float = 0.0, sign: int | None = None):
        self._value = value
        self.rel = rel
        self.abs = abs
        self._sign = sign
        self._range: tuple[float, float] | None = None
        self._log: Linear | None = None
        # For a product or a quotient: its two operands, and the power of the second, which is 1 or -1.
        self._factors: tuple[Linear, Linear, int] | None = None

    @staticmethod
    def number(value: Real, rel: float = 0.0) -> Linear:
        return value if isinstance(value, Linear) else Linear(np.float64(value), rel)

    @staticmethod
    def pi() -> Linear:
        return Linear.number(math.pi, ROUNDING)

    @property
    def value(self) -> Real:
        if callable(self._value):
            self._value = self._value()
        return self._value

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value."""
        if self._range is None:
            value = self.value
            if value.ndim:
                self._range = float(value.min()), float(value.max())
            else:
                self._range = float(value), float(value)
        return self._range

    @property
    def sign(self) -> int:
        """1 or -1 if the whole block has that sign, else 0."""
        if self._sign is None:
            low, high = self.range
            if low >= 0:
                self._sign = 1
            elif high <= 0:
                self._sign = -1
            else:
                self._sign = 0
        return self._sign

    @property
    def largest(self) -> float:
        """The largest magnitude."""
        low, high = self.range
        return max(-low, high)

    def relative_error(self) -> float:
        """The whole bound as a relative error. It is infinite if there is an absolute error and a value is near 0."""
        if not self.abs:
            return self.rel
        low, high = self.range
        smallest = max(low, -high)
        if smallest > _CLEAR_OF_ZERO * self.abs:
            return self.rel + self.abs / smallest
        return math.inf

    def absolute_error(self) -> float:
        """The whole bound as an absolute error."""
        return self.abs + self.rel * self.largest if self.rel else self.abs

    def errors_by_point(self) -> Real:
        """The absolute error of each value."""
        return self.rel * np.abs(self.value) + self.abs

    def _sum_with(self, other: Linear, value: Real, other_sign: int) -> Linear:
        """The sum or difference `value` with its bound. `other_sign` is that with which `other` entered it.

        Terms of one sign keep the larger of their relative errors. Terms that may cancel add their absolute errors.
        """
        if other_sign and self.sign == other_sign:
            return Linear(value, max(self.rel, other.rel) + ROUNDING, self.abs + other.abs, other_sign)
        return Linear(value, ROUNDING, self.absolute_error() + other.absolute_error())

    def __add__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        return self._sum_with(other, self.value + other.value, other.sign)

    def __sub__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        return self._sum_with(other, self.value - other.value, -other.sign)

    def __rsub__(self, other: Linear | float) -> Linear:
        return Linear.number(other) - self

    def __neg__(self) -> Linear:
        sign = None if self._sign is None else -self._sign
        return Linear(-self.value, self.rel, self.abs, sign)

    def _error_as_factor(self, largest_cofactor: Callable[[], float]) -> tuple[float, float]:
        """The (rel, abs) that this factor adds to a product. The size of the other is computed only if it is needed."""
        if not self.abs:
            return self.rel, 0.0
        relative = self.relative_error()
        if relative < _SLIGHT_RELATIVE_ERROR:
            return relative, 0.0
        return self.rel, self.abs * largest_cofactor()

    def __mul__(self, other: Linear | float) -> Linear:
        """Relative errors add, and each absolute error is scaled by the largest value of the other factor."""
        other = Linear.number(other)
        own_rel, own_abs = self._error_as_factor(lambda: other.largest + other.abs)
        other_rel, other_abs = other._error_as_factor(lambda: self.largest)
        sign = self.sign * other.sign or None  # factors of mixed signs may still give a product of one sign
        product = Linear(lambda: self.value * other.value, own_rel + other_rel + ROUNDING, own_abs + other_abs, sign)
        product._factors = self, other, 1
        return product

    def __truediv__(self, other: Linear | float) -> Linear:
        other = Linear.number(other)
        own_rel, own_abs = self._error_as_factor(lambda: float(1 / np.abs(other.value).min()))
        sign = self.sign * other.sign or None
        rel = own_rel + other.relative_error() + ROUNDING
        ratio = Linear(lambda: self.value / other.value, rel, own_abs, sign)
        ratio._factors = self, other, -1
        return ratio

    def __rtruediv__(self, other: Linear | float) -> Linear:
        return Linear.number(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def _exp_value(self) -> Real:
        # Not every vectorised exp raises the floating-point flags, so the range is checked here.
        if not self.largest < LARGEST_EXPONENT and np.geterr()["under"] == "raise":
            raise FloatingPointError("exp leaves the range of a double")
        return np.exp(self.value)

    def exp(self) -> Linear:
        """The absolute error of x is the relative error of exp(x)."""
        power = Linear(self._exp_value, self.absolute_error() + LIBRARY_ROUNDING, sign=1)
        power._log = self
        return power

    def expm1(self) -> Linear:
        """A relative error grows by x exp(x) / expm1(x), which is below 1 for negative x, and else below 1 + x.

        An absolute error dx becomes exp(x) dx = expm1(x) dx + dx, and so counts in both parts of the bound.
        """
        gain = 1.0 if self.sign < 0 else 1 + self.range[1]
        rel = self.rel * gain + self.abs + LIBRARY_ROUNDING
        return Linear(np.expm1(self.value), rel, self.abs, self._sign)

    def log(self) -> Linear:
        """The logarithm of the magnitude. Its absolute error is the relative error of x."""
        if self._log is None:
            magnitude = self.value if self.sign > 0 else np.abs(self.value)
            self._log = Linear(np.log(magnitude), LIBRARY_ROUNDING, self.relative_error())
        return self._log

    def _logs_needed(self) -> int:
        """How many logs of whole arrays it takes to get this number's log from its factors."""
        if self._log is not None:
            return 0
        if not callable(self._value) and np.shape(self._value)[-1:] in ((), (1,)):
            return 0  # it is the same for all observations, as a parameter is
        if self._factors is None:
            return 1
        first, second, _ = self._factors
        return first._logs_needed() + second._logs_needed()

    def _cheapest_log(self) -> Linear:
        """`log`, as the sum of the factors' logs where that takes no more logs than the direct way."""
        if self._log is None and self._factors is not None and self._logs_needed() <= 1:
            first, second, power = self._factors
            first = first._cheapest_log()
            second = second._cheapest_log()
            value = first.value + second.value if power > 0 else first.value - second.value
            self._log = Linear(value, ROUNDING, first.absolute_error() + second.absolute_error())
        return self.log()

    def log1p(self) -> Linear:
        """Both errors grow by at most the largest slope, 1 / (1 + x)."""
        value = np.log1p(self.value)
        gain = 1.0 if self.sign > 0 else 1 / (1 + self.range[0])
        return Linear(value, self.rel * gain + LIBRARY_ROUNDING, self.abs * gain, self._sign)

    def sqrt(self) -> Linear:
        return Linear(np.sqrt(self.value), self.relative_error() / 2 + ROUNDING, sign=1)

    def log_ratio(self, base: Linear | float, change: Linear) -> Linear:
        """log(self / base), given ``change = self - base``. It is accurate for ratios near 1 and near 0 alike."""
        base = Linear.number(base)
        direction = change.sign * base.sign
        if direction < 0:  # all ratios are below 1, so their inverses give log1p a positive argument
            return -(-change / self).log1p()
        growth = change / base
        if direction > 0 or growth.range[0] > _LOG1P_DOWN_TO:
            return growth.log1p()
        return (self / base).log()

    def sharper(self, other: Linear) -> Linear:
        return other if other.relative_error() < self.relative_error() else self

    def apply(self, name: str) -> Linear:
        """The error is |slope| * dx at the point where that is the largest share of the value."""
        value = applied_value(name, self.value)
        carried = np.abs(SLOPES[name](self.value, np)) * (self.rel * np.abs(self.value) + self.abs)
        own = APPLIED_ROUNDING
        if name == "erfc":  # it holds the factor exp(-x^2), which magnifies the rounding of x^2
            own *= 1 + self.largest**2
        return Linear(value, float(np.max(carried / np.abs(value))) + own)

    @staticmethod
    def special(name: str, *arguments: Linear) -> Linear:
        *shapes, x = arguments
        size = np.abs(x.value)
        shape_values = [(shape.value, shape.errors_by_point()) for shape in shapes]
        sign, log, error = special_logs(name, shape_values, np.sign(x.value), np.log(size), x.rel + x.abs / size)
        magnitude = Linear(log, 0.0, float(np.max(error))).exp()
        if np.all(sign > 0):
            return magnitude
        return magnitude * Linear(sign + np.zeros(np.shape(log)))

    def choose(self, positive: Linear, otherwise: Linear) -> Linear:
        """One of two numbers, by the sign of this one. Where that sign is in doubt, their difference is an error."""
        value = np.where(self.value > 0, positive.value, otherwise.value)
        is_sure = np.abs(self.value) > SIGN_MARGIN * self.errors_by_point()
        doubt = np.where(is_sure, 0.0, np.abs(positive.value - otherwise.value)).max()
        rel = positive.rel + otherwise.rel
        absolute = positive.abs + otherwise.abs + doubt
        return Linear(
            value,
            rel=math.inf if math.isnan(rel) else float(rel),
            abs=math.inf if math.isnan(absolute) else float(absolute),
        )

    def rearranged(self, move: Callable[[Any], Any]) -> Linear:
        """The same numbers, indexed or gathered by `move`."""
        return Linear(move(self.value), self.rel, self.abs, self._sign)

    def total(self) -> Linear:
        """The sum over the first axis, of terms that are all positive."""
        count = len(self.value)
        return Linear(self.value.sum(0), self.rel + count * ROUNDING, count * self.abs, sign=1)

    def running_total(self) -> Linear:
        """The partial sums over the first axis, of terms that are all positive."""
        count = len(self.value)
        totals = np.array(self.value)
        if count > _MOST_ROWS_IN_DOUBLES:
            rel = self.rel + ROUNDING + count * float(np.finfo(np.longdouble).eps)
            return Linear(np.cumsum(totals, 0, np.longdouble).astype(float), rel, count * self.abs, sign=1)
        for row in range(1, count):  # several times faster than cumsum along the first axis
            totals[row] += totals[row - 1]
        return Linear(totals, self.rel + count * ROUNDING, count * self.abs, sign=1)

    def as_float(self) -> WithError:
        """The values and their absolute error."""
        return self.value, self.absolute_error()

    def as_log(self) -> SignedLog:
        log = self._cheapest_log()
        return self.sign or np.sign(self.value), log.value, log.absolute_error()
