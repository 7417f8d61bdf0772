"""An Archimedean copula written into a graph, from which the compiled core gets its programs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

from ...codegen.loading import can_be_traced
from ...copulas.coordinates import Coordinate
from ...copulas.expression import Expression, Point, Theta
from ...core.calculus import derivative
from ...core.graph import Graph, Node
from ..kernel_expression import KernelExpression
from .recurrence import Recurrence
from .traced_generator import TracedGenerator

MOST_BY_POLYNOMIAL = 128
MOST_BY_SERIES = 40
"""A graph is written up to these dimensions, for a polynomial recurrence and for any other. It then takes about a
second to write, and grows at least as d^2."""

LEAST_BEND = 1e-3
"""`_pareto_start` divides by the bend, which is 0 where a derivative of psi falls exponentially."""


@cache
def _is_polynomial(kernel: ModuleType) -> bool:
    xp = Graph(rough=True)
    theta = xp.parameters(len(kernel.PARAMETERS))
    return Recurrence(xp, *kernel.weights(xp, *theta)).is_polynomial


@dataclass(frozen=True)
class GeneratorExpression(KernelExpression):
    def is_small(self, dim: int) -> bool:
        return dim <= (MOST_BY_POLYNOMIAL if _is_polynomial(self.kernel) else MOST_BY_SERIES)

    def generator(self, xp: Graph, theta: Theta) -> TracedGenerator:
        """The generator in this graph. It is kept, so that its recurrence is written only once."""
        key = (self.kernel, *theta)
        if key not in xp.memory:
            xp.memory[key] = TracedGenerator(self.kernel, xp, self.parameters(xp, theta))
        return xp.memory[key]

    def log_density(self, point: Point, theta: Theta) -> Node:
        """log D_d(t_1 + ... + t_d) plus the sum of log |phi'(u_j)|."""
        xp = point[0].graph
        generator = self.generator(xp, theta)
        total = xp.zero
        log_slopes = xp.zero
        for x in point:
            t, log_slope = generator.phi_and_log_slope(x)
            total = total + t
            log_slopes = log_slopes + log_slope
        log = generator.derivative(total, len(point)).log + log_slopes
        return generator.within_support(total, log, -math.inf)

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        present = [x for x in point if x is not None]
        xp = present[0].graph
        generator = self.generator(xp, theta)
        total = xp.total(map(generator.phi, present))
        return generator.within_support(total, generator.psi(total), 0.0)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        """Given k coordinates, the law of the next is D_k(t_1 + ... + t_(k+1)) / D_k(t_1 + ... + t_k)."""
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
        coordinates = []
        for order in range(1, len(z)):
            t = _next_term(generator, total, order, -z[order].log_u)
            total = total + t
            coordinates.append(generator.within_support(total, generator.psi(t), 0.0))
        return coordinates


def _next_term(generator: TracedGenerator, total: Node, order: int, drop: Node) -> Node:
    """The t for which log D_order falls by `drop` from `total` to `total` + t.

    The equation is solved between the log of the fall and log t, where it is nearly a line.
    """
    xp = generator.xp
    log_t = xp.unknown()
    after = total + xp.exp(log_t)
    fall = generator.derivative(total, order).log - generator.derivative(after, order).log
    gap = generator.within_support(after, xp.positive_log(fall) - xp.log(drop), math.inf)
    start = xp.held(_pareto_start(generator, total, order, drop))
    return xp.exp(xp.root(log_t, gap, start))


def _pareto_start(generator: TracedGenerator, total: Node, order: int, drop: Node) -> Node:
    """The solution for log t if D_order fell like the power (1 + t slope bend)^(-1 / bend).

    The slope and the bend are chosen to match its first two derivatives at `total`.
    """
    xp = generator.xp
    at = xp.unknown()
    slope = derivative(generator.derivative(at, order).log, at)
    slope, curvature = xp.substituted([slope, derivative(slope, at)], at, total)
    bend = curvature / slope / slope
    bend = xp.where(bend - LEAST_BEND, bend, LEAST_BEND)
    return xp.log(xp.expm1(drop * bend) / (slope * bend))


def generator_expression(kernel: ModuleType) -> Expression | None:
    """The expression of a kernel.

    It is None if the core lacks a function of the kernel, or psi may end at a point that only a search can find.
    """
    if not can_be_traced(kernel):
        return None
    may_end = -math.inf < kernel.STRICT_FROM
    if may_end and not hasattr(kernel, "phi"):
        return None
    return GeneratorExpression(kernel)
