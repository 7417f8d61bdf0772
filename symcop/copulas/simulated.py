"""Quantities of a copula that have no formula, from a large sample of it."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..runtime.points import Points
from ..support.seeds import Seed, generator
from .counting import count_below, count_dominated, drawn_positions
from .local_gaussian import checked_bandwidth, fit_local_gaussians, weighted_moments
from .model import Model
from .parametrisation import Parametrisation


def reference_size(n: int, least: int) -> int:
    """A power of two, at least four times the size of the data."""
    return max(least, 1 << (4 * n - 1).bit_length())


def counted_cdf(model: Model, points: Points, rng: np.random.Generator) -> np.ndarray:
    """C at the points, as the share of a reference sample (with exact margins) that lies below each."""
    _, replicates, n = points.shape
    size, levels = min(reference_size(2 * n, 2048), 2**15), min(n + 1, int(16 * n**0.5), 4096)
    # Rounding to these levels adds under 1% to the variance of the empirical copula.
    drawn = model.reference_sample(rng, (replicates, size))
    queries = np.clip(np.rint(points.u * levels).astype(np.intp) - 1, 0, levels - 1)
    level_of = np.arange(size) * levels // size
    counts = [
        count_below(drawn_positions(drawn[:, b : b + 1], level_of), queries[:, b : b + 1], levels)
        for b in range(replicates)
    ]
    return np.concatenate(counts) / size


def search_rows(rows: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """How many entries of each sorted row, all in [0, 1], are <= each of that row's queries."""
    index = np.arange(len(rows))[:, None]
    return np.searchsorted((rows + 2 * index).ravel(), queries + 2 * index, side="right") - index * rows.shape[1]


class SimulatedKendall:
    """The distribution of C(U), from the dominance counts within a reference sample."""

    def __init__(self, model: Model, rng: np.random.Generator, shape: tuple[int, int]):
        counts = count_dominated(drawn_positions(model.reference_sample(rng, shape)), shape[1])
        self.levels = np.sort(counts - 0.5, axis=1) / shape[1]

    def kendall_cdf(self, points: Points) -> np.ndarray:
        return search_rows(self.levels, points.u[0]) / self.levels.shape[1]

    def kendall_ppf(self, points: Points) -> np.ndarray:
        return np.quantile(self.levels[0], points.u[0], method="inverted_cdf")

    def mass_at_zero(self) -> float:
        return 0.0


def formula_holds(family: Parametrisation, u: np.ndarray) -> np.ndarray:
    on_diagonal = np.abs(u[..., 0] - u[..., 1]) <= 1e-12 * np.minimum(u[..., 0], 1 - u[..., 0])
    return (on_diagonal & family.is_exchangeable) | family.is_locally_constant


def simulated_local_correlation(model: Model, u: np.ndarray, bandwidth: object, rng: Seed) -> np.ndarray:
    widths = checked_bandwidth(bandwidth)
    scores = ndtri(model.sample(generator(rng), (1, 400_000)))
    estimate = fit_local_gaussians(weighted_moments(scores, np.clip(ndtri(u), -40, 40), widths), scores.shape[-1])
    return estimate.rho[0]
