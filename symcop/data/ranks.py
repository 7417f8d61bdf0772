"""Blocks of samples as ranks, and the rule that gives each replicate the data's ties."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..copulas.counting import count_dominated, highest_positions, positions
from ..copulas.model import Model
from ..runtime.points import Points


class Batch:
    """Samples laid out as (coordinate, replicate, observation): average ranks, or values on the cube."""

    def __init__(self, points: Points, codes: np.ndarray | None = None, has_ties: bool = True):
        self.points, self._codes, self.has_ties = points, codes, has_ties
        self.dim, self.replicates, self.n = points.shape

    @cached_property
    def codes(self) -> np.ndarray:
        """The place of each value in its sorted column, from 0; tied values share their last place."""
        return highest_positions(self.points.u) if self._codes is None else self._codes

    @cached_property
    def at_highest_ranks(self) -> Points:
        if self.points.index is None or not self.has_ties:
            return self.points
        return Points(np.arange(1, self.n + 1) / (self.n + 1), self.codes)

    @cached_property
    def dominated(self) -> np.ndarray:
        """n times the empirical copula at each observation."""
        return count_dominated(self.codes, self.n)

    def columns(self, chosen: Sequence[int]) -> Batch:
        return Batch(
            self.points.columns(chosen),
            None if self._codes is None else self._codes[list(chosen)],
            self.has_ties,
        )


class RankPattern:
    """The sorted ranks of each column of the data, which every replicate takes over (Kojadinovic 2017)."""

    def __init__(self, ordered: np.ndarray):
        """`ordered` has one sorted column of the data in each row."""
        self.dim, self.n = ordered.shape
        self.has_ties = bool(np.any(ordered[:, 1:] == ordered[:, :-1]))
        self.table = np.arange(1, self.n + 1) / (self.n + 1)
        if self.has_ties:
            self._highest = np.array([np.searchsorted(row, row, "right") - 1 for row in ordered])
            doubled = self._highest + np.array([np.searchsorted(row, row) for row in ordered]) + 2
            used = np.union1d(doubled, 2 * (self.n + 1) - doubled)  # symmetric, so that rotations can share it
            self.table, self._average = used / (2 * (self.n + 1)), np.searchsorted(used, doubled)

    def rank(self, values: np.ndarray) -> Batch:
        places = positions(values)
        if not self.has_ties:
            return Batch(Points(self.table, places), places, has_ties=False)
        places += self.n * np.arange(self.dim)[:, None, None]
        return Batch(Points(self.table, self._average.take(places)), self._highest.take(places))

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self.rank(model.latent(rng, (replicates, self.n)))


class KnownMargins:
    """In place of a `RankPattern` for data that are already uniform: nothing is ranked."""

    def __init__(self, dim: int, n: int):
        self.dim, self.n = dim, n

    def rank(self, values: np.ndarray) -> Batch:
        return Batch(Points(values))

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        return self.rank(np.maximum(model.sample(rng, (replicates, self.n)), 1e-300))


Pattern = RankPattern | KnownMargins
