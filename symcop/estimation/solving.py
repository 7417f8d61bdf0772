"""Finding the maximum of a search: from shared values, from a start, or from a scan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..runtime.checked.acceptance import Care
from .newton import at_each, maximise
from .searches import Search, restricted
from .starts import spread_out
from .window import Window

Found = tuple[np.ndarray, np.ndarray]
"""Search coordinates by replicate, and whether each converged."""


def scanned(search: Search, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Shape (grid, rows)."""
    for search.care in (Care.SCAN, Care.CLIMB):
        values = at_each(search, np.repeat(grid[:, None], len(rows), axis=1), rows)
        if np.isfinite(values).any(0).all():
            break
    search.care = Care.CLIMB
    return np.nan_to_num(values, nan=-np.inf, neginf=-np.inf)


def from_scan(search: Search, rows: np.ndarray, tolerance: float) -> Found:
    """Climb from the best point of a scan: from three, if there are several parameters."""
    grid, own = search.scan(), np.arange(len(rows))
    order = np.argsort(-scanned(search, grid, rows), axis=0)[: 1 if grid.shape[1] == 1 else 3]
    objective = restricted(search, np.tile(rows, len(order)))
    z, heights, converged = maximise(objective, grid[order.ravel()], search.lower, search.upper, tolerance)
    best = (heights + 1e-6 * converged).reshape(order.shape).argmax(0) * len(rows) + own
    return z[best], converged[best]


def best_of_many(
    search: Search,
    grid: np.ndarray,
    spare: np.ndarray,
    is_spike: Callable[[np.ndarray], bool],
    tolerance: float,
    count: int,
) -> Found:
    """For one sample, the highest maximum that is no spike. The points `spare` are taken as they are if all are."""
    first = np.zeros(1, dtype=np.intp)
    starts = grid[spread_out(grid, scanned(search, grid, first)[:, 0], count)]
    objective = restricted(search, np.zeros(len(starts), dtype=np.intp))
    z, heights, converged = maximise(
        objective, starts, search.lower, search.upper, max(tolerance, 1e-4), 60 if tolerance < 1e-4 else 9
    )
    if len(spare):
        z, converged = np.vstack([z, spare]), np.append(converged, [True] * len(spare))
        heights = np.append(heights, scanned(search, spare, first)[:, 0])
    order = np.argsort(-heights, kind="stable").tolist()
    # A search that is still creeping along a ridge may be the highest; one that is running away is a spike.
    best = next((k for k in order if heights[k] > -np.inf and not is_spike(z[k])), order[0])
    if best >= len(starts) or tolerance >= 1e-4:
        return z[[best]], converged[[best]]
    polished, _, settled = maximise(objective, z[[best]], search.lower, search.upper, tolerance)
    return polished, settled


def _in_windows(search: Search, window: Window, rows: np.ndarray, rounds: int) -> Found:
    z, trusted = window.maximisers(search.at_nodes(window, rows), search.lower, search.upper)
    left = np.flatnonzero(~trusted)
    if rounds and len(window.low) == 1 and len(left):
        for successor, own in window.successors(z[left], search.lower, search.upper).items():
            z[left[own]], trusted[left[own]] = _in_windows(search, successor, rows[left[own]], rounds - 1)
    return z, trusted


def solve(search: Search, count: int, start: np.ndarray | None, window: Window | None, tolerance: float) -> Found:
    """Each stage takes the replicates that the one before left open: shared values, Newton from `start`, a scan."""
    z, converged = np.full((count, len(search.lower)), np.nan), np.full(count, not len(search.lower))
    if window is not None:
        z, converged = _in_windows(search, window, np.arange(count), 4 if search.has_tables else 0)
    rows = np.flatnonzero(~converged)
    if start is not None and len(rows):
        first = np.where(np.isnan(z), start, z)[rows]
        z[rows], heights, converged[rows] = maximise(
            restricted(search, rows), first, search.lower, search.upper, tolerance
        )
        rows = rows[heights == -np.inf]
    if len(rows):
        z[rows], converged[rows] = from_scan(search, rows, tolerance)
    return z, converged
