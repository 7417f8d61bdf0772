"""When the rows of a table were observed, how far apart they lie, and what has been done to their values.

Times are in seconds. The *step* is the usual time between evenly spaced rows. The *interval* is the time in years that
one row stands for, which uneven rows have too, and which turns a probability into a return period.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

DAY = 86_400
YEAR = 365.25 * DAY
MONTH = YEAR / 12

USUAL_SHARE = 0.9
"""Rows have a step if this share of the gaps between them equal it. The other gaps are holes in the record."""

MONTH_SLACK = 4 * DAY
"""A gap this near to whole months counts as such. Months differ in length, and their last weekday moves."""

LONGEST_WEEKEND = 5 * DAY
"""This allows for holidays. A longer gap between weekdays is a hole in the record."""

LEAST_OFF_SEASON = 25 * DAY
"""A record is seasonal if every year lacks more than this. Holidays leave a shorter gap."""

LEAST_WEEKDAYS = 10
"""Fewer days may miss the weekends by chance."""

WEEKDAY_SHARE = 0.97
"""A record is of weekdays if this share of its dates are, which allows for a stray Saturday."""

LEAST_ANNUAL_ROWS = 5
CONSECUTIVE_YEARS_SHARE = 2 / 3
"""Annual values have this many rows, and this share of them lie in the year after the row before.

Rare events may also come at most once a year, but they leave many more years empty.
"""

_SECONDS_IN = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


class Step(NamedTuple):
    """The time between evenly spaced rows: `number` times a `unit` such as "day"."""

    number: int
    unit: str
    seconds: float
    """The mean time that one row stands for."""

    def __str__(self) -> str:
        return f"1 {self.unit}" if self.number == 1 else f"{self.number} {self.unit}s"


def in_largest_unit(seconds: int) -> Step:
    """A step in the largest unit that divides it, so that 172,800 seconds read as 2 days."""
    unit = next(unit for unit, length in _SECONDS_IN.items() if seconds % length == 0)
    return Step(seconds // _SECONDS_IN[unit], unit, seconds)


def _in_seconds(span: np.ndarray) -> np.ndarray:
    return span / np.timedelta64(1, "s")


def _usual(gaps: np.ndarray) -> int | None:
    """The positive value that nearly all of the gaps have, if there is one."""
    median = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    return median if median > 0 and np.mean(gaps == median) >= USUAL_SHARE else None


def _in_months(dates: np.ndarray, gaps: np.ndarray) -> Step | None:
    months = np.diff(dates.astype("datetime64[M]").astype(np.int64))
    are_whole_months = np.abs(gaps - months * MONTH) <= MONTH_SLACK
    count = _usual(np.where(are_whole_months, months, -1))
    if count is None:
        return None
    if count % 12 == 0:
        return Step(count // 12, "year", count * MONTH)
    return Step(count, "month", count * MONTH)


def _in_weekdays(dates: np.ndarray, gaps: np.ndarray) -> Step | None:
    days = dates.astype("datetime64[D]")
    if len(days) < LEAST_WEEKDAYS or np.is_busday(days).mean() < WEEKDAY_SHARE:
        return None
    if _usual(np.busday_count(days[:-1], days[1:])) != 1:
        return None
    return Step(1, "weekday", float(gaps[gaps <= LONGEST_WEEKEND].mean()))


def step_of(dates: np.ndarray) -> Step | None:
    """The step of dates in any order; None if they are uneven, as those of events are."""
    dates = np.sort(dates[~np.isnat(dates)]).astype("datetime64[s]")
    if len(dates) < 3:
        return None
    gaps = np.diff(dates).astype(np.int64)
    seconds = _usual(gaps)
    are_whole_weeks = seconds is not None and seconds % (7 * DAY) == 0  # four weeks are not a month
    if not are_whole_weeks and (calendar_step := _in_weekdays(dates, gaps) or _in_months(dates, gaps)):
        return calendar_step
    return None if seconds is None else in_largest_unit(seconds)


def are_annual(dates: np.ndarray) -> bool:
    """Whether there is one date a year, as of annual maxima, though years may be missing.

    The year may start in any month, as water years do. The dates are in any order, and none is NaT.
    """
    if len(dates) < LEAST_ANNUAL_ROWS:
        return False
    months = np.sort(dates).astype("datetime64[M]").astype(np.int64)
    if not np.diff(months).all():
        return False
    for first_month in range(12):
        years_apart = np.diff((months - first_month) // 12)
        if years_apart.all() and np.mean(years_apart == 1) >= CONSECUTIVE_YEARS_SHARE:
            return True
    return False


class Extraction(NamedTuple):
    """How rows were taken from a longer record as events. Peaks have the `threshold` that the column `on` passed."""

    on: str
    threshold: float | None
    interval: float | None
    """The years of usable record for each event, which gaps make shorter than the time between their dates."""
    description: str
    """A sentence or two on what a row is, which every answer of a model repeats."""
    least: float
    """The events' least value of `on`. If a table's own differs, it has been rescaled and the threshold has not."""
    cautions: tuple[str, ...] = ()
    """Reasons to doubt the events, which become warnings of a model of them."""


@dataclass(frozen=True, eq=False)
class Timing:
    """`dates` has one datetime64 a row. `transforms` are "log-returns" and "garch", in the order applied."""

    dates: np.ndarray | None = None
    transforms: tuple[str, ...] = ()
    record: np.ndarray | None = field(default=None, repr=False)
    """The dates before rows were dropped for missing values. Dropping a row does not change how often rows come."""
    events: Extraction | None = None
    """How the rows were taken from a longer record, if they are its events."""

    @cached_property
    def _known(self) -> np.ndarray:
        """The dates of the whole record, without NaT."""
        dates = self.dates if self.record is None else self.record
        return np.empty(0, "datetime64[s]") if dates is None else dates[~np.isnat(dates)]

    @cached_property
    def _step(self) -> Step | None:
        return step_of(self._known)

    @property
    def step(self) -> str | None:
        """Such as "1 day" or "6 hours"; None if there are no dates, or uneven ones."""
        return None if self._step is None else str(self._step)

    @cached_property
    def season(self) -> float:
        """The share of the year that evenly spaced rows cover. It is 1 unless every year lacks the same months."""
        if self.dates is None or self._step is None or self._step.seconds > MONTH or self.events:
            return 1.0
        dates = self.dates[~np.isnat(self.dates)]
        if len(dates) < 3 or _in_seconds(np.ptp(dates)) < YEAR + self._step.seconds:
            return 1.0
        # With all the years laid over one another, the off season is the widest gap around the calendar.
        into_year = np.unique(_in_seconds(dates - dates.astype("datetime64[Y]")))
        off_season = np.diff(into_year, append=into_year[0] + YEAR).max() - self._step.seconds
        breaks = np.sum(_in_seconds(np.diff(np.sort(dates))) >= off_season)
        is_no_mere_hole = breaks > 1 or off_season > YEAR / 2
        is_seasonal = off_season > LEAST_OFF_SEASON and is_no_mere_hole
        return 1 - off_season / YEAR if is_seasonal else 1.0

    @property
    def interval(self) -> float | None:
        """The years that one row stands for.

        That is the step, or 1 for annual values. For other uneven or seasonal dates it is the mean time between them.
        """
        if self.events:
            return self.events.interval
        if self._step is not None:
            return self._step.seconds / YEAR / self.season
        if are_annual(self._known):
            return 1.0
        if len(self._known) < 2:
            return None
        span = float(_in_seconds(np.ptp(self._known)))
        return span / (len(self._known) - 1) / YEAR if span > 0 else None

    def without_gaps(self, complete: np.ndarray) -> Timing:
        """The timing of the rows that are `complete`. It keeps the step of the whole record."""
        if self.dates is None:
            return self
        return Timing(self.dates[complete], self.transforms, self._known, self.events)

    def of_rows(self, rows: np.ndarray) -> Timing:
        """The timing of some rows. One unbroken stretch keeps the step, and every seventh row has its own."""
        if self.dates is None or np.array_equal(rows, np.arange(len(self.dates))):
            return self
        if self.record is not None and np.all(np.diff(rows) == 1) and self._step is not None:
            return Timing(self.dates[rows], self.transforms, self.record)
        return Timing(self.dates[rows], self.transforms)


UNDATED = Timing()


def _index_dates(index: object) -> np.ndarray | None:
    """The dates in a pandas index of dates or periods, or in one of whole numbers that is named for years."""
    if hasattr(index, "to_timestamp") and hasattr(index, "freqstr"):
        index = index.to_timestamp()
    if hasattr(index, "tz_localize"):
        index = index.tz_localize(None)
    values = np.asarray(index)
    if values.dtype.kind == "M" or getattr(index, "inferred_type", None) == "date":
        return values.astype("datetime64[s]")
    if values.dtype.kind in "iu" and str(getattr(index, "name", "")).lower().endswith("year"):
        return (values.astype(np.int64) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    return None


def timing_of(x: object) -> Timing:
    """The timing of a `Table`, a sample or a pandas frame. Anything else is undated."""
    if hasattr(x, "iloc"):
        return Timing(_index_dates(x.index))  # type: ignore[attr-defined]
    timing = getattr(x, "timing", None)
    return timing if isinstance(timing, Timing) else UNDATED
