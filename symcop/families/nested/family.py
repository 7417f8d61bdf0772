"""A nested Archimedean family: a tree of families, whose parameters are listed depth first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from types import ModuleType
from typing import NamedTuple, cast

import numpy as np

from ...catalogue.declaration import Link
from ...catalogue.ranges import Interval
from ...copulas.derivatives import Derivatives
from ...copulas.expression import Expression
from ...copulas.family import Copula, Family
from ...copulas.model import Model
from ...copulas.parametrisation import Structure
from ...copulas.space import Space
from ...copulas.traced import TracedModel
from ...support.checks import NotApplicable, whole_number
from ..archimedean.family import ArchimedeanFamily
from ..formula import formula_derivatives
from .expression import tree_expression
from .links import link_kernel
from .listing import label, outline_lines
from .model import model_of
from .space import OrderedSpace
from .tree import NO_PARAMETERS, TreeNode
from .validity import check_can_be_linked, check_link, link_faults

LEAST_STARTING_TAU = 0.01
"""A node with a link cannot have negative dependence, so its search starts at least here, just off independence."""

RISING_TAUS = np.array([0.1, 0.3])
"""Two taus whose parameters show whether a family's dependence rises or falls with its parameter."""


class _Origin(NamedTuple):
    """The node to which a parameter of the tree belongs, and its name in that node's family."""

    node: TreeNode
    key: str


def _as_json(node: TreeNode) -> Structure:
    children = [_as_json(item) if isinstance(item, TreeNode) else item for item in node.items]
    return {"of": node.family.structure(), "children": children}


def _filled(node: TreeNode, thetas: Iterator[np.ndarray]) -> TreeNode:
    """The same tree, whose nodes take their parameters from `thetas`, depth first."""
    theta = next(thetas)
    return TreeNode(node.family, theta, node.mapped_items(lambda child: _filled(child, thetas)))


def _factors(node: TreeNode) -> list[TreeNode]:
    """The trees of which this one is a product. A child of independence is such a factor, and needs no link."""
    if node.is_independence and node.children:
        return [factor for child in node.children for factor in _factors(child)]
    return [node]


def _linked_pairs(root: TreeNode) -> list[tuple[TreeNode, TreeNode]]:
    """Each parent with each child that it holds by a link."""
    return [(node, child) for factor in _factors(root) for node in factor.nodes() for child in node.children]


def _kernel_of_link(parent: TreeNode, child: TreeNode) -> ModuleType | None:
    return link_kernel(Link(parent.family.declaration, child.family.declaration))


def cross_pairs(node: TreeNode) -> np.ndarray:
    """The pairs of columns whose lowest common node is this one, as two rows."""
    groups = [item.leaves if isinstance(item, TreeNode) else [item] for item in node.items]
    pairs = [pair for first, second in itertools.combinations(groups, 2) for pair in itertools.product(first, second)]
    return np.array(pairs).T


class NestedFamily(Family):
    """TreeNode k, counted depth first from 1, has its parameters as `theta_k` and so on."""

    def __init__(self, shape: TreeNode, name: str | None = None):
        """The parameter values in `shape` do not matter."""
        self.shape = shape
        self.base_name = name or label(shape)
        self.own_dim = len(shape.leaves)
        self._own_name = name
        self._nodes = list(shape.nodes())
        self._origins: dict[str, _Origin] = {}
        self.held = {}
        for number, node in enumerate(self._nodes, 1):
            for key in node.family.parameters:
                self._origins[f"{key}_{number}"] = _Origin(node, key)
                if key in node.family.held:
                    self.held[f"{key}_{number}"] = node.family.held[key]
        self.parameters = tuple(self._origins)
        self._held_by_nodes = self.held  # `fix` on the whole tree replaces `held`, and leaves this
        self._ordered_space: OrderedSpace | None = None

    @classmethod
    def of(cls, family: Family, children: Sequence[int | Family], name: str | None = None) -> NestedFamily:
        """The tree whose root has this family, from a user's arguments."""
        if not isinstance(family, ArchimedeanFamily):
            raise NotApplicable(f"a node needs an unrotated Archimedean family, and {family.name} is not one")
        has_plain_family = any(isinstance(x, Family) and not isinstance(x, NestedFamily) for x in children)
        if len(children) < 2 or has_plain_family:
            raise ValueError('a node needs two or more children, each a column or a tree, as in nested("gumbel", 0, 1)')
        items = tuple(
            child._shape_with_held() if isinstance(child, NestedFamily) else whole_number(child, "a column", 0)
            for child in children
        )
        tree = cls(TreeNode(family, NO_PARAMETERS, items), name)
        if len(set(tree.shape.leaves)) < len(tree.shape.leaves):
            raise ValueError(f"a column occurs twice in {tree.name}; each must occur once")
        return tree

    def _shape_with_held(self) -> TreeNode:
        """The shape, with each parameter that the tree holds handed down to the family of its node."""

        def rebuilt(node: TreeNode) -> TreeNode:
            own = {name: origin.key for name, origin in self._origins.items() if origin.node is node}
            held = {key: self.held[name] for name, key in own.items() if name in self.held}
            family = cast(ArchimedeanFamily, node.family.fix(**held))
            return TreeNode(family, node.theta, node.mapped_items(rebuilt))

        return rebuilt(self.shape)

    def structure(self) -> Structure:
        return {"kind": "nested", "name": self._own_name, **_as_json(self.shape)}

    def description(self) -> str:
        formulas = {node.family.base_name: node.family.description() for node in self._nodes}
        clauses = "; ".join(f"{name} has {formula}" for name, formula in formulas.items())
        return f"the tree {label(self.shape)}, where {clauses}"

    def checked_dim(self, dim: object) -> int:
        leaves = self.shape.leaves
        missing = set(range(len(leaves))) - set(leaves)
        if missing:
            raise ValueError(
                f"{self.name} lacks column {min(missing)}; number the columns of a tree 0, 1, 2 and so on, with no gap"
            )
        return super().checked_dim(dim)

    def is_singular(self, dim: int) -> bool:
        """Whether the copula has a singular part.

        Only a factor with no children can have one, since a link needs smooth and strict generators.
        """
        flat = (factor for factor in _factors(self.shape) if not factor.children)
        return any(factor.family.is_singular(len(factor.leaves)) for factor in flat)

    def pairs_are_alike(self, dim: int) -> bool:
        return not self.shape.children

    def declared_range(self, name: str) -> Interval:
        node, key = self._origins[name]
        return node.family.declared_range(key)

    def _stands_alone(self, node: TreeNode) -> bool:
        """Whether it is a factor of the tree with no children. Only such a node may have negative dependence."""
        return node is not self.shape and not node.children and node in _factors(self.shape)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        """Each parameter's range in the dimension of its factor, without negative dependence where that is ruled out.

        A range that reaches a little below 0, as Clayton's does, is taken to have negative dependence there.
        """
        ranges = {}
        for factor in _factors(self.shape):
            nodes = set(factor.nodes())
            for name, (node, key) in self._origins.items():
                if node not in nodes:
                    continue
                span = node.family.ranges(len(factor.leaves))[key]
                has_negative_part = -1 <= span.low < 0 < span.high
                if has_negative_part and not self._stands_alone(factor):
                    span = replace(span, low=0.0, low_closed=True)
                ranges[name] = span
        return ranges

    @cached_property
    def _is_one_family(self) -> bool:
        """Whether all nodes have the same family, with one free parameter."""
        family = self.shape.family
        has_one_free = len(family.parameters) == len(family.held) + 1
        return has_one_free and all(node.family == family for node in self._nodes)

    @property
    def _is_ordered(self) -> bool:
        """Whether it is enough for each child's parameter to lie beyond its parent's."""
        return self._is_one_family and self.held == self._held_by_nodes

    def fills_box(self, dim: int) -> bool:
        return self._is_ordered or not self.shape.children

    def space(self, dim: int) -> Space:
        """An ordered space if the tree allows one, which is kept because finding its direction takes a table."""
        plain = super().space(dim)
        if not self._is_ordered:
            return plain
        if self._ordered_space is None:
            places = {child: place for place, node in enumerate(self._nodes) for child in node.children}
            parents = [places.get(node, 0) for node in self._nodes]
            (weaker, stronger), _ = self.shape.family.invert("tau", RISING_TAUS, self.checked_dim(dim))
            direction = 1 if (stronger - weaker).sum() >= 0 else -1
            self._ordered_space = OrderedSpace(list(self.ranges().values()), plain.held, parents, direction)
        return self._ordered_space

    def tree(self, theta: np.ndarray) -> TreeNode:
        """The tree at these rows of parameters."""
        ends = np.cumsum([len(node.family.parameters) for node in self._nodes])
        return _filled(self.shape, iter(np.split(theta, ends, axis=1)))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return model_of(self.tree(theta), relaxed)

    def expression(self, dim: int) -> Expression | None:
        if not self.shape.children:
            return self.shape.family.expression(dim)
        if self.shape.is_independence and any(span.low < 0 for span in self.ranges(dim).values()):
            return None  # the formula of a link does not hold for negative dependence
        return tree_expression(self.shape, _kernel_of_link)

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        model = self.model(theta[None], len(u))
        by_differences = partial(super().log_derivatives, theta)
        if not isinstance(model, TracedModel):
            return by_differences(u, flips, order)
        return formula_derivatives(model, by_differences, u, flips, order)

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        root = self.tree(theta)
        valid = np.ones(len(theta), dtype=bool)
        for node in root.nodes():
            valid &= node.family.admits(node.theta, len(node.leaves))
        for parent, child in _linked_pairs(root):
            valid &= link_faults(parent, child).order == 0
        return valid

    def check(self, theta: np.ndarray, dim: int) -> None:
        """Raise unless each node is valid alone, and each child may be nested in its parent."""
        root = self.tree(theta[None])
        for node in root.nodes():
            node.family.check(node.theta[0], len(node.leaves))
        pairs = _linked_pairs(root)
        for parent, child in pairs:
            check_can_be_linked(parent)
            check_can_be_linked(child)
        for parent, child in pairs:
            check_link(parent, child)

    def reordered(self, order: list[int]) -> Family:
        root = self._shape_with_held().of_columns(order)
        assert isinstance(root, TreeNode)
        return NestedFamily(root, self._own_name)

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        root = self.tree(theta[None]).of_columns(columns)
        assert isinstance(root, TreeNode)
        family = NestedFamily(root) if root.children else root.family
        own_theta = np.hstack([node.theta[0] for node in root.nodes()])
        return Copula(family, own_theta, len(columns))

    def start(self, taus: np.ndarray) -> np.ndarray:
        """Starting parameters from the matrix of taus. A node takes the mean tau of the pairs that it joins.

        They are NaN for a node with several free parameters.
        """
        return np.hstack([self._start_of(node, taus) for node in self._nodes])

    def _start_of(self, node: TreeNode, taus: np.ndarray) -> np.ndarray:
        held = node.family.held_vector(2)
        if np.isnan(held).sum() != 1:
            return held
        tau = taus[tuple(cross_pairs(node))].mean()
        if self._stands_alone(node):
            dim = len(node.leaves)
        else:
            dim = len(taus)
            tau = max(tau, LEAST_STARTING_TAU)
        # A batch of two is read from a table, where a single tau would be solved for to full precision.
        thetas, _ = node.family.invert("tau", np.full(2, tau), dim)
        return thetas[0]

    def outline(self, theta: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]:
        return list(outline_lines(self.tree(theta[None]), self.tree(errors[None]), names))
