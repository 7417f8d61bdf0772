"""How large a data file may be."""

MAX_BYTES = 200 * 2**20
"""Of a file, and of the file inside one that is compressed."""

MAX_UNPACKED = 2**30
"""Of the contents of a workbook or a Parquet file, which are always compressed."""

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
"""Each cell is a Python object until it is read as a number, so this many take over a gigabyte."""


class Refusal(ValueError):
    """An error of our own about a file, as against one from the library that reads it."""


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise Refusal(
            f"the file's contents take {size >> 20:,} MB, and the limit for a workbook or a Parquet file is "
            f"{MAX_UNPACKED >> 20:,} MB; keep a part of it"
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise Refusal(
            f"the table has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Keep a part of it, or pass an array in Python"
        )
