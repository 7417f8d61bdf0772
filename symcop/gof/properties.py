"""The tests of independence, exchangeability, radial symmetry and extreme-value dependence.

Each takes ranks from 1 to n, laid out as (column, row). It returns its statistic, and the way to resample that.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..copulas.counting import count_dominated
from .process import CopulaProcess, centred_multipliers, replicates_at_once
from .resamples import Resamples

GRID = 512
"""The statistic of independence is a mean over a grid with a line for each rank, but with no more lines than this."""

REFLECTED_AT_ONCE = 2**16
"""A block of resamples for radial symmetry has about so many rows in all, which bounds the memory."""

STABILITY_POWERS = (3, 4, 5)
STABILITY_OFFSET = 0.75
"""The powers, and what is added to n in the empirical copula's divisor (Kojadinovic, Segers and Yan 2011)."""


class Observed(NamedTuple):
    statistic: float
    resamples: Resamples


def _pairs(ranks: np.ndarray) -> list[np.ndarray]:
    return [ranks[list(pair)] for pair in itertools.combinations(range(len(ranks)), 2)]


def _distance_from_product(pair: np.ndarray) -> float:
    """n times the mean square of the empirical copula less the product of its own margins."""
    n = pair.shape[1]
    size = min(n, GRID)
    first, second = (pair * size - 1) // n
    table = np.bincount(first * size + second, minlength=size**2).reshape(size, size)
    cdf = table.cumsum(0).cumsum(1) / n
    first_margin, second_margin = cdf[:, -1], cdf[-1]
    return float(n * np.mean((cdf - np.outer(first_margin, second_margin)) ** 2))


def _dependence(ranks: np.ndarray) -> float:
    return sum(map(_distance_from_product, _pairs(ranks)))


def independence(ranks: np.ndarray) -> Observed:
    """A resample shuffles each column by itself. They are made one at a time."""

    def shuffled(rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.permuted(ranks, axis=1)

    def statistics(resample: np.ndarray) -> np.ndarray:
        return np.array([_dependence(resample)])

    return Observed(_dependence(ranks), Resamples(draw=shuffled, statistics=statistics, at_once=1))


def _asymmetry(codes: np.ndarray) -> np.ndarray:
    """For each replicate, the squared distance between the empirical copula and that of its mirror image.

    `codes` are twice the average ranks, counted from 0.
    """
    n = codes.shape[2]
    highest = 2 * n - 2
    own = count_dominated(codes, highest + 1)
    with_mirror = np.concatenate([codes, highest - codes], axis=2)
    mirrored = count_dominated(with_mirror, highest + 1)[:, :n] - own
    return (((own - mirrored) / n) ** 2).sum(1)


def radial_symmetry(ranks: np.ndarray) -> Observed:
    """A resample reflects each row through the centre with a chance of 1/2, and is ranked again."""
    n = ranks.shape[1]

    def coin_tosses(rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.random((count, n)) < 0.5

    def statistics(is_reflected: np.ndarray) -> np.ndarray:
        from scipy.stats import rankdata

        resamples = np.where(is_reflected, n + 1 - ranks[:, None], ranks[:, None])
        codes = 2 * rankdata(resamples, axis=2) - 2
        return _asymmetry(codes.astype(ranks.dtype))

    statistic = float(_asymmetry(2 * ranks[:, None] - 2)[0])
    at_once = max(1, REFLECTED_AT_ONCE // n)
    return Observed(statistic, Resamples(draw=coin_tosses, statistics=statistics, at_once=at_once))


class _Gap(NamedTuple):
    """A difference of empirical copulas that the property would make 0."""

    observed: np.ndarray
    """Its value at each observation."""
    error: Callable[[np.ndarray], np.ndarray]
    """From multipliers, n times its sampling error, as (observation, replicate)."""


def _sum_of_squares(gaps: Sequence[_Gap], n: int) -> Observed:
    """The statistic is the sum of the squares of all the gaps, and multipliers resample it."""

    def statistics(z: np.ndarray) -> np.ndarray:
        total = np.zeros(z.shape[1])
        for gap in gaps:
            total += (gap.error(z) ** 2).sum(0, dtype=float)
        return total / n**2

    statistic = float(sum((gap.observed**2).sum() for gap in gaps))
    resamples = Resamples(draw=partial(centred_multipliers, n), statistics=statistics, at_once=replicates_at_once(n))
    return Observed(statistic, resamples)


def _exchange_gap(pair: np.ndarray) -> _Gap:
    own = CopulaProcess(pair, at=pair)
    swapped = CopulaProcess(pair, at=pair[::-1])
    observed = (own.counts(pair) - own.counts(pair[::-1])) / pair.shape[1]
    return _Gap(observed, lambda z: own(z) - swapped(z))


def exchangeability(ranks: np.ndarray) -> Observed:
    """Every pair has C(u, v) = C(v, u)."""
    return _sum_of_squares([_exchange_gap(pair) for pair in _pairs(ranks)], ranks.shape[1])


def _stability_gap(ranks: np.ndarray, own: CopulaProcess, power: int) -> _Gap:
    n = ranks.shape[1]
    divisor = n + STABILITY_OFFSET
    u = ranks / (n + 1)
    roots = np.floor(u ** (1 / power) * (n + 1)).astype(ranks.dtype)
    cdf_at_roots = own.counts(roots) / divisor
    at_roots = CopulaProcess(ranks, at=roots)
    slope = (power * cdf_at_roots ** (power - 1)).astype(np.float32)[:, None]
    observed = cdf_at_roots**power - own.counts(ranks) / divisor
    return _Gap(observed, lambda z: slope * at_roots(z) - own(z))


def extreme_value(ranks: np.ndarray) -> Observed:
    """An extreme-value copula has C(u^(1/r))^r = C(u) for every power r."""
    own = CopulaProcess(ranks, at=ranks)
    return _sum_of_squares([_stability_gap(ranks, own, power) for power in STABILITY_POWERS], ranks.shape[1])
