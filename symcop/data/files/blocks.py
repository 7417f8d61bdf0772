"""Several tables in one file or sheet, one below or beside another, and the choice among them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from .cells import Cell, is_missing, is_number, is_text
from .dates import readings
from .layout import Block, Row, disambiguated, filled_width, numeric_columns
from .panels import series_side_by_side
from .roles import is_named_for_time

ALL = "all"

LEAST_ROWS = 3
"""Fewer rows of numbers are a heading or a total, and no table."""

MINOR_SHARE = 1 / 3
"""A table with at most this share of the largest one's rows is a summary or a legend, and is passed over."""

SAME_LENGTH = 0.9
"""Columns on both sides of an empty one are one table, if the shorter side has this share of the other's rows."""

MOST_LISTED = 6

_YEAR = re.compile(r"(?<![\d.,])(1[6-9]|2[01])\d\d")
_PAGE = re.compile(r"(?i)\b(page|seite) \d")


def _has_number(row: Row) -> bool:
    return any(map(is_number, disambiguated(row)))


def _words(row: Row) -> list[str]:
    return [" ".join(str(cell).split()) for cell in row if not is_missing(cell)]


def size_of(block: Block) -> int:
    return sum(map(_has_number, block.rows))


def _rows(block: Block, start: int, end: int) -> Block:
    return Block(block.rows[start:end], block.numbers[start:end])


def _is_title(row: Row) -> bool:
    """A date with no values beside it is none, nor is a comment or a page's number."""
    words = _words(row)
    if len(words) != 1 or words[0].startswith("#") or _PAGE.search(words[0]):
        return False
    return re.search(r"[^\W\d]{2}", words[0]) is not None and not _are_dates(words)


def _is_header(row: Row) -> bool:
    """A row of data may say "ice" in every column, but a header's names differ."""
    words = _words(row)
    return len(set(words)) > 1 and 2 * len(set(words)) > len(words) and not _are_dates(words[:1])


def _are_dates(cells: Sequence[Cell]) -> bool:
    return any(times.dates is not None for times in readings(cells))


def _starts_a_table(block: Block, start: int, end: int, top: list[list[str]]) -> bool:
    """Whether these rows without numbers, between rows with numbers, head a table. `top` heads the first one."""
    rows = block.rows[start:end]
    follows_a_gap = block.numbers[end - 1] - block.numbers[start - 1] > end - start
    has_title = any(map(_is_title, rows))
    if any(_words(row) in top for row in rows if _is_header(row)):
        return True
    if any(map(_is_header, rows)):
        return has_title or follows_a_gap or _names_other_columns(rows[-1], block.rows[end], top)
    has_labels = is_text(block.rows[end][0]) and not _are_dates(block.rows[end][:1])
    first_has_title = any(len(words) == 1 for words in top)
    return has_title and (follows_a_gap or (first_has_title and not has_labels))


def _names_other_columns(row: Row, below: Row, top: list[list[str]]) -> bool:
    """Whether it has a name of its own over each number, as the first header has."""
    names = [cell for cell, value in zip(row, below) if is_number(value)]
    return bool(top) and len(set(names)) == len(names) > 1 and all(map(is_text, names))


def _start_of_heading(block: Block, start: int, end: int) -> int:
    """A title such as "Station, 5678" holds a number, and is known by looking like the first table's title."""

    def kinds(row: Row) -> list[bool]:
        return [is_number(word) for word in _words(row)]

    first = _heading(block)
    candidate = block.rows[max(end - len(first), 0) : end]
    if len(first) > end - start and list(map(kinds, candidate)) == list(map(kinds, first)):
        return end - len(first)
    return start


def _restarts(block: Block, start: int, end: int) -> list[int]:
    """The places among these rows of numbers where, after an empty row, the first column's years or dates repeat."""
    gaps = [k for k in range(start + 1, end) if block.numbers[k] > block.numbers[k - 1] + 1]
    found = []
    for first, middle, last in zip([start, *gaps], gaps, [*gaps[1:], end]):
        above = [row[0] for row in block.rows[first:middle]]
        below = [row[0] for row in block.rows[middle:last]]
        if min(len(above), len(below)) >= LEAST_ROWS and _share_their_times(above, below):
            found.append(middle)
    return found


def _share_their_times(first: Sequence[Cell], second: Sequence[Cell]) -> bool:
    """Whether each has every time once, and most of the shorter one's are in the other too."""
    are_times = all(_YEAR.search(str(cell)) for cell in (*first[:5], *second[:5]))
    if not are_times or len(set(first)) < len(first) or len(set(second)) < len(second):
        return False
    return 2 * len(set(first) & set(second)) > min(len(first), len(second))


def _stacked(block: Block) -> list[Block]:
    kinds = itertools.groupby(range(len(block.rows)), lambda k: _has_number(block.rows[k]))
    runs = [(has_numbers, list(places)) for has_numbers, places in kinds]
    top: list[list[str]] = []
    starts = [0]
    seen = 0
    for has_numbers, places in runs:
        start, end = places[0], places[-1] + 1
        if has_numbers:
            seen += len(places)
            starts += _restarts(block, start, end)
        elif seen < LEAST_ROWS and len(starts) == 1:
            top += [_words(row) for row in block.rows[start:end]]
        elif end < len(block.rows) and _starts_a_table(block, start, end, top):
            starts.append(_start_of_heading(block, start, end))
    return [_rows(block, start, end) for start, end in itertools.pairwise([*starts, len(block.rows)])]


def _columns(block: Block, places: Sequence[int]) -> Block:
    return Block.of(([row[j] if j < len(row) else "" for j in places] for row in block.rows), block.numbers)


def _column_groups(block: Block) -> list[list[int]]:
    """The stretches of columns between empty ones."""

    def is_empty(j: int) -> bool:
        return not any(filled_width(row[j : j + 1]) for row in block.rows)

    groups = itertools.groupby(range(max(map(len, block.rows))), is_empty)
    return [list(places) for empty, places in groups if not empty]


def _is_dated(block: Block) -> bool:
    first_cells = [row[0] for row in block.rows[len(block.rows) // 2 :][:40]]
    return any(is_named_for_time(str(row[0])) for row in block.rows[:5]) or _are_dates(first_cells)


def _side_by_side(block: Block) -> list[Block]:
    groups = _column_groups(block)
    if len(groups) < 2:
        return [block]
    parts = [_columns(block, places) for places in groups]
    main = max(parts, key=size_of)

    def belongs_to_main(part: Block) -> bool:
        share = len(part.rows) / len(main.rows)
        if part is main or (share > MINOR_SHARE and _is_dated(part) and _is_dated(main)):  # they will be joined
            return True
        if len(numeric_columns(part.rows)) < 2:
            return share > MINOR_SHARE and (share >= SAME_LENGTH or len(numeric_columns(main.rows)) < 2)
        return share >= SAME_LENGTH and _header_of(part) != _header_of(main)

    together = [j for places, part in zip(groups, parts) if belongs_to_main(part) for j in places]
    whole = _columns(block, together)
    if all(map(belongs_to_main, parts)) or len(numeric_columns(whole.rows)) < 2:
        return [block]
    return [whole if part is main else part for part in parts if part is main or not belongs_to_main(part)]


def _heading(block: Block) -> list[Row]:
    """The rows above the data. A title among them may hold a number, if a header follows it."""
    end = 0
    numbered = 0
    for k, row in enumerate(block.rows):
        numbered += _has_number(row)
        if numbered == LEAST_ROWS:
            break
        if not numbered or (_is_header(row) and not _has_number(row)):
            end = k + 1
    return block.rows[:end]


def _header_of(block: Block) -> list[str] | int:
    """Without a header, something that equals no other."""
    return next((_words(row) for row in reversed(_heading(block)) if _is_header(row)), id(block))


def _described(block: Block) -> str:
    label = ", ".join(_words(block.rows[0]))[:40]
    return f"{label!r} in rows {block.numbers[0]} to {block.numbers[-1]}"


def _listing(tables: Sequence[Block]) -> str:
    listed = "; ".join(f"{k}: {_described(table)}" for k, table in enumerate(tables[:MOST_LISTED], 1))
    return listed + ("; ..." if len(tables) > MOST_LISTED else "")


def _continues(before: Block, table: Block, first_heading: list[list[str]]) -> bool:
    """Whether it only repeats the first heading, as a new page does, or a file that was appended to another."""
    heading = _heading(table)
    news = [" ".join(_words(row)) for row in heading if _words(row) not in first_heading]
    if not heading or table.numbers[0] <= before.numbers[-1] or not all(map(_PAGE.search, news)):
        return False
    times = [[row[0] for row in part.rows[len(_heading(part)) :]] for part in (before, table)]
    follows_at_once = table.numbers[0] == before.numbers[-1] + 1
    return (bool(news) or follows_at_once) and not _share_their_times(*times)


def _are_pages(tables: Sequence[Block]) -> bool:
    heading = [_words(row) for row in _heading(tables[0])]
    return bool(heading) and all(_continues(*pair, heading) for pair in itertools.pairwise(tables))


def _pooled(tables: Sequence[Block]) -> Block:
    """The columns of each are put in the order of the first."""
    first = _header_of(tables[0])
    rows, numbers = list(tables[0].rows), list(tables[0].numbers)
    for table in tables[1:]:
        header = _header_of(table)
        body = _rows(table, len(_heading(table)), len(table.rows))
        if isinstance(first, list) and isinstance(header, list) and header != first:
            if sorted(header) != sorted(set(first)) or max(map(filled_width, body.rows)) != len(header):
                raise ValueError(f"the tables have different columns ({_listing(tables)}); choose one with --table")
            body = _columns(body, [header.index(name) for name in first])
        rows += body.rows
        numbers += body.numbers
    return Block(rows, numbers)


def _named(tables: Sequence[Block], table: int | str, notes: list[str]) -> Block:
    if table == ALL:
        pooled = _pooled(tables)
        if len(tables) > 1:
            notes.append(f"Pooled the rows of {len(tables)} tables.")
        return pooled
    if not str(table).isdecimal() or not 1 <= int(table) <= len(tables):
        raise ValueError(f"there is no table {table!r}; set --table to all, or to one of these: {_listing(tables)}")
    notes.append(f"Read table {table} of {len(tables)}, {_described(tables[int(table) - 1])}.")
    return tables[int(table) - 1]


def tables_in(block: Block) -> list[Block]:
    return [table for part in _stacked(block) for table in _side_by_side(part)]


def chosen_table(parts: Sequence[Block], table: int | str | None, notes: list[str]) -> Block:
    """`table` is a position from 1 or "all". Without it, a file must leave no doubt."""
    if len(parts) == 1 and table is None:
        return parts[0]
    tables = [part for part in parts if size_of(part)] or list(parts[:1])
    if table is not None:
        return _named(tables, table, notes)
    if len(tables) == 1:
        return tables[0]
    if _are_pages(tables):
        notes.append(
            f"The header comes again in row {tables[1].numbers[0]}, and the {len(tables)} tables under it were pooled; "
            "--table 1 reads the first alone."
        )
        return _pooled(tables)
    if together := series_side_by_side(tables):
        notes.append(f"Each of the {len(tables)} tables holds one dated series, and they were read together.")
        return together
    sizes = [size_of(part) for part in tables]
    if sorted(sizes)[-2] > MINOR_SHARE * max(sizes):
        raise ValueError(
            f"the file holds {len(tables)} tables ({_listing(tables)}); choose one with --table, "
            "or pool their rows with --table all"
        )
    largest = sizes.index(max(sizes))
    notes.append(f"Of {len(tables)} tables ({_listing(tables)}), number {largest + 1} was read; --table takes another.")
    return tables[largest]
