"""The arithmetic for one point: Python floats, on which a NumPy call would cost more than the whole formula.

A result that leaves the range of a double raises, or gets an error that is infinite or NaN. One that may have
underflowed has `UNDERFLOW` added to its error. The methods repeat themselves on purpose, since here a call to a helper
costs as much as the operation.
"""

from __future__ import annotations

import math

import numpy as np

from ..basics import LIBRARY_ROUNDING, ROUNDING, SIGN_MARGIN, UNDERFLOW
from .applied import APPLIED_ROUNDING, SLOPES, applied_value
from .functions.table import special_logs

_LARGEST_APPLIED_ERROR = 1e-9
"""`apply` gives up on an argument with a larger error, and so needs none of the special cases in applied.py."""


class Single:
    """A float and its absolute error."""

    __slots__ = ("value", "error")

    def __init__(self, value: float, error: float = 0.0):
        self.value = value
        self.error = error

    @staticmethod
    def number(value: Single | float, rel: float = 0.0) -> Single:
        if isinstance(value, Single):
            return value
        value = float(value)
        return Single(value, rel * abs(value))

    @staticmethod
    def pi() -> Single:
        return Single.number(math.pi, ROUNDING)

    def __add__(self, other: Single | float) -> Single:
        if isinstance(other, Single):
            value = self.value + other.value
            return Single(value, self.error + other.error + ROUNDING * abs(value))
        value = self.value + other
        return Single(value, self.error + ROUNDING * abs(value))

    def __neg__(self) -> Single:
        return Single(-self.value, self.error)

    def __sub__(self, other: Single | float) -> Single:
        if isinstance(other, Single):
            value = self.value - other.value
            return Single(value, self.error + other.error + ROUNDING * abs(value))
        return self + -other

    def __rsub__(self, other: float) -> Single:
        value = other - self.value
        return Single(value, self.error + ROUNDING * abs(value))

    def __mul__(self, other: Single | float) -> Single:
        """The error is |x| dy + dx (|y| + dy)."""
        if isinstance(other, Single):
            factor = other.value
            factor_error = other.error
        else:
            factor = other
            factor_error = 0.0
        value = self.value * factor
        carried = abs(self.value) * factor_error + self.error * (abs(factor) + factor_error)
        return Single(value, carried + ROUNDING * abs(value) + UNDERFLOW)

    def __truediv__(self, other: Single | float) -> Single:
        """The error is (dx + |x / y| dy) / (|y| - dy)."""
        if isinstance(other, Single):
            divisor = other.value
            divisor_error = other.error
        else:
            divisor = other
            divisor_error = 0.0
        value = self.value / divisor
        least = abs(divisor) - divisor_error
        carried = (self.error + abs(value) * divisor_error) / least if least > 0 else math.inf
        return Single(value, carried + ROUNDING * abs(value) + UNDERFLOW)

    def __rtruediv__(self, other: float) -> Single:
        return Single(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def exp(self) -> Single:
        """The error is exp(x) expm1(dx)."""
        value = math.exp(self.value)
        relative = math.expm1(self.error) + LIBRARY_ROUNDING
        return Single(value, (value + UNDERFLOW) * relative + UNDERFLOW)

    def expm1(self) -> Single:
        """The error is exp(x) expm1(dx)."""
        value = math.expm1(self.value)
        carried = (math.exp(self.value) + UNDERFLOW) * math.expm1(self.error)
        return Single(value, carried + LIBRARY_ROUNDING * abs(value))

    def log(self) -> Single:
        """The logarithm of the magnitude. Its error is dx / (|x| - dx)."""
        value = math.log(abs(self.value))
        least = abs(self.value) - self.error
        if least > 0:
            return Single(value, self.error / least + LIBRARY_ROUNDING * abs(value))
        return Single(value, math.inf)

    def log1p(self) -> Single:
        """The error is dx / (1 + x - dx)."""
        value = math.log1p(self.value)
        least = 1 + self.value - self.error
        if least > 0:
            return Single(value, self.error / least + LIBRARY_ROUNDING * abs(value))
        return Single(value, math.inf)

    def sqrt(self) -> Single:
        """The error is dx / sqrt(x). That is twice the first-order term, and holds however large dx is."""
        value = math.sqrt(self.value)
        return Single(value, self.error / value + ROUNDING * value)

    def log_ratio(self, base: Single | float, change: Single) -> Single:
        """log(self / base), given ``change = self - base``. It is accurate for ratios near 1 and near 0 alike."""
        growth = change if base == 1 else change / base
        return growth.log1p() if growth.value > -0.5 else (self / base).log()

    def sharper(self, other: Single) -> Single:
        return self if self.error <= other.error else other

    def apply(self, name: str) -> Single:
        """The error is |slope| dx + dx^2."""
        with np.errstate(all="raise"):
            value = float(applied_value(name, self.value))
            slope = abs(float(SLOPES[name](self.value, np)))
        own = APPLIED_ROUNDING * abs(value)
        if name == "erfc":  # it holds the factor exp(-x^2), which magnifies the rounding of x^2
            own *= 1 + self.value**2
        if self.error < _LARGEST_APPLIED_ERROR:
            return Single(value, slope * self.error + self.error**2 + own + UNDERFLOW)
        return Single(value, math.inf)

    @staticmethod
    def special(name: str, *arguments: Single) -> Single:
        *shapes, x = arguments
        shape_values = [(shape.value, shape.error) for shape in shapes]
        size = abs(x.value)
        sign, log, error = special_logs(name, shape_values, math.copysign(1, x.value), math.log(size), x.error / size)
        return Single(float(log), float(error)).exp() * float(sign)

    def choose(self, positive: Single, otherwise: Single) -> Single:
        """One of two numbers, by the sign of this one. If that sign is in doubt, the error is infinite."""
        chosen = positive if self.value > 0 else otherwise
        if abs(self.value) > SIGN_MARGIN * self.error:
            return chosen
        return Single(chosen.value, math.inf)
