"""Newton's method in a box, for many objectives at once. core/c/newton.c takes the same steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Quadratic = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""From points (problem, parameter) and the numbers of those problems, to values, gradients and Hessians."""

UNFINISHED, CONVERGED, STUCK, LOST = range(4)
"""How a climb ends. It is stuck where no point nearby is higher, as at a kink or in the noise of its objective, and
lost where the objective could not be computed. It is unfinished at the edge of the support, or after its last step."""
LEAST_CURVATURE = 1e-9
ROUNDING_OF_HEIGHT = 1e-13
RETREAT = 0.3
"""The share of a step that is tried next, when the step led no higher."""
LEAST_MOVE = 1e-7


class Climb(NamedTuple):
    """By problem. `heights` are those before the last step, which gains less than the tolerance."""

    z: np.ndarray
    heights: np.ndarray
    outcomes: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        return (self.outcomes == CONVERGED) | (self.outcomes == STUCK)

    def at(self, rows: np.ndarray | list[int]) -> Climb:
        return Climb(self.z[rows], self.heights[rows], self.outcomes[rows])

    def put(self, rows: np.ndarray, other: Climb) -> None:
        for own, new in zip(self, other):
            own[rows] = new


def _ascent(gradient: np.ndarray, hessian: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The Newton step in the free coordinates, with each curvature made negative and each part of it at most 1."""
    curvatures, axes = np.linalg.eigh(hessian * (free[:, :, None] & free[:, None]))
    slopes = np.einsum("bij,bi->bj", axes, gradient * free)
    lengths = slopes / np.maximum(np.abs(curvatures), np.abs(slopes) + LEAST_CURVATURE)
    return np.einsum("bij,bj->bi", axes, lengths) * free


def _step_in_box(
    z: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next point, and the gain that the uncut step promises."""

    def blocked(direction: np.ndarray) -> np.ndarray:
        return ((z <= lower) & (direction < 0)) | ((z >= upper) & (direction > 0))

    free = ~blocked(gradient)
    step = _ascent(gradient, hessian, free)
    for _ in range(z.shape[1] - 1):
        if blocked(step).any():
            free &= ~blocked(step)
            step = _ascent(gradient, hessian, free)
    ends = np.where(step > 0, upper, lower)
    room = np.where(step == 0, np.inf, (ends - z) / step)
    share = np.minimum(1, room.min(1, keepdims=True))
    return np.where(room <= share, ends, z + share * step), (gradient * step).sum(1)


def maximise(
    quadratic: Quadratic, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: float, steps: int
) -> Climb:
    """A climb has converged after a step that promised less than `tolerance`."""
    best, heights, outcomes = found = Climb(start.copy(), np.full(len(start), -np.inf), np.full(len(start), UNFINISHED))
    rows, trial = np.arange(len(start)), start
    for _ in range(steps):
        with np.errstate(all="ignore"):
            value, gradient, hessian = quadratic(trial, rows)
            finite = np.isfinite(value + hessian.sum((1, 2)))
            gradient[~finite], hessian[~finite] = 0.0, 0.0
            target, gain = _step_in_box(trial, gradient, hessian, lower, upper)
            better = finite & (value >= heights[rows] - ROUNDING_OF_HEIGHT * np.abs(value))
        best[rows[better]], heights[rows[better]] = trial[better], value[better]
        done = better & (gain < tolerance)
        best[rows[done]] = target[done]
        halted = ~better & (np.abs(trial - best[rows]).max(1) < max(LEAST_MOVE, tolerance / 100))
        outcomes[rows] = np.select([done, ~halted | (value == -np.inf), finite], [CONVERGED, UNFINISHED, STUCK], LOST)
        going_on = ~(done | halted)
        trial = np.where(better[:, None], target, best[rows] + RETREAT * (trial - best[rows]))[going_on]
        rows = rows[going_on]
        if not len(rows):
            break
    return found
