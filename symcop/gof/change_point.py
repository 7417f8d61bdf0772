"""Whether the copula changed at some row (Bücher, Kojadinovic, Rohmer and Segers 2014).

The rows before and after each split are ranked apart, and their empirical copulas are compared at the
pseudo-observations of the whole. The statistic is the greatest weighted mean square of their difference. Dependent
multipliers calibrate it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..copulas.counting import count_below
from .process import Process
from .serial import dependent_multipliers, multiplier_length

MOST_POINTS = 1500
"""In a longer series the copulas are compared at so many of the rows, which changes a mean square by about 2%."""
MOST_SPLITS = 1500
"""In a longer series so many splits are tried, and then each one near the best."""
STRETCH = 256
"""Rows whose terms are held at once."""


class Change(NamedTuple):
    """`row` is the number of rows before the likeliest change."""

    statistic: float
    null_distribution: np.ndarray
    row: int
    length: int


def _doubled_ranks(ranks: np.ndarray) -> np.ndarray:
    """Twice the average rank of each value among those of its column, which is a whole number."""
    doubled = np.empty_like(ranks)
    for column, found in zip(ranks, doubled):
        counts = np.bincount(column)
        found[:] = (2 * counts.cumsum() - counts + 1)[column]
    return doubled


def _copula_of_part(part: np.ndarray, points: np.ndarray, n: int) -> np.ndarray:
    """At points that are doubled ranks in the whole. A row of the part is below one if its own rank / (size + 1) is."""
    size = part.shape[1]
    limits = points * (size + 1) // (n + 1)
    return count_below(_doubled_ranks(part)[:, None], limits[:, None], 2 * size + 2)[0] / size


def _distance(ranks: np.ndarray, points: np.ndarray, split: int) -> float:
    n = ranks.shape[1]
    gaps = _copula_of_part(ranks[:, :split], points, n) - _copula_of_part(ranks[:, split:], points, n)
    return float(n * (split / n * (1 - split / n)) ** 2 * np.mean(gaps**2))


def _best_split(ranks: np.ndarray, points: np.ndarray) -> tuple[float, int]:
    n = ranks.shape[1]
    step = -(-n // MOST_SPLITS)
    best = max((_distance(ranks, points, split), split) for split in range(step, n, step))
    near = range(max(best[1] - step + 1, 1), min(best[1] + step, n))
    return max((_distance(ranks, points, split), split) for split in near)


class _Terms:
    """Each row's effect on the empirical copula at each point, through itself and the ranks, less their mean."""

    def __init__(self, ranks: np.ndarray, points: np.ndarray):
        self._ranks = ranks
        self._points = points
        self._slopes = Process(ranks, points).slopes
        n = ranks.shape[1]
        self.stretches = [slice(first, min(first + STRETCH, n)) for first in range(0, n, STRETCH)]
        self._mean = sum(self._uncentred(rows).sum(0) for rows in self.stretches) / np.float32(n)

    def _uncentred(self, rows: slice) -> np.ndarray:
        is_below = self._ranks[:, rows, None] <= self._points[:, None]
        return np.subtract(is_below.all(0), sum(slope * own for slope, own in zip(self._slopes, is_below)))

    def __call__(self, rows: slice) -> np.ndarray:
        """As (row, point)."""
        return self._uncentred(rows) - self._mean


def _null_values(terms: _Terms, z: np.ndarray) -> np.ndarray:
    """With S(k) the sum of the first k terms times their multipliers: the greatest mean square of S(k) - S(n) k / n.

    Both |S(k)|^2 and S(k) S(n) are running sums of products of terms, so no S(k) is formed but at a stretch's end.
    """
    n = len(z)
    whole = np.sum([terms(rows).T @ z[rows] for rows in terms.stretches], axis=0)
    whole_square = np.einsum("pb,pb->b", whole, whole)
    before = np.zeros_like(whole)
    greatest = np.zeros(z.shape[1])
    for rows in terms.stretches:
        own, weights = terms(rows), z[rows]
        products = own @ own.T
        within = (np.tril(products) + np.tril(products, -1)) @ weights
        squares = np.einsum("pb,pb->b", before, before) + np.cumsum(weights * (2 * own @ before + within), axis=0)
        crossed = np.einsum("pb,pb->b", before, whole) + np.cumsum(weights * (own @ whole), axis=0)
        shares = np.arange(rows.start + 1, rows.stop + 1)[:, None] / n
        greatest = np.maximum(greatest, (squares - 2 * shares * crossed + shares**2 * whole_square).max(0))
        before += own.T @ weights
    return greatest / (n * len(whole))


def find_change(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Change:
    """`ranks` are by column, from 1, with any ties at their highest; and their rows are in time order."""
    n = ranks.shape[1]
    compared = np.linspace(0, n - 1, min(n, MOST_POINTS)).round().astype(int)
    statistic, row = _best_split(ranks, _doubled_ranks(ranks)[:, compared])
    length = multiplier_length(ranks.T / (n + 1))
    terms = _Terms(ranks, ranks[:, compared])
    null = [_null_values(terms, z) for z in dependent_multipliers(rng, n, count, length)]
    return Change(statistic, np.concatenate(null), row, length)
