"""A long record on an even grid of steps, with NaN wherever it has a gap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.joining import date_text
from ..data.timing import DAY, MONTH, YEAR, Step, step_of

ABSENT = -1
MOST_STEPS = 20_000_000
OTHER_STEP_RUN = 20
"""So many equal gaps in a row are no holes, but a stretch of the record that was kept at another step."""
DAY_SLACK = 0.25
"""Of a day: how far from 24 hours apart the readings of a daily gauge usually lie, at most."""


@dataclass(frozen=True)
class Record:
    """`rows` has, for each step of the grid, its row of the table or `ABSENT`. Rows without dates have no `step`."""

    values: np.ndarray
    rows: np.ndarray
    dates: np.ndarray | None
    step: Step | None

    def years(self, steps: int) -> float | None:
        return None if self.step is None else steps * self.step.seconds / YEAR

    def steps_text(self, count: int) -> str:
        """As in "3 days"."""
        number, unit = (count, "row") if self.step is None else (count * self.step.number, self.step.unit)
        return f"{number:,} {unit}" + ("" if number == 1 else "s")


def _distinct_rows(values: np.ndarray, dates: np.ndarray, notes: list[str]) -> np.ndarray:
    """One for each date, oldest first."""
    rows = np.flatnonzero(~np.isnat(dates))
    if len(rows) < len(dates):
        notes.append(f"Left out {len(dates) - len(rows):,} rows that have no date.")
    rows = rows[np.argsort(dates[rows], kind="stable")]
    repeats = np.flatnonzero(dates[rows[1:]] == dates[rows[:-1]]) + 1
    later, earlier = values[rows[repeats]], values[rows[repeats - 1]]
    differ = ~((later == earlier) | (np.isnan(later) & np.isnan(earlier))).all(1)
    if differ.any():
        date = date_text(dates[rows[repeats[differ.argmax()]]])
        raise ValueError(
            f"the record repeats the date {date} with different values ({differ.sum():,} such rows in all); keep one "
            "row for each date, or add the time of day"
        )
    if len(repeats):
        notes.append(f"Left out {len(repeats):,} rows that repeat the date and the values of another.")
    return np.delete(rows, repeats)


def _in_seconds(seconds: int) -> Step:
    units = (("week", 7 * DAY), ("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, length = next((unit, length) for unit, length in units if seconds % length == 0)
    return Step(seconds // length, unit, seconds)


def _commonest(gaps: np.ndarray) -> int:
    lengths, counts = np.unique(gaps, return_counts=True)
    return int(lengths[counts.argmax()])


def _ticks(dates: np.ndarray) -> tuple[np.ndarray, Step]:
    """Each date as a whole number of the calendar's unit that suits them, and the length of that unit."""
    usual = float(np.median(np.diff(dates).astype(np.int64)))
    days = dates.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    step = step_of(dates)
    if step is not None and step.unit == "weekday" and np.is_busday(days).all():
        return np.busday_count(days[0], days), Step(1, "weekday", 7 * DAY / 5)
    if usual >= 28 * DAY and np.all(np.diff(months).astype(np.int64) > 0) and (step is None or step.unit != "week"):
        return months.astype(np.int64), Step(1, "month", MONTH)
    if usual >= (1 - DAY_SLACK) * DAY and np.all(np.diff(days).astype(np.int64) > 0):
        return days.astype(np.int64), Step(1, "day", DAY)
    return dates.astype(np.int64), Step(1, "second", 1)


def _first_other_step(gaps: np.ndarray, usual: int) -> int | None:
    """The first gap that is no whole number of the usual ones, or that begins a long run of equal, longer ones."""
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    is_other = (np.diff(starts, append=len(gaps)) >= OTHER_STEP_RUN) & (gaps[starts] != usual)
    found = np.concatenate([starts[is_other], np.flatnonzero(gaps % usual)])
    return int(found.min()) if len(found) else None


def _places(dates: np.ndarray) -> tuple[np.ndarray, Step]:
    ticks, unit = _ticks(dates)
    gaps = np.diff(ticks)
    usual = _commonest(gaps)

    def step_at(count: int) -> Step:
        if unit.unit in ("day", "second"):
            return _in_seconds(count * int(unit.seconds))
        return Step(count, unit.unit, count * unit.seconds)

    other = _first_other_step(gaps, usual)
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
    """Steps without a row get dates between those of their neighbours."""
    if dates is None:
        return Record(values, np.arange(len(values)), None, None)
    dates = dates.astype("datetime64[s]")
    kept = _distinct_rows(values, dates, notes)
    if len(kept) < 3:
        raise ValueError(f"the record has {len(kept)} dated rows, too few to hold events; give a longer one")
    places, step = _places(dates[kept])
    rows = np.full(places[-1] + 1, ABSENT)
    rows[places] = kept
    seconds = np.interp(np.arange(len(rows)), places, dates[kept].astype(np.int64))
    on_grid = np.where((rows == ABSENT)[:, None], np.nan, values[rows])
    return Record(on_grid, rows, np.rint(seconds).astype(np.int64).astype("datetime64[s]"), step)
