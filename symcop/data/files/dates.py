"""The order and the calendar dates of a column, however they are spelled.

A cell is read as its whole numbers and its month's name. Which of them is the year, the month and the day is
settled for the column as a whole.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np

from .cells import Cell, is_missing, words_of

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
ORDER_OF_A_YEAR = 12 * 31.0
"""In the `order` of dates, every month has 31 days, so that dates off the calendar are ordered too."""

ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
_PART_OF_YEAR = re.compile(r"\b(?:[qthsw]|kw|wk) ?(\d\d?)\b|(?<=\d)[qhw](\d\d?)\b|\b([1-4]) ?[qt](?![a-z])")
"""A quarter, a half or a week, as in Q1, 2020H2, KW 12 or 3T."""

MOST_DIGITS = 18
"""They fit NumPy's whole numbers."""

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.0+)?)?)?")


class Times(NamedTuple):
    """One way to read a column. `order` rises with time. `dates` are datetime64, if the cells lie on the calendar."""

    order: np.ndarray
    dates: np.ndarray | None = None


def first_days(years: np.ndarray, months: np.ndarray | int = 1) -> np.ndarray:
    return (12 * (years - 1970) + months - 1).astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")


def after(dates: np.ndarray, days: np.ndarray) -> np.ndarray:
    return dates + np.rint(days * 86_400).astype(np.int64).astype("timedelta64[s]")


def calendar_dates(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray | None:
    """None if a day does not exist, as 30 February does not outside climate models."""
    dates = after(first_days(years, months), days - 1)
    exist = (months >= 1) & (months <= 12) & (days >= 1) & (dates < first_days(years, months + 1))
    return dates if exist.all() else None


def _starts_of_parts(years: np.ndarray, parts: np.ndarray) -> np.ndarray | None:
    """Of halves, quarters or ISO weeks, told apart by how many a year has."""
    if parts.max() in (2, 4):
        return first_days(years, 1 + (parts - 1) * (12 // parts.max()))
    if parts.max() <= 12:
        return None
    fourth_of_january = first_days(years).astype("datetime64[D]") + 3
    first_monday = np.busday_offset(fourth_of_january, 0, roll="backward", weekmask="Mon")
    return after(first_monday, 7 * (parts - 1))


def _month(word: str) -> int | None:
    return next((k for k, stems in enumerate(_MONTHS, 1) if word.startswith(tuple(stems.split()))), None)


def month_of(cell: Cell) -> int | None:
    """Of a cell that names a month or a quarter, and nothing else."""
    text = words_of(str(cell))
    if code := re.fullmatch(r"m(0[1-9]|1[0-2])|q0?([1-4])", text):
        return int(code[1]) if code[1] else 3 * int(code[2]) - 2
    return _month(text) if text.isalpha() else None


def _time_of_day(clock: re.Match[str]) -> float:
    """In days, in UTC where a zone is given."""
    hour, minute, second, half, zone_sign, zone_hour, zone_minute = clock.groups()
    hours: float = int(hour)
    if half:
        hours = hours % 12 + (12 if half[0].lower() == "p" else 0)
    if zone_sign:
        offset = int(zone_hour) + int(zone_minute or 0) / 60
        hours -= offset if zone_sign == "+" else -offset
    return (hours + int(minute) / 60 + float((second or "0").replace(",", ".")) / 3600) / 24


def _shape_and_numbers(text: str) -> tuple[str, list[int]]:
    text = re.sub(r"(?<!\d)(\d{4})(\d\d)(\d\d)(?!\d)", r"\1 \2 \3", words_of(text))
    text = _PART_OF_YEAR.sub(r" q\1\2\3 ", text)
    fields: list[tuple[str, int]] = []
    for part, digits, word in re.findall(r"q(\d\d?)\b|(\d+)|([^\W\d_]{3,})", text):
        if part:
            fields.append(("Q", int(part)))
        elif digits:
            fields.append(("n", int(digits[:MOST_DIGITS])))
        elif month := _month(word):
            fields = [field for field in fields if field[0] != "M"]  # an earlier one was a weekday, such as martes
            fields.append(("M", month))
    return "".join(kind for kind, _ in fields), [number for _, number in fields]


def _fields(cell: Cell) -> tuple[str, list[int], float]:
    """A shape with n for a number, M for a month's name and Q for a part of a year; the numbers; the time of day."""
    text = cell.isoformat() if isinstance(cell, date | time) else str(cell)
    clock = _CLOCK.search(text)
    if clock is None:
        return *_shape_and_numbers(text), 0.0
    return *_shape_and_numbers(f"{text[: clock.start()]} {text[clock.end() :]}"), _time_of_day(clock)


def _years(years: np.ndarray) -> np.ndarray | None:
    """Two digits are placed so that the largest gap between them lies outside the data."""
    if years.max() >= 100:
        return years if years.min() >= 1000 and years.max() < 3000 else None
    distinct = np.unique(years)
    latest = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    return years + np.where(years <= latest, 2000, 1900)


def _days(shapes: set[str], numbers: np.ndarray, order: Sequence[int]) -> Times | None:
    """With the year, month and day in these fields; None unless every cell can be read so."""
    year = _years(numbers[:, order[0]])
    part = numbers[:, order[1]]
    others_are_numbers = all(set(shape[: order[1]] + shape[order[1] + 1 :]) == {"n"} for shape in shapes)
    if year is None or part.min() < 1 or not others_are_numbers:
        return None
    if len(order) == 2:
        is_month = all("Q" not in shape for shape in shapes)
        if not is_month:
            return Times(ORDER_OF_A_YEAR * (year + (part - 1) / part.max()), _starts_of_parts(year, part))
        return None if part.max() > 12 else Times(ORDER_OF_A_YEAR * year + 31 * (part - 1), first_days(year, part))
    day = numbers[:, order[2]]
    if part.max() > 12 or day.min() < 1 or day.max() > 31:
        return None
    return Times(ORDER_OF_A_YEAR * year + 31 * part + day, calendar_dates(year, part, day))


def _as_stored(cells: Sequence[Cell]) -> Times | None:
    """Dates that the file stores as such, or writes in the one spelling that NumPy reads quickly."""
    if all(isinstance(cell, datetime) for cell in cells):
        cells = [cell.replace(tzinfo=None) for cell in cells]  # type: ignore[attr-defined]
    elif not all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
        return None
    try:
        dates = np.array(cells, dtype="datetime64[us]")
    except ValueError:
        return None
    return Times((dates - np.datetime64("0001")) / np.timedelta64(1, "D"), dates.astype("datetime64[s]"))


def _as_written(cells: Sequence[Cell], date_order: str | None) -> list[Times]:
    parsed = {cell: _fields(cell) for cell in dict.fromkeys(cells)}
    shapes = {shape for shape, _, _ in parsed.values()}
    size = len(next(iter(shapes)))
    if size > 3 or any(len(shape) != size for shape in shapes):
        return []
    numbers = np.array([parsed[cell][1] for cell in cells])
    clock = np.array([parsed[cell][2] for cell in cells])
    if size == 0:
        return [Times(clock)] if clock.any() else []
    if size == 1:
        return [Times(clock + numbers[:, 0])]
    orders: list[tuple[int, ...]] = [(0, 1), (1, 0)]
    if size == 3:
        orders = [ORDERS[date_order]] if date_order else list(ORDERS.values())
    found = [days for order in orders if (days := _days(shapes, numbers, order)) is not None]
    if size == 2 and np.all((numbers[:, 0] + 1 - numbers[:, 1]) % 100 == 0) and not found:  # as in 2019/20
        return [Times(numbers[:, 0].astype(float), first_days(numbers[:, 0]) if numbers[:, 0].min() > 1000 else None)]
    return [Times(order + clock, None if dates is None else after(dates, clock)) for order, dates in found]


def spread(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    """With NaN, or NaT, where a cell is not `present`."""
    full = np.full(len(present), None, dtype=values.dtype)
    full[present] = values
    return full


def readings(cells: Sequence[Cell], date_order: str | None = None) -> list[Times]:
    """Each way to read the cells as times; none if they are no dates."""
    present = np.array([not is_missing(cell) for cell in cells])
    if not present.any():
        return []
    known = [cell for cell, is_present in zip(cells, present) if is_present]
    found = [stored] if (stored := _as_stored(known)) else _as_written(known, date_order)
    return [Times(spread(order, present), None if dates is None else spread(dates, present)) for order, dates in found]
