"""What each iterative estimator maximises, and over which coordinates."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..copulas.abilities import HasGenerator
from ..copulas.family import Family
from ..copulas.model import Model
from ..data.concordance import pair_entries
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import log_generator, value_scores
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .cells import expected_counts, observed_counts, pearson_distance
from .correlation import likeliest_correlation
from .newton import Objective
from .tabulated import tabulated
from .window import Window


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
        self.space, self.care = family.space(self.dim), Care.CLIMB
        self.lower, self.upper = self.space.lower, self.space.upper

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return model_at(self.family, self.space.to_theta(z), self.dim).loglik(_subset(self.points, rows), self.care)

    def at_nodes(self, window: Window) -> np.ndarray:
        if type(self) is Likelihood and isinstance(self.family, HasGenerator) and self.points.index is not None:
            table = tabulated(self.family, window, self.points.values.tobytes(), self.dim)
            if table.usable:
                return table(self.points)
        count = self.points.shape[1]
        if len(window.low) > 1:  # without tables, Newton's method is the quicker
            return np.full((count, len(window.nodes)), np.nan)
        return np.column_stack([self(np.tile(z, (count, 1)), np.arange(count)) for z in window.nodes])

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
        self._latest, self.care = given, Care.CLIMB
        self._at_nodes: tuple[Window, np.ndarray] | None = None

    def _dfs(self, z: np.ndarray) -> np.ndarray:
        return 1 / z if self.free else np.full((len(z), int(self.family.student)), self.family.held.get("df", np.nan))

    def _solve(self, z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The correlations, the log-likelihood, and whether the correlations converged."""
        points, dfs = _subset(self.points, rows), self._dfs(z)
        df = None if not self.family.student else dfs[0, 0] if np.all(dfs == dfs[0]) else dfs
        scores, start = value_scores(points, df), None if self._latest is None else self._latest[rows]
        tolerance = self.tolerance if self.given is None else np.inf
        corr, value, converged = likeliest_correlation(
            points.spread(scores), df, self.family.one_correlation, tolerance, start
        )
        if len(rows) == self.points.shape[1]:
            self._latest = corr
        if not self.free:
            return corr, value, converged
        margins = log_generator(scores**2, 1, df)
        margins = margins.sum((0, 2)) if points.index is None else margins @ points.multiplicity
        return (
            corr,
            points.shape[2] * (value + np.ravel(log_generator(0.0, points.shape[0], df))) - margins,
            converged,
        )

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self._solve(z, rows)[1]

    def at_nodes(self, window: Window) -> np.ndarray:
        count = self.points.shape[1]
        solved = [self._solve(np.tile(z, (count, 1)), np.arange(count)) for z in window.nodes]
        self._at_nodes = window, np.stack([corr for corr, _, _ in solved], 1)
        return np.column_stack([value for _, value, _ in solved])

    def scan(self) -> np.ndarray:
        return np.array([[0.02], [0.1], [0.22], [0.45]])

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(1 / theta[:, theta.shape[1] - self.free :], self.lower, self.upper)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        corr, converged = self.given, np.ones(len(z), dtype=bool)
        if corr is None:
            if self._at_nodes is not None:  # a start that seldom needs a step
                window, known = self._at_nodes
                self._latest = np.einsum("bk,bkij->bij", window.weights(z), known)
            corr, _, converged = self._solve(z, np.arange(len(z)))
        return np.hstack([pair_entries(corr)[:, : self.family.size("corr", corr.shape[-1])], self._dfs(z)]), converged


Search = Likelihood | Profile


def restricted(objective: Objective, chosen: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda z, rows: objective(z, chosen[rows])
