"""`read_data`, which takes a file through every step from its bytes to a `Table`."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from ..joining import date_text
from ..table import Table, with_notes
from ..timing import Timing
from . import containers, ordering
from .calendars import Dating, dating_of
from .cells import Cell
from .censoring import censoring_advice, sides_of
from .choosing import Choice, choose, column_named, converted, refuse_units, refuse_unreadable
from .column_notes import (
    notes_on_columns,
    too_few_columns,
)
from .columns import Column
from .dates import AmbiguousDates
from .missing_codes import without_codes
from .newest_rows import cut_short
from .options import FlagColumns, Key, ReadOptions, missing_for
from .returns import RowLabel, garch_residuals, to_log_returns
from .roles import CONSTANT, DATE_PART_NAMES, DATES, ROW_NUMBERS, is_named
from .series import joined, series_in_table, series_of_file
from .sources import columns_in

Source = str | os.PathLike[str] | bytes

MOST_COLUMNS_ASIDE = 7
MOST_SEARCHED_ROWS = 200_000
"""With more columns set aside, or more rows, looking for a long format takes too long for a mere note."""

WORTH_EXCLUDING = 1.5
"""A note says so if leaving out one column would keep this many times the rows."""


def _columns_of_file(source: Source, options: ReadOptions, notes: list[str], file: str = "") -> list[Column]:
    columns = columns_in(containers.bytes_of(source), options, notes, file)
    keys = set(map(str, options.exclude))
    excluded = [column for j, column in enumerate(columns, 1) if column.name in keys or str(j) in keys]
    parts = series_in_table(columns, excluded, options.date_order, notes)
    if not parts:
        return columns
    return joined(parts, only_shared=options.missing == "drop", notes=notes)


def _columns_of_files(sources: Sequence[Source], options: ReadOptions, notes: list[str]) -> list[Column]:
    """The files joined on their dates. Each note and error says which file it is about."""
    parts = []
    for k, source in enumerate(sources, 1):
        file = f"file {k}" if isinstance(source, bytes) else os.path.basename(source)
        own_notes: list[str] = []
        try:
            columns = _columns_of_file(source, options, own_notes, file)
        except ValueError as error:
            raise ValueError(f"in {file}, {error}") from None
        notes += [f"{file}: {note}" for note in own_notes]
        parts.append(series_of_file(file, columns, options.date_order))
    return joined(parts, only_shared=options.missing == "drop", notes=notes)


def _chosen(columns: list[Column], options: ReadOptions) -> Choice:
    """At least two columns."""
    choice = choose(columns, options)
    if len(choice.found) < 2:
        if options.columns is None:
            refuse_units(choice, columns)
        raise too_few_columns(columns, choice, options)
    return choice


def _values(choice: Choice, options: ReadOptions, notes: list[str]) -> tuple[np.ndarray, dict[str, list[str]]]:
    """The chosen columns without their codes for missing values, and the cautions on values that may be such codes."""
    if options.keep_codes:
        return np.column_stack(list(choice.found.values())), {}
    screened = {name: without_codes(name, values, notes) for name, values in choice.found.items()}
    cautions = {name: column.cautions for name, column in screened.items() if column.cautions}
    return np.column_stack([column.values for column in screened.values()]), cautions


def _time_order(aside: list[Column], choice: Choice, options: ReadOptions, notes: list[str]) -> np.ndarray | slice:
    """The index that puts the rows oldest first."""
    if any(column.is_joined for column in aside) or options.time_order == "oldest-first":
        return slice(None)
    if options.time_order == "newest-first":
        notes.append("The rows were reversed, to run from oldest to newest.")
        return slice(None, None, -1)
    keys = ordering.time_keys(aside, choice.roles, options.date_order)
    if series := ordering.long_format_column(keys, aside):
        raise ValueError(
            f"the table is in long format: it stacks a series for each {series!r} over the same dates, so returns "
            "would run across series; pivot it, so that each series has a column"
        )
    return ordering.time_order(keys, notes)


def _stacked_series(aside: list[Column], choice: Choice, dates: np.ndarray | None) -> str | None:
    """The column that names the series of a table in long format, where that is cheap to find."""
    if dates is not None and len(np.unique(dates)) == len(dates):
        return None
    if not 1 < len(aside) <= MOST_COLUMNS_ASIDE or len(aside[0].cells) >= MOST_SEARCHED_ROWS:
        return None
    try:
        keys = ordering.time_keys(aside, choice.roles, date_order=None)
    except ValueError:
        return None
    return ordering.long_format_column(keys, aside)


def _dating(aside: list[Column], choice: Choice, options: ReadOptions, notes: list[str]) -> Dating | None:
    """The date of each row. A column that was merely not chosen may hold anything, so its numbers are not tried."""

    def may_date(column: Column) -> bool:
        role = choice.roles[column.name]
        is_constant_part = role == CONSTANT and is_named(column.name, "|".join(DATE_PART_NAMES))  # all in one year
        return not column.is_numeric or role in (DATES, ROW_NUMBERS) or is_constant_part

    candidates = [column for column in aside if column.sample and may_date(column)]
    try:
        dating = dating_of(candidates, options.date_order)
    except AmbiguousDates as error:
        notes.append(f"The time between rows is unknown, since {error}.")
        dating = None
    dates = None if dating is None else dating.dates
    if not options.needs_time_order and (series := _stacked_series(aside, choice, dates)):
        notes.append(f"The table seems to be in long format: the rows of each {series!r} are pooled.")
        return None
    return dating


def _weights(columns: list[Column], options: ReadOptions, rows: np.ndarray) -> np.ndarray | None:
    """The weights of these rows. Those of dropped rows are checked too."""
    if options.weights is None:
        return None
    column = column_named(options.weights, columns)
    weights, unreadable = converted(column, columns, options)
    refuse_unreadable(column, unreadable)
    is_valid = weights >= 0  # which NaN is not
    if not is_valid.all():
        place = column.place(int(is_valid.argmin()))
        raise ValueError(f"the weight in {place} is missing or negative; give each row one of 0 or more")
    return weights[rows]


def _kept_rows(values: np.ndarray, names: list[str], row_label: RowLabel, missing: str, notes: list[str]) -> np.ndarray:
    """For each row, whether it stays under this policy for `missing` values."""
    gaps = np.isnan(values)
    is_complete = ~gaps.any(1)
    if is_complete.all():
        return is_complete
    counts = ", ".join(f"{count} in {name!r}" for name, count in zip(names, gaps.sum(0)) if count)
    if missing == "keep":
        notes.append(f"Missing values were kept as NaN ({counts}).")
        return np.ones(len(values), dtype=bool)
    if missing == "error":
        first = row_label(int(is_complete.argmin()))
        raise ValueError(f"values are missing ({counts}), first in {first}; fill them, or set --nan-policy omit")
    if not is_complete.any():
        raise ValueError(f"every row has a missing value ({counts}); leave out the emptiest columns with --columns")
    notes.append(f"Dropped {np.sum(~is_complete):,} of {len(values):,} rows for missing values ({counts}).")

    emptiest = int(gaps.sum(0).argmax())
    other_gaps = np.delete(gaps, emptiest, axis=1)
    rows_without_it = int(np.sum(~other_gaps.any(1)))
    if len(names) > 2 and rows_without_it >= WORTH_EXCLUDING * is_complete.sum():
        notes.append(f"Without the column {names[emptiest]!r} (--exclude), {rows_without_it:,} rows would remain.")
    return is_complete


def _row_label(columns: list[Column], rows: np.ndarray) -> RowLabel:
    """A joined table's rows come from several places, so they are known by their dates."""
    dates = next((column.cells for column in columns if column.is_joined), None)
    if dates is None:
        return lambda k: columns[0].place(rows[k])
    return lambda k: f"the row of {date_text(np.datetime64(str(dates[rows[k]])))}"


def _log_returns(
    prices: np.ndarray, names: list[str], columns: list[Column], rows: np.ndarray, missing: str, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The returns, and those of the `rows` at which they end."""
    if missing == "drop":  # a missing price is a day without trading, so a return starts from the last complete row
        has_prices = _kept_rows(prices, names, _row_label(columns, rows), missing, notes)
        prices = prices[has_prices]
        rows = rows[has_prices]
    returns = to_log_returns(prices, names, _row_label(columns, rows))
    notes.append("Prices were turned into log-returns.")
    return returns, rows[1:]


def _add_cautions(found: dict[str, str], cautions: dict[str, list[str]], notes: list[str]) -> None:
    """Each goes under its column, and once into the notes."""
    for name, caution in found.items():
        cautions.setdefault(name, []).append(caution)
        if caution not in notes:
            notes.append(caution)


def _flags_by_name(flags: np.ndarray, names: list[str]) -> dict[str, np.ndarray]:
    return {name: column for name, column in zip(names, flags.T) if column.any()}


def _table(columns: list[Column], options: ReadOptions, notes: list[str]) -> Table:
    """Choose the columns, then date, order, transform and drop the rows. `rows` tracks where each came from."""
    choice = _chosen(columns, options)
    names = list(choice.found)
    aside = [column for column in columns if column.name not in choice.found]
    notes_on_dates: list[str] = []
    dating = _dating(aside, choice, options, notes_on_dates)
    dates = None if dating is None else dating.dates
    notes += notes_on_columns(columns, choice, dating, options)
    values, cautions = _values(choice, options, notes)
    sides = sides_of(columns, choice, options)
    notes += censoring_advice(aside, choice, options)
    notes += notes_on_dates

    rows = np.arange(len(values))
    if options.needs_time_order:
        rows = rows[_time_order(aside, choice, options, notes)]
        values = values[rows]
        if options.missing == "drop":
            chosen = [column_named(name, columns) for name in names]
            _add_cautions(cut_short(values, chosen, None if dates is None else dates[rows]), cautions, notes)
    if options.log_returns:
        values, rows = _log_returns(values, names, columns, rows, missing=options.missing, notes=notes)

    is_kept = _kept_rows(values, names, _row_label(columns, rows), options.missing, notes)
    timing = Timing(None if dates is None else dates[rows], options.transforms).without_gaps(is_kept)
    values = values[is_kept]
    rows = rows[is_kept]
    if options.garch:
        values = garch_residuals(values, names, notes)
    weights = _weights(columns, options, rows)
    if timing.season < 1 and timing.interval:
        rows_a_year = 1 / timing.interval
        notes.append(f"The rows cover only {timing.season:.0%} of each year: about {rows_a_year:,.0f} a year.")
    return Table(
        values,
        names,
        notes,
        censored=_flags_by_name(sides[rows] > 0, names),
        left_censored=_flags_by_name(sides[rows] < 0, names),
        reading=options.to_read_again(names),
        timing=timing,
        weights=weights,
        cautions=cautions,
    )


def _read(sources: Sequence[Source], options: ReadOptions) -> Table:
    """An error carries the notes so far, since an earlier guess is often its cause."""
    if not sources:
        raise ValueError("the list of files is empty; name at least one")
    notes: list[str] = []
    try:
        if len(sources) == 1:
            columns = _columns_of_file(sources[0], options, notes)
        else:
            columns = _columns_of_files(sources, options, notes)
        return _table(columns, options, notes)
    except ValueError as error:
        raise ValueError(with_notes(str(error), notes)) from None


def _keys(keys: Sequence[Key] | None) -> Sequence[Key] | None:
    """One string may hold several names, with commas between them."""
    if keys is None:
        return None
    return keys.split(",") if isinstance(keys, str) else tuple(keys)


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
    `notes` on all that was set aside, dropped or reordered. A column that is the sum of others is kept, with a
    note; `exclude` leaves it out. Among amounts, words such as "Dry" and "Nil" are read as 0.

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
    given["columns"] = _keys(columns)
    given["exclude"] = _keys(exclude)
    is_one_value = np.array(na_values, dtype=object).ndim == 0
    given["na_values"] = (na_values,) if is_one_value else tuple(na_values)
    sources = [source] if isinstance(source, str | os.PathLike | bytes) else list(source)
    return _read(sources, ReadOptions(**given))
