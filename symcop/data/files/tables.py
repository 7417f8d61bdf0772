"""`read_data`: the numeric columns of a file, however it was saved."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np

from ...support.checks import one_of, whole_number
from ..table import Table
from . import columnar, containers, delimited, ordering, workbooks
from .cells import Cell
from .choosing import Choice, Key, choose, columns_of, place_of
from .columns import Column, without_codes
from .dates import ORDERS
from .layout import Layout, find_table
from .returns import garch_residuals, to_log_returns

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

FlagColumns = Mapping[str, str] | Mapping[int, int] | None


@dataclass(frozen=True)
class Reading:
    """The keywords of `read_data`."""

    columns: Sequence[Key] | None = None
    sheet: Key | None = None
    log_returns: bool = False
    garch: bool = False
    missing: str = "drop"
    na_values: Sequence[Cell] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    exclude: Sequence[Key] = ()
    censored: FlagColumns = None
    left_censored: FlagColumns = None
    keep_codes: bool = False
    time_order: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        one_of(self.missing, "choice for missing values", ("drop", "error"))
        one_of(self.decimal or ".", "decimal mark", _MARKS)
        one_of(self.time_order or "oldest-first", "time order", ("oldest-first", "newest-first"))
        one_of(self.date_order or "ymd", "date order", ORDERS)
        whole_number(self.skip_rows, "skip_rows", 0)

    def again(self, names: list[str]) -> dict[str, object]:
        """The keywords that give the same table."""
        given = {
            f.name: x for f, x in zip(fields(self), asdict(self).values()) if x != f.default and f.name != "exclude"
        }
        return given | {"columns": names, "log_returns": self.log_returns, "garch": self.garch}


def _layout(raw: bytes, how: Reading, notes: list[str]) -> tuple[Layout, str | None]:
    """With the delimiter, for text."""
    raw, sheet = containers.unpacked(raw, how.sheet, notes)
    if containers.is_workbook(raw):
        return find_table(workbooks.workbook_rows(raw, sheet, notes), how.header, how.skip_rows, None, notes), None
    if sheet is not None:
        raise ValueError("the file is not a workbook, so it has no sheets; leave out --sheet")
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return columnar.parquet_layout(raw, notes), None
    if columnar.is_stata(raw):
        return columnar.stata_layout(raw, notes), None
    rows, delimiter = delimited.split(delimited.decode(raw, how.encoding, notes), how.delimiter)
    return find_table(rows, how.header, how.skip_rows, delimiter, notes), delimiter


def _chosen(layout: Layout, columns: list[Column], how: Reading, delimiter: str | None, notes: list[str]) -> Choice:
    places = None if how.columns is None else [place_of(key, layout) for key in how.columns]
    if places and len(set(places)) < len(places):
        raise ValueError("a column is named twice in --columns; name each once")
    unwanted = {place_of(key, layout): "excluded" for key in how.exclude}
    for flags in (how.censored, how.left_censored):
        unwanted |= {place_of(key, layout): "censoring flags" for key in (flags or {}).values()}
    choice = choose(layout, columns, places, unwanted, (how.decimal and _MARKS[how.decimal], delimiter))
    listing = ", ".join(f"{name} ({role})" for name, role in choice.roles.items())
    if len(choice.found) < 2:
        raise ValueError(
            f"at least two numeric columns are needed, and there are {len(choice.found)}"
            + (f"; set aside: {listing[:300]}" if listing else "")
            + "; choose them with --columns, or set --delimiter. A table in long format needs a column for each series"
        )
    if listing and places is None:
        notes.append(f"Set aside: {listing}.")
    return choice


def _sides(layout: Layout, columns: Mapping[str, Column], names: list[str], how: Reading) -> np.ndarray:
    sides = np.column_stack([columns[name].sides() for name in names])
    for side, flags in ((1, how.censored), (-1, how.left_censored)):
        for pair in (flags or {}).items():
            name, marks = (layout.names[place_of(key, layout)] for key in pair)
            if name not in names:
                raise ValueError(
                    f"{name!r} is censored, but is not among the columns {names}; choose it with --columns"
                )
            sides[columns[marks].flags(layout.numbers), names.index(name)] = side
    if sides.any() and (how.log_returns or how.garch):
        raise ValueError("returns cannot be made from censored values; leave out --log-returns and --garch")
    return sides


def _in_time_order(aside: list[Column], choice: Choice, how: Reading, notes: list[str]) -> np.ndarray | slice:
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


def _note_long_format(aside: list[Column], choice: Choice, notes: list[str]) -> None:
    if 1 < len(aside) < 8 and len(aside[0].cells) < 200_000:
        with contextlib.suppress(ValueError):
            keys = ordering.time_keys(aside, choice.roles, None)
            if keys and (series := ordering.long_format_key(keys, aside)):
                notes.append(f"The table seems to be in long format: the rows of each {series!r} are pooled.")


def _complete_rows(
    values: np.ndarray, names: list[str], numbers: Sequence[int], missing: str, notes: list[str]
) -> np.ndarray:
    gaps = np.isnan(values)
    if gaps.any():
        counts = ", ".join(f"{count} in {name!r}" for name, count in zip(names, gaps.sum(0)) if count)
        if missing == "error":
            raise ValueError(
                f"values are missing ({counts}), first in row {numbers[gaps.any(1).argmax()]}; fill "
                "them, or set --missing drop"
            )
        if gaps.any(1).all():
            raise ValueError(f"every row has a missing value ({counts}); leave out the emptiest columns with --columns")
        notes.append(f"Dropped {gaps.any(1).sum():,} of {len(values):,} rows for missing values ({counts}).")
    return ~gaps.any(1)


def _table(raw: bytes, how: Reading) -> Table:
    notes: list[str] = []
    layout, delimiter = _layout(raw, how, notes)
    columns = {column.name: column for column in columns_of(layout, how.na_values)}
    choice = _chosen(layout, list(columns.values()), how, delimiter, notes)
    names, aside = list(choice.found), [column for name, column in columns.items() if name not in choice.found]
    values = np.column_stack(
        [x if how.keep_codes else without_codes(name, x, notes) for name, x in choice.found.items()]
    )
    if dashed := [
        name for name in names if columns[name].is_zero("-") and any(map(columns[name].is_zero, columns[name].cells))
    ]:
        notes.append(f"A dash among amounts of money was read as 0, in {', '.join(map(repr, dashed))}.")
    sides, numbers = _sides(layout, columns, names, how), np.asarray(layout.numbers)
    if how.log_returns or how.garch:
        order = _in_time_order(aside, choice, how, notes)
        values, numbers = values[order], numbers[order]
    else:
        _note_long_format(aside, choice, notes)
    if how.log_returns:
        values, numbers, sides = to_log_returns(values, names, numbers.tolist()), numbers[1:], sides[1:]
        notes.append("Prices were turned into log-returns.")
    kept = _complete_rows(values, names, numbers.tolist(), how.missing, notes)
    values = garch_residuals(values[kept], names, notes) if how.garch else values[kept]
    right, left = ({name: x == side for name, x in zip(names, sides[kept].T) if side in x} for side in (1, -1))
    return Table(values, names, notes, right, left, how.again(names))


def read_data(
    source: str | os.PathLike[str] | bytes,
    columns: Sequence[Key] | None = None,
    *,
    sheet: Key | None = None,
    log_returns: bool = False,
    garch: bool = False,
    missing: str = "drop",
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
) -> Table:
    """Read text, a workbook, Parquet or Stata, compressed or not, as in ``read_data("prices.csv", log_returns=True)``.

    `source` is a path or bytes; "-" is standard input. The result is an array with `columns`, and `notes` on all that
    was set aside, dropped or reordered. `columns`, `exclude` and `sheet` take names, or positions from 1 as in a
    spreadsheet. `log_returns` and `garch` work in time order. `missing` is "drop" or "error", and `na_values` are more
    marks for it; `keep_codes` keeps such values as -999. `censored` and `left_censored` map a column to the column of
    its flags. `delimiter`, `decimal`, `encoding`, `header`, `skip_rows`, `time_order` ("oldest-first" or
    "newest-first") and `date_order` ("dmy", "mdy" or "ymd") settle what a file leaves ambiguous.
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    for name in ("columns", "exclude"):
        keys = given[name]
        given[name] = keys.split(",") if isinstance(keys, str) else keys if keys is None else tuple(keys)
    given["na_values"] = (na_values,) if np.ndim(np.array(na_values, dtype=object)) == 0 else tuple(na_values)
    return _table(containers.bytes_of(source), Reading(**given))
