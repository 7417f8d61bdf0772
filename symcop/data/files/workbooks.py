"""The rows of a workbook's sheet."""

from __future__ import annotations

import io
import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ...support.quiet import quietly
from .cells import is_number
from .containers import chosen_part
from .limits import MAX_CELLS, Refusal, check_shape, check_unpacked
from .panels import is_one_series
from .rows import Block, Row, filled_width

SAMPLED_ROWS = 100
SAMPLED_COLUMNS = 200
"""Enough of a sheet to tell whether it holds a table."""

LEAST_TABLE_ROWS = 5
"""Nothing can be fitted to fewer rows, so a sheet with fewer holds no table."""

LEAST_CELL_BYTES = 4
"""The XML of a cell takes at least this much, as in <c/>."""


class _Sheet(NamedTuple):
    is_visible: bool
    rows: Callable[[], Iterable[Row]]
    """Each call goes through the rows afresh."""


Sheets = dict[str, _Sheet]


def _xlsx_sheets(raw: bytes, unpacked_size: int) -> Sheets:
    """Row by row, since a reader that fills a rectangle would ask for gigabytes for one far cell."""
    from openpyxl import load_workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

    def rows(sheet: ReadOnlyWorksheet) -> Iterator[Row]:
        # A sheet may declare far more cells than it has, so that is believed only of a file that could hold them.
        if unpacked_size > LEAST_CELL_BYTES * MAX_CELLS:
            check_shape(sheet.max_row or 0, sheet.max_column or 0)
        sheet.reset_dimensions()
        return sheet.iter_rows(values_only=True)

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: _Sheet(sheet.sheet_state == "visible", partial(rows, sheet)) for sheet in book.worksheets}


def _other_sheets(raw: bytes) -> Sheets:
    """For the formats that openpyxl does not read, such as xls and ods."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(name: str) -> Iterable[Row]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        each.name: _Sheet(each.visible == SheetVisibleEnum.Visible, partial(rows, each.name))
        for each in book.sheets_metadata
    }


def _sheets(raw: bytes) -> Sheets:
    if not raw.startswith(b"PK"):
        return _other_sheets(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        check_unpacked(size)
        is_xlsx = "xl/workbook.xml" in archive.namelist()
    if is_xlsx and (sheets := _xlsx_sheets(raw, size)):
        return sheets
    return _other_sheets(raw)


def _trimmed(rows: Iterable[Row]) -> list[Row]:
    """The rows cut or padded to the width that their filled cells need. An empty row stays empty."""
    kept: list[Row] = []
    width = 0
    for row in rows:
        kept.append(row[: filled_width(row)])
        if kept[-1]:
            width = max(width, len(kept[-1]))
            check_shape(len(kept), width)
    return [(*row, *[None] * (width - len(row))) if row else row for row in kept]


def _holds_numbers(rows: Iterable[Row], least: int) -> bool:
    """Whether enough of the first rows for a table have at `least` so many numbers."""
    counts = [sum(map(is_number, row[:SAMPLED_COLUMNS])) for row in itertools.islice(rows, SAMPLED_ROWS)]
    return sum(count >= least for count in counts) >= LEAST_TABLE_ROWS


def _likeliest_sheets(sheets: Sheets, visible: list[str]) -> list[str]:
    """The visible sheets with two columns of numbers; else any such; else the visible ones with one; else the first."""

    def with_numbers(names: Iterable[str], least: int) -> list[str]:
        return [name for name in names if _holds_numbers(sheets[name].rows(), least)]

    first = (visible or list(sheets))[:1]
    return with_numbers(visible, 2) or with_numbers(sheets, 2) or with_numbers(visible, 1) or first


def _is_one_series(sheet: _Sheet) -> bool:
    first_rows = _trimmed(itertools.islice(sheet.rows(), SAMPLED_ROWS))
    return is_one_series(Block.of(first_rows, itertools.count()))


def _chosen_grids(sheets: Sheets, wanted: str | int | None, notes: list[str]) -> list[list[Row]]:
    """Where several sheets are read, each gets its name as a title, which then names its series."""
    visible = [name for name, sheet in sheets.items() if sheet.is_visible]
    names = _likeliest_sheets(sheets, visible) if wanted is None else [chosen_part(list(sheets), wanted)]
    if len(names) == 1:
        name = names[0]
        if name not in visible:
            notes.append(f"Read the hidden sheet {name!r}.")
        elif len(sheets) > 1:
            notes.append(f"Read the sheet {name!r}.")
        return [_trimmed(sheets[name].rows())]
    if not all(_is_one_series(sheets[name]) for name in names):
        raise Refusal(f"the sheets {', '.join(map(repr, names))} all hold numbers; choose one with --sheet")
    return [[(name, None), *_trimmed(sheets[name].rows())] for name in names]


def workbook_grids(raw: bytes, sheet: str | int | None, notes: list[str]) -> list[list[Row]]:
    """The rows of one sheet, or of several that each hold one dated series."""
    try:
        with quietly():  # about styles and extensions, which are not read
            return _chosen_grids(_sheets(raw), sheet, notes)
    except (Refusal, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # what damage raises depends on where it lies, and may be a Rust panic
        raise ValueError(
            f"the workbook cannot be read ({error}); save it again as xlsx or CSV, with no password"
        ) from None
