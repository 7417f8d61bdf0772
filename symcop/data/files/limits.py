"""How large a data file may be, so that reading one is refused before it exhausts the memory."""

MEGABYTE = 2**20

MAX_BYTES = 200 * MEGABYTE
"""The size of a file, and of the file inside one that is compressed."""

MAX_UNPACKED = 1024 * MEGABYTE
"""The size of the contents of a workbook or a Parquet file, which are always compressed."""

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
"""Each cell is a Python object until it is read as a number, so this many take over a gigabyte."""


class Refusal(ValueError):
    """An error of our own about a file, which is passed on as it is. A reading library's errors are reworded."""


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise Refusal(
            f"the file's contents take {size // MEGABYTE:,} MB, and the limit for a workbook or a Parquet file is "
            f"{MAX_UNPACKED // MEGABYTE:,} MB; keep a part of it"
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise Refusal(
            f"the table has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Keep a part of it, or pass an array in Python"
        )
