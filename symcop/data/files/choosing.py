"""Which columns of a table are the data, and their numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...support.text import first_few, how_many, listed
from ..sums import sums_among
from .columns import LONGEST_QUOTE, Column, Converted, rough_numbers, settled_decimal_mark
from .missing_codes import MISSING_CODES
from .options import Key, ReadOptions
from .roles import CONSTANT, DATES, DATES_OR_TEXT, EXCLUDED, IDENTIFIERS, WITH_UNITS, are_limits, likely_role, sure_role
from .units import HOW_TO_REMOVE_UNITS, mostly_have_units, unit_in

SPARSE_SHARE = 1 / 4
"""A column with values in at most this share of the rows is set aside, since taking it would drop all the others."""

SHORT_SHARE = 1 / 2
"""A column whose values all stand within this share of the rows, at the top, may be a small table beside the data."""

MOST_NAMES_LISTED = 30


@dataclass
class Choice:
    """What became of each column, by name.

    `found` has the numbers of those that are taken, and `roles` says why each of the others is not.
    `doubts` has the likely role of one that was taken only because too few others remain.
    `words` has the words, such as "Ice", that outnumber the numbers of a column and so kept it from being taken.
    """

    found: dict[str, np.ndarray] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)

    def set_aside(self, name: str, role: str) -> None:
        self.roles[name] = role
        del self.found[name]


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
    names = first_few([repr(column.name) for column in columns], MOST_NAMES_LISTED)
    raise ValueError(f"there is no column {key!r}; give a position from 1 to {len(columns)}, or one of {names}")


def _columns_named(keys: Sequence[Key], columns: Sequence[Column]) -> list[Column]:
    """As `column_named` for each key, except that a name which joined files share stands for all those columns."""
    named = []
    for key in keys:
        name = key.strip().casefold() if isinstance(key, str) else None
        in_each_file = [column for column in columns if column.shared_name and column.shared_name.casefold() == name]
        named += in_each_file or [column_named(key, columns)]
    return named


def converted(column: Column, columns: Sequence[Column], options: ReadOptions) -> Converted:
    """The column's numbers, with the decimal mark that the user or the file settles."""
    return column.convert(options.decimal_mark or settled_decimal_mark(column, columns))


def refuse_unreadable(column: Column, unreadable: Sequence[int]) -> None:
    """Name the first of the cells in these places, if there are any."""
    if not unreadable:
        return
    first = unreadable[0]
    quoted = str(column.cells[first])[:LONGEST_QUOTE]
    problem = f"column {column.name!r} has {quoted!r} in {column.place(first)}"
    count = f"{len(unreadable):,} unreadable in all"
    if unit_in(column.cells[first]):
        raise ValueError(f"{problem}, which is a number with a unit ({count}); {HOW_TO_REMOVE_UNITS}")
    remedy = "correct it, mark it missing with --na-values if nothing was measured, or choose --columns"
    if first == 0 and column.is_unnamed:
        remedy += "; if that row holds the names, set --header yes"
    raise ValueError(f"{problem}, which is not a finite number ({count}); {remedy}")


def refuse_units(choice: Choice, columns: Sequence[Column]) -> None:
    """Name the first column that was set aside for the units in its cells, if there is one."""
    for column in columns:
        if choice.roles.get(column.name) == WITH_UNITS:
            refuse_unreadable(column, [k for k, cell in enumerate(column.cells) if unit_in(cell)])


def _unwanted(columns: Sequence[Column], options: ReadOptions) -> dict[Column, str]:
    """The columns that the user has excluded or put to another use, each with its role."""
    unwanted = dict.fromkeys(_columns_named(options.exclude, columns), EXCLUDED)
    for flag_columns in (options.censored, options.left_censored):
        for key in (flag_columns or {}).values():
            column = column_named(key, columns)
            holds_limits = are_limits(column.name, rough_numbers(column.sample))
            unwanted[column] = "used as limits" if holds_limits else "censoring flags"
    if options.weights is not None:
        unwanted[column_named(options.weights, columns)] = "weights"
    return unwanted


def _candidates(columns: Sequence[Column], options: ReadOptions, unwanted: Mapping[Column, str]) -> list[Column]:
    if options.columns is None:
        return [column for column in columns if column.is_numeric and column not in unwanted]
    named = _columns_named(options.columns, columns)
    if len(set(named)) < len(named):
        raise ValueError("a column is named twice in --columns; name each once")
    return [column for column in named if column not in unwanted]


def _sure_role(column: Column, values: np.ndarray) -> str | None:
    return DATES if column.is_time else sure_role(column.name, values, column.is_index)


def _role_of_other(column: Column, options: ReadOptions, given_role: str | None) -> str | None:
    """The role of a column that is not a candidate; None for an empty one with no name, which needs no mention."""
    if column.is_numeric:
        values = column.convert(options.decimal_mark or ".").values
        role = _sure_role(column, values)
        if role == CONSTANT and given_role not in (None, EXCLUDED):  # such as one limit for all rows, which is in use
            return given_role
        return role or given_role or "not chosen"
    if not column.sample:
        return None if column.is_unnamed else given_role or "empty"
    if given_role:
        return given_role
    if column.is_time:
        return DATES
    return WITH_UNITS if mostly_have_units(column.sample) else DATES_OR_TEXT


def _set_aside_likely(choice: Choice, likely: Mapping[str, str]) -> None:
    """Set aside the columns of each likely role together, if two others remain. Identifiers are tried first."""
    for name in sorted(likely, key=lambda name: likely[name] != IDENTIFIERS):
        role = likely[name]
        others = [other for other in choice.found if likely.get(other) != role]
        if len(others) >= 2:
            choice.set_aside(name, role)
        else:
            choice.doubts[name] = role


def _length(column: Column) -> int:
    """Up to its last cell that is not empty."""
    return int(np.flatnonzero(column.is_filled).max(initial=-1)) + 1


def _ends_with_a_neighbour(column: Column, columns: Sequence[Column]) -> bool:
    place = columns.index(column)
    neighbours = [columns[j] for j in (place - 1, place + 1) if 0 <= j < len(columns)]
    return any(_length(other) == _length(column) for other in neighbours)


def _set_aside_sparse(choice: Choice, columns: Sequence[Column]) -> None:
    """Set aside the columns that have far fewer values than the second fullest, so that two always remain."""
    if len(choice.found) <= 2:
        return
    filled_rows = {name: np.flatnonzero(~np.isnan(values)) for name, values in choice.found.items()}
    full = sorted(map(len, filled_rows.values()))[-2]
    has_labels = any(role in (DATES, DATES_OR_TEXT, WITH_UNITS) for role in choice.roles.values())
    for name, rows in filled_rows.items():
        is_sparse = full > 0 and len(rows) <= SPARSE_SHARE * full
        is_side_table = rows.max(initial=0) < SHORT_SHARE * full
        if is_side_table and has_labels and not is_sparse:  # beside dates it may be a series that ends early
            is_side_table = _ends_with_a_neighbour(column_named(name, columns), columns)
        if is_sparse or is_side_table:
            choice.set_aside(name, f"only {how_many(len(rows), 'value')} in {len(choice.found[name]):,} rows")


def notes_on_totals(choice: Choice) -> list[str]:
    """A note for each chosen column that is the sum of others. It stays, since a program may count on finding it."""
    names = list(choice.found)
    values = np.column_stack(list(choice.found.values()))
    values[np.isin(values, MISSING_CODES)] = np.nan
    notes = []
    for total, parts in sums_among(values):
        added = listed([names[j] for j in parts])
        notes.append(
            f"Column {names[total]!r} is the sum of {added}. Leave it out with --exclude, or a sum of all the columns "
            "will count those twice."
        )
    return notes


def choose(columns: Sequence[Column], options: ReadOptions) -> Choice:
    """The numeric columns that look like measurements, or those that the user names, whatever they look like."""
    unwanted = _unwanted(columns, options)
    candidates = {column: converted(column, columns, options) for column in _candidates(columns, options, unwanted)}
    choice = Choice({column.name: numbers.values for column, numbers in candidates.items()})
    likely = {}
    for column in columns:
        if column not in candidates:
            if role := _role_of_other(column, options, unwanted.get(column)):
                choice.roles[column.name] = role
            if role == DATES_OR_TEXT and (words := column.stand_in_words()):
                choice.words[column.name] = words
        elif options.columns is None:
            values = candidates[column].values
            if role := _sure_role(column, values):
                choice.set_aside(column.name, role)
            elif role := likely_role(column, values):
                likely[column.name] = role
    _set_aside_likely(choice, likely)
    if options.columns is None and options.missing != "keep":
        _set_aside_sparse(choice, columns)
    for column, numbers in candidates.items():
        if column.name in choice.found:
            refuse_unreadable(column, numbers.unreadable)
    return choice
