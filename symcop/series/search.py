"""The maximum of a likelihood whose rows each depend on the rows before, and the errors of that estimate.

The steps are those of `estimation.newton`. Such a likelihood has exact scores but no cheap Hessian, so this module
supplies an approximate one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..estimation.newton import maximise

TOLERANCE = 1e-4
"""A search ends when a step would gain less log-likelihood. That is about a hundredth of a standard error away."""
MOST_STEPS = 200
"""An approximate Hessian takes more steps than an exact one. A search that needs more is reported as not converged."""
HESSIAN_STEP = 1e-3
"""The standard errors take the Hessian from differences of the score, with this step in standard errors."""
LEAST_CURVATURE_SHARE = 0.05
"""A step that shows less than this share of the expected curvature would make the updated Hessian nearly singular."""
LONGEST_MEMORY = 8.0
"""Searches run in -log(1 - beta), up to this value. A shock then lasts for 3,000 rows."""
REACTION_UNIT = 0.1
"""Searches measure alpha, the reaction to the last row, in this unit, so that a step of 1 is a long one there too."""
START_DECAYS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.995)
"""The values of beta from which a search may start. A shock lasts from 2 rows to 200."""


class Objective(ABC):
    """A likelihood in coordinates z that fill a box from `lower` to `upper`, and in which a step of 1 is a long one."""

    lower: np.ndarray
    upper: np.ndarray

    @abstractmethod
    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The model's own parameters at z, and their derivatives as (parameter, coordinate)."""

    @abstractmethod
    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood at these parameters, and each row's derivatives in them."""

    def at(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood, and each row's derivatives in z. Where any is not finite, the first is -inf."""
        values, slopes = self.parameters(z)
        with np.errstate(all="ignore"):
            loglik, scores = self.with_scores(values)
            scores = scores @ slopes
        if not np.isfinite(loglik + scores.sum()):
            return -np.inf, scores
        return loglik, scores

    def gradient(self, z: np.ndarray) -> np.ndarray:
        _, scores = self.at(z)
        return scores.sum(0)


class _Visit(NamedTuple):
    z: np.ndarray
    loglik: float
    gradient: np.ndarray


class _ApproximateQuadratic:
    """Gives Newton's method the value, the gradient and an approximate Hessian at each point that it tries.

    Minus the Hessian starts as the outer product of the scores. Each move to a better point corrects it by the rule
    of Broyden, Fletcher, Goldfarb and Shanno.
    """

    def __init__(self, objective: Objective):
        self._objective = objective
        self._best: _Visit | None = None
        self._curvature = np.eye(len(objective.lower))

    def _corrected(self, visit: _Visit) -> np.ndarray | None:
        """None at the first point, and where the likelihood is not clearly concave along the step."""
        if self._best is None:
            return None
        step = visit.z - self._best.z
        fall = self._best.gradient - visit.gradient
        expected_fall = self._curvature @ step
        seen = step @ fall
        expected = step @ expected_fall
        if not seen > LEAST_CURVATURE_SHARE * expected > 0:
            return None
        change = np.outer(fall, fall) / seen - np.outer(expected_fall, expected_fall) / expected
        return self._curvature + change

    def __call__(self, points: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Newton's method works on many problems at once. Here there is one, so each array has one row."""
        z = points[0].copy()
        loglik, scores = self._objective.at(z)
        visit = _Visit(z, loglik, scores.sum(0))
        best_loglik = -np.inf if self._best is None else self._best.loglik
        if loglik > best_loglik:
            corrected = self._corrected(visit)
            self._curvature = scores.T @ scores if corrected is None else corrected
            self._best = visit
        return np.array([loglik]), visit.gradient[None], -self._curvature[None]


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where a search ended, in the objective's coordinates."""

    objective: Objective
    z: np.ndarray
    loglik: float
    converged: bool

    @property
    def values(self) -> np.ndarray:
        """The model's own parameters."""
        values, _ = self.objective.parameters(self.z)
        return values

    def _information(self, free: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Minus the Hessian in the `free` coordinates, from central differences of the gradient."""
        hessian = np.empty((len(free), len(free)))
        for row, (coordinate, step) in enumerate(zip(free, steps)):
            shift = np.zeros(len(self.z))
            shift[coordinate] = step
            rise = self.objective.gradient(self.z + shift) - self.objective.gradient(self.z - shift)
            hessian[row] = rise[free] / (2 * step)
        return -(hessian + hessian.T) / 2

    def covariance(self, is_unknown: np.ndarray) -> np.ndarray:
        """The covariance of the parameters, by the sandwich rule. It is NaN if this is no clear maximum.

        A coordinate counts as fixed if it is on a bound, has no effect, or is marked in `is_unknown`.
        """
        _, scores = self.objective.at(self.z)
        is_inside = (self.z > self.objective.lower) & (self.z < self.objective.upper)
        free = np.flatnonzero(is_inside & ~is_unknown & scores.any(0))
        outer_product = scores[:, free].T @ scores[:, free]
        steps = np.minimum(HESSIAN_STEP / np.sqrt(np.diag(outer_product)), HESSIAN_STEP)
        information = self._information(free, steps)
        if not np.isfinite(information).all() or np.any(np.linalg.eigvalsh(information) <= 0):
            return np.full((len(self.z), len(self.z)), np.nan)
        _, slopes = self.objective.parameters(self.z)
        effects = slopes[:, free] @ np.linalg.inv(information)
        return effects @ outer_product @ effects.T


def find_maximum(objective: Objective, start: np.ndarray) -> Maximum:
    lower, upper = objective.lower, objective.upper
    starts = np.clip(start, lower, upper)[None]
    climb = maximise(_ApproximateQuadratic(objective), starts, lower, upper, tolerance=TOLERANCE, steps=MOST_STEPS)
    return Maximum(objective, climb.z[0], float(climb.heights[0]), bool(climb.converged[0]))
