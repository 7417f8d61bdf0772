"""A first, rough look at a block of rows, which is enough to tell one table from the next.

A table's *heading* is all the rows above its data: any titles, and the *header*, which names the columns. Once a table
has been chosen, `names` finds its header exactly.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from .cells import Cell, is_missing, is_number
from .dates import YEAR_PATTERN, are_dates
from .rows import Block, Row, disambiguated

LEAST_DATA_ROWS = 3
"""Fewer rows of numbers are a heading or a total, not a table."""

TOP_ROWS = 5
"""A quick look at a column, for a name such as "Date" or for years, takes this many of its first cells."""

_YEAR_WITHIN = re.compile(rf"(?<![\d.,]){YEAR_PATTERN}")  # 1987, 1987-03-01 or Mar 1987, but not 0.1987
PAGE_NUMBER = re.compile(r"(?i)\b(page|seite) \d")  # Page 2
_TWO_LETTERS = re.compile(r"[^\W\d]{2}")

Words = list[str]
"""The texts of a row's filled cells."""


def words_in(row: Row) -> Words:
    return [" ".join(str(cell).split()) for cell in row if not is_missing(cell)]


def has_number(row: Row) -> bool:
    return any(map(is_number, disambiguated(row)))


def count_data_rows(block: Block) -> int:
    return sum(map(has_number, block.rows))


def is_title(row: Row) -> bool:
    """Whether it is one cell of words. A comment, a page number or a date with no values is not a title."""
    words = words_in(row)
    if len(words) != 1 or words[0].startswith("#") or PAGE_NUMBER.search(words[0]):
        return False
    return _TWO_LETTERS.search(words[0]) is not None and not are_dates(words)


def is_header(row: Row) -> bool:
    """Whether its cells mostly differ, as names do. A row of data may say "ice" in every column."""
    words = words_in(row)
    distinct = len(set(words))
    return distinct > 1 and distinct > len(words) / 2 and not are_dates(words[:1])


def heading_of(block: Block) -> list[Row]:
    """The rows above the data. A title among them may hold a number, if a header follows it."""
    end = 0
    rows_with_numbers = 0
    for k, row in enumerate(block.rows):
        if has_number(row):
            rows_with_numbers += 1
            if rows_with_numbers == LEAST_DATA_ROWS:
                break
        elif rows_with_numbers == 0 or is_header(row):
            end = k + 1
    return block.rows[:end]


def header_of(block: Block) -> Words | None:
    return next((words_in(row) for row in reversed(heading_of(block)) if is_header(row)), None)


def body_of(block: Block) -> Block:
    return block.between(len(heading_of(block)), None)


def first_column(rows: Sequence[Row]) -> list[Cell]:
    return [row[0] for row in rows]


def share_their_times(first: Sequence[Cell], second: Sequence[Cell]) -> bool:
    """Whether two columns each have every year or date once, and most of the shorter one's are in the other too."""
    if not all(_YEAR_WITHIN.search(str(cell)) for cell in (*first[:TOP_ROWS], *second[:TOP_ROWS])):
        return False
    if len(set(first)) < len(first) or len(set(second)) < len(second):
        return False
    return len(set(first) & set(second)) > min(len(first), len(second)) / 2
