"""Newton's method in a box, for many maximisation problems at once.

SciPy's optimisers take one problem at a time, and a bootstrap has hundreds. core/c/newton.c takes the same steps with
the same constants, so that a fit on the compiled core need not return to Python between them. Change both together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Expansion = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The value, the gradient and the Hessian, each with one problem along its first axis."""

Quadratic = Callable[[np.ndarray, np.ndarray], Expansion]
"""It takes points as (problem, parameter), and the numbers of those problems."""

UNFINISHED = 0
"""The climb ran out of steps, or it halted at the edge of the region where the objective is finite."""
CONVERGED = 1
"""Its last step promised less than the tolerance."""
STUCK = 2
"""No point nearby is higher, as at a kink or in the rounding noise of the objective."""
LOST = 3
"""The objective or its derivatives could not be computed."""

LEAST_CURVATURE = 1e-9
"""It keeps a step finite along a direction in which the objective is flat."""
ROUNDING_OF_HEIGHT = 1e-13
"""A value that is lower by less than this share may differ by rounding alone, so it counts as no lower."""
RETREAT = 0.3
"""When a step led no higher, this share of it is tried next."""
LEAST_MOVE = 1e-7
MOVE_PER_TOLERANCE = 100
"""A climb halts when it has retreated to a step under `LEAST_MOVE`, or under its tolerance divided by this."""


class Climb(NamedTuple):
    """Where each problem ended, how high it got, and which of the four outcomes it had.

    The heights are those before the last step, which gains less than the tolerance.
    """

    z: np.ndarray
    heights: np.ndarray
    outcomes: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        """A climb that is stuck has found a maximum too."""
        return (self.outcomes == CONVERGED) | (self.outcomes == STUCK)

    def at(self, problems: np.ndarray | list[int]) -> Climb:
        return Climb(self.z[problems], self.heights[problems], self.outcomes[problems])

    def put(self, problems: np.ndarray, other: Climb) -> None:
        """Overwrite these problems with the results of `other`."""
        self.z[problems] = other.z
        self.heights[problems] = other.heights
        self.outcomes[problems] = other.outcomes


def step_lengths(slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    """Newton's step along each eigenvector of the Hessian, made to go uphill and to be no longer than 1."""
    return slopes / np.maximum(np.abs(curvatures), np.abs(slopes) + LEAST_CURVATURE)


def _ascent(gradient: np.ndarray, hessian: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Newton's step in the coordinates that are marked `free`. The others do not move."""
    both_free = free[:, :, None] & free[:, None]
    curvatures, axes = np.linalg.eigh(hessian * both_free)
    slopes = np.einsum("bij,bi->bj", axes, gradient * free)
    return np.einsum("bij,bj->bi", axes, step_lengths(slopes, curvatures)) * free


def _step_in_box(
    z: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next point, where the step is cut short at the box, and the gain that the whole step promises."""

    def blocked(direction: np.ndarray) -> np.ndarray:
        return ((z <= lower) & (direction < 0)) | ((z >= upper) & (direction > 0))

    free = ~blocked(gradient)
    step = _ascent(gradient, hessian, free)
    # Holding one coordinate on its bound can turn the step of another outwards.
    for _ in range(z.shape[1] - 1):
        if blocked(step).any():
            free &= ~blocked(step)
            step = _ascent(gradient, hessian, free)

    ends = np.where(step > 0, upper, lower)
    room = np.where(step == 0, np.inf, (ends - z) / step)
    share = np.minimum(1, room.min(1, keepdims=True))
    target = np.where(room <= share, ends, z + share * step)
    return target, (gradient * step).sum(1)


def maximise(
    quadratic: Quadratic, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: float, steps: int
) -> Climb:
    """Climb from each row of `start`, until a step promises a gain under `tolerance` or the `steps` are used up."""
    best = start.copy()
    heights = np.full(len(start), -np.inf)
    outcomes = np.full(len(start), UNFINISHED)
    least_move = max(LEAST_MOVE, tolerance / MOVE_PER_TOLERANCE)
    active = np.arange(len(start))
    trial = start
    for _ in range(steps):
        with np.errstate(all="ignore"):
            value, gradient, hessian = quadratic(trial, active)
            finite = np.isfinite(value + hessian.sum((1, 2)))
            gradient[~finite] = 0.0
            hessian[~finite] = 0.0
            target, gain = _step_in_box(trial, gradient, hessian, lower, upper)
            accepted = finite & (value >= heights[active] - ROUNDING_OF_HEIGHT * np.abs(value))
        best[active[accepted]] = trial[accepted]
        heights[active[accepted]] = value[accepted]

        converged = accepted & (gain < tolerance)
        best[active[converged]] = target[converged]
        move = trial - best[active]
        halted = ~accepted & (np.abs(move).max(1) < least_move)
        outcomes[active[converged]] = CONVERGED
        outcomes[active[halted & finite]] = STUCK
        outcomes[active[halted & ~finite & (value != -np.inf)]] = LOST

        going_on = ~(converged | halted)
        retreated = best[active] + RETREAT * move
        trial = np.where(accepted[:, None], target, retreated)[going_on]
        active = active[going_on]
        if not len(active):
            break
    return Climb(best, heights, outcomes)
