"""Which rows of a table are its header, and the names that they give to the columns.

`numeric` is always the places of the columns that hold numbers. A header is known by having words in those.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from .cells import Cell, is_missing, is_number, is_text, read_number, split_mark
from .columns import UNNAMED
from .rows import Block, Row, filled_width, is_dated_like, start_of_dated
from .units import is_known_unit

MOST_HEADER_ROWS = 4
"""Enough for groups, names and units. Anything higher up is a title."""

LONGEST_NAME = 40
"""A longer text above the header is a title."""

LEAST_ROWS_BELOW = 5
MOST_ROWS_BELOW = 29
"""A first row of numbers is taken for names only if it differs from the rows below it. This many are compared."""

_REMARK = re.compile(r"^#|[:=]")  # "# a comment", "Source: USGS" or "n = 40"
_UNDERLINE = re.compile(r"[-=_+:]{4,}")  # -----+----- or Markdown's ---:


class Header(NamedTuple):
    """The places of the header's rows, of which there may be none, and of the first row of data."""

    rows: list[int]
    data_start: int


class Names(NamedTuple):
    """The name of each column. Under a header of several rows, `aliases` has each column's cells in those rows."""

    names: list[str]
    aliases: list[list[str]]


def _text(cell: Cell) -> str:
    if cell is None:
        return ""
    return f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split())


def _cells_in(row: Row, places: list[int]) -> list[Cell]:
    return [row[j] for j in places if j < len(row)]


def _count(test: Callable[[Cell], bool], row: Row, numeric: list[int]) -> int:
    return sum(map(test, _cells_in(row, numeric)))


def _is_numbered_header(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Whether a first row of numbers holds names all the same."""

    def values(cells: Row) -> list[float]:
        filled = [cell for cell in _cells_in(cells, numeric) if not is_missing(cell)]
        return [read_number(cell, ".") or read_number(cell, ",") or 0.0 for cell in filled]

    def has_a_fraction(cells: Row) -> bool:
        return any(value % 1 for value in values(cells))

    def have_letters(cells: Row) -> list[bool]:
        return [mark.isalpha() for _, mark in map(split_mark, _cells_in(cells, numeric))]

    def starts_with_digits(cells: Row) -> bool:
        return re.search(r"\d", str(cells[0])) is not None

    # Names such as 1d and 5d, over plain numbers.
    letters_below = any(any(have_letters(cells)) for cells in below)
    if all(have_letters(row)) and not letters_below:
        return True
    # Names such as 0, 1, 2 or 2019, 2020, over fractions.
    names = values(row)
    are_consecutive = all(b - a == 1 and a % 1 == 0 for a, b in itertools.pairwise(names))
    if len(names) > 1 and are_consecutive and all(map(has_a_fraction, below[:LEAST_ROWS_BELOW])):
        return True
    # A word over a first column of dates.
    starts_with_word = 0 not in numeric and is_text(row[0]) and not starts_with_digits(row)
    return starts_with_word and all(map(starts_with_digits, below))


def _looks_like_units(row: Row, numeric: list[int]) -> bool:
    texts = [_text(cell) for cell in _cells_in(row, numeric) if not is_missing(cell)]
    return all(is_known_unit(text.removeprefix("#")) for text in texts)


def _is_more_header(row: Row, lowest: Row, numeric: list[int]) -> bool:
    """Whether a row above the header's `lowest` row is part of the header, and not a title."""
    if str(row[0]).startswith("#") and str(lowest[0]).startswith("#"):  # names over units, both written as comments
        return filled_width(row) == filled_width(lowest) and _looks_like_units(lowest, numeric[1:])
    texts = {j: _text(cell) for j, cell in enumerate(row) if not is_missing(cell)}
    is_remark = any(len(text) > LONGEST_NAME or _REMARK.search(text) for text in texts.values())
    worded = [j for j, text in texts.items() if is_text(text)]
    if is_remark or filled_width(row) > filled_width(lowest) or len(worded) < 2:
        return False
    names_below = [_text(cell) for cell in lowest if not is_missing(cell)]
    if len(set(names_below)) * len(worded) == len(names_below):  # one word over each repeat of "Date, Close"
        return True
    # The words must reach the numbers. Two words may be a title split at a comma, so they must reach further.
    column_to_reach = numeric[1] if len(worded) == 2 and len(numeric) > 1 else numeric[0]
    return worded[-1] >= column_to_reach


def _starts_like_data(row: Row, data: Row) -> bool:
    """With a date or a year of the same form. Such a row is not a header, though it may say "Ice" in every column."""
    own_form = re.sub(r"\d+", "9", _text(row[0]))
    return "9" in own_form and own_form == re.sub(r"\d+", "9", _text(data[0]))


def _is_name_of_index(row: Row) -> bool:
    """Whether it is one word alone, since pandas gives the name of the index a row of its own."""
    name = _text(row[0])
    return filled_width(row) == 1 and any(map(str.isalpha, name)) and not any(map(str.isdecimal, name))


def _header_around(block: Block, lowest: int, first_numbers: int, numeric: list[int]) -> Header:
    """The header whose lowest row of names is at `lowest`, with what belongs to it above and below."""
    rows = block.rows
    top = lowest
    while top > 0 and lowest - top + 1 < MOST_HEADER_ROWS:
        is_adjacent = block.row_numbers[top - 1] == block.row_numbers[top] - 1
        if not (is_adjacent and _is_more_header(rows[top - 1], rows[lowest], numeric)):
            break
        top -= 1
    end = lowest + 1
    if end < first_numbers and _is_name_of_index(rows[end]):
        end += 1
    is_underlined = end < first_numbers and _UNDERLINE.fullmatch("".join(map(_text, rows[end])))
    return Header(list(range(top, end)), data_start=end + 1 if is_underlined else end)


def find_header(block: Block, numeric: list[int]) -> Header:
    """The header is the last row of words above the first row of numbers, if there is one."""
    rows = block.rows
    enough = min(2, len(numeric))

    def has_only_numbers(row: Row) -> bool:
        return _count(is_number, row, numeric) >= enough and not _count(is_text, row, numeric)

    def is_worded(row: Row) -> bool:
        has_only_words = filled_width(row) > 1 and not _count(is_number, row, numeric) and any(map(is_text, row[1:]))
        return has_only_words or _count(is_text, row, numeric) >= enough

    first_numbers = next((k for k, row in enumerate(rows) if has_only_numbers(row)), 0)

    def is_dated_data(row: Row) -> bool:
        """A header may have a date in its corner, but its names differ, unlike those in "2020-01-31, Ice, Ice"."""
        words = {_text(cell) for cell in _cells_in(row, numeric) if is_text(cell)}
        return len(words) < 2 and is_dated_like(row, rows[first_numbers])

    worded = [k for k in range(first_numbers) if is_worded(rows[k]) and not is_dated_data(rows[k])]
    worded = [k for k in worded if not _starts_like_data(rows[k], rows[first_numbers])] or worded
    if worded and numeric:
        return _header_around(block, worded[-1], first_numbers, numeric)

    start = next((k for k, row in enumerate(rows) if _count(is_number, row, numeric)), 0)
    below = rows[start + 1 : start + 1 + MOST_ROWS_BELOW]
    if len(below) >= LEAST_ROWS_BELOW and _is_numbered_header(rows[start], below, numeric):
        return Header([start], data_start=start + 1)
    return Header([], data_start=start_of_dated(rows, start))


def names_in(header: list[Row], numeric: list[int]) -> Names:
    """A column's name is its cells from top to bottom, without those in rows of units."""
    if not header:
        return Names([], [])
    if len(header) == 1:
        return Names([_text(cell) for cell in header[0]], [])
    columns = [[_text(cell) for cell in column] for column in itertools.zip_longest(*header)]
    naming_rows = [
        k for k, row in enumerate(header) if k == 0 or filled_width(row) == 1 or not _looks_like_units(row, numeric)
    ]

    # A merged cell above the lowest names is stored in its first column only, and holds for those to its right.
    lowest = max(k for k in naming_rows if k == 0 or filled_width(header[k]) > 1)
    for left, column in itertools.pairwise(columns):
        if column[lowest]:
            column[:lowest] = [own or merged for own, merged in zip(column[:lowest], left)]

    def name(column: list[str]) -> str:
        parts = [column[k] for k in naming_rows if column[k]]
        return " ".join(dict.fromkeys(parts))

    return Names([name(column) for column in columns], aliases=columns)


def unique_names(header: Row, width: int) -> list[str]:
    """One name for each of `width` columns. An empty or a repeated one gets the column's position."""
    padded = itertools.islice(itertools.chain(header, itertools.repeat("")), width)
    names = [_text(cell) or f"{UNNAMED}{j}" for j, cell in enumerate(padded, 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {j})" for j, name in enumerate(names, 1)]
