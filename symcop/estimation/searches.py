"""The likelihood of any model through its checked densities, and the chi-square distance."""

from __future__ import annotations

import copy
from functools import lru_cache
from typing import Self

import numpy as np

from ..catalogue.declaration import Interval
from ..copulas.abilities import HasCorrelationMatrix, has
from ..copulas.family import Family
from ..copulas.model import Model
from ..copulas.space import Space
from ..data.ranks import Batch
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .cells import expected_counts, observed_counts, pearson_distance
from .compass import STEPS_BEFORE_COMPASS, by_compass
from .newton import CONVERGED, Climb
from .search import MOST_STEPS, STEP, Search, differences, stencil

NUMBERS_AT_ONCE = 2**18
LOG_OFFSET = 1e-5
"""Of the usual offsets. Nearer to an end than that, a formula that is 0/0 there has no digits left."""


@lru_cache(maxsize=64)
def _shared_model(family: Family, theta: tuple[float, ...], dim: int) -> Model:
    return family.model(np.array([theta]), dim, relaxed=True)


@lru_cache(maxsize=256)
def space_of(spans: tuple[Interval, ...], held: bytes, offset: float = 1.0) -> Space:
    return Space(spans, np.frombuffer(held), offset)


def model_at(family: Family, theta: np.ndarray, dim: int) -> Model:
    """One shared model, with its tables kept, if all replicates have the same parameters."""
    if theta.shape[1] <= 8 and np.all(theta == theta[0]):
        return _shared_model(family, tuple(theta[0].tolist()), dim)
    return family.model(theta, dim, relaxed=True)


def some_replicates(points: Points, rows: np.ndarray) -> Points:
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
    return model_at(family, theta, batch.dim).log_densities(some_replicates(batch.points, rows), care)[:, None]


def by_observation(terms: np.ndarray, batch: Batch) -> np.ndarray:
    """With its weight. Each column is in d - 1 pairs, so a sum over pairs is divided by that."""
    total = terms[:, 0] if terms.shape[1] == 1 else terms.sum(1) / (batch.dim - 1)
    return total if batch.weights is None else total * batch.weights.reshape(-1, *[1] * (total.ndim - 2))


def row_logs(family: Family, theta: np.ndarray, batch: Batch, rows: np.ndarray, care: Care) -> np.ndarray:
    return by_observation(term_logs(family, theta, batch, rows, care), batch)


class Likelihood(Search):
    """The pseudo-likelihood of one block, over the family's search box."""

    def __init__(self, family: Family, batch: Batch):
        self.family = family
        self.batch = batch
        self.space = family.space(batch.dim)
        self.lower, self.upper = self.space.lower, self.space.upper

    @property
    def in_logs(self) -> Search | None:
        if type(self.space) is not Space:
            return None
        return self.within(space_of(tuple(self.space.spans), self.space.held.tobytes(), LOG_OFFSET))

    def within(self, space: Space) -> Self:
        other = copy.copy(self)
        other.space = space
        other.lower, other.upper = space.lower, space.upper
        return other

    def term_logs(self, theta: np.ndarray, rows: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        """As (the replicates `rows`, term, observation)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return term_logs(self.family, theta, self.batch, rows, care)

    def values(self, z: np.ndarray, rows: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        size = max(1, NUMBERS_AT_ONCE // (self.batch.n * self.batch.dim))
        if len(z) <= size:
            try:
                return by_observation(self.term_logs(self.space.to_theta(z), rows, care), self.batch).sum(-1)
            except (PrecisionError, NoCopula):  # one wild trial must not cost the others their values
                if len(z) == 1:
                    return np.full(1, -np.inf)
                size = 1
        return np.concatenate([self.values(z[k : k + size], rows[k : k + size], care) for k in range(0, len(z), size)])

    def scanned(self, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Most of a scan's parameters are wild, so it goes no further than doubles unless they find nothing."""
        trials = grid if len(rows) == 1 else grid.repeat(len(rows), axis=0)
        values = self.values(trials, rows[None].repeat(len(grid), axis=0).ravel(), Care.SCAN).reshape(len(grid), -1)
        finite = np.isfinite(values)
        return np.where(finite, values, -np.inf) if finite.any(0).all() else super().scanned(grid, rows)

    def scan(self) -> np.ndarray:
        return self.space.scan()

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return self.space.to_z(theta)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.space.to_theta(z), np.ones(len(z), dtype=bool)

    def _beside(self, z: np.ndarray, count: int) -> list[np.ndarray]:
        """The parameters on the first `count` points of a stencil that is moved to stay inside the box."""
        centre = np.clip(z, self.lower + 2 * STEP, self.upper - 2 * STEP)
        return [self.space.to_theta(centre + shift) for shift in stencil(z.shape[1])[:count]]

    def term_derivatives(self, z: np.ndarray, second: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Scores in z, and Hessians if `second`, as (replicate, term, observation, ...). z has a row a replicate."""
        if has(self.family.unrotated(self.batch.dim)[0], HasCorrelationMatrix) and self.batch.intervals is None:
            return self._closed_derivatives(z, second)
        count = z.shape[1]
        thetas = self._beside(z, len(stencil(count)) if second else 1 + 2 * count)
        logs = np.array([self.term_logs(theta, np.arange(len(z))) for theta in thetas])
        with np.errstate(invalid="ignore"):
            if second:
                return differences(logs, count)
            return np.moveaxis(logs[1 : count + 1] - logs[count + 1 :], 0, -1) / (2 * STEP), None

    def _closed_derivatives(self, z: np.ndarray, second: bool) -> tuple[np.ndarray, np.ndarray | None]:
        free, unflipped = self.space.free, [False] * self.batch.dim
        samples = zip(self.space.to_theta(z), self.batch.points.u.swapaxes(0, 1))
        found = [self.family.log_derivatives(theta, u, unflipped, 2 if second else 1) for theta, u in samples]
        scores = np.array([x.score for x in found])[:, None, :, free]
        if not second:
            return self.space.gradient_in_box(z, scores), None
        hessians = np.array([x.hessian for x in found])[:, None][..., free[:, None], free]
        return self.space.gradient_in_box(z, scores), self.space.hessian_in_box(z, scores, hessians)

    def cdf_slopes(self, z: np.ndarray, points: Points) -> np.ndarray:
        """For one sample, as (coordinate of z, point)."""
        count = z.shape[1]
        models = [
            self.family.model(theta, self.batch.dim, relaxed=True) for theta in self._beside(z, 1 + 2 * count)[1:]
        ]
        values = np.array([model.cdf(points)[0] for model in models])
        return (values[:count] - values[count:]) / (2 * STEP)


class ChiSquare(Likelihood):
    """Minus half of Pearson's distance. A floor under the expected counts keeps it finite to search on."""

    def __init__(self, family: Family, batch: Batch, cells: int):
        super().__init__(family, batch)
        self.cells = cells
        self.observed = observed_counts(batch.points, cells)

    def values(self, z: np.ndarray, rows: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        theta = self.space.to_theta(z[:1] if np.all(z == z[0]) else z)
        try:
            expected = expected_counts(model_at(self.family, theta, 2), len(theta), self.cells, self.batch.n)
        except (PrecisionError, NoCopula):  # one wild trial must not cost the others their values
            if len(theta) == 1:
                return np.full(len(z), -np.inf)
            return np.concatenate([self.values(z[part], rows[part]) for part in np.array_split(np.arange(len(z)), 2)])
        return -pearson_distance(self.observed[rows], expected, floor=1e-9) / 2

    def climb(self, start: np.ndarray, rows: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        """The distance has a kink wherever a kink of the copula passes a corner of a cell, and Newton stalls there."""
        found = super().climb(start, rows, tolerance, min(steps, STEPS_BEFORE_COMPASS))
        if len(stalled := np.flatnonzero((found.outcomes != CONVERGED) & (found.heights > -np.inf))):
            found.put(stalled, by_compass(self, found.z[stalled], rows[stalled], tolerance))
        return found
