"""A generator whose parameters and arguments are nodes of a graph: phi, psi and the derivatives D_k."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from ...copulas.coordinates import Coordinate, at_logit
from ...copulas.expression import Theta
from ...copulas.floors import TINY
from ...core.graph import Graph, Node
from .recurrence import Recurrence

Result = TypeVar("Result")

NEAR_ZERO = 1e-8
"""phi(TINY) stands for the end of psi. Where the formula for phi cancels there, phi of this level is used."""


class Scaled(NamedTuple):
    """The number exp(exponent) * factor. Its log and its ratios do not overflow where the number itself would."""

    exponent: Node
    factor: Node

    @property
    def log(self) -> Node:
        return self.exponent + self.factor.graph.positive_log(self.factor)

    def over(self, other: Scaled) -> Node:
        """This number divided by the other."""
        return self.factor.graph.exp(self.exponent - other.exponent) * (self.factor / other.factor)


def _constant_coordinate(xp: Graph, u: float) -> Coordinate:
    forms = {"u": u, "v": 1 - u, "log_u": math.log(u), "log_v": math.log1p(-u)}
    return Coordinate(xp, lambda name: xp.number(forms[name]))


class TracedGenerator:
    """If the kernel has only one of phi and psi in closed form, the other is the root of an equation."""

    def __init__(self, kernel: ModuleType, xp: Graph, theta: Theta):
        self.kernel = kernel
        self.xp = xp
        self.theta = theta
        self.has_phi = hasattr(kernel, "phi")
        self.has_psi = hasattr(kernel, "psi")
        self._recurrence = Recurrence(xp, *kernel.weights(xp, *theta))

    def _call(self, name: str, argument: Node | Coordinate) -> Any:
        return getattr(self.kernel, name)(self.xp, argument, *self.theta)

    def _solved_once(self, name: str, argument: Node, solve: Callable[[], Result]) -> Result:
        """Each root has an unknown of its own, so the graph would not see by itself that two are the same."""
        key = (name, self.kernel, argument, *self.theta)
        if key not in self.xp.memory:
            self.xp.memory[key] = solve()
        return self.xp.memory[key]

    def _psi_odds(self, t: Node) -> Node:
        return self._call("psi", t) / self._call("one_minus_psi", t)

    def _invert_psi(self, x: Coordinate) -> Node:
        xp = self.xp
        log_t = xp.unknown()
        t = xp.exp(log_t)
        gap = x.logit - xp.positive_log(self._psi_odds(t))
        return xp.exp(xp.root(log_t, gap, -x.logit))

    def _invert_phi(self, t: Node) -> Coordinate:
        xp = self.xp
        logit = xp.unknown()
        gap = xp.log(t) - xp.positive_log(self._call("phi", at_logit(logit)))
        return at_logit(xp.root(logit, gap, -xp.log(t)))

    def phi(self, x: Coordinate) -> Node:
        if self.has_phi:
            return self._call("phi", x)
        return self._solved_once("phi", x.u, lambda: self._invert_psi(x))

    def psi(self, t: Node) -> Node:
        return self._call("psi", t) if self.has_psi else self.point_at(t).u

    def point_at(self, t: Node) -> Coordinate:
        """psi(t) as a coordinate, which also has 1 - psi(t) and the logs of both."""
        if self.has_psi:
            return at_logit(self.xp.log(self._psi_odds(t)))
        return self._solved_once("psi", t, lambda: self._invert_phi(t))

    def phi_and_log_slope(self, x: Coordinate) -> tuple[Node, Node]:
        """phi(u) and log |phi'(u)|."""
        if self.has_phi:
            t, log_slope = self._call("phi_and_log_slope", x)
            return t, self.xp.number(log_slope)
        t = self.phi(x)
        return t, -self.derivative(t, 1).log

    def _terms(self, t: Node) -> Any:
        """The pieces, the steps, and a list that holds D_2 if the kernel has a formula of its own for that.

        A kernel without a closed psi writes them in terms of u = psi(t).
        """
        return self._call("terms", t if self.has_psi else self.point_at(t))

    def series(self, t: Node, unit: Node, orders: Sequence[int]) -> tuple[Node, list[Node]]:
        """D_k(t) unit^(k - 1) / (k - 1)! for each order k, as one shared exponent and a factor for each."""
        xp = self.xp
        pieces, steps, second = ([xp.number(x) for x in group] for group in self._terms(t))
        if second and list(orders) == [2]:
            exponent, factor = xp.split_exponentials(second[0])
            return exponent, [factor * unit]
        exponent = xp.zero
        if len(pieces) == 1:
            exponent, pieces[0] = xp.split_exponentials(pieces[0])
        factors = self._recurrence.coefficients(pieces, [step * unit for step in steps], orders)
        if second and 2 in orders:
            own_exponent, factor = xp.split_exponentials(second[0])
            factors[list(orders).index(2)] = xp.exp(own_exponent - exponent) * factor * unit
        return exponent, factors

    def _unit_at(self, t: Node) -> Node:
        """A unit for t in which the sizes of the steps add up to 1, so that their high powers stay in range."""
        xp = self.xp
        _, steps, _ = self._terms(t)
        if not steps:
            return xp.one
        sizes = (xp.abs(xp.number(step)) for step in steps)
        return xp.held(1 / xp.total(sizes))

    def derivative(self, t: Node, order: int) -> Scaled:
        """D_order(t)."""
        if order <= 2:
            exponent, (factor,) = self.series(t, self.xp.one, [order])
            return Scaled(exponent, factor)
        unit = self._unit_at(t)
        exponent, (factor,) = self.series(t, unit, [order])
        return Scaled(exponent + math.lgamma(order) - (order - 1) * self.xp.log(unit), factor)

    def _end(self) -> Node:
        """A t up to which the formula for psi surely holds. It is infinite where the generator is strict."""
        xp = self.xp
        theta = [xp.quiet(parameter) for parameter in self.theta]

        def least_phi(u: float) -> Node:
            t = self.kernel.phi(xp, _constant_coordinate(xp, u), *theta)
            return xp.least(xp.number(t))

        far, near = least_phi(TINY), least_phi(NEAR_ZERO)
        end = xp.held(xp.where(far - near, far, near))
        if math.inf > self.kernel.STRICT_FROM and theta:
            end = xp.held(xp.where(self.kernel.STRICT_FROM - theta[0], end, math.inf))
        return end

    def within_support(self, t: Node, value: Node, outside: float) -> Node:
        """`value` up to the end of psi, and `outside` beyond it, where the formulas mean nothing."""
        xp = self.xp
        is_always_strict = -math.inf == self.kernel.STRICT_FROM
        if is_always_strict:
            return value
        end = self._end()
        if xp.rough:
            return xp.where(xp.held(t) - end, outside, value)
        # The end may be infinite, so the test is a ratio, whose error bound stays finite.
        per_end = xp.held(xp.where(end, 1 / end, math.nan))
        return xp.where(t * per_end - 1, outside, value)
