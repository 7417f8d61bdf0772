"""What a column holds: rounded measurements, counts, or *grades*, which are a short list of the only possible values.

These are rules of thumb. Where one of them decides a margin, a note tells the user how the column was read.
"""

from __future__ import annotations

import numpy as np

from ..margins.laws import weighted_quantiles
from .column import Column

MANY_TIES = 0.2
"""A column is tied if more than this share of its distinct values repeat. A floor or a cap alone is not enough."""

MOSTLY_TIES = 0.75
MOST_GRADES = 12
"""Grades are at most so many values, of which at least that share repeat."""

GRID_TOLERANCE = 0.02
"""In steps. Units that were converted and rounded again leave a grid a little uneven."""

LEAST_SINGLE_STEPS = 0.3
"""On a real grid, at least this share of the gaps are one step long. Any gaps are near multiples of a tiny one."""

LEAST_COARSE_STEP = 0.1
"""A step under this share of the interquartile range changes a fit too little to matter."""

FIRST_STEP = 1.01
"""In steps, with room for rounding. A grid that starts between 0 and here is a scale, as 10, 20, 30 and 40 are."""

LARGEST_COUNT = 200
MOST_COUNTS = 60
"""Whole numbers that are larger, or take more values than this, are as well described by a density."""

TOP_OF_A_SCALE = 10
"""Marks and ratings seldom go higher, and need not reach down to 1."""

ROWS_AT_A_FULL_END = 5
SHARE_AT_A_FULL_END = 0.1
"""The last value of a rounded measurement seldom holds so many rows, and the values at both ends hardly ever."""


def _repeated_share(column: Column) -> float:
    """The share of the distinct exact values that occur more than once."""
    return float(np.mean(column.exact.rows > 1))


def _is_tied(column: Column) -> bool:
    return _repeated_share(column) > MANY_TIES


def rounding_step(column: Column) -> float:
    """The spacing of the grid on which the values lie, if it is coarse; else 0. The grid need not pass through 0."""
    exact = column.exact
    if len(exact) < 3 or not _is_tied(column):
        return 0.0
    gaps = np.diff(exact.values)
    multiples = gaps / gaps.min()
    steps = multiples.round()
    is_uneven = np.abs(multiples - steps).max() > GRID_TOLERANCE
    if is_uneven or np.mean(steps == 1) < LEAST_SINGLE_STEPS:
        return 0.0
    step = gaps.sum() / steps.sum()
    low, high = weighted_quantiles(exact.values, exact.weights, [0.25, 0.75])
    return float(step) if step >= LEAST_COARSE_STEP * (high - low) else 0.0


def may_be_counts(column: Column) -> bool:
    """Whole numbers from 0 up, many of which repeat."""
    return bool(column.values[0] >= 0 and not np.any(column.values % 1) and _is_tied(column))


def has_few_counts(column: Column) -> bool:
    """Counts that are neither large nor of many values, and that have at least two rows to a value on average."""
    are_few = len(column) < MOST_COUNTS and len(column) <= column.rows.sum() / 2
    return may_be_counts(column) and are_few and column.values[-1] < LARGEST_COUNT


def has_few_values(column: Column) -> bool:
    """A short list of values, nearly all of which repeat."""
    return len(column.exact) <= MOST_GRADES and _repeated_share(column) >= MOSTLY_TIES


def are_small_counts(column: Column) -> bool:
    """Whole numbers that start at 0 or 1, or marks of which several reach the top of their scale."""
    are_marks = column.values[-1] == TOP_OF_A_SCALE and column.rows[-1] > 1
    return has_few_counts(column) and bool(column.values[0] <= 1 or are_marks)


def has_full_top(column: Column) -> bool:
    """Whether the greatest value has many rows, where measurements would thin out."""
    return bool(column.rows[-1] >= max(ROWS_AT_A_FULL_END, SHARE_AT_A_FULL_END * column.rows.sum()))


def may_go_higher(column: Column) -> bool:
    """Whether the column is censored or thins out at its top, so that higher values may only have been missed."""
    return len(column) > 2 and (bool(column.sides[-1]) or not has_full_top(column))


def is_graded(column: Column) -> bool:
    """Whether the column has few values, and they are not rounded measurements.

    They are not if they lie on no grid; or on one that starts at its own first step; or if they stop short at both
    ends, where measurements would thin out.
    """
    if not has_few_values(column):
        return False
    starts_at_first_step = 0 <= column.values[0] <= FIRST_STEP * column.step
    stops_short = has_full_top(column) and has_full_top(column.mirrored()) and not column.is_censored
    return bool(not column.step or starts_at_first_step or stops_short)
