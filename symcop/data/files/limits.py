"""How large a data file may be."""

MAX_BYTES = 200 * 2**20
MAX_UNPACKED = 2**30
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 2_000_000, 2_000, 20_000_000


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise ValueError(
            f"the table has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Keep a part of it, or pass an array in Python"
        )
