"""Which of several tables to read: the one asked for, all of them pooled, or one that is clearly the largest."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from .blocks import MINOR_SHARE
from .headings import (
    PAGE_NUMBER,
    Words,
    body_of,
    count_data_rows,
    first_column,
    header_of,
    heading_of,
    share_their_times,
    words_in,
)
from .panels import series_side_by_side
from .rows import Block, filled_width

MOST_LISTED = 6
LONGEST_LABEL = 40
"""A message lists this many tables, each by this many characters of its first row."""


def _described(block: Block) -> str:
    label = ", ".join(words_in(block.rows[0]))[:LONGEST_LABEL]
    return f"{label!r} in rows {block.row_numbers[0]} to {block.row_numbers[-1]}"


def _listing(tables: Sequence[Block]) -> str:
    listed = "; ".join(f"{k}: {_described(table)}" for k, table in enumerate(tables[:MOST_LISTED], 1))
    return f"{listed}; ..." if len(tables) > MOST_LISTED else listed


def _continues(before: Block, table: Block, first_heading: list[Words]) -> bool:
    """Whether it only repeats the first heading, as a new page does, or a file that was appended to another."""
    heading = [words_in(row) for row in heading_of(table)]
    new_lines = [" ".join(words) for words in heading if words not in first_heading]
    lies_below = table.row_numbers[0] > before.row_numbers[-1]
    if not heading or not lies_below or not all(map(PAGE_NUMBER.search, new_lines)):
        return False
    follows_at_once = table.row_numbers[0] == before.row_numbers[-1] + 1
    if not new_lines and not follows_at_once:
        return False
    return not share_their_times(first_column(body_of(before).rows), first_column(body_of(table).rows))


def _are_pages(tables: Sequence[Block]) -> bool:
    heading = [words_in(row) for row in heading_of(tables[0])]
    return bool(heading) and all(_continues(before, table, heading) for before, table in itertools.pairwise(tables))


def _pooled(tables: Sequence[Block]) -> Block:
    """The rows of all under the first one's heading, with their columns put in its order."""
    first_header = header_of(tables[0])
    rows = list(tables[0].rows)
    row_numbers = list(tables[0].row_numbers)
    for table in tables[1:]:
        header = header_of(table)
        body = body_of(table)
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
    sizes = [count_data_rows(table) for table in tables]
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
    tables = [part for part in parts if count_data_rows(part)] or list(parts[:1])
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
