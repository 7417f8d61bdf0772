"""What each iterative estimator maximises, and over which coordinates."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..copulas.abilities import HasGenerator, has
from ..copulas.family import Family
from ..copulas.model import Model
from ..data.concordance import pair_entries
from ..data.ranks import Batch
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import cholesky_or_nan, log_generator, value_scores
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .cells import expected_counts, observed_counts, pearson_distance
from .correlation import likeliest_correlation
from .newton import Objective, at_each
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
    whole = len(rows) == points.shape[1] and np.array_equal(rows, np.arange(len(rows)))
    return points if whole else points.replicates(rows)


def term_logs(family: Family, theta: np.ndarray, batch: Batch, rows: np.ndarray, care: Care) -> np.ndarray:
    """The terms of the log-likelihood, as (the replicates `rows`, term, observation).

    An observation has one term, or with intervals one for each pair of columns.
    """
    if batch.intervals is not None:
        model = family.model(theta, batch.dim, relaxed=True)
        return batch.intervals.pair_logs(model, family.pairs_are_alike(batch.dim), rows, care)
    if batch.replicates == 1:
        return family.log_densities(theta, batch.points, care)[:, None]
    return model_at(family, theta, batch.dim).log_densities(_subset(batch.points, rows), care)[:, None]


def row_logs(family: Family, theta: np.ndarray, batch: Batch, rows: np.ndarray, care: Care) -> np.ndarray:
    """By observation, with its weight. Each column is in d - 1 pairs, so a sum over pairs is divided by that."""
    terms = term_logs(family, theta, batch, rows, care)
    logs = terms[:, 0] if terms.shape[1] == 1 else terms.sum(1) / (batch.dim - 1)
    return logs if batch.weights is None else logs * batch.weights


class Likelihood:
    """The pseudo-likelihood of one block, over the family's search box."""

    def __init__(self, family: Family, batch: Batch):
        self.family, self.batch, self.points, self.dim = family, batch, batch.points, batch.dim
        self.space, self.care = family.space(self.dim), Care.CLIMB
        self.lower, self.upper = self.space.lower, self.space.upper
        self.has_tables = batch.intervals is None and batch.weights is None and has(family, HasGenerator)

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        size = max(1, 2**18 // (self.batch.n * self.dim))
        if len(z) > size:
            return np.concatenate([self(z[k : k + size], rows[k : k + size]) for k in range(0, len(z), size)])
        theta = self.space.to_theta(z)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.has_tables:
                return model_at(self.family, theta, self.dim).loglik(_subset(self.points, rows), self.care)
            try:
                return row_logs(self.family, theta, self.batch, rows, self.care).sum(-1)
            except (PrecisionError, NoCopula):  # one wild trial must not cost the others their values
                if len(z) == 1:
                    return np.full(1, -np.inf)
                return np.concatenate([self(z[[k]], rows[[k]]) for k in range(len(z))])

    def at_nodes(self, window: Window, rows: np.ndarray) -> np.ndarray:
        if self.has_tables and self.points.index is not None:
            table = tabulated(self.family, window, self.points.values.tobytes(), self.dim)
            if table.usable:
                return table(_subset(self.points, rows))
        if len(window.low) > 1:  # without tables, Newton's method is the quicker
            return np.full((len(rows), len(window.nodes)), np.nan)
        return at_each(self, np.repeat(window.nodes[:, None], len(rows), axis=1), rows).T

    def scan(self) -> np.ndarray:
        return self.space.scan()

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return self.space.to_z(theta)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and whether any inner iteration converged."""
        return self.space.to_theta(z), np.ones(len(z), dtype=bool)


class ChiSquare(Likelihood):
    """Minus half of Pearson's distance. A floor under the expected counts keeps it finite to search on."""

    def __init__(self, family: Family, batch: Batch, cells: int):
        super().__init__(family, batch)
        self.cells, self.observed, self.has_tables = cells, observed_counts(batch.points, cells), False

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        theta = self.space.to_theta(z[:1] if np.all(z == z[0]) else z)
        expected = expected_counts(model_at(self.family, theta, 2), len(theta), self.cells, self.batch.n)
        return -pearson_distance(self.observed[rows], expected, floor=1e-9) / 2


def _continued(z: np.ndarray, before: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Correlations at z[2], on the line through those at z[0] and z[1] where that stays positive definite."""
    ahead = last + (last - before) * (z[2] - z[1]) / (z[1] - z[0])
    return np.where(np.isnan(cholesky_or_nan(ahead)), last, ahead)


class Profile:
    """The elliptical likelihood over 1/df, in which it is nearly quadratic; with df held, over nothing.

    The correlations are `given`, or else maximised for each df.
    """

    has_tables = False

    def __init__(self, family: EllipticalFamily, batch: Batch, tolerance: float, given: np.ndarray | None = None):
        self.family, self.points, self.tolerance, self.given = family, batch.points, tolerance, given
        self._total = batch.n if batch.weights is None else batch.weights.sum()
        self._weights = None if batch.weights is None else batch.weights / batch.weights.mean()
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
            points.spread(scores), df, self.family.one_correlation, tolerance, start, self._weights
        )
        if self.given is None and (self._latest is not None or len(set(rows.tolist())) == self.points.shape[1]):
            if self._latest is None:
                self._latest = np.empty((self.points.shape[1], *corr.shape[1:]))
            self._latest[rows] = corr
        if not self.free:
            return corr, value, converged
        margins = log_generator(scores**2, 1, df)
        if self._weights is not None:
            margins = margins.sum(0) @ self._weights * (self._total / len(self._weights))
        else:
            margins = margins.sum((0, 2)) if points.index is None else margins @ points.multiplicity
        return (
            corr,
            self._total * (value + np.ravel(log_generator(0.0, points.shape[0], df))) - margins,
            converged,
        )

    def __call__(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self._solve(z, rows)[1]

    def at_nodes(self, window: Window, rows: np.ndarray) -> np.ndarray:
        solved, nodes = list[tuple[np.ndarray, np.ndarray, np.ndarray]](), window.nodes
        for k, z in enumerate(nodes):
            if k > 1 and self.given is None and self._latest is not None:
                self._latest[rows] = _continued(nodes[k - 2 : k + 1, 0], solved[-2][0], solved[-1][0])
            solved.append(self._solve(np.tile(z, (len(rows), 1)), rows))
        if len(rows) == self.points.shape[1]:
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
