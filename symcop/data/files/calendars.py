"""The calendar date of each row, from one column of dates or from columns of years, months, days and hours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..timing import DAY, YEAR
from .columns import Column, rough_numbers
from .dates import AmbiguousDates, add_days, calendar_dates, first_days, month_of, with_gaps
from .roles import (
    DAY_NAMES,
    HOUR_NAMES,
    MONTH_NAMES,
    QUARTER_NAMES,
    YEAR_NAMES,
    YEARS,
    is_in_order,
    is_named,
    is_named_for_time,
    lie_within,
)

SPREADSHEET_EPOCH = np.array("1899-12-30", "datetime64[s]")
SPREADSHEET_DAYS = (10_000, 80_000)
"""Numbers in this range are taken as a spreadsheet's count of days. They run from 1927 to 2119."""

UNIX_EPOCH = np.array("1970-01-01", "datetime64[s]")
UNIX_SECONDS = (1e8, 5e9)
"""Numbers whose largest is in this range are taken as Unix time. It runs from 1973 to 2128."""

UNIX_TICKS = (1, 1e3, 1e6, 1e9)
"""Per second: Unix time comes in seconds, milliseconds, microseconds or nanoseconds."""

LEAST_COMPACT_HOUR = 1.9e9
"""Above this, 2020013123 is taken as a date with its hour. As Unix time it would lie after 2030."""

CLEARLY_LESS_EVEN = 2
"""Of two ways to read 01/02/03, one loses if its gaps are this many times as uneven."""

FIRST_CELLS = 5
"""A column of numbers with no telling name is converted only if this many of its first cells could be dates."""


class Dating(NamedTuple):
    """`dates` are datetime64, with NaT for a row that has none. `columns` gave them."""

    dates: np.ndarray
    columns: list[Column]


def _compact_dates(values: np.ndarray) -> np.ndarray | None:
    """From numbers such as 20200131."""
    return calendar_dates(years=values // 10**4, months=values // 100 % 100, days=values % 100)


def _from_named_numbers(values: np.ndarray, are_whole: bool) -> np.ndarray | None:
    """The forms that count as dates only under a name such as "date", since measurements could look the same."""
    if lie_within(values, YEARS):  # 2020, or 2020.5
        return add_days(first_days(values // 1), values % 1 * (YEAR / DAY))
    if are_whole and lie_within(values // 100, YEARS):  # 202001
        return calendar_dates(years=values // 100, months=values % 100, days=np.ones(len(values)))
    if are_whole and lie_within(values // 10**6, YEARS) and values.min() > LEAST_COMPACT_HOUR:  # 2020013123
        days = _compact_dates(values // 100)
        return None if days is None else add_days(days, values % 100 / 24)
    if lie_within(values, SPREADSHEET_DAYS):
        return add_days(SPREADSHEET_EPOCH, values)
    largest = np.abs(values).max(keepdims=True)
    for per_second in UNIX_TICKS:
        if lie_within(largest / per_second, UNIX_SECONDS):
            return add_days(UNIX_EPOCH, values / per_second / DAY)
    return None


def _from_numbers(values: np.ndarray, is_named_so: bool) -> np.ndarray | None:
    """Only 20200131 and its like, and consecutive years, are dates whatever their column is called."""
    are_whole = not np.any(values % 1)
    if are_whole and lie_within(values // 10**4, YEARS):
        return _compact_dates(values)
    if is_named_so:
        return _from_named_numbers(values, are_whole)
    are_consecutive = are_whole and np.all(np.abs(np.diff(values)) == 1)
    return first_days(values) if are_consecutive and lie_within(values, YEARS) else None


def _unevenness(dates: np.ndarray) -> float:
    """The mean gap between the dates over the median one, which is 1 if they are evenly spaced."""
    gaps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return float(gaps.mean() / np.median(gaps)) if len(gaps) else 1.0


def _likeliest(name: str, candidates: list[np.ndarray]) -> np.ndarray:
    """Of the ways to read a column, one that is in order, and then the most evenly spaced.

    Read with the month first, the first days of twelve months would be twelve days of January and a long gap.
    """
    in_order = [dates for dates in candidates if is_in_order(dates[~np.isnat(dates)].astype(np.int64))]
    best, *others = sorted(in_order or candidates, key=_unevenness)
    for other in others:
        is_as_likely = _unevenness(other) < CLEARLY_LESS_EVEN * _unevenness(best)
        if is_as_likely and other.tobytes() != best.tobytes():  # as bytes, NaT equals NaT
            raise AmbiguousDates.in_column(name)
    return best


def _dates_in(column: Column, date_order: str | None) -> np.ndarray | None:
    """The dates, if this column holds them by itself."""
    if not column.is_numeric:
        candidates = [times.dates for times in column.times(date_order) if times.dates is not None]
        is_one_label = len(candidates) > 1 and len(set(column.sample)) == 1  # such as the station 05BB001
        return _likeliest(column.name, candidates) if candidates and not is_one_label else None
    is_named_so = is_named_for_time(column.name) or column.is_index
    first = rough_numbers(column.sample[:FIRST_CELLS])
    if not (is_named_so or lie_within(first, YEARS) or lie_within(first / 10**4, YEARS)):
        return None
    values = rough_numbers(column.cells)
    is_known = np.isfinite(values)
    dates = _from_numbers(values[is_known], is_named_so)
    return None if dates is None else with_gaps(dates, is_known)


def _numeric_column(columns: Sequence[Column], names: str) -> Column | None:
    return next((column for column in columns if column.is_numeric and is_named(column.name, names)), None)


def _spells_months(column: Column) -> bool:
    return not column.is_numeric and all(map(month_of, column.sample))


def _month_numbers(column: Column) -> np.ndarray:
    """From 1 to 12. A quarter counts as its first month."""
    if not column.is_numeric:
        return np.array([month_of(cell) for cell in column.cells], dtype=float)
    numbers = rough_numbers(column.cells)
    return 3 * numbers - 2 if is_named(column.name, QUARTER_NAMES) else numbers


def _from_several_columns(columns: Sequence[Column]) -> Dating | None:
    """From a column of years, with one of months or quarters, one of days, or both."""
    year = _numeric_column(columns, YEAR_NAMES)
    if year is None:
        return None
    month = _numeric_column(columns, MONTH_NAMES) or next(filter(_spells_months, columns), None)
    day = _numeric_column(columns, DAY_NAMES)
    if month is None and day is None:
        return None

    years = rough_numbers(year.cells)
    months = np.ones(len(years)) if month is None else _month_numbers(month)
    days = np.ones(len(years)) if day is None else rough_numbers(day.cells)
    is_known = np.isfinite(years) & np.isfinite(months) & np.isfinite(days)
    if not is_known.any() or not lie_within(years[is_known], YEARS):
        return None
    if month is not None:
        dates = calendar_dates(years[is_known], months[is_known], days[is_known])
    elif days[is_known].max() > 31:  # days of the year
        dates = add_days(first_days(years[is_known]), days[is_known] - 1)
    else:
        dates = None
    used = [column for column in (year, month, day) if column is not None]
    return None if dates is None else Dating(with_gaps(dates, is_known), used)


def _as_time_of_day(column: Column) -> np.ndarray | None:
    """In days, if the column holds hours or times such as 09:30."""
    if column.is_numeric:
        days = rough_numbers(column.cells) / 24 if is_named(column.name, HOUR_NAMES) else None
    else:
        days = next((times.order for times in column.times(None)), None)
    return days if days is not None and 0 < np.nanmax(days) <= 1 else None


def _with_time_of_day(dating: Dating, columns: Sequence[Column]) -> Dating:
    for column in columns:
        if column not in dating.columns and (days := _as_time_of_day(column)) is not None:
            return Dating(add_days(dating.dates, np.nan_to_num(days)), [*dating.columns, column])
    return dating


def dating_of(columns: Sequence[Column], date_order: str | None) -> Dating | None:
    """The rows' dates, from columns that are not measurements.

    Of several datings the first is taken, unless it has at most half the distinct dates of another. So full dates go
    before a column of their years.
    """
    datings = [Dating(dates, [column]) for column in columns if (dates := _dates_in(column, date_order)) is not None]
    if combined := _from_several_columns(columns):
        datings.append(combined)
    if not datings:
        return None
    counts = [len(np.unique(dating.dates)) for dating in datings]
    chosen = next(dating for dating, count in zip(datings, counts) if count > max(counts) / 2)
    return _with_time_of_day(chosen, columns)
