"""The pseudo-likelihood of any family, from its checked densities. It is slow, but it serves every kind of copula.

The log-likelihood of a row is a sum of *terms*. A row of exact values has one, its log-density. Where values are tied
or censored, and so known only as intervals, a row has one term for each pair of columns.
"""

from __future__ import annotations

import copy
from functools import lru_cache
from typing import Self

import numpy as np

from ..catalogue.ranges import Interval
from ..copulas.abilities import HasCorrelationMatrix, has
from ..copulas.family import Copula, Family
from ..copulas.space import Space
from ..data.ranks import Batch
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .objective import STEP, Objective, differences, first_replicate, stencil
from .shared_model import model_at

NUMBERS_AT_ONCE = 2**18
"""Points are evaluated in groups whose data hold about this many numbers, which bounds the memory."""
LOG_OFFSET = 1e-5
"""A `Space` takes the log of the distance from a point a little beyond each end. `in_logs` scales that gap by this.

Nearer to an end than that, a formula that is 0/0 there has no digits left.
"""
KEPT_LOGS = 2**20
"""A batch remembers the rows' log-likelihoods under its latest fits, until they come to this many numbers."""


@lru_cache(maxsize=256)
def _shared_space(spans: tuple[Interval, ...], held: bytes, offset: float) -> Space:
    return Space(spans, np.frombuffer(held), offset)


def space_of(spans: tuple[Interval, ...], held: np.ndarray, offset: float = 1.0) -> Space:
    """A `Space`, which is built once and then shared."""
    return _shared_space(spans, held.tobytes(), offset)


def some_replicates(points: Points, replicates: np.ndarray) -> Points:
    """The points of these replicates, with no copy if those are all of them in order."""
    is_whole = len(replicates) == points.shape[1] and np.array_equal(replicates, np.arange(len(replicates)))
    return points if is_whole else points.replicates(replicates)


def _term_logs(family: Family, theta: np.ndarray, batch: Batch, replicates: np.ndarray, care: Care) -> np.ndarray:
    if batch.intervals is not None:
        model = family.model(theta, batch.dim, relaxed=True)
        return batch.intervals.pair_logs(model, family.pairs_are_alike(batch.dim), replicates, care)
    if batch.replicates == 1:
        return family.log_densities(theta, batch.points, care)[:, None]
    points = some_replicates(batch.points, replicates)
    return model_at(family, theta, batch.dim).log_densities(points, care)[:, None]


def by_observation(terms: np.ndarray, batch: Batch) -> np.ndarray:
    """From (replicate, term, observation, ...) to the weighted sum of each observation's terms.

    Each column is in d - 1 pairs, so a sum over pairs is divided by that.
    """
    total = terms[:, 0] if terms.shape[1] == 1 else terms.sum(1) / (batch.dim - 1)
    if batch.weights is None:
        return total
    trailing_axes = [1] * (total.ndim - 2)
    return total * batch.weights.reshape(-1, *trailing_axes)


def fitted_logs(copula: Copula, batch: Batch) -> np.ndarray:
    """The checked log-likelihood of each row of one sample, times the row's weight."""
    key = (copula.family, copula.theta.tobytes())
    if key in batch.logs:
        return batch.logs[key]

    def row_logs(care: Care) -> np.ndarray:
        with np.errstate(divide="ignore"):
            terms = _term_logs(copula.family, copula.theta[None], batch, first_replicate(), care)
            return by_observation(terms, batch)[0]

    logs = row_logs(Care.CLIMB)
    if not np.isfinite(logs).all():
        logs = row_logs(Care.FULL)
    if len(batch.logs) * batch.n > KEPT_LOGS:
        batch.logs.clear()
    batch.logs[key] = logs
    return logs


class Likelihood(Objective):
    """The log-likelihood of each replicate of a batch, over the family's search box."""

    def __init__(self, family: Family, batch: Batch):
        self.family = family
        self.batch = batch
        self.space = family.space(batch.dim)
        self.lower, self.upper = self.space.lower, self.space.upper

    def within(self, space: Space) -> Self:
        """The same likelihood over another box, or in other coordinates."""
        other = copy.copy(self)
        other.space = space
        other.lower, other.upper = space.lower, space.upper
        return other

    @property
    def in_logs(self) -> Objective | None:
        if type(self.space) is not Space:  # such as a tree's, whose coordinates keep its parameters in order
            return None
        return self.within(space_of(tuple(self.space.spans), self.space.held, LOG_OFFSET))

    def grid(self) -> np.ndarray:
        return self.space.scan()

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        return self.space.to_z(theta)

    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.space.to_theta(z), np.ones(len(z), dtype=bool)

    def term_logs(self, theta: np.ndarray, replicates: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        """The unweighted terms, as (row of `theta`, term, observation)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return _term_logs(self.family, theta, self.batch, replicates, care)

    def values(self, z: np.ndarray, replicates: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        group_size = max(1, NUMBERS_AT_ONCE // (self.batch.n * self.batch.dim))
        if len(z) > group_size:
            return self._values_in_groups(z, replicates, care, group_size)
        try:
            terms = self.term_logs(self.space.to_theta(z), replicates, care)
        except (PrecisionError, NoCopula):
            # One point that cannot be computed must not cost the others their values.
            return np.full(1, -np.inf) if len(z) == 1 else self._values_in_groups(z, replicates, care, 1)
        return by_observation(terms, self.batch).sum(-1)

    def _values_in_groups(self, z: np.ndarray, replicates: np.ndarray, care: Care, size: int) -> np.ndarray:
        groups = [slice(first, first + size) for first in range(0, len(z), size)]
        return np.concatenate([self.values(z[group], replicates[group], care) for group in groups])

    def scan(self, grid: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """Most points of a grid are far from the data, so more than doubles is spent only if those find nothing."""
        trials = grid.repeat(len(replicates), axis=0)
        values = self.values(trials, np.tile(replicates, len(grid)), Care.SCAN).reshape(len(grid), -1)
        finite = np.isfinite(values)
        if finite.any(0).all():
            return np.where(finite, values, -np.inf)
        return super().scan(grid, replicates)

    def _thetas_at(self, z: np.ndarray, shifts: np.ndarray) -> list[np.ndarray]:
        """The parameters at each shift from `z`, which is first moved far enough inside the box."""
        centre = np.clip(z, self.lower + 2 * STEP, self.upper - 2 * STEP)
        return [self.space.to_theta(centre + shift) for shift in shifts]

    def term_derivatives(self, z: np.ndarray, with_hessians: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """The scores and Hessians in z, as (replicate, term, observation, ...). z has one row for each replicate."""
        base, _ = self.family.unrotated(self.batch.dim)
        if has(base, HasCorrelationMatrix) and self.batch.intervals is None:
            return self._closed_derivatives(z, with_hessians)
        count = z.shape[1]
        shifts = stencil(count) if with_hessians else _along_axes(count)
        logs = np.array([self.term_logs(theta, np.arange(len(z))) for theta in self._thetas_at(z, shifts)])
        with np.errstate(invalid="ignore"):
            if with_hessians:
                return differences(logs, count)
            return np.moveaxis(logs[:count] - logs[count:], 0, -1) / (2 * STEP), None

    def _closed_derivatives(self, z: np.ndarray, with_hessians: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """From the family's own formulas, since a matrix has too many entries for differences."""
        free = self.space.free
        no_flips = [False] * self.batch.dim
        order = 2 if with_hessians else 1
        samples = self.batch.points.u.swapaxes(0, 1)
        by_replicate = [
            self.family.log_derivatives(theta, u, no_flips, order) for theta, u in zip(self.space.to_theta(z), samples)
        ]
        scores = np.array([found.score for found in by_replicate])[:, None, :, free]
        scores_in_z = self.space.gradient_in_box(z, scores)
        if not with_hessians:
            return scores_in_z, None
        hessians = np.array([found.hessian for found in by_replicate])[:, None][..., free[:, None], free]
        return scores_in_z, self.space.hessian_in_box(z, scores, hessians)

    def cdf_slopes(self, z: np.ndarray, points: Points) -> np.ndarray:
        """The derivatives in z of the copula's cdf at the points of one sample, as (coordinate of z, point)."""
        count = z.shape[1]
        thetas = self._thetas_at(z, _along_axes(count))
        models = [self.family.model(theta, self.batch.dim, relaxed=True) for theta in thetas]
        values = np.array([model.cdf(points)[0] for model in models])
        return (values[:count] - values[count:]) / (2 * STEP)


def _along_axes(count: int) -> np.ndarray:
    """The part of the `stencil` that a gradient needs: a step up each axis, and then a step down each."""
    return stencil(count)[1 : 1 + 2 * count]
