"""From the bytes of a file, in whatever format, to the columns of its table."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from . import columnar, containers, delimited, workbooks
from .blocks import chosen_table, tables_in
from .cells import Cell, is_number, read_number
from .columns import Column, Origin
from .json_tables import INDEX, is_json, json_tables
from .layout import Block, Layout, Row, find_table
from .limits import check_shape
from .markup import is_markup, markup_tables
from .options import Reading
from .panels import unfolded
from .transposing import upright


def _block(rows: Sequence[Row], skip_rows: int = 0) -> Block:
    block = Block.of(rows[skip_rows:], itertools.count(skip_rows + 1))
    check_shape(len(block.rows), max(map(len, block.rows), default=0))
    return block


def _from_rows(grids: Sequence[Sequence[Row]], how: Reading, delimiter: str | None, notes: list[str]) -> Layout:
    blocks = [block for rows in grids if (block := _block(rows, how.skip_rows)).rows]
    if not blocks:
        raise ValueError("the file holds no rows; check that it is the right file")
    block = chosen_table([table for block in blocks for table in tables_in(block)], how.table, notes)
    block = upright(unfolded(block, notes), how.columns or (), notes)
    return find_table(block, how.header, delimiter, notes)


def _from_json(text: str, how: Reading, notes: list[str]) -> Layout:
    tables = [(_block(rows), header) for rows, header in json_tables(text)]
    tables = [(block, header) for block, header in tables if block.rows]
    if not tables:
        raise ValueError("the file holds no rows; check that it is the right file")
    block = chosen_table([block for block, _ in tables], how.table, notes)
    header = next((header for own, header in tables if own is block), None)
    layout = find_table(upright(block, how.columns or (), notes), how.header or header, None, notes)
    return Layout(layout.names, layout.columns, layout.numbers, labels={INDEX})


def _layout(raw: bytes, how: Reading, notes: list[str]) -> tuple[Layout, str | None]:
    """With the delimiter, for text."""
    raw, sheet = containers.unpacked(raw, how.sheet, notes)
    if containers.is_workbook(raw):
        return _from_rows(workbooks.workbook_grids(raw, sheet, notes), how, None, notes), None
    if sheet is not None:
        raise ValueError("the file is not a workbook, so it has no sheets; leave out --sheet")
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return columnar.parquet_layout(raw, notes), None
    if columnar.is_stata(raw):
        return columnar.stata_layout(raw, notes), None
    text = delimited.decode(raw, how.encoding, notes)
    if is_json(text) and not how.delimiter:
        return _from_json(text, how, notes), None
    if is_markup(text) and not how.delimiter:
        notes.append("Read as a web page (HTML) or XML.")
        return _from_rows(markup_tables(text), how, None, notes), None
    rows, delimiter = delimited.split(text, how.delimiter)
    return _from_rows([rows], how, delimiter, notes), delimiter


def _without(cells: Row, na_values: Sequence[Cell]) -> Row:
    if not na_values:
        return cells
    words = {str(value).strip() for value in na_values}
    numbers = {read_number(word, ".") for word in words} - {None}

    def is_marked_missing(cell: Cell) -> bool:
        if str(cell).strip() in words:
            return True
        return is_number(cell) and any(read_number(cell, mark) in numbers for mark in ".,")

    return ["" if is_marked_missing(cell) else cell for cell in cells]


def columns_in(raw: bytes, how: Reading, notes: list[str], file: str = "") -> list[Column]:
    """`file` is the name for messages, where there are several files."""
    layout, delimiter = _layout(raw, how, notes)
    all_aliases = itertools.chain(layout.aliases, itertools.repeat(()))
    return [
        Column(
            name,
            _without(cells, how.na_values),
            layout.numbers,
            Origin(file, delimiter),
            aliases,
            is_label=name in layout.labels,
            is_time=name in layout.times,
        )
        for name, cells, aliases in zip(layout.names, layout.columns, all_aliases)
    ]
