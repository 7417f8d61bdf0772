"""A fitted copula against the data, pair by pair."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from ..copulas.abilities import LacksSomeMargins, has
from ..copulas.family import Copula
from ..data.concordance import kendall_taus
from ..data.preparation import prepare
from ..data.sample import Sample
from ..plots.dependence import concentration
from ..selection.selecting import select

Pair = tuple[int, int]
MOST_COLUMNS, DRAWS, TAIL = 30, 20_000, 0.1

STAND_IN_DRAWS = 2500


class Pairs:
    """Of the first `MOST_COLUMNS` columns. The model's side of each measure is read from one large sample."""

    def __init__(self, sample: Sample, copula: Copula):
        self.sample, self.copula = sample, copula
        self._copulas: dict[Pair, Copula] = {}
        self.dim = min(sample.dim, MOST_COLUMNS)

    @cached_property
    def _draws(self) -> np.ndarray:
        return self.copula.sample(DRAWS // (4 if self.has_stand_ins else 1), 0)[:, : self.dim]

    @cached_property
    def measures(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Matrices, observed and fitted, by title."""
        shown, drawn = self.sample.select(range(self.dim)), prepare(self._draws[: 10 * DRAWS // max(self.dim, 10)])
        return {
            "Kendall's τ": (kendall_taus(shown.batch)[0], kendall_taus(drawn.batch)[0]),
            "Together in the highest 10%": (concentration(shown.u, 1 - TAIL), concentration(self._draws, 1 - TAIL)),
            "Together in the lowest 10%": (concentration(shown.u, TAIL), concentration(self._draws, TAIL)),
        }

    def _ranked(self, scores: np.ndarray) -> list[Pair]:
        return sorted(itertools.combinations(range(self.dim), 2), key=lambda pair: -scores[pair])

    def worst(self, count: int) -> list[Pair]:
        if self.dim == 2:
            return [(0, 1)]
        return self._ranked(np.nansum([(seen - fitted) ** 2 for seen, fitted in self.measures.values()], 0))[:count]

    def strongest(self) -> Pair:
        return (0, 1) if self.dim == 2 else self._ranked(np.abs(self.measures["Kendall's τ"][0]))[0]

    def _lacks(self, pair: Pair) -> bool:
        base = self.copula.family.unrotated(self.copula.dim)[0]
        return self.copula.dim > 2 and has(base, LacksSomeMargins) and not base.has_margin(pair)

    @cached_property
    def has_stand_ins(self) -> bool:
        """A vine has no formula for most of its pairs."""
        return any(map(self._lacks, itertools.combinations(range(self.dim), 2)))

    def copula_of(self, pair: Pair) -> Copula:
        """Or its stand-in: the bivariate model that best fits the draws."""
        if self.copula.dim == 2:
            return self.copula
        if not self._lacks(pair):
            return self.copula.margin(list(pair))
        if pair not in self._copulas:
            draws = self._draws[:STAND_IN_DRAWS, pair]
            self._copulas[pair] = select(draws, tests=[], criterion="bic").best.fit.copula
        return self._copulas[pair]
