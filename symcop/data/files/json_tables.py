"""The table in a JSON text: records, arrays, columns, one record a line, or any of pandas' layouts."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator, Mapping

from .cells import Cell, is_number
from .layout import Block, Row
from .limits import check_shape
from .panels import is_one_series

DEEPEST = 6
"""How far a table is looked for within wrappers such as {"result": {"data": ...}}."""

MOST_PARTS = 100
"""A list or an object with more parts is a table itself, and no wrapper."""

_NAME_KEYS = ("name", "label", "symbol", "id")
_UNTELLING = ("value", "y", "close", "Close", "price")

INDEX = "index"
"""The name of the column made of an object's keys."""

_PREAMBLE = r"(?:\s*(?://|```).*\n){0,20}"
"""Comments and fences are no JSON. They are let by here, so that the error can name the format."""

_START = re.compile(_PREAMBLE + r'\s*(\{\s*["}]|\[\s*([\[{]|\]\s*$|[-\d][\d.eE+-]*\s*,))')


def is_json(text: str) -> bool:
    """A header such as "[m3/s],[mm]" starts with a bracket too."""
    return _START.match(text) is not None


def _parsed(text: str) -> object:
    """Several values in a row, as in JSON Lines, make a list."""
    decoder = json.JSONDecoder(parse_int=float)
    blank = re.compile(r"\s*")
    values = []
    place = len(text) - len(text.lstrip())
    try:
        while place < len(text):
            value, place = decoder.raw_decode(text, place)
            values.append(value)
            place = blank.match(text, place).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise ValueError(f"the JSON cannot be read ({error}); correct it, or save the table as CSV") from None
    return values[0] if len(values) == 1 else values


def _is_cell(value: object) -> bool:
    return not isinstance(value, list | dict)


def _fields(record: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    """Objects within a record become columns such as "gauge.flow". Lists within it are no measurements."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        elif _is_cell(value):
            yield prefix + key, value


def _from_records(records: list[dict]) -> list[Row]:
    flat = [dict(_fields(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_shape(len(flat), len(names))
    return [names, *([record.get(name) for name in names] for record in flat)]


def _from_keyed(outer: dict[str, dict]) -> list[Row]:
    """Objects within an object. Whichever level has more keys holds the rows."""
    inner = list(dict.fromkeys(key for part in outer.values() for key in part))
    if len(inner) <= len(outer):
        return _from_records([{INDEX: key, **part} for key, part in outer.items()])
    check_shape(len(inner), len(outer))
    return [[INDEX, *outer], *([key, *(part.get(key) for part in outer.values())] for key in inner)]


def _are_rows(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(row, list) and all(map(_is_cell, row)) for row in value)


def _from_split(value: dict) -> list[Row] | None:
    """Names beside rows, as in {"columns": [...], "data": [[...], ...]}."""
    rows = next((part for part in value.values() if part and _are_rows(part)), None)
    keys = ("columns", "column_names", "names", "header", "fields")
    names = next((value[key] for key in keys if isinstance(value.get(key), list)), None)
    if rows is None or names is None or len(names) != len(rows[0]):
        return None
    names = [name.get("name") if isinstance(name, dict) else str(name) for name in names]
    index = value.get("index")
    if isinstance(index, list) and len(index) == len(rows) and all(map(_is_cell, index)):
        return [[INDEX, *names], *([key, *row] for key, row in zip(index, rows))]
    return [names, *rows]


def _from_columns(value: dict) -> list[Row] | None:
    columns = {key: part for key, part in value.items() if isinstance(part, list) and all(map(_is_cell, part))}
    if len(columns) < 2:
        return None
    longest = max(map(len, columns.values()))
    if any(longest / 2 < len(part) < longest for part in columns.values()):
        lengths = ", ".join(f"{len(part):,} in {key!r}" for key, part in columns.items())
        raise ValueError(
            f"the JSON's lists differ in length ({lengths}), so they cannot be paired; fill gaps with null"
        )
    columns = {key: part for key, part in columns.items() if len(part) == longest}
    return [list(columns), *zip(*columns.values())] if len(columns) > 1 else None


def _tables(value: object, depth: int, name: str = "") -> Iterator[tuple[list[Row], bool | None]]:
    """Each with whether its first row is the header; None if that is yet to be seen. `name` is that of `value`."""
    if isinstance(value, list) and len(value) > 1 and all(isinstance(item, dict) for item in value):
        yield _named_if_series(_from_records(value), name), True
    elif isinstance(value, list) and value and _are_rows(value):
        yield _named_if_series(value, name), None
    elif isinstance(value, dict) and (rows := _from_split(value) or _from_columns(value)):
        yield rows, True
        return
    elif isinstance(value, dict) and len(value) > 1 and all(map(_is_flat_object, value.values())):
        yield _from_keyed(value), True
    if not depth or not isinstance(value, list | dict) or len(value) > MOST_PARTS:
        return
    if isinstance(value, list):
        parts = [(name, part) for part in value]
    else:
        own_name = next((value[key] for key in _NAME_KEYS if isinstance(value.get(key), str)), None)
        parts = [(own_name or key, part) for key, part in value.items()]
    for part_name, part in parts:
        yield from _tables(part, depth - 1, part_name)


def _named_if_series(rows: list[Row], name: str) -> list[Row]:
    """Dates and values of one series are called after it, so that several such can be told apart."""
    if not name or not is_one_series(Block.of(rows, itertools.count())):
        return rows
    has_header = not is_number(rows[0][-1])
    return [["date", name], *rows[has_header:]] if not has_header or rows[0][-1] in _UNTELLING else rows


def _is_flat_object(value: object) -> bool:
    return isinstance(value, dict) and all(map(_is_cell, value.values()))


def json_tables(text: str) -> list[tuple[list[Row], bool | None]]:
    try:
        value = _parsed(text)
        if isinstance(value, dict) and {"symcop", "format"} <= set(value):
            raise ValueError("the file is a result that symcop saved, and no table of data; name the data's file")
        tables = list(_tables(value, DEEPEST))
    except RecursionError:
        raise ValueError("the JSON is nested too deeply; save the table as a list of records") from None
    if not tables:
        raise ValueError('the JSON holds no table; give a list of rows, as in [{"flow": 1.5, "vol": 2}, ...]')
    return tables
