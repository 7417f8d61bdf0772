"""From the bytes of a file, in whatever format, to the columns of its table. The content decides, not the suffix."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from . import columnar, containers, delimited, workbooks
from .blocks import tables_in
from .cells import Cell, is_number, read_number
from .columns import Column, Origin
from .decoding import decode
from .json_tables import INDEX, is_json, json_tables
from .layout import Layout, layout_of
from .limits import check_shape
from .markup import is_markup, markup_tables
from .options import ReadOptions
from .panels import unfolded
from .rows import Block, Row
from .table_choice import chosen_table
from .transposing import upright

_NO_ROWS = "the file holds no rows; check that it is the right file"


def _block(rows: Sequence[Row], skip_rows: int = 0) -> Block:
    block = Block.of(rows[skip_rows:], itertools.count(skip_rows + 1))
    check_shape(len(block.rows), max(map(len, block.rows), default=0))
    return block


def _from_grids(
    grids: Sequence[Sequence[Row]], options: ReadOptions, notes: list[str], delimiter: str | None = None
) -> Layout:
    """A grid is all the rows of a text, of a sheet, or of a table in a web page."""
    blocks = [_block(rows, options.skip_rows) for rows in grids]
    tables = [table for block in blocks if block.rows for table in tables_in(block)]
    if not tables:
        raise ValueError(_NO_ROWS)
    table = chosen_table(tables, options.table, notes)
    table = unfolded(table, notes)
    table = upright(table, options.columns or (), notes)
    return layout_of(table, options.header, delimiter, notes)


def _from_json(text: str, options: ReadOptions, notes: list[str]) -> Layout:
    """Unlike a grid, JSON keeps its tables apart, and often says which row holds the names."""
    found = [(_block(rows), has_header) for rows, has_header in json_tables(text)]
    tables = [block for block, _ in found if block.rows]
    if not tables:
        raise ValueError(_NO_ROWS)
    table = chosen_table(tables, options.table, notes)
    has_header = next((has_header for block, has_header in found if block is table), None)
    table = upright(table, options.columns or (), notes)
    layout = layout_of(table, options.header or has_header, delimiter=None, notes=notes)
    return Layout(layout.names, layout.columns, layout.row_numbers, index_names={INDEX})


def _from_text(text: str, options: ReadOptions, notes: list[str]) -> Layout:
    if is_json(text) and not options.delimiter:
        return _from_json(text, options, notes)
    if is_markup(text) and not options.delimiter:
        notes.append("Read as a web page (HTML) or XML.")
        return _from_grids(markup_tables(text), options, notes)
    rows, delimiter = delimited.split(text, options.delimiter)
    return _from_grids([rows], options, notes, delimiter)


def _layout(raw: bytes, options: ReadOptions, notes: list[str]) -> Layout:
    raw, sheet = containers.unpacked(raw, options.sheet, notes)
    if containers.is_workbook(raw):
        return _from_grids(workbooks.workbook_grids(raw, sheet, notes), options, notes)
    if sheet is not None:
        raise ValueError("the file is not a workbook, so it has no sheets; leave out --sheet")
    if columnar.is_parquet(raw):
        return columnar.parquet_layout(raw, notes)
    if columnar.is_stata(raw):
        return columnar.stata_layout(raw, notes)
    return _from_text(decode(raw, options.encoding, notes), options, notes)


def _with_missing_emptied(cells: Row, na_values: Sequence[Cell]) -> Row:
    """A number among the `na_values` matches however it is written: -99 matches -99.0 and -99,0."""
    if not na_values:
        return cells
    words = {str(value).strip() for value in na_values}
    numbers = {read_number(word, ".") for word in words} - {None}

    def is_listed(cell: Cell) -> bool:
        if str(cell).strip() in words:
            return True
        return is_number(cell) and any(read_number(cell, decimal_mark) in numbers for decimal_mark in ".,")

    return ["" if is_listed(cell) else cell for cell in cells]


def columns_in(raw: bytes, options: ReadOptions, notes: list[str], file: str = "") -> list[Column]:
    """The columns of the file's table. `file` is its name for messages, where there are several files."""
    layout = _layout(raw, options, notes)
    all_aliases = itertools.chain(layout.aliases, itertools.repeat(()))
    return [
        Column(
            name=name,
            cells=_with_missing_emptied(cells, options.na_values),
            row_numbers=layout.row_numbers,
            origin=Origin(file, layout.delimiter),
            aliases=aliases,
            is_index=name in layout.index_names,
            is_time=name in layout.time_names,
        )
        for name, cells, aliases in zip(layout.names, layout.columns, all_aliases)
    ]
