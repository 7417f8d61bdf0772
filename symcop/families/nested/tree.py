"""A tree of generators at given parameter values, and the links between them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from types import ModuleType

import numpy as np

from ...catalogue import CATALOGUE, NESTING
from ...catalogue.declaration import FormulaError, Link
from ...codegen.cache import cached_source
from ...codegen.loading import built_in_kernel, kernel_from_source
from ...runtime.generators.generator import Generator
from ..archimedean.family import ArchimedeanFamily
from ..formula import kernel_parameters


@cache
def link_kernel(link: Link) -> ModuleType | None:
    """None if h has no formula; its derivatives then come from those of the two generators."""
    if link.parent.name in NESTING and link.parent == link.child == CATALOGUE[link.parent.name]:
        return built_in_kernel(link.name)
    with contextlib.suppress(FormulaError):
        return kernel_from_source(cached_source(link))
    return None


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
        """To each child. A link's `psi` is h, and its derivatives are h', -h'', ..."""
        links: dict[Node, Generator | None] = {}
        for child in self.children:
            kernel = link_kernel(Link(self.family.declaration, child.family.declaration))
            links[child] = (
                Generator(kernel, kernel_parameters(np.hstack([self.theta, child.theta]))) if kernel else None
            )
        return links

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
