"""What each iterative estimator maximises, and over which coordinates."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..copulas.elliptical import DF_SEARCH, EllipticalFamily, value_scores
from ..copulas.family import Family
from ..copulas.model import Model
from ..runtime.points import Points
from .cells import expected_counts, observed_counts, pearson_distance
from .concordance import pair_entries
from .correlation import likeliest_correlation
from .newton import Objective


@lru_cache(maxsize=64)
def _shared_model(family: Family, theta: tuple[float, ...], dim: int) -> Model:
    return family.model(np.array([theta]), dim, relaxed=True)


def model_at(family: Family, theta: np.ndarray, dim: int) -> Model:
    """One shared model, with its tables kept, if all replicates have the same parameters."""
    if theta.shape[1] <= 8 and np.all(theta == theta[0]):
        return _shared_model(family, tuple(theta[0].tolist()), dim)
    return family.model(theta, dim, relaxed=True)


def _subset(points: Points, rows: np.ndarray) -> Points:
    return points if len(rows) == points.shape[1] else points.replicates(rows)


class Likelihood:
    """The pseudo-likelihood of one block, over the family's search box."""

    def __init__(self, family: Family, points: Points):
        self.family, self.points, self.dim = family, points, points.shape[0]
        self.space = family.space(self.dim)
        self.lower, self.upper = self.space.lower, self.space.upper

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return model_at(self.family, self.space.to_theta(z), self.dim).loglik(_subset(self.points, rows), rough=True)

    def scan(self) -> np.ndarray:
        return self.space.scan()

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return self.space.to_z(theta)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and whether any inner iteration converged."""
        return self.space.to_theta(z), np.ones(len(z), dtype=bool)


class ChiSquare(Likelihood):
    """Minus half of Pearson's distance. A floor under the expected counts keeps it finite to search on."""

    def __init__(self, family: Family, points: Points, cells: int):
        super().__init__(family, points)
        self.cells, self.observed = cells, observed_counts(points, cells)

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        theta = self.space.to_theta(z[:1] if np.all(z == z[0]) else z)
        expected = expected_counts(model_at(self.family, theta, 2), len(theta), self.cells, self.points.shape[2])
        return -pearson_distance(self.observed[rows], expected, floor=1e-9) / 2


class Profile:
    """The elliptical likelihood over 1/df, in which it is nearly quadratic; with df held, over nothing.

    The correlations are `given`, or else maximised for each df.
    """

    def __init__(self, family: EllipticalFamily, points: Points, tolerance: float, given: np.ndarray | None = None):
        self.family, self.points, self.tolerance, self.given = family, points, tolerance, given
        self.free = int(family.student and "df" not in family.held)
        self.lower, self.upper = np.full(self.free, 1 / DF_SEARCH.high), np.full(self.free, 1 / DF_SEARCH.low)
        self._latest: np.ndarray | None = None

    def _solve(self, z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        family, points = self.family, _subset(self.points, rows)
        dfs = 1 / z if self.free else np.full((len(rows), int(family.student)), family.held.get("df", np.nan))
        if self.given is not None:
            corr, converged = self.given[rows], np.ones(len(rows), dtype=bool)
        else:
            df = None if not family.student else dfs[0, 0] if np.all(dfs == dfs[0]) else dfs
            start = None if self._latest is None else self._latest[rows]
            x = points.spread(value_scores(points, df))
            corr, converged = likeliest_correlation(x, df, family.one_correlation, self.tolerance, start)
            if len(rows) == self.points.shape[1]:
                self._latest = corr
        return np.hstack([pair_entries(corr)[:, : family.size("corr", points.shape[0])], dfs]), converged

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.family.model(self._solve(z, rows)[0], self.points.shape[0]).loglik(_subset(self.points, rows))

    def scan(self) -> np.ndarray:
        return np.array([[0.02], [0.1], [0.22], [0.45]])

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(1 / theta[:, theta.shape[1] - self.free :], self.lower, self.upper)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._solve(z, np.arange(len(z)))


Search = Likelihood | Profile


def restricted(objective: Objective, chosen: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda z, rows: objective(z, chosen[rows])
