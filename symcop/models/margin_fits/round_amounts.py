"""Round amounts, such as claims that were settled at 25,000, gather rows from both sides of them into a *heap*.

Taken as exact, a heap next to a threshold or a cap decides the shape of the tail. So a law is fitted to the rows as
they would lie without the rounding.
"""

from __future__ import annotations

import numpy as np

from .column import Column

LEAST_HEAP = 4
"""Rows at one value, as a multiple of those at a typical value. Smaller ties are often chance."""

OFFSETS = (np.arange(8) - 3.5) / 4
"""Even points between -1 and 1, which stand for the rows of one heap."""


def is_heap(column: Column) -> np.ndarray:
    """Which entries are heaps. A column that is rounded throughout has none."""
    if column.step:
        return np.zeros(len(column), dtype=bool)
    has_many_rows = column.rows >= LEAST_HEAP * np.median(column.exact.rows)
    return has_many_rows & (column.sides == 0)


def _half_widths(column: Column, heaped: np.ndarray) -> np.ndarray:
    """How far each heap drew rows from: as far as it takes to pass half as many rows again on each side."""
    values = column.values[heaped]
    weights = column.weights[heaped]
    ranks = column.weights.cumsum() - column.weights / 2
    lowest = np.interp(ranks[heaped] - weights, ranks, column.values)
    highest = np.interp(ranks[heaped] + weights, ranks, column.values)
    half_widths = np.maximum(values - lowest, highest - values)
    # A heap may spill over a limit of censoring, and over no other end of the data.
    if column.sides[0] >= 0:
        half_widths = np.minimum(half_widths, values - column.values[0])
    if column.sides[-1] <= 0:
        half_widths = np.minimum(half_widths, column.values[-1] - values)
    return np.asarray(half_widths)


def without_heaps(column: Column) -> Column:
    """With each heap spread evenly about its value. What spills over a limit of censoring is censored there."""
    heaped = is_heap(column)
    if not heaped.any():
        return column
    heaps = column.where(heaped)
    spread = (heaps.values[:, None] + _half_widths(column, heaped)[:, None] * OFFSETS).ravel()
    within_limits = spread.clip(column.values[0], column.values[-1])
    spread_heaps = Column(
        values=within_limits,
        sides=np.sign(spread - within_limits).astype(int),
        weights=heaps.weights.repeat(len(OFFSETS)) / len(OFFSETS),
        rows=heaps.rows.repeat(len(OFFSETS)) / len(OFFSETS),
    )
    return Column.joined([column.where(~heaped), spread_heaps])
