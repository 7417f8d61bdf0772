"""A vine as links between columns, and the orders in which its columns can be drawn.

The pair (a, b | D) is a *link* of a to b, and one of b to a. A link takes the law of its column given D to the law
given the partner too. A column can be drawn after others if its links to them form a *chain*: one in each tree, each
given the partners of those before it. Only some orders of the columns have that property throughout.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .pairs import quick_quantiles

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

CLIP = 1e-10
"""How near to 0 and 1 the library lets an argument come."""

_SCORES = np.linspace(ndtri(CLIP), -ndtri(CLIP), 81)
"""The nodes of a table of quantiles. Cubics through them are good to about 1e-5, far below any simulation's error."""

MANY_QUANTILES = 200
_QUICKLY_INVERTED = ("indep", "gaussian", "clayton", "gumbel", "joe")


def _called(function: Callable[[np.ndarray], np.ndarray], first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A function of the library's, which takes two columns, on arrays that broadcast."""
    both = np.clip(np.broadcast_arrays(first, second), CLIP, 1 - CLIP)
    return function(both.reshape(2, -1).T).reshape(both.shape[1:])


@dataclass(frozen=True, eq=False)
class Link:
    """`copula` takes the partner first. Each method takes the partner's law given `given`, and then the column's."""

    partner: int
    given: frozenset[int]
    copula: Bicop

    @cached_property
    def is_independent(self) -> bool:
        return self.copula.family.name == "indep"

    def law(self, partner: np.ndarray, own: np.ndarray) -> np.ndarray:
        return own if self.is_independent else _called(self.copula.hfunc1, partner, own)

    def log_density(self, partner: np.ndarray, own: np.ndarray) -> np.ndarray:
        if self.is_independent:
            return np.zeros(())
        with np.errstate(divide="ignore"):
            return np.log(_called(self.copula.pdf, partner, own))

    def quantile(self, partner: np.ndarray, law: np.ndarray) -> np.ndarray:
        if self.is_independent:
            return law
        if self.copula.family.name in _QUICKLY_INVERTED or np.broadcast(partner, law).size < MANY_QUANTILES:
            return _called(self.copula.hinv1, partner, law)
        return _called(partial(quick_quantiles, self.copula), partner, law)

    @cached_property
    def _quantile_table(self) -> np.ndarray:
        from scipy.ndimage import spline_filter

        u = ndtr(_SCORES)
        return spline_filter(ndtri(np.clip(self.quantile(u[:, None], u), CLIP, 1 - CLIP)), mode="nearest")

    def rough_quantile(self, partner: np.ndarray, law: np.ndarray) -> np.ndarray:
        """From a table, unless the library has a formula."""
        from scipy.ndimage import map_coordinates

        if self.copula.family.name in _QUICKLY_INVERTED:
            return self.quantile(partner, law)
        scores = np.broadcast_arrays(*(ndtri(np.clip(u, CLIP, 1 - CLIP)) for u in (partner, law)))
        places = (np.array(scores) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        return ndtr(map_coordinates(self._quantile_table, places, mode="nearest", prefilter=False))


class Step(NamedTuple):
    """A column in an order of drawing, with its chain to earlier columns."""

    column: int
    chain: tuple[Link, ...]
    is_needed_later: bool

    @property
    def partners(self) -> set[int]:
        return {link.partner for link in self.chain}


def _is_chain(links: list[Link]) -> bool:
    return all(link.given == {before.partner for before in links[:k]} for k, link in enumerate(links))


class Graph:
    """Independent pairs on which no other pair builds are left out, which frees more orders."""

    def __init__(self, vine: Vinecop):
        self.dim = vine.dim
        self._links: dict[int, list[Link]] = {column: [] for column in range(vine.dim)}
        built_on: set[frozenset[int]] = set()
        for tree in reversed(vine.get_trees()):
            for edge in tree:
                first, second = (label - 1 for label in edge["conditioned"])
                given = frozenset(label - 1 for label in edge["conditioning"])
                copula = edge["pair_copula"]
                if copula.family.name != "indep" or given | {first, second} in built_on:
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
        """Of those among the columns that can be drawn last."""
        links = {column: [link for link in self._links[column] if link.partner in columns] for column in columns}
        return {column: tuple(own) for column, own in links.items() if _is_chain(own)}

    def steps(self, stages: Mapping[int, float]) -> list[Step]:
        """An order for the columns in `stages`, the lowest stage first as far as the vine allows.

        Other columns come as late as they can, and are left out if nothing then depends on them.
        """
        left = set(range(self.dim))
        needed: set[int] = set()
        steps: list[Step] = []
        while left:
            chains = self._chains(left)
            lateness = {
                column: (
                    stages.get(column, np.inf),
                    column not in stages and column not in needed,
                    max((stages.get(link.partner, np.inf) for link in chain), default=-np.inf),  # whom it holds back
                    column,
                )
                for column, chain in chains.items()
            }
            last = max(lateness, key=lateness.__getitem__)
            left.remove(last)
            if last in stages or last in needed:
                steps.append(Step(last, chains[last], last in needed))
                needed |= steps[-1].partners
        return steps[::-1]
