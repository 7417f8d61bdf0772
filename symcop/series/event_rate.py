"""How many years each peak stands for. This is what turns a chance for one event into a return period.

Time counts only while every column has a value, since an event at any other time is left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .records import Record

LEAST_YEARS_FOR_SEASON = 3
"""In a shorter record, one long gap would look like a season."""
OFF_SEASON_COVERAGE = 0.1
"""A time of year is out of season if it has values less than this share as often as the usual time of year does."""
LEAST_SHARE_OUT_OF_SEASON = 0.05
"""A shorter part of the year, such as the holidays, is treated as any other gap."""
FEW_PEAKS = 25
"""Fewer peaks get a note, since they say little of a tail or of the dependence."""
MANY_A_YEAR = 12
"""With more events a year than this, the threshold is so low that they are neither extreme nor independent."""


class Rate(NamedTuple):
    """`interval` is in years for each event, or None without dates. `cautions` go with every answer of a model."""

    interval: float | None
    notes: list[str]
    cautions: list[str]


def _season_share(record: Record, is_known: np.ndarray) -> float:
    """The share of the year in which the known steps come. It is 1 unless the same part of every year lacks them."""
    years = record.years(len(is_known))
    if record.dates is None or years is None or years < LEAST_YEARS_FOR_SEASON:
        return 1.0
    unit = "datetime64[D]" if record.is_daily_or_finer else "datetime64[M]"
    time_of_year = (record.dates.astype(unit) - record.dates.astype("datetime64[Y]")).astype(np.intp)
    steps = np.bincount(time_of_year)
    known_steps = np.bincount(time_of_year, is_known)
    shares = known_steps[steps > 0] / steps[steps > 0]
    usual_share = np.median(shares[shares > 0])
    off_season = float(np.mean(shares < OFF_SEASON_COVERAGE * usual_share))
    return 1 - off_season if off_season >= LEAST_SHARE_OUT_OF_SEASON else 1.0


def _count_notes(count: int, years: float, counted: str) -> list[str]:
    notes = [f"There are {count:,} events in {years:.1f} years of complete {counted}, or {count / years:.3g} a year."]
    if count < FEW_PEAKS:
        notes.append("So few peaks say little of their law or their dependence; lower the threshold.")
    elif count / years > MANY_A_YEAR:
        notes.append("So many events are neither extreme nor independent; raise the threshold or the separation.")
    return notes


def _seasonal_rate(record: Record, column: int, season: float, found: int, kept: int) -> Rate:
    """For a record whose gaps are the same months of each year. Those months count as time, though they are gaps."""
    has_value = ~np.isnan(record.values[:, column])
    own_season = _season_share(record, has_value)
    if own_season < 1:
        assumption = "The rest of the year is taken to have no events."
    else:
        assumption = "Events in the rest of the year count towards the rate, and are taken to be like those kept."
    years_with_values = record.years(int(has_value.sum()))
    assert years_with_values is not None
    calendar_years = years_with_values / own_season
    years = calendar_years * kept / found  # so that the rate is that of all the peaks found
    caution = f"The record is complete in only {season:.0%} of each year. {assumption}"
    return Rate(years / kept, _count_notes(kept, years, "seasons"), [caution])


def rate_of_peaks(record: Record, column: int, found: int, kept: int) -> Rate:
    """`found` peaks of this column were in the record, of which `kept` have a value in every column."""
    is_complete = ~np.isnan(record.values).any(1)
    complete_steps = int(is_complete.sum())
    years = record.years(complete_steps)
    if years is None:
        rows_for_each = complete_steps / kept
        note = (
            "The rows have no dates, so return periods are counted in events, not in years. "
            f"There is one in {rows_for_each:.4g} rows."
        )
        return Rate(None, [note], [])
    season = _season_share(record, is_complete)
    if season < 1:
        return _seasonal_rate(record, column, season, found, kept)
    notes = []
    gap_steps = len(record.values) - complete_steps
    if gap_steps:
        notes.append(
            f"For {record.steps_text(gap_steps)} some column has no value. That time is left out of the rate of events."
        )
    return Rate(years / kept, notes + _count_notes(kept, years, "rows"), [])
