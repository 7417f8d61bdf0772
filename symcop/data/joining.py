"""Pairing the rows of several series by their dates. It knows nothing of files, or of what the rows hold."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..support.text import how_many, listed
from .timing import DAY, Step, step_of

ABSENT = -1
"""In place of a row, for a date that a series does not have."""

_PERIODS = {"year": "Y", "month": "M", "day": "D", "weekday": "D"}
"""Series with one of these steps may stamp a row anywhere within its period, such as a month's first or last day."""


@dataclass(frozen=True)
class Series:
    """`dates` are datetime64, in any order and NaT where unknown. `content(row)` is equal for rows of equal values."""

    name: str
    dates: np.ndarray
    content: Callable[[int], Hashable]


@dataclass(frozen=True)
class Join:
    """Every date that some series has, oldest first. `rows` has each series' row for each date, or `ABSENT`."""

    dates: np.ndarray
    rows: np.ndarray

    @property
    def is_shared(self) -> np.ndarray:
        return np.all(self.rows != ABSENT, axis=0)


def date_text(date: np.datetime64) -> str:
    return str(date.astype("datetime64[s]")).removesuffix("T00:00:00").replace("T", " ")


def _known_dates(series: Series) -> np.ndarray:
    return np.unique(series.dates[~np.isnat(series.dates)])


def _length(step: Step) -> float:
    """In seconds. Weekdays count as days, so that a series of either can be joined to the other."""
    return DAY if step.unit == "weekday" else step.seconds


def _shared_step(all_series: Sequence[Series]) -> Step | None:
    """None if some series is uneven. Values that stand for periods of different lengths cannot be paired."""
    steps = [step_of(_known_dates(series)) for series in all_series]
    even = [(series, step) for series, step in zip(all_series, steps) if step is not None]
    if len({_length(step) for _, step in even}) > 1:
        listing = ", ".join(f"{step} in {series.name}" for series, step in even)
        raise ValueError(
            f"the series have unequal steps between their dates ({listing}); bring them to one step first, "
            "for example by taking the largest or the mean value of the finer one in each period"
        )
    return steps[0] if len(even) == len(steps) else None


def _count_shared(all_series: Sequence[Series]) -> int:
    return len(reduce(np.intersect1d, map(_known_dates, all_series)))


def _by_period(all_series: Sequence[Series], notes: list[str]) -> Sequence[Series]:
    """With each date moved to the start of its period, if that pairs more rows."""
    step = _shared_step(all_series)
    if step is None or step.unit not in _PERIODS:
        return all_series
    period = f"datetime64[{_PERIODS[step.unit]}]"
    moved = [replace(series, dates=series.dates.astype(period).astype("datetime64[s]")) for series in all_series]
    if _count_shared(moved) <= _count_shared(all_series):
        return all_series
    unit = "day" if step.unit == "weekday" else step.unit
    notes.append(f"The series are dated at different points of the {unit}, and were paired by calendar {unit}.")
    return moved


def _row_of_each_date(series: Series, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct dates, sorted, and their rows."""
    dated = np.flatnonzero(~np.isnat(series.dates))
    if len(dated) < len(series.dates):
        notes.append(f"Dropped {how_many(len(series.dates) - len(dated), 'row')} of {series.name} with no date.")
    dates, firsts, places = np.unique(series.dates[dated], return_index=True, return_inverse=True)
    first_with_same_date = dated[firsts[places]]
    repeats = np.flatnonzero(first_with_same_date != dated)
    for repeat in repeats:
        if series.content(dated[repeat]) != series.content(first_with_same_date[repeat]):
            raise ValueError(
                f"{series.name} repeats the date {date_text(dates[places[repeat]])} with different values, so it "
                "cannot be joined on its dates; keep one row for each date, and one column for each series"
            )
    if len(repeats):
        notes.append(
            f"Dropped {how_many(len(repeats), 'repeated row')} of {series.name}, with the same date and values."
        )
    return dates, dated[firsts]


def _span(series: Series) -> str:
    dates = _known_dates(series)
    return f"{series.name} runs from {date_text(dates[0])} to {date_text(dates[-1])}"


def _summary(all_series: Sequence[Series], join: Join) -> str:
    names = listed([series.name for series in all_series])
    shared = int(join.is_shared.sum())
    if shared == len(join.dates):
        return f"Joined {names} on their {shared:,} dates."
    counts = (join.rows == ABSENT).sum(1)
    gaps = ", ".join(f"{series.name} lacks {count:,}" for series, count in zip(all_series, counts) if count)
    return f"Joined {names} on their dates: they share {shared:,} of {len(join.dates):,} ({gaps})."


def join_on_dates(all_series: Sequence[Series], notes: list[str]) -> Join:
    """Unequal steps, a date with two different rows, and series that share no date are refused."""
    all_series = _by_period(all_series, notes)
    own = [_row_of_each_date(series, notes) for series in all_series]
    dates = reduce(np.union1d, (own_dates for own_dates, _ in own))
    join = Join(dates, np.full((len(own), len(dates)), ABSENT))
    for rows, (own_dates, own_rows) in zip(join.rows, own):
        rows[np.searchsorted(dates, own_dates)] = own_rows
    if not join.is_shared.any():
        spans = "; ".join(map(_span, all_series))
        raise ValueError(f"the series share no date ({spans}); check their periods, and their times of day")
    notes.append(_summary(all_series, join))
    return join
