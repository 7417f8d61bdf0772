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
from ..support.text import first_few
from .event_cautions import beside_gaps, height_cautions, lag_cautions
from .event_rate import Rate, rate_of_peaks
from .extremes import EVENTS_A_YEAR, MONTHS, peak_steps, threshold_for, years_of
from .records import Record, record_of

KINDS = ("peaks", "annual-max")
MOST_LISTED = 8
"""A note names at most this many years, so that it stays short."""


class _Subject(NamedTuple):
    """A record, and the column of it whose events are wanted."""

    record: Record
    names: tuple[str, ...]
    column: int

    @property
    def name(self) -> str:
        return self.names[self.column]

    @property
    def values(self) -> np.ndarray:
        return self.record.values[:, self.column]


class _Choice(NamedTuple):
    """The steps of the events, the threshold if they are peaks, and a sentence that says what they are."""

    steps: np.ndarray
    threshold: float | None
    description: str


def _without_dates(x: Data) -> tuple[Data, np.ndarray | None]:
    """A frame without its one column of dates, and those dates. Other data come back as they are."""
    if isinstance(x, np.ndarray) or not hasattr(x, "columns"):
        return x, None
    dated = [name for name in x.columns if np.asarray(x[name]).dtype.kind == "M"]
    if len(dated) != 1:
        return x, None
    others = [name for name in x.columns if name != dated[0]]
    return x[others], np.asarray(x[dated[0]])


def _as_dates(dates: ArrayLike) -> np.ndarray | None:
    """The dates as datetime64, or None if they are not dates. NumPy would take plain numbers for seconds since 1970."""
    try:
        if np.asarray(dates).dtype.kind in "iuf":
            return None
        return np.asarray(dates, dtype="datetime64[s]")
    except (TypeError, ValueError):
        return None


def dated_matrix(x: Data, dates: ArrayLike | None = None) -> tuple[np.ndarray, tuple[str, ...], np.ndarray | None]:
    """The values, the names of their columns, and any dates."""
    rest, own_column = _without_dates(x)
    values, names = as_matrix(rest)
    if dates is None:
        return values, names, timing_of(x).dates if own_column is None else own_column
    found = _as_dates(dates)
    if found is None or found.shape != (len(values),):
        raise ValueError(f"dates must hold a date such as 2020-01-31 for each of the {len(values):,} rows")
    return values, names, found


def _looks_like_a_quantile(level: float, x: np.ndarray) -> bool:
    """Whether a threshold such as 0.95 lies below most of the values, so that the user probably meant 95%."""
    known = x[~np.isnan(x)]
    return 0.5 <= level < 1 and bool(np.mean(known > level) > 0.5)


def _peaks(subject: _Subject, threshold: float | str | None, separation: int, notes: list[str]) -> _Choice:
    """The highest value of each run above the threshold."""
    name = subject.name
    x = subject.values
    level = threshold_for(subject.record, subject.column, threshold, separation)
    steps = peak_steps(x, level, separation)
    if not len(steps):
        raise ValueError(f"{name!r} is never above {level:g}; lower the threshold to well under {np.nanmax(x):g}")
    if threshold is None:
        notes.append(f"The threshold was chosen to give about {EVENTS_A_YEAR} events a year.")
    elif isinstance(threshold, numbers.Real) and _looks_like_a_quantile(level, x):
        notes.append(f"Most values of {name!r} are above {level:g}. For a quantile, write '{100 * level:g}%'.")
    next_to_gaps = int(beside_gaps(x, steps).sum())
    if next_to_gaps:
        notes.append(f"Next to {next_to_gaps:,} of the peaks, {name!r} has a gap that may hide a higher value.")
    description = (
        f"Each row is a peak of {name} above {amount(level, 6)}; such values belong to one event if they are at most "
        f"{subject.record.steps_text(separation)} apart."
    )
    return _Choice(steps, level, description)


def _annual_maxima(subject: _Subject, first_month: int, coverage: float, notes: list[str]) -> _Choice:
    """The maximum of each year that has at least the share `coverage` of its values."""
    name = subject.name
    years = years_of(subject.record, subject.column, first_month)
    steps = []
    short_years = []
    for year in years:
        if year.step is not None and year.coverage >= coverage:
            steps.append(year.step)
        else:
            short_years.append(year.name)
    if not steps:
        raise ValueError(
            f"no year has {coverage:.0%} of its values of {name!r}, and the fullest has "
            f"{max(year.coverage for year in years):.0%}; lower the coverage, or take peaks"
        )
    if short_years:
        why = f"have under {coverage:.0%} of their values of {name!r}"
        which = first_few(short_years, MOST_LISTED)
        notes.append(f"Left out {len(short_years)} of {len(years)} years that {why}: {which}.")
    since = "" if first_month == 1 else f", in years that start in {calendar.month_name[first_month]}"
    return _Choice(np.array(steps), None, f"Each row is a year's maximum of {name}{since}.")


def _steps_of_values(subject: _Subject, steps: np.ndarray, window: int, notes: list[str]) -> np.ndarray:
    """Where each value of the table comes from, as (event, column).

    The events' own column has the value at the event. Each other has its greatest within `window` steps of it.
    """
    values = subject.record.values
    chosen = np.empty((len(steps), values.shape[1]), dtype=np.intp)
    has_gap = np.empty(chosen.shape, dtype=bool)
    for event, step in enumerate(steps):
        first = max(step - window, 0)
        in_window = values[first : step + window + 1]
        chosen[event] = first + np.nanargmax(in_window, axis=0)
        has_gap[event] = np.isnan(in_window).any(0)
    chosen[:, subject.column] = steps
    has_gap[:, subject.column] = False
    if has_gap.any():
        notes.append(f"For {has_gap.any(1).sum():,} of the events the window has a gap, which may hide a higher value.")
    return chosen


def _complete(subject: _Subject, steps: np.ndarray, notes: list[str]) -> np.ndarray:
    """The events at which every column has a value."""
    is_missing = np.isnan(subject.record.values[steps])
    is_complete = ~is_missing.any(1)
    lacking = ", ".join(repr(name) for name, lacks in zip(subject.names, is_missing.any(0)) if lacks)
    if not is_complete.any():
        raise ValueError(f"every event lacks a value of {lacking}; check that the columns overlap in time")
    if not is_complete.all():
        notes.append(f"Left out {np.sum(~is_complete):,} of {len(steps):,} events that lack {lacking}.")
    return steps[is_complete]


def _description(subject: _Subject, choice: _Choice, steps: np.ndarray, window: int) -> str:
    """What a row of the table is. Every answer of a model of the table repeats it."""
    record = subject.record
    others = f"the greatest within {record.steps_text(window)} of it" if window else "those of the same time"
    description = f"{choice.description} The other values are {others}."
    x = subject.values
    greatest = int(np.nanargmax(x))
    greatest_kept = x[steps].max()
    if greatest_kept == x[greatest]:
        return description
    # Another gauge often fails in the very worst event, and the reader must know that it is missing.
    when = "" if record.dates is None else f" on {date_text(record.dates[greatest])}"
    return (
        f"{description} Gaps leave out the record's greatest {subject.name}, {amount(x[greatest])}{when}; "
        f"the greatest that is kept is {amount(greatest_kept)}."
    )


def _extraction(subject: _Subject, choice: _Choice, steps: np.ndarray, window: int, notes: list[str]) -> Extraction:
    """What a model needs to know of how these events were taken: their rate, and the reasons to doubt them."""
    if choice.threshold is None:
        rate = Rate(interval=1.0, notes=[], cautions=[])
    else:
        rate = rate_of_peaks(subject.record, subject.column, found=len(choice.steps), kept=len(steps))
    cautions = [
        *height_cautions(subject.values, steps, subject.name),
        *lag_cautions(subject.record, steps, subject.names, subject.column, window),
        *rate.cautions,
    ]
    notes += [*rate.notes, *cautions]
    return Extraction(
        on=subject.name,
        threshold=choice.threshold,
        interval=rate.interval,
        description=_description(subject, choice, steps, window),
        least=float(subject.values[steps].min()),
        cautions=tuple(cautions),
    )


def _refuse_constant_columns(values: np.ndarray, subject: _Subject, notes: list[str]) -> None:
    """A column such as rain can be 0 on the day of every flood, and then says nothing of the dependence."""
    if len(values) < LEAST_ROWS:
        return
    for name, x in zip(subject.names, values.T):
        if name != subject.name and np.ptp(x) == 0:
            problem = f"{name!r} is {x[0]:g} at every event; widen the window (--window), or leave it out"
            raise ValueError(with_notes(problem, notes))


def _censoring_at(rows: np.ndarray, marks: dict[str, np.ndarray], names: Sequence[str]) -> dict[str, np.ndarray]:
    """The record's marks of censoring, for the values that were taken from these `rows`, as (event, column)."""
    taken = {}
    for name, is_censored in marks.items():
        at_events = is_censored[rows[:, names.index(name)]]
        if at_events.any():
            taken[name] = at_events
    return taken


def _subject_of(x: Data, on: Key, dates: ArrayLike | None, notes: list[str]) -> _Subject:
    values, names, known_dates = dated_matrix(x, dates)
    column = Sample(values, names).column(on)
    if isinstance(x, Table) and x.weights is not None:
        raise ValueError("a record takes no weights for its rows; leave them out")
    if np.isinf(values).any():
        raise ValueError("the record has infinite values; correct them, or make them blank")
    if np.isnan(values[:, column]).all():
        raise ValueError(f"the record has no value of {names[column]!r}; take the events of another column")
    return _Subject(record_of(values, known_dates, notes), names, column)


def _event_table(x: Data, subject: _Subject, choice: _Choice, window: int, notes: list[str]) -> Table:
    """A row for each chosen event that has every column, with what the record `x` knew of those values."""
    record = subject.record
    steps = _complete(subject, choice.steps, notes)
    sources = _steps_of_values(subject, steps, window, notes)
    extraction = _extraction(subject, choice, steps, window, notes)
    values = np.take_along_axis(record.values, sources, 0)
    _refuse_constant_columns(values, subject, notes)
    dates = None if record.dates is None else record.dates[steps]
    timing = Timing(dates, timing_of(x).transforms, events=extraction)
    if not isinstance(x, Table):
        return Table(values, subject.names, notes, timing=timing)
    rows = record.rows[sources]
    return Table(
        values,
        subject.names,
        notes,
        censored=_censoring_at(rows, x.censored, subject.names),
        left_censored=_censoring_at(rows, x.left_censored, subject.names),
        timing=timing,
        cautions=x.cautions,
    )


def _check_options(kind: str, threshold: object, first_month: int, coverage: float) -> None:
    whole_number(first_month, "first_month", 1, MONTHS)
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
    notes = list(x.notes) if isinstance(x, Table) else []
    subject = _subject_of(x, on, dates, notes)
    if kind == "peaks":
        choice = _peaks(subject, threshold, separation, notes)
    else:
        choice = _annual_maxima(subject, first_month, coverage, notes)
    return _event_table(x, subject, choice, window, notes)
