"""The likelihood of a Gaussian or t copula with a large matrix, which Fisher scoring maximises for each df."""

from __future__ import annotations

import numpy as np

from ..data.concordance import pair_entries
from ..data.ranks import Batch
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import log_generator, value_scores
from .correlation import likeliest_correlation
from .search import STEP, Search, differences
from .searches import some_replicates


class Profile(Search):
    """Over 1 / df, in which it is nearly quadratic; with df held, over nothing. The correlations may be `given`."""

    def __init__(self, family: EllipticalFamily, batch: Batch, tolerance: float, given: np.ndarray | None = None):
        self.family = family
        self.points = batch.points
        self._tolerance = tolerance if given is None else np.inf
        self._given = given
        self._total = batch.n if batch.weights is None else batch.weights.sum()
        self._weights = None if batch.weights is None else batch.weights / batch.weights.mean()
        self.free = int(family.student and "df" not in family.held)
        self.lower = np.full(self.free, 1 / DF_SEARCH.high)
        self.upper = np.full(self.free, 1 / DF_SEARCH.low)
        self._latest = given

    def _dfs(self, z: np.ndarray) -> np.ndarray:
        if self.free:
            return 1 / z
        return np.full((len(z), int(self.family.student)), self.family.held.get("df", np.nan))

    def _solve(self, z: np.ndarray, rows: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The correlations, the log-likelihood, and whether the correlations converged."""
        points, dfs = some_replicates(self.points, rows), self._dfs(z)
        df = None
        if self.family.student:
            df = dfs[0, 0] if np.all(dfs == dfs[0]) else dfs
        scores = value_scores(points, df)
        start = None if self._latest is None else self._latest[rows]
        corr, value, converged = likeliest_correlation(
            points.spread(scores), df, self.family.one_correlation, tolerance, start, self._weights
        )
        if self._given is None:
            if self._latest is None:
                self._latest = np.repeat(corr[:1], self.points.shape[1], axis=0)
            self._latest[rows] = corr
        if not self.free:
            return corr, value, converged
        margins = log_generator(scores**2, 1, df)
        if self._weights is not None:
            margins = margins.sum(0) @ self._weights * (self._total / len(self._weights))
        else:
            margins = margins.sum((0, 2)) if points.index is None else margins @ points.multiplicity
        return corr, self._total * (value + np.ravel(log_generator(0.0, points.shape[0], df))) - margins, converged

    def values(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self._solve(z, rows, self._tolerance)[1]

    def quadratic(self, z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At their best the correlations add nothing to the slope in df, and little to the curvature: they stay."""
        value = self.values(z, rows)
        above, below = (self._solve(z + step, rows, np.inf)[1] for step in (STEP, -STEP))
        return value, *differences(np.array([value, above, below]), 1)

    def scan(self) -> np.ndarray:
        return np.array([[0.02], [0.1], [0.22], [0.45]])[:, : self.free]

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(1 / theta[:, theta.shape[1] - self.free :], self.lower, self.upper)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        corr, converged = self._given, np.ones(len(z), dtype=bool)
        if corr is None:
            corr, _, converged = self._solve(z, np.arange(len(z)), self._tolerance)
        entries = pair_entries(corr)[:, : self.family.size("corr", corr.shape[-1])]
        return np.hstack([entries, self._dfs(z)]), converged
