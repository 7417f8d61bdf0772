"""What a model knows about its rows: how far apart they are, what was done to them, and what is doubtful."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..support.checks import positive
from ..support.text import listed
from .durations import YEARS_IN, converted, duration, in_words, unit_named, with_unit
from .wording import amount

Interval = float | str | None
"""The time between rows: 0.25, "1/365" or "1d". None leaves it as the model has it."""

TRANSFORMS = {
    "log-returns": "The columns are log-returns, so the answers are too; they are not prices.",
    "garch": "The columns were filtered by GARCH, so the answers are standardised residuals, not in the data's units.",
}
"""What can have been done to the columns, with the note that every answer then carries."""

MOST_DISAGREEMENT = 1.5
"""A stated interval that differs from the dates' by this factor is doubted. Trading days differ by 365 / 252."""

_SAVED = ("interval", "time_unit", "dated_step", "transforms", "warnings", "subject")


def transforms_in(reading: Mapping[str, object] | None) -> tuple[str, ...]:
    """The transforms among the keywords that `read_data` was given. A file of format 2 holds only those keywords."""
    keywords = reading or {}
    return tuple(name for name in TRANSFORMS if keywords.get(name.replace("-", "_")))


def _only_during_events(events_of: str, columns: Sequence[str]) -> str:
    """What a reader must know of the other columns in a table of one column's peaks or maxima."""
    others = [name for name in columns if name != events_of]
    if not others:
        return ""
    return (
        f"So answers about {listed(others)} count only values during the events of {events_of}, and miss those at "
        f"other times. A level or period of {others[0]} here is not its own return level or period. For those, fit a "
        f"model to the events of {others[0]}, by naming it after --peaks or --annual-max (on= in Python)."
    )


@dataclass(frozen=True)
class About:
    """The context of a model's rows. It is saved with the model, and gives each answer its unit and its notes."""

    interval: float | None = None
    """The time between rows, in `time_unit`s. Without it, a return period counts rows."""
    time_unit: str = "year"
    dated_step: float | None = None
    """The mean time between the rows' dates, in years, if they had dates."""
    transforms: tuple[str, ...] = ()
    """Keys of `TRANSFORMS`."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the data or the fit, which every answer repeats."""
    subject: str = ""
    """In words, what a row of the model stands for, if that is a forecast or an event and not a row of a file."""
    is_draw: bool = False
    """Whether the model is one of the many behind an interval. It then gives rough answers, with no notes."""
    events_of: str = ""
    """The column whose peaks or annual maxima the rows are, if they were taken from a longer record."""

    def __post_init__(self) -> None:
        for length in (self.interval, self.dated_step):
            if length is not None:
                positive(length, "interval")
        if self.time_unit not in YEARS_IN or not set(self.transforms) <= set(TRANSFORMS):
            raise ValueError(f"unknown unit or transform among {[self.time_unit, *self.transforms]}")

    @classmethod
    def of(cls, sample: Sample, interval: Interval = None, time_unit: str | None = None) -> About:
        """What the sample knows of itself. A table of events knows its interval too, which a stated one replaces."""
        about = cls(dated_step=sample.timing.interval, transforms=sample.timing.transforms, warnings=sample.warnings)
        if events := sample.timing.events:
            subject = f"{events.description} {_only_during_events(events.on, sample.names)}".strip()
            about = replace(about, interval=events.interval, dated_step=events.interval)
            about = replace(about, subject=subject, events_of=events.on)
            about = about.warned(events.cautions)
        return about.timed(interval, time_unit)

    def to_dict(self) -> Structure:
        saved = {name: getattr(self, name) for name in _SAVED}
        if self.events_of:
            saved["events_of"] = self.events_of
        return saved

    @classmethod
    def from_dict(cls, saved: Structure) -> About:
        return cls(
            interval=saved["interval"],
            time_unit=saved["time_unit"],
            dated_step=saved["dated_step"],
            transforms=tuple(saved["transforms"]),
            warnings=tuple(map(str, saved["warnings"])),
            subject=str(saved.get("subject", "")),
            events_of=str(saved.get("events_of", "")),
        )

    def timed(self, interval: Interval, time_unit: str | None = None) -> About:
        """With another time between rows, or another unit for it and for periods."""
        unit = self.time_unit if time_unit is None else unit_named(time_unit)
        if interval is not None:
            return replace(self, interval=duration(interval, unit), time_unit=unit)
        if time_unit is None:
            return self
        if self.interval is None:
            raise ValueError("a unit of time needs the time between rows; give interval too, as in --interval 1d")
        return replace(self, interval=converted(self.interval, self.time_unit, unit), time_unit=unit)

    def warned(self, warnings: Iterable[str]) -> About:
        """With these warnings too, each only once."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def for_draws(self) -> About:
        """The context of a drawn model: one of the many behind an interval."""
        return replace(self, warnings=(), is_draw=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """What every answer repeats."""
        return (*self.transform_notes, *self.warnings)

    @property
    def transform_notes(self) -> list[str]:
        """What a row stands for, and what was done to the columns."""
        notes = [TRANSFORMS[name] for name in self.transforms]
        return [self.subject, *notes] if self.subject else notes

    @property
    def row_length(self) -> float:
        """The time between rows in the unit of return periods, which is 1 if those count rows."""
        return 1.0 if self.interval is None else self.interval

    @property
    def period_unit(self) -> str:
        return "row" if self.interval is None else self.time_unit

    def period_text(self, period: float, digits: int = 3, dated: bool = True) -> str:
        """With its unit: "67.8 years", or "100 rows (about 3.3 months)" where only the dates say how long a row is."""
        text = with_unit(amount(period, digits), self.period_unit)
        if dated and self.interval is None and self.dated_step and 0 < period < float("inf"):
            return f"{text} (about {in_words(period * self.dated_step)})"
        return text

    def label(self, column: str, tail: str) -> str:
        """The column's name for a table of levels, with a reminder if the rows lack some of its extreme values.

        A table of events holds the highest values of one column, and the extremes of no other column or tail.
        """
        holds_its_extremes = not self.events_of or (column == self.events_of and tail == "upper")
        return column if holds_its_extremes else f"{column} during the events of {self.events_of}"

    def timing(self) -> str:
        """A sentence or two on what return periods are measured in."""
        by_dates = ""
        if self.dated_step:
            by_dates = f"By the dates, a row stands for {in_words(self.dated_step)} on average"
        if self.interval is None:
            if by_dates:
                return f"Return periods count rows. {by_dates}; for periods in years, give that as --interval."
            return "Return periods count rows. For periods in years, give the time between rows, as in --interval 1y."

        years = self.interval * YEARS_IN[self.time_unit]
        on_average = " on average" if self.events_of else ""
        stated = f"The rows are {in_words(years)} apart{on_average}, and return periods are in {self.time_unit}s."
        if self.dated_step and not 1 / MOST_DISAGREEMENT < years / self.dated_step < MOST_DISAGREEMENT:
            return f"{stated} {by_dates}, so check the interval."
        return stated

    def lines(self) -> list[str]:
        """For a summary: the time between rows if anything is known of it, and the transforms."""
        timing = [self.timing()] if self.interval or self.dated_step else []
        return [*timing, *self.transform_notes]
