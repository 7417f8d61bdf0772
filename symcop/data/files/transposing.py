"""Tables that lie on their side, with one series a row and the years or dates across the top."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence

import numpy as np

from .cells import Cell, bare, is_missing, is_number, is_text
from .dates import YEAR_PATTERN, month_of, read_times
from .rows import Block, Row, filled_width
from .summaries import is_total_label

LEAST_TIMES = 5
"""Nothing can be fitted to fewer observations, whichever way they lie."""

MOST_TITLE_ROWS = 11
"""The years are looked for below at most this many rows."""

_YEAR = re.compile(rf"(?:X|Y|YR|FY ?)?(?P<year>{YEAR_PATTERN})(?:\.0)?(?: \[YR\d{{4}}\])?")
"""Such as 1980, FY 1980, R's X1980, or the World Bank's 1980 [YR1980]."""

_SHORT_FISCAL_YEAR = re.compile(r"FY ?\d\d")  # FY80


def _as_time(cell: Cell) -> Cell:
    """A year as its four digits alone. Any other cell comes back as it is."""
    found = _YEAR.fullmatch(str(bare(cell)).strip())
    return found["year"] if found else cell


def _are_times(cells: Sequence[Cell]) -> bool:
    """Whether they are years or dates, in strict order."""
    if all(isinstance(cell, str) and _YEAR.fullmatch(cell) for cell in cells):
        orders = [np.array(cells, dtype=float)]
    elif all(_SHORT_FISCAL_YEAR.fullmatch(str(cell)) for cell in cells):
        return True
    elif any(map(is_number, cells)):
        return False
    else:
        orders = [times.order for times in read_times(cells) if times.dates is not None]
    return any(np.all(steps > 0) or np.all(steps < 0) for steps in map(np.diff, orders))


def _times_in(row: Row) -> range | None:
    """The columns that hold years or dates. A few labels may come before them, and a total or a note after."""
    cells = [_as_time(cell) for cell in row[: filled_width(row)]]
    dated = [j for j, cell in enumerate(cells) if re.search(r"\d", str(cell)) and not is_missing(cell)]
    if len(dated) < max(LEAST_TIMES, len(cells) / 2):
        return None
    stretch = range(dated[0], dated[-1] + 1)
    is_unbroken = len(stretch) == len(dated)
    return stretch if is_unbroken and _are_times([cells[j] for j in dated]) else None


def _series_names(rows: Sequence[Row], label_columns: int) -> list[str]:
    """From the first column of labels that tells the rows apart, or else from all that vary."""
    columns = [["" if is_missing(row[j]) else str(row[j]) for row in rows] for j in range(label_columns)]
    unique = [column for column in columns if len(set(column)) == len(rows)]
    varying = [column for column in columns if len(set(column)) > 1]
    used = unique[:1] or varying or columns[:1]
    names = [" ".join(column[k] for column in used).strip() for k in range(len(rows))]
    return [name or f"row {k}" for k, name in enumerate(names, 1)]


def _transposed(block: Block, top: int, times: range, wanted: Collection[object], notes: list[str]) -> Block:
    """The row at `top` has times in the columns `times`. A table with as many rows as times is turned only if asked."""
    rows = [row for row in block.rows[top + 1 :] if any(map(is_number, row[times.start : times.stop]))]
    if not rows:
        return block
    names = _series_names(rows, label_columns=times.start)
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
    turned: list[Row] = [["date", *names]]
    for j in times:
        values = [row[j] if j < len(row) else "" for row in rows]
        turned.append([_as_time(block.rows[top][j]), *values])
    column_numbers = range(times.start, times.stop + 1)  # messages give these in place of the numbers of rows
    return Block(turned, list(column_numbers))


def _with_years(years: Row, parts: Row) -> Row:
    """Quarters or months, each with the year that stands above the first of them. Any other row comes back as it is."""
    dated = list(parts)
    year = None
    for j, part in enumerate(parts):
        if j < len(years) and (found := _YEAR.fullmatch(str(years[j]).strip())):
            year = found["year"]
        if year and month_of(part):
            dated[j] = f"{year} {part}"
    return dated


def _has_series_in_rows(rows: Sequence[Row]) -> bool:
    """Whether there are too few rows to fit, each with many numbers after at most a name."""
    if not 1 < len(rows) < LEAST_TIMES:
        return False
    return all(filled_width(row) > 2 * LEAST_TIMES and not any(map(is_text, row[1:])) for row in rows)


def upright(block: Block, wanted: Collection[object], notes: list[str]) -> Block:
    """The table with one observation a row. `wanted` are the columns that the user named, which may label rows."""
    for top in range(min(MOST_TITLE_ROWS + 1, len(block.rows) - 1)):
        row = block.rows[top]
        below = block.rows[top + 1]
        if any(map(month_of, below)):  # years over their quarters or months
            dated = _with_years(row, below)
            if times := _times_in(dated):
                merged = Block([dated, *block.rows[top + 2 :]], block.row_numbers[top + 1 :])
                return _transposed(merged, 0, times, wanted, notes)
        if times := _times_in(row):
            return _transposed(block, top, times, wanted, notes)
        if sum(map(is_number, row)) >= LEAST_TIMES:  # the data have begun
            break
    if not _has_series_in_rows(block.rows):
        return block
    notes.append(f"The file has {len(block.rows)} long rows, so it was transposed: each row is a series.")
    return Block.of(itertools.zip_longest(*block.rows, fillvalue=""), itertools.count(1))
