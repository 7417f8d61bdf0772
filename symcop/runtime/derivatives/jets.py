"""Power series whose coefficients are numbers of `LogScale` or of `Ball`, and so carry error bounds.

Coefficients are computed only when they are read. That lets a series be defined in terms of itself, as exp(x) is by
having the slope exp(x) x': each coefficient needs only those before it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import add, mul
from typing import Any

from ..arithmetics.logscale import LogScale, log_sum, stacked

_WORTH_STACKING = 4
"""From this many terms on, a sum in `LogScale` is quicker in one pass over all of them than by adding them in turn."""


def _sum_of_products(first: Sequence[Any], second: Sequence[Any]) -> Any:
    if len(first) < _WORTH_STACKING or not isinstance(first[0], LogScale):
        return reduce(add, map(mul, first, second))
    products = [(a * b).as_log() for a, b in zip(first, second)]
    return LogScale(*log_sum(*stacked(products)))


class Jet:
    """A power series, whose coefficient k is ``jet[k]``.

    `value` is coefficient 0. `rule` gives each later one from its order, and is called once for each, in order. All
    beyond `degree` are 0, and with no rule the series is a constant.
    """

    def __init__(self, value: Any, rule: Callable[[int], Any] | None = None, degree: float = math.inf):
        self.value = value
        self.degree = degree if rule else 0
        self._rule = rule
        self._coefficients = [value]
        self._functions: dict[str, Jet] = {}

    def __getitem__(self, order: int) -> Any:
        if order == 0:
            return self.value
        if order > self.degree or self._rule is None:
            return self._number(0.0)
        while len(self._coefficients) <= order:
            self._coefficients.append(self._rule(len(self._coefficients)))
        return self._coefficients[order]

    def _number(self, value: float) -> Any:
        """A float in the arithmetic of the coefficients."""
        return type(self.value).number(value)

    def _lifted(self, other: Jet | float) -> Jet:
        return other if isinstance(other, Jet) else Jet(self._number(other))

    def _convolved(self, other: Jet, order: int, lowest: int = 0) -> Any:
        """The sum of self[j] * other[order - j] over j >= `lowest`. From 0, it is a coefficient of the product."""
        first = int(max(lowest, order - other.degree))
        last = int(min(order, self.degree))
        orders = range(first, last + 1)
        if not orders:
            return self._number(0.0)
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
        """Each coefficient of the ratio is solved from self = other * ratio."""
        other = self._lifted(given)

        def rule(order: int) -> Any:
            return (self[order] - other._convolved(ratio, order, lowest=1)) / other.value

        ratio: Jet = Jet(self.value / other.value, rule, math.inf if other.degree else self.degree)
        return ratio

    def __rtruediv__(self, other: float) -> Jet:
        return self._lifted(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    @cached_property
    def _slope(self) -> Jet:
        return Jet(self[1], lambda order: self[order + 1] * (order + 1), self.degree - 1)

    def _after_value(self) -> Jet:
        """The series g for which this one is value + h g(h)."""
        return Jet(self[1], lambda order: self[order + 1], self.degree - 1)

    def through(self, value: Any, slope: Callable[[Jet], Jet]) -> Jet:
        """f(self) by the chain rule, f(x)' = f'(x) x'.

        `value` is f at this series' value. `slope` gives the series f'(x), and is passed f(x) in case it needs it.
        """
        outer_slope: Jet | None = None

        def rule(order: int) -> Any:
            nonlocal outer_slope
            if outer_slope is None:
                outer_slope = slope(result)
            return self._slope._convolved(outer_slope, order - 1) / order

        result: Jet = Jet(value, rule if self.degree else None)
        return result

    def composed(self, outer: Callable[[int], Any]) -> Jet:
        """f(self), where `outer` gives the Taylor coefficients of f at this series' value.

        With this series written as value + h g(h), the result is the sum over j of outer(j) h^j g^j.
        """
        coefficients = Jet(outer(0), outer)
        powers: list[Jet] = []  # g, g^2, ...

        def rule(order: int) -> Any:
            if powers:
                powers.append(powers[-1] * powers[0])
            else:
                powers.append(self._after_value())
            from_outer = []
            from_powers = []
            for j, power in enumerate(powers, 1):
                if order - j <= power.degree:
                    from_outer.append(coefficients[j])
                    from_powers.append(power[order - j])
            return _sum_of_products(from_outer, from_powers)

        return Jet(coefficients.value, rule if self.degree else None)

    def once(self, name: str, make: Callable[[], Jet]) -> Jet:
        """The function `name` of this series, made only once.

        The sine and the cosine are each other's slope, so without this each order would start a new series.
        """
        if name not in self._functions:
            self._functions[name] = make()
        return self._functions[name]
