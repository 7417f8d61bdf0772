"""Several tables in one file or sheet, one below or beside another, and the choice among them.

A table's *heading* is all the rows above its data: any titles, and the *header*, which names the columns.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from .cells import Cell, is_missing, is_number, is_text
from .dates import SAMPLED_DATES, YEAR_PATTERN, are_dates
from .panels import series_side_by_side
from .roles import is_named_for_time
from .rows import Block, Row, disambiguated, filled_width, numeric_columns

LEAST_DATA_ROWS = 3
"""Fewer rows of numbers are a heading or a total, not a table."""

MINOR_SHARE = 1 / 3
"""A table with at most this share of the largest one's rows is a summary or a legend, and is passed over."""

SAME_LENGTH = 0.9
"""Columns on both sides of an empty one are one table, if the shorter side has this share of the other's rows."""

TOP_ROWS = 5
"""A quick look at a column, for a name such as "Date" or for years, takes this many of its first cells."""

MOST_LISTED = 6
LONGEST_LABEL = 40
"""A message lists this many tables, each by this many characters of its first row."""

_YEAR_WITHIN = re.compile(rf"(?<![\d.,]){YEAR_PATTERN}")  # 1987, 1987-03-01 or Mar 1987, but not 0.1987
_PAGE_NUMBER = re.compile(r"(?i)\b(page|seite) \d")  # Page 2
_TWO_LETTERS = re.compile(r"[^\W\d]{2}")

Words = list[str]
"""The texts of a row's filled cells."""


def _words(row: Row) -> Words:
    return [" ".join(str(cell).split()) for cell in row if not is_missing(cell)]


def _has_number(row: Row) -> bool:
    return any(map(is_number, disambiguated(row)))


def _count_data_rows(block: Block) -> int:
    return sum(map(_has_number, block.rows))


def _is_title(row: Row) -> bool:
    """Whether it is one cell of words. A comment, a page number or a date with no values is not a title."""
    words = _words(row)
    if len(words) != 1 or words[0].startswith("#") or _PAGE_NUMBER.search(words[0]):
        return False
    return _TWO_LETTERS.search(words[0]) is not None and not are_dates(words)


def _is_header(row: Row) -> bool:
    """Whether its cells mostly differ, as names do. A row of data may say "ice" in every column."""
    words = _words(row)
    distinct = len(set(words))
    return distinct > 1 and distinct > len(words) / 2 and not are_dates(words[:1])


def _heading(block: Block) -> list[Row]:
    """The rows above the data. A title among them may hold a number, if a header follows it."""
    end = 0
    rows_with_numbers = 0
    for k, row in enumerate(block.rows):
        if _has_number(row):
            rows_with_numbers += 1
            if rows_with_numbers == LEAST_DATA_ROWS:
                break
        elif rows_with_numbers == 0 or _is_header(row):
            end = k + 1
    return block.rows[:end]


def _header(block: Block) -> Words | None:
    return next((_words(row) for row in reversed(_heading(block)) if _is_header(row)), None)


def _body(block: Block) -> Block:
    return block.between(len(_heading(block)), None)


def _first_column(rows: Sequence[Row]) -> list[Cell]:
    return [row[0] for row in rows]


def _share_their_times(first: Sequence[Cell], second: Sequence[Cell]) -> bool:
    """Whether two columns each have every year or date once, and most of the shorter one's are in the other too."""
    if not all(_YEAR_WITHIN.search(str(cell)) for cell in (*first[:TOP_ROWS], *second[:TOP_ROWS])):
        return False
    if len(set(first)) < len(first) or len(set(second)) < len(second):
        return False
    return len(set(first) & set(second)) > min(len(first), len(second)) / 2


# Tables one below another


def _names_each_number(row: Row, below: Row) -> bool:
    names = [cell for cell, value in zip(row, below) if is_number(value)]
    return len(names) > 1 and len(set(names)) == len(names) and all(map(is_text, names))


def _starts_a_table(block: Block, start: int, end: int, first_heading: list[Words]) -> bool:
    """Whether the rows from `start` to `end`, which have no numbers, head a new table and do not just interrupt one."""
    rows = block.rows[start:end]
    next_data = block.rows[end]
    follows_a_gap = block.row_numbers[end - 1] - block.row_numbers[start - 1] > end - start
    has_title = any(map(_is_title, rows))
    headers = [_words(row) for row in rows if _is_header(row)]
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
    """Usually `start`. A title such as "Station, 5678" lies above it, and is known by looking like the first title."""

    def where_numbers_stand(rows: list[Row]) -> list[list[bool]]:
        return [[is_number(word) for word in _words(row)] for row in rows]

    first_heading = _heading(block)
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
        above = _first_column(block.rows[before:gap])
        below = _first_column(block.rows[gap:after])
        if min(len(above), len(below)) >= LEAST_DATA_ROWS and _share_their_times(above, below):
            found.append(gap)
    return found


def _stacked(block: Block) -> list[Block]:
    """The block cut wherever a new table starts. It is walked in runs of rows with numbers, and of rows without."""
    first_heading: list[Words] = []
    starts = [0]
    data_rows = 0
    end = 0
    for has_numbers, run in itertools.groupby(block.rows, _has_number):
        start = end
        end = start + len(list(run))
        if has_numbers:
            data_rows += end - start
            starts += _restarts(block, start, end)
        elif data_rows < LEAST_DATA_ROWS and len(starts) == 1:
            first_heading += [_words(row) for row in block.rows[start:end]]
        elif end < len(block.rows) and _starts_a_table(block, start, end, first_heading):
            starts.append(_start_of_heading(block, start, end))
    return [block.between(start, end) for start, end in itertools.pairwise([*starts, len(block.rows)])]


# Tables side by side


def _column_groups(block: Block) -> list[list[int]]:
    """The stretches of columns between empty ones."""

    def is_empty(j: int) -> bool:
        return not any(filled_width(row[j : j + 1]) for row in block.rows)

    width = max(map(len, block.rows))
    return [list(places) for empty, places in itertools.groupby(range(width), is_empty) if not empty]


def _is_dated(block: Block) -> bool:
    if any(is_named_for_time(str(cell)) for cell in _first_column(block.rows[:TOP_ROWS])):
        return True
    middle = len(block.rows) // 2
    return are_dates(_first_column(block.rows[middle : middle + SAMPLED_DATES]))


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
    header = _header(part)
    repeats_the_names = header is not None and header == _header(main)
    return share >= SAME_LENGTH and not repeats_the_names


def _side_by_side(block: Block) -> list[Block]:
    """The block cut at its empty columns, except at those that only space out the longest table."""
    groups = _column_groups(block)
    if len(groups) < 2:
        return [block]
    parts = [block.columns(places) for places in groups]
    main = max(parts, key=_count_data_rows)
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
    return [table for part in _stacked(block) for table in _side_by_side(part)]


# Choosing among them


def _described(block: Block) -> str:
    label = ", ".join(_words(block.rows[0]))[:LONGEST_LABEL]
    return f"{label!r} in rows {block.row_numbers[0]} to {block.row_numbers[-1]}"


def _listing(tables: Sequence[Block]) -> str:
    listed = "; ".join(f"{k}: {_described(table)}" for k, table in enumerate(tables[:MOST_LISTED], 1))
    return f"{listed}; ..." if len(tables) > MOST_LISTED else listed


def _continues(before: Block, table: Block, first_heading: list[Words]) -> bool:
    """Whether it only repeats the first heading, as a new page does, or a file that was appended to another."""
    heading = [_words(row) for row in _heading(table)]
    new_lines = [" ".join(words) for words in heading if words not in first_heading]
    lies_below = table.row_numbers[0] > before.row_numbers[-1]
    if not heading or not lies_below or not all(map(_PAGE_NUMBER.search, new_lines)):
        return False
    follows_at_once = table.row_numbers[0] == before.row_numbers[-1] + 1
    if not new_lines and not follows_at_once:
        return False
    return not _share_their_times(_first_column(_body(before).rows), _first_column(_body(table).rows))


def _are_pages(tables: Sequence[Block]) -> bool:
    heading = [_words(row) for row in _heading(tables[0])]
    return bool(heading) and all(_continues(before, table, heading) for before, table in itertools.pairwise(tables))


def _pooled(tables: Sequence[Block]) -> Block:
    """The rows of all under the first one's heading, with their columns put in its order."""
    first_header = _header(tables[0])
    rows = list(tables[0].rows)
    row_numbers = list(tables[0].row_numbers)
    for table in tables[1:]:
        header = _header(table)
        body = _body(table)
        if first_header is not None and header is not None and header != first_header:
            has_same_names = sorted(header) == sorted(set(first_header))
            if not has_same_names or max(map(filled_width, body.rows)) != len(header):
                raise ValueError(f"the tables have different columns ({_listing(tables)}); choose one with --table")
            body = body.columns([header.index(name) for name in first_header])
        rows += body.rows
        row_numbers += body.row_numbers
    return Block(rows, row_numbers)


def _asked_for(tables: Sequence[Block], wanted: int | str, notes: list[str]) -> Block:
    if wanted == "all":
        pooled = _pooled(tables)
        if len(tables) > 1:
            notes.append(f"Pooled the rows of {len(tables)} tables.")
        return pooled
    if not str(wanted).isdecimal() or not 1 <= int(wanted) <= len(tables):
        raise ValueError(f"there is no table {wanted!r}; set --table to all, or to one of these: {_listing(tables)}")
    table = tables[int(wanted) - 1]
    notes.append(f"Read table {wanted} of {len(tables)}, {_described(table)}.")
    return table


def _clearly_largest(tables: Sequence[Block], notes: list[str]) -> Block:
    sizes = [_count_data_rows(table) for table in tables]
    if sorted(sizes)[-2] > MINOR_SHARE * max(sizes):
        raise ValueError(
            f"the file holds {len(tables)} tables ({_listing(tables)}); choose one with --table, "
            "or pool their rows with --table all"
        )
    largest = sizes.index(max(sizes))
    notes.append(f"Of {len(tables)} tables ({_listing(tables)}), number {largest + 1} was read; --table takes another.")
    return tables[largest]


def chosen_table(parts: Sequence[Block], wanted: int | str | None, notes: list[str]) -> Block:
    """The table to read. `wanted` is a position from 1, or "all". Without it, the file must leave no doubt."""
    if len(parts) == 1 and wanted is None:
        return parts[0]
    tables = [part for part in parts if _count_data_rows(part)] or list(parts[:1])
    if wanted is not None:
        return _asked_for(tables, wanted, notes)
    if len(tables) == 1:
        return tables[0]
    if _are_pages(tables):
        notes.append(
            f"The header comes again in row {tables[1].row_numbers[0]}, and the {len(tables)} tables under it were "
            "pooled; --table 1 reads the first alone."
        )
        return _pooled(tables)
    if together := series_side_by_side(tables):
        notes.append(f"Each of the {len(tables)} tables holds one dated series, and they were read together.")
        return together
    return _clearly_largest(tables, notes)
