"""Maxima on the wall of a valid set that is no box. The wall is known only by asking which points are inside."""

from collections.abc import Callable

import numpy as np

from .search import Search

Admits = Callable[[np.ndarray], np.ndarray]

SPREAD = 2e-3
"""Between the points that give the wall's direction."""


def last_inside(admits: Admits, centre: np.ndarray, targets: np.ndarray, resolution: float) -> np.ndarray:
    """On each line from `centre` to a target, the last point that is admitted."""
    rows, sections = np.arange(len(targets)), int(np.clip(64 // len(targets), 2, 16))
    low, width = np.where(admits(targets), 1.0, 0.0), 1.0
    rows = rows[low == 0]
    while len(rows) and width > resolution:
        width /= sections
        shares = low[rows, None] + width * np.arange(1, sections)
        trials = centre + shares[..., None] * (targets[rows] - centre)[:, None]
        inside = admits(trials.reshape(-1, len(centre))).reshape(shares.shape)
        low[rows] += width * np.cumprod(inside, axis=1).sum(1)
    return np.where(low[:, None] == 1, targets, centre + low[:, None] * (targets - centre))


def climb_along_wall(
    search: Search,
    rows: np.ndarray,
    admits: Admits,
    centre: np.ndarray,
    z: np.ndarray,
    exact: bool,
) -> np.ndarray:
    """From points outside, Newton steps within the wall's tangent plane. `centre` is well inside."""
    resolution, count = 1e-9 if exact else 1e-5, z.shape[1]

    def to_wall(points: np.ndarray) -> np.ndarray:
        return last_inside(
            admits, centre, np.clip(centre + 1.2 * (points - centre), search.lower, search.upper), resolution
        )

    z = last_inside(admits, centre, z, resolution)
    reach = np.ones((len(z), 1))
    for _ in range(12 if exact else 2):
        with np.errstate(invalid="ignore"):
            value, gradient, hessian = map(np.nan_to_num, search.quadratic(z, rows))
        beside = to_wall((z[:, None] + SPREAD * np.eye(count)).reshape(-1, count)).reshape(-1, count, count)
        tangents = np.linalg.svd(beside - z[:, None])[2][:, :-1]
        curvatures, axes = np.linalg.eigh(tangents @ hessian @ tangents.swapaxes(1, 2))
        directions = axes.swapaxes(1, 2) @ tangents
        slopes = np.einsum("bij,bj->bi", directions, gradient)
        lengths = slopes / np.maximum(np.abs(curvatures), np.abs(slopes) + 1e-9)
        if np.max((slopes * lengths).sum(1) * reach[:, 0]) < (1e-7 if exact else 1e-2):
            break
        trial = to_wall(z + reach * np.einsum("bi,bij->bj", lengths, directions))
        better = (search.values(trial, rows) > value)[:, None]
        z, reach = np.where(better, trial, z), np.where(better, reach, reach / 4)
    return z
