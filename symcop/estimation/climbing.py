"""Finding the maximum for each of many replicates, with a remedy for each way in which Newton's method can fail.

A *ridge* is a curve of parameters along which the likelihood hardly changes, because the family tends to a simpler one,
as bb8 does to Frank. Newton's method crawls along it. In the logs of the parameters it is straight, so a slow climb
goes on there. A climb whose objective cannot be computed goes on with a safer one.
"""

from __future__ import annotations

import numpy as np

from .newton import CONVERGED, LOST, UNFINISHED, Climb
from .objective import Objective

PLAIN_STEPS = 14
"""Newton's method needs fewer steps than this, unless it is on a ridge."""
REAL_GAIN = 1e-3
"""Plain steps that do not converge are kept only if they gain this much over the climb in logs."""
STARTS_OF_A_REPLICATE = 3
"""With several parameters a scan is coarse, so each replicate climbs from this many of its best points."""


def _along_ridge(
    objective: Objective, in_logs: Objective, z: np.ndarray, replicates: np.ndarray, tolerance: float
) -> Climb:
    """Go on from `z` in logs. There a climb cannot leave a bound, so some plain steps follow."""
    theta, _ = objective.to_theta(z)
    along = in_logs.climb(in_logs.to_z(theta), replicates, tolerance)
    theta, _ = in_logs.to_theta(along.z)
    found = along._replace(z=objective.to_z(theta))

    plain = objective.climb(found.z, replicates, tolerance, PLAIN_STEPS)
    has_moved_on = (plain.outcomes == CONVERGED) | (plain.heights > found.heights + REAL_GAIN)
    found.put(has_moved_on, plain.at(has_moved_on))
    return found


def climb_over_ridges(objective: Objective, start: np.ndarray, replicates: np.ndarray, tolerance: float) -> Climb:
    """A few plain steps; for those that have not finished, a climb in logs; and then many plain steps."""
    found = objective.climb(start, replicates, tolerance, PLAIN_STEPS)
    if UNFINISHED not in found.outcomes:
        return found
    slow = np.flatnonzero((found.outcomes == UNFINISHED) & (found.heights > -np.inf))
    if len(slow) and (in_logs := objective.in_logs):
        found.put(slow, _along_ridge(objective, in_logs, found.z[slow], replicates[slow], tolerance))
    unfinished = np.flatnonzero(found.outcomes == UNFINISHED)
    if len(unfinished):
        found.put(unfinished, objective.climb(found.z[unfinished], replicates[unfinished], tolerance))
    return found


def climb_safely(objective: Objective, start: np.ndarray, replicates: np.ndarray, tolerance: float) -> Climb:
    """As `climb_over_ridges`. Where that is lost, a safer objective goes on from the best point so far."""
    found = climb_over_ridges(objective, start, replicates, tolerance)
    if LOST in found.outcomes and (safer := objective.safer):
        lost = np.flatnonzero(found.outcomes == LOST)
        found.put(lost, climb_safely(safer, found.z[lost], replicates[lost], tolerance))
    return found


def scan_safely(objective: Objective, grid: np.ndarray, replicates: np.ndarray) -> tuple[Objective, np.ndarray]:
    """The fastest form of the objective that has a finite value for each replicate, and its values on the grid."""
    values = objective.scan(grid, replicates)
    each_has_a_value = np.isfinite(values).any(0).all()
    if not each_has_a_value and (safer := objective.safer):
        return scan_safely(safer, grid, replicates)
    return objective, values


def nothing_to_search(count: int) -> Climb:
    """The result for `count` replicates of an objective that has no coordinates."""
    return Climb(np.empty((count, 0)), np.full(count, np.nan), np.full(count, CONVERGED))


def from_scan(objective: Objective, replicates: np.ndarray, tolerance: float) -> Climb:
    """For each of these replicates, the highest climb from the best points of a scan."""
    grid = objective.grid()
    objective, values = scan_safely(objective, grid, replicates)
    starts_each = 1 if grid.shape[1] == 1 else STARTS_OF_A_REPLICATE
    best_points = np.argsort(-values, axis=0)[:starts_each]
    found = climb_safely(objective, grid[best_points.ravel()], np.tile(replicates, len(best_points)), tolerance)
    best_start = found.heights.reshape(best_points.shape).argmax(0)
    return found.at(best_start * len(replicates) + np.arange(len(replicates)))


def from_start(objective: Objective, start: np.ndarray, count: int, tolerance: float) -> Climb:
    """For `count` replicates, from one start or one each. Any that has no likelihood at its start gets a scan."""
    starts = np.broadcast_to(start, (count, start.shape[1]))
    found = climb_safely(objective, starts, np.arange(count), tolerance)
    failed = np.flatnonzero(found.heights == -np.inf)
    if len(failed):
        found.put(failed, from_scan(objective, failed, tolerance))
    return found
