"""Finding the tables in one file or sheet, where several may lie one below or beside another."""

from __future__ import annotations

import itertools

from .cells import is_number, is_text
from .dates import SAMPLED_DATES, are_dates
from .headings import (
    LEAST_DATA_ROWS,
    TOP_ROWS,
    Words,
    count_data_rows,
    first_column,
    has_number,
    header_of,
    heading_of,
    is_header,
    is_title,
    share_their_times,
    words_in,
)
from .roles import is_named_for_time
from .rows import Block, Row, filled_width, numeric_columns

MINOR_SHARE = 1 / 3
"""A table with at most this share of the largest one's rows is a summary or a legend, and is passed over."""

SAME_LENGTH = 0.9
"""Columns on both sides of an empty one are one table, if the shorter side has this share of the other's rows."""


def _names_each_number(row: Row, below: Row) -> bool:
    """Whether the row has a word of its own over each number in the row `below`."""
    names = [cell for cell, value in zip(row, below) if is_number(value)]
    return len(names) > 1 and len(set(names)) == len(names) and all(map(is_text, names))


def _starts_a_table(block: Block, start: int, end: int, first_heading: list[Words]) -> bool:
    """Whether the rows from `start` to `end`, which have no numbers, head a new table and do not just interrupt one."""
    rows = block.rows[start:end]
    next_data = block.rows[end]
    lines_in_file = block.row_numbers[end - 1] - block.row_numbers[start - 1]
    follows_a_gap = lines_in_file > len(rows)  # empty rows are not in the block
    has_title = any(map(is_title, rows))
    headers = [words_in(row) for row in rows if is_header(row)]
    if any(header in first_heading for header in headers):
        return True
    if headers:
        has_other_names = bool(first_heading) and _names_each_number(rows[-1], next_data)
        return has_title or follows_a_gap or has_other_names

    # Where rows have labels, a lone word may be the label of a row with no values.
    has_labels = is_text(next_data[0]) and not are_dates(next_data[:1])
    first_has_title = any(len(words) == 1 for words in first_heading)
    return has_title and (follows_a_gap or (first_has_title and not has_labels))


def _start_of_heading(block: Block, start: int, end: int) -> int:
    """Where the heading begins whose rows without numbers run from `start` to `end`.

    That is usually `start`. A title with a number in it, such as "Station, 5678", lies higher. It is known by having
    its numbers in the same places as the first table's heading has.
    """

    def where_numbers_stand(rows: list[Row]) -> list[list[bool]]:
        return [[is_number(word) for word in words_in(row)] for row in rows]

    first_heading = heading_of(block)
    earlier_start = end - len(first_heading)
    candidate = block.rows[max(earlier_start, 0) : end]
    if earlier_start < start and where_numbers_stand(candidate) == where_numbers_stand(first_heading):
        return earlier_start
    return start


def _restarts(block: Block, start: int, end: int) -> list[int]:
    """The places among these rows of numbers where, after an empty row, the first column's years or dates repeat."""
    gaps = [k for k in range(start + 1, end) if block.row_numbers[k] > block.row_numbers[k - 1] + 1]
    found = []
    for before, gap, after in zip([start, *gaps], gaps, [*gaps[1:], end]):
        above = first_column(block.rows[before:gap])
        below = first_column(block.rows[gap:after])
        if min(len(above), len(below)) >= LEAST_DATA_ROWS and share_their_times(above, below):
            found.append(gap)
    return found


def _stacked(block: Block) -> list[Block]:
    """The block cut wherever a new table starts. It is walked in runs of rows with numbers, and of rows without."""
    first_heading: list[Words] = []
    starts = [0]
    data_rows = 0
    end = 0
    for has_numbers, run in itertools.groupby(block.rows, has_number):
        start = end
        end = start + len(list(run))
        if has_numbers:
            data_rows += end - start
            starts += _restarts(block, start, end)
        elif data_rows < LEAST_DATA_ROWS and len(starts) == 1:
            first_heading += [words_in(row) for row in block.rows[start:end]]
        elif end < len(block.rows) and _starts_a_table(block, start, end, first_heading):
            starts.append(_start_of_heading(block, start, end))
    return [block.between(start, end) for start, end in itertools.pairwise([*starts, len(block.rows)])]


def _column_groups(block: Block) -> list[list[int]]:
    """The stretches of columns between empty ones."""

    def is_empty(j: int) -> bool:
        return not any(filled_width(row[j : j + 1]) for row in block.rows)

    width = max(map(len, block.rows))
    return [list(places) for empty, places in itertools.groupby(range(width), is_empty) if not empty]


def _is_dated(block: Block) -> bool:
    if any(is_named_for_time(str(cell)) for cell in first_column(block.rows[:TOP_ROWS])):
        return True
    middle = len(block.rows) // 2
    return are_dates(first_column(block.rows[middle : middle + SAMPLED_DATES]))


def _could_stand_alone(block: Block) -> bool:
    return len(numeric_columns(block.rows)) >= 2


def _belongs_to(main: Block, part: Block) -> bool:
    """Whether `part` is more columns of `main`, and the empty column between them only a spacer."""
    if part is main:
        return True
    share = len(part.rows) / len(main.rows)
    if share <= MINOR_SHARE:
        return False
    if _is_dated(part) and _is_dated(main):  # they will be joined on their dates
        return True
    if not _could_stand_alone(part):
        return share >= SAME_LENGTH or not _could_stand_alone(main)
    header = header_of(part)
    repeats_the_names = header is not None and header == header_of(main)
    return share >= SAME_LENGTH and not repeats_the_names


def _side_by_side(block: Block) -> list[Block]:
    """The block cut at its empty columns, except at those that only space out the longest table."""
    groups = _column_groups(block)
    if len(groups) < 2:
        return [block]
    parts = [block.columns(places) for places in groups]
    main = max(parts, key=count_data_rows)
    belongs = [_belongs_to(main, part) for part in parts]
    whole = block.columns([j for places, is_in in zip(groups, belongs) if is_in for j in places])
    if all(belongs) or not _could_stand_alone(whole):
        return [block]

    tables = []
    for part, is_in in zip(parts, belongs):
        if part is main:
            tables.append(whole)
        elif not is_in:
            tables.append(part)
    return tables


def tables_in(block: Block) -> list[Block]:
    """Every table in the block, from top to bottom and then from left to right."""
    return [table for part in _stacked(block) for table in _side_by_side(part)]
