"""The empirical copula process by multipliers (Rémillard and Scaillet 2009): no new samples, and no new ranks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ..copulas.counting import DominatedSums, count_below

HELD_AT_ONCE = 2**19
"""Multipliers, in single precision; the Monte Carlo error is far above its rounding."""

LEAST_REPLICATES_AT_ONCE = 48
"""However long the sample. With fewer, the passes over its rows would cost more than the sums."""

COMPARISONS_AT_ONCE = 2**21
"""Above two columns, every point is compared with every row."""


def multipliers(rng: np.random.Generator, n: int, count: int) -> Iterator[np.ndarray]:
    """Centred normal weights, in blocks of shape (n, replicates)."""
    width = max(LEAST_REPLICATES_AT_ONCE, HELD_AT_ONCE // n)
    for first in range(0, count, width):
        z = rng.standard_normal((n, min(width, count - first)), dtype=np.float32)
        yield z - z.mean(0)


class Process:
    """At some points. `ranks` are from 1 to n, with tied values at their highest; `at` is on the same scale."""

    def __init__(self, ranks: np.ndarray, at: np.ndarray, ranked: bool = True):
        """Unless `ranked`, the margins are known, and add no term."""
        self._ranks = ranks
        self._at = at
        self._n = ranks.shape[1]
        self._orders = np.argsort(ranks, axis=1)
        self._below = [np.searchsorted(np.sort(x), y, "right") for x, y in zip(ranks, at)]
        self._sums = DominatedSums(ranks, at) if len(ranks) == 2 else None
        self.slopes = [self._slope(j) for j in range(len(ranks))] if ranked else []

    def counts(self, at: np.ndarray) -> np.ndarray:
        """n times the empirical copula."""
        if len(at) == 2:
            return DominatedSums(self._ranks, at)(np.ones((self._n, 1)))[:, 0]
        return count_below(self._ranks[:, None], at[:, None], self._n + 1)[0]

    def _slope(self, j: int) -> np.ndarray:
        """Of the empirical copula, by central differences over 1 / sqrt(n)."""
        reach = round(self._n**0.5)
        above, below = self._at.copy(), self._at.copy()
        above[j] = np.minimum(above[j] + reach, self._n)
        below[j] = np.maximum(below[j] - reach, 0)
        slope = (self.counts(above) - self.counts(below)) / (above[j] - below[j])
        return np.minimum(slope, 1).astype(np.float32)

    def _rows_below(self, at: np.ndarray) -> np.ndarray:
        """By point and row, whether the row lies at or below the point in every column."""
        return reduce(np.logical_and, (ranks <= limits[:, None] for ranks, limits in zip(self._ranks, at)))

    def _dominated(self, z: np.ndarray) -> np.ndarray:
        """The sum of the multipliers of the rows below each point."""
        if self._sums:
            return self._sums(z)
        comparisons = self._at.shape[1] * self._n
        parts = np.array_split(self._at, 1 + comparisons // COMPARISONS_AT_ONCE, axis=1)
        return np.concatenate([self._rows_below(part).astype(np.float32) @ z for part in parts])

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """n times the error of the empirical copula, by point and replicate."""
        total = self._dominated(z)
        for order, below, slope in zip(self._orders, self._below, self.slopes):
            in_margin = np.cumsum(z[order], axis=0)[below - 1]
            total -= np.where(below > 0, slope, 0)[:, None] * in_margin
        return total
