"""Two searches between the points of a grid: for where a sign changes, and for where a function dips below 0.

The first finds kinks. It is no ordinary root finder, since it knows only signs, and must find every change on a line.
It bisects, since it may run on thousands of lines, where each further point in a call has its cost.

The second finds the narrow regions in which a formula fails to be a copula.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from .basics import Real

_WIDE_GRID = 2 * np.sinh(np.linspace(-6.5, 6.5, 80))
"""Logits or logs over nearly all the range of a double, a third apart in the middle. It avoids 0, a common kink."""

_BISECTIONS = 50
"""This many narrow a cell of that grid to its last digits."""

_MOST_CHANGES = 8
"""How many changes of sign are followed for one function on one line. Each costs a bisection on every line."""

_DIP_DEPTH = 0.5
"""A local minimum is suspect if it is below this share of its highest neighbour: as much again would take it to 0."""

_ZOOMS = 7
_SIDE_OF_ZOOM = np.linspace(-1, 1, 7)
"""Each zoom narrows the search by 3. In the end the height of a smooth dip is right to 1e-7 of its rise over a cell."""


def sign_changes(signs_at: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Where any of several functions changes sign, on each of many lines. The lines have this `shape`.

    `signs_at` takes positions of shape (count, *shape), and gives 1, -1 or NaN as (function, count, *shape).
    The result is (change, *shape), sorted along its first axis, and padded with inf for lines with fewer changes.
    """
    grid = _WIDE_GRID.reshape(-1, *[1] * len(shape))
    signs = signs_at(grid + np.zeros(shape))
    changes_so_far = (signs[:, 1:] * signs[:, :-1] < 0).cumsum(1)

    # There is one bisection for the k-th change of each function, and it runs on all lines at once.
    functions = []
    cells = []
    exists = []
    first_signs = []
    for function, counts in enumerate(changes_so_far):
        for k in range(1, min(counts.max(), _MOST_CHANGES) + 1):
            cell = (counts >= k).argmax(0)
            functions.append(function)
            cells.append(cell)
            exists.append(counts[-1] >= k)
            first_signs.append(np.take_along_axis(signs[function], cell[None], 0)[0])
    if not functions:
        return np.empty((0, *shape))

    sign_before = np.array(first_signs)
    low = _WIDE_GRID[np.array(cells)]
    high = _WIDE_GRID[np.array(cells) + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_before = signs_at(middle)[functions, range(len(functions))] == sign_before
        low = np.where(is_before, middle, low)
        high = np.where(is_before, high, middle)
    return np.sort(np.where(exists, high, np.inf), axis=0)


def _neighbours(heights: np.ndarray) -> np.ndarray:
    """Along a new first axis, the heights at each point of a grid and at those around it. Axis 0 is not of the grid."""
    grid_shape = heights.shape[1:]
    padded = np.pad(heights, [(0, 0)] + [(1, 1)] * len(grid_shape), mode="edge")
    shifts = [[slice(k, k + size) for k in range(3)] for size in grid_shape]
    return np.array([padded[:, *shift] for shift in itertools.product(*shifts)])


def possible_dips(heights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` points of a grid near which a positive function is likeliest to dip below 0.

    `heights` has shape (row, *grid), with NaN where a height is unknown. Returns the flat indices of those points as
    (row, count), and whether each is in fact a deep local minimum, and so needs a closer look.
    """
    neighbours = _neighbours(heights)
    with np.errstate(all="ignore"):
        share = heights / np.fmax.reduce(neighbours)
        is_dip = (heights <= neighbours.min(0)) & (share < _DIP_DEPTH)
        score = np.where(is_dip, share, np.inf).reshape(len(heights), -1)
    chosen = np.argsort(score, axis=1, kind="stable")[:, :count]
    return chosen, np.take_along_axis(score, chosen, 1) < np.inf


def negative_near(
    height: Callable[[np.ndarray], tuple[Real, Real]], centres: np.ndarray, widths: np.ndarray, zooms: int = _ZOOMS
) -> tuple[np.ndarray, np.ndarray]:
    """Look for a negative value of a function within `widths` of `centres`, by zooming in on its lowest point.

    `centres` has shape (coordinate, row, start). `height` takes points in that layout, and gives its values and
    whether each is surely negative. Returns whether such a point was met in each row, and it as (coordinate, row).
    """
    dim, rows, starts = centres.shape
    offsets = np.array(list(itertools.product(_SIDE_OF_ZOOM, repeat=dim))).T[:, None, None]
    found = np.zeros(rows, dtype=bool)
    where = np.zeros((dim, rows))
    for _ in range(zooms):
        points = centres[..., None] + widths[..., None] * offsets
        flat = points.reshape(dim, rows, -1)
        values, is_negative = (np.broadcast_to(part, flat.shape[1:]) for part in height(flat))
        first_negative = flat[:, np.arange(rows), is_negative.argmax(1)]
        where = np.where(found, where, first_negative)
        found |= is_negative.any(1)

        known = np.where(np.isnan(values), np.inf, values)
        lowest = known.reshape(rows, starts, -1).argmin(2)
        centres = np.take_along_axis(points, lowest[None, ..., None], 3)[..., 0]
        widths = widths * 2 / (len(_SIDE_OF_ZOOM) - 1)
    return found, where
