"""Whether the copula changed at some row (Bücher, Kojadinovic, Rohmer and Segers 2014).

The rows before and after each split are ranked apart, and their empirical copulas are compared at the
pseudo-observations of the whole. The statistic is the greatest weighted mean square of their difference. Dependent
multipliers give its null distribution. Ranks are laid out as (column, row).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..copulas.counting import count_below
from .process import CopulaProcess, replicates_at_once
from .resamples import Resamples
from .serial import dependent_multipliers, multiplier_length

MOST_POINTS = 1500
"""In a longer series the copulas are compared at so many of the rows, which changes a mean square by about 2%."""
MOST_SPLITS = 1500
"""In a longer series so many splits are tried, and then each one near the best."""
STRETCH = 256
"""The rows are taken in stretches of so many, which bounds the memory that their terms take."""


class Change(NamedTuple):
    statistic: float
    resamples: Resamples
    row: int
    """The number of rows before the likeliest change."""
    length: int
    """The length of the multipliers, in rows."""


class _Split(NamedTuple):
    distance: float
    row: int


def _doubled_ranks(ranks: np.ndarray) -> np.ndarray:
    """Twice the average rank of each value among those of its column, which is a whole number."""
    doubled = np.empty_like(ranks)
    for column, own_ranks in enumerate(ranks):
        counts = np.bincount(own_ranks)
        by_value = 2 * counts.cumsum() - counts + 1
        doubled[column] = by_value[own_ranks]
    return doubled


def _copula_of_part(part: np.ndarray, points: np.ndarray, n: int) -> np.ndarray:
    """The empirical copula of some rows, ranked by themselves. The points are doubled ranks among all `n` rows."""
    size = part.shape[1]
    limits = points * (size + 1) // (n + 1)  # the same points, as doubled ranks within the part
    counts = count_below(_doubled_ranks(part)[:, None], limits[:, None], 2 * size + 2)
    return counts[0] / size


def _distance(ranks: np.ndarray, points: np.ndarray, row: int) -> float:
    n = ranks.shape[1]
    before = _copula_of_part(ranks[:, :row], points, n)
    after = _copula_of_part(ranks[:, row:], points, n)
    share = row / n
    weight = n * (share * (1 - share)) ** 2
    return float(weight * np.mean((before - after) ** 2))


def _best_split(ranks: np.ndarray, points: np.ndarray) -> _Split:
    def best_among(rows: Iterable[int]) -> _Split:
        return max(_Split(_distance(ranks, points, row), row) for row in rows)

    n = ranks.shape[1]
    step = math.ceil(n / MOST_SPLITS)
    rough = best_among(range(step, n, step)).row
    return best_among(range(max(rough - step + 1, 1), min(rough + step, n)))


class _Terms:
    """Each row's effect on the empirical copula at each point, by itself and through the ranks, less the mean."""

    def __init__(self, ranks: np.ndarray, points: np.ndarray):
        self._ranks = ranks
        self._points = points
        self._slopes = CopulaProcess(ranks, at=points).slopes
        n = ranks.shape[1]
        self.stretches = [slice(first, min(first + STRETCH, n)) for first in range(0, n, STRETCH)]
        self._mean = sum(self._uncentred(rows).sum(0) for rows in self.stretches) / np.float32(n)

    def _uncentred(self, rows: slice) -> np.ndarray:
        is_below = self._ranks[:, rows, None] <= self._points[:, None]
        through_ranks = sum(slope * in_column for slope, in_column in zip(self._slopes, is_below))
        return np.subtract(is_below.all(0), through_ranks)

    def __call__(self, rows: slice) -> np.ndarray:
        """The terms of these rows, as (row, point)."""
        return self._uncentred(rows) - self._mean


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum over the points of the product of two arrays that are laid out as (point, replicate)."""
    return np.einsum("pb,pb->b", first, second)


def _null_values(terms: _Terms, z: np.ndarray) -> np.ndarray:
    """For each replicate, the greatest mean square over k of S(k) - S(n) k / n, divided by n.

    S(k) is the sum of the first k terms times their multipliers `z`. Both |S(k)|^2 and S(k) . S(n) are running sums of
    products of terms, so S(k) itself is formed only at the end of each stretch.
    """
    n = len(z)
    whole = np.sum([terms(rows).T @ z[rows] for rows in terms.stretches], axis=0)  # S(n)
    whole_square = _dot(whole, whole)
    before = np.zeros_like(whole)  # S(k) at the start of a stretch
    greatest = np.zeros(z.shape[1])
    for rows in terms.stretches:
        own = terms(rows)
        weights = z[rows]
        products = own @ own.T
        # A row adds its product with itself once to the square, and with each earlier row twice.
        within = (np.tril(products) + np.tril(products, -1)) @ weights
        squares = _dot(before, before) + np.cumsum(weights * (2 * own @ before + within), axis=0)
        with_whole = _dot(before, whole) + np.cumsum(weights * (own @ whole), axis=0)
        shares = np.arange(rows.start + 1, rows.stop + 1)[:, None] / n
        squared_gaps = squares - 2 * shares * with_whole + shares**2 * whole_square
        greatest = np.maximum(greatest, squared_gaps.max(0))
        before += own.T @ weights
    return greatest / (n * len(whole))


def find_change(ranks: np.ndarray) -> Change:
    """`ranks` run from 1, with any ties at their highest, and their rows are in time order."""
    n = ranks.shape[1]
    compared = np.linspace(0, n - 1, min(n, MOST_POINTS)).round().astype(int)
    split = _best_split(ranks, _doubled_ranks(ranks)[:, compared])
    length = multiplier_length(ranks.T / (n + 1))
    resamples = Resamples(
        draw=partial(dependent_multipliers, n, length),
        statistics=partial(_null_values, _Terms(ranks, ranks[:, compared])),
        at_once=replicates_at_once(n),
    )
    return Change(statistic=split.distance, resamples=resamples, row=split.row, length=length)
