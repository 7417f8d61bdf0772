"""A tree of generators at given parameter values, and the links between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalogue.declaration import Link
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import MendedGenerator
from ..archimedean.family import ArchimedeanFamily
from ..formula import kernel_parameters
from .links import LinkGenerator, MendedLink, link_kernel

NO_PARAMETERS = np.empty((0, 0))
"""The `theta` of a node that only describes the shape of a tree."""


@dataclass(frozen=True, eq=False)
class TreeNode:
    """`theta` has a row for each replicate. `items` are column numbers and child nodes, in the order given."""

    family: ArchimedeanFamily
    theta: np.ndarray
    items: tuple[int | TreeNode, ...]

    @cached_property
    def generator(self) -> Generator:
        return self.family.generator(self.theta)

    @cached_property
    def columns(self) -> list[int]:
        """Those that this node holds itself."""
        return [item for item in self.items if isinstance(item, int)]

    @cached_property
    def children(self) -> list[TreeNode]:
        return [item for item in self.items if isinstance(item, TreeNode)]

    @cached_property
    def leaves(self) -> list[int]:
        """The columns of this node and of all below it."""
        return [column for node in self.nodes() for column in node.columns]

    def nodes(self) -> Iterator[TreeNode]:
        """This node and all below it, depth first."""
        yield self
        for child in self.children:
            yield from child.nodes()

    @property
    def is_independence(self) -> bool:
        return self.family.is_locally_constant

    @property
    def can_be_linked(self) -> bool:
        """Whether it can be either end of a link: its psi is smooth and never 0, and no parameter is negative."""
        return self.generator.is_strict and not self.generator.has_kinks and not np.any(self.theta < 0)

    @cached_property
    def links(self) -> dict[TreeNode, Generator | None]:
        """The link to each child, or None where it has no formula."""
        return {child: self._link_to(child) for child in self.children}

    def _link_to(self, child: TreeNode) -> Generator | None:
        """A link's formula is derived for the ranges in which the families nest, and does not hold below them."""
        link = Link(self.family.declaration, child.family.declaration)
        theta = np.hstack([self.theta, child.theta])
        lowest = [span.low for _, span in link.ranges]
        if np.any(theta < lowest):
            return None
        kernel = link_kernel(link)
        return LinkGenerator(kernel, kernel_parameters(theta)) if kernel else None

    def mapped_items(self, change: Callable[[TreeNode], TreeNode]) -> tuple[int | TreeNode, ...]:
        """The items, with `change` applied to each child in turn."""
        return tuple(change(item) if isinstance(item, TreeNode) else item for item in self.items)

    def mended(self, row: int, tolerance: float, dim: int) -> TreeNode:
        """The tree of one replicate, whose generators and links redo in mpmath the values that cancel."""
        copies = {child: child.mended(row, tolerance, dim) for child in self.children}
        node = TreeNode(self.family, self.theta[[row]], self.mapped_items(copies.__getitem__))
        place = (row, 0)
        links = {}
        for child, link in self.links.items():
            links[copies[child]] = MendedLink(link, place, tolerance, 1) if link else None
        generator = MendedGenerator(self.generator, place, tolerance, dim)
        vars(node).update(generator=generator, links=links)  # these fill the cached properties
        return node

    def of_replicates(self, rows: np.ndarray) -> TreeNode:
        return TreeNode(self.family, self.theta[rows], self.mapped_items(lambda child: child.of_replicates(rows)))

    def of_columns(self, columns: Sequence[int]) -> TreeNode | int | None:
        """The tree of only these columns, which are numbered by their places in the list.

        A node that is left with one item gives way to it, so a single column gives its number, and none gives None.
        """
        return self._pruned({column: place for place, column in enumerate(columns)})

    def _pruned(self, places: Mapping[int, int]) -> TreeNode | int | None:
        pruned = [item._pruned(places) if isinstance(item, TreeNode) else places.get(item) for item in self.items]
        items = tuple(item for item in pruned if item is not None)
        if len(items) > 1:
            return TreeNode(self.family, self.theta, items)
        return items[0] if items else None
