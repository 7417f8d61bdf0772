"""A nested Archimedean family: a tree of families, with their parameters depth first."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ...catalogue.declaration import Interval, Link
from ...copulas.derivatives import Derivatives
from ...copulas.distribution import format_params
from ...copulas.expression import Expression
from ...copulas.family import Copula, Family
from ...copulas.model import Model
from ...copulas.parametrisation import Structure
from ...copulas.space import Space
from ...copulas.traced import TracedModel
from ...copulas.traced_derivatives import traced_derivatives
from ...runtime.basics import NoCopula, PrecisionError
from ...support.checks import NotApplicable, whole_number
from ...support.text import listed
from ..archimedean.family import ArchimedeanFamily
from .expression import tree_expression
from .links import link_kernel
from .model import model_of
from .product import is_independence
from .space import OrderedSpace
from .tree import Node
from .validity import failing_orders


def _label(node: Node) -> str:
    items = (_label(item) if isinstance(item, Node) else str(item) for item in node.items)
    return f"{node.family.base_name}[{' '.join(items)}]"


def _as_json(node: Node) -> Structure:
    return {"of": node.family.structure(), "children": [_as_json(x) if isinstance(x, Node) else x for x in node.items]}


def _filled(node: Node, thetas: Iterator[np.ndarray]) -> Node:
    return Node(node.family, next(thetas), tuple(_filled(x, thetas) if isinstance(x, Node) else x for x in node.items))


def _branches(node: Node) -> list[Node]:
    """The trees of which this one is a product. Below independence, none of them needs a link to its parent."""
    if not (is_independence(node) and node.children):
        return [node]
    return [branch for child in node.children for branch in _branches(child)]


def _linked(root: Node) -> list[tuple[Node, Node]]:
    """Each parent with each child that it holds by a link."""
    return [(node, child) for branch in _branches(root) for node in branch.nodes() for child in node.children]


def cross_pairs(node: Node) -> np.ndarray:
    """The pairs of columns whose lowest common node is this one, as two rows."""
    groups = [item.leaves if isinstance(item, Node) else [item] for item in node.items]
    return np.array([pair for a, b in itertools.combinations(groups, 2) for pair in itertools.product(a, b)]).T


class NestedFamily(Family):
    """Node k, counted depth first from 1, has its parameters as `theta_k` and so on."""

    def __init__(self, shape: Node, name: str | None = None):
        """The parameter values in `shape` do not matter."""
        self.shape, self._nodes, self._own_name = shape, list(shape.nodes()), name
        self.base_name, self.own_dim = name or _label(shape), len(shape.leaves)
        self._origins = {f"{key}_{k}": (x, key) for k, x in enumerate(self._nodes, 1) for key in x.family.parameters}
        self.parameters = tuple(self._origins)
        self.held = {name: x.family.held[key] for name, (x, key) in self._origins.items() if key in x.family.held}
        self._first_held = self.held

    @classmethod
    def of(cls, family: Family, children: Sequence[int | Family], name: str | None = None) -> NestedFamily:
        if not isinstance(family, ArchimedeanFamily):
            raise NotApplicable(f"a node needs an unrotated Archimedean family, and {family.name} is not one")
        if len(children) < 2 or any(isinstance(x, Family) and not isinstance(x, NestedFamily) for x in children):
            raise ValueError('a node needs two or more children, each a column or a tree, as in nested("gumbel", 0, 1)')
        items = (
            x._with_its_held() if isinstance(x, NestedFamily) else whole_number(x, "a column", 0) for x in children
        )
        tree = cls(Node(family, np.empty((0, 0)), tuple(items)), name)
        if len(set(tree.shape.leaves)) < len(tree.shape.leaves):
            raise ValueError(f"a column occurs twice in {tree.name}; each must occur once")
        return tree

    def _with_its_held(self) -> Node:
        def rebuilt(node: Node) -> Node:
            held = {key: self.held[name] for name, (x, key) in self._origins.items() if x is node and name in self.held}
            family = cast(ArchimedeanFamily, node.family.fix(**held))
            return Node(family, node.theta, tuple(rebuilt(x) if isinstance(x, Node) else x for x in node.items))

        return rebuilt(self.shape)

    def structure(self) -> Structure:
        return {"kind": "nested", "name": self._own_name, **_as_json(self.shape)}

    def description(self) -> str:
        kinds = {node.family.base_name: node.family.description() for node in self._nodes}
        return f"the tree {_label(self.shape)}, where " + "; ".join(
            f"{name} has {text}" for name, text in kinds.items()
        )

    def checked_dim(self, dim: object) -> int:
        if missing := sorted(set(range(len(self.shape.leaves))) - set(self.shape.leaves)):
            raise ValueError(f"{self.name} lacks column {missing[0]}; a whole tree has each column from 0 on once")
        return super().checked_dim(dim)

    def is_singular(self, dim: int) -> bool:
        return any(not x.children and x.family.is_singular(len(x.leaves)) for x in _branches(self.shape))

    def pairs_are_alike(self, dim: int) -> bool:
        return not self.shape.children

    def declared_range(self, name: str) -> Interval:
        node, key = self._origins[name]
        return node.family.declared_range(key)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        """Those of each family in the dimension of its branch. A node with a link has no negative dependence."""
        ranges = {}
        for branch in _branches(self.shape):
            for name, (node, key) in self._origins.items():
                if node in list(branch.nodes()):
                    span = node.family.ranges(len(branch.leaves))[key]
                    is_cut = (branch.children or branch is self.shape) and -1 <= span.low < 0 < span.high
                    ranges[name] = replace(span, low=0.0, low_closed=True) if is_cut else span
        return ranges

    @cached_property
    def _is_one_family(self) -> bool:
        family = self.shape.family
        return all(node.family == family for node in self._nodes) and len(family.parameters) == len(family.held) + 1

    def fills_box(self, dim: int) -> bool:
        return self._is_one_family and self.held == self._first_held or not self.shape.children

    def space(self, dim: int) -> Space:
        plain = super().space(dim)
        if not (self._is_one_family and self.held == self._first_held):
            return plain
        if "_ordered" not in self.__dict__:
            parents = {child: k for k, node in enumerate(self._nodes) for child in node.children}
            ends = self.shape.family.invert("tau", np.array([0.1, 0.3]), self.checked_dim(dim))[0]
            direction = 1 if np.diff(ends, axis=0).sum() >= 0 else -1
            order = [parents.get(node, 0) for node in self._nodes]
            self._ordered = OrderedSpace(list(self.ranges().values()), plain.held, order, direction)
        return self._ordered

    def tree(self, theta: np.ndarray) -> Node:
        ends = np.cumsum([len(node.family.parameters) for node in self._nodes])
        return _filled(self.shape, iter(np.split(theta, ends, axis=1)))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return model_of(self.tree(theta), relaxed)

    def expression(self, dim: int) -> Expression | None:
        if not self.shape.children:
            return self.shape.family.expression(dim)
        if is_independence(self.shape) and any(span.low < 0 for span in self.ranges(dim).values()):
            return None
        return tree_expression(self.shape, lambda x, y: link_kernel(Link(x.family.declaration, y.family.declaration)))

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        model = self.model(theta[None], len(u))
        if not isinstance(model, TracedModel):
            return super().log_derivatives(theta, u, flips, order)
        if model.expression is None:  # differences in doubles are far quicker than those in mpmath
            with contextlib.suppress(PrecisionError, NoCopula), np.errstate(invalid="ignore"):
                return super().log_derivatives(theta, u, flips, order)
        return traced_derivatives(model, u, flips, order)

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        root = self.tree(theta)
        valid = np.ones(len(theta), dtype=bool)
        for node in root.nodes():
            valid &= node.family.admits(node.theta, len(node.leaves))
        for parent, child in _linked(root):
            valid &= failing_orders(parent, child)[0] == 0
        return valid

    def check(self, theta: np.ndarray, dim: int) -> None:
        def named(node: Node) -> str:
            params = format_params(node.family.named(node.theta[0], 2))
            return f"{node.family.base_name}({params}) over columns {listed([str(j) for j in node.leaves[:8]])}"

        root = self.tree(theta[None])
        for node in root.nodes():
            node.family.check(node.theta[0], len(node.leaves))
        for node in itertools.chain(*_linked(root)):
            if not node.generator.is_strict or node.generator.has_kinks:
                fault = "has a kink" if node.generator.is_strict else "reaches 0"
                raise ValueError(f"{named(node)} has a psi that {fault}, so it nests only in independence; use another")
        for node, child in _linked(root):
            order, where = (x.item() for x in failing_orders(node, child))
            if order:
                raise ValueError(
                    f"{named(child)} cannot be nested in {named(node)}: derivative {order} of their link has the wrong "
                    f"sign at t = {where:.4g}. A child must be at least as dependent as its parent, and not all "
                    "families nest in each other"
                )

    def reordered(self, order: list[int]) -> Family:
        root = self._with_its_held().pruned({column: place for place, column in enumerate(order)})
        return NestedFamily(cast(Node, root), self._own_name)

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        root = self.tree(theta[None]).pruned({column: place for place, column in enumerate(columns)})
        assert isinstance(root, Node)
        family = NestedFamily(root) if root.children else root.family
        return Copula(family, np.hstack([node.theta[0] for node in root.nodes()]), len(columns))

    def start(self, taus: np.ndarray) -> np.ndarray:
        """Each node from the mean tau of the pairs that it joins; NaN for a node with several free parameters."""
        thetas = []
        for node in self._nodes:
            tau, family = taus[tuple(cross_pairs(node))].mean(), node.family
            stands_alone = node is not self.shape and not node.children and node in _branches(self.shape)
            tau, dim = (tau, len(node.leaves)) if stands_alone else (max(tau, 0.01), len(taus))
            held = family.held_vector(2)
            thetas.append(family.invert("tau", np.full(2, tau), dim)[0][0] if np.isnan(held).sum() == 1 else held)
        return np.hstack(thetas)

    def outline(self, theta: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]:
        def lines(node: Node, spreads: Iterator[Node], depth: int) -> Iterator[str]:
            values = zip(node.family.parameters, node.theta[0], next(spreads).theta[0])
            params = [f"{name} = {x:.4g}" + (f" ± {error:.2g}" if error > 0 else "") for name, x, error in values]
            tau = node.family.model(node.theta, 2, relaxed=True).rough_tau()[0]
            head = ", ".join([node.family.base_name, *params, f"tau {tau:.2f}"])
            yield "| " * depth + head + (": " + ", ".join(names[j] for j in node.columns) if node.columns else "")
            for child in node.children:
                yield from lines(child, spreads, depth + 1)

        return list(lines(self.tree(theta[None]), self.tree(errors[None]).nodes(), 0))
