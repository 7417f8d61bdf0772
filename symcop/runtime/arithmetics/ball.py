"""The arithmetic of last resort: mpmath numbers with a first-order bound on their error, one point at a time.

An operation that is undefined, or whose operand is too uncertain for a first-order bound, gives NaN. The caller then
tries again at a higher precision.
"""

from __future__ import annotations

from typing import Any

from ..basics import SIGN_MARGIN, TRUSTED_ERROR, PrecisionError
from .applied import PERIODIC_FUNCTIONS, SLOPES, STEEP_FUNCTIONS, STEEP_GAIN
from .context import Mp, mp, precise_erfcx
from .functions.table import SPECIALS, precise_special, slope_of_special

_DOUBLE_BITS = 53

_SETTLED_SLACK_BITS = 4
"""A settled value may miss half of the working precision by this much, so that asin at 1 still passes."""

_INVERTIBLE_ERROR = 0.5
"""A divisor, or the argument of a log, must have a smaller relative error. Otherwise it may be close to 0."""

_LEAST_SHAPE_GAIN = 16
"""The least factor by which a special function is taken to magnify the relative error of a shape, or a rounding."""


class _RoughLibrary:
    """The functions that the slope of a special function calls. A bound needs only a few digits of that slope."""

    number = staticmethod(mp.mpf)
    sqrt = staticmethod(mp.sqrt)
    power = staticmethod(mp.power)

    @staticmethod
    def pi() -> Mp:
        return mp.pi

    @staticmethod
    def exp(x: Mp) -> Mp:
        """An upper bound on exp(x), where x is so far below 0 that mpmath would take too long."""
        return mp.exp(max(x, -mp.ldexp(1, mp.prec)))

    @staticmethod
    def special(name: str, *arguments: Mp) -> Mp:
        with mp.workprec(_DOUBLE_BITS):
            return precise_special(name, *arguments)


class Ball:
    """A number that lies within `radius` of `mid`.

    The radius exposes cancellation that a comparison of two precisions would miss, as when both give exactly 0.
    `inherited` is the error that the operands passed on, to which one rounding is added. Without it the ball is exact.
    """

    __slots__ = ("mid", "radius")

    def __init__(self, mid: Mp, inherited: Mp | None = None):
        if isinstance(mid, mp.mpc):
            mid = mp.nan
        self.mid = mid
        if inherited is None or mp.isinf(mid):
            self.radius = mp.mpf(0)
        else:
            self.radius = inherited + mp.ldexp(abs(mid), -mp.prec)

    @staticmethod
    def number(value: object, rel: float = 0.0) -> Ball:
        """Any nonzero `rel` marks the value as rounded, and gives it one rounding at the working precision."""
        if isinstance(value, Ball):
            return value
        return Ball(mp.mpf(value), 0 if rel else None)

    @staticmethod
    def pi() -> Ball:
        return Ball(+mp.pi, 0)

    def relative_error(self) -> Mp:
        if mp.isnan(self.mid) or mp.isnan(self.radius):
            return mp.inf
        if self.mid:
            return self.radius / abs(self.mid)
        return mp.inf if self.radius else 0

    def settled(self) -> Mp:
        """The value, if about half of the working digits are right. Otherwise it raises `PrecisionError`."""
        if not self.relative_error() <= mp.ldexp(1, _SETTLED_SLACK_BITS - mp.prec // 2):
            raise PrecisionError("the formula cancels or is undefined at this precision")
        return self.mid

    def __add__(self, other: Ball | float) -> Ball:
        other = Ball.number(other)
        return Ball(self.mid + other.mid, self.radius + other.radius)

    def __neg__(self) -> Ball:
        negated = Ball(-self.mid)
        negated.radius = self.radius
        return negated

    def __sub__(self, other: Ball | float) -> Ball:
        return self + -Ball.number(other)

    def __rsub__(self, other: Ball | float) -> Ball:
        return -self + other

    def __mul__(self, other: Ball | float) -> Ball:
        """The error is dx (|y| + dy) + dy |x|."""
        other = Ball.number(other)
        radius = self.radius * (abs(other.mid) + other.radius) + other.radius * abs(self.mid)
        return Ball(self.mid * other.mid, radius)

    def __truediv__(self, other: Ball | float) -> Ball:
        """A product with 1 / y, whose error is dy / y^2."""
        other = Ball.number(other)
        divisor_error = other.relative_error()
        if not divisor_error < _INVERTIBLE_ERROR:
            return Ball(mp.nan)
        if not other.mid:
            return Ball(self.mid * mp.inf)
        return self * Ball(1 / other.mid, divisor_error / abs(other.mid))

    def __rtruediv__(self, other: Ball | float) -> Ball:
        return Ball.number(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def exp(self) -> Ball:
        """The error is exp(x) dx. Where no digit of the result is known, it may still be known to be near 0."""
        if mp.isfinite(self.mid) and mp.mag(self.mid) > mp.prec:  # mpmath would take for ever
            if self.mid < -SIGN_MARGIN * self.radius:
                return _negligible(mp.prec)
            return Ball(mp.nan)
        if not self.radius < TRUSTED_ERROR:  # the first-order bound would be far too small
            top = self.mid + self.radius
            return Ball(mp.zero, mp.exp(top)) if top < 0 else Ball(mp.nan)
        value = mp.exp(self.mid)
        return Ball(value, value * self.radius)

    def expm1(self) -> Ball:
        if self.mid < -mp.prec - self.radius:  # exp(x) is less than one rounding of -1
            return Ball(mp.mpf(-1), 0)
        power = self.exp()
        if power.mid > 0:
            return Ball(mp.expm1(self.mid), power.mid * self.radius)
        return power - 1

    def log(self) -> Ball:
        """The logarithm of the magnitude. Its error is dx / |x|."""
        error = self.relative_error()
        return Ball(mp.log(abs(self.mid)), error) if error < _INVERTIBLE_ERROR else Ball(mp.nan)

    def log1p(self) -> Ball:
        if not 1 + self.mid > SIGN_MARGIN * self.radius:
            return Ball(mp.nan)
        return Ball(mp.log1p(self.mid), self.radius / (1 + self.mid))

    def sqrt(self) -> Ball:
        value = mp.sqrt(self.mid)
        return Ball(value, abs(value) * self.relative_error() / 2)

    def log_ratio(self, base: Any, change: Ball) -> Ball:
        """log(self / base), given ``change = self - base``. It is accurate for ratios near 1 and near 0 alike."""
        growth = change / base
        if growth.mid >= 0:
            return growth.log1p()
        return -(-change / self).log1p()

    def sharper(self, other: Ball) -> Ball:
        return other if other.relative_error() < self.relative_error() else self

    def apply(self, name: str) -> Ball:
        """The error is |slope| * dx, with the exceptions that applied.py lists."""
        if not self.radius <= TRUSTED_ERROR * max(1, abs(self.mid)):
            return Ball(mp.nan)
        if name in PERIODIC_FUNCTIONS and not self.radius < TRUSTED_ERROR:
            return Ball(mp.nan)
        if name in ("erf", "erfc") and self.mid**2 > mp.prec:
            erfc = self._erfc_far_out()
            return erfc if name == "erfc" else 1 - erfc
        try:
            slope = abs(SLOPES[name](self.mid, mp))
        except ZeroDivisionError:
            slope = mp.inf
        change = slope * self.radius if self.radius else 0
        if name in STEEP_FUNCTIONS:
            change = min(change, STEEP_GAIN * mp.sqrt(self.radius))
        if name in PERIODIC_FUNCTIONS:
            change += self.radius**2
        function = precise_erfcx if name == "erfcx" else getattr(mp, name)
        return Ball(function(self.mid), change)

    def _erfc_far_out(self) -> Ball:
        """erfc through erfcx, for arguments at which mpmath's own overflows."""
        size = self if self.mid > 0 else -self
        tail = size.apply("erfcx") * (-size * size).exp()
        return tail if self.mid > 0 else 2 - tail

    @staticmethod
    def special(name: str, *arguments: Ball) -> Ball:
        """The error is |slope| * dx, plus an estimate of what the errors of the shapes do."""
        *shapes, x = arguments
        mids = [argument.mid for argument in arguments]
        if not all(map(mp.isfinite, mids)) or not x.relative_error() < TRUSTED_ERROR:
            return Ball(mp.nan)
        if SPECIALS[name].decays and x.mid > 0 and mp.mag(x.mid) > mp.prec:
            return _negligible(mp.prec // 2)  # it may fall only like exp(-sqrt(x))
        value = precise_special(name, *mids)
        try:
            carried = abs(slope_of_special(name, _RoughLibrary, value, *mids)) * x.radius if x.radius else 0
        except ZeroDivisionError:
            return Ball(mp.nan)
        # A shape moves the log of a function by about that log times its own relative change.
        log_size = abs(mp.log(abs(value) or 1))
        gain = _LEAST_SHAPE_GAIN + log_size + mp.fsum(abs(shape.mid) for shape in shapes)
        least = SPECIALS[name].least_shape
        noise = mp.fsum(shape.radius / max(abs(shape.mid), least, shape.radius) for shape in shapes if shape.radius)
        return Ball(value, carried + abs(value) * gain * (noise + mp.ldexp(1, -mp.prec)))

    def choose(self, positive: Ball, otherwise: Ball) -> Ball:
        """One of two numbers, by the sign of this one. Where that sign is in doubt, their difference is an error."""
        chosen = positive if self.mid > 0 else otherwise
        if abs(self.mid) > SIGN_MARGIN * self.radius:
            return chosen
        # A formula such as exp(k log x) is undefined on the kink itself, where the other one holds as well.
        if mp.isnan(positive.mid + positive.radius):
            return Ball(otherwise.mid, otherwise.radius + self.radius)
        if mp.isnan(otherwise.mid + otherwise.radius):
            return Ball(positive.mid, positive.radius + self.radius)
        return Ball(chosen.mid, abs(positive.mid - otherwise.mid) + positive.radius + otherwise.radius)


def _negligible(bits: int) -> Ball:
    """A ball around 0 that holds exp(-x) for every x above 2^(bits - 1)."""
    return Ball(mp.zero, mp.ldexp(1, -(1 << (bits - 2))))
