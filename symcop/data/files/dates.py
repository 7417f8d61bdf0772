"""The order and the calendar dates of a column, however they are spelled.

A cell is read as its *fields*: its whole numbers, its month's name and its quarter or week. Which field is the year,
the month and the day is settled for the column as a whole. Where that leaves a choice, as in 01/02/03, every way to
read the column is returned.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np

from ..timing import DAY
from .cells import Cell, is_missing, words_of

SAMPLED_DATES = 40
"""Enough cells to tell whether a column holds dates, before all of it is parsed."""

ORDER_OF_A_MONTH = 31
ORDER_OF_A_YEAR = 12.0 * ORDER_OF_A_MONTH
"""In the `order` of dates every month has 31 days, so that dates off the calendar are ordered too."""

FIRST_FULL_YEAR = 1000
LAST_FULL_YEAR = 2999
"""A field of more than two digits is a year only between these."""

MOST_DIGITS = 18
"""A field is cut to this many digits, which fit a 64-bit integer."""

YEAR_PATTERN = r"(?:1[6-9]|2[01])\d\d"
"""The years from 1600 to 2199."""

_MONTH_STEMS = (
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
"""How each month's name begins in European languages, without accents."""

_CLOCK = re.compile(
    r"(?:(?<!\d)|T)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\b\.?)?"
    r"\s*(?:(?P<zone_sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
"""Such as 9:30 PM or T21:30:00.5+01:00."""

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.0+)?)?)?")  # 2020-01-31 or 2020-01-31T09:30:00

# These are matched after `words_of`, so in lower case and with spaces for most punctuation.
_COMPACT_DATE = re.compile(r"(?<!\d)(\d{4})(\d\d)(\d\d)(?!\d)")  # 20200131
_MONTH_OR_QUARTER_CODE = re.compile(r"m(?P<month>0[1-9]|1[0-2])|q0?(?P<quarter>[1-4])")  # m01 or q1
_PART_OF_YEAR = re.compile(
    r"\b(?:[qthsw]|kw|wk) ?(\d\d?)\b"  # q1 or kw 12
    r"|(?<=\d)[qhw](\d\d?)\b"  # the h2 of 2020h2
    r"|\b([1-4]) ?[qt](?![a-z])"  # 3q or 3t
)
_FIELD = re.compile(r"q(\d\d?)\b|(\d+)|([^\W\d_]{3,})")  # a part of a year, a number, or a word

_NUMBER = "n"
_MONTH = "M"
_PART = "Q"
"""The kinds of field. A part of a year is a half, a quarter or a week."""


class Places(NamedTuple):
    """Which field of a date is which. In a date of two fields, `month` may also be a part of a year."""

    year: int
    month: int
    day: int | None = None


DATE_ORDERS = {
    "ymd": Places(year=0, month=1, day=2),
    "dmy": Places(year=2, month=1, day=0),
    "mdy": Places(year=2, month=0, day=1),
}
_ORDERS_WITHOUT_DAY = [Places(year=0, month=1), Places(year=1, month=0)]


class Times(NamedTuple):
    """One way to read a column. `order` rises with time. `dates` are datetime64, if the cells lie on the calendar."""

    order: np.ndarray
    dates: np.ndarray | None = None


class _Fields(NamedTuple):
    """One cell. `kinds` has a letter for each of the `numbers`: "nMn" for 1 Mar 2021. `clock` is in days."""

    kinds: str
    numbers: list[int]
    clock: float


class AmbiguousDates(ValueError):
    """The day, the month and the year could stand in more than one order."""

    @classmethod
    def in_column(cls, name: str) -> AmbiguousDates:
        return cls(f"the dates in {name!r} can be read in two ways; set --date-order to dmy, mdy or ymd")


def first_days(years: np.ndarray, months: np.ndarray | int = 1) -> np.ndarray:
    months_since_1970 = (12 * (years - 1970) + months - 1).astype(np.int64)
    return months_since_1970.astype("datetime64[M]").astype("datetime64[s]")


def add_days(dates: np.ndarray, days: np.ndarray) -> np.ndarray:
    """To the nearest second, since the days may have fractions."""
    return dates + np.rint(days * DAY).astype(np.int64).astype("timedelta64[s]")


def calendar_dates(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray | None:
    """None if one of the days does not exist, such as the 30 February of a climate model."""
    dates = add_days(first_days(years, months), days - 1)
    is_month = (months >= 1) & (months <= 12)
    is_within_month = (days >= 1) & (dates < first_days(years, months + 1))
    return dates if is_month.all() and is_within_month.all() else None


def _starts_of_parts(years: np.ndarray, parts: np.ndarray) -> np.ndarray | None:
    """The first days of halves, quarters or ISO weeks, which are told apart by how many a year has."""
    per_year = parts.max()
    if per_year in (2, 4):
        return first_days(years, 1 + (parts - 1) * (12 // per_year))
    if per_year <= 12:
        return None
    fourth_of_january = first_days(years).astype("datetime64[D]") + 3  # always in week 1
    first_monday = np.busday_offset(fourth_of_january, 0, roll="backward", weekmask="Mon")
    return add_days(first_monday, 7 * (parts - 1))


def _month_named(word: str) -> int | None:
    return next((k for k, stems in enumerate(_MONTH_STEMS, 1) if word.startswith(tuple(stems.split()))), None)


def month_of(cell: Cell) -> int | None:
    """The month of a cell such as Jan or M01 that holds nothing else; for Q1 to Q4, the quarter's first month."""
    text = words_of(str(cell))
    if code := _MONTH_OR_QUARTER_CODE.fullmatch(text):
        return int(code["month"]) if code["month"] else 3 * int(code["quarter"]) - 2
    return _month_named(text) if text.isalpha() else None


def _time_of_day(clock: re.Match[str]) -> float:
    """In days, and in UTC where a zone is given."""
    hours: float = int(clock["hour"])
    if clock["half"]:
        hours %= 12
        if clock["half"][0].lower() == "p":
            hours += 12
    if clock["zone_sign"]:
        offset = int(clock["zone_hour"]) + int(clock["zone_minute"] or 0) / 60
        hours -= offset if clock["zone_sign"] == "+" else -offset
    seconds = float((clock["second"] or "0").replace(",", "."))
    return (hours + int(clock["minute"]) / 60 + seconds / 3600) / 24


def _fields(cell: Cell) -> _Fields:
    """The fields and the time of day of one cell. Words that name no month are passed over."""
    text = cell.isoformat() if isinstance(cell, date | time) else str(cell)
    time_of_day = 0.0
    if clock := _CLOCK.search(text):
        time_of_day = _time_of_day(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = _COMPACT_DATE.sub(r"\1 \2 \3", words_of(text))
    text = _PART_OF_YEAR.sub(r" q\1\2\3 ", text)

    fields: list[tuple[str, int]] = []
    for part, digits, word in _FIELD.findall(text):
        if part:
            fields.append((_PART, int(part)))
        elif digits:
            fields.append((_NUMBER, int(digits[:MOST_DIGITS])))
        elif month := _month_named(word):
            # An earlier word that passed for a month was a weekday, such as martes.
            fields = [(kind, number) for kind, number in fields if kind != _MONTH]
            fields.append((_MONTH, month))
    return _Fields("".join(kind for kind, _ in fields), [number for _, number in fields], time_of_day)


def _full_years(years: np.ndarray) -> np.ndarray | None:
    """None if they cannot be years. Two digits get the century that puts the largest gap outside the record."""
    if years.max() >= 100:
        return years if years.min() >= FIRST_FULL_YEAR and years.max() <= LAST_FULL_YEAR else None
    distinct = np.unique(years)
    gaps = np.diff(distinct, append=distinct[0] + 100)
    latest = distinct[gaps.argmax()]
    return years + np.where(years <= latest, 2000, 1900)


def _read_in_order(all_kinds: set[str], numbers: np.ndarray, places: Places) -> Times | None:
    """The times if the fields stand in these places; None unless every cell can be read so."""
    years = _full_years(numbers[:, places.year])
    months = numbers[:, places.month]
    other_kinds = {kind for kinds in all_kinds for k, kind in enumerate(kinds) if k != places.month}
    if years is None or months.min() < 1 or other_kinds != {_NUMBER}:
        return None
    if places.day is None and any(_PART in kinds for kinds in all_kinds):
        share_of_year = (months - 1) / months.max()
        return Times(ORDER_OF_A_YEAR * (years + share_of_year), _starts_of_parts(years, months))
    if months.max() > 12:
        return None
    if places.day is None:
        return Times(ORDER_OF_A_YEAR * years + ORDER_OF_A_MONTH * (months - 1), first_days(years, months))
    days = numbers[:, places.day]
    if days.min() < 1 or days.max() > 31:
        return None
    return Times(ORDER_OF_A_YEAR * years + ORDER_OF_A_MONTH * months + days, calendar_dates(years, months, days))


def _as_stored(cells: Sequence[Cell]) -> Times | None:
    """Dates that the file stores as such, or writes in the one spelling that NumPy reads quickly."""
    if all(isinstance(cell, datetime) for cell in cells):
        cells = [cell.replace(tzinfo=None) for cell in cells]  # type: ignore[attr-defined]
    elif not all(isinstance(cell, str) and _ISO_DATE.fullmatch(cell) for cell in cells):
        return None
    try:
        dates = np.array(cells, dtype="datetime64[us]")
    except ValueError:
        return None
    days_since_year_1 = (dates - np.datetime64("0001")) / np.timedelta64(1, "D")
    return Times(days_since_year_1, dates.astype("datetime64[s]"))


def _as_seasons(numbers: np.ndarray) -> list[Times]:
    """Two fields such as 2019/20, dated by the first year."""
    first, second = numbers.T
    if np.any((first + 1 - second) % 100):
        return []
    dates = first_days(first) if first.min() > FIRST_FULL_YEAR else None
    return [Times(first.astype(float), dates)]


def _as_written(cells: Sequence[Cell], date_order: str | None) -> list[Times]:
    """Each way to read cells that all have the same number of fields, up to three."""
    parsed = {cell: _fields(cell) for cell in dict.fromkeys(cells)}
    all_kinds = {fields.kinds for fields in parsed.values()}
    count = len(next(iter(all_kinds)))
    if count > 3 or any(len(kinds) != count for kinds in all_kinds):
        return []
    numbers = np.array([parsed[cell].numbers for cell in cells])
    clock = np.array([parsed[cell].clock for cell in cells])
    if count == 0:
        return [Times(clock)] if clock.any() else []
    if count == 1:
        return [Times(clock + numbers[:, 0])]

    if count == 2:
        orders = _ORDERS_WITHOUT_DAY
    elif date_order:
        orders = [DATE_ORDERS[date_order]]
    else:
        orders = list(DATE_ORDERS.values())
    found = [times for places in orders if (times := _read_in_order(all_kinds, numbers, places)) is not None]
    if count == 2 and not found:
        return _as_seasons(numbers)
    return [Times(order + clock, None if dates is None else add_days(dates, clock)) for order, dates in found]


def with_gaps(values: np.ndarray, is_present: np.ndarray) -> np.ndarray:
    """The values in the places that are present, with NaN or NaT in the others."""
    full = np.full(len(is_present), None, dtype=values.dtype)
    full[is_present] = values
    return full


def read_times(cells: Sequence[Cell], date_order: str | None = None) -> list[Times]:
    """Each way to read the cells as times; an empty list if there is none."""
    is_present = np.array([not is_missing(cell) for cell in cells])
    if not is_present.any():
        return []
    known = [cell for cell, present in zip(cells, is_present) if present]
    stored = _as_stored(known)
    found = [stored] if stored else _as_written(known, date_order)
    return [
        Times(with_gaps(order, is_present), None if dates is None else with_gaps(dates, is_present))
        for order, dates in found
    ]


def are_dates(cells: Sequence[Cell]) -> bool:
    return any(times.dates is not None for times in read_times(cells))
