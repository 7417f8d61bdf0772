"""Series that each have their own dates, in one file or in several, made into one table."""

from __future__ import annotations

import itertools
import shlex
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ..joining import ABSENT, Join, Series, join_on_dates
from ..timing import DAY, YEAR, step_of
from .calendars import AmbiguousDates, Dating, dating_of
from .cells import words_of
from .columns import Column
from .roles import ROW_NUMBERS, is_named_as_key, is_named_for_time, name_in_file, sure_role

DISTINCT_SHARE = 0.9
"""A series has each date about once. The dates of claims or events repeat more often."""

LEAST_EVENTS = 10
"""Fewer dates may run in order by chance."""

_ENDS_OF_A_PERIOD = {"start", "begin", "from", "onset", "end", "to", "until", "von", "bis", "beginn", "ende"}


@dataclass(frozen=True)
class Part:
    """The columns that one column of dates serves. `name` is how messages call them."""

    name: str
    dating: Dating
    columns: list[Column]


def _may_date(column: Column) -> bool:
    """By its name, by its text, or by a value such as 20200131."""
    if not column.present:
        return False
    if not column.is_numeric:
        return len(set(column.present)) > 1 and bool(column.readings(None))
    return is_named_for_time(column.name) or len(str(column.present[0]).removesuffix(".0")) == 8


def _spells_dates(column: Column) -> bool:
    return not column.is_numeric and any(times.dates is not None for times in column.readings(None))


def _runs_of_dates(columns: Sequence[Column]) -> list[list[Column]]:
    """Neighbours may date a row together, as a year and a month do, or a date and a time of day."""
    runs: list[list[Column]] = []
    for before, column in zip([None, *columns], columns):
        if not _may_date(column):
            continue
        if runs and runs[-1][-1] is before and not (_spells_dates(column) and any(map(_spells_dates, runs[-1]))):
            runs[-1].append(column)
        else:
            runs.append([column])
    return runs


def _datings(runs: Sequence[list[Column]], date_order: str | None) -> dict[Column, Dating]:
    """By the first column that gave each."""
    try:
        found = [dating_of(run, date_order) for run in runs]
    except AmbiguousDates:
        if len({tuple(run[0].cells) for run in runs}) > 1:
            raise
        return {}
    return {dating.columns[0]: dating for dating in found if dating is not None}


def _groups(columns: Sequence[Column], datings: Mapping[Column, Dating]) -> dict[Column, list[Column]] | None:
    """Each column of dates with the columns after it, or else before it; None unless each gets numbers."""
    further_parts = {column for dating in datings.values() for column in dating.columns[1:]}
    columns = [column for column in columns if column not in further_parts]
    for ordered in (columns, columns[::-1]):
        starts = [k for k, column in enumerate(ordered) if column in datings]
        ends = [*starts[1:], len(ordered)]
        groups = {ordered[start]: list(ordered[start + 1 : end]) for start, end in zip(starts, ends)}
        if all(any(column.is_numeric for column in group) for group in groups.values()):
            groups[ordered[starts[0]]] += ordered[: starts[0]]
            return {x: sorted(groups[x], key=columns.index) for x in columns if x in groups}
    return None


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.any((first != second) & ~np.isnat(first) & ~np.isnat(second)))


def _are_series(first: np.ndarray, second: np.ndarray) -> bool:
    """As against two dates of one event, such as those of a flood's peak and of its rain, which share a row."""
    own = [dates[~np.isnat(dates)] for dates in (first, second)]
    distinct = [np.unique(dates) for dates in own]
    if any(len(few) < DISTINCT_SHARE * len(dates) for few, dates in zip(distinct, own)):
        return False
    if all(step_of(dates) for dates in distinct):
        return True
    shared = len(np.intersect1d(distinct[0], distinct[1]))
    return 2 * shared > min(map(len, distinct)) and shared > len(np.unique(first[first == second]))


def _part(dating: Dating, columns: list[Column]) -> Part:
    return Part(repr(next(column.name for column in columns if column.is_numeric)), dating, columns)


def _are_other_events(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each runs in order, and in several rows the dates lie further apart than one row does from the next."""
    known = ~np.isnat(first) & ~np.isnat(second)
    first, second = first[known].astype(float), second[known].astype(float)
    steps = np.diff([first, second])
    is_in_order = np.all(steps > 0, axis=1) | np.all(steps < 0, axis=1)
    if len(first) < LEAST_EVENTS or not is_in_order.all():
        return False
    usual_step = np.abs(steps).mean()
    if usual_step > YEAR / 2:  # two peaks of one year may lie anywhere within it
        return np.sum(np.abs(first - second) > max(usual_step, YEAR + DAY)) >= 2
    return bool(np.mean(np.abs(first - second) > usual_step) > 1 / 3)


def _by_year(dating: Dating) -> Dating | None:
    """If no calendar year has two of the dates, as in a list of annual maxima."""
    years = dating.dates.astype("datetime64[Y]")
    known = years[~np.isnat(years)]
    return Dating(years.astype("datetime64[s]"), dating.columns) if len(np.unique(known)) == len(known) else None


def _unpaired(first: Column, second: Column) -> ValueError:
    return ValueError(
        f"the columns {first.name!r} and {second.name!r} disagree, so the values in a row do not seem to belong "
        f"together; pair the rows first, or take them as they stand with --exclude {shlex.quote(second.name)}"
    )


def _refuse_shifted_keys(columns: Sequence[Column]) -> None:
    """Two columns of one name, such as "day" or "claim id", that hold the same values in different rows."""
    keys = [column for column in columns if is_named_as_key(column.name)]
    for first, second in itertools.combinations(keys, 2):
        if name_in_file(first.name) != name_in_file(second.name):
            continue
        both = np.flatnonzero(first.filled & second.filled).tolist()
        own, other = [first.cells[k] for k in both], [second.cells[k] for k in both]
        are_distinct = len(set(own)) == len(set(other)) == len(both)
        if own != other and are_distinct and 2 * len(set(own) & set(other)) > len(both):
            raise _unpaired(first, second)


def parts_side_by_side(
    columns: Sequence[Column], unwanted: Collection[Column], date_order: str | None, notes: list[str]
) -> list[Part]:
    """Empty unless the table's columns of dates disagree, and each belongs to a series of its own."""
    wanted = [column for column in columns if column not in unwanted]
    runs = _runs_of_dates(wanted)
    datings = _datings(runs, date_order) if len(runs) > 1 else {}
    dates = {column: dating.dates for column, dating in datings.items()}
    disagreeing = [(a, b) for a, b in itertools.combinations(dates, 2) if _differ(dates[a], dates[b])]
    if _ENDS_OF_A_PERIOD & {word for column in dates for word in words_of(column.name).split()}:
        return []
    if not disagreeing:
        _refuse_shifted_keys(wanted)
        return []
    groups = _groups(columns, datings)
    if groups and all(_are_series(dates[a], dates[b]) for a, b in disagreeing):
        return [_part(datings[column], group) for column, group in groups.items()]
    for first, second in disagreeing:
        if not (groups and _are_other_events(dates[first], dates[second])):
            continue
        annual = [_part(years, group) for column, group in groups.items() if (years := _by_year(datings[column]))]
        if len(annual) < len(groups):
            raise _unpaired(first, second)
        notes.append("Each series has one date a year, and they were paired by calendar year.")
        return annual
    first, second = disagreeing[0]
    if not (first.is_numeric or second.is_numeric):
        notes.append(f"The dates in {first.name!r} and {second.name!r} differ; each row was taken as one observation.")
    return []


def _is_no_measurement(column: Column) -> bool:
    return not column.is_numeric or is_named_for_time(column.name) or _role(column) is not None


def _role(column: Column) -> str | None:
    return sure_role(column.name, column.values(column.mark or ".")[0], column.is_label)


def part_of_file(file: str, columns: list[Column], date_order: str | None) -> Part:
    dating = dating_of([column for column in columns if _is_no_measurement(column)], date_order)
    if dating is None:
        raise ValueError(
            f"{file} has no dates that can be read, so it cannot be joined to the other files; "
            "give it a column of dates such as 2020-01-31"
        )
    return Part(file, dating, [column for column in columns if column not in dating.columns])


def _series(part: Part) -> tuple[Series, np.ndarray]:
    """With the rows that it has. A series that is shorter than its neighbours ends in empty ones."""
    is_used = ~np.isnat(part.dating.dates)
    if not is_used.all():
        is_used |= np.any([column.filled for column in part.columns if column.is_numeric], axis=0)
    rows = np.flatnonzero(is_used)
    measured: list[Column] = []

    def content(row: int) -> tuple[object, ...]:
        if not measured:
            measured.extend(x for x in part.columns if x.is_numeric and _role(x) != ROW_NUMBERS)
        return tuple(column.cells[rows[row]] for column in measured)

    return Series(part.name, part.dating.dates[rows], content), rows


def _moved(column: Column, rows: list[int]) -> Column:
    cells = [None if row == ABSENT else column.cells[row] for row in rows]
    return replace(column, cells=cells, numbers=[0 if row == ABSENT else column.numbers[row] for row in rows])


def _named_apart(columns: list[Column]) -> list[Column]:
    """A name that two files share gets each file's name before it."""
    counts = Counter(column.name for column in columns)
    renamed = [
        replace(x, name=f"{PurePath(x.origin.file).stem} {x.name}") if counts[x.name] > 1 else x for x in columns
    ]
    counts = Counter(column.name for column in renamed)
    return [replace(x, name=f"{x.name} (column {j})") if counts[x.name] > 1 else x for j, x in enumerate(renamed, 1)]


def joined(parts: Sequence[Part], only_shared: bool, notes: list[str]) -> list[Column]:
    """One table, oldest first. Each part's first column of dates keeps its place, and holds the dates of the whole."""
    all_series, own_rows = zip(*map(_series, parts))
    join = join_on_dates(all_series, notes)
    if only_shared:
        join = Join(join.dates[join.is_shared], join.rows[:, join.is_shared])
    dates = join.dates.astype(str).tolist()
    columns = []
    for part, own, places in zip(parts, own_rows, join.rows):
        rows = np.where(places == ABSENT, ABSENT, own[places]).tolist()
        columns.append(replace(_moved(part.dating.columns[0], rows), cells=dates, is_time=True, is_joined=True))
        columns += [_moved(column, rows) for column in part.columns]
    return _named_apart(columns)
