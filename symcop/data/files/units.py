"""Units: in a row of their own under the names, where they are skipped, or beside the numbers, as in "12 cfs".

A number with a unit is never read, since the next cell may have another unit. It is recognised so that the user can be
told the real cause.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from .cells import LONGEST_VALUE, Cell, is_number
from .dates import month_of

MOST_UNITS = 3
"""A column of amounts may mix a few units, such as k, M and bn. One with more holds labels, such as "12 Mill Road"."""

HOW_TO_REMOVE_UNITS = "keep only the numbers in the cells, all in one unit, and put that unit in the column's name"

_KNOWN_UNIT = re.compile(
    r"[\[(].*[\])]"  # anything in brackets
    r"|[-=_+: ]+"  # a dash for no unit, or a line
    r"|.*[/^%°²³$€£¥‰].*"  # m3/s, °C or $000
    r"|\d+[sdn]"  # a field width of the USGS, such as 8n
    r"|in .{1,12}"  # in millions
    r"|(m|c|k|h|d|µ|u)?(m[23]?|g|l|s|w|wh|pa|j|t)"  # mm, kWh or hPa
    r"|cfs|cms|ft|in|inch(es)?|h|hrs?|hours?|min|days?|years?"
    r"|yr|mo|dy|mn|sec|nmi|ppm|ppb|deg ?[cft]?|[mk]?(usd|eur|gbp|chf|dkk)|units?",
    re.IGNORECASE,
)

_NUMBER_AND_WORDS = re.compile(
    r"(?P<number>.*?\d)\s*"
    r"(?P<unit>(?:[^\W\d_]|[°‰/])"  # a letter or a sign,
    r"(?:[^\W\d_]|[°/%·^. ]|(?<=[a-z^])[23])*)"  # and then more of them, with digits only as powers
)
"""Such as 12 cfs, 1.5m3/s, $20k or -3 °C."""

_NOT_UNITS = {"st", "nd", "rd", "th", "am", "pm"}


def is_known_unit(text: str) -> bool:
    return _KNOWN_UNIT.fullmatch(text) is not None


def unit_in(cell: Cell) -> str | None:
    """The words after the number in a cell such as "12 cfs". Those in "12 Jan", "3rd" and "969e" are not a unit."""
    if not isinstance(cell, str) or len(cell) >= LONGEST_VALUE:
        return None
    parts = _NUMBER_AND_WORDS.fullmatch(cell.strip())
    if parts is None or not is_number(parts["number"]) or is_number(cell):
        return None
    unit = parts["unit"]
    return None if unit.lower() in _NOT_UNITS or month_of(unit) else unit


def is_amount(cell: Cell) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(cell) or unit_in(cell) is not None


def mostly_have_units(cells: Sequence[Cell]) -> bool:
    """Whether at least half are numbers with a unit, which is what keeps a column from counting as numeric."""
    units = [unit for unit in map(unit_in, cells) if unit]
    return len(units) >= len(cells) / 2 and 0 < len(set(units)) <= MOST_UNITS
