"""The calendar date of each row, from one column of dates or from columns of years, months, days and hours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import number_in
from .columns import Column
from .dates import after, calendar_dates, first_days, month_of, spread
from .ordering import UNITS
from .roles import is_named, is_named_for_time

YEARS = (1500, 2500)
SERIAL_DAYS = (10_000, 80_000)
"""Spreadsheets count days from 1899-12-30; these are 1927 and 2119."""

UNIX_SECONDS = (1e8, 5e9)
"""1973 and 2128."""

CLEARLY_LESS_EVEN = 2
"""Of two readings of 01/02/03, one loses if its gaps are this many times as uneven."""

_YEAR, _MONTH, _WEEK, _DAY, _HOUR = UNITS


class Dating(NamedTuple):
    """`dates` are datetime64, with NaT for a row that has none. `columns` gave them."""

    dates: np.ndarray
    columns: list[Column]


class AmbiguousDates(ValueError):
    """The day and the month could be either way round."""


def _within(values: np.ndarray, ends: tuple[float, float]) -> bool:
    return bool(ends[0] <= values.min() and values.max() <= ends[1])


def _from_numbers(values: np.ndarray, is_named_so: bool) -> np.ndarray | None:
    """Only 20200131 and its like, and years that count upwards, are dates whatever their column is called."""
    is_whole = not np.any(values % 1)
    if is_whole and _within(values // 10**4, YEARS):
        return calendar_dates(values // 10**4, values // 100 % 100, values % 100)
    if _within(values, YEARS) and (is_named_so or (is_whole and np.all(np.abs(np.diff(values)) == 1))):
        return after(first_days(values // 1), values % 1 * 365.25)
    if not is_named_so:
        return None
    if is_whole and _within(values // 100, YEARS):
        return calendar_dates(values // 100, values % 100, np.ones(len(values)))
    if is_whole and _within(values // 10**6, YEARS) and values.min() > 1.9e9:  # 2020013123; as seconds, after 2030
        days = calendar_dates(values // 10**6, values // 10**4 % 100, values // 100 % 100)
        return None if days is None else after(days, values % 100 / 24)
    if _within(values, SERIAL_DAYS):
        return after(np.array("1899-12-30", "datetime64[s]"), values)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _within(np.abs(values).max(keepdims=True) / per_second, UNIX_SECONDS):
            return after(np.array("1970-01-01", "datetime64[s]"), values / per_second / 86_400)
    return None


def _unevenness(dates: np.ndarray) -> float:
    gaps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return float(gaps.mean() / np.median(gaps)) if len(gaps) else 1.0


def _runs_one_way(dates: np.ndarray) -> bool:
    gaps = np.diff(dates[~np.isnat(dates)]).astype(float)
    return bool(np.all(gaps >= 0) or np.all(gaps <= 0))


def _likeliest(name: str, found: list[np.ndarray]) -> np.ndarray:
    """Read with the month first, the first days of twelve months would be twelve days of January."""
    found = [dates for dates in found if _runs_one_way(dates)] or found
    best, *others = sorted(found, key=_unevenness)
    for other in others:
        if _unevenness(other) < CLEARLY_LESS_EVEN * _unevenness(best) and other.tobytes() != best.tobytes():
            raise AmbiguousDates(f"the dates in {name!r} can be read in two ways; set --date-order to dmy, mdy or ymd")
    return best


def _numbers(column: Column) -> np.ndarray:
    return np.array([number_in(cell) for cell in column.cells], dtype=float)


def dates_in(column: Column, date_order: str | None) -> np.ndarray | None:
    """If this column alone holds dates."""
    if not column.is_numeric:
        found = [times.dates for times in column.readings(date_order) if times.dates is not None]
        is_one_label = len(found) > 1 and len(set(column.present)) == 1  # such as the station 05BB001
        return _likeliest(column.name, found) if found and not is_one_label else None
    is_named_so = is_named_for_time(column.name) or column.is_label
    few = np.array([number_in(cell) for cell in column.present[:5]], dtype=float)
    if not (is_named_so or _within(few, YEARS) or _within(few / 10**4, YEARS)):
        return None
    values = _numbers(column)
    known = np.isfinite(values)
    dates = _from_numbers(values[known], is_named_so)
    return None if dates is None else spread(dates, known)


def _unit(columns: Sequence[Column], words: str) -> Column | None:
    return next((column for column in columns if column.is_numeric and is_named(column.name, words)), None)


def _months_spelled(column: Column) -> np.ndarray | None:
    """From names such as Jan, or codes such as M01; for Q1 to Q4, the quarter's first month."""
    if column.is_numeric or not all(map(month_of, column.present)):
        return None
    return np.array([month_of(cell) for cell in column.cells], dtype=float)


def _from_units(columns: Sequence[Column]) -> Dating | None:
    """From a column of years, with one of months or quarters, of days, or both."""
    year, month, day = (_unit(columns, words) for words in (_YEAR, _MONTH, _DAY))
    if year is not None and month is None:
        month = next((column for column in columns if _months_spelled(column) is not None), None)
    used = [column for column in (year, month, day) if column is not None]
    if year is None or len(used) < 2:
        return None
    parts = np.array([_numbers(column) if column.is_numeric else _months_spelled(column) for column in used])
    known = np.isfinite(parts).all(0)
    years, *rest = parts[:, known]
    if not known.any() or not _within(years, YEARS):
        return None
    if month is None:
        return Dating(spread(after(first_days(years), rest[0] - 1), known), used) if rest[0].max() > 31 else None
    months = 3 * rest[0] - 2 if month.is_numeric and is_named(month.name, "quarter|qtr") else rest[0]
    dates = calendar_dates(years, months, np.ones(len(years)) if day is None else rest[1])
    return None if dates is None else Dating(spread(dates, known), used)


def _with_time_of_day(dating: Dating, columns: Sequence[Column]) -> Dating:
    for column in columns:
        if column.is_numeric:
            days = _numbers(column) / 24 if is_named(column.name, _HOUR) else None
        else:
            days = next((times.order for times in column.readings(None)), None)
        if days is not None and column not in dating.columns and 0 < np.nanmax(days) <= 1:
            return Dating(after(dating.dates, np.nan_to_num(days)), [*dating.columns, column])
    return dating


def dating_of(columns: Sequence[Column], date_order: str | None) -> Dating | None:
    """From these columns, which are no measurements. Full dates go before a column of years."""
    datings = [Dating(dates, [x]) for x in columns if (dates := dates_in(x, date_order)) is not None]
    if from_units := _from_units(columns):
        datings.append(from_units)
    if not datings:
        return None
    counts = [len(np.unique(dating.dates)) for dating in datings]
    first_fine_one = next(dating for dating, count in zip(datings, counts) if 2 * count > max(counts))
    return _with_time_of_day(first_fine_one, columns)
