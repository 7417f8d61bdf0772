"""The arithmetic for one point: Python floats, on which a NumPy call would cost more than the whole formula.

What leaves the range of a double raises, or gets an error that is infinite or NaN.
"""

from __future__ import annotations

import math

import numpy as np

from ..basics import ROUNDING
from .functions.table import special_logs
from .special import SLOPES, special_value

UNDERFLOW = 1e-300
"""Added to the error of whatever can underflow."""

TWICE = 2 * ROUNDING


class Single:
    """A float and its absolute error."""

    __slots__ = ("value", "error")

    def __init__(self, value: float, error: float = 0.0):
        self.value, self.error = value, error

    @staticmethod
    def number(value: Single | float, rel: float = 0.0) -> Single:
        return value if isinstance(value, Single) else Single(float(value), rel * abs(float(value)))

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
        factor, error = (other.value, other.error) if isinstance(other, Single) else (other, 0.0)
        carried = abs(self.value) * error + self.error * (abs(factor) + error)
        value = self.value * factor
        return Single(value, carried + ROUNDING * abs(value) + UNDERFLOW)

    def __truediv__(self, other: Single | float) -> Single:
        divisor, error = (other.value, other.error) if isinstance(other, Single) else (other, 0.0)
        value, least = self.value / divisor, abs(divisor) - error
        carried = (self.error + abs(value) * error) / least if least > 0 else math.inf
        return Single(value, carried + ROUNDING * abs(value) + UNDERFLOW)

    def __rtruediv__(self, other: float) -> Single:
        return Single(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def exp(self) -> Single:
        value = math.exp(self.value)
        return Single(value, (value + UNDERFLOW) * (math.expm1(self.error) + TWICE) + UNDERFLOW)

    def expm1(self) -> Single:
        value = math.expm1(self.value)
        return Single(value, (math.exp(self.value) + UNDERFLOW) * math.expm1(self.error) + TWICE * abs(value))

    def log(self) -> Single:
        """The logarithm of the magnitude."""
        value, least = math.log(abs(self.value)), abs(self.value) - self.error
        return Single(value, self.error / least + TWICE * abs(value) if least > 0 else math.inf)

    def log1p(self) -> Single:
        value, least = math.log1p(self.value), 1 + self.value - self.error
        return Single(value, self.error / least + TWICE * abs(value) if least > 0 else math.inf)

    def sqrt(self) -> Single:
        value = math.sqrt(self.value)
        return Single(value, self.error / value + ROUNDING * value)

    def log_ratio(self, base: Single | float, change: Single) -> Single:
        """log(self / base), given ``change = self - base``: accurate near 1 and near 0 alike."""
        ratio = change if base == 1 else change / base
        return ratio.log1p() if ratio.value > -0.5 else (self / base).log()

    def sharper(self, other: Single) -> Single:
        """Of two forms of one quantity, the one with the smaller error."""
        return self if self.error <= other.error else other

    def apply(self, name: str) -> Single:
        with np.errstate(all="raise"):
            value, slope = float(special_value(name, self.value)), abs(float(SLOPES[name](self.value, np)))
        own = 4 * ROUNDING * abs(value) * (1 + self.value**2 if name == "erfc" else 1)
        return Single(value, slope * self.error + self.error**2 + own + UNDERFLOW if self.error < 1e-9 else math.inf)

    @staticmethod
    def special(name: str, *arguments: Single) -> Single:
        *shapes, x = arguments
        floats = [(shape.value, shape.error) for shape in shapes]
        size = abs(x.value)
        sign, log, error = special_logs(name, floats, math.copysign(1, x.value), math.log(size), x.error / size)
        return Single(float(log), float(error)).exp() * float(sign)

    def choose(self, positive: Single, otherwise: Single) -> Single:
        chosen = positive if self.value > 0 else otherwise
        return chosen if abs(self.value) > 2 * self.error else Single(chosen.value, math.inf)
