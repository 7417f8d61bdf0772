"""Round amounts, such as claims that were settled at 25,000, gather rows from both sides of them.

Taken as exact, a heap next to a threshold or a cap decides the shape of the tail. So a law is fitted to the rows as
they would lie without the rounding.
"""

from __future__ import annotations

import numpy as np

from .column import Column

LEAST_HEAP = 4
"""Rows at one value, as a multiple of those at a typical value."""

OFFSETS = (np.arange(8) - 3.5) / 4
"""Even points from -1 to 1, which stand for the rows of one heap."""


def is_heap(column: Column) -> np.ndarray:
    """By record. A column that is rounded throughout has none."""
    has_many = column.rows >= LEAST_HEAP * np.median(column.exact.rows)
    return has_many & (column.sides == 0) & (not column.step)


def _reaches(column: Column, heaped: np.ndarray) -> np.ndarray:
    """How far each heap drew rows from: as far as it takes to pass half as many rows again on each side."""
    values, weights = column.values[heaped], column.weights[heaped]
    middles = column.weights.cumsum() - column.weights / 2
    below = values - np.interp(middles[heaped] - weights, middles, column.values)
    above = np.interp(middles[heaped] + weights, middles, column.values) - values
    reaches = np.maximum(below, above)
    # A heap may spill over a limit of censoring, and over no other end of the data.
    if column.sides[0] >= 0:
        reaches = np.minimum(reaches, values - column.values[0])
    if column.sides[-1] <= 0:
        reaches = np.minimum(reaches, column.values[-1] - values)
    return np.asarray(reaches)


def without_heaps(column: Column) -> Column:
    """With each heap spread evenly about its value. What spills over a limit of censoring is censored there."""
    heaped = is_heap(column)
    if not heaped.any():
        return column
    spread = (column.values[heaped, None] + _reaches(column, heaped)[:, None] * OFFSETS).ravel()
    kept = spread.clip(column.values[0], column.values[-1])
    others = column.where(~heaped)
    return Column(
        np.append(others.values, kept),
        np.append(others.sides, np.sign(spread - kept).astype(int)),
        np.append(others.weights, column.weights[heaped].repeat(len(OFFSETS)) / len(OFFSETS)),
        np.append(others.rows, column.rows[heaped].repeat(len(OFFSETS)) / len(OFFSETS)),
    ).merged()
