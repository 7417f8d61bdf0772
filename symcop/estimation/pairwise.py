"""A Gaussian or t copula's matrix from tied or censored data: each entry by its own pair, and df by all pairs.

Both climbs are those of `newton.maximise`, on derivatives that are put together here.
"""

from __future__ import annotations

import numpy as np

from ..copulas.family import Family
from ..data.concordance import pair_entries, spearman_rhos
from ..data.intervals import Intervals
from ..data.ranks import Batch
from ..families.elliptical.laws import correlation_matrices
from ..runtime.points import Points
from .correlation import nearest_correlation
from .estimates import Estimates
from .fast_likelihood import fastest_likelihood
from .newton import Climb, Expansion, Quadratic, maximise
from .objective import MOST_STEPS
from .starts import FIRST_DF

LARGEST_START = 0.95
"""No correlation starts further from 0, since a cell far from the diagonal could then have no probability."""
TOLERANCE_BEFORE_DF = 1e-2
"""The correlations are first found only to this gain, since they move again with df."""

CORRELATION, DF = 0, 1
"""The coordinates of a pair's point z. It has the second only if df is free."""


def _pairs_as_replicates(batch: Batch, intervals: Intervals) -> Batch:
    """A batch of two columns, with one replicate for each pair of columns of each replicate."""

    def stacked(columns: np.ndarray) -> np.ndarray:
        by_pair = columns[np.array(intervals.pairs).T]
        return by_pair.swapaxes(1, 2).reshape(2, -1, batch.n)

    ends = Intervals(stacked(intervals.low), stacked(intervals.high))
    return Batch(Points(stacked(batch.points.u)), intervals=ends, weights=batch.weights)


class _Pairs:
    """Each pair of each replicate is a problem with its own row of `z`. A replicate has `count` rows in succession."""

    def __init__(self, family: Family, batch: Batch):
        assert batch.intervals is not None
        self.likelihood = fastest_likelihood(family, _pairs_as_replicates(batch, batch.intervals.for_likelihood))
        self.count = len(batch.intervals.pairs)
        start = np.nan_to_num(family.held_vector(2), nan=FIRST_DF)
        theta = np.tile(start, (batch.replicates * self.count, 1))
        theta[:, 0] = np.clip(pair_entries(spearman_rhos(batch)).ravel(), -LARGEST_START, LARGEST_START)
        self.z = self.likelihood.to_z(theta)

    def _in_correlation(self, trial: np.ndarray, problems: np.ndarray) -> Expansion:
        """Each pair's likelihood as a function of its correlation, at the present df."""
        z = np.hstack([trial, self.z[problems, DF:]])
        value, gradient, hessian = self.likelihood.quadratic(z, problems)
        return value, gradient[:, :DF], hessian[:, :DF, :DF]

    def _in_df(self, trial: np.ndarray, replicates: np.ndarray) -> Expansion:
        """Each replicate's sum over its pairs as a function of df, with the correlations at their best.

        At each df the correlations take one Newton step. Its gain, and its effect on the derivatives, are added.
        """
        problems = (replicates[:, None] * self.count + np.arange(self.count)).ravel()
        self.z[problems, DF] = trial.repeat(self.count)
        value, gradient, hessian = self.likelihood.quadratic(self.z[problems], problems)

        slope = gradient[:, CORRELATION]
        curvature = np.maximum(np.abs(hessian[:, CORRELATION, CORRELATION]), np.abs(slope))
        step = np.nan_to_num(slope / curvature)
        lower, upper = self.likelihood.lower[CORRELATION], self.likelihood.upper[CORRELATION]
        self.z[problems, CORRELATION] = np.clip(self.z[problems, CORRELATION] + step, lower, upper)

        coupling = hessian[:, CORRELATION, DF]
        total = self.by_replicate(value + slope * step / 2).sum(1)
        slope_in_df = self.by_replicate(gradient[:, DF] + coupling * step).sum(1)
        curvature_in_df = self.by_replicate(hessian[:, DF, DF] + coupling**2 / curvature).sum(1)
        return total, slope_in_df[:, None], curvature_in_df[:, None, None]

    def _climb(self, quadratic: Quadratic, start: np.ndarray, coordinate: int, tolerance: float) -> Climb:
        lower, upper = self.likelihood.lower[[coordinate]], self.likelihood.upper[[coordinate]]
        return maximise(quadratic, start[:, [coordinate]], lower, upper, tolerance=tolerance, steps=MOST_STEPS)

    def by_replicate(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, self.count)

    def climb_correlations(self, tolerance: float) -> np.ndarray:
        """Move each correlation to its best, and return which converged."""
        found = self._climb(self._in_correlation, self.z, CORRELATION, tolerance)
        self.z[:, CORRELATION] = found.z[:, 0]
        return found.converged

    def climb_df(self, tolerance: float) -> None:
        found = self._climb(self._in_df, self.z[:: self.count], DF, tolerance)
        self.z[:, DF] = found.z[:, 0].repeat(self.count)


def pairwise_matrix(family: Family, batch: Batch, tolerance: float) -> Estimates:
    """The estimates for a batch that has intervals. A matrix that is not positive definite is repaired."""
    pairs = _Pairs(family, batch)
    is_df_free = pairs.z.shape[1] > DF
    if is_df_free:
        pairs.climb_correlations(TOLERANCE_BEFORE_DF)
        pairs.climb_df(tolerance)
    converged = pairs.climb_correlations(tolerance)

    pair_thetas, _ = pairs.likelihood.to_theta(pairs.z)
    matrices = correlation_matrices(pairs.by_replicate(pair_thetas[:, 0]), batch.dim)
    corr, repaired = nearest_correlation(matrices)
    dfs = pair_thetas[:: pairs.count, 1:]
    return Estimates(
        theta=np.hstack([pair_entries(corr), dfs]),
        converged=np.all(pairs.by_replicate(converged), axis=1),
        at_bound=np.any(pairs.by_replicate(pairs.likelihood.on_bound(pairs.z)), axis=1),
        repaired=repaired,
    )
