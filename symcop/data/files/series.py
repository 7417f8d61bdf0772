"""Series that each have their own dates, in one file or in several, made into one table.

Two columns of dates in one file need not mean two series. They may be the start and end of a period, or two dates of
one event, and then the rows are right as they stand.
"""

from __future__ import annotations

import itertools
import shlex
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import PurePath

import numpy as np

from ..joining import ABSENT, Series, join_on_dates
from ..timing import DAY, YEAR, step_of
from .calendars import Dating, dating_of
from .cells import is_missing, words_of
from .columns import Column
from .dates import AmbiguousDates
from .roles import ROW_NUMBERS, is_named_as_key, is_named_for_time, name_in_file, sure_role

DISTINCT_SHARE = 0.9
"""A series has each date about once. The dates of claims or events repeat more often."""

LEAST_EVENTS = 10
"""Fewer dates may run in order by chance."""

FAR_APART_SHARE = 1 / 3
LEAST_YEARS_APART = 2
"""Two lists of events are out of step if their dates lie far apart in this share of the rows, or in this many years."""

_ENDS_OF_A_PERIOD = {"start", "begin", "from", "onset", "end", "to", "until", "von", "bis", "beginn", "ende"}

Groups = dict[Column, list[Column]]
"""For each column of dates, the other columns that it dates."""


@dataclass(frozen=True)
class DatedColumns:
    """The columns that share one dating. `name` is what messages call them."""

    name: str
    dating: Dating
    columns: list[Column]


def _may_date(column: Column) -> bool:
    """By its name, by its text, or by a value such as 20200131."""
    if not column.sample:
        return False
    if not column.is_numeric:
        return len(set(column.sample)) > 1 and bool(column.times(None))
    first = str(column.sample[0]).removesuffix(".0")
    return is_named_for_time(column.name) or len(first) == len("yyyymmdd")


def _spells_dates(column: Column) -> bool:
    return not column.is_numeric and any(times.dates is not None for times in column.times(None))


def _runs_of_dates(columns: Sequence[Column]) -> list[list[Column]]:
    """Neighbours may date a row together, as a year and a month do, or a date and a time. Two full dates do not."""
    runs: list[list[Column]] = []
    for before, column in zip([None, *columns], columns):
        if not _may_date(column):
            continue
        is_next_to_run = bool(runs) and runs[-1][-1] is before
        if is_next_to_run and not (_spells_dates(column) and any(map(_spells_dates, runs[-1]))):
            runs[-1].append(column)
        else:
            runs.append([column])
    return runs


def _datings(columns: Sequence[Column], date_order: str | None) -> dict[Column, Dating]:
    """The table's datings, each under the first column that gave it. A lone one is not worth reading here."""
    runs = _runs_of_dates(columns)
    if len(runs) < 2:
        return {}
    try:
        found = [dating_of(run, date_order) for run in runs]
    except AmbiguousDates:
        are_all_alike = len({tuple(run[0].cells) for run in runs}) == 1
        if are_all_alike:  # the rows are paired, whichever way the dates are read
            return {}
        raise
    return {dating.columns[0]: dating for dating in found if dating is not None}


def _groups(columns: Sequence[Column], datings: Mapping[Column, Dating]) -> Groups | None:
    """Each column of dates with the columns after it, or else with those before it; None unless each gets numbers."""
    further_date_parts = {column for dating in datings.values() for column in dating.columns[1:]}
    columns = [column for column in columns if column not in further_date_parts]
    for ordered in (columns, columns[::-1]):
        starts = [k for k, column in enumerate(ordered) if column in datings]
        ends = [*starts[1:], len(ordered)]
        groups = {ordered[start]: list(ordered[start + 1 : end]) for start, end in zip(starts, ends)}
        if all(any(column.is_numeric for column in group) for group in groups.values()):
            first = starts[0]
            groups[ordered[first]] += ordered[:first]
            return {column: sorted(groups[column], key=columns.index) for column in columns if column in groups}
    return None


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.any((first != second) & ~np.isnat(first) & ~np.isnat(second)))


def _are_series(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether these are the dates of two series, and not two dates of each event, such as a flood's and its rain's."""
    known = [dates[~np.isnat(dates)] for dates in (first, second)]
    distinct = [np.unique(dates) for dates in known]
    if any(len(unique) < DISTINCT_SHARE * len(dates) for unique, dates in zip(distinct, known)):
        return False
    if all(step_of(dates) for dates in distinct):
        return True
    shared = len(np.intersect1d(distinct[0], distinct[1]))
    shared_within_rows = len(np.unique(first[first == second]))
    return shared > min(map(len, distinct)) / 2 and shared > shared_within_rows


def _are_out_of_step(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each runs in order, and in several rows the dates lie further apart than one row does from the next."""
    is_known = ~np.isnat(first) & ~np.isnat(second)
    seconds = np.array([first[is_known].astype(float), second[is_known].astype(float)])
    steps = np.diff(seconds)
    is_in_order = np.all(steps > 0, axis=1) | np.all(steps < 0, axis=1)
    if is_known.sum() < LEAST_EVENTS or not is_in_order.all():
        return False
    usual_step = np.abs(steps).mean()
    distances = np.abs(seconds[0] - seconds[1])
    if usual_step > YEAR / 2:  # two peaks of one year may lie anywhere within it
        return bool(np.sum(distances > max(usual_step, YEAR + DAY)) >= LEAST_YEARS_APART)
    return bool(np.mean(distances > usual_step) > FAR_APART_SHARE)


def _by_year(dating: Dating) -> Dating | None:
    """The dates cut to their years, if no calendar year has two of them, as in a list of annual maxima."""
    years = dating.dates.astype("datetime64[Y]")
    known = years[~np.isnat(years)]
    if len(np.unique(known)) < len(known):
        return None
    return Dating(years.astype("datetime64[s]"), dating.columns)


def _named_by_first_numbers(dating: Dating, columns: list[Column]) -> DatedColumns:
    name = next(column.name for column in columns if column.is_numeric)
    return DatedColumns(repr(name), dating, columns)


def _unpaired(first: Column, second: Column) -> ValueError:
    return ValueError(
        f"the columns {first.name!r} and {second.name!r} disagree, so the values in a row do not seem to belong "
        f"together; pair the rows first, or take them as they stand with --exclude {shlex.quote(second.name)}"
    )


def _refuse_shifted_keys(columns: Sequence[Column]) -> None:
    """Refuse two columns of one name, such as "day" or "claim id", that hold the same values in different rows."""
    keys = [column for column in columns if is_named_as_key(column.name)]
    for first, second in itertools.combinations(keys, 2):
        if name_in_file(first.name) != name_in_file(second.name):
            continue
        rows = np.flatnonzero(first.is_filled & second.is_filled).tolist()
        own = [first.cells[k] for k in rows]
        other = [second.cells[k] for k in rows]
        are_distinct = len(set(own)) == len(set(other)) == len(rows)
        if own != other and are_distinct and len(set(own) & set(other)) > len(rows) / 2:
            raise _unpaired(first, second)


def _as_annual_series(groups: Groups, datings: Mapping[Column, Dating]) -> list[DatedColumns] | None:
    annual = []
    for column, group in groups.items():
        years = _by_year(datings[column])
        if years is None:
            return None
        annual.append(_named_by_first_numbers(years, group))
    return annual


def series_in_table(
    columns: Sequence[Column], excluded: Collection[Column], date_order: str | None, notes: list[str]
) -> list[DatedColumns]:
    """The series that stand side by side, each with its own dates. It is empty if the rows are paired as they are."""
    wanted = [column for column in columns if column not in excluded]
    datings = _datings(wanted, date_order)
    if any(word in _ENDS_OF_A_PERIOD for column in datings for word in words_of(column.name).split()):
        return []
    dates = {column: dating.dates for column, dating in datings.items()}
    disagreeing = [(a, b) for a, b in itertools.combinations(dates, 2) if _differ(dates[a], dates[b])]
    if not disagreeing:
        _refuse_shifted_keys(wanted)
        return []

    if groups := _groups(columns, datings):
        if all(_are_series(dates[a], dates[b]) for a, b in disagreeing):
            return [_named_by_first_numbers(datings[column], group) for column, group in groups.items()]
        if out_of_step := [(a, b) for a, b in disagreeing if _are_out_of_step(dates[a], dates[b])]:
            annual = _as_annual_series(groups, datings)
            if annual is None:
                raise _unpaired(*out_of_step[0])
            notes.append("Each series has one date a year, and they were paired by calendar year.")
            return annual
    first, second = disagreeing[0]
    if not (first.is_numeric or second.is_numeric):
        notes.append(f"The dates in {first.name!r} and {second.name!r} differ; each row was taken as one observation.")
    return []


def _role(column: Column) -> str | None:
    values = column.convert(column.decimal_mark or ".").values
    return sure_role(column.name, values, column.is_index)


def _is_measurement(column: Column) -> bool:
    return column.is_numeric and not is_named_for_time(column.name) and _role(column) is None


def series_of_file(file: str, columns: list[Column], date_order: str | None) -> DatedColumns:
    """One of several files, which must have dates to be joined to the others."""
    dating = dating_of([column for column in columns if not _is_measurement(column)], date_order)
    if dating is None:
        raise ValueError(
            f"{file} has no dates that can be read, so it cannot be joined to the other files; "
            "give it a column of dates such as 2020-01-31"
        )
    return DatedColumns(file, dating, [column for column in columns if column not in dating.columns])


def _used_rows(part: DatedColumns) -> np.ndarray:
    """The rows with a date or a number. A series that is shorter than its neighbours ends in empty ones."""
    is_used = ~np.isnat(part.dating.dates)
    if not is_used.all():
        is_used |= np.any([column.is_filled for column in part.columns if column.is_numeric], axis=0)
    return np.flatnonzero(is_used)


def _series(part: DatedColumns, rows: np.ndarray) -> Series:
    @cache  # needed only where a date repeats
    def compared_columns() -> list[Column]:
        return [column for column in part.columns if column.is_numeric and _role(column) != ROW_NUMBERS]

    def content(row: int) -> tuple[object, ...]:
        return tuple(column.cells[rows[row]] for column in compared_columns())

    return Series(part.name, part.dating.dates[rows], content)


def _rearranged(column: Column, rows: list[int]) -> Column:
    cells = [None if row == ABSENT else column.cells[row] for row in rows]
    row_numbers = [0 if row == ABSENT else column.row_numbers[row] for row in rows]
    return replace(column, cells=cells, row_numbers=row_numbers)


def _named_apart(columns: list[Column]) -> list[Column]:
    """A name that two files share gets each file's name before it, and its position too if that is not enough."""
    names = [column.name for column in columns]
    counts = Counter(names)
    for j, column in enumerate(columns):
        if counts[column.name] > 1:
            names[j] = f"{PurePath(column.origin.file).stem} {column.name}"
    counts = Counter(names)
    names = [name if counts[name] == 1 else f"{name} (column {j})" for j, name in enumerate(names, 1)]
    return [
        column if name == column.name else replace(column, name=name, shared_name=column.name)
        for column, name in zip(columns, names)
    ]


def _dates_with_values(column: Column, rows: np.ndarray, dates: np.ndarray) -> list[str]:
    """Those of the `dates` on which it has a value. `rows` has its row for each date, or `ABSENT`."""
    return [str(date) for row, date in zip(rows, dates) if row != ABSENT and not is_missing(column.cells[row])]


def joined(parts: Sequence[DatedColumns], only_shared: bool, notes: list[str]) -> list[Column]:
    """One table, oldest first. Each part's first column of dates keeps its place, and holds the dates of the whole."""
    used_rows = [_used_rows(part) for part in parts]
    join = join_on_dates([_series(part, rows) for part, rows in zip(parts, used_rows)], notes)
    is_kept = join.is_shared if only_shared else np.ones(len(join.dates), dtype=bool)
    is_newer = join.dates > join.dates[is_kept][-1]
    dates = join.dates[is_kept].astype(str).tolist()
    columns = []
    for part, used, places in zip(parts, used_rows, join.rows):
        all_rows = np.where(places == ABSENT, ABSENT, used[places])
        rows = all_rows[is_kept].tolist()
        own_dates = _rearranged(part.dating.columns[0], rows)
        columns.append(replace(own_dates, cells=dates, is_time=True, is_joined=True))
        for column in part.columns:
            dropped = _dates_with_values(column, all_rows[is_newer], join.dates[is_newer])
            columns.append(replace(_rearranged(column, rows), dropped_newest=dropped))
    return _named_apart(columns)
