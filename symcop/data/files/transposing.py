"""Tables that lie on their side, with one series a row and the years or dates across the top."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence

import numpy as np

from .cells import Cell, bare, is_missing, is_number, is_text
from .dates import month_of, readings
from .layout import Block, Row, filled_width
from .summaries import is_total_label

LEAST_TIMES = 5
"""Nothing can be fitted to fewer observations, whichever way they lie."""

HEADER_WITHIN = 12
"""The number of rows that may be titles above the years."""

_YEAR = re.compile(r"(?:X|Y|YR|FY ?)?((?:1[6-9]|2[01])\d\d)(?:\.0)?(?: \[YR\d{4}\])?")


def _as_time(cell: Cell) -> Cell:
    """Without the dressing that R and the World Bank give to a year."""
    year = _YEAR.fullmatch(str(bare(cell)).strip())
    return year[1] if year else cell


def _are_times(cells: Sequence[Cell]) -> bool:
    if all(isinstance(cell, str) and _YEAR.fullmatch(cell) for cell in cells):
        orders = [np.array(cells, dtype=float)]
    elif all(re.fullmatch(r"FY ?\d\d", str(cell)) for cell in cells):
        return True
    elif any(map(is_number, cells)):
        return False
    else:
        orders = [times.order for times in readings(cells) if times.dates is not None]
    return any(np.all(np.diff(order) > 0) or np.all(np.diff(order) < 0) for order in orders)


def _times_in(row: Row) -> range | None:
    """The columns that hold years or dates. A few labels may come before them, and a total or a note after."""
    cells = [_as_time(cell) for cell in row[: filled_width(row)]]
    dated = [j for j, cell in enumerate(cells) if re.search(r"\d", str(cell)) and not is_missing(cell)]
    if len(dated) < max(LEAST_TIMES, len(cells) / 2) or dated[-1] - dated[0] >= len(dated):
        return None
    return range(dated[0], dated[-1] + 1) if _are_times([cells[j] for j in dated]) else None


def _series_names(rows: Sequence[Row], labels: int) -> list[str]:
    """From the first column of labels that tells the rows apart, or else from all that vary."""
    columns = [["" if is_missing(row[j]) else str(row[j]) for row in rows] for j in range(labels)]
    telling = [column for column in columns if len(set(column)) == len(rows)][:1]
    varying = telling or [column for column in columns if len(set(column)) > 1] or columns[:1]
    names = [" ".join(parts).strip() for parts in zip(*varying)] or [""] * len(rows)
    return [name or f"row {k}" for k, name in enumerate(names, 1)]


def _turned(block: Block, top: int, times: range, wanted: Collection[object], notes: list[str]) -> Block:
    rows = [row for row in block.rows[top + 1 :] if any(map(is_number, row[times.start : times.stop]))]
    names = _series_names(rows, times.start)
    if not rows:
        return block
    if len(rows) >= len(times) and not any(key in names for key in wanted):
        notes.append(
            "The columns are years or dates, and each was taken as a variable. If the rows are the series, "
            "name them with --columns, and the table is transposed."
        )
        return block
    notes.append("The years or dates run across the top, so the table was transposed: each row is a series.")
    if len(rows) > 2 and is_total_label(names[-1]) and names[-1] not in wanted:
        notes.append(f"Skipped the row {names.pop()!r}.")
        rows.pop()
    body = [[_as_time(block.rows[top][j]), *(row[j] if j < len(row) else "" for row in rows)] for j in times]
    return Block([["date", *names], *body], [times.start, *(j + 1 for j in times)])


def _with_years(years: Row, parts: Row) -> Row:
    """Quarters or months, each with the year that stands above the first of them. Any other row comes back as it is."""
    dated = list(parts)
    year = None
    for j, part in enumerate(parts):
        if j < len(years) and (found := _YEAR.fullmatch(str(years[j]).strip())):
            year = found[1]
        if year and month_of(part):
            dated[j] = f"{year} {part}"
    return dated


def _has_series_in_rows(rows: Sequence[Row]) -> bool:
    """Too few rows to fit, each with many numbers after at most a name."""
    return 1 < len(rows) < LEAST_TIMES and all(
        filled_width(row) > 2 * LEAST_TIMES and not any(map(is_text, row[1:])) for row in rows
    )


def upright(block: Block, wanted: Collection[object], notes: list[str]) -> Block:
    """With one observation a row. `wanted` are the columns that the user named, which may be the labels of rows."""
    for top, (row, below) in enumerate(itertools.pairwise(block.rows[: HEADER_WITHIN + 1])):
        if any(map(month_of, below)) and (times := _times_in(dated := _with_years(row, below))):
            return _turned(Block([dated, *block.rows[top + 2 :]], block.numbers[top + 1 :]), 0, times, wanted, notes)
        if times := _times_in(row):
            return _turned(block, top, times, wanted, notes)
        if sum(map(is_number, row)) >= LEAST_TIMES:
            break
    if not _has_series_in_rows(block.rows):
        return block
    notes.append(f"The file has {len(block.rows)} long rows, so it was transposed: each row is a series.")
    return Block.of(itertools.zip_longest(*block.rows, fillvalue=""), itertools.count(1))
