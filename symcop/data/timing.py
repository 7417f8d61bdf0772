"""When the rows of a table were observed, how far apart they lie, and what has been done to their values."""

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
"""Months differ in length, and their last weekday moves."""

LONGEST_WEEKEND = 5 * DAY
"""With holidays. A longer gap between weekdays is a hole in the record."""

LEAST_OFF_SEASON = 25 * DAY
"""Holidays leave a shorter gap in every year."""

LEAST_WEEKDAYS = 10
"""Fewer days may miss the weekends by chance."""

_UNITS = (("week", 7 * DAY), ("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1))


class Step(NamedTuple):
    number: int
    unit: str
    seconds: float
    """The mean time that one row stands for."""

    def __str__(self) -> str:
        return f"{self.number} {self.unit}" + ("" if self.number == 1 else "s")


def _usual(gaps: np.ndarray) -> int | None:
    middle = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    return middle if middle > 0 and np.mean(gaps == middle) >= USUAL_SHARE else None


def _in_months(dates: np.ndarray, gaps: np.ndarray) -> Step | None:
    months = np.diff(dates.astype("datetime64[M]").astype(np.int64))
    count = _usual(np.where(np.abs(gaps - months * MONTH) <= MONTH_SLACK, months, -1))
    if count is None:
        return None
    return Step(count // 12, "year", count * MONTH) if count % 12 == 0 else Step(count, "month", count * MONTH)


def _in_weekdays(dates: np.ndarray, gaps: np.ndarray) -> Step | None:
    days = dates.astype("datetime64[D]")
    if len(days) < LEAST_WEEKDAYS or np.is_busday(days).mean() < 0.97:  # a stray Saturday is allowed
        return None
    if _usual(np.busday_count(days[:-1], days[1:])) != 1:
        return None
    return Step(1, "weekday", float(gaps[gaps <= LONGEST_WEEKEND].mean()))


def step_of(dates: np.ndarray) -> Step | None:
    """Of dates in any order; None if they are uneven, as those of events are."""
    dates = np.sort(dates[~np.isnat(dates)]).astype("datetime64[s]")
    if len(dates) < 3:
        return None
    gaps = np.diff(dates).astype(np.int64)
    seconds = _usual(gaps)
    if seconds is None or seconds % (7 * DAY):
        calendar_step = _in_weekdays(dates, gaps) or _in_months(dates, gaps)
        if calendar_step or seconds is None:
            return calendar_step
    unit, length = next((unit, length) for unit, length in _UNITS if seconds % length == 0)
    return Step(seconds // length, unit, seconds)


class Extraction(NamedTuple):
    """How rows were taken from a longer record as events. Peaks have the `threshold` that the column `on` passed."""

    on: str
    threshold: float | None
    interval: float | None
    """The years of usable record for each event, which gaps make shorter than the time between their dates."""
    description: str
    least: float
    """Of the events' values of `on`. Once that has changed, the threshold is in other units than they are."""
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Timing:
    """`dates` has one datetime64 a row. `transforms` are "log-returns" and "garch", in the order applied."""

    dates: np.ndarray | None = None
    transforms: tuple[str, ...] = ()
    record: np.ndarray | None = field(default=None, repr=False)
    """The dates before rows were dropped for missing values. Dropping a row does not change how often rows come."""
    events: Extraction | None = None

    @cached_property
    def _known(self) -> np.ndarray:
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
        if len(dates) < 3 or np.ptp(dates) / np.timedelta64(1, "s") < YEAR + self._step.seconds:
            return 1.0
        into_year = np.unique((dates - dates.astype("datetime64[Y]")) / np.timedelta64(1, "s"))
        off_season = np.diff(into_year, append=into_year[0] + YEAR).max() - self._step.seconds
        breaks = np.sum(np.diff(np.sort(dates)) / np.timedelta64(1, "s") >= off_season)
        is_seasonal = off_season > LEAST_OFF_SEASON and (breaks > 1 or off_season > YEAR / 2)  # one may be a hole
        return 1 - off_season / YEAR if is_seasonal else 1.0

    @property
    def interval(self) -> float | None:
        """The years that one row stands for: the step, or for uneven or seasonal dates the mean time between them."""
        if self.events:
            return self.events.interval
        if self._step is not None:
            return self._step.seconds / YEAR / self.season
        if len(self._known) < 2:
            return None
        span = float(np.ptp(self._known) / np.timedelta64(1, "s"))
        return span / (len(self._known) - 1) / YEAR or None

    def without_gaps(self, complete: np.ndarray) -> Timing:
        """Of the rows that are `complete`, with the same step."""
        if self.dates is None:
            return self
        return Timing(self.dates[complete], self.transforms, self._known, self.events)

    def of_rows(self, rows: np.ndarray) -> Timing:
        """Of a choice of rows, such as every seventh, which has a step of its own unless it is one stretch."""
        if self.dates is None or np.array_equal(rows, np.arange(len(self.dates))):
            return self
        if self.record is not None and np.all(np.diff(rows) == 1) and self._step is not None:
            return Timing(self.dates[rows], self.transforms, self.record)
        return Timing(self.dates[rows], self.transforms)


UNDATED = Timing()


def _index_dates(index: object) -> np.ndarray | None:
    """Of a pandas index of dates or periods, or of one that is named for its years."""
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
    """Of a `Table`, a sample or a pandas frame; anything else is undated."""
    if hasattr(x, "iloc"):
        return Timing(_index_dates(x.index))  # type: ignore[attr-defined]
    timing = getattr(x, "timing", None)
    return timing if isinstance(timing, Timing) else UNDATED
