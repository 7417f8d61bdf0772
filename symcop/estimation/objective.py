"""What an estimator maximises: a function of the search coordinates z, for each replicate of a batch.

A subclass need only give values. Derivatives are then taken by differences, unless it has a better way.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from ..copulas.space import on_bound
from .newton import Climb, Expansion, maximise

STEP = 3e-4
"""The step of a central difference. It balances the truncation error, 1e-8 in the estimate, against rounding."""
MOST_STEPS = 60
"""A climb gives up after this many of Newton's steps. A smooth hill takes fewer than a quarter of them."""


def first_replicate(count: int = 1) -> np.ndarray:
    """The argument `replicates` for `count` points that all belong to one sample."""
    return np.zeros(count, dtype=np.intp)


@cache
def stencil(count: int) -> np.ndarray:
    """Shifts in `count` coordinates: none, a step up each axis, a step down each, and a step up each pair of axes."""
    unit = STEP * np.eye(count)
    first, second = np.triu_indices(count, 1)
    return np.concatenate([np.zeros((1, count)), unit, -unit, unit[first] + unit[second]])


def differences(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian, along new last axes, from values whose first axis follows the `stencil`."""
    by_shift = np.moveaxis(values, 0, -1)
    centre, above, below, corners = np.split(by_shift, [1, 1 + count, 1 + 2 * count], axis=-1)
    hessian = (above + below - 2 * centre)[..., None] * np.eye(count)
    i, j = np.triu_indices(count, 1)
    mixed = corners - above[..., i] - above[..., j] + centre
    hessian[..., i, j] = mixed
    hessian[..., j, i] = mixed
    return (above - below) / (2 * STEP), hessian / STEP**2


class Objective(ABC):
    """A function on the box from `lower` to `upper`.

    Its methods take many points at once. Row k of `z` is evaluated on the sample numbered `replicates[k]`.
    """

    lower: np.ndarray
    upper: np.ndarray

    @abstractmethod
    def values(self, z: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """One value for each point, on the scale of a log-likelihood."""

    @abstractmethod
    def grid(self) -> np.ndarray:
        """The points of a scan. They cover the part of the box where estimates usually lie."""

    @abstractmethod
    def to_z(self, theta: np.ndarray) -> np.ndarray:
        """The search coordinates of each row of parameters."""

    @abstractmethod
    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters of each point, and whether any inner iteration that finds them has converged."""

    @property
    def safer(self) -> Objective | None:
        """A slower way to compute the same function, for the replicates on which this one fails."""
        return None

    @property
    def in_logs(self) -> Objective | None:
        """The same function, with the log of each parameter's distance from its end as the coordinate."""
        return None

    def on_few_rows(self, most: int) -> Objective:
        """The same function on at most so many rows of the data, where that saves time; otherwise itself."""
        return self

    def on_bound(self, z: np.ndarray) -> np.ndarray:
        """Whether each point lies on a side of the box."""
        return on_bound(z, self.lower, self.upper)

    def scan(self, grid: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """Rough values as (point of the grid, replicate), with -inf where there is none."""
        values = self.values(grid.repeat(len(replicates), axis=0), np.tile(replicates, len(grid)))
        return np.where(np.isfinite(values), values, -np.inf).reshape(len(grid), len(replicates))

    def quadratic(self, z: np.ndarray, replicates: np.ndarray) -> Expansion:
        """The values, gradients and Hessians at `z`.

        Near a bound the differences are taken about a point further in, and extrapolated back to `z`.
        """
        count = z.shape[1]
        centre = np.clip(z, self.lower + STEP, self.upper - STEP)
        trials = centre + stencil(count)[:, None]
        values = self.values(trials.reshape(-1, count), np.tile(replicates, len(trials)))
        values = values.reshape(trials.shape[:2])
        gradient, hessian = differences(values, count)

        shift = z - centre
        change_of_gradient = np.einsum("bij,bj->bi", hessian, shift)
        value = values[0] + ((gradient + change_of_gradient / 2) * shift).sum(1)
        leaves_support = (values == -np.inf).any(0)
        return np.where(leaves_support, -np.inf, value), gradient + change_of_gradient, hessian

    def climb(self, start: np.ndarray, replicates: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        """Newton's method from each row of `start`."""

        def quadratic(z: np.ndarray, problems: np.ndarray) -> Expansion:
            return self.quadratic(z, replicates[problems])

        return maximise(quadratic, start, self.lower, self.upper, tolerance=tolerance, steps=steps)
