"""The table in a JSON text: records, arrays, columns, one record a line, or any of pandas' layouts."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .cells import Cell, is_number
from .limits import check_shape
from .panels import is_one_series
from .rows import Block, Row

DEEPEST = 6
"""How far a table is looked for within wrappers such as {"result": {"data": ...}}."""

MOST_PARTS = 100
"""A list or an object with more parts is a table itself, and not a wrapper."""

INDEX = "index"
"""The name of the column made of an object's keys."""

_KEYS_OF_HEADER = ("columns", "column_names", "names", "header", "fields")
_KEYS_OF_OWN_NAME = ("name", "label", "symbol", "id")
_GENERIC_NAMES = ("value", "y", "close", "Close", "price")

_JSON_START = re.compile(
    r"(?:\s*(?://|```).*\n){0,20}"  # comments and fences are not JSON, but pass here so that the error can say so
    r'\s*(\{\s*["}]'  # {" or {}
    r"|\[\s*([\[{]|\]\s*$|[-\d][\d.eE+-]*\s*,))"  # [[ or [{ or [] or [1.5,
)
_BLANKS = re.compile(r"\s*")


class JsonTable(NamedTuple):
    """`has_header` is None where the JSON does not say whether the first row holds names."""

    rows: list[Row]
    has_header: bool | None


def is_json(text: str) -> bool:
    """It takes more than the first character, since a header such as "[m3/s],[mm]" starts with a bracket too."""
    return _JSON_START.match(text) is not None


def _parsed(text: str) -> object:
    """Several values in a row, as in JSON Lines, make a list."""
    decoder = json.JSONDecoder(parse_int=float)
    values = []
    place = len(text) - len(text.lstrip())
    try:
        while place < len(text):
            value, place = decoder.raw_decode(text, place)
            values.append(value)
            place = _BLANKS.match(text, place).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise ValueError(f"the JSON cannot be read ({error}); correct it, or save the table as CSV") from None
    return values[0] if len(values) == 1 else values


def _is_cell(value: object) -> bool:
    return not isinstance(value, list | dict)


def _fields(record: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    """Objects within a record become columns such as "gauge.flow". Lists within it are not measurements."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        elif _is_cell(value):
            yield prefix + key, value


def _from_records(records: list[dict]) -> list[Row]:
    """As in [{"flow": 1.5, "vol": 2}, ...]."""
    flat = [dict(_fields(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_shape(len(flat), len(names))
    return [names, *([record.get(name) for name in names] for record in flat)]


def _from_keyed(outer: dict[str, dict]) -> list[Row]:
    """As in {"flow": {"1980": 1.5, ...}, ...}. Whichever level has more keys holds the rows."""
    inner = list(dict.fromkeys(key for part in outer.values() for key in part))
    if len(inner) <= len(outer):
        return _from_records([{INDEX: key, **part} for key, part in outer.items()])
    check_shape(len(inner), len(outer))
    rows = [[key, *(part.get(key) for part in outer.values())] for key in inner]
    return [[INDEX, *outer], *rows]


def _are_rows(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(row, list) and all(map(_is_cell, row)) for row in value)


def _from_split(value: dict) -> list[Row] | None:
    """Names beside rows, as in {"columns": [...], "data": [[...], ...]}."""
    rows = next((part for part in value.values() if part and _are_rows(part)), None)
    names = next((value[key] for key in _KEYS_OF_HEADER if isinstance(value.get(key), list)), None)
    if rows is None or names is None or len(names) != len(rows[0]):
        return None
    names = [name.get("name") if isinstance(name, dict) else str(name) for name in names]
    index = value.get("index")
    if isinstance(index, list) and len(index) == len(rows) and all(map(_is_cell, index)):
        return [[INDEX, *names], *([key, *row] for key, row in zip(index, rows))]
    return [names, *rows]


def _from_columns(value: dict) -> list[Row] | None:
    """As in {"flow": [1.5, ...], "vol": [2, ...]}. A much shorter list, such as one of units, is passed over."""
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


def _is_flat_object(value: object) -> bool:
    return isinstance(value, dict) and all(map(_is_cell, value.values()))


def _named_if_series(rows: list[Row], name: str) -> list[Row]:
    """A single series with no name, or a generic one, gets this `name`, so that several can be told apart."""
    if not name or not is_one_series(Block.of(rows, itertools.count())):
        return rows
    top_cell = rows[0][-1]
    if is_number(top_cell):
        return [["date", name], *rows]
    return [["date", name], *rows[1:]] if top_cell in _GENERIC_NAMES else rows


def _named_parts(value: list | dict, name: str) -> list[tuple[str, object]]:
    """A list's parts inherit its `name`. An object's are called by its own entry "name", or else by their keys."""
    if isinstance(value, list):
        return [(name, part) for part in value]
    own_name = next((value[key] for key in _KEYS_OF_OWN_NAME if isinstance(value.get(key), str)), None)
    return [(own_name or key, part) for key, part in value.items()]


def _tables(value: object, depth: int, name: str = "") -> Iterator[JsonTable]:
    """The table that `value` is, if any, and those up to `depth` levels within it. `name` is what it is called."""
    if isinstance(value, list):
        if len(value) > 1 and all(isinstance(item, dict) for item in value):
            yield JsonTable(_named_if_series(_from_records(value), name), has_header=True)
        elif value and _are_rows(value):
            yield JsonTable(_named_if_series(value, name), has_header=None)
    elif isinstance(value, dict):
        if rows := _from_split(value) or _from_columns(value):
            yield JsonTable(rows, has_header=True)
            return
        if len(value) > 1 and all(map(_is_flat_object, value.values())):
            yield JsonTable(_from_keyed(value), has_header=True)
    else:
        return
    if depth > 0 and len(value) <= MOST_PARTS:
        for part_name, part in _named_parts(value, name):
            yield from _tables(part, depth - 1, part_name)


def json_tables(text: str) -> list[JsonTable]:
    """Every table in the text, of which there is at least one."""
    try:
        value = _parsed(text)
        if isinstance(value, dict) and {"symcop", "format"} <= set(value):
            raise ValueError("the file is a result that symcop saved, not a table of data; give the file of data")
        tables = list(_tables(value, DEEPEST))
    except RecursionError:
        raise ValueError("the JSON is nested too deeply; save the table as a list of records") from None
    if not tables:
        raise ValueError('the JSON holds no table; give a list of rows, as in [{"flow": 1.5, "vol": 2}, ...]')
    return tables
