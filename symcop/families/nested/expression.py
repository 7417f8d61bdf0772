"""A nested copula in a graph. sums.py does the algebra, on arrays of nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ...codegen.loading import can_be_traced
from ...copulas.coordinates import Coordinate
from ...copulas.expression import Expression, Point, Positions, Theta
from ...core.graph import Graph, Node
from ..archimedean.expression import GeneratorExpression, Scaled, TracedGenerator
from .sums import Branch, implicit_link, summed
from .tree import Node as TreeNode

MOST_COLUMNS = 20
"""The graph grows as the cube of the largest group, and takes about a second to write at this size."""


class _Built(NamedTuple):
    """A node's argument t, the unit in which it is measured, and the log of what has been taken out of its sum."""

    branch: Branch[list[Node]]
    t: Node
    unit: Node
    log_factor: Node


def _taylor(generator: TracedGenerator, t: Node, unit: Node, orders: range) -> tuple[Node, list[Node]]:
    """An exponent, and the rest of D_k(t) unit^k / k! for k from 0, with 0 below the `orders`."""
    exponent, found = generator.series(t, unit, orders)
    return exponent, [t.graph.zero] * orders.start + [x * unit / k for k, x in zip(orders, found)]


@dataclass(frozen=True)
class TreeExpression(Expression):
    """`link` is the kernel that joins this node to its parent, if that has a formula."""

    own: GeneratorExpression
    link: ModuleType | None
    items: tuple[int | TreeExpression, ...]

    @cached_property
    def size(self) -> int:
        return self.own.size + sum(item.size for item in self.items if isinstance(item, TreeExpression))

    @cached_property
    def _leaves(self) -> set[int]:
        return set().union(*({item} if isinstance(item, int) else item._leaves for item in self.items))

    def _children(self) -> Iterator[tuple[TreeExpression, int]]:
        """Each with the position of its first parameter."""
        start = self.own.size
        for item in self.items:
            if isinstance(item, TreeExpression):
                yield item, start
                start += item.size

    @property
    def limits(self) -> list[tuple[int, float]]:
        below = [(start + place, limit) for child, start in self._children() for place, limit in child.limits]
        return self.own.limits + below

    @cached_property
    def other_form(self) -> TreeExpression | None:
        """A link that is nearly a line cancels in its own formula, but not when it is derived from its generators."""
        items = [(item.other_form or item) if isinstance(item, TreeExpression) else item for item in self.items]
        implicit = TreeExpression(self.own, None, tuple(items))
        return None if implicit == self else implicit

    def is_small(self, dim: int) -> bool:
        return dim <= MOST_COLUMNS

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        for child, start in self._children():
            if {first, second} <= child._leaves:
                expression, places = child.pair(first, second)
                return expression, tuple(start + place for place in places)
        return self.own, tuple(range(self.own.size))

    def _generator(self, xp: Graph, theta: Theta) -> TracedGenerator:
        return self.own.generator(xp, theta[: self.own.size])

    def _linked(self, child: TreeExpression, built: _Built, theta: Theta, own: Theta) -> tuple[Node, list[Node]]:
        """h at the child's t, and its Taylor coefficients in the child's unit."""
        xp, orders = built.t.graph, range(1, built.branch.degree + 1)
        if child.link:
            link = GeneratorExpression(child.link).generator(xp, [*theta[: self.own.size], *own[: child.own.size]])
            h = link.psi(built.t)
            exponent, series = _taylor(link, built.t, built.unit, orders) if orders else (xp.zero, [])
            return h, [xp.exp(exponent) * x for x in series]
        above, below = self._generator(xp, theta), child._generator(xp, own)
        h = above.phi(below.point_at(built.t))
        if not orders:
            return h, []
        unit = xp.held(h)
        inner_exponent, inner = _taylor(below, built.t, built.unit, orders)
        outer_exponent, outer = _taylor(above, h, unit, orders)
        inner = [xp.exp(inner_exponent - outer_exponent) * x for x in inner]
        return h, [xp.zero, *(unit * x for x in implicit_link(inner[1:], outer[1:], xp.total))]

    def _built(self, xp: Graph, point: Sequence[Coordinate | None], counted: int, theta: Theta) -> _Built | None:
        """None if none of its columns is present. The first `counted` columns are differentiated."""
        generator = self._generator(xp, theta)
        t = log_factor = xp.zero
        count = 0
        for column in (item for item in self.items if isinstance(item, int) and item < len(point)):
            if (x := point[column]) is not None:
                term, log_slope = generator.phi_and_log_slope(x) if column < counted else (generator.phi(x), xp.zero)
                t, log_factor = t + term, log_factor + log_slope
                count += column < counted
        branches = []
        for child, start in self._children():
            own = theta[start : start + child.size]
            if built := child._built(xp, point, counted, own):
                h, built.branch.outer = self._linked(child, built, theta, own)
                t, log_factor = t + h, log_factor + built.log_factor
                branches.append(built.branch)
        if t is xp.zero:
            return None
        unit = xp.held(t)
        for branch in branches:
            branch.outer = [x * (1 / unit) for x in branch.outer]
        degree = count + sum(branch.degree for branch in branches)
        return _Built(Branch(count, None, branches, degree, []), t, unit, log_factor - count * xp.log(unit))

    def _mixed(self, point: Sequence[Coordinate | None], counted: int, theta: Theta) -> Scaled:
        """The derivative of the cdf in the first `counted` coordinates."""
        xp = next(x for x in point if x is not None).graph
        built, generator = self._built(xp, point, counted, theta), self._generator(xp, theta)
        assert built is not None
        root = built.branch
        if not root.degree:
            return Scaled(xp.zero, generator.psi(built.t))
        exponent, root.outer = _taylor(generator, built.t, built.unit, range(root.lowest, root.degree + 1))
        total = summed(root, lambda series: np.array(series, dtype=object)[:, None])[0]
        return Scaled(exponent + built.log_factor, total)

    def log_density(self, point: Point, theta: Theta) -> Node:
        return self._mixed(point, len(point), theta).log

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        return self._mixed(point, 0, theta).factor

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        counted = len(point) - 1
        law = self._mixed(point, counted, theta).over(self._mixed(point[:-1], counted, theta))
        return law, 1 - law


def tree_expression(
    node: TreeNode, link_between: Callable[[TreeNode, TreeNode], ModuleType | None], link: ModuleType | None = None
) -> TreeExpression | None:
    """None unless the core can run each generator and each link."""
    if not all(can_be_traced(kernel) for kernel in (node.family.kernel, link) if kernel):
        return None
    items = [
        tree_expression(item, link_between, link_between(node, item)) if isinstance(item, TreeNode) else item
        for item in node.items
    ]
    present = tuple(item for item in items if item is not None)
    return (
        TreeExpression(GeneratorExpression(node.family.kernel), link, present) if len(present) == len(items) else None
    )
