"""Columns that are the sum of others, as a total is. A model of all the columns would count each amount twice.

Each column is regressed on those before it. Where the coefficients round to a sum, that sum is checked row by row. So a
total is found wherever it stands, and whichever of the columns it adds up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LEAST_SUMMED_ROWS = 10
"""Fewer rows of small whole numbers may add up by chance."""

MOST_SUMMED_COLUMNS = 200
"""A wider table is not searched, since the time grows with the fourth power of its width."""

AGREEING_SHARE = 0.95
"""A total equals the sum in at least this share of the rows. The rest allows for slips of the pen."""

MOST_DECIMALS = 9
"""A value with more decimals than this was not rounded."""

SIGNIFICANT_ROUNDING = 1e-5
"""The relative error of numbers that were written with six significant digits, and not with fixed decimals."""

LARGEST_ERROR_SHARE = 0.2
"""The mean error is at most this share of each part's spread. Among small counts, "within rounding" says too little."""

DAMPING = 1e-12
"""It is added to a unit diagonal, so that a regression on columns that depend on each other can still be solved."""


class Sum(NamedTuple):
    """The places of a total and of its two or more parts."""

    total: int
    parts: list[int]


def last_decimal(values: np.ndarray, most_decimals: int = MOST_DECIMALS) -> float:
    """One unit of the last decimal that any of these finite values needs, such as 0.01 for 12.5 and 3.25."""
    for decimals in range(most_decimals):
        if np.array_equal(values.round(decimals), values):
            return 10.0**-decimals
    return 10.0**-most_decimals


def _as_sum(places: np.ndarray, coefficients: np.ndarray) -> Sum | None:
    """These multiples of the columns add up to 0. That is a sum if all are 1, -1 or 0, and one sign occurs once."""
    if not np.all(np.abs(coefficients) <= 1):
        return None
    added = places[coefficients > 0].tolist()
    subtracted = places[coefficients < 0].tolist()
    fewer, more = sorted([added, subtracted], key=len)
    return Sum(total=fewer[0], parts=sorted(more)) if len(fewer) == 1 and len(more) >= 2 else None


def _holds(candidate: Sum, values: np.ndarray) -> bool:
    """Whether the total differs from the sum of its parts by rounding alone."""
    total = values[:, candidate.total]
    parts = values[:, candidate.parts]
    errors = np.abs(total - parts.sum(1))
    from_decimals = sum(last_decimal(column) / 2 for column in (total, *parts.T))
    agrees = errors <= from_decimals + SIGNIFICANT_ROUNDING * np.abs(parts).sum(1)
    if agrees.mean() < AGREEING_SHARE:
        return False
    spreads = np.abs(parts - parts.mean(0)).mean(0)
    return bool(errors[agrees].mean() < LARGEST_ERROR_SHARE * spreads.min())


def sums_among(values: np.ndarray) -> list[Sum]:
    """The totals among the columns, judged from the rows that are complete."""
    dim = values.shape[1]
    if not 3 <= dim <= MOST_SUMMED_COLUMNS:
        return []
    values = values[np.isfinite(values).all(1)]
    if len(values) < LEAST_SUMMED_ROWS or not values.any():
        return []
    scaled = values / np.abs(values).max()  # so that the squares cannot overflow
    products = scaled.T @ scaled
    lengths = np.sqrt(products.diagonal())

    sums = []
    earlier: list[int] = []
    for column in np.flatnonzero(lengths).tolist():
        cosines = products[np.ix_(earlier, earlier)] / np.outer(lengths[earlier], lengths[earlier])
        cosines_with_column = products[earlier, column] / lengths[earlier] / lengths[column]
        unit_slopes = np.linalg.solve(cosines + DAMPING * np.eye(len(earlier)), cosines_with_column)
        slopes = unit_slopes * lengths[column] / lengths[earlier]
        earlier.append(column)
        candidate = _as_sum(np.array(earlier), np.append(np.rint(slopes), -1))
        if candidate is not None and _holds(candidate, values):
            sums.append(candidate)
            earlier.remove(candidate.total)
    return sums
