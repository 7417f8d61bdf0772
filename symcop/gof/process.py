"""The sampling error of the empirical copula, imitated by multipliers (Rémillard and Scaillet 2009).

With a multiplier z_i for each row, n times the error at a point u is the sum of z_i over the rows below u. Ranking
takes a part of that away: for each column j, the copula's slope in u_j times the sum over the rows below u_j.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from ..copulas.counting import DominatedSums, count_below

MULTIPLIERS_AT_ONCE = 2**19
"""A block holds about so many, in single precision, whose rounding is far below the Monte Carlo error."""

LEAST_REPLICATES_AT_ONCE = 48
"""A block has so many, however long the sample. With fewer, the passes over its rows would cost more than the sums."""

COMPARISONS_AT_ONCE = 2**21
"""Above two columns, every point is compared with every row. This bounds the memory that takes."""


def replicates_at_once(n: int) -> int:
    """The number of replicates in a block of multipliers for `n` rows."""
    return max(LEAST_REPLICATES_AT_ONCE, MULTIPLIERS_AT_ONCE // n)


def centred_multipliers(n: int, rng: np.random.Generator, replicates: int) -> np.ndarray:
    """Independent standard normal weights less their mean, as (row, replicate)."""
    z = rng.standard_normal((n, replicates), dtype=np.float32)
    return z - z.mean(0)


class CopulaProcess:
    """The error of one sample's empirical copula at the points `at`.

    `ranks` are laid out as (column, row). They run from 1 to n, with tied values at their highest, and `at` is on the
    same scale. Unless the sample was `ranked`, its margins are known, and take nothing away.
    """

    def __init__(self, ranks: np.ndarray, at: np.ndarray, ranked: bool = True):
        dim, self._n = ranks.shape
        self._ranks = ranks
        self._at = at
        self._orders = np.argsort(ranks, axis=1)
        self._rows_below_in_column = [
            np.searchsorted(np.sort(column), limits, "right") for column, limits in zip(ranks, at)
        ]
        self._sums_of_two_columns = DominatedSums(ranks, at) if dim == 2 else None
        self.slopes = [self._slope(column) for column in range(dim)] if ranked else []

    def counts(self, at: np.ndarray) -> np.ndarray:
        """n times the empirical copula, at any points."""
        if len(at) == 2:
            return DominatedSums(self._ranks, at)(np.ones((self._n, 1)))[:, 0]
        return count_below(self._ranks[:, None], at[:, None], self._n + 1)[0]

    def _slope(self, column: int) -> np.ndarray:
        """The slope of the empirical copula in one column, by central differences over 1 / sqrt(n)."""
        reach = round(self._n**0.5)
        above, below = self._at.copy(), self._at.copy()
        above[column] = np.minimum(above[column] + reach, self._n)
        below[column] = np.maximum(below[column] - reach, 0)
        slope = (self.counts(above) - self.counts(below)) / (above[column] - below[column])
        return np.minimum(slope, 1).astype(np.float32)

    def _is_below(self, at: np.ndarray) -> np.ndarray:
        """Whether each row lies at or below each point in every column, as (point, row)."""
        return reduce(np.logical_and, (column <= limits[:, None] for column, limits in zip(self._ranks, at)))

    def _sums_below(self, z: np.ndarray) -> np.ndarray:
        """The sum of the multipliers of the rows below each point."""
        if self._sums_of_two_columns:
            return self._sums_of_two_columns(z)
        comparisons = self._at.shape[1] * self._n
        parts = np.array_split(self._at, 1 + comparisons // COMPARISONS_AT_ONCE, axis=1)
        return np.concatenate([self._is_below(part).astype(np.float32) @ z for part in parts])

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """n times the error, as (point, replicate), for multipliers as (row, replicate)."""
        total = self._sums_below(z)
        for order, rows_below, slope in zip(self._orders, self._rows_below_in_column, self.slopes):
            in_margin = np.cumsum(z[order], axis=0)[rows_below - 1]
            total -= np.where(rows_below > 0, slope, 0)[:, None] * in_margin
        return total
