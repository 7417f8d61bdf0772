"""Workbooks and Parquet files."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

from .cells import is_number
from .limits import MAX_UNPACKED, check_shape


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise ValueError(
            f"the file unpacks to {size >> 20:,} MB, and the limit is {MAX_UNPACKED >> 20:,} MB; keep a part of it"
        )


def _check_archive(raw: bytes) -> None:
    """A sheet is read as a full rectangle, so one far cell could ask for gigabytes."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, archive.namelist()):
            rows = columns = 0
            with archive.open(name) as sheet:
                while chunk := sheet.read(2**22):
                    filled = re.findall(rb'c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>', chunk) or [(b"A", b"1")]
                    letters = max({letters for letters, _ in filled}, key=lambda text: (len(text), text))
                    columns = max(columns, sum((code - 64) * 26**k for k, code in enumerate(letters[::-1])))
                    check_shape(rows := max(rows, int(filled[-1][1])), columns)


def _numeric_rows(rows: list[list[Any]]) -> int:
    return sum(sum(map(is_number, row[:200])) >= 2 for row in rows[:100])


def _chosen_sheet(names: list[str], sheet: str | int) -> str:
    if str(sheet) in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise ValueError(f"there is no sheet {sheet!r}; set --sheet to a position from 1 or to one of {names}")


def workbook_rows(raw: bytes, sheet: str | int | None, notes: list[str]) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if raw.startswith(b"PK"):
            _check_archive(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        names = names if sheet is None else [_chosen_sheet(book.sheet_names, sheet)]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise ValueError(
            f"the workbook cannot be read ({error}); save it again as xlsx or CSV, with no password"
        ) from None
    tables = [name for name, rows in sheets.items() if _numeric_rows(rows) >= 5] or names
    if len(tables) > 1 and _numeric_rows(sheets[tables[0]]) >= 5:
        raise ValueError(f"the sheets {', '.join(map(repr, tables))} all hold numbers; choose one with --sheet")
    if len(book.sheet_names) > 1:
        notes.append(f"Read the sheet {tables[0]!r}.")
    return sheets[tables[0]]


def parquet_rows(raw: bytes) -> list[Any]:
    """The header, then the rows."""
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(raw))
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        _check_unpacked(sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups)))
        table = file.read(use_threads=False)
        plain = [c.cast(pyarrow.string()) if pyarrow.types.is_temporal(c.type) else c for c in table.columns]
        return [table.column_names, *zip(*(column.to_pylist() for column in plain))]
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file cannot be read ({error}); write it again") from None
