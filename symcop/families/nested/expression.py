"""A nested copula written into a graph. sums.py does the algebra.

A `Node` is an operation of the graph, and a `TreeNode` is a node of the copula's tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

from ...codegen.loading import can_be_traced
from ...copulas.coordinates import Coordinate
from ...copulas.expression import Expression, Point, Positions, Theta
from ...core.graph import Graph, Node
from ..archimedean.expression import GeneratorExpression
from ..archimedean.traced_generator import Scaled, TracedGenerator
from .sums import Branch, as_column, implicit_link, summed
from .tree import TreeNode

MOST_COLUMNS = 20
"""The graph grows as the cube of the largest group, and takes about a second to write at this size."""


class _Built(NamedTuple):
    """A node's argument t, the unit in which it is measured, and the log of what has been taken out of its sum."""

    branch: Branch[list[Node]]
    t: Node
    unit: Node
    log_factor: Node


def _taylor(generator: TracedGenerator, t: Node, unit: Node, orders: range) -> tuple[Node, list[Node]]:
    """D_k(t) unit^k / k! for k from 0, as one shared exponent and a factor for each. Those below `orders` are 0."""
    exponent, found = generator.series(t, unit, orders)
    zeros = [t.graph.zero] * orders.start
    return exponent, zeros + [x * unit / k for k, x in zip(orders, found)]


def _explicit_link(link: TracedGenerator, child: _Built) -> tuple[Node, list[Node]]:
    """h and its Taylor coefficients, from a formula of its own."""
    h = link.psi(child.t)
    if not child.branch.degree:
        return h, []
    exponent, series = _taylor(link, child.t, child.unit, range(1, child.branch.degree + 1))
    return h, [link.xp.exp(exponent) * x for x in series]


def _implicit_link(above: TracedGenerator, below: TracedGenerator, child: _Built) -> tuple[Node, list[Node]]:
    """h and its Taylor coefficients, from the generators of the parent and the child."""
    xp = above.xp
    h = above.phi(below.point_at(child.t))
    if not child.branch.degree:
        return h, []
    orders = range(1, child.branch.degree + 1)
    unit = xp.held(h)
    child_exponent, of_child = _taylor(below, child.t, child.unit, orders)
    parent_exponent, of_parent = _taylor(above, h, unit, orders)
    of_child = [xp.exp(child_exponent - parent_exponent) * x for x in of_child]
    series = implicit_link(of_child[1:], of_parent[1:], xp.total)
    return h, [xp.zero, *(unit * x for x in series)]


@dataclass(frozen=True)
class TreeExpression(Expression):
    """A node and all below it. `link` is the kernel that joins it to its parent, if that has a formula.

    Its parameters are those of its `own` generator, and then those of each child in turn.
    """

    own: GeneratorExpression
    link: ModuleType | None
    items: tuple[int | TreeExpression, ...]

    @cached_property
    def size(self) -> int:
        return self.own.size + sum(item.size for item in self.items if isinstance(item, TreeExpression))

    @cached_property
    def _leaves(self) -> set[int]:
        return set(self._columns).union(*(child._leaves for child, _ in self._children()))

    @property
    def _columns(self) -> list[int]:
        return [item for item in self.items if isinstance(item, int)]

    def _children(self) -> Iterator[tuple[TreeExpression, int]]:
        """Each child, with the position of its first parameter."""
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
        """The same tree with every link derived from its two generators, and not from a formula of its own.

        A link that is nearly a line cancels in its own formula, but not in that way.
        """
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

    def _linked(self, child: TreeExpression, built: _Built, theta: Theta, of_child: Theta) -> tuple[Node, list[Node]]:
        """The link h at the child's t, and its Taylor coefficients in the child's unit."""
        xp = built.t.graph
        if child.link is None:
            return _implicit_link(self._generator(xp, theta), child._generator(xp, of_child), built)
        of_link = [*theta[: self.own.size], *of_child[: child.own.size]]
        return _explicit_link(GeneratorExpression(child.link).generator(xp, of_link), built)

    def _built(self, xp: Graph, point: Sequence[Coordinate | None], differentiated: int, theta: Theta) -> _Built | None:
        """This node in the graph, or None if none of its columns is present.

        The derivative is in the first `differentiated` columns of the point.
        """
        generator = self._generator(xp, theta)
        t = xp.zero
        log_factor = xp.zero
        count = 0
        for column in self._columns:
            x = point[column] if column < len(point) else None
            if x is None:
                continue
            if column < differentiated:
                term, log_slope = generator.phi_and_log_slope(x)
                t = t + term
                log_factor = log_factor + log_slope
                count += 1
            else:
                t = t + generator.phi(x)
        branches = []
        for child, start in self._children():
            of_child = theta[start : start + child.size]
            if built := child._built(xp, point, differentiated, of_child):
                h, built.branch.outer = self._linked(child, built, theta, of_child)
                t = t + h
                log_factor = log_factor + built.log_factor
                branches.append(built.branch)
        if t is xp.zero:
            return None
        unit = xp.held(t)
        for branch in branches:
            branch.outer = [x * (1 / unit) for x in branch.outer]
        degree = count + sum(branch.degree for branch in branches)
        own = Branch(count=count, own=None, children=branches, degree=degree, outer=[])
        return _Built(own, t, unit, log_factor - count * xp.log(unit))

    def _mixed(self, point: Sequence[Coordinate | None], differentiated: int, theta: Theta) -> Scaled:
        """The derivative of the cdf in the first so many coordinates."""
        xp = next(x for x in point if x is not None).graph
        built = self._built(xp, point, differentiated, theta)
        assert built is not None
        generator = self._generator(xp, theta)
        root = built.branch
        if not root.degree:
            return Scaled(xp.zero, generator.psi(built.t))
        exponent, root.outer = _taylor(generator, built.t, built.unit, range(root.lowest, root.degree + 1))
        total = summed(root, as_column)[0]
        return Scaled(exponent + built.log_factor, total)

    def log_density(self, point: Point, theta: Theta) -> Node:
        return self._mixed(point, len(point), theta).log

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        return self._mixed(point, 0, theta).factor

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        given = len(point) - 1
        law = self._mixed(point, given, theta).over(self._mixed(point[:-1], given, theta))
        return law, 1 - law


def tree_expression(
    node: TreeNode, link_between: Callable[[TreeNode, TreeNode], ModuleType | None], link: ModuleType | None = None
) -> TreeExpression | None:
    """The expression of a tree, or None unless the core can run each generator and each link.

    `link` is the one above this node.
    """
    if not all(can_be_traced(kernel) for kernel in (node.family.kernel, link) if kernel):
        return None
    items: list[int | TreeExpression] = []
    for item in node.items:
        if not isinstance(item, TreeNode):
            items.append(item)
        elif child := tree_expression(item, link_between, link_between(node, item)):
            items.append(child)
        else:
            return None
    return TreeExpression(GeneratorExpression(node.family.kernel), link, tuple(items))
