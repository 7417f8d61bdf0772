"""`events`: from a long record, such as two gauges' daily values, to a row for each event."""

from __future__ import annotations

import calendar
import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data.frames import Data, as_matrix
from ..data.joining import date_text
from ..data.preparation import LEAST_ROWS
from ..data.sample import Key, Sample
from ..data.table import Table, with_notes
from ..data.timing import Extraction, Timing, timing_of
from ..models.wording import amount
from ..support.checks import one_of, whole_number
from .doubts import beside_gaps, height_cautions, lag_cautions, season_share
from .extremes import EVENTS_A_YEAR, peak_steps, threshold_for, years_of
from .records import Record, record_of

KINDS = ("peaks", "annual-max")
MOST_LISTED = 8
FEW_PEAKS = 25
MANY_A_YEAR = 12
"""With more events a year than this, the threshold is so low that they are neither extreme nor independent."""


class _Choice(NamedTuple):
    """The steps of the events, and words for them."""

    steps: np.ndarray
    threshold: float | None
    description: str


def _without_dates(x: Data) -> tuple[Data, np.ndarray | None]:
    """A frame may hold its dates as a column."""
    if isinstance(x, np.ndarray) or not hasattr(x, "columns"):
        return x, None
    dated = [name for name in x.columns if np.asarray(x[name]).dtype.kind == "M"]
    if len(dated) != 1:
        return x, None
    return x[[name for name in x.columns if name != dated[0]]], np.asarray(x[dated[0]])


def dated_matrix(x: Data, dates: ArrayLike | None = None) -> tuple[np.ndarray, tuple[str, ...], np.ndarray | None]:
    """The values, the names of their columns, and any dates."""
    rest, own_column = _without_dates(x)
    values, names = as_matrix(rest)
    if dates is None:
        return values, names, timing_of(x).dates if own_column is None else own_column
    try:
        found = None if np.asarray(dates).dtype.kind in "iuf" else np.asarray(dates, dtype="datetime64[s]")
    except (TypeError, ValueError):
        found = None
    if found is None or found.shape != (len(values),):
        raise ValueError(f"dates must hold a date such as 2020-01-31 for each of the {len(values):,} rows")
    return values, names, found


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(map(str, items[:MOST_LISTED])) + more


def _peaks(
    record: Record, column: int, name: str, threshold: float | str | None, separation: int, notes: list[str]
) -> _Choice:
    x = record.values[:, column]
    level = threshold_for(record, column, threshold, separation)
    steps = peak_steps(x, level, separation)
    if not len(steps):
        raise ValueError(f"{name!r} is never above {level:g}; lower the threshold to well under {np.nanmax(x):g}")
    if threshold is None:
        notes.append(f"The threshold was chosen to give about {EVENTS_A_YEAR} events a year.")
    elif isinstance(threshold, numbers.Real) and 0.5 <= level < 1 and np.nanmean(x[~np.isnan(x)] > level) > 0.5:
        notes.append(f"Most values of {name!r} are above {level:g}. For a quantile, write '{100 * level:g}%'.")
    if hidden := int(beside_gaps(x, steps).sum()):
        notes.append(f"Next to {hidden:,} of the peaks, {name!r} has a gap that may hide a higher value.")
    apart = f"such values belong to one event if they are at most {record.steps_text(separation)} apart"
    return _Choice(steps, level, f"Each row is a peak of {name} above {amount(level, 6)}; {apart}.")


def _annual_maxima(
    record: Record, column: int, name: str, first_month: int, coverage: float, notes: list[str]
) -> _Choice:
    years = years_of(record, column, first_month)
    steps = [year.step for year in years if year.step is not None and year.coverage >= coverage]
    if not steps:
        raise ValueError(
            f"no year has {coverage:.0%} of its values of {name!r}, and the fullest has "
            f"{max(year.coverage for year in years):.0%}; lower the coverage, or take peaks"
        )
    short = [year.name for year in years if year.step is None or year.coverage < coverage]
    if short:
        why = f"have under {coverage:.0%} of their values of {name!r}"
        notes.append(f"Left out {len(short)} of {len(years)} years that {why}: {_some(short)}.")
    since = "" if first_month == 1 else f", in years that start in {calendar.month_name[first_month]}"
    return _Choice(np.array(steps), None, f"Each row is a year's maximum of {name}{since}.")


def _partners(record: Record, steps: np.ndarray, column: int, window: int) -> tuple[np.ndarray, np.ndarray]:
    """By event and column: the step of the greatest value within the window, and whether the window has a gap."""
    chosen = np.empty((len(steps), record.values.shape[1]), dtype=np.intp)
    has_gap = np.empty(chosen.shape, dtype=bool)
    for k, step in enumerate(steps):
        first = max(step - window, 0)
        near = record.values[first : step + window + 1]
        chosen[k] = first + np.nanargmax(near, axis=0)
        has_gap[k] = np.isnan(near).any(0)
    chosen[:, column] = steps
    has_gap[:, column] = False
    return chosen, has_gap


def _complete(record: Record, steps: np.ndarray, names: Sequence[str], notes: list[str]) -> np.ndarray:
    """Of the events' steps, those with every column. So they are the events of the time that has every column."""
    is_missing = np.isnan(record.values[steps])
    is_complete = ~is_missing.any(1)
    lacking = ", ".join(repr(name) for name, lacks in zip(names, is_missing.any(0)) if lacks)
    if not is_complete.any():
        raise ValueError(f"every event lacks a value of {lacking}; check that the columns overlap in time")
    if not is_complete.all():
        notes.append(f"Left out {np.sum(~is_complete):,} of {len(steps):,} events that lack {lacking}.")
    return steps[is_complete]


def _lost_greatest(record: Record, steps: np.ndarray, column: int, name: str) -> str:
    """It goes with every answer of a model, since a gauge often fails in the very worst event."""
    x = record.values[:, column]
    greatest = int(np.nanargmax(x))
    if x[steps].max() == x[greatest]:
        return ""
    when = "" if record.dates is None else f" on {date_text(record.dates[greatest])}"
    return (
        f" Gaps leave out the record's greatest {name}, {amount(x[greatest])}{when}; the greatest that is kept is "
        f"{amount(x[steps].max())}."
    )


def _in_season(record: Record, choice: _Choice, column: int, count: int, cautions: list[str]) -> float | None:
    """The years of record for the `count` events, if the gaps are the same months of each year. Those are time too."""
    has_own = ~np.isnan(record.values[:, column])
    is_complete = ~np.isnan(record.values).any(1)
    share = season_share(record, is_complete)
    if share == 1:
        return None
    own_share = season_share(record, has_own)
    rest = "The rest is taken to have no events." if own_share < 1 else "The events of the rest count, as if alike."
    cautions.append(f"The record is complete in only {share:.0%} of each year. {rest}")
    return (record.years(int(has_own.sum())) or 0) / own_share * count / len(choice.steps)


def _interval(
    record: Record, choice: _Choice, count: int, seasonal_years: float | None, notes: list[str]
) -> float | None:
    if choice.threshold is None:
        return 1.0
    complete = int(np.sum(~np.isnan(record.values).any(1)))
    years = record.years(complete)
    if years is None:
        notes.append(f"The rows have no dates, so return periods count events: one in {complete / count:.4g} rows.")
        return None
    if seasonal_years:
        years = seasonal_years
    elif complete < len(record.values):
        notes.append(f"Gaps in any column do not count as time: {record.steps_text(len(record.values) - complete)}.")
    kind = "seasons" if seasonal_years else "rows"
    notes.append(f"There are {count:,} events in {years:.1f} years of complete {kind}, or {count / years:.3g} a year.")
    if count < FEW_PEAKS:
        notes.append("So few peaks say little of their law or their dependence; lower the threshold.")
    elif count / years > MANY_A_YEAR:
        notes.append("So many events are neither extreme nor independent; raise the threshold or the separation.")
    return years / count


def _refuse_constant_partners(found: np.ndarray, names: Sequence[str], column: int, notes: list[str]) -> None:
    for other, name in enumerate(names):
        if other != column and len(found) >= LEAST_ROWS and np.ptp(found[:, other]) == 0:
            problem = f"{name!r} is {found[0, other]:g} at every event; widen the window (--window), or leave it out"
            raise ValueError(with_notes(problem, notes))


def _flags(own: dict[str, np.ndarray], names: Sequence[str], rows: np.ndarray) -> dict[str, np.ndarray]:
    taken = {name: marks[rows[:, names.index(name)]] for name, marks in own.items()}
    return {name: marks for name, marks in taken.items() if marks.any()}


def _check_options(kind: str, threshold: object, first_month: int, coverage: float) -> None:
    whole_number(first_month, "first_month", 1, 12)
    if not isinstance(coverage, numbers.Real) or not 0 <= coverage <= 1:
        raise ValueError(f"coverage is the share of a year that must have values, from 0 to 1, not {coverage!r}")
    if kind == "annual-max" and threshold is not None:
        raise ValueError("annual maxima have no threshold; leave it out, or take peaks")


def events(
    x: Data,
    kind: str = "peaks",
    on: Key = 0,
    *,
    threshold: float | str | None = None,
    separation: int = 3,
    window: int = 0,
    first_month: int = 1,
    coverage: float = 0.9,
    dates: ArrayLike | None = None,
) -> Table:
    """The events in a long record, as in ``events(daily, "peaks", on="flow", threshold=300, window=1)``.

    `x` is a table from ``read_data(files, nan_policy="propagate")``, a frame with dates, or an array with `dates`. The
    events are those of the column `on`. Each other column takes its greatest value within `window` steps of the
    event's.

    "peaks" are the highest values of the runs above `threshold`; a run ends when the next value above it is more
    than `separation` steps away. The threshold may be a quantile, such as "95%"; by default it gives 3 events a year.
    "annual-max" takes each year's maximum. Years start in `first_month`, and need the share `coverage` of their values.

    The result has `dates`, `notes` on all that was left out, and `interval`: the years of complete rows for each event.
    `fit_joint` takes that interval from it, and gives the peaks a Pareto margin above their threshold.
    """
    kind = one_of(str(kind).lower().replace("_", "-"), "kind of event", KINDS)
    _check_options(kind, threshold, first_month, coverage)
    separation = whole_number(separation, "separation", 0)
    window = whole_number(window, "window", 0)
    values, names, known_dates = dated_matrix(x, dates)
    column = Sample(values, names).column(on)
    if getattr(x, "weights", None) is not None and isinstance(x, Table):
        raise ValueError("a record takes no weights for its rows; leave them out")
    if np.isinf(values).any() or np.isnan(values[:, column]).all():
        raise ValueError(f"the record has infinite values, or no value of {names[column]!r}; mend it")
    notes = list(x.notes) if isinstance(x, Table) else []
    record = record_of(values, known_dates, notes)
    if kind == "peaks":
        choice = _peaks(record, column, names[column], threshold, separation, notes)
    else:
        choice = _annual_maxima(record, column, names[column], first_month, coverage, notes)
    steps = _complete(record, choice.steps, names, notes)
    chosen, has_gap = _partners(record, steps, column, window)
    if has_gap.any():
        notes.append(f"For {has_gap.any(1).sum():,} of the events the window has a gap, which may hide a higher value.")
    within = f"the greatest within {record.steps_text(window)} of it" if window else "those of the same time"
    description = f"{choice.description} The other values are {within}."
    description += _lost_greatest(record, steps, column, names[column])
    cautions = height_cautions(record.values[:, column], steps, names[column])
    cautions += lag_cautions(record, steps, names, column, window)
    seasonal_years = _in_season(record, choice, column, len(steps), cautions) if kind == "peaks" else None
    interval = _interval(record, choice, len(steps), seasonal_years, notes)
    notes += cautions
    found = np.take_along_axis(record.values, chosen, 0)
    _refuse_constant_partners(found, names, column, notes)
    least = float(record.values[steps, column].min())
    extraction = Extraction(names[column], choice.threshold, interval, description, least, tuple(cautions))
    timing = Timing(None if record.dates is None else record.dates[steps], timing_of(x).transforms, events=extraction)
    sides = (x.censored, x.left_censored) if isinstance(x, Table) else ({}, {})
    right, left = (_flags(own, names, record.rows[chosen]) for own in sides)
    return Table(found, names, notes, right, left, timing=timing)
