"""Writing a table in the format that the file's suffix names."""

import importlib
import io
import math
import os
from collections.abc import Sequence

import numpy as np

from .atomic import write_atomically
from .suffixes import TABLE, suffix_of
from .text import printable
from .writing import csv_text, json_text

TableValue = str | float | None
TableRows = np.ndarray | Sequence[Sequence[TableValue]]

SHEET_ROWS = 2**20
"""Excel's limit, which includes the header."""
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def check_size(path: str | os.PathLike[str], count: int) -> None:
    """Refuses `count` rows if the file's format cannot hold them."""
    if suffix_of(path, TABLE) == ".xlsx" and count >= SHEET_ROWS:
        raise ValueError(f"a sheet holds {SHEET_ROWS - 1:,} rows of numbers, not {count:,}; write .csv or .parquet")


def _workbook(header: Sequence[str], rows: TableRows) -> bytes:
    """An Excel workbook with one sheet, in which text stays text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("symcop")

    def stored(value: TableValue) -> object:
        if isinstance(value, float) and math.isinf(value):
            value = str(value)  # a sheet has no infinite number, and would show a blank
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value))
        # Else "=A1" would be a formula and "#N/A" an error, now or when the cell is next edited.
        cell.data_type = "s"
        cell.number_format = "@"
        return cell

    sheet.append([stored(name) for name in header])
    for row in rows:
        values = row.tolist() if isinstance(row, np.ndarray) else row
        sheet.append([stored(value) for value in values])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _parquet(header: Sequence[str], rows: TableRows) -> bytes:
    import pyarrow
    from pyarrow import parquet

    transposed = rows.T if isinstance(rows, np.ndarray) else zip(*rows)
    columns = [pyarrow.array(column) for column in transposed]
    # A column with no values has no type, and some readers refuse that.
    columns = [column.cast("float64") if pyarrow.types.is_null(column.type) else column for column in columns]
    content = io.BytesIO()
    parquet.write_table(pyarrow.table(columns, names=list(header)), content)
    return content.getvalue()


def _encoded(suffix: str, header: Sequence[str], rows: TableRows) -> bytes:
    """The content of a file with this suffix, which may be a double one such as .csv.gz."""
    if suffix == ".xlsx":
        return _workbook(header, rows)
    if suffix in (".parquet", ".pq"):
        return _parquet(header, rows)
    if suffix == ".json":
        return json_text([dict(zip(header, row)) for row in rows]).encode()
    inner, packing = os.path.splitext(suffix)
    if packing:
        compressor = importlib.import_module(_COMPRESSORS[packing])
        return compressor.compress(_encoded(inner, header, rows))
    delimiter = "\t" if suffix in (".tsv", ".tab") else ","
    return csv_text(header, rows, delimiter).encode()


def write_table(path: str | os.PathLike[str], header: Sequence[str], rows: TableRows) -> None:
    check_size(path, len(rows))
    write_atomically(path, _encoded(suffix_of(path, TABLE), header, rows))
