"""The rows of a workbook's sheet."""

from __future__ import annotations

import io
import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ...support.quiet import quietly
from .cells import Cell, is_number
from .containers import chosen_part
from .layout import Block, Row, filled_width
from .limits import MAX_CELLS, Refusal, check_shape, check_unpacked
from .panels import is_one_series

SAMPLED_ROWS = 100
SAMPLED_COLUMNS = 200
"""Enough of a sheet to tell whether it holds a table."""

LEAST_ROWS = 5
"""Nothing can be fitted to fewer."""

Sheets = dict[str, tuple[bool, Callable[[], Iterable[Sequence[Cell]]]]]
"""By name: whether the sheet is visible, and how to go through its rows."""


def _streamed_sheets(raw: bytes, size: int) -> Sheets:
    """Row by row, since a reader that fills a rectangle would ask for gigabytes for one far cell."""
    from openpyxl import load_workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

    def rows(sheet: ReadOnlyWorksheet) -> Iterator[Sequence[Cell]]:
        if size > 4 * MAX_CELLS:  # only then can the size that the sheet declares be true of its contents
            check_shape(sheet.max_row or 0, sheet.max_column or 0)
        sheet.reset_dimensions()
        return sheet.iter_rows(values_only=True)

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: (sheet.sheet_state == "visible", partial(rows, sheet)) for sheet in book.worksheets}


def _other_sheets(raw: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(name: str) -> Iterable[Sequence[Cell]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        each.name: (each.visible == SheetVisibleEnum.Visible, partial(rows, each.name)) for each in book.sheets_metadata
    }


def _sheets(raw: bytes) -> Sheets:
    if not raw.startswith(b"PK"):
        return _other_sheets(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        check_unpacked(size)
        is_xlsx = "xl/workbook.xml" in archive.namelist()
    return (_streamed_sheets(raw, size) if is_xlsx else {}) or _other_sheets(raw)


def _trimmed(rows: Iterable[Sequence[Cell]]) -> list[Row]:
    kept: list[Row] = []
    width = 0
    for row in rows:
        kept.append(row[: filled_width(row)])
        if kept[-1]:
            width = max(width, len(kept[-1]))
            check_shape(len(kept), width)
    return [(*row, *[None] * (width - len(row))) if row else row for row in kept]


def _holds_numbers(rows: Iterable[Sequence[Cell]], least: int) -> bool:
    """Whether several of the first rows have at `least` so many."""
    first_rows = itertools.islice(rows, SAMPLED_ROWS)
    return sum(sum(map(is_number, row[:SAMPLED_COLUMNS])) >= least for row in first_rows) >= LEAST_ROWS


def _likeliest_sheets(sheets: Sheets, visible: list[str]) -> list[str]:
    """Hidden sheets count only if no visible one has a table."""
    for names, least in ((visible, 2), (list(sheets), 2), (visible, 1)):
        if found := [name for name in names if _holds_numbers(sheets[name][1](), least)]:
            return found
    return (visible or list(sheets))[:1]


def _titled(name: str, rows: list[Row]) -> list[Row]:
    return [(name, None), *rows]


def _chosen_grids(sheets: Sheets, sheet: str | int | None, notes: list[str]) -> list[list[Row]]:
    visible = [name for name, (shown, _) in sheets.items() if shown]
    names = _likeliest_sheets(sheets, visible) if sheet is None else [chosen_part(list(sheets), sheet)]
    if len(names) == 1:
        if len(sheets) > 1 or not visible:
            notes.append(f"Read the {'' if names[0] in visible else 'hidden '}sheet {names[0]!r}.")
        return [_trimmed(sheets[names[0]][1]())]
    first_rows = [_trimmed(itertools.islice(sheets[name][1](), SAMPLED_ROWS)) for name in names]
    if not all(is_one_series(Block.of(rows, itertools.count())) for rows in first_rows):
        raise Refusal(f"the sheets {', '.join(map(repr, names))} all hold numbers; choose one with --sheet")
    return [_titled(name, _trimmed(sheets[name][1]())) for name in names]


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
