"""Derivatives of psi from power series, for the formulas that no finite recurrence describes.

Such a formula has a kink, or holds a function whose every derivative brings in a new one, as the gamma function does.
The kernel's formula for -psi' is then run on power series, at a cost of O(k^2) a point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any

from ..arithmetics.applied import FALLING_FUNCTIONS, SLOPES
from ..arithmetics.functions.table import SPECIALS, Ladder, slope_of_special
from ..basics import Kernel
from .jets import Jet


class Jets:
    """The `xp` that runs a kernel on power series, whose coefficients are numbers of the arithmetic `base`."""

    def __init__(self, base: Any):
        self.base = base

    def number(self, value: Any, error: float = 0.0) -> Jet:
        return value if isinstance(value, Jet) else Jet(self.base.number(value, error))

    def pi(self) -> Jet:
        return Jet(self.base.pi())

    def exp(self, x: Jet) -> Jet:
        return x.through(x.value.exp(), lambda power: power)

    def expm1(self, x: Jet) -> Jet:
        return x.through(x.value.expm1(), lambda _: self.exp(x))

    def log(self, x: Jet) -> Jet:
        return x.through(x.value.log(), lambda _: 1 / x)

    def log1p(self, x: Jet) -> Jet:
        return x.through(x.value.log1p(), lambda _: 1 / (1 + x))

    def sqrt(self, x: Jet) -> Jet:
        return x.through(x.value.sqrt(), lambda root: 0.5 / root)

    def power(self, x: Jet, exponent: Jet) -> Jet:
        return self.exp(exponent * self.log(x))

    def log_ratio(self, x: Jet, base: Jet | float, change: Jet) -> Jet:
        ratio = x / base
        value = x.value.log_ratio(self.number(base).value, change.value)
        return ratio.through(value, lambda _: 1 / ratio)

    def sharper(self, first: Jet, second: Jet) -> Jet:
        def rule(order: int) -> Any:
            return first[order].sharper(second[order])

        return Jet(rule(0), rule, min(first.degree, second.degree))

    def choose(self, test: Jet, positive: Jet, otherwise: Jet) -> Jet:
        def rule(order: int) -> Any:
            return self.base.choose(test.value, positive[order], otherwise[order])

        return Jet(rule(0), rule, max(positive.degree, otherwise.degree))

    def apply(self, x: Jet, name: str) -> Jet:
        def make() -> Jet:
            return x.through(x.value.apply(name), lambda result: self._slope_of(name, x, result))

        return x.once(name, make)

    def _slope_of(self, name: str, x: Jet, result: Jet) -> Jet:
        if name == "erfcx":  # its entry in SLOPES is only a bound
            return 2 * x * result - 2 / self.sqrt(self.pi())
        slope = SLOPES[name](x, _SlopeLibrary(self))
        return -slope if name in FALLING_FUNCTIONS else slope

    def special(self, name: str, *arguments: Jet) -> Jet:
        x = arguments[-1]
        slope = SPECIALS[name].slope
        values = [argument.value for argument in arguments]
        if isinstance(slope, Ladder) and x.degree:
            return x.composed(self._ladder_coefficients(name, slope, values))
        value = self.base.special(name, *values)
        return x.through(value, lambda result: slope_of_special(name, self, result, *arguments))

    def _ladder_coefficients(self, name: str, ladder: Ladder, values: list[Any]) -> Callable[[int], Any]:
        """Taylor coefficient k is factor^k / k! times the function with its first shape moved by k steps."""
        first, *others = values
        scales = [self.base.number(1.0)]

        def coefficient(order: int) -> Any:
            if order:
                scales.append(scales[-1] * ladder.factor / order)
            return scales[order] * self.base.special(name, first + order * ladder.step, *others)

        return coefficient


class _SlopeLibrary:
    """The functions that `SLOPES` calls, on series."""

    def __init__(self, xp: Jets):
        self.exp = xp.exp
        self.sqrt = xp.sqrt
        self.pi = xp.pi()
        self.sin = lambda x: xp.apply(x, "sin")
        self.cos = lambda x: xp.apply(x, "cos")


class _SeriesPoint:
    """The four forms of u = psi(t - h) as series in h, for a kernel whose terms are functions of u.

    The slope of u is `descent`, the series of -psi'. It is computed from this point, and so is set afterwards.
    """

    descent: Jet

    def __init__(self, point: Any):
        self.u = Jet(point.u, lambda order: self.descent[order - 1] / order)
        self.v = Jet(point.v, lambda order: -self.u[order])
        self.log_u = self.u.through(point.log_u, lambda _: 1 / self.u)
        self.log_v = self.v.through(point.log_v, lambda _: 1 / self.v)


def series_derivatives(kernel: Kernel, base: Any, argument: Any, params: Sequence[Any], order: int) -> list[Any]:
    """(-1)^k psi^(k) for k = 1..order, in the arithmetic `base`, from the series of -psi'(t - h) in h.

    `argument` is t, or the point psi(t) if psi has no closed form.
    """
    xp = Jets(base)
    variable: Jet | _SeriesPoint
    if hasattr(kernel, "psi"):
        variable = Jet(argument, lambda _: base.number(-1.0), degree=1)
    else:
        variable = _SeriesPoint(argument)
    pieces, _, _ = kernel.terms(xp, variable, *(Jet(value) for value in params))
    descent = reduce(add, map(xp.number, pieces))
    if isinstance(variable, _SeriesPoint):
        variable.descent = descent
    found = [descent.value]
    factorial = base.number(1.0)
    for k in range(1, order):
        factorial = factorial * k
        found.append(descent[k] * factorial)
    return found
