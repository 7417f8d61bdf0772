"""Tables that belong together: one series each, to be put side by side, or one table folded into panels."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from .cells import is_number, is_text
from .dates import readings
from .layout import Block, Row, filled_width
from .roles import is_named_for_time

LEAST_PANEL_WIDTH = 3
"""Two columns that repeat, such as Date and Close, are two series and no folded table."""


def _first_value(block: Block) -> int:
    """The place of the first row of two cells that ends in a number."""
    return next((k for k, row in enumerate(block.rows) if filled_width(row) == 2 and is_number(row[1])), 0)


def is_one_series(block: Block) -> bool:
    start = _first_value(block)
    if max(map(filled_width, block.rows)) != 2 or not is_number([*block.rows[start], None][1]):
        return False
    times = [row[0] for row in block.rows[start:][:40]]
    is_named_so = start > 0 and is_named_for_time(str(block.rows[start - 1][0]))
    return is_named_so or any(reading.dates is not None for reading in readings(times))


def _names_of_series(tables: Sequence[Block]) -> list[str]:
    """From their headers if those differ, or else from their titles, or else by number."""
    headings = [table.rows[: _first_value(table)] for table in tables]
    from_header = [str(rows[-1][1]) if rows and filled_width(rows[-1]) == 2 else "" for rows in headings]
    from_title = [str(rows[0][0]) if rows and is_text(rows[0][0]) else "" for rows in headings]
    for names in (from_header, from_title):
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"series {k}" for k in range(1, len(tables) + 1)]


def series_side_by_side(tables: Sequence[Block]) -> Block | None:
    """If each table is a single dated series, none is of use alone. Side by side they are joined on their dates."""
    if len(tables) < 2 or not all(map(is_one_series, tables)):
        return None
    header = [cell for name in _names_of_series(tables) for cell in ("date", name)]
    bodies = [[(*row, "")[:2] for row in table.rows[_first_value(table) :]] for table in tables]
    rows = [[cell for pair in pairs for cell in pair] for pairs in itertools.zip_longest(*bodies, fillvalue=("", ""))]
    return Block([header, *rows], list(range(1, len(rows) + 2)))


def _panel_width(header: Row) -> int | None:
    names = [str(cell).strip() for cell in header[: filled_width(header)]]
    width = len(set(names))
    is_repeated = LEAST_PANEL_WIDTH <= width < len(names) and names == names[:width] * (len(names) // width)
    return width if is_repeated and is_named_for_time(names[0]) else None


def unfolded(block: Block, notes: list[str]) -> Block:
    """A table whose header repeats across the page, over years or dates that do not, is one long table."""
    top = next((k for k, row in enumerate(block.rows[:10]) if _panel_width(row)), None)
    if top is None:
        return block
    width = _panel_width(block.rows[top]) or 0
    starts = range(0, filled_width(block.rows[top]), width)
    panels = [Block.of((row[j : j + width] for row in block.rows[top + 1 :]), block.numbers[top + 1 :]) for j in starts]
    times = [row[0] for panel in panels for row in panel.rows]
    if len(set(times)) < len(times):
        return block
    notes.append(f"The table is folded into {len(panels)} panels, which were read one after another.")
    rows = [block.rows[top][:width], *(row for panel in panels for row in panel.rows)]
    return Block(rows, [block.numbers[top], *(number for panel in panels for number in panel.numbers)])
