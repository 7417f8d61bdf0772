"""Samples as ranks, and how simulated samples are given the ties of the data.

A `Batch` holds the data, or many simulated samples (*replicates*) of the same size. A `Pattern` draws replicates from
a model and observes them as the data were observed, so that a bootstrap compares like with like.
"""

from __future__ import annotations

import math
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
        self.points = points
        self.has_ties = has_ties
        self.intervals = intervals
        self.weights = weights
        self.dim, self.replicates, self.n = points.shape
        self._codes = codes

        # What has been computed from this batch is kept with it, so that the fits of many families can share it.
        self.mean_tau: float | None = None
        self.fitted: dict[Family, np.ndarray] = {}
        """Estimates so far, by family, for the fits that start from them."""
        self.terms: dict[tuple[tuple[int, ...], ...], Any] = {}
        """By pairs of columns, their intervals as the compiled core reads them."""
        self.logs: dict[tuple[Family, bytes], np.ndarray] = {}
        """The rows' log-likelihoods at the latest estimates."""
        self.variants: dict[Family, tuple[np.ndarray, np.ndarray]] = {}
        """By family, some of its members and their densities, for the scans of mixtures."""
        self._thinned: dict[int, Batch] = {}
        self._flipped: dict[tuple[bool, ...], Batch] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Without what was made for the compiled core, which another process makes for itself."""
        state: dict[str, Any] = vars(self) | {"terms": {}, "_thinned": {}, "_flipped": {}}
        state.pop("rows", None)
        return state

    @property
    def is_ranked(self) -> bool:
        """Whether its points are ranks or the middles of intervals, and not values that were uniform already."""
        return self.points.index is not None or self.intervals is not None

    @cached_property
    def rows(self) -> Rows:
        """The points as the compiled core reads them."""
        return rows_of(self.points, self.weights)

    def thinned(self, most: int) -> Batch:
        """At most this many of its rows, at even steps."""
        step = math.ceil(self.n / most)
        if step <= 1:
            return self
        if step not in self._thinned:
            self._thinned[step] = self._every(step)
        return self._thinned[step]

    def _every(self, step: int) -> Batch:
        if self.points.index is None:
            points = replace(self.points, values=self.points.values[..., ::step])
        else:
            points = replace(self.points, index=self.points.index[..., ::step])
        intervals = self.intervals and Intervals(self.intervals.low[..., ::step], self.intervals.high[..., ::step])
        weights = None if self.weights is None else self.weights[::step]
        return Batch(points, intervals=intervals, weights=weights)

    def flipped(self, flips: tuple[bool, ...]) -> Batch:
        """Its points with u replaced by 1 - u in these coordinates. A batch that is flipped has no intervals."""
        if not any(flips):
            return self
        if flips not in self._flipped:
            self._flipped[flips] = Batch(self.points.flip(flips), has_ties=self.has_ties, weights=self.weights)
        return self._flipped[flips]

    @cached_property
    def codes(self) -> np.ndarray:
        """The place of each value in its sorted column, from 0; tied values share their last place."""
        return highest_positions(self.points.u) if self._codes is None else self._codes

    @cached_property
    def at_highest_ranks(self) -> Points:
        """The points with each tie at its highest rank, which is where the empirical copula counts it."""
        if self.is_ranked and self.has_ties:
            return Points(plain_ranks(self.n), self.codes)
        return self.points

    @cached_property
    def dominated(self) -> np.ndarray:
        """n times the empirical copula at each observation."""
        return count_dominated(self.codes, self.n)

    def columns(self, chosen: Sequence[int]) -> Batch:
        return Batch(
            self.points.columns(chosen),
            codes=None if self._codes is None else self._codes[list(chosen)],
            has_ties=self.has_ties,
            intervals=self.intervals and self.intervals.columns(list(chosen)),
            weights=self.weights,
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
    """How the data were observed: their size, and their ties or censoring."""

    dim: int
    n: int

    @abstractmethod
    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        """Samples from the model, observed in the same way."""


class RankPattern(Pattern):
    """The sorted ranks of each column of the data, which every replicate takes over (Kojadinovic 2017)."""

    def __init__(self, ordered: np.ndarray, ties_as_intervals: bool = False):
        """`ordered` has one sorted column of the data in each row. With `ties_as_intervals`, a tie is an interval."""
        self.dim, self.n = ordered.shape
        self.has_ties = bool((ordered[:, 1:] == ordered[:, :-1]).any())
        self.table = plain_ranks(self.n)
        """Every rank that occurs, over n + 1. Points hold only their places in this table."""
        self._intervals: Intervals | None = None
        if not self.has_ties:
            return

        # For each sorted value, the number of values below it and the number up to it.
        below = np.array([np.searchsorted(column, column, "left") for column in ordered])
        upto = np.array([np.searchsorted(column, column, "right") for column in ordered])
        doubled_ranks = below + 1 + upto  # twice the average rank, which is a whole number
        used = np.union1d(doubled_ranks, 2 * (self.n + 1) - doubled_ranks)  # symmetric, so that rotations can share it
        self.table = used / (2 * (self.n + 1))
        self._table_places = np.searchsorted(used, doubled_ranks)
        self._codes = upto - 1
        if ties_as_intervals:
            low, high = interval_ends(below / self.n, upto / self.n, upto - below > 1, self.n)
            self._intervals = Intervals(low, high)

    def rank(self, values: np.ndarray) -> Batch:
        return self._at(positions(values))

    def _at(self, places: np.ndarray) -> Batch:
        """Give the k-th smallest value of each column the rank of the data's k-th smallest. It overwrites `places`."""
        if not self.has_ties:
            return Batch(Points(self.table, places), places, has_ties=False)
        places += self.n * np.arange(self.dim)[:, None, None]  # into the flattened arrays of all columns
        ends = self._intervals
        return Batch(
            Points(self.table, self._table_places.take(places)),
            codes=self._codes.take(places),
            intervals=ends and Intervals(ends.low.take(places), ends.high.take(places)),
        )

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self._at(drawn_positions(model.latent(rng, (replicates, self.n))))


class KnownMargins(Pattern):
    """In place of a `RankPattern` for data that are already uniform: nothing is ranked."""

    def __init__(self, dim: int, n: int):
        self.dim = dim
        self.n = n

    def rank(self, values: np.ndarray) -> Batch:
        return Batch(Points(values))

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self.rank(np.maximum(model.sample(rng, (replicates, self.n)), TINY))
