"""Which steps of one column of a record are its events: its declustered peaks, or each year's maximum."""

from __future__ import annotations

import numbers
from typing import NamedTuple

import numpy as np

from ..data.timing import YEAR
from .records import Record

EVENTS_A_YEAR = 3
"""What a threshold is chosen to give, if none is stated. Between two and five are usual."""
_TRIED_SHARES = np.geomspace(1e-5, 0.5, 300)
"""Of the values, that lie above each threshold tried."""


def peak_steps(x: np.ndarray, threshold: float, separation: int) -> np.ndarray:
    """The highest of each run above the threshold. Values over `separation` steps apart are in different runs."""
    above = np.flatnonzero(x > threshold)
    runs = np.cumsum(np.diff(above, prepend=above[:1]) > separation)
    by_height = np.lexsort((-x[above], runs))
    return above[by_height[np.flatnonzero(np.diff(runs, prepend=-1))]]


def _chosen_threshold(x: np.ndarray, years: float | None, separation: int) -> float:
    if years is None:
        raise ValueError("the rows have no dates, so no threshold can be chosen for them; state one, such as '95%'")
    known = x[~np.isnan(x)]
    trials = np.unique(np.quantile(known, 1 - _TRIED_SHARES, method="lower"))[::-1]
    counts = []
    for threshold in trials:
        counts.append(len(peak_steps(x, threshold, separation)))
        if counts[-1] >= EVENTS_A_YEAR * years:
            break
    return float(trials[np.argmax(counts)])


def _stated_threshold(x: np.ndarray, threshold: float | str) -> float:
    text = str(threshold).strip()
    try:
        number = float(text.removesuffix("%")) if isinstance(threshold, str | numbers.Real) else np.nan
    except ValueError:
        number = np.nan
    if not np.isfinite(number) or (text.endswith("%") and not 0 < number < 100):
        raise ValueError(f"the threshold must be a number, or a quantile such as '95%', not {threshold!r}")
    return float(np.nanquantile(x, number / 100)) if text.endswith("%") else number


def threshold_for(record: Record, column: int, threshold: float | str | None, separation: int) -> float:
    x = record.values[:, column]
    if threshold is None:
        return _chosen_threshold(x, record.years(int(np.sum(~np.isnan(x)))), separation)
    return _stated_threshold(x, threshold)


class Year(NamedTuple):
    """`name` is the calendar year in which it ends, as water years are named. `step` is that of its maximum."""

    name: int
    coverage: float
    step: int | None


def years_of(record: Record, column: int, first_month: int) -> list[Year]:
    if record.dates is None or record.step is None:
        raise ValueError("annual maxima need dates; give the record a column of them, or pass dates=")
    if record.step.seconds > YEAR / 2:
        raise ValueError(f"the rows are {record.step} apart, so they are annual values already; model them as they are")
    months = record.dates.astype("datetime64[M]").astype(np.int64)
    counts = (months - (first_month - 1)) // 12
    years = []
    for count in range(counts[0], counts[-1] + 1):
        begin, end = np.searchsorted(counts, [count, count + 1])
        x = record.values[begin:end, column]
        # The first and the last year may reach beyond the record.
        is_whole = counts[0] < count < counts[-1]
        length = max(len(x), 1) if is_whole else max(len(x), int(YEAR / record.step.seconds))
        known = int(np.sum(~np.isnan(x)))
        name = 1970 + count + (first_month > 1)
        years.append(Year(name, known / length, int(begin + np.nanargmax(x)) if known else None))
    return years
