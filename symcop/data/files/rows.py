"""The rows of a file, while it is still unknown which of them are titles, names and data."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .cells import AMOUNT_WORDS, Cell, is_amount_word, is_missing, is_number, is_text
from .dates import are_dates

Row = Sequence[Cell]

SAMPLED_ROWS = 50
"""About this many rows are enough to tell which columns hold numbers."""

LABEL_COLUMNS = 4
"""A row's label or date stands in one of its first so many cells."""

_DURATION_OR_WIDTH = re.compile(r"\d+[sdnh]")
"""A name such as the horizon 5d, or a field width such as the 8n under a USGS header. It passes for a marked number."""


class Block(NamedTuple):
    """The rows that hold one table, without empty ones. `row_numbers` say where they stand in the file, from 1."""

    rows: list[Row]
    row_numbers: list[int]

    @classmethod
    def of(cls, rows: Iterable[Row], row_numbers: Iterable[int]) -> Block:
        kept = [(row, number) for row, number in zip(rows, row_numbers) if filled_width(row)]
        return cls([row for row, _ in kept], [number for _, number in kept])

    def between(self, start: int, end: int | None) -> Block:
        return Block(self.rows[start:end], self.row_numbers[start:end])

    def columns(self, places: Sequence[int]) -> Block:
        rows = ([row[j] if j < len(row) else "" for j in places] for row in self.rows)
        return Block.of(rows, self.row_numbers)


def filled_width(row: Row) -> int:
    """The width without empty cells at the end."""
    width = len(row)
    while width:
        last = row[width - 1]
        if last is not None and (not isinstance(last, str) or last.strip()):
            break
        width -= 1
    return width


def _names_look_like_numbers(row: Row) -> bool:
    if not (isinstance(row[-1], str) and _DURATION_OR_WIDTH.fullmatch(row[-1])):
        return False
    numbers = [str(cell) for cell in row if is_number(cell)]
    return len(numbers) > 1 and all(map(_DURATION_OR_WIDTH.fullmatch, numbers))


def disambiguated(row: Row) -> Row:
    """A stand-in for the row in which `is_number` tells data from names. It is never read for its values.

    Names such as 1d and 5d become text. A word such as T (a trace of rain) or Dry becomes a number if it stands beside
    a number or a date; among other words it stays a name.
    """
    if _names_look_like_numbers(row):
        return [f"({cell})" for cell in row]
    if AMOUNT_WORDS.isdisjoint(row):
        return row
    others = [cell for cell in row if not is_amount_word(cell) and not is_missing(cell)]
    has_nothing_else = not others and len(row) > 1
    if has_nothing_else or any(is_number(cell) or str(cell)[0].isdecimal() for cell in others):
        return ["0" if is_amount_word(cell) else cell for cell in row]
    return row


def _form(cell: Cell) -> str:
    """With 9 for each number and a for each word: "9 a 9" for 31 Jan 1965."""
    with_nines = re.sub(r"\d+", "9", str(cell).strip())
    return re.sub(r"[^\W\d]+", "a", with_nines)


def is_dated_like(row: Row, data: Row) -> bool:
    """Whether it has a date where this row of `data` has one, in the same form. It is then no title and no footnote."""
    return any(
        is_text(own) and _form(own) == _form(other) and are_dates([own]) and are_dates([other])
        for own, other in zip(row[:LABEL_COLUMNS], data)
    )


def start_of_dated(rows: Sequence[Row], first_numbers: int) -> int:
    """Where the data start: at the first row of numbers, or at the dated rows with no numbers just above it."""
    start = first_numbers
    while start > 0 and is_dated_like(rows[start - 1], rows[first_numbers]):
        start -= 1
    return start


def numeric_columns(rows: list[Row]) -> list[int]:
    """The places of the columns with more numbers than text in the lower half, which lies below any titles."""
    stride = max(1, len(rows) // (2 * SAMPLED_ROWS))
    sample = rows[len(rows) // 2 :: stride]
    columns = itertools.zip_longest(*sample, fillvalue="")
    return [j for j, cells in enumerate(columns) if sum(map(is_number, cells)) > sum(map(is_text, cells))]
