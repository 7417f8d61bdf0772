"""Series that each have their own dates, in one file or in several, made into one table."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ..joining import ABSENT, Join, Series, join_on_dates
from ..timing import step_of
from .calendars import AmbiguousDates, Dating, dates_in, dating_of
from .cells import words_of
from .columns import Column
from .roles import ROW_NUMBERS, is_named_for_time, sure_role

DISTINCT_SHARE = 0.9
"""A series has each date about once. The dates of claims or events repeat more often."""

_ENDS_OF_A_PERIOD = {"start", "begin", "from", "onset", "end", "to", "until", "von", "bis", "beginn", "ende"}


@dataclass(frozen=True)
class Part:
    """The columns that one column of dates serves. `name` is how messages call them."""

    name: str
    dating: Dating
    columns: list[Column]


def _dated_columns(columns: Sequence[Column], date_order: str | None) -> dict[Column, np.ndarray]:
    candidates = [x for x in columns if x.present and (not x.is_numeric or _may_hold_dates(x))]
    if len(candidates) < 2:
        return {}
    found = {}
    ambiguous = []
    for column in candidates:
        try:
            if (dates := dates_in(column, date_order)) is not None:
                found[column] = dates
        except AmbiguousDates as error:
            ambiguous.append((column, error))
    spellings = {tuple(column.cells) for column in [*found, *(column for column, _ in ambiguous)]}
    if ambiguous and len(spellings) > 1 and _groups(columns, [*found, *dict(ambiguous)]):
        raise ambiguous[0][1]
    return found


def _may_hold_dates(column: Column) -> bool:
    """Of a numeric column: by its name, or by a value such as 20200131."""
    return is_named_for_time(column.name) or len(str(column.present[0]).removesuffix(".0")) == 8


def _groups(columns: Sequence[Column], dated: Collection[Column]) -> dict[Column, list[Column]] | None:
    """Each column of dates with the columns after it, or else before it; None unless each gets numbers."""
    for ordered in (columns, columns[::-1]):
        starts = [k for k, column in enumerate(ordered) if column in dated]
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


def parts_side_by_side(
    columns: Sequence[Column], unwanted: Collection[Column], date_order: str | None, notes: list[str]
) -> list[Part]:
    """Empty unless the table's columns of dates disagree, and each belongs to a series of its own."""
    dated = _dated_columns([column for column in columns if column not in unwanted], date_order)
    disagreeing = [(a, b) for a, b in itertools.combinations(dated, 2) if _differ(dated[a], dated[b])]
    if not disagreeing or _ENDS_OF_A_PERIOD & {word for x in dated for word in words_of(x.name).split()}:
        return []
    groups = _groups(columns, dated)
    if groups and all(_are_series(dated[a], dated[b]) for a, b in disagreeing):
        return [_part(Dating(dated[column], [column]), group) for column, group in groups.items()]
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
