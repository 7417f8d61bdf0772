"""A bivariate kernel in a graph."""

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
        law, rest = map(point[0].graph.number, self._call("c2" if self.swapped else "c1", point, theta))
        return law, rest

    def never_negative(self, point: Point, theta: Theta) -> list[Node]:
        """The density and the two conditional laws, with their signs."""
        laws = (self._call(name, point, theta)[0] for name in ("c1", "c2"))
        return [point[0].graph.number(x) for x in (self._call("density", point, theta), *laws)]

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        turns = first > second and not self.kernel.EXCHANGEABLE
        return replace(self, swapped=self.swapped != turns), tuple(range(self.size))

    def quantiles(self, z: Point, theta: Theta) -> list[Node]:
        """The conditional law is nearly a line between the logits."""
        xp = z[0].graph
        logit = xp.unknown()
        law, rest = self.conditional([z[0], at_logit(logit)], theta)
        # Where one side has cancelled to nothing, the other still says which way to go.
        gap = xp.log(law / rest) - z[1].logit
        return [at_logit(xp.root(logit, gap, z[1].logit)).u]


def surface_expression(kernel: ModuleType, swapped: bool = False) -> Expression | None:
    return SurfaceExpression(kernel, swapped) if can_be_traced(kernel) else None
