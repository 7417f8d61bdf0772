"""A vine as links between its columns, and the orders in which those columns can be drawn.

A column can be drawn after some others if its links to them form a *chain*: one link in each tree, each given the
partners of the links before it. Only some orders of the columns have that property throughout.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .links import Link

if TYPE_CHECKING:
    from pyvinecopulib import Vinecop


class Step(NamedTuple):
    """A column in an order of drawing, with its chain to earlier columns."""

    column: int
    chain: tuple[Link, ...]
    is_needed_later: bool
    """Whether a later column has a link to this one."""

    @property
    def partners(self) -> set[int]:
        return {link.partner for link in self.chain}


class _Lateness(NamedTuple):
    """How late a column should be drawn. Of those that can come last, the greatest does, comparing field by field."""

    stage: float
    can_be_left_out: bool
    latest_partner: float
    """The highest stage among its partners, each of which it keeps from coming later."""
    column: int


def _is_chain(links: Sequence[Link]) -> bool:
    partners = [link.partner for link in links]
    return all(link.given == set(partners[:k]) for k, link in enumerate(links))


class VineGraph:
    """The links of each column, from the first tree up.

    An independent pair on which no other pair builds is left out, which makes more orders possible.
    """

    def __init__(self, vine: Vinecop):
        self.dim = vine.dim
        self._links: dict[int, list[Link]] = {column: [] for column in range(vine.dim)}
        built_on: set[frozenset[int]] = set()  # each pair is known by the set of all its columns
        for tree in reversed(vine.get_trees()):
            for edge in tree:
                first, second = (label - 1 for label in edge["conditioned"])
                given = frozenset(label - 1 for label in edge["conditioning"])
                copula = edge["pair_copula"]
                if copula.family.name == "indep" and given | {first, second} not in built_on:
                    continue
                built_on |= {given | {first}, given | {second}}
                self._links[second].insert(0, Link(first, given, copula))
                self._links[first].insert(0, Link(second, given, copula.flip()))
        self._by_result = {
            (column, link.given | {link.partner}): link for column, links in self._links.items() for link in links
        }

    def link_to(self, column: int, given: frozenset[int]) -> Link:
        """The link that gives the law of this column given these."""
        return self._by_result[column, given]

    def _chains(self, columns: Collection[int]) -> dict[int, tuple[Link, ...]]:
        """The chain of each column that can be drawn after all the other `columns`."""
        chains = {}
        for column in columns:
            links = tuple(link for link in self._links[column] if link.partner in columns)
            if _is_chain(links):
                chains[column] = links
        return chains

    def steps(self, stages: Mapping[int, float]) -> list[Step]:
        """An order for the columns in `stages`, with the lowest stage first as far as the vine allows.

        Other columns come as late as they can, and are left out if nothing then depends on them.
        The order is built from its end.
        """
        left = set(range(self.dim))
        needed: set[int] = set()
        steps: list[Step] = []

        def lateness(column: int, chain: tuple[Link, ...]) -> _Lateness:
            partner_stages = (stages.get(link.partner, np.inf) for link in chain)
            return _Lateness(
                stage=stages.get(column, np.inf),
                can_be_left_out=column not in stages and column not in needed,
                latest_partner=max(partner_stages, default=-np.inf),
                column=column,
            )

        while left:
            chains = self._chains(left)
            last = max(lateness(column, chain) for column, chain in chains.items())
            left.remove(last.column)
            if not last.can_be_left_out:
                step = Step(last.column, chains[last.column], is_needed_later=last.column in needed)
                steps.append(step)
                needed |= step.partners
        return steps[::-1]
