"""The statistics of independence, exchangeability, radial symmetry and extreme-value dependence, with their resamples.

Each takes ranks from 1 to n, with one column of the data in each row, and the number of resamples.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..copulas.counting import count_dominated
from .process import Process, multipliers

GRID = 512
"""Beyond so many rows, the statistic of independence takes this many lines of its grid."""

REFLECTED_AT_ONCE = 2**16
"""Rows, over all the resamples of a block. It bounds the memory."""

STABILITY_POWERS = (3, 4, 5)
STABILITY_OFFSET = 0.75
"""The powers, and what is added to n in the empirical copula's divisor (Kojadinovic, Segers and Yan 2011)."""

Outcome = tuple[float, np.ndarray]
"""The statistic, and its values under the null hypothesis."""


def _pairs(ranks: np.ndarray) -> list[np.ndarray]:
    return [ranks[list(pair)] for pair in itertools.combinations(range(len(ranks)), 2)]


def _distance_from_product(ranks: np.ndarray) -> float:
    """With ties, the product is that of the empirical margins."""
    n = ranks.shape[1]
    size = min(n, GRID)
    first, second = (ranks * size - 1) // n
    table = np.bincount(first * size + second, minlength=size**2).reshape(size, size)
    cdf = table.cumsum(0).cumsum(1) / n
    return float(n * np.mean((cdf - np.outer(cdf[:, -1], cdf[-1])) ** 2))


def independence(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    """A resample shuffles each column by itself."""

    def statistic(ranks: np.ndarray) -> float:
        return sum(map(_distance_from_product, _pairs(ranks)))

    return statistic(ranks), np.array([statistic(rng.permuted(ranks, axis=1)) for _ in range(count)])


def _asymmetry(codes: np.ndarray) -> np.ndarray:
    """The squared distance between the empirical copula and its mirror image's.

    `codes` are twice the average ranks, from 0.
    """
    n = codes.shape[2]
    highest = 2 * n - 2
    own = count_dominated(codes, highest + 1)
    with_mirror = np.concatenate([codes, highest - codes], axis=2)
    mirrored = count_dominated(with_mirror, highest + 1)[:, :n] - own
    return (((own - mirrored) / n) ** 2).sum(1)


def radial_symmetry(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    """A resample reflects each row through the centre with a chance of 1/2, and is ranked again."""
    from scipy.stats import rankdata

    n = ranks.shape[1]
    size = max(1, REFLECTED_AT_ONCE // n)
    null = []
    for first in range(0, count, size):
        is_reflected = rng.random((min(size, count - first), n)) < 0.5
        resamples = np.where(is_reflected, n + 1 - ranks[:, None], ranks[:, None])
        null.append(_asymmetry((2 * rankdata(resamples, axis=2) - 2).astype(ranks.dtype)))
    return float(_asymmetry(2 * ranks[:, None] - 2)[0]), np.concatenate(null)


class Term(NamedTuple):
    """A difference of empirical copulas at the observations, and n times its error for given multipliers."""

    gap: np.ndarray
    error: Callable[[np.ndarray], np.ndarray]


def _by_multipliers(terms: Sequence[Term], n: int, count: int, rng: np.random.Generator) -> Outcome:
    """The statistic is the sum of the squares of all the terms."""
    null = []
    for weights in multipliers(rng, n, count):
        null.append(sum((term.error(weights) ** 2).sum(0, dtype=float) for term in terms))
    return float(sum((term.gap**2).sum() for term in terms)), np.concatenate(null) / n**2


def _exchange_term(pair: np.ndarray) -> Term:
    own = Process(pair, at=pair)
    swapped = Process(pair, at=pair[::-1])
    gap = (own.counts(pair) - own.counts(pair[::-1])) / pair.shape[1]
    return Term(gap, lambda weights: own(weights) - swapped(weights))


def exchangeability(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    """Every pair has C(u, v) = C(v, u)."""
    return _by_multipliers([_exchange_term(pair) for pair in _pairs(ranks)], ranks.shape[1], count, rng)


def _stability_term(ranks: np.ndarray, own: Process, power: int) -> Term:
    n = ranks.shape[1]
    divisor = n + STABILITY_OFFSET
    roots = np.floor((ranks / (n + 1)) ** (1 / power) * (n + 1)).astype(ranks.dtype)
    cdf_at_roots = own.counts(roots) / divisor
    at_roots = Process(ranks, at=roots)
    slope = (power * cdf_at_roots ** (power - 1)).astype(np.float32)[:, None]
    gap = cdf_at_roots**power - own.counts(ranks) / divisor
    return Term(gap, lambda weights: slope * at_roots(weights) - own(weights))


def extreme_value(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    """An extreme-value copula has C(u^(1/r))^r = C(u) for every power r."""
    own = Process(ranks, at=ranks)
    terms = [_stability_term(ranks, own, power) for power in STABILITY_POWERS]
    return _by_multipliers(terms, ranks.shape[1], count, rng)
