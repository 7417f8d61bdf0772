"""A tree of generators at given parameter values, and the links between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalogue.declaration import Link
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import MendedGenerator
from ..archimedean.family import ArchimedeanFamily
from ..formula import kernel_parameters
from .links import LinkGenerator, MendedLink, link_kernel


@dataclass(frozen=True, eq=False)
class Node:
    """`theta` has a row for each replicate. `items` are columns and nodes, in the order given."""

    family: ArchimedeanFamily
    theta: np.ndarray
    items: tuple[int | Node, ...]

    @cached_property
    def generator(self) -> Generator:
        return self.family.generator(self.theta)

    @cached_property
    def columns(self) -> list[int]:
        return [item for item in self.items if isinstance(item, int)]

    @cached_property
    def children(self) -> list[Node]:
        return [item for item in self.items if isinstance(item, Node)]

    @cached_property
    def leaves(self) -> list[int]:
        return [column for node in self.nodes() for column in node.columns]

    @cached_property
    def links(self) -> dict[Node, Generator | None]:
        """To each child. A link is derived for the ranges in which families nest, and beyond them there is none."""
        links: dict[Node, Generator | None] = {}
        for child in self.children:
            link, theta = Link(self.family.declaration, child.family.declaration), np.hstack([self.theta, child.theta])
            kernel = None if np.any(theta < [span.low for _, span in link.ranges]) else link_kernel(link)
            links[child] = LinkGenerator(kernel, kernel_parameters(theta)) if kernel else None
        return links

    @property
    def has_links(self) -> bool:
        """Whether it can be nested by a link: its psi is smooth and never 0, and no parameter is negative."""
        return self.generator.is_strict and not self.generator.has_kinks and not np.any(self.theta < 0)

    def mended(self, row: int, tolerance: float, count: int) -> Node:
        """The tree of one replicate, whose generators and links redo in mpmath the values that cancel."""
        copies = {child: child.mended(row, tolerance, count) for child in self.children}
        items = tuple(copies[item] if isinstance(item, Node) else item for item in self.items)
        node, place = Node(self.family, self.theta[[row]], items), (row, 0)
        links = {copies[child]: link and MendedLink(link, place, tolerance, 1) for child, link in self.links.items()}
        vars(node).update(generator=MendedGenerator(self.generator, place, tolerance, count), links=links)
        return node

    def of_replicates(self, rows: np.ndarray) -> Node:
        items = tuple(item.of_replicates(rows) if isinstance(item, Node) else item for item in self.items)
        return Node(self.family, self.theta[rows], items)

    def nodes(self) -> Iterator[Node]:
        """Depth first."""
        yield self
        for child in self.children:
            yield from child.nodes()

    def pruned(self, renamed: Mapping[int, int]) -> Node | int | None:
        """With only these columns, under their new numbers. A node that is left with one item gives way to it."""
        kept = [item.pruned(renamed) if isinstance(item, Node) else renamed.get(item) for item in self.items]
        items = tuple(item for item in kept if item is not None)
        return Node(self.family, self.theta, items) if len(items) > 1 else items[0] if items else None
