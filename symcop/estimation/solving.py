"""Finding the maximum of a search: from a start, or from the best points of a scan."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .newton import CONVERGED, LOST, UNFINISHED, Climb
from .search import Search

FIRST_TOLERANCE = 1e-3
"""The gain at which the climbs from many starts stop. Only the highest of them goes on."""
PLAIN_STEPS = 14
"""Newton's method needs fewer unless it is on a ridge."""
APART = 1.2
"""The distance between starts, in the search coordinates, below which they would climb the same hill."""
REHEARSAL_TOLERANCE = 0.05
"""The gain at which a climb on a part of the rows stops: it need only show which hill it is on."""
CLEAR_DEPENDENCE = 10.0
"""A log-likelihood that noise does not reach."""
HOPELESS = 6.0
"""Of log-likelihood behind the best hill on a part of the rows. More rows would only widen such a gap."""
MET = 0.5
"""The distance within which two climbs have found the same hill."""
ONE_SAMPLE = np.zeros(1, dtype=np.intp)


class Starts(NamedTuple):
    """So many `climbs` start from the best points of the `grid`. Their `values` may come from a part of the rows.

    The points `spare` compete as they are, for when every climb runs into a spike. `few` is the same search on
    a part of the rows, on which the climbs are tried first.
    """

    grid: np.ndarray
    values: np.ndarray
    climbs: int
    spare: np.ndarray | None = None
    few: Search | None = None


def _along_ridges(search: Search, in_logs: Search, found: Climb, rows: np.ndarray, tolerance: float) -> Climb:
    """In logs a climb cannot leave a bound, so it ends with some plain steps."""
    along = in_logs.climb(in_logs.to_z(search.to_theta(found.z)[0]), rows, tolerance)
    along = along._replace(z=search.to_z(in_logs.to_theta(along.z)[0]))
    plain = search.climb(along.z, rows, tolerance, PLAIN_STEPS)
    has_moved_on = (plain.outcomes == CONVERGED) | (plain.heights > along.heights + FIRST_TOLERANCE)
    along.put(has_moved_on, plain.at(has_moved_on))
    return along


def _newton(search: Search, start: np.ndarray, rows: np.ndarray, tolerance: float) -> Climb:
    """Many families tend to a simpler one along a ridge, as bb8 does to Frank, on which plain steps would crawl."""
    found = search.climb(start, rows, tolerance, PLAIN_STEPS)
    if UNFINISHED not in found.outcomes:
        return found
    slow = np.flatnonzero((found.outcomes == UNFINISHED) & (found.heights > -np.inf))
    if len(slow) and (in_logs := search.in_logs):
        found.put(slow, _along_ridges(search, in_logs, found.at(slow), rows[slow], tolerance))
    slow = np.flatnonzero(found.outcomes == UNFINISHED)
    if len(slow):
        found.put(slow, search.climb(found.z[slow], rows[slow], tolerance))
    return found


def climb(search: Search, start: np.ndarray, rows: np.ndarray, tolerance: float) -> Climb:
    """Where one search is lost, a safer one goes on from the best point so far."""
    found = _newton(search, start, rows, tolerance)
    if LOST in found.outcomes and (safer := search.safer):
        lost = np.flatnonzero(found.outcomes == LOST)
        found.put(lost, climb(safer, found.z[lost], rows[lost], tolerance))
    return found


def _scanned(search: Search, grid: np.ndarray, rows: np.ndarray) -> tuple[Search, np.ndarray]:
    """The first search that finds a value for each replicate, and its values."""
    values = search.scanned(grid, rows)
    if not np.isfinite(values).any(0).all() and (safer := search.safer):
        return _scanned(safer, grid, rows)
    return search, values


def from_scan(search: Search, rows: np.ndarray, tolerance: float) -> Climb:
    """For many replicates: from the best point of a scan, or from three if there are several parameters."""
    grid = search.scan()
    search, values = _scanned(search, grid, rows)
    order = np.argsort(-values, axis=0)[: 1 if grid.shape[1] == 1 else 3]
    found = climb(search, grid[order.ravel()], np.tile(rows, len(order)), tolerance)
    best = found.heights.reshape(order.shape).argmax(0)
    return found.at(best * len(rows) + np.arange(len(rows)))


def nothing_free(count: int) -> Climb:
    return Climb(np.empty((count, 0)), np.full(count, np.nan), np.full(count, CONVERGED))


def from_start(search: Search, start: np.ndarray, count: int, tolerance: float) -> Climb:
    """For `count` replicates. One that has no likelihood at its start begins with a scan."""
    if not start.shape[1]:
        return nothing_free(count)
    found = climb(search, np.broadcast_to(start, (count, start.shape[1])), np.arange(count), tolerance)
    if len(failed := np.flatnonzero(found.heights == -np.inf)):
        found.put(failed, from_scan(search, failed, tolerance))
    return found


def _spread_out(points: np.ndarray, values: np.ndarray, count: int, apart: float) -> np.ndarray:
    """The points with the highest values, passing over those beside a higher one."""
    chosen = [int(values.argmax())]
    while len(chosen) < count:
        values = np.where(np.abs(points - points[chosen[-1]]).sum(1) > apart, values, -np.inf)
        if values[place := int(values.argmax())] == -np.inf:
            break
        chosen.append(place)
    return points[chosen]


def _each_from(search: Search, points: np.ndarray, tolerance: float) -> Climb:
    return _newton(search, points, np.zeros(len(points), dtype=np.intp), tolerance)


def _rehearsed(few: Search, points: np.ndarray) -> np.ndarray:
    """Most climbs meet on one hill, which a part of the rows can show where the dependence is clear."""
    found = _each_from(few, points, REHEARSAL_TOLERANCE)
    top = found.heights.max()
    if not top > CLEAR_DEPENDENCE or (found.outcomes != CONVERGED).any():
        return points
    return _spread_out(found.z, np.where(found.heights > top - HOPELESS, found.heights, -np.inf), len(points), MET)


def _first_climbs(search: Search, starts: Starts, tolerance: float) -> tuple[Climb, float]:
    """With the tolerance that they reached."""
    points = _spread_out(starts.grid, starts.values, starts.climbs, APART)
    if len(points) > 1 and starts.few is not None:
        points = _rehearsed(starts.few, points)
    if len(points) == 1:
        found = climb(search, points, ONE_SAMPLE, tolerance)
        is_on_bound = search.on_bound(found.z)[0]
        if starts.climbs > 1 or not (is_on_bound and found.heights[0] > CLEAR_DEPENDENCE):
            return found, tolerance
        # A likelihood that rises into its bound can have a higher maximum just inside.
        points = np.vstack([found.z, starts.grid[np.argsort(-starts.values)[1:2]]])
    return _each_from(search, points, FIRST_TOLERANCE), FIRST_TOLERANCE


def best_of_many(search: Search, starts: Starts, is_spike: Callable[[np.ndarray], bool], tolerance: float) -> Climb:
    """For one sample, the highest maximum from the best points of a scan that is no spike."""
    found, reached = _first_climbs(search, starts, tolerance)
    if not found.heights.max() > -np.inf:  # some other row lies outside the support, or beyond plain doubles
        search, values = _scanned(search, starts.grid, ONE_SAMPLE)
        starts = starts._replace(values=values[:, 0], few=None)
        found, reached = _first_climbs(search, starts, tolerance)
    if len(found.z) == 1 and reached == tolerance and starts.climbs == 1:
        return found
    climbs = len(found.z)
    if (spare := starts.spare) is not None:
        unmoved = (spare, search.scanned(spare, ONE_SAMPLE)[:, 0], np.full(len(spare), CONVERGED))
        found = Climb(*map(np.concatenate, zip(found, unmoved)))

    def finished(k: int) -> Climb:
        is_done = k >= climbs or (tolerance >= reached and found.outcomes[k] == CONVERGED)
        return found.at([k]) if is_done else climb(search, found.z[[k]], ONE_SAMPLE, tolerance)

    order = np.argsort(-found.heights, kind="stable").tolist()
    for k in order:
        if found.heights[k] > -np.inf and not is_spike(found.z[k]):
            best = finished(k)
            if found.outcomes[k] == CONVERGED or not is_spike(best.z[0]):
                return best
    if starts.few is not None:
        return best_of_many(search, starts._replace(few=None), is_spike, tolerance)
    return finished(order[0])
