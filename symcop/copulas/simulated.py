"""Quantities of a copula that have no formula, from a large *reference sample* of it."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..runtime.points import Points
from ..support.seeds import Seed, generator
from .counting import count_below, count_dominated, drawn_positions
from .local_gaussian import checked_bandwidth, fit_local_gaussians, weighted_moments
from .model import Model
from .parametrisation import Parametrisation

LEAST_REFERENCE = 2**11
MOST_REFERENCE = 2**15
"""The sizes of a sample that stands in for the copula. Every bootstrap replicate draws one, hence the upper limit."""

LEVELS_PER_ROOT_N = 16
MOST_LEVELS = 4096
"""Coordinates are rounded to so many levels, which adds under 1% to the variance of the empirical copula."""

DIAGONAL_WIDTH = 1e-12
"""Relative. Two coordinates that differ by rounding alone are on the diagonal."""

LOCAL_CORRELATION_DRAWS = 400_000
"""Only the draws within a bandwidth or so of a point count there, so the sample must be large."""

FARTHEST_SCORE = 40
"""No double lies further out as a normal score, so this moves only the infinite ones."""


def reference_size(n: int) -> int:
    """A power of two: at least four times the size of the data, within the limits."""
    power_of_two = 1 << (4 * n - 1).bit_length()
    return min(max(LEAST_REFERENCE, power_of_two), MOST_REFERENCE)


def counted_cdf(model: Model, points: Points, rng: np.random.Generator) -> np.ndarray:
    """C at the points, as the share of a reference sample that lies below each.

    The sample is ranked, which makes its margins exact, and both it and the points are rounded to a grid of levels.
    """
    _, replicates, n = points.shape
    size = reference_size(2 * n)
    levels = min(n + 1, int(LEVELS_PER_ROOT_N * n**0.5), MOST_LEVELS)
    drawn = model.reference_sample(rng, (replicates, size))
    queries = np.clip(np.rint(points.u * levels).astype(np.intp) - 1, 0, levels - 1)
    level_of_rank = np.arange(size) * levels // size
    counts = []
    for replicate in range(replicates):
        own = slice(replicate, replicate + 1)
        codes = drawn_positions(drawn[:, own], level_of_rank)
        counts.append(count_below(codes, queries[:, own], levels))
    return np.concatenate(counts) / size


def search_rows(rows: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """How many entries of each sorted row, all in [0, 1], are <= each of that row's queries."""
    index = np.arange(len(rows))[:, None]
    offsets = 2 * index  # they put the rows one after another on the line, so that one search serves them all
    places = np.searchsorted((rows + offsets).ravel(), queries + offsets, side="right")
    return places - index * rows.shape[1]


class SimulatedKendall:
    """The whole distribution of C(U), for a `shape` of (replicates, draws). Its far tail needs level_regions.py.

    C at each draw of a reference sample is estimated by the share of the sample that lies below that draw.
    """

    def __init__(self, model: Model, rng: np.random.Generator, shape: tuple[int, int]):
        _, size = shape
        counts = count_dominated(drawn_positions(model.reference_sample(rng, shape)), size)
        self.levels = np.sort(counts - 0.5, axis=1) / size  # a draw counts as half below itself

    def kendall_cdf(self, points: Points) -> np.ndarray:
        return search_rows(self.levels, points.u[0]) / self.levels.shape[1]

    def kendall_ppf(self, points: Points) -> np.ndarray:
        return np.quantile(self.levels[0], points.u[0], method="inverted_cdf")

    def mass_at_zero(self) -> float:
        return 0.0


def formula_holds(family: Parametrisation, u: np.ndarray) -> np.ndarray:
    """At which points the formula for the local correlation is right, so that nothing need be simulated."""
    first, second = u[..., 0], u[..., 1]
    on_diagonal = np.abs(first - second) <= DIAGONAL_WIDTH * np.minimum(first, 1 - first)
    return (on_diagonal & family.is_exchangeable) | family.is_locally_constant


def simulated_local_correlation(model: Model, u: np.ndarray, bandwidth: object, rng: Seed) -> np.ndarray:
    """The local correlation at the rows of `u`, estimated from the normal scores of a sample as it is from data."""
    widths = checked_bandwidth(bandwidth)
    scores = ndtri(model.sample(generator(rng), (1, LOCAL_CORRELATION_DRAWS)))
    grid = np.clip(ndtri(u), -FARTHEST_SCORE, FARTHEST_SCORE)
    return fit_local_gaussians(weighted_moments(scores, grid, widths), LOCAL_CORRELATION_DRAWS).rho[0]
