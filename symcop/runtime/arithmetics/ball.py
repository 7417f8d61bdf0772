"""The last arithmetic: mpmath numbers with a first-order error radius, one point at a time."""

from __future__ import annotations

from typing import Any

from ..basics import PrecisionError
from .context import mp, precise_erfcx
from .functions.table import SPECIALS, precise_special, slope_of_special
from .special import SLOPES


class _RoughLibrary:
    """What the slope of a special function asks for. A bound needs few digits of it."""

    number, sqrt, power = map(staticmethod, (mp.mpf, mp.sqrt, mp.power))

    @staticmethod
    def pi() -> Any:
        return mp.pi

    @staticmethod
    def exp(x: Any) -> Any:
        return mp.exp(max(x, -mp.ldexp(1, mp.prec)))

    @staticmethod
    def special(name: str, *arguments: Any) -> Any:
        with mp.workprec(53):
            return precise_special(name, *arguments)


class Ball:
    """`mid` within `radius`. The radius exposes cancellation that two precisions would agree on."""

    __slots__ = ("mid", "radius")

    def __init__(self, mid: Any, inherited: Any = None):
        if isinstance(mid, mp.mpc):
            mid = mp.nan
        self.mid = mid
        if inherited is None or mp.isinf(mid):
            self.radius = mp.mpf(0)
        else:
            self.radius = inherited + mp.ldexp(abs(mid), -mp.prec)

    @staticmethod
    def number(value: object, rel: float = 0.0) -> Ball:
        return value if isinstance(value, Ball) else Ball(mp.mpf(value), 0 if rel else None)

    @staticmethod
    def pi() -> Ball:
        return Ball(+mp.pi, 0)

    def relative_error(self) -> Any:
        if mp.isnan(self.mid) or mp.isnan(self.radius):
            return mp.inf
        return self.radius / abs(self.mid) if self.mid else mp.inf if self.radius else 0

    def settled(self) -> Any:
        """The value, if it has kept half of the working digits, as even asin does at 1."""
        if not self.relative_error() <= mp.ldexp(1, 4 - mp.prec // 2):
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
        other = Ball.number(other)
        radius = self.radius * (abs(other.mid) + other.radius) + other.radius * abs(self.mid)
        return Ball(self.mid * other.mid, radius)

    def __truediv__(self, other: Ball | float) -> Ball:
        other = Ball.number(other)
        if not other.relative_error() < 0.5:
            return Ball(mp.nan)
        if not other.mid:
            return Ball(self.mid * mp.inf)
        return self * Ball(1 / other.mid, other.relative_error() / abs(other.mid))

    def __rtruediv__(self, other: Ball | float) -> Ball:
        return Ball.number(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def exp(self) -> Ball:
        if mp.isfinite(self.mid) and mp.mag(self.mid) > mp.prec:
            # No digit of it is known, and mpmath would take for ever. It may still be known to be negligible.
            return Ball(mp.zero, mp.ldexp(1, -(1 << mp.prec - 2))) if self.mid < -2 * self.radius else Ball(mp.nan)
        if not self.radius < 0.1:  # the first-order bound would be far too small
            top = self.mid + self.radius
            return Ball(mp.zero, mp.exp(top)) if top < 0 else Ball(mp.nan)
        value = mp.exp(self.mid)
        return Ball(value, value * self.radius)

    def expm1(self) -> Ball:
        if self.mid < -mp.prec - self.radius:
            return Ball(mp.mpf(-1), 0)
        power = self.exp()
        return power - 1 if not power.mid > 0 else Ball(mp.expm1(self.mid), power.mid * self.radius)

    def log(self) -> Ball:
        """The logarithm of the magnitude."""
        error = self.relative_error()
        return Ball(mp.log(abs(self.mid)), error) if error < 0.5 else Ball(mp.nan)

    def log1p(self) -> Ball:
        if not 1 + self.mid > 2 * self.radius:
            return Ball(mp.nan)
        return Ball(mp.log1p(self.mid), self.radius / (1 + self.mid))

    def sqrt(self) -> Ball:
        value = mp.sqrt(self.mid)
        return Ball(value, abs(value) * self.relative_error() / 2)

    def log_ratio(self, base: Any, change: Ball) -> Ball:
        ratio = change / base
        return ratio.log1p() if ratio.mid >= 0 else -(-change / self).log1p()

    def sharper(self, other: Ball) -> Ball:
        return other if other.relative_error() < self.relative_error() else self

    def apply(self, name: str) -> Ball:
        if not self.radius <= 0.1 * max(1, abs(self.mid)) or (name in ("sin", "cos") and not self.radius < 0.1):
            return Ball(mp.nan)
        if name in ("erf", "erfc") and self.mid**2 > mp.prec:  # where mpmath's own overflows
            size = self if self.mid > 0 else -self
            tail = size.apply("erfcx") * (-size * size).exp()
            rest = tail if self.mid > 0 else 2 - tail
            return rest if name == "erfc" else 1 - rest
        try:
            slope = abs(SLOPES[name](self.mid, mp))
        except ZeroDivisionError:
            slope = mp.inf
        change = slope * self.radius if self.radius else 0
        if name in ("asin", "acos", "acosh"):  # the slope is infinite at 1, but they move like a square root
            change = min(change, 3 * mp.sqrt(self.radius))
        change += self.radius**2 if name in ("sin", "cos") else 0
        return Ball((precise_erfcx if name == "erfcx" else getattr(mp, name))(self.mid), change)

    @staticmethod
    def special(name: str, *arguments: Ball) -> Ball:
        *shapes, x = arguments
        mids = [argument.mid for argument in arguments]
        if not all(map(mp.isfinite, mids)) or not x.relative_error() < 0.1:
            return Ball(mp.nan)
        if SPECIALS[name].decays and x.mid > 0 and mp.mag(x.mid) > mp.prec:  # as for exp, no digit is known
            return Ball(mp.zero, mp.ldexp(1, -(1 << mp.prec // 2 - 2)))
        value = precise_special(name, *mids)
        try:
            carried = abs(slope_of_special(name, _RoughLibrary, value, *mids)) * x.radius if x.radius else 0
        except ZeroDivisionError:
            return Ball(mp.nan)
        # A shape moves the log of a function by about that log times its own relative change.
        size = 16 + abs(mp.log(abs(value) or 1)) + mp.fsum(abs(shape.mid) for shape in shapes)
        floor = SPECIALS[name].least_shape
        noise = mp.fsum(shape.radius / max(abs(shape.mid), floor, shape.radius) for shape in shapes if shape.radius)
        return Ball(value, carried + abs(value) * size * (noise + mp.ldexp(1, -mp.prec)))

    def choose(self, positive: Ball, otherwise: Ball) -> Ball:
        """One of two numbers, by the sign of this one. Where that sign is open, their difference is an error too."""
        chosen = positive if self.mid > 0 else otherwise
        if abs(self.mid) > 2 * self.radius:
            return chosen
        if mp.isnan(positive.mid + positive.radius) or mp.isnan(otherwise.mid + otherwise.radius):
            # A piece such as exp(k log x) is undefined at its own edge, where the other one holds as well.
            chosen = otherwise if mp.isnan(positive.mid + positive.radius) else positive
            return Ball(chosen.mid, chosen.radius + self.radius)
        return Ball(chosen.mid, abs(positive.mid - otherwise.mid) + positive.radius + otherwise.radius)
