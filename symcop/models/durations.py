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

# A bare m could mean months or minutes, so it means neither.
_SHORT = {"y": "year", "yr": "year", "mo": "month", "w": "week", "d": "day", "h": "hour", "hr": "hour", "min": "minute"}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_DURATION = re.compile(rf"({_NUMBER})\s*(?:/\s*({_NUMBER}))?\s*([a-z]*)")


def unit_named(word: object) -> str:
    """The key of `YEARS_IN` for "d", "day" or "days"."""
    singular = str(word).strip().lower().removesuffix("s")
    return one_of(_SHORT.get(singular, singular if singular in YEARS_IN else word), "unit of time", YEARS_IN)


def duration(value: float | str | timedelta | np.timedelta64, unit: str) -> float:
    """0.25, "1/365" or "6h" as a number of `unit`s. A number with no unit of its own is in that one already."""
    if isinstance(value, timedelta | np.timedelta64):
        days = np.timedelta64(value) / np.timedelta64(1, "D")
        return positive(float(days), "interval") * YEARS_IN["day"] / YEARS_IN[unit]
    if not isinstance(value, str):
        return positive(value, "interval")
    match = _DURATION.fullmatch(value.strip().lower())
    if not match or float(match[2] or 1) == 0:
        raise ValueError(f"interval must be a positive length of time, such as 0.25, 1/365, 1d or 6h, not {value!r}")
    length = positive(float(match[1]) / float(match[2] or 1), "interval")
    if match[3].removesuffix("s") == "weekday":  # as the `step` of a table says
        return length * 7 / 5 * YEARS_IN["day"] / YEARS_IN[unit]
    return length * (YEARS_IN[unit_named(match[3])] / YEARS_IN[unit]) if match[3] else length


def counted(number: str, unit: str) -> str:
    return f"{number} {unit}" if number == "1" else f"{number} {unit}s"


def in_words(years: float) -> str:
    """In the longest unit of which it holds about one or more: "3.3 months"."""
    units = [unit for unit, length in YEARS_IN.items() if years >= 0.98 * length] or ["minute"]
    number = years / YEARS_IN[units[0]]
    return counted(f"{number:,.0f}" if number >= 10 else f"{number:.2g}", units[0])
