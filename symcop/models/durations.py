"""Lengths of time, as people type them and as they read them."""

from __future__ import annotations

import re
from datetime import timedelta

import numpy as np

from ..support.checks import one_of, positive

DAYS_IN_YEAR = 365.25

YEARS_IN = {
    "year": 1.0,
    "month": 1 / 12,
    "week": 7 / DAYS_IN_YEAR,
    "day": 1 / DAYS_IN_YEAR,
    "hour": 1 / (24 * DAYS_IN_YEAR),
    "minute": 1 / (60 * 24 * DAYS_IN_YEAR),
}
"""The length of each unit in years, from the longest down."""

CALENDAR_DAYS_PER_WEEKDAY = 7 / 5

NEARLY_ONE = 0.98
"""Twelve months of 30 days are still called a year, and 30 days a month."""

# A bare m could mean months or minutes, so it means neither.
_SHORT = {"y": "year", "yr": "year", "mo": "month", "w": "week", "d": "day", "h": "hour", "hr": "hour", "min": "minute"}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_DURATION = re.compile(rf"(?P<number>{_NUMBER})\s*(?:/\s*(?P<divisor>{_NUMBER}))?\s*(?P<unit>[a-z]*)")


def unit_named(word: object) -> str:
    """The key of `YEARS_IN` for a word such as "d", "day" or "days"."""
    singular = str(word).strip().lower().removesuffix("s")
    unit = _SHORT.get(singular, singular)
    if unit in YEARS_IN:
        return unit
    return one_of(word, "unit of time", YEARS_IN)


def _typed_duration(text: str, unit: str) -> float:
    match = _DURATION.fullmatch(text.strip().lower())
    divisor = float(match["divisor"] or 1) if match else 0
    if not match or divisor == 0:
        raise ValueError(f"interval must be a positive length of time, such as 0.25, 1/365, 1d or 6h, not {text!r}")
    length = positive(float(match["number"]) / divisor, "interval")
    own_unit = match["unit"]
    if not own_unit:
        return length
    if own_unit.removesuffix("s") == "weekday":  # the `step` of a table can be in these
        return length * CALENDAR_DAYS_PER_WEEKDAY * YEARS_IN["day"] / YEARS_IN[unit]
    return converted(length, unit_named(own_unit), unit)


def converted(length: float, from_unit: str, to_unit: str) -> float:
    return length * (YEARS_IN[from_unit] / YEARS_IN[to_unit])


def duration(value: float | str | timedelta | np.timedelta64, unit: str) -> float:
    """0.25, "1/365" or "6h" as a number of `unit`s. A number with no unit of its own is in that one already."""
    if isinstance(value, str):
        return _typed_duration(value, unit)
    if isinstance(value, timedelta | np.timedelta64):
        days = np.timedelta64(value) / np.timedelta64(1, "D")
        return positive(float(days), "interval") * YEARS_IN["day"] / YEARS_IN[unit]
    return positive(value, "interval")


def with_unit(number: str, unit: str) -> str:
    """Such as "1 year" or "2.5 years"."""
    return f"{number} {unit}" if number == "1" else f"{number} {unit}s"


def in_words(years: float) -> str:
    """In the longest unit of which it holds about one or more: "3.3 months"."""
    unit = next((unit for unit, length in YEARS_IN.items() if years >= NEARLY_ONE * length), "minute")
    number = years / YEARS_IN[unit]
    return with_unit(f"{number:,.0f}" if number >= 10 else f"{number:.2g}", unit)
