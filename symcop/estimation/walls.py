"""Estimates for a family that is a copula on only a part of its box of parameters.

The *wall* is the boundary of that part. It has no formula, and is known only by asking which points are valid. The
search ignores it at first. An estimate that ends up outside is then moved to the best point on the wall.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..copulas.family import Family
from ..support.checks import NotApplicable
from .modes import FitMode
from .newton import step_lengths
from .objective import Objective

IsValid = Callable[[np.ndarray], np.ndarray]
"""It says, for each row of search coordinates, whether that gives a copula."""


class Effort(NamedTuple):
    """How closely the wall is located, the most steps that are taken along it, and the gain at which they stop."""

    resolution: float
    steps: int
    tolerance: float


FULL_EFFORT = Effort(resolution=1e-9, steps=12, tolerance=1e-7)
QUICK_EFFORT = Effort(resolution=1e-5, steps=2, tolerance=1e-2)
"""For `FitMode.QUICK`."""

TRIALS_AT_ONCE = 64
MOST_SECTIONS = 16
"""Asking about many points costs little more than asking about one, so a line is cut into more than two sections."""
TANGENT_STEP = 2e-3
"""The distance between the points that give the wall's direction. It is far above the resolution of either effort."""
OVERSHOOT = 1.2
"""A point near the wall is moved this much further from the centre, so that the line to it surely crosses the wall."""
STEP_DIVISOR = 4
"""A step that led no higher is divided by this."""
RETREATS = np.array([0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3])
"""Shares of the way from the wall to the centre. They are tried in turn, where a quick test has placed the wall."""


def _last_valid(is_valid: IsValid, centre: np.ndarray, targets: np.ndarray, resolution: float) -> np.ndarray:
    """On each line from `centre` to a target, the last point that is valid.

    The answers are only yes or no, so a root finder would have no values to work with.
    """
    sections = int(np.clip(TRIALS_AT_ONCE // len(targets), 2, MOST_SECTIONS))
    reached = np.where(is_valid(targets), 1.0, 0.0)  # the share of each line that is known to be valid
    outside = np.flatnonzero(reached == 0)
    width = 1.0
    while len(outside) and width > resolution:
        width /= sections
        shares = reached[outside, None] + width * np.arange(1, sections)
        trials = centre + shares[..., None] * (targets[outside] - centre)[:, None]
        valid = is_valid(trials.reshape(-1, len(centre))).reshape(shares.shape)
        valid_in_succession = np.cumprod(valid, axis=1).sum(1)
        reached[outside] += width * valid_in_succession
    return np.where(reached[:, None] == 1, targets, centre + reached[:, None] * (targets - centre))


def _step_in_plane(gradient: np.ndarray, hessian: np.ndarray, tangents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step within the span of the `tangents`, and the gain that it promises."""
    curvatures, axes = np.linalg.eigh(tangents @ hessian @ tangents.swapaxes(1, 2))
    directions = axes.swapaxes(1, 2) @ tangents
    slopes = np.einsum("bij,bj->bi", directions, gradient)
    lengths = step_lengths(slopes, curvatures)
    return np.einsum("bi,bij->bj", lengths, directions), (slopes * lengths).sum(1)


def _climb_along_wall(
    objective: Objective, z: np.ndarray, replicates: np.ndarray, is_valid: IsValid, centre: np.ndarray, effort: Effort
) -> np.ndarray:
    """From points outside, take Newton's steps within the wall's tangent plane, and return to the wall after each.

    `newton.maximise` cannot do this, since it knows only the sides of a box.
    """
    count = z.shape[1]

    def onto_wall(points: np.ndarray) -> np.ndarray:
        beyond = np.clip(centre + OVERSHOOT * (points - centre), objective.lower, objective.upper)
        return _last_valid(is_valid, centre, beyond, effort.resolution)

    def tangents_at(points: np.ndarray) -> np.ndarray:
        shifted = points[:, None] + TANGENT_STEP * np.eye(count)
        neighbours = onto_wall(shifted.reshape(-1, count)).reshape(shifted.shape)
        _, _, directions = np.linalg.svd(neighbours - points[:, None])
        return directions[:, :-1]  # the last is normal to the wall

    z = _last_valid(is_valid, centre, z, effort.resolution)
    share = np.ones((len(z), 1))
    for _ in range(effort.steps):
        with np.errstate(invalid="ignore"):
            value, gradient, hessian = map(np.nan_to_num, objective.quadratic(z, replicates))
        step, gain = _step_in_plane(gradient, hessian, tangents_at(z))
        if np.max(gain * share[:, 0]) < effort.tolerance:
            break
        trial = onto_wall(z + share * step)
        is_higher = (objective.values(trial, replicates) > value)[:, None]
        z = np.where(is_higher, trial, z)
        share = np.where(is_higher, share, share / STEP_DIVISOR)
    return z


def _just_inside(is_valid: IsValid, centre: np.ndarray, point: np.ndarray) -> np.ndarray:
    """One point near the wall, moved towards the centre until it is valid."""
    trials = point + RETREATS[:, None] * (centre - point)
    valid = is_valid(trials)
    if valid.any():
        return trials[[valid.argmax()]]
    return _last_valid(is_valid, centre, point, FULL_EFFORT.resolution)


@lru_cache(maxsize=16)
def _centre_of_valid_set(family: Family, dim: int) -> np.ndarray:
    """Of the valid points of the family's scan, the one nearest to their mean."""
    space = family.space(dim)
    grid = space.scan()
    valid = grid[family.admits(space.to_theta(grid), dim)]
    if not len(valid):
        raise NotApplicable(
            f"no parameters that were tried make {family.name} a copula; check that its parts fit together"
        )
    distances = np.abs(valid - valid.mean(0)).sum(1)
    return valid[distances.argmin()]


def move_inside(objective: Objective, z: np.ndarray, family: Family, dim: int, mode: FitMode) -> np.ndarray:
    """Move each row of `z` that gives no copula to the best point on the wall, in place. Return which were moved.

    The full test of validity is slow. A quick one guides the climb, and for many replicates it is the only one.
    """
    if family.fills_box(dim):
        return np.zeros(len(z), dtype=bool)

    def is_valid(points: np.ndarray) -> np.ndarray:
        return family.admits(objective.to_theta(points)[0], dim)

    def seems_valid(points: np.ndarray) -> np.ndarray:
        return family.seems_to_admit(objective.to_theta(points)[0], dim)

    is_one_sample = len(z) == 1
    outside = ~is_valid(z) if is_one_sample else ~seems_valid(z)
    if not outside.any():
        return outside
    centre = _centre_of_valid_set(family, dim)
    if z.shape[1] == 1:  # the wall is a single point
        z[outside] = _last_valid(is_valid, centre, z[outside], FULL_EFFORT.resolution)
        return outside

    on_wall = _climb_along_wall(
        objective,
        z[outside],
        replicates=np.flatnonzero(outside),
        is_valid=seems_valid if seems_valid(centre[None])[0] else is_valid,
        centre=centre,
        effort=QUICK_EFFORT if mode is FitMode.QUICK else FULL_EFFORT,
    )
    if is_one_sample:
        z[outside] = _just_inside(is_valid, centre, on_wall)
    else:
        z[outside] = on_wall + RETREATS[-1] * (centre - on_wall)
    return outside
