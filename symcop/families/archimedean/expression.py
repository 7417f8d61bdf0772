"""An Archimedean copula in a graph. As in the runtime, t_j = phi(u_j) and D_k = (-1)^k psi^(k)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from ...codegen.loading import can_be_traced
from ...copulas.coordinates import Coordinate, at_logit
from ...copulas.expression import Expression, Point, Theta
from ...core.calculus import derivative
from ...core.graph import Graph, Node
from ..kernel_expression import KernelExpression
from .recurrence import Recurrence

MOST_BY_POLYNOMIAL, MOST_BY_SERIES = 128, 40
"""Dimensions in which the graph takes about a second to write. It grows as d^2, and faster for a series."""
NEAR_ZERO = (1e-300, 1e-8)
"""Up to phi of either, the formula for psi surely holds. The second is for a phi that cancels at the first."""


class Scaled(NamedTuple):
    """The number exp(exponent) * factor. Its log and its ratios need no exp, and so do not overflow."""

    exponent: Node
    factor: Node

    @property
    def log(self) -> Node:
        return self.exponent + self.factor.graph.positive_log(self.factor)

    def over(self, other: Scaled) -> Node:
        return self.factor.graph.exp(self.exponent - other.exponent) * (self.factor / other.factor)


class TracedGenerator:
    """A kernel at parameters that are nodes. What lacks a closed form is the root of an equation."""

    def __init__(self, kernel: ModuleType, xp: Graph, theta: Theta):
        self.kernel = kernel
        self.xp = xp
        self.theta = theta
        self.has_phi = hasattr(kernel, "phi")
        self.has_psi = hasattr(kernel, "psi")
        self._recurrence = Recurrence(xp, *kernel.weights(xp, *theta))

    def _call(self, name: str, argument: Any) -> Any:
        return getattr(self.kernel, name)(self.xp, argument, *self.theta)

    def _once(self, name: str, argument: Node, make: Callable[[], Any]) -> Any:
        """Each root has an unknown of its own, so the graph would not see that two are the same."""
        key = (name, self.kernel, argument, *self.theta)
        if key not in self.xp.memory:
            self.xp.memory[key] = make()
        return self.xp.memory[key]

    def phi(self, x: Coordinate) -> Node:
        return self._call("phi", x) if self.has_phi else self._once("phi", x.u, lambda: self._invert_psi(x))

    def _invert_psi(self, x: Coordinate) -> Node:
        xp = self.xp
        log_t = xp.unknown()
        t = xp.exp(log_t)
        gap = x.logit - xp.positive_log(self._call("psi", t) / self._call("one_minus_psi", t))
        return xp.exp(xp.root(log_t, gap, -x.logit))

    def _invert_phi(self, t: Node) -> Coordinate:
        xp = self.xp
        logit = xp.unknown()
        gap = xp.log(t) - xp.positive_log(self._call("phi", at_logit(logit)))
        return at_logit(xp.root(logit, gap, -xp.log(t)))

    def _argument(self, t: Node) -> Any:
        """What the kernel's terms take: t, or the point psi(t)."""
        return t if self.has_psi else self._once("psi", t, lambda: self._invert_phi(t))

    def psi(self, t: Node) -> Node:
        return self._call("psi", t) if self.has_psi else self._argument(t).u

    def point_at(self, t: Node) -> Coordinate:
        """psi(t), with all its forms."""
        if not self.has_psi:
            return self._argument(t)
        return at_logit(self.xp.log(self._call("psi", t) / self._call("one_minus_psi", t)))

    def phi_and_log_slope(self, x: Coordinate) -> tuple[Node, Node]:
        if self.has_phi:
            t, log_slope = self._call("phi_and_log_slope", x)
            return t, self.xp.number(log_slope)
        t = self.phi(x)
        return t, -self.derivative(t, 1).log

    def series(self, t: Node, unit: Node, orders: Sequence[int]) -> tuple[Node, list[Node]]:
        """An exponent, and for each order k the rest of D_k(t) unit^(k - 1) / (k - 1)!."""
        xp = self.xp
        pieces, steps, second = ([xp.number(x) for x in group] for group in self._call("terms", self._argument(t)))
        if second and list(orders) == [2]:
            exponent, factor = xp.split_exponentials(second[0])
            return exponent, [factor * unit]
        exponent = xp.zero
        if len(pieces) == 1:
            exponent, pieces[0] = xp.split_exponentials(pieces[0])
        found = self._recurrence.coefficients(pieces, [step * unit for step in steps], orders)
        if second and 2 in orders:
            own_exponent, factor = xp.split_exponentials(second[0])
            found[list(orders).index(2)] = xp.exp(own_exponent - exponent) * factor * unit
        return exponent, found

    def derivative(self, t: Node, order: int) -> Scaled:
        """D_order(t). From the third on, t is measured in a unit that keeps the powers of the steps in range."""
        xp, unit = self.xp, self.xp.one
        if order > 2:
            steps = self._call("terms", self._argument(t))[1]
            unit = xp.held(1 / xp.total(xp.abs(xp.number(step)) for step in steps)) if steps else unit
        exponent, (factor,) = self.series(t, unit, [order])
        if order > 2:
            exponent = exponent + math.lgamma(order) - (order - 1) * xp.log(unit)
        return Scaled(exponent, factor)

    def within_support(self, t: Node, value: Node, outside: float) -> Node:
        """Beyond phi(0) the formulas mean nothing, and the copula has no mass."""
        xp, strict_from = self.xp, self.kernel.STRICT_FROM
        if strict_from == -math.inf:
            return value
        theta = [xp.quiet(parameter) for parameter in self.theta]
        far, near = (xp.least(xp.number(self.kernel.phi(xp, _at(xp, u), *theta))) for u in NEAR_ZERO)
        end = xp.held(xp.where(far - near, far, near))
        if strict_from < math.inf and theta:
            end = xp.held(xp.where(strict_from - theta[0], end, math.inf))
        return xp.where(xp.held(t) - end, outside, value) if xp.rough else _fenced(t, end, value, outside)


def _at(xp: Graph, u: float) -> Coordinate:
    forms = {"u": u, "v": 1 - u, "log_u": math.log(u), "log_v": math.log1p(-u)}
    return Coordinate(xp, lambda name: xp.number(forms[name]))


def _fenced(t: Node, end: Node, value: Node, outside: float) -> Node:
    """`end` may be infinite, so the test is a ratio, whose error stays finite."""
    xp = t.graph
    return xp.where(t * xp.held(xp.where(end, 1 / end, math.nan)) - 1, outside, value)


@cache
def _is_polynomial(kernel: ModuleType) -> bool:
    xp = Graph(rough=True)
    return Recurrence(xp, *kernel.weights(xp, *xp.parameters(len(kernel.PARAMETERS)))).is_polynomial


@dataclass(frozen=True)
class GeneratorExpression(KernelExpression):
    def is_small(self, dim: int) -> bool:
        return dim <= (MOST_BY_POLYNOMIAL if _is_polynomial(self.kernel) else MOST_BY_SERIES)

    def generator(self, xp: Graph, theta: Theta) -> TracedGenerator:
        key = (self.kernel, *theta)
        if key not in xp.memory:
            xp.memory[key] = TracedGenerator(self.kernel, xp, self.parameters(xp, theta))
        return xp.memory[key]

    def log_density(self, point: Point, theta: Theta) -> Node:
        xp = point[0].graph
        generator = self.generator(xp, theta)
        total = slopes = xp.zero
        for x in point:
            t, log_slope = generator.phi_and_log_slope(x)
            total, slopes = total + t, slopes + log_slope
        return generator.within_support(total, generator.derivative(total, len(point)).log + slopes, -math.inf)

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        present = [x for x in point if x is not None]
        xp = present[0].graph
        generator = self.generator(xp, theta)
        total = xp.total(map(generator.phi, present))
        return generator.within_support(total, generator.psi(total), 0.0)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        xp = point[0].graph
        generator = self.generator(xp, theta)
        before = xp.total(map(generator.phi, point[:-1]))
        total = before + generator.phi(point[-1])
        order = len(point) - 1
        law = generator.derivative(total, order).over(generator.derivative(before, order))
        law = generator.within_support(total, law, 0.0)
        return law, 1 - law

    def quantiles(self, z: Point, theta: Theta) -> list[Node]:
        generator = self.generator(z[0].graph, theta)
        total = generator.phi(z[0])
        found = []
        for order in range(1, len(z)):
            t = _next_term(generator, total, order, -z[order].log_u)
            total = total + t
            found.append(generator.within_support(total, generator.psi(t), 0.0))
        return found


def _next_term(generator: TracedGenerator, total: Node, order: int, drop: Node) -> Node:
    """The t over which log D_order falls by `drop`. The log of that fall is nearly a line in log t."""
    xp = generator.xp
    log_t = xp.unknown()
    after = total + xp.exp(log_t)
    fall = generator.derivative(total, order).log - generator.derivative(after, order).log
    gap = generator.within_support(after, xp.positive_log(fall) - xp.log(drop), math.inf)
    return xp.exp(xp.root(log_t, gap, xp.held(_pareto_start(generator, total, order, drop))))


def _pareto_start(generator: TracedGenerator, total: Node, order: int, drop: Node) -> Node:
    """log t if D_order were the power (1 + t rate bend)^(-1 / bend) that has its first two derivatives at `total`."""
    xp = generator.xp
    at = xp.unknown()
    slope = derivative(generator.derivative(at, order).log, at)
    slope, curvature = xp.substituted([slope, derivative(slope, at)], at, total)
    least_bend = 1e-3
    bend = curvature / slope / slope
    bend = xp.where(bend - least_bend, bend, least_bend)
    return xp.log(xp.expm1(drop * bend) / (slope * bend))


def generator_expression(kernel: ModuleType) -> Expression | None:
    """None where psi ends at a point that only a search can find, or the core lacks a function of the kernel."""
    if not can_be_traced(kernel) or (not hasattr(kernel, "phi") and -math.inf < kernel.STRICT_FROM):
        return None
    return GeneratorExpression(kernel)
