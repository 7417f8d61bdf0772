"""Derivatives of psi from power series, for the formulas that no finite recurrence describes.

Those hold a function whose slopes form an endless ladder, such as the gamma function, or a kink. The kernel's formula
for -psi' is run in the arithmetic `Jet`, whose coefficients are numbers of `LogScale` or of `Ball`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import add, mul
from typing import Any

import numpy as np

from ..arithmetics.functions.table import SPECIALS, Ladder, slope_of_special
from ..arithmetics.logscale import LogScale, log_sum
from ..arithmetics.special import FALLING_FUNCTIONS, SLOPES

_WORTH_STACKING = 4
"""Terms of a sum in `LogScale`, from which one pass over all of them is quicker than adding them in turn."""


def _sum_of_products(first: Sequence[Any], second: Sequence[Any]) -> Any:
    if len(first) < _WORTH_STACKING or not isinstance(first[0], LogScale):
        return reduce(add, map(mul, first, second))
    parts = np.broadcast_arrays(*(part for a, b in zip(first, second) for part in (a * b).as_log()))
    return LogScale(*log_sum(*(np.stack(parts[place::3]) for place in range(3))))


class Jet:
    """A power series. `rule` gives a coefficient from its order, when it is first read; beyond `degree` all are 0."""

    def __init__(self, value: Any, rule: Callable[[int], Any] | None = None, degree: float = math.inf):
        self.value = value
        self.degree = degree if rule else 0
        self._rule = rule
        self._coefficients = [value]
        self._functions: dict[str, Jet] = {}

    def __getitem__(self, order: int) -> Any:
        if order > self.degree or self._rule is None:
            return self.value if order == 0 else type(self.value).number(0.0)
        while len(self._coefficients) <= order:
            self._coefficients.append(self._rule(len(self._coefficients)))
        return self._coefficients[order]

    def _lifted(self, other: Jet | float) -> Jet:
        return other if isinstance(other, Jet) else Jet(type(self.value).number(other))

    def _convolved(self, other: Jet, order: int, lowest: int = 0) -> Any:
        """A coefficient of the product, with the terms of this series from `lowest` on."""
        orders = range(int(max(lowest, order - other.degree)), int(min(order, self.degree)) + 1)
        if not orders:
            return type(self.value).number(0.0)
        return _sum_of_products([self[j] for j in orders], [other[order - j] for j in orders])

    def __add__(self, given: Jet | float) -> Jet:
        other = self._lifted(given)

        def rule(order: int) -> Any:
            return reduce(add, (part[order] for part in (self, other) if order <= part.degree))

        return Jet(self.value + other.value, rule, max(self.degree, other.degree))

    def __neg__(self) -> Jet:
        return Jet(-self.value, lambda order: -self[order], self.degree)

    def __sub__(self, other: Jet | float) -> Jet:
        return self + -self._lifted(other)

    def __rsub__(self, other: float) -> Jet:
        return -self + other

    def __mul__(self, given: Jet | float) -> Jet:
        other = self._lifted(given)
        return Jet(self.value * other.value, lambda order: self._convolved(other, order), self.degree + other.degree)

    def __truediv__(self, given: Jet | float) -> Jet:
        other = self._lifted(given)

        def rule(order: int) -> Any:
            return (self[order] - other._convolved(ratio, order, 1)) / other.value

        ratio: Jet = Jet(self.value / other.value, rule, math.inf if other.degree else self.degree)
        return ratio

    def __rtruediv__(self, other: float) -> Jet:
        return self._lifted(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    @cached_property
    def _slope(self) -> Jet:
        return Jet(self[1], lambda order: self[order + 1] * (order + 1), self.degree - 1)

    def through(self, value: Any, slope: Callable[[Jet], Jet]) -> Jet:
        """A function of this series, from its value, and its slope in terms of the function's own series."""
        known: list[Jet] = []

        def rule(order: int) -> Any:
            if not known:
                known.append(slope(result))
            return self._slope._convolved(known[0], order - 1) / order

        result: Jet = Jet(value, rule if self.degree else None)
        return result

    def composed(self, outer: Callable[[int], Any]) -> Jet:
        """A function of this series, from that function's Taylor coefficients at its value."""
        coefficients = Jet(outer(0), outer)
        powers: list[Jet] = []  # of what is left without the value, over the step

        def rule(order: int) -> Any:
            powers.append(powers[-1] * powers[0] if powers else Jet(self[1], lambda k: self[k + 1], self.degree - 1))
            orders = [j for j in range(1, order + 1) if order - j <= powers[j - 1].degree]
            return _sum_of_products([coefficients[j] for j in orders], [powers[j - 1][order - j] for j in orders])

        return Jet(coefficients.value, rule if self.degree else None)

    def once(self, name: str, make: Callable[[], Jet]) -> Jet:
        """The sine and the cosine are each other's slope, and must find each other again."""
        if name not in self._functions:
            self._functions[name] = make()
        return self._functions[name]


class Jets:
    """The arithmetic `xp` of a kernel, on series whose coefficients are numbers of `base`."""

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
        return ratio.through(x.value.log_ratio(self.number(base).value, change.value), lambda _: 1 / ratio)

    def sharper(self, first: Jet, second: Jet) -> Jet:
        degree = min(first.degree, second.degree)
        return Jet(first.value.sharper(second.value), lambda order: first[order].sharper(second[order]), degree)

    def choose(self, test: Jet, positive: Jet, otherwise: Jet) -> Jet:
        def rule(order: int) -> Any:
            return self.base.choose(test.value, positive[order], otherwise[order])

        return Jet(rule(0), rule, max(positive.degree, otherwise.degree))

    def apply(self, x: Jet, name: str) -> Jet:
        return x.once(name, lambda: x.through(x.value.apply(name), lambda own: self._slope_of(name, x, own)))

    def _slope_of(self, name: str, x: Jet, own: Jet) -> Jet:
        if name == "erfcx":
            return 2 * x * own - 2 / self.sqrt(self.pi())
        slope = SLOPES[name](x, _SlopeLibrary(self))
        return -slope if name in FALLING_FUNCTIONS else slope

    def special(self, name: str, *arguments: Jet) -> Jet:
        x, slope = arguments[-1], SPECIALS[name].slope
        values = [argument.value for argument in arguments]
        if not isinstance(slope, Ladder) or not x.degree:
            value = self.base.special(name, *values)
            return x.through(value, lambda own: slope_of_special(name, self, own, *arguments))
        scales = [self.base.number(1.0)]

        def coefficient(order: int) -> Any:
            if order:
                scales.append(scales[-1] * slope.factor / order)
            return scales[order] * self.base.special(name, values[0] + order * slope.step, *values[1:])

        return x.composed(coefficient)


class _SlopeLibrary:
    """What `SLOPES` asks of NumPy or mpmath."""

    def __init__(self, xp: Jets):
        self.exp = xp.exp
        self.sqrt = xp.sqrt
        self.pi = xp.pi()
        self.sin = lambda x: xp.apply(x, "sin")
        self.cos = lambda x: xp.apply(x, "cos")


class _SeriesPoint:
    """The forms of u = psi(t - step), as series in the step. Its slope is -psi', which is set afterwards."""

    descent: Jet

    def __init__(self, point: Any):
        self.u = Jet(point.u, lambda order: self.descent[order - 1] / order)
        self.v = Jet(point.v, lambda order: -self.u[order])
        self.log_u = self.u.through(point.log_u, lambda _: 1 / self.u)
        self.log_v = self.v.through(point.log_v, lambda _: 1 / self.v)


def series_derivatives(kernel: Any, base: Any, argument: Any, params: Sequence[Any], order: int) -> list[Any]:
    """(-1)^k psi^(k) for k = 1..order. `argument` is t, or the point psi(t) if psi has no closed form."""
    xp = Jets(base)
    given = [Jet(value) for value in params]
    variable = Jet(argument, lambda _: base.number(-1.0), 1) if hasattr(kernel, "psi") else _SeriesPoint(argument)
    descent = reduce(add, map(xp.number, kernel.terms(xp, variable, *given)[0]))
    if isinstance(variable, _SeriesPoint):
        variable.descent = descent
    found = [descent.value]
    factorial = base.number(1.0)
    for k in range(1, order):
        factorial = factorial * k
        found.append(descent[k] * factorial)
    return found
