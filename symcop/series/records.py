"""A long record on an even grid of time, with NaN wherever it has a gap.

The modules on events call each place on that grid a *step*, counted from 0. `Record.step` is the time between two.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.joining import ABSENT, date_text
from ..data.timing import DAY, MONTH, YEAR, Step, are_annual, in_largest_unit, step_of
from ..support.text import how_many

MOST_STEPS = 20_000_000
"""A longer grid, such as 40 years of minutes, more likely comes from one mistyped date, and would fill the memory."""
LEAST_DATED_ROWS = 3
"""Fewer rows have at most one gap, and so no usual step."""
OTHER_STEP_RUN = 20
"""This many equal gaps in a row are not missing rows, but a stretch of the record that was kept at another step."""
DAY_SLACK = 0.25
"""In days. A gauge that is read by hand counts as daily if its usual gap falls short of a day by at most this."""
SHORTEST_MONTH = 28 * DAY
MEAN_WEEKDAY = 7 * DAY / 5
"""The calendar time that a step stands for in a record without weekends."""


@dataclass(frozen=True)
class Record:
    """A table on an even grid of time steps. `values` and `dates` have an entry for each step.

    `rows` has each step's row of the table, or `ABSENT`. A table without dates has no `step`, and each row is one step.
    """

    values: np.ndarray
    rows: np.ndarray
    dates: np.ndarray | None
    step: Step | None

    @property
    def is_daily_or_finer(self) -> bool:
        """A record of weekdays counts as daily."""
        return self.step is not None and self.step.seconds < 2 * DAY

    def years(self, steps: int) -> float | None:
        """How many years so many steps take; None without dates."""
        return None if self.step is None else steps * self.step.seconds / YEAR

    def steps_text(self, count: int) -> str:
        """The length of `count` steps in words, such as "3 days"."""
        if self.step is None:
            return how_many(count, "row")
        return how_many(count * self.step.number, self.step.unit)


def _distinct_rows(values: np.ndarray, dates: np.ndarray, notes: list[str]) -> np.ndarray:
    """The number of one row for each date, oldest first. Rows with the same date must have the same values."""
    rows = np.flatnonzero(~np.isnat(dates))
    if len(rows) < len(dates):
        notes.append(f"Left out {how_many(len(dates) - len(rows), 'row')} with no date.")
    rows = rows[np.argsort(dates[rows], kind="stable")]
    repeats = np.flatnonzero(dates[rows[1:]] == dates[rows[:-1]]) + 1
    later = values[rows[repeats]]
    earlier = values[rows[repeats - 1]]
    are_both_missing = np.isnan(later) & np.isnan(earlier)
    differ = ~((later == earlier) | are_both_missing).all(1)
    if differ.any():
        date = date_text(dates[rows[repeats[differ.argmax()]]])
        raise ValueError(
            f"the record repeats the date {date} with different values ({differ.sum():,} such rows in all); keep one "
            "row for each date, or add the time of day"
        )
    if len(repeats):
        notes.append(f"Left out {how_many(len(repeats), 'row')} with the same date and values as another.")
    return np.delete(rows, repeats)


def _commonest(gaps: np.ndarray) -> int:
    lengths, counts = np.unique(gaps, return_counts=True)
    return int(lengths[counts.argmax()])


def _ticks(dates: np.ndarray) -> tuple[np.ndarray, Step]:
    """Each date as a whole number of weekdays, months, days or seconds, whichever suits them; and that unit."""
    usual_gap = float(np.median(np.diff(dates).astype(np.int64)))
    step = step_of(dates)
    unit = None if step is None else step.unit
    days = dates.astype("datetime64[D]")
    if unit == "weekday" and np.is_busday(days).all():
        return np.busday_count(days[0], days), Step(1, "weekday", MEAN_WEEKDAY)
    month_numbers = dates.astype("datetime64[M]").astype(np.int64)
    if usual_gap >= SHORTEST_MONTH and np.diff(month_numbers).all() and unit != "week":
        return month_numbers, Step(1, "month", MONTH)
    day_numbers = days.astype(np.int64)
    if usual_gap >= (1 - DAY_SLACK) * DAY and np.diff(day_numbers).all():
        return day_numbers, Step(1, "day", DAY)
    return dates.astype(np.int64), Step(1, "second", 1)


def _first_other_step(gaps: np.ndarray, usual: int) -> int | None:
    """The first gap that is no whole number of the usual ones, or that begins a long run of equal, longer ones."""
    run_starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    run_lengths = np.diff(run_starts, append=len(gaps))
    is_other_step = (run_lengths >= OTHER_STEP_RUN) & (gaps[run_starts] != usual)
    off_grid = np.flatnonzero(gaps % usual)
    suspects = np.concatenate([run_starts[is_other_step], off_grid])
    return int(suspects.min()) if len(suspects) else None


def _places(dates: np.ndarray) -> tuple[np.ndarray, Step]:
    """Each date's place on an even grid, counted from 0, and the step of that grid."""
    ticks, unit = _ticks(dates)
    gaps = np.diff(ticks)
    usual = _commonest(gaps)

    def step_at(count: int) -> Step:
        if unit.unit in ("day", "second"):
            return in_largest_unit(count * int(unit.seconds))
        return Step(count, unit.unit, count * unit.seconds)

    other = _first_other_step(gaps, usual)
    if other is not None and are_annual(dates):
        raise ValueError("the record has one row a year, so it holds annual values already; model them as they are")
    if other is not None:
        raise ValueError(
            f"the record has unequal steps: most rows are {step_at(usual)} apart, but after {date_text(dates[other])} "
            f"it is {step_at(int(gaps[other]))}; bring it to one step first, for example by each day's largest value"
        )
    if (ticks[-1] - ticks[0]) // usual > MOST_STEPS:
        span = f"{date_text(dates[0])} to {date_text(dates[-1])}"
        raise ValueError(f"the record runs from {span} in steps of {step_at(usual)}; check its first and last dates")
    return (ticks - ticks[0]) // usual, step_at(usual)


def record_of(values: np.ndarray, dates: np.ndarray | None, notes: list[str]) -> Record:
    """Puts the rows on an even grid. A step without a row gets NaN, and a date between those of its neighbours."""
    if dates is None:
        return Record(values, np.arange(len(values)), None, None)
    dates = dates.astype("datetime64[s]")
    kept = _distinct_rows(values, dates, notes)
    if len(kept) < LEAST_DATED_ROWS:
        raise ValueError(f"the record has {len(kept)} dated rows, too few to hold events; give a longer one")
    places, step = _places(dates[kept])
    rows = np.full(places[-1] + 1, ABSENT)
    rows[places] = kept
    seconds = np.interp(np.arange(len(rows)), places, dates[kept].astype(np.int64))
    on_grid = np.where((rows == ABSENT)[:, None], np.nan, values[rows])
    grid_dates = np.rint(seconds).astype(np.int64).astype("datetime64[s]")
    return Record(on_grid, rows, grid_dates, step)
