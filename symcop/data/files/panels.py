"""Tables that belong together: one dated series each, or the *panels* of one long table, folded to fit a page."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from .cells import Cell, is_number, is_text
from .dates import SAMPLED_DATES, are_dates
from .roles import is_named_for_time
from .rows import Block, Row, filled_width, start_of_dated

LEAST_PANEL_WIDTH = 3
"""Two columns that repeat, such as Date and Close, are two series and not a folded table."""

HEADER_WITHIN = 10
"""The header of a folded table is looked for among this many rows, to allow for titles."""


def _first_number(block: Block) -> int | None:
    """The place of the first row of two cells that ends in a number."""
    return next((k for k, row in enumerate(block.rows) if filled_width(row) == 2 and is_number(row[1])), None)


def _data_start(block: Block) -> int:
    return start_of_dated(block.rows, _first_number(block) or 0)


def _date_and_value(row: Row) -> tuple[Cell, Cell]:
    return row[0], row[1] if len(row) > 1 else ""


def is_one_series(block: Block) -> bool:
    """Whether it has just two columns, of dates and of numbers."""
    if max(map(filled_width, block.rows)) != 2 or _first_number(block) is None:
        return False
    start = _data_start(block)
    is_named_so = start > 0 and is_named_for_time(str(block.rows[start - 1][0]))
    return is_named_so or are_dates([row[0] for row in block.rows[start : start + SAMPLED_DATES]])


def _name_in_header(heading: Sequence[Row]) -> str:
    has_header = bool(heading) and filled_width(heading[-1]) == 2
    return str(heading[-1][1]) if has_header else ""


def _name_in_title(heading: Sequence[Row]) -> str:
    has_title = bool(heading) and is_text(heading[0][0])
    return str(heading[0][0]) if has_title else ""


def _names_of_series(tables: Sequence[Block]) -> list[str]:
    """From their headers if those differ, or else from their titles, or else by number."""
    headings = [table.rows[: _data_start(table)] for table in tables]
    from_header = [_name_in_header(heading) for heading in headings]
    from_title = [_name_in_title(heading) for heading in headings]
    for names in (from_header, from_title):
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"series {k}" for k in range(1, len(tables) + 1)]


def series_side_by_side(tables: Sequence[Block]) -> Block | None:
    """The tables as one, if each is a single dated series and so of no use alone. `series` then joins their dates."""
    if len(tables) < 2 or not all(map(is_one_series, tables)):
        return None
    rows: list[Row] = [[cell for name in _names_of_series(tables) for cell in ("date", name)]]
    bodies = [map(_date_and_value, table.rows[_data_start(table) :]) for table in tables]
    for pairs in itertools.zip_longest(*bodies, fillvalue=("", "")):
        rows.append([cell for pair in pairs for cell in pair])
    return Block(rows, list(range(1, len(rows) + 1)))


def _panel_width(header: Row) -> int | None:
    """3 for a header such as "Year, flow, vol, Year, flow, vol"; None if it does not repeat in that way."""
    names = [str(cell).strip() for cell in header[: filled_width(header)]]
    width = len(set(names))
    if not LEAST_PANEL_WIDTH <= width < len(names):
        return None
    is_repeated = names == names[:width] * (len(names) // width)
    return width if is_repeated and is_named_for_time(names[0]) else None


def _panels_in_turn(block: Block, top: int, width: int, notes: list[str]) -> Block:
    """The panels under the header at `top`, one after another; or the block as it is, if their times overlap."""
    header = block.rows[top]
    body = block.between(top + 1, None)
    starts = range(0, filled_width(header), width)
    panels = [Block.of((row[j : j + width] for row in body.rows), body.row_numbers) for j in starts]
    rows = [row for panel in panels for row in panel.rows]
    if len({row[0] for row in rows}) < len(rows):
        return block
    notes.append(f"The table is folded into {len(panels)} panels, which were read one after another.")
    row_numbers = [number for panel in panels for number in panel.row_numbers]
    return Block([header[:width], *rows], [block.row_numbers[top], *row_numbers])


def unfolded(block: Block, notes: list[str]) -> Block:
    """A table whose header repeats across the page, over years or dates that do not, is one long table."""
    for top, row in enumerate(block.rows[:HEADER_WITHIN]):
        if width := _panel_width(row):
            return _panels_in_turn(block, top, width, notes)
    return block
