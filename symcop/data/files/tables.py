"""`read_data`: the numeric columns of a file, however it was saved."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence

import numpy as np

from ..joining import date_text
from ..table import Table, with_notes
from ..timing import Timing
from . import containers, ordering
from .calendars import AmbiguousDates, dating_of
from .cells import Cell
from .censoring import censoring_advice, sides_of
from .choosing import Choice, choose, column_named, numbers_of, refuse_strays
from .columns import Column, without_codes
from .options import FlagColumns, Key, Reading, missing_for
from .returns import Places, garch_residuals, to_log_returns
from .roles import CONSTANT, DATES, FLAG, ROW_NUMBERS, is_named
from .series import joined, part_of_file, parts_side_by_side
from .sources import columns_in

Source = str | os.PathLike[str] | bytes

MOST_KEYS = 7
MOST_KEYED_ROWS = 200_000
"""With more columns set aside, or more rows, looking for a long format takes too long for a mere note."""

WORTH_EXCLUDING = 1.5
"""A note says so if leaving out one column would keep this many times the rows."""


def _columns_of_file(source: Source, how: Reading, notes: list[str], file: str = "") -> list[Column]:
    columns = columns_in(containers.bytes_of(source), how, notes, file)
    excluded = [column for j, column in enumerate(columns, 1) if {column.name, str(j)} & set(map(str, how.exclude))]
    parts = parts_side_by_side(columns, excluded, how.date_order, notes)
    return joined(parts, how.missing == "drop", notes) if parts else columns


def _columns_of_files(sources: Sequence[Source], how: Reading, notes: list[str]) -> list[Column]:
    parts = []
    for k, source in enumerate(sources, 1):
        file = f"file {k}" if isinstance(source, bytes) else os.path.basename(source)
        own_notes: list[str] = []
        try:
            columns = _columns_of_file(source, how, own_notes, file)
        except ValueError as error:
            raise ValueError(f"in {file}, {error}") from None
        notes += [f"{file}: {note}" for note in own_notes]
        parts.append(part_of_file(file, columns, how.date_order))
    return joined(parts, how.missing == "drop", notes)


def _chosen(columns: list[Column], how: Reading, notes: list[str]) -> Choice:
    choice = choose(columns, how)
    joined_on = {column.name for column in columns if column.is_joined}
    listing = ", ".join(f"{name} ({role})" for name, role in choice.roles.items() if name not in joined_on)
    if len(choice.found) < 2:
        raise ValueError(
            f"at least two numeric columns are needed, and there are {len(choice.found)}"
            + (f"; set aside: {listing[:300]}" if listing else "")
            + "; choose them with --columns, or set --delimiter. A table in long format needs a column for each series"
        )
    if listing and how.columns is None:
        notes.append(f"Set aside: {listing}.")
    for name, role in choice.doubts.items():
        if name in choice.found and role != FLAG:
            notes.append(f"Column {name!r} seems to hold {role}, but was taken since too few others remain.")
    for name, values in choice.found.items():
        notes += column_named(name, columns).remarks(values)
    return choice


def _in_time_order(aside: list[Column], choice: Choice, how: Reading, notes: list[str]) -> np.ndarray | slice:
    if any(column.is_joined for column in aside):
        return slice(None)
    if how.time_order == "newest-first":
        notes.append("The rows were reversed, to run from oldest to newest.")
    if how.time_order:
        return slice(None, None, -1 if how.time_order == "newest-first" else 1)
    keys = ordering.time_keys(aside, choice.roles, how.date_order)
    if keys and (series := ordering.long_format_key(keys, aside)):
        raise ValueError(
            f"the table is in long format: it stacks a series for each {series!r} over the same dates, so returns "
            "would run across series; pivot it to one column a series"
        )
    return ordering.time_order(keys, notes)


def _may_repeat(dates: np.ndarray | None) -> bool:
    return dates is None or len(np.unique(dates)) < len(dates)


def _is_long_format(aside: list[Column], choice: Choice, notes: list[str]) -> bool:
    if 1 < len(aside) <= MOST_KEYS and len(aside[0].cells) < MOST_KEYED_ROWS:
        with contextlib.suppress(ValueError):
            keys = ordering.time_keys(aside, choice.roles, None)
            if keys and (series := ordering.long_format_key(keys, aside)):
                notes.append(f"The table seems to be in long format: the rows of each {series!r} are pooled.")
                return True
    return False


def _dates(aside: list[Column], choice: Choice, how: Reading, notes: list[str]) -> np.ndarray | None:
    """A column that was merely not chosen may hold anything, so its numbers are not taken for dates."""

    def may_date(column: Column) -> bool:
        role = choice.roles[column.name]
        is_one_year = role == CONSTANT and is_named(column.name, "|".join(ordering.UNITS))
        return not column.is_numeric or role in (DATES, ROW_NUMBERS) or is_one_year

    candidates = [column for column in aside if column.present and may_date(column)]
    try:
        dating = dating_of(candidates, how.date_order)
    except AmbiguousDates as error:
        notes.append(f"The time between rows is unknown, since {error}.")
        return None
    return None if dating is None else dating.dates


def _weights(columns: list[Column], how: Reading) -> np.ndarray | None:
    if how.weights is None:
        return None
    column = column_named(how.weights, columns)
    weights, strays = numbers_of(column, columns, how)
    refuse_strays(column, strays)
    if len(bad := np.flatnonzero(~(weights >= 0))):
        raise ValueError(f"the weight in {column.place(bad[0])} is missing or negative; give each row one of 0 or more")
    return weights


def _complete_rows(values: np.ndarray, names: list[str], places: Places, missing: str, notes: list[str]) -> np.ndarray:
    gaps = np.isnan(values)
    is_complete = ~gaps.any(1)
    if is_complete.all():
        return is_complete
    counts = ", ".join(f"{count} in {name!r}" for name, count in zip(names, gaps.sum(0)) if count)
    if missing == "keep":
        notes.append(f"Missing values were kept as NaN ({counts}).")
        return np.ones(len(values), dtype=bool)
    if missing == "error":
        first = places(int(is_complete.argmin()))
        raise ValueError(f"values are missing ({counts}), first in {first}; fill them, or set --nan-policy omit")
    if not is_complete.any():
        raise ValueError(f"every row has a missing value ({counts}); leave out the emptiest columns with --columns")
    notes.append(f"Dropped {np.sum(~is_complete):,} of {len(values):,} rows for missing values ({counts}).")
    emptiest = int(gaps.sum(0).argmax())
    otherwise = int(np.sum(~np.delete(gaps, emptiest, axis=1).any(1)))
    if len(names) > 2 and otherwise >= WORTH_EXCLUDING * is_complete.sum():
        notes.append(f"Without the column {names[emptiest]!r} (--exclude), {otherwise:,} rows would remain.")
    return is_complete


def _places(columns: list[Column], rows: np.ndarray) -> Places:
    """A joined table's rows come from several places, and are known by their dates."""
    dates = next((column.cells for column in columns if column.is_joined), None)
    if dates is None:
        return lambda k: columns[0].place(rows[k])
    return lambda k: f"the row of {date_text(np.datetime64(str(dates[rows[k]])))}"


def _flags_by_name(flags: np.ndarray, names: list[str]) -> dict[str, np.ndarray]:
    return {name: column for name, column in zip(names, flags.T) if column.any()}


def _table(columns: list[Column], how: Reading, notes: list[str]) -> Table:
    choice = _chosen(columns, how, notes)
    names = list(choice.found)
    aside = [column for column in columns if column.name not in choice.found]
    found = [x if how.keep_codes else without_codes(name, x, notes) for name, x in choice.found.items()]
    values = np.column_stack(found)
    sides = sides_of(columns, choice, how)
    notes += censoring_advice(aside, choice, how)

    rows = np.arange(len(values))  # where each row of `values` stands in the columns
    dates = _dates(aside, choice, how, notes)
    if how.transforms or how.in_time_order:
        rows = rows[_in_time_order(aside, choice, how, notes)]
        values = values[rows]
    elif _may_repeat(dates) and _is_long_format(aside, choice, notes):
        dates = None
    if how.log_returns and how.missing == "drop":
        # A missing price is a day without trading, so the next return starts from the last complete row.
        has_prices = _complete_rows(values, names, _places(columns, rows), how.missing, notes)
        values = values[has_prices]
        rows = rows[has_prices]
    if how.log_returns:
        values = to_log_returns(values, names, _places(columns, rows))
        rows = rows[1:]
        notes.append("Prices were turned into log-returns.")
    timing = Timing(None if dates is None else dates[rows], how.transforms)

    kept = _complete_rows(values, names, _places(columns, rows), how.missing, notes)
    values = garch_residuals(values[kept], names, notes) if how.garch else values[kept]
    rows = rows[kept]
    right = _flags_by_name(sides[rows] > 0, names)
    left = _flags_by_name(sides[rows] < 0, names)
    weights = _weights(columns, how)
    kept_weights = None if weights is None else weights[rows]
    timing = timing.without_gaps(kept)
    if timing.season < 1 and timing.interval:
        notes.append(f"The rows cover only {timing.season:.0%} of each year: about {1 / timing.interval:,.0f} a year.")
    return Table(values, names, notes, right, left, how.again(names), timing, kept_weights)


def _read(sources: Sequence[Source], how: Reading) -> Table:
    notes: list[str] = []
    if not sources:
        raise ValueError("the list of files is empty; name at least one")
    try:
        if len(sources) == 1:
            return _table(_columns_of_file(sources[0], how, notes), how, notes)
        return _table(_columns_of_files(sources, how, notes), how, notes)
    except ValueError as error:
        raise ValueError(with_notes(str(error), notes)) from None


def read_data(
    source: Source | Sequence[Source],
    columns: Sequence[Key] | None = None,
    *,
    sheet: Key | None = None,
    log_returns: bool = False,
    garch: bool = False,
    nan_policy: str = "omit",
    na_values: Sequence[Cell] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    exclude: Sequence[Key] = (),
    censored: FlagColumns = None,
    left_censored: FlagColumns = None,
    keep_codes: bool = False,
    time_order: str | None = None,
    date_order: str | None = None,
    table: Key | None = None,
    weights: Key | None = None,
    in_time_order: bool = False,
    missing: str | None = None,
) -> Table:
    """Read the numeric columns of a file, as in ``read_data("prices.csv", log_returns=True)``.

    `source` is a path or bytes; "-" is standard input. It may be text, a workbook, JSON, a web page, Parquet or Stata,
    compressed or not. A list of sources is joined on their dates. The result is an array with `columns`, `dates`, and
    `notes` on all that was set aside, dropped or reordered.

    `columns`, `exclude` and `sheet` take names, or positions from 1 as in a spreadsheet. `table` chooses among several
    tables in one sheet, by position, or pools them if it is "all". `log_returns` and `garch` put the rows in time
    order, as `in_time_order` does by itself. `censored` and `left_censored` map a column to the column of its flags or
    limits, and `weights` names the column of each row's count or weight.

    `nan_policy` says what becomes of a row with a missing value: "omit" it, "raise" an error, or "propagate" it as NaN.
    `missing` is an older spelling, whose words for these are "drop", "error" and "keep". `na_values` are more marks for
    a missing value, and `keep_codes` keeps such values as -999.

    `delimiter`, `decimal`, `encoding`, `header`, `skip_rows`, `time_order` ("oldest-first" or "newest-first") and
    `date_order` ("dmy", "mdy" or "ymd") settle what a file leaves ambiguous.
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "nan_policy")}
    given["missing"] = missing or missing_for(nan_policy)
    for name in ("columns", "exclude"):
        keys = given[name]
        given[name] = keys.split(",") if isinstance(keys, str) else keys if keys is None else tuple(keys)
    given["na_values"] = (na_values,) if np.ndim(np.array(na_values, dtype=object)) == 0 else tuple(na_values)
    sources = [source] if isinstance(source, str | os.PathLike | bytes) else list(source)
    return _read(sources, Reading(**given))
