"""The likelihood of a Gaussian or t copula as a function of df alone, for matrices too large for Newton's method.

The search coordinate is 1 / df, in which the likelihood is nearly quadratic. For a Gaussian copula, or with df held,
there is no coordinate, and `to_theta` does all the work.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..data.concordance import pair_entries
from ..data.ranks import Batch
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import log_radial_density, value_scores
from ..runtime.basics import Real
from ..runtime.points import Points
from .correlation import CorrelationFit, likeliest_correlation, student_value_at
from .likelihood import some_replicates
from .modes import FitMode
from .newton import Expansion
from .objective import STEP, Objective, differences

SCANNED_INVERSE_DFS = (0.02, 0.1, 0.22, 0.45)
"""From nearly Gaussian tails, at 50 degrees of freedom, to very heavy ones at about 2."""
SCORING_TOLERANCE = 1e-9
"""Fisher scoring stops at a step of this size, far below the digits that are shown."""
QUICK_SCORING_TOLERANCE = 3e-3
"""In a quick fit it stops at this over sqrt(n), which is about that share of a standard error."""


class _Scores(NamedTuple):
    """The normal or t quantiles of some replicates' ranks. `values` has one for each value that `points` stores."""

    points: Points
    df: Real | None
    values: np.ndarray

    def by_row(self) -> np.ndarray:
        return self.points.spread(self.values)


class _OverDf(Objective):
    """What the two objectives share. They differ in where the matrix at each df comes from."""

    def __init__(self, family: EllipticalFamily, batch: Batch):
        self._family = family
        self._points = batch.points
        self._total_weight = batch.n if batch.weights is None else batch.weights.sum()
        self._weights = None if batch.weights is None else batch.weights / batch.weights.mean()
        self._is_df_free = family.student and "df" not in family.held
        coordinates = 1 if self._is_df_free else 0
        self.lower = np.full(coordinates, 1 / DF_SEARCH.high)
        self.upper = np.full(coordinates, 1 / DF_SEARCH.low)

    @abstractmethod
    def _current_matrices(self, replicates: np.ndarray) -> np.ndarray:
        """The matrices at which `values` was last computed for these replicates."""

    def _dfs(self, z: np.ndarray) -> np.ndarray:
        """The part of the parameters that follows the correlations: one column for a t copula, and otherwise none."""
        if self._is_df_free:
            return 1 / z
        if self._family.student:
            return np.full((len(z), 1), self._family.held["df"])
        return np.empty((len(z), 0))

    def _scores(self, z: np.ndarray, replicates: np.ndarray) -> _Scores:
        points = some_replicates(self._points, replicates)
        df = None
        if self._family.student:
            dfs = self._dfs(z)
            df = dfs[0, 0] if np.all(dfs == dfs[0]) else dfs  # with one df, all share one table of quantiles
        return _Scores(points, df, value_scores(points, df))

    def _margins_loglik(self, scores: _Scores) -> np.ndarray:
        """The sum of the one-dimensional t log-densities of all the scores."""
        logs = log_radial_density(scores.values**2, 1, scores.df)
        if self._weights is not None:
            return logs.sum(0) @ self._weights * (self._total_weight / len(self._weights))
        if scores.points.index is None:
            return logs.sum((0, 2))
        return logs @ scores.points.multiplicity

    def _loglik(self, scores: _Scores, value: np.ndarray) -> np.ndarray:
        """The copula's log-likelihood, from the `value` of a `CorrelationFit`: the joint law's less the margins'."""
        log_constant = np.ravel(log_radial_density(0.0, scores.points.shape[0], scores.df))
        return self._total_weight * (value + log_constant) - self._margins_loglik(scores)

    def _values_at_current_matrices(self, z: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        scores = self._scores(z, replicates)
        assert scores.df is not None
        value = student_value_at(self._current_matrices(replicates), scores.by_row(), scores.df, self._weights)
        return self._loglik(scores, value)

    def _parameters(self, corr: np.ndarray, z: np.ndarray) -> np.ndarray:
        count = self._family.size("corr", corr.shape[-1])
        return np.hstack([pair_entries(corr)[:, :count], self._dfs(z)])

    def quadratic(self, z: np.ndarray, replicates: np.ndarray) -> Expansion:
        """The differences leave the matrix as it is. At its best it adds nothing to the slope, and little curvature."""
        value = self.values(z, replicates)
        above = self._values_at_current_matrices(z + STEP, replicates)
        below = self._values_at_current_matrices(z - STEP, replicates)
        gradient, hessian = differences(np.array([value, above, below]), 1)
        return value, gradient, hessian

    def grid(self) -> np.ndarray:
        return np.array(SCANNED_INVERSE_DFS)[:, None]

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        if not self._is_df_free:
            return np.empty((len(theta), 0))
        return np.clip(1 / theta[:, -1:], self.lower, self.upper)


class AtGivenMatrices(_OverDf):
    """Each replicate's matrix was estimated in another way, as from Kendall's taus, and stays as it is."""

    def __init__(self, family: EllipticalFamily, batch: Batch, matrices: np.ndarray):
        super().__init__(family, batch)
        self._matrices = matrices

    def _current_matrices(self, replicates: np.ndarray) -> np.ndarray:
        return self._matrices[replicates]

    def values(self, z: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        return self._values_at_current_matrices(z, replicates)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._parameters(self._matrices, z), np.ones(len(z), dtype=bool)


class Profile(_OverDf):
    """At each df, Fisher scoring finds the likeliest matrix. It starts from the replicate's previous one."""

    def __init__(self, family: EllipticalFamily, batch: Batch, mode: FitMode):
        super().__init__(family, batch)
        self._tolerance = QUICK_SCORING_TOLERANCE / batch.n**0.5 if mode is FitMode.QUICK else SCORING_TOLERANCE
        self._latest: np.ndarray | None = None

    def _current_matrices(self, replicates: np.ndarray) -> np.ndarray:
        assert self._latest is not None
        return self._latest[replicates]

    def _likeliest(self, scores: _Scores, replicates: np.ndarray) -> CorrelationFit:
        found = likeliest_correlation(
            scores.by_row(),
            scores.df,
            exchangeable=self._family.one_correlation,
            tolerance=self._tolerance,
            start=None if self._latest is None else self._latest[replicates],
            weights=self._weights,
        )
        if self._latest is None:
            self._latest = np.repeat(found.corr[:1], self._points.shape[1], axis=0)
        self._latest[replicates] = found.corr
        return found

    def values(self, z: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        scores = self._scores(z, replicates)
        return self._loglik(scores, self._likeliest(scores, replicates).value)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        replicates = np.arange(len(z))
        found = self._likeliest(self._scores(z, replicates), replicates)
        return self._parameters(found.corr, z), found.converged
