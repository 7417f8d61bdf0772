"""The order of a column of dates, however they are spelled.

A cell is read as its whole numbers and its month's name. Which of them is the year, the month and the day is
settled for the column as a whole.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, time

import numpy as np

from .cells import Cell, is_missing
from .roles import words_of

_MONTHS = (
    "jan ene gen sty led oca янв",
    "feb fev lut uno sub фев",
    "mar mrz maer mrt brez мар",
    "apr avr abr kwi dub nis апр",
    "may mai mei mag maj kve май мая маи",
    "jun juin giu cze haz июн",
    "jul juil lug lip tem июл",
    "aug aou ago sie srp agu авг",
    "sep set wrz zar eyl сен",
    "oct okt ott out paz rij eki окт",
    "nov lis kas ноя",
    "dec dez dic des gru pro ara дек",
)
_CLOCK = re.compile(
    r"(?:(?<!\d)|T)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\b\.?)?\s*(?:([+-])(\d\d):?(\d\d)?)?", re.I
)
ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}


def _month(word: str) -> int | None:
    return next((k for k, stems in enumerate(_MONTHS, 1) if word.startswith(tuple(stems.split()))), None)


def _fields(cell: Cell) -> tuple[str, list[int], float]:
    """A shape with n for a number, M for a month's name and Q for a part of a year; the numbers; the time of day."""
    if isinstance(cell, date | time):
        cell = cell.isoformat()
    text, days = str(cell), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4][0].lower() == "p") if clock[4] else int(clock[1])
        zone = int(clock[5] + "1") * (int(clock[6]) + int(clock[7] or 0) / 60) if clock[5] else 0
        days = (hour - zone + int(clock[2]) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600) / 24
        text = text[: clock.start()] + " " + text[clock.end() :]
    text = re.sub(r"(?<!\d)(\d{4})(\d\d)(\d\d)(?!\d)", r"\1 \2 \3", words_of(text))
    text = re.sub(r"\b(?:[qthsw]|kw|wk) ?(\d\d?)\b|(?<=\d)[qhw](\d\d?)\b|\b([1-4]) ?[qt](?![a-z])", r" q\1\2\3 ", text)
    shape, numbers = "", list[int]()
    for part, digits, word in re.findall(r"q(\d\d?)\b|(\d+)|([^\W\d_]{3,})", text):
        if word and (month := _month(word)) and "M" in shape:  # the first was a weekday, such as martes
            numbers.pop(shape.index("M"))
            shape = shape.replace("M", "")
        if not word or month:
            shape += "Q" if part else "n" if digits else "M"
            numbers.append(int(part or digits[:18] or month or 0))
    return shape, numbers, days


def _years(years: np.ndarray) -> np.ndarray | None:
    """Two digits are placed so that the largest gap between them lies outside the data."""
    if years.max() >= 100:
        return years if years.min() >= 1000 and years.max() < 3000 else None
    distinct = np.unique(years)
    return years + 100 * (years <= distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]) + 1900


def _days(shapes: set[str], numbers: np.ndarray, order: Sequence[int]) -> np.ndarray | None:
    """With the year, month and day in these fields; None unless every cell can be read so."""
    year, part = _years(numbers[:, order[0]]), numbers[:, order[1]]
    if (
        year is None
        or part.min() < 1
        or any(set(shape[: order[1]] + shape[order[1] + 1 :]) != {"n"} for shape in shapes)
    ):
        return None
    if len(order) == 2:
        is_month = all("Q" not in shape for shape in shapes)
        return None if is_month and part.max() > 12 else 372.0 * (year + (part - 1) / (12 if is_month else part.max()))
    day = numbers[:, order[2]]
    return None if part.max() > 12 or day.min() < 1 or day.max() > 31 else 372.0 * year + 31 * part + day


def readings(cells: Sequence[Cell], date_order: str | None = None) -> list[np.ndarray]:
    """Each way to read the cells as times, with NaN where they are missing; none if they are no dates."""
    if all(isinstance(cell, datetime) for cell in cells):
        return [np.array([(cell.replace(tzinfo=None) - datetime.min).total_seconds() for cell in cells])]  # type: ignore[attr-defined]
    present = np.array([not is_missing(cell) for cell in cells])
    parsed = {cell: _fields(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)}
    shapes = {shape for shape, _, _ in parsed.values()}
    if len(sizes := set(map(len, shapes))) != 1 or (size := sizes.pop()) > 3:
        return []
    rows = [parsed[cell] for cell in cells if not is_missing(cell)]
    numbers, clock = np.array([row[1] for row in rows]), np.array([row[2] for row in rows])
    if size < 2:
        found = [clock + (numbers[:, 0] if size else 0)] if size or clock.any() else []
    else:
        orders = [(0, 1), (1, 0)] if size == 2 else [ORDERS[date_order]] if date_order else list(ORDERS.values())
        found = [days + clock for order in orders if (days := _days(shapes, numbers, order)) is not None]
        if size == 2 and not found and np.all((numbers[:, 0] + 1 - numbers[:, 1]) % 100 == 0):  # as in 2019/20
            found = [numbers[:, 0].astype(float)]
    full = np.full((len(found), len(cells)), np.nan)
    full[:, present] = np.reshape(found, (len(found), len(rows)))
    return list(full)
