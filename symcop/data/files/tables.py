"""`read_data`: the numeric columns of a file, however it was saved."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support.checks import one_of, whole_number
from ..table import Table
from . import binary, delimited
from .cells import is_number, read_number
from .columns import Column, decimal_mark, reason_to_set_aside
from .layout import Layout, find_table
from .limits import MAX_BYTES
from .returns import garch_residuals, to_log_returns

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _bytes_of(source: str | os.PathLike[str] | bytes) -> bytes:
    if isinstance(source, bytes):
        return source
    too_large = ValueError(
        f"{source} is larger than the limit of {MAX_BYTES >> 20} MB; keep a part of it, or pass an array in Python"
    )
    if source == "-":
        raw = sys.stdin.buffer.read(MAX_BYTES + 1)
    elif not os.path.exists(source) or os.path.isdir(source):
        raise FileNotFoundError(f"there is no file {source}; check the path")
    elif os.path.getsize(source) > MAX_BYTES:
        raise too_large
    else:
        with open(source, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise too_large
    return raw


def _place(key: str | int, names: list[str]) -> int:
    text = str(key).strip()
    if isinstance(key, str):
        for matches in ([n == text for n in names], [n.casefold() == text.casefold() for n in names]):
            if sum(matches) == 1:
                return matches.index(True)
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise ValueError(f"there is no column {key!r}; give a position from 1 to {len(names)}, or one of {names[:30]}")


def _columns(layout: Layout, na_values: Sequence[Any]) -> list[Column]:
    if not na_values:
        return [Column(name, cells) for name, cells in zip(layout.names, layout.columns)]
    words = {str(value).strip() for value in na_values}
    numbers = {read_number(word, ".") for word in words} - {None}

    def blanked(cell: Any) -> Any:
        return (
            ""
            if str(cell).strip() in words or (is_number(cell) and {read_number(cell, mark) for mark in ".,"} & numbers)
            else cell
        )

    return [Column(name, [blanked(cell) for cell in cells]) for name, cells in zip(layout.names, layout.columns)]


def _numbers(
    layout: Layout,
    columns: list[Column],
    chosen: Sequence[str | int] | None,
    mark: str | None,
    delimiter: str | None,
    notes: list[str],
) -> dict[str, np.ndarray]:
    places = range(len(columns)) if chosen is None else [_place(key, layout.names) for key in chosen]
    if len(set(places)) < len(places):
        raise ValueError("a column is named twice in --columns; name each once")
    found: dict[str, np.ndarray] = {}
    aside: dict[str, str] = {}
    for column in (columns[j] for j in places):
        if chosen is None and not column.is_numeric:
            aside |= {column.name: "dates or text"} if column.present else {}
            aside |= {} if column.present or column.name.startswith("column ") else {column.name: "empty"}
            continue
        values, strays = column.values(mark or decimal_mark(column, columns, delimiter))
        if chosen is None and (reason := reason_to_set_aside(column.name, values)):
            aside[column.name] = reason
        elif strays:
            hint = "; if that row holds the names, set --header yes" if strays[0] == 0 else ""
            raise ValueError(
                f"column {column.name!r} has {str(column.cells[strays[0]])[:40]!r} in row "
                f"{layout.numbers[strays[0]]}, which is not a "
                f"finite number ({len(strays)} such in all); correct it, mark it missing with "
                f"--na-values, or choose --columns{hint}"
            )
        else:
            found[column.name] = values
    listing = ", ".join(f"{name} ({reason})" for name, reason in aside.items())
    if len(found) < 2:
        raise ValueError(
            f"at least two numeric columns are needed, and there are {len(found)}"
            + (f"; set aside: {listing[:300]}" if aside else "")
            + "; choose them with --columns, or set --delimiter"
        )
    notes += [f"Set aside: {listing}."] * bool(aside)
    return found


def _note_sentinels(found: dict[str, np.ndarray], notes: list[str]) -> None:
    for name, values in found.items():
        for code in (-99, -999, -9999, -99999, -999.9, -99.9, -99.99):
            if (count := np.sum(values == code)) and not np.any((values < code / 2) & (values != code)):
                notes.append(
                    f"Column {name!r} has {code} in {count} rows; if it marks a missing value, add --na-values={code}."
                )


def _complete(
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
    return values[~gaps.any(1)]


def read_data(
    source: str | os.PathLike[str] | bytes,
    columns: Sequence[str | int] | None = None,
    *,
    sheet: str | int | None = None,
    log_returns: bool = False,
    garch: bool = False,
    missing: str = "drop",
    na_values: Sequence[Any] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
) -> Table:
    """Read CSV, TSV, whitespace-separated text, xlsx or Parquet, from a path or bytes; "-" is standard input.

    The result is an array with `columns`, and `notes` on what was set aside or dropped. Columns and
    sheets are given by name, or by position from 1 as in a spreadsheet. `missing` is "drop" or
    "error". The keywords from `delimiter` on settle what a file leaves ambiguous.
    """
    raw, missing = _bytes_of(source), one_of(missing, "choice for missing values", ("drop", "error"))
    mark, skip_rows = (
        decimal and _MARKS[one_of(decimal, "decimal mark", _MARKS)],
        whole_number(skip_rows, "skip_rows", 0),
    )
    notes: list[str] = []
    rows: list[Any]
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows, delimiter = binary.workbook_rows(raw, sheet, notes), None
    elif sheet is not None:
        raise ValueError("the file is not a workbook, so it has no sheets; leave out --sheet")
    elif raw.startswith(b"PAR1") and b"\x00" in raw:
        rows, header, delimiter = binary.parquet_rows(raw), True, None
    else:
        rows, delimiter = delimited.split(delimited.decode(raw, encoding, notes), delimiter)
    layout = find_table(rows, header, skip_rows, delimiter, notes)
    cells = _columns(layout, [na_values] if np.ndim(na_values) == 0 else na_values)
    found = _numbers(layout, cells, columns.split(",") if isinstance(columns, str) else columns, mark, delimiter, notes)
    _note_sentinels(found, notes)
    values, names, numbers = np.column_stack(list(found.values())), list(found), layout.numbers
    if (log_returns or garch) and any(column.runs_backwards() for column in cells if column.name not in found):
        values, numbers = values[::-1], numbers[::-1]
        notes.append("The dates run from newest to oldest, so the rows were reversed.")
    if log_returns:
        values, numbers = to_log_returns(values, names, numbers), numbers[1:]
        notes.append("Prices were turned into log-returns.")
    values = _complete(values, names, numbers, missing, notes)
    reading = {"columns": names, "log_returns": log_returns, "garch": garch}
    return Table(garch_residuals(values, names, notes) if garch else values, names, notes, reading=reading)
