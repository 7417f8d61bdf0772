"""A bivariate formula written into a graph, from which the compiled core gets its programs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from ...codegen.loading import can_be_traced
from ...copulas.coordinates import Coordinate, at_logit
from ...copulas.expression import Expression, Point, Positions, Theta
from ...core.graph import Node
from ..kernel_expression import KernelExpression


@dataclass(frozen=True)
class SurfaceExpression(KernelExpression):
    swapped: bool = False
    """Whether this is the copula of (V, U)."""

    def is_small(self, dim: int) -> bool:
        return True

    def _call(self, name: str, point: Sequence[Any], theta: Theta) -> Any:
        xp = point[0].graph
        first, second = point[::-1] if self.swapped else point
        return getattr(self.kernel, name)(xp, first, second, *self.parameters(xp, theta))

    def log_density(self, point: Point, theta: Theta) -> Node:
        xp = point[0].graph
        return xp.positive_log(xp.number(self._call("density", point, theta)))

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        return self._call("cdf", point, theta)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        xp = point[0].graph
        law, rest = self._call("c2" if self.swapped else "c1", point, theta)
        return xp.number(law), xp.number(rest)

    def never_negative(self, point: Point, theta: Theta) -> list[Node]:
        """The density and the two conditional laws. One of them is negative where the formula is no copula."""
        xp = point[0].graph
        density = self._call("density", point, theta)
        c1, _ = self._call("c1", point, theta)
        c2, _ = self._call("c2", point, theta)
        return [xp.number(density), xp.number(c1), xp.number(c2)]

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        positions = tuple(range(self.size))
        if first > second and not self.kernel.EXCHANGEABLE:
            return replace(self, swapped=not self.swapped), positions
        return self, positions

    def quantiles(self, z: Point, theta: Theta) -> list[Node]:
        """The equation is solved between the logit of the law and the logit of v, where it is nearly a line."""
        xp = z[0].graph
        logit = xp.unknown()
        law, rest = self.conditional([z[0], at_logit(logit)], theta)
        # Where one side has cancelled to nothing, the other still says which way to go.
        gap = xp.log(law / rest) - z[1].logit
        return [at_logit(xp.root(logit, gap, z[1].logit)).u]


def surface_expression(kernel: ModuleType, swapped: bool = False) -> Expression | None:
    """The expression of a kernel, or None if the core lacks one of its functions."""
    return SurfaceExpression(kernel, swapped) if can_be_traced(kernel) else None
