"""A correlation matrix from intervals: each entry by the likelihood of its own pair, and df by their sum."""

from __future__ import annotations

import numpy as np

from ..copulas.family import Family
from ..data.concordance import pair_entries, spearman_rhos
from ..data.intervals import Intervals
from ..data.ranks import Batch
from ..families.elliptical.laws import correlation_matrices
from ..runtime.points import Points
from .correlation import nearest_correlation
from .newton import maximise
from .search import MOST_STEPS
from .traced import likelihood

FIRST_DF = 8.0
FIRST_CORRELATION = 0.95
"""A start goes no further, since a cell far from the diagonal could then have no probability."""
TURN_TOLERANCE = 1e-2
"""Of the correlations while df still moves."""


def _pairs_as_replicates(batch: Batch, intervals: Intervals) -> Batch:
    def stacked(x: np.ndarray) -> np.ndarray:
        return x[np.array(intervals.pairs).T].swapaxes(1, 2).reshape(2, -1, batch.n)

    ends = Intervals(stacked(intervals.low), stacked(intervals.high))
    return Batch(Points(stacked(batch.points.u)), intervals=ends, weights=batch.weights)


class _Pairs:
    """Each pair of each replicate is a problem of its own. Its point z is the correlation, and then any free df."""

    def __init__(self, family: Family, batch: Batch):
        assert batch.intervals is not None
        self.search = likelihood(family, _pairs_as_replicates(batch, batch.intervals.for_likelihood))
        self.count = len(batch.intervals.pairs)
        theta = np.tile(np.nan_to_num(family.held_vector(2), nan=FIRST_DF), (batch.replicates * self.count, 1))
        theta[:, 0] = np.clip(pair_entries(spearman_rhos(batch)).ravel(), -FIRST_CORRELATION, FIRST_CORRELATION)
        self.z = self.search.to_z(theta)

    def _by_correlation(self, trial: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, gradient, hessian = self.search.quadratic(np.hstack([trial, self.z[rows, 1:]]), rows)
        return value, gradient[:, :1], hessian[:, :1, :1]

    def _by_df(self, trial: np.ndarray, replicates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each df the correlations take one Newton step, whose gain and effect on the derivatives are known."""
        rows = (replicates[:, None] * self.count + np.arange(self.count)).ravel()
        self.z[rows, 1] = trial.repeat(self.count)
        value, gradient, hessian = self.search.quadratic(self.z[rows], rows)
        curvature = np.maximum(np.abs(hessian[:, 0, 0]), np.abs(gradient[:, 0]))
        step = np.nan_to_num(gradient[:, 0] / curvature)
        self.z[rows, 0] = np.clip(self.z[rows, 0] + step, self.search.lower[0], self.search.upper[0])
        profile = [
            value + gradient[:, 0] * step / 2,
            gradient[:, 1] + hessian[:, 0, 1] * step,
            hessian[:, 1, 1] + hessian[:, 0, 1] ** 2 / curvature,
        ]
        value, slope, bend = np.reshape(profile, (3, -1, self.count)).sum(2)
        return value, slope[:, None], bend[:, None, None]

    def climb_correlations(self, tolerance: float) -> np.ndarray:
        """Returns which pairs converged."""
        lower, upper = self.search.lower[:1], self.search.upper[:1]
        found = maximise(self._by_correlation, self.z[:, :1], lower, upper, tolerance, MOST_STEPS)
        self.z[:, :1] = found.z
        return found.converged

    def climb_df(self, tolerance: float) -> None:
        lower, upper = self.search.lower[1:], self.search.upper[1:]
        found = maximise(self._by_df, self.z[:: self.count, 1:], lower, upper, tolerance, MOST_STEPS)
        self.z[:, 1:] = found.z.repeat(self.count, axis=0)


def pairwise_matrix(family: Family, batch: Batch, tolerance: float) -> tuple[np.ndarray, ...]:
    """Parameter vectors, whether they converged, whether df is on a bound, and whether the matrix was repaired."""
    pairs = _Pairs(family, batch)
    if pairs.z.shape[1] > 1:
        pairs.climb_correlations(TURN_TOLERANCE)
        pairs.climb_df(tolerance)
    by_replicate = (-1, pairs.count)
    converged = np.asarray(pairs.climb_correlations(tolerance).reshape(by_replicate).all(1))
    at_bound = np.asarray(pairs.search.on_bound(pairs.z).reshape(by_replicate).any(1))
    theta = pairs.search.to_theta(pairs.z)[0]
    corr, repaired = nearest_correlation(correlation_matrices(theta[:, 0].reshape(by_replicate), batch.dim))
    return np.hstack([pair_entries(corr), theta[:: pairs.count, 1:]]), converged, at_bound, repaired
