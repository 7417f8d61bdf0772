"""Which steps of one column of a record are its events: its declustered peaks, or each year's maximum."""

from __future__ import annotations

import numbers
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..data.timing import YEAR
from .records import Record

EVENTS_A_YEAR = 3
"""What a threshold is chosen to give, if none is stated. Between two and five are usual."""
_TRIED_SHARES = np.geomspace(1e-5, 0.5, 300)
"""The thresholds that are tried leave these shares of the values above them. Neighbours differ by about 4%."""
MONTHS = 12
EPOCH_YEAR = 1970
"""NumPy counts months from the start of this year."""


def peak_steps(x: np.ndarray, threshold: float, separation: int) -> np.ndarray:
    """The step of the highest value in each run above the threshold.

    Two values above it are in different runs if they are more than `separation` steps apart.
    """
    above = np.flatnonzero(x > threshold)
    starts_run = np.diff(above, prepend=above[:1]) > separation
    runs = np.cumsum(starts_run)
    highest_first = np.lexsort((-x[above], runs))
    first_of_each_run = np.flatnonzero(np.diff(runs, prepend=-1))
    return above[highest_first[first_of_each_run]]


def _chosen_threshold(x: np.ndarray, years: float | None, separation: int) -> float:
    """The highest threshold that gives `EVENTS_A_YEAR`, or else the one that gives the most events."""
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
    """The user's threshold is a number, or a quantile of `x` such as "95%"."""
    text = str(threshold).strip()
    is_quantile = text.endswith("%")
    number = np.nan
    if isinstance(threshold, str | numbers.Real):
        with suppress(ValueError):
            number = float(text.removesuffix("%"))
    if not np.isfinite(number) or (is_quantile and not 0 < number < 100):
        raise ValueError(f"the threshold must be a number, or a quantile such as '95%', not {threshold!r}")
    return float(np.nanquantile(x, number / 100)) if is_quantile else number


def threshold_for(record: Record, column: int, threshold: float | str | None, separation: int) -> float:
    x = record.values[:, column]
    if threshold is None:
        known_steps = int(np.sum(~np.isnan(x)))
        return _chosen_threshold(x, record.years(known_steps), separation)
    return _stated_threshold(x, threshold)


class Year(NamedTuple):
    """One year of a column. `name` is the calendar year in which it ends, as water years are named.

    `coverage` is the share of its steps that have a value, and `step` is that of its maximum, if it has any value.
    """

    name: int
    coverage: float
    step: int | None


def years_of(record: Record, column: int, first_month: int) -> list[Year]:
    """Each year that the record touches, where a year starts in `first_month` (1 is January)."""
    if record.dates is None or record.step is None:
        raise ValueError("annual maxima need dates; give the record a column of them, or pass dates=")
    if record.step.seconds > YEAR / 2:
        raise ValueError(f"the rows are {record.step} apart, so they are annual values already; model them as they are")
    months = record.dates.astype("datetime64[M]").astype(np.int64)
    year_of_step = EPOCH_YEAR + (months - (first_month - 1)) // MONTHS
    first, last = year_of_step[0], year_of_step[-1]
    steps_in_a_year = int(YEAR / record.step.seconds)
    years = []
    for year in range(first, last + 1):
        begin, end = np.searchsorted(year_of_step, [year, year + 1])
        x = record.values[begin:end, column]
        # The first and the last year may reach beyond the record, and those steps count as missing.
        length = max(len(x), steps_in_a_year if year in (first, last) else 1)
        known = int(np.sum(~np.isnan(x)))
        years.append(
            Year(
                name=year if first_month == 1 else year + 1,
                coverage=known / length,
                step=int(begin + np.nanargmax(x)) if known else None,
            )
        )
    return years
