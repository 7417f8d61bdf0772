"""A fitted copula against the data, pair by pair."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..copulas.abilities import LacksSomeMargins, has
from ..copulas.family import Copula
from ..data.concordance import kendall_taus
from ..data.preparation import prepare
from ..data.sample import Sample
from ..plots.dependence import concentration
from ..selection.selecting import select

Pair = tuple[int, int]

MOST_COLUMNS = 30
"""A map of more columns could not be read, so only the first ones are compared."""
TAIL = 0.1
"""The share of the rows that counts as a column's highest, or its lowest."""
DRAWS = 20_000
"""Each tail then has 2,000 draws, so a fitted share is good to about 0.01."""
VINE_DRAWS = 5000
"""A vine is slow to draw from, and gets fewer."""
NUMBERS_FOR_TAU = 200_000
"""Kendall's tau costs a sort for each pair, so with many columns it uses only this many of the drawn numbers."""
STAND_IN_DRAWS = 2500
"""A stand-in is chosen by fitting every family, which is quick on this many draws."""
DRAW_SEED = 0
"""The same model always gives the same pictures."""


class Measure(NamedTuple):
    """Two matrices with an entry for each pair of columns."""

    observed: np.ndarray
    fitted: np.ndarray


class Pairs:
    """Compares the pairs of the first `MOST_COLUMNS` columns. The model's side is read from one large sample of it.

    A vine has no formula for most of its pairs. Such a pair gets a *stand-in*: the bivariate model that best fits the
    vine's draws of it.
    """

    def __init__(self, sample: Sample, copula: Copula):
        self.sample = sample
        self.copula = copula
        self._stand_ins: dict[Pair, Copula] = {}
        self.dim = min(sample.dim, MOST_COLUMNS)

    @cached_property
    def _draws(self) -> np.ndarray:
        count = VINE_DRAWS if self.has_stand_ins else DRAWS
        return self.copula.sample(count, DRAW_SEED)[:, : self.dim]

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Each measure of dependence, by its title."""
        observed = self.sample.select(range(self.dim))
        drawn = prepare(self._draws[: NUMBERS_FOR_TAU // self.dim])

        def together_beyond(level: float) -> Measure:
            return Measure(concentration(observed.u, level), concentration(self._draws, level))

        return {
            "Kendall's τ": Measure(kendall_taus(observed.batch)[0], kendall_taus(drawn.batch)[0]),
            f"Together in the highest {TAIL:.0%}": together_beyond(1 - TAIL),
            f"Together in the lowest {TAIL:.0%}": together_beyond(TAIL),
        }

    def _ranked(self, scores: np.ndarray) -> list[Pair]:
        """The pairs, with the highest score first."""
        return sorted(itertools.combinations(range(self.dim), 2), key=lambda pair: -scores[pair])

    def worst(self, count: int) -> list[Pair]:
        """The pairs whose fitted measures are furthest from the observed ones."""
        if self.dim == 2:
            return [(0, 1)]
        squared_errors = [(each.observed - each.fitted) ** 2 for each in self.measures.values()]
        return self._ranked(np.nansum(squared_errors, axis=0))[:count]

    def strongest(self) -> Pair:
        """The pair whose observed tau is largest in size."""
        if self.dim == 2:
            return 0, 1
        taus = self.measures["Kendall's τ"].observed
        return self._ranked(np.abs(taus))[0]

    def _lacks_formula(self, pair: Pair) -> bool:
        base = self.copula.family.unrotated(self.copula.dim)[0]
        return self.copula.dim > 2 and has(base, LacksSomeMargins) and not base.has_margin(pair)

    @cached_property
    def has_stand_ins(self) -> bool:
        return any(map(self._lacks_formula, itertools.combinations(range(self.dim), 2)))

    def copula_of(self, pair: Pair) -> Copula:
        """The copula of two of the columns, or its stand-in."""
        if self.copula.dim == 2:
            return self.copula
        if not self._lacks_formula(pair):
            return self.copula.of_columns(list(pair))
        if pair not in self._stand_ins:
            draws = self._draws[:STAND_IN_DRAWS, pair]
            self._stand_ins[pair] = select(draws, tests=[], criterion="bic").best.fit.copula
        return self._stand_ins[pair]
