"""Two searches between the points of a grid: for where a sign changes, and for where a function dips below 0."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from .basics import Real

WIDE_GRID = 2 * np.sinh(np.linspace(-6.5, 6.5, 80))
"""Logits or logs over all the range of a double, a third apart in the middle. None is 0, where kinks like to lie."""

_HALVINGS = 50
"""They narrow a cell of that grid to its last digits."""
_MOST_CHANGES = 8

_ZOOMS = 7
_SIDE_OF_ZOOM = np.linspace(-1, 1, 7)
"""Each zoom narrows the window by 3. In the end the height of a smooth dip is right to 1e-8 of its rise over a cell."""


def sign_changes(positive: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Where any of some functions changes sign, on each of many lines: sorted along a first axis, padded with inf.

    `positive` takes places of shape (count, *shape), and gives 1, -1 or NaN with a further first axis of functions.
    """
    signs = positive(WIDE_GRID.reshape(-1, *[1] * len(shape)) + np.zeros(shape))
    changes = signs[:, 1:] * signs[:, :-1] < 0
    counts = changes.cumsum(1)
    wanted = [(own, k) for own in range(len(signs)) for k in range(1, min(counts[own].max(), _MOST_CHANGES) + 1)]
    if not wanted:
        return np.empty((0, *shape))
    owners = [own for own, _ in wanted]
    cells = np.array([(counts[own] >= k).argmax(0) for own, k in wanted])
    exists = np.array([counts[own, -1] >= k for own, k in wanted])
    before = np.array([np.take_along_axis(signs[own], cell[None], 0)[0] for own, cell in zip(owners, cells)])
    low, high = WIDE_GRID[cells], WIDE_GRID[cells + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_before = positive(middle)[owners, range(len(owners))] == before
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return np.sort(np.where(exists, high, np.inf), axis=0)


def possible_dips(heights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """By row, the flat indices of the `count` points of a grid that most need a closer look, and whether each does.

    They are local minima that lie lower above 0 than below their highest neighbour. Unknown heights are NaN.
    """
    axes = range(1, heights.ndim)
    padded = np.pad(heights, [(0, 0), *[(1, 1)] * len(axes)], mode="edge")
    windows = itertools.product(*([slice(k, k + heights.shape[axis]) for k in range(3)] for axis in axes))
    neighbours = np.array([padded[(slice(None), *window)] for window in windows])
    with np.errstate(all="ignore"):
        share = heights / np.fmax.reduce(neighbours)
        score = np.where((heights <= neighbours.min(0)) & (share < 0.5), share, np.inf).reshape(len(heights), -1)
    chosen = np.argsort(score, axis=1, kind="stable")[:, :count]
    return chosen, np.take_along_axis(score, chosen, 1) < np.inf


def negative_near(
    height: Callable[[np.ndarray], tuple[Real, Real]], centres: np.ndarray, widths: np.ndarray, zooms: int = _ZOOMS
) -> tuple[np.ndarray, np.ndarray]:
    """Follows a function down from `centres`, of shape (coordinate, row, start), and within `widths` of them at first.

    `height` takes points in that layout, and gives its values and whether each is surely negative. Returns for each
    row whether such a point was met, and that point.
    """
    dim, rows, starts = centres.shape
    offsets = np.array(list(itertools.product(_SIDE_OF_ZOOM, repeat=dim))).T[:, None, None]
    found, where, every = np.zeros(rows, dtype=bool), np.zeros((dim, rows)), np.arange(rows)
    for _ in range(zooms):
        points = centres[..., None] + widths[..., None] * offsets
        flat = points.reshape(dim, rows, -1)
        values, is_negative = (np.broadcast_to(part, flat.shape[1:]) for part in height(flat))
        where = np.where(found, where, flat[:, every, is_negative.argmax(1)])
        found |= is_negative.any(1)
        lowest = np.where(np.isnan(values), np.inf, values).reshape(rows, starts, -1).argmin(2)
        centres = np.take_along_axis(points, lowest[None, ..., None], 3)[..., 0]
        widths = widths * 2 / (len(_SIDE_OF_ZOOM) - 1)
    return found, where
