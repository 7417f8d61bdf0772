"""Finding the maximum of a search: from a start, or from the best points of a scan."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .newton import CONVERGED, LOST, Climb
from .search import Search

FIRST_TOLERANCE = 1e-3
"""The gain at which the climbs from many starts stop. Only the highest of them goes on."""
FIRST_STEPS = 60
APART = 1.2
"""The distance between starts, in the search coordinates, below which they would climb the same hill."""
ONE_SAMPLE = np.zeros(1, dtype=np.intp)


class Starts(NamedTuple):
    """So many `climbs` start from the best points of the `grid`. Their `values` may come from a part of the rows.

    The points `spare` compete as they are, for when every climb runs into a spike.
    """

    grid: np.ndarray
    values: np.ndarray
    climbs: int
    spare: np.ndarray | None = None


def climb(search: Search, start: np.ndarray, rows: np.ndarray, tolerance: float) -> Climb:
    """Where one search is lost, a safer one goes on from the best point so far."""
    found = search.climb(start, rows, tolerance)
    if found.outcomes.max() == LOST and (safer := search.safer):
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


def from_start(search: Search, start: np.ndarray, count: int, tolerance: float) -> Climb:
    """For `count` replicates. One that has no likelihood at its start begins with a scan."""
    if not start.shape[1]:
        return Climb(np.empty((count, 0)), np.full(count, np.nan), np.full(count, CONVERGED))
    found = climb(search, np.broadcast_to(start, (count, start.shape[1])), np.arange(count), tolerance)
    if len(failed := np.flatnonzero(found.heights == -np.inf)):
        found.put(failed, from_scan(search, failed, tolerance))
    return found


def _spread_out(grid: np.ndarray, values: np.ndarray, count: int) -> list[int]:
    """The places of the highest values, passing over those beside a higher one."""
    chosen = [int(values.argmax())]
    while len(chosen) < count:
        values = np.where(np.abs(grid - grid[chosen[-1]]).sum(1) > APART, values, -np.inf)
        if values[place := int(values.argmax())] == -np.inf:
            break
        chosen.append(place)
    return chosen


def _climbs_from(search: Search, starts: np.ndarray, tolerance: float) -> Climb:
    if len(starts) == 1:
        return climb(search, starts, ONE_SAMPLE, tolerance)
    return search.climb(starts, np.zeros(len(starts), dtype=np.intp), FIRST_TOLERANCE, FIRST_STEPS)


def best_of_many(search: Search, starts: Starts, is_spike: Callable[[np.ndarray], bool], tolerance: float) -> Climb:
    """For one sample, the highest maximum from the best points of a scan that is no spike."""
    found = _climbs_from(search, starts.grid[_spread_out(starts.grid, starts.values, starts.climbs)], tolerance)
    if not found.heights.max() > -np.inf:  # some other row lies outside the support, or beyond plain doubles
        search, values = _scanned(search, starts.grid, ONE_SAMPLE)
        found = _climbs_from(search, starts.grid[_spread_out(starts.grid, values[:, 0], starts.climbs)], tolerance)
    climbs = len(found.z)
    if (spare := starts.spare) is not None:
        unmoved = (spare, search.scanned(spare, ONE_SAMPLE)[:, 0], np.full(len(spare), CONVERGED))
        found = Climb(*map(np.concatenate, zip(found, unmoved)))
    if len(found.z) == 1:
        return found
    order = np.argsort(-found.heights, kind="stable").tolist()
    best = next((k for k in order if found.heights[k] > -np.inf and not is_spike(found.z[k])), order[0])
    if best >= climbs or (tolerance >= FIRST_TOLERANCE and found.outcomes[best] == CONVERGED):
        return found.at([best])
    return climb(search, found.z[[best]], ONE_SAMPLE, tolerance)
