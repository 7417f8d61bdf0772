"""The maximum of a likelihood whose rows each depend on the rows before, and the errors of that estimate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..estimation.newton import maximise

TOLERANCE = 1e-4
"""In the log-likelihood. It leaves an estimate within about a hundredth of a standard error."""
MOST_STEPS = 200
DIFFERENCE = 1e-3
"""In standard errors: the step of the differences that give the Hessian."""
LONGEST_MEMORY = 8.0
"""The most of -log(1 - beta), in which the searches run. A shock then lasts for 3,000 rows."""
DECAYS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.995)
"""The values of beta from which a search may start."""


class Objective(ABC):
    """A likelihood in the coordinates z of a box, in which a step of 1 is a long one."""

    lower: np.ndarray
    upper: np.ndarray

    @abstractmethod
    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The model's own parameters, and their derivatives (rows) in z."""

    @abstractmethod
    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood at these parameters, and each row's derivatives in them."""

    def at(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        values, slopes = self.parameters(z)
        with np.errstate(all="ignore"):
            loglik, scores = self.with_scores(values)
            scores = scores @ slopes
        return (loglik if np.isfinite(loglik + scores.sum()) else -np.inf), scores


class _Curvature:
    """The outer product of the scores, corrected by how the gradient changes from one better point to the next."""

    def __init__(self, objective: Objective):
        self._objective = objective
        self._best: tuple[float, np.ndarray, np.ndarray] | None = None
        self._matrix = np.eye(len(objective.lower))

    def _learn(self, step: np.ndarray, fall: np.ndarray) -> bool:
        """The update of Broyden, Fletcher, Goldfarb and Shanno, unless the likelihood is not concave along the step."""
        expected = self._matrix @ step
        if not step @ fall > 0.05 * (step @ expected) > 0:
            return False
        change = np.outer(fall, fall) / (step @ fall) - np.outer(expected, expected) / (step @ expected)
        self._matrix = self._matrix + change
        return True

    def __call__(self, points: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        z = points[0].copy()
        loglik, scores = self._objective.at(z)
        gradient = scores.sum(0)
        if loglik > (-np.inf if self._best is None else self._best[0]):
            if self._best is None or not self._learn(z - self._best[1], self._best[2] - gradient):
                self._matrix = scores.T @ scores
            self._best = loglik, z, gradient
        return np.array([loglik]), gradient[None], -self._matrix[None]


@dataclass(frozen=True, eq=False)
class Maximum:
    objective: Objective
    z: np.ndarray
    loglik: float
    converged: bool

    @property
    def values(self) -> np.ndarray:
        return self.objective.parameters(self.z)[0]

    def covariance(self, unknown: np.ndarray) -> np.ndarray:
        """Of the parameters, by the sandwich rule. Coordinates on a bound, or marked as `unknown`, are held."""
        objective, z = self.objective, self.z
        scores = objective.at(z)[1]
        free = np.flatnonzero((z > objective.lower) & (z < objective.upper) & ~unknown & scores.any(0))
        outer = scores[:, free].T @ scores[:, free]
        steps = np.minimum(DIFFERENCE / np.sqrt(np.diag(outer)), DIFFERENCE)
        rises = [
            objective.at(z + shift)[1].sum(0) - objective.at(z - shift)[1].sum(0)
            for shift in steps[:, None] * np.eye(len(z))[free]
        ]
        hessian = np.reshape(rises, (len(free), len(z)))[:, free] / (2 * steps[:, None])
        information = -(hessian + hessian.T) / 2
        if not np.isfinite(information).all() or np.any(np.linalg.eigvalsh(information) <= 0):
            return np.full((len(z), len(z)), np.nan)
        effects = objective.parameters(z)[1][:, free] @ np.linalg.inv(information)
        return effects @ outer @ effects.T


def climbed(objective: Objective, start: np.ndarray) -> Maximum:
    start = np.clip(start, objective.lower, objective.upper)
    found = maximise(_Curvature(objective), start[None], objective.lower, objective.upper, TOLERANCE, MOST_STEPS)
    return Maximum(objective, found.z[0], float(found.heights[0]), bool(found.converged[0]))
