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
TURN_TOLERANCE = 1e-2
"""Of the correlations while df still moves."""


def _pairs_as_replicates(batch: Batch, intervals: Intervals) -> Batch:
    def stacked(x: np.ndarray) -> np.ndarray:
        return x[np.array(intervals.pairs).T].swapaxes(1, 2).reshape(2, -1, batch.n)

    ends = Intervals(stacked(intervals.low), stacked(intervals.high))
    return Batch(Points(stacked(batch.points.u)), intervals=ends, weights=batch.weights)


def pairwise_matrix(family: Family, batch: Batch, tolerance: float) -> tuple[np.ndarray, ...]:
    """Parameter vectors, whether they converged, whether df is on a bound, and whether the matrix was repaired."""
    assert batch.intervals is not None
    search = likelihood(family, _pairs_as_replicates(batch, batch.intervals.for_likelihood))
    count = len(batch.intervals.pairs)
    theta = np.tile(np.nan_to_num(family.held_vector(2), nan=FIRST_DF), (batch.replicates * count, 1))
    theta[:, 0] = np.clip(pair_entries(spearman_rhos(batch)).ravel(), -0.95, 0.95)
    z, lower, upper = search.to_z(theta), search.lower, search.upper

    def by_correlation(trial: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, gradient, hessian = search.quadratic(np.hstack([trial, z[rows, 1:]]), rows)
        return value, gradient[:, :1], hessian[:, :1, :1]

    def by_df(trial: np.ndarray, replicates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each df the correlations take one Newton step, whose gain and effect on the derivatives are known."""
        rows = (replicates[:, None] * count + np.arange(count)).ravel()
        z[rows, 1] = trial.repeat(count)
        value, gradient, hessian = search.quadratic(z[rows], rows)
        curvature = np.maximum(np.abs(hessian[:, 0, 0]), np.abs(gradient[:, 0]))
        step = np.nan_to_num(gradient[:, 0] / curvature)
        z[rows, 0] = np.clip(z[rows, 0] + step, lower[0], upper[0])
        profile = [
            value + gradient[:, 0] * step / 2,
            gradient[:, 1] + hessian[:, 0, 1] * step,
            hessian[:, 1, 1] + hessian[:, 0, 1] ** 2 / curvature,
        ]
        value, slope, bend = np.reshape(profile, (3, -1, count)).sum(2)
        return value, slope[:, None], bend[:, None, None]

    if z.shape[1] > 1:
        z[:, :1] = maximise(by_correlation, z[:, :1], lower[:1], upper[:1], TURN_TOLERANCE, MOST_STEPS).z
        z[:, 1:] = maximise(by_df, z[::count, 1:], lower[1:], upper[1:], tolerance, MOST_STEPS).z.repeat(count, axis=0)
    found = maximise(by_correlation, z[:, :1], lower[:1], upper[:1], tolerance, MOST_STEPS)
    z[:, :1] = found.z
    theta = search.to_theta(z)[0]
    corr, repaired = nearest_correlation(correlation_matrices(theta[:, 0].reshape(-1, count), batch.dim))
    at_bound = np.any((z <= lower) | (z >= upper), axis=1).reshape(-1, count).any(1)
    converged = np.asarray(found.converged.reshape(-1, count).all(1))
    return np.hstack([pair_entries(corr), theta[::count, 1:]]), converged, at_bound, repaired
