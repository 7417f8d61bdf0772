"""Which columns of a table are the data, and their numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .columns import Column, decimal_mark
from .options import Key, Reading
from .roles import DATES, IDENTIFIERS, likely_role, sure_role

SPARSE_SHARE = 1 / 4
"""A column with values in no more than this share of the rows is a remark on them, and would cost all the others."""

SHORT_SHARE = 1 / 2
"""The same for one whose values all stand at the top, as those of a table at the side do."""


def column_named(key: Key, columns: Sequence[Column]) -> Column:
    """By its name, by one of its header's cells, or by its position from 1."""
    text = str(key).strip()
    if isinstance(key, str):
        exact = [column for column in columns if column.name == text]
        in_any_case = [column for column in columns if column.name.casefold() == text.casefold()]
        by_alias = [column for column in columns if text.casefold() in map(str.casefold, column.aliases)]
        for matches in (exact, in_any_case, by_alias):
            if len(matches) == 1:
                return matches[0]
    if text.isdecimal() and 1 <= int(text) <= len(columns):
        return columns[int(text) - 1]
    names = [column.name for column in columns]
    raise ValueError(f"there is no column {key!r}; give a position from 1 to {len(names)}, or one of {names[:30]}")


@dataclass
class Choice:
    """`roles` says why each of the other columns is no measurement, and `doubts` why a found one may be none."""

    found: dict[str, np.ndarray] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def set_aside(self, name: str, role: str) -> None:
        self.roles[name] = role
        del self.found[name]


def refuse_strays(column: Column, strays: Sequence[int]) -> None:
    if not strays:
        return
    may_be_a_name = strays[0] == 0 and column.name.startswith("column ")
    hint = "; if that row holds the names, set --header yes" if may_be_a_name else ""
    raise ValueError(
        f"column {column.name!r} has {str(column.cells[strays[0]])[:40]!r} in {column.place(strays[0])}, which is not "
        f"a finite number ({len(strays)} such in all); correct it, mark it missing with --na-values, "
        f"or choose --columns{hint}"
    )


def numbers_of(column: Column, columns: Sequence[Column], how: Reading) -> tuple[np.ndarray, list[int]]:
    """As `Column.values`, with the decimal mark that the user or the file settles."""
    return column.values(how.decimal_mark or decimal_mark(column, columns))


def _unwanted(columns: Sequence[Column], how: Reading) -> dict[Column, str]:
    unwanted = {column_named(key, columns): "excluded" for key in how.exclude}
    for flags in (how.censored, how.left_censored):
        unwanted |= {column_named(key, columns): "censoring flags" for key in (flags or {}).values()}
    if how.weights is not None:
        unwanted[column_named(how.weights, columns)] = "weights"
    return unwanted


def _sure_role(column: Column, values: np.ndarray) -> str | None:
    return DATES if column.is_time else sure_role(column.name, values, column.is_label)


def _role_of_other(column: Column, how: Reading, reason: str | None) -> str | None:
    """Of a column that is not taken. An empty one with no name is not worth a word."""
    if column.is_numeric:
        return _sure_role(column, column.values(how.decimal_mark or ".")[0]) or reason or "not chosen"
    if column.present:
        return reason or (DATES if column.is_time else "dates or text")
    return None if column.name.startswith("column ") else reason or "empty"


def _set_aside_likely(choice: Choice, likely: Mapping[str, str]) -> None:
    """A role's columns go together, and only if two others remain."""
    for name in sorted(likely, key=lambda name: likely[name] != IDENTIFIERS):
        others = [other for other in choice.found if likely.get(other) != likely[name]]
        if len(others) >= 2:
            choice.set_aside(name, likely[name])
        else:
            choice.doubts[name] = likely[name]


def _length(column: Column) -> int:
    """Up to its last cell that is not empty."""
    return int(np.flatnonzero(column.filled).max(initial=-1)) + 1


def _is_at_the_side(column: Column, columns: Sequence[Column], is_dated: bool) -> bool:
    """Of a short column. Beside dates it may be a series that ends early, unless a neighbour ends in the same row."""
    place = columns.index(column)
    neighbours = [*columns[max(place - 1, 0) : place], *columns[place + 1 : place + 2]]
    return not is_dated or any(_length(other) == _length(column) for other in neighbours)


def _set_aside_sparse(choice: Choice, columns: Sequence[Column]) -> None:
    if len(choice.found) <= 2:
        return
    known = {name: np.flatnonzero(~np.isnan(values)) for name, values in choice.found.items()}
    full = sorted(map(len, known.values()))[-2]
    is_dated = bool({DATES, "dates or text"} & set(choice.roles.values()))
    for name, rows in known.items():
        is_short = rows.max(initial=0) < SHORT_SHARE * full
        is_sparse = full > 0 and len(rows) <= SPARSE_SHARE * full
        if is_sparse or (is_short and _is_at_the_side(column_named(name, columns), columns, is_dated)):
            choice.set_aside(name, f"only {len(rows):,} values in {len(choice.found[name]):,} rows")


def _taken(columns: Sequence[Column], how: Reading, unwanted: Mapping[Column, str]) -> list[Column]:
    if how.columns is None:
        return [column for column in columns if column.is_numeric and column not in unwanted]
    named = [column_named(key, columns) for key in how.columns]
    if len(set(named)) < len(named):
        raise ValueError("a column is named twice in --columns; name each once")
    return [column for column in named if column not in unwanted]


def choose(columns: Sequence[Column], how: Reading) -> Choice:
    """Columns that the user names are taken, whatever they look like."""
    unwanted = _unwanted(columns, how)
    read = {column: numbers_of(column, columns, how) for column in _taken(columns, how, unwanted)}
    choice = Choice({column.name: values for column, (values, _) in read.items()})
    likely = {}
    for column in columns:
        if column not in read:
            if role := _role_of_other(column, how, unwanted.get(column)):
                choice.roles[column.name] = role
        elif how.columns is None:
            if role := _sure_role(column, read[column][0]):
                choice.set_aside(column.name, role)
            elif role := likely_role(column, read[column][0]):
                likely[column.name] = role
    _set_aside_likely(choice, likely)
    if how.columns is None and how.missing != "keep":
        _set_aside_sparse(choice, columns)
    for column, (_, strays) in read.items():
        if column.name in choice.found:
            refuse_strays(column, strays)
    return choice
