"""Blocks of samples as ranks, and the rule that gives each replicate the data's ties."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..copulas.coordinates import plain_ranks, rows_of
from ..copulas.counting import count_dominated, drawn_positions, highest_positions, positions
from ..copulas.family import Family
from ..copulas.floors import TINY
from ..copulas.model import Model
from ..copulas.observations import Observations
from ..core.rows import Rows
from ..runtime.points import Points
from .intervals import Intervals

ROUNDED_SHARE = 1e-12
"""A share of a column this near to 0 or 1 differs from it by rounding alone."""


class Batch:
    """Samples laid out as (coordinate, replicate, observation): average ranks, or values on the cube."""

    def __init__(
        self,
        points: Points,
        codes: np.ndarray | None = None,
        has_ties: bool = True,
        intervals: Intervals | None = None,
        weights: np.ndarray | None = None,
    ):
        """With `intervals`, likelihoods use those, and `points` are their middles. `weights` are by observation."""
        self.points, self._codes, self.has_ties = points, codes, has_ties
        self.intervals, self.weights = intervals, weights
        self.mean_tau: float | None = None
        self.fitted: dict[Family, np.ndarray] = {}
        """Estimates so far, by family, for the fits that start from them."""
        self.terms: dict[tuple[tuple[int, ...], ...], Any] = {}
        """By pairs of columns, their intervals as the compiled core reads them."""
        self.logs: dict[tuple[Family, bytes], np.ndarray] = {}
        """The rows' log-likelihoods at the latest estimates."""
        self.variants: dict[Family, tuple[np.ndarray, np.ndarray]] = {}
        """By family, some of its members and their densities, for the scans of mixtures."""
        self._relatives: dict[int | tuple[bool, ...], Batch] = {}
        self.dim, self.replicates, self.n = points.shape

    def __getstate__(self) -> dict[str, Any]:
        """Without what was made for the compiled core, which another process makes for itself."""
        return {name: x for name, x in vars(self).items() if name != "rows"} | {"terms": {}, "_relatives": {}}

    @cached_property
    def rows(self) -> Rows:
        return rows_of(self.points, self.weights)

    def thinned(self, most: int) -> Batch:
        """At most this many of its rows, at even steps."""
        step = -(-self.n // most)
        if step > 1 and step not in self._relatives:
            points, ends = self.points, self.intervals
            if points.index is None:
                points = replace(points, values=points.values[..., ::step])
            else:
                points = replace(points, index=points.index[..., ::step])
            ends = ends and Intervals(ends.low[..., ::step], ends.high[..., ::step])
            weights = None if self.weights is None else self.weights[::step]
            self._relatives[step] = Batch(points, intervals=ends, weights=weights)
        return self._relatives.get(step, self)

    def flipped(self, flips: tuple[bool, ...]) -> Batch:
        """Its points with u replaced by 1 - u in these coordinates, and no intervals."""
        if any(flips) and flips not in self._relatives:
            self._relatives[flips] = Batch(self.points.flip(flips), has_ties=self.has_ties, weights=self.weights)
        return self._relatives.get(flips, self)

    @cached_property
    def codes(self) -> np.ndarray:
        """The place of each value in its sorted column, from 0; tied values share their last place."""
        return highest_positions(self.points.u) if self._codes is None else self._codes

    @cached_property
    def at_highest_ranks(self) -> Points:
        if (self.points.index is None and self.intervals is None) or not self.has_ties:
            return self.points
        return Points(plain_ranks(self.n), self.codes)

    @cached_property
    def dominated(self) -> np.ndarray:
        """n times the empirical copula at each observation."""
        return count_dominated(self.codes, self.n)

    def columns(self, chosen: Sequence[int]) -> Batch:
        return Batch(
            self.points.columns(chosen),
            None if self._codes is None else self._codes[list(chosen)],
            self.has_ties,
            self.intervals and self.intervals.columns(list(chosen)),
            self.weights,
        )

    def observations(self, replicate: int = 0) -> Observations:
        u = self.points.u[:, replicate].T
        if self.intervals is None:
            return Observations(u, u, u, self.weights)
        kept = self.intervals.for_likelihood
        return Observations(u, kept.low[:, replicate].T, kept.high[:, replicate].T, self.weights)

    def replicate(self, row: int) -> Batch:
        intervals = self.intervals and Intervals(self.intervals.low[:, [row]], self.intervals.high[:, [row]])
        codes = None if self._codes is None else self._codes[:, [row]]
        return Batch(self.points.replicates([row]), codes, self.has_ties, intervals, self.weights)


def interval_ends(below: np.ndarray, upto: np.ndarray, wide: np.ndarray, n: float) -> tuple[np.ndarray, np.ndarray]:
    """From the shares of a column below each value and up to it. Where not `wide`, both are the average rank.

    An end lies halfway between two ranks, or at 0 or 1, so a column and its mirror image get mirrored intervals.
    """
    low, high = ((share * n + 0.5) / (n + 1) for share in (below, upto))
    middle = (low + high) / 2
    low = np.where(below < ROUNDED_SHARE, 0.0, low)
    high = np.where(upto > 1 - ROUNDED_SHARE, 1.0, high)
    return np.where(wide, low, middle), np.where(wide, high, middle)


class Pattern(ABC):
    """What replicates take over from the data, besides its size."""

    dim: int
    n: int

    @abstractmethod
    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch: ...


class RankPattern(Pattern):
    """The sorted ranks of each column of the data, which every replicate takes over (Kojadinovic 2017)."""

    def __init__(self, ordered: np.ndarray, wide_ties: bool = False):
        """`ordered` has one sorted column of the data in each row. With `wide_ties`, a tie is an interval."""
        self._ends: tuple[np.ndarray, ...] = ()
        self.dim, self.n = ordered.shape
        self.has_ties = bool((ordered[:, 1:] == ordered[:, :-1]).any())
        self.table = plain_ranks(self.n)
        if self.has_ties:
            self._highest = np.array([np.searchsorted(row, row, "right") - 1 for row in ordered])
            doubled = self._highest + np.array([np.searchsorted(row, row) for row in ordered]) + 2
            used = np.union1d(doubled, 2 * (self.n + 1) - doubled)  # symmetric, so that rotations can share it
            self.table, self._average = used / (2 * (self.n + 1)), np.searchsorted(used, doubled)
            if wide_ties:
                below, upto = doubled - self._highest - 2, self._highest + 1
                self._ends = interval_ends(below / self.n, upto / self.n, upto - below > 1, self.n)

    def rank(self, values: np.ndarray) -> Batch:
        return self._at(positions(values))

    def _at(self, places: np.ndarray) -> Batch:
        if not self.has_ties:
            return Batch(Points(self.table, places), places, has_ties=False)
        places += self.n * np.arange(self.dim)[:, None, None]
        intervals = Intervals(*(end.take(places) for end in self._ends)) if self._ends else None
        return Batch(Points(self.table, self._average.take(places)), self._highest.take(places), True, intervals)

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self._at(drawn_positions(model.latent(rng, (replicates, self.n))))


class KnownMargins(Pattern):
    """In place of a `RankPattern` for data that are already uniform: nothing is ranked."""

    def __init__(self, dim: int, n: int):
        self.dim, self.n = dim, n

    def rank(self, values: np.ndarray) -> Batch:
        return Batch(Points(values))

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self.rank(np.maximum(model.sample(rng, (replicates, self.n)), TINY))
