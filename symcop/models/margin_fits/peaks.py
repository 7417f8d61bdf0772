"""Signs that a column holds peaks over a threshold: it starts clear of 0, and is densest at its least value."""

from __future__ import annotations

import numpy as np

from ..margins.laws import mean_and_deviation, weighted_quantiles
from ..wording import amount
from .column import Column
from .masses import LEAST_VALUES, Rest

ROWS_MISSING_UNDER_PEAKS = 10
"""If fewer rows would fit between 0 and the least value, the column may simply start at 0."""

BAND_EDGES = (0.0, 0.15, 0.5, 0.85)
BAND_SHARES = (0.15, 0.35, 0.35)
"""The density is compared between these three bands of the rows. The top one is left out, as its width is erratic."""

NOISE_OF_BANDS = 4
"""Over sqrt(n), the share by which the lowest band may be sparser than the next by chance."""

MAY_BE_PEAKS = (
    "may be peaks over a threshold, so its margin makes values below the least one in the data very unlikely. "
    'For a question about low values, name a law such as "lognorm".'
)


def _spacing_at_bottom(column: Column) -> float:
    """The mean gap between rows in the lowest quarter."""
    width = weighted_quantiles(column.values, column.weights, 0.25) - column.values[0]
    if width == 0:
        _, width = mean_and_deviation(column.values, column.weights)
    return float(width / (column.n / 4))


def threshold_under(column: Column) -> float:
    """Half a gap under the least value, so that a row as low as that one stays possible."""
    gap = column.step or _spacing_at_bottom(column)
    return float(column.values[0] - gap / 2)


def rows_missing_near_zero(column: Column) -> float:
    """How many rows would lie between 0 and the least value, if they went on as densely as they end."""
    return abs(float(column.values[0])) / _spacing_at_bottom(column)


def _is_densest_at_least_value(column: Column) -> bool:
    if np.any(column.sides < 0):
        return False
    edges = weighted_quantiles(column.values, column.weights, BAND_EDGES)
    low_spacing, middle_spacing, high_spacing = np.diff(edges) / BAND_SHARES
    allowance = 1 + NOISE_OF_BANDS / np.sqrt(column.n)
    return bool(low_spacing < allowance * middle_spacing and low_spacing < high_spacing)


def may_be_peaks(rest: Rest) -> bool:
    column = rest.column
    is_clear_of_zero = column.values[0] < 0 or rows_missing_near_zero(column) >= ROWS_MISSING_UNDER_PEAKS
    return not rest.floor_weight and is_clear_of_zero and _is_densest_at_least_value(column)


def peaks_note(column: Column) -> str:
    return (
        f"is taken as peaks over a threshold, just under its least value of {amount(column.values[0])}. "
        'To state the threshold, give the margin as "gpd(threshold=...)".'
    )


def refuse_high_threshold(column: Column, threshold: float) -> None:
    count = len(column.excesses(threshold).exact)
    if count < LEAST_VALUES:
        raise ValueError(f"only {count} distinct values lie over the threshold {threshold:g}; lower it")
