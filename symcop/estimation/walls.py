"""Maxima on the wall of a valid set that is no box. The wall is known only by asking which points are inside."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .newton import LEAST_CURVATURE
from .search import Search

Admits = Callable[[np.ndarray], np.ndarray]

SPREAD = 2e-3
"""Between the points that give the wall's direction."""
OVERSHOOT = 1.2
"""A point near the wall is moved this far out from the centre, so that the line to it surely crosses the wall."""
TRIALS_AT_ONCE, MOST_SECTIONS = 64, 16
"""One question about many points costs little more than one about a single point."""


class Effort(NamedTuple):
    """How closely the wall is located, the most steps along it, and the gain at which they stop."""

    resolution: float
    steps: int
    tolerance: float


FINE = Effort(1e-9, 12, 1e-7)
COARSE = Effort(1e-5, 2, 1e-2)

RETREATS = np.array([0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3])
"""Shares of the way from a wall to the centre."""
SAFE_RETREAT = 1e-3


def last_inside(admits: Admits, centre: np.ndarray, targets: np.ndarray, resolution: float) -> np.ndarray:
    """On each line from `centre` to a target, the last point that is admitted."""
    sections = int(np.clip(TRIALS_AT_ONCE // len(targets), 2, MOST_SECTIONS))
    reached = np.where(admits(targets), 1.0, 0.0)
    outside = np.flatnonzero(reached == 0)
    width = 1.0
    while len(outside) and width > resolution:
        width /= sections
        shares = reached[outside, None] + width * np.arange(1, sections)
        trials = centre + shares[..., None] * (targets[outside] - centre)[:, None]
        inside = admits(trials.reshape(-1, len(centre))).reshape(shares.shape)
        reached[outside] += width * np.cumprod(inside, axis=1).sum(1)
    return np.where(reached[:, None] == 1, targets, centre + reached[:, None] * (targets - centre))


def _step_in_plane(gradient: np.ndarray, hessian: np.ndarray, tangents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step within the span of the `tangents`, and the gain that it promises."""
    curvatures, axes = np.linalg.eigh(tangents @ hessian @ tangents.swapaxes(1, 2))
    directions = axes.swapaxes(1, 2) @ tangents
    slopes = np.einsum("bij,bj->bi", directions, gradient)
    lengths = slopes / np.maximum(np.abs(curvatures), np.abs(slopes) + LEAST_CURVATURE)
    return np.einsum("bi,bij->bj", lengths, directions), (slopes * lengths).sum(1)


def just_inside(admits: Admits | None, centre: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points on a wall that was only guessed at, moved inwards until one is admitted, or by a safe share if many."""
    if admits is None:
        return points + SAFE_RETREAT * (centre - points)
    trials = points + RETREATS[:, None] * (centre - points)
    inside = admits(trials)
    return trials[[inside.argmax()]] if inside.any() else last_inside(admits, centre, points, FINE.resolution)


def climb_along_wall(
    search: Search, rows: np.ndarray, admits: Admits, centre: np.ndarray, z: np.ndarray, effort: Effort
) -> np.ndarray:
    """From points outside, Newton steps within the wall's tangent plane. `centre` is well inside."""
    count = z.shape[1]

    def to_wall(points: np.ndarray) -> np.ndarray:
        beyond = np.clip(centre + OVERSHOOT * (points - centre), search.lower, search.upper)
        return last_inside(admits, centre, beyond, effort.resolution)

    z = last_inside(admits, centre, z, effort.resolution)
    reach = np.ones((len(z), 1))
    for _ in range(effort.steps):
        with np.errstate(invalid="ignore"):
            value, gradient, hessian = map(np.nan_to_num, search.quadratic(z, rows))
        beside = to_wall((z[:, None] + SPREAD * np.eye(count)).reshape(-1, count)).reshape(-1, count, count)
        tangents = np.linalg.svd(beside - z[:, None])[2][:, :-1]
        step, gain = _step_in_plane(gradient, hessian, tangents)
        if np.max(gain * reach[:, 0]) < effort.tolerance:
            break
        trial = to_wall(z + reach * step)
        better = (search.values(trial, rows) > value)[:, None]
        z = np.where(better, trial, z)
        reach = np.where(better, reach, reach / 4)
    return z
