"""What an estimator maximises. Unless it knows better, its derivatives are differences of its values."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from .newton import Climb, maximise

STEP = 3e-4
"""Balances the truncation error of a central difference, 1e-8 in the estimate, against rounding."""
MOST_STEPS = 60


@cache
def stencil(count: int) -> np.ndarray:
    """The centre, a step up and down each axis, and one for each pair of axes."""
    unit = STEP * np.eye(count)
    first, second = np.triu_indices(count, 1)
    return np.concatenate([np.zeros((1, count)), unit, -unit, unit[first] + unit[second]])


def differences(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and Hessian along new last axes, from values on the `stencil` along the first."""
    centre, above, below, corners = np.split(np.moveaxis(values, 0, -1), [1, 1 + count, 1 + 2 * count], axis=-1)
    hessian = (above + below - 2 * centre)[..., None] * np.eye(count)
    i, j = np.triu_indices(count, 1)
    hessian[..., i, j] = hessian[..., j, i] = corners - above[..., i] - above[..., j] + centre
    return (above - below) / (2 * STEP), hessian / STEP**2


class Search(ABC):
    """A point z lies in the box from `lower` to `upper`. Row k of z goes with the replicate rows[k]."""

    lower: np.ndarray
    upper: np.ndarray

    @abstractmethod
    def values(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """On the scale of a log-likelihood."""

    @abstractmethod
    def scan(self) -> np.ndarray:
        """Points that cover the usual part of the box."""

    @abstractmethod
    def to_z(self, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def to_theta(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and whether any inner iteration converged."""

    @property
    def safer(self) -> Search | None:
        """A slower search for the same maximum, for the replicates on which this one is lost."""
        return None

    @property
    def in_logs(self) -> Search | None:
        """The same search in the logs of the distances from the ends, where a ridge towards a limit is straight."""
        return None

    def on_bound(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(((z <= self.lower) | (z >= self.upper)).any(1))

    def on_few_rows(self, most: int) -> Search:
        """Enough of the same search to tell where it should start."""
        return self

    def scanned(self, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Rough values, as (point of the grid, replicate)."""
        values = self.values(grid.repeat(len(rows), axis=0), np.tile(rows, len(grid)))
        return np.where(np.isfinite(values), values, -np.inf).reshape(len(grid), len(rows))

    def quadratic(self, z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, gradients and Hessians, from a stencil that is moved to stay inside the box."""
        count = z.shape[1]
        centre = np.clip(z, self.lower + STEP, self.upper - STEP)
        trials = centre + stencil(count)[:, None]
        values = self.values(trials.reshape(-1, count), np.tile(rows, len(trials))).reshape(trials.shape[:2])
        gradient, hessian = differences(values, count)
        change = np.einsum("bij,bj->bi", hessian, z - centre)
        value = values[0] + ((gradient + change / 2) * (z - centre)).sum(1)
        return np.where((values == -np.inf).any(0), -np.inf, value), gradient + change, hessian

    def climb(self, start: np.ndarray, rows: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        return maximise(lambda z, own: self.quadratic(z, rows[own]), start, self.lower, self.upper, tolerance, steps)
