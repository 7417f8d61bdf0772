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
from .searches import Likelihood


def _pairs_as_replicates(batch: Batch, intervals: Intervals) -> Batch:
    def stacked(x: np.ndarray) -> np.ndarray:
        return x[np.array(intervals.pairs).T].swapaxes(1, 2).reshape(2, -1, batch.n)

    ends = Intervals(stacked(intervals.low), stacked(intervals.high))
    return Batch(Points(stacked(batch.points.u)), intervals=ends, weights=batch.weights)


def pairwise_matrix(family: Family, batch: Batch, tolerance: float) -> tuple[np.ndarray, ...]:
    """Parameter vectors, whether they converged, whether df is on a bound, and whether the matrix was repaired."""
    assert batch.intervals is not None
    search, count = Likelihood(family, _pairs_as_replicates(batch, batch.intervals)), len(batch.intervals.pairs)
    theta = np.tile(np.nan_to_num(family.held_vector(2), nan=8.0), (batch.replicates * count, 1))
    theta[:, 0] = np.clip(pair_entries(spearman_rhos(batch)).ravel(), -0.95, 0.95)
    z, lower, upper = search.to_z(theta), search.lower, search.upper

    def by_correlation(trial: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return search(np.hstack([trial, z[rows, 1:]]), rows)

    def by_df(trial: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        rows = (replicates[:, None] * count + np.arange(count)).ravel()
        return search(np.hstack([z[rows, :1], trial.repeat(count, axis=0)]), rows).reshape(-1, count).sum(1)

    # The two are nearly orthogonal, so a few turns are enough.
    for _ in range(0 if z.shape[1] == 1 else 3 if tolerance < 1e-3 else 1):
        z[:, :1] = maximise(by_correlation, z[:, :1], lower[:1], upper[:1], 1e-2)[0]
        z[:, 1:] = maximise(by_df, z[::count, 1:], lower[1:], upper[1:], max(tolerance, 1e-4))[0].repeat(count, axis=0)
    z[:, :1], _, converged = maximise(by_correlation, z[:, :1], lower[:1], upper[:1], tolerance)
    theta = search.to_theta(z)[0]
    corr, repaired = nearest_correlation(correlation_matrices(theta[:, 0].reshape(-1, count), batch.dim))
    at_bound = np.any((z <= lower) | (z >= upper), axis=1).reshape(-1, count).any(1)
    return (
        np.hstack([pair_entries(corr), theta[::count, 1:]]),
        np.asarray(converged.reshape(-1, count).all(1)),
        at_bound,
        repaired,
    )
