"""What a model knows about its rows: how far apart they are, what was done to them, and what is doubtful."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..support.checks import positive
from .durations import YEARS_IN, counted, duration, in_words, unit_named
from .wording import amount

Interval = float | str | None
"""The time between rows: 0.25, "1/365" or "1d". None leaves it as the model has it."""

TRANSFORMS = {
    "log-returns": "The columns are log-returns, so the answers are too; they are not prices.",
    "garch": "The columns were filtered by GARCH, so the answers are standardised residuals, not in the data's units.",
}

_SAVED = ("interval", "time_unit", "dated_step", "transforms", "warnings", "subject")


def transforms_in(reading: Mapping[str, object] | None) -> tuple[str, ...]:
    """From the keywords of `read_data`, for a fit that was saved before its transforms were."""
    return tuple(name for name in TRANSFORMS if (reading or {}).get(name.replace("-", "_")))


@dataclass(frozen=True)
class About:
    """It is saved with a model, and each of the model's answers uses it."""

    interval: float | None = None
    """The time between rows, in `time_unit`s. Without it, a return period counts rows."""
    time_unit: str = "year"
    dated_step: float | None = None
    """The mean time between the rows' dates, in years, if they had dates."""
    transforms: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    subject: str = ""
    """A sentence on what a row of the model stands for, if that is not any row of a file: the next one, or an event."""
    is_draw: bool = False
    """One of the many models behind an interval. It raises no warnings, and its answers need only be good to 1%."""

    def __post_init__(self) -> None:
        for length in (self.interval, self.dated_step):
            if length is not None:
                positive(length, "interval")
        if self.time_unit not in YEARS_IN or not set(self.transforms) <= set(TRANSFORMS):
            raise ValueError(f"unknown unit or transform among {[self.time_unit, *self.transforms]}")

    @classmethod
    def of(cls, sample: Sample, interval: Interval = None, time_unit: str | None = None) -> About:
        about = cls(dated_step=sample.timing.interval, transforms=sample.timing.transforms, warnings=sample.warnings)
        if events := sample.timing.events:
            about = replace(about, interval=events.interval, dated_step=events.interval, subject=events.description)
            about = about.warned(events.cautions)
        return about.timed(interval, time_unit)

    def to_dict(self) -> Structure:
        return {name: getattr(self, name) for name in _SAVED}

    @classmethod
    def from_dict(cls, saved: Structure) -> About:
        transforms, warnings = tuple(saved["transforms"]), tuple(map(str, saved["warnings"]))
        subject = str(saved.get("subject", ""))
        return cls(saved["interval"], saved["time_unit"], saved["dated_step"], transforms, warnings, subject)

    def timed(self, interval: Interval, time_unit: str | None = None) -> About:
        """With another time between rows, or another unit for it and for periods."""
        unit = self.time_unit if time_unit is None else unit_named(time_unit)
        if interval is not None:
            return replace(self, interval=duration(interval, unit), time_unit=unit)
        if time_unit is None:
            return self
        if self.interval is None:
            raise ValueError("a unit of time needs the time between rows; give interval too, as in --interval 1d")
        return replace(self, interval=self.interval * (YEARS_IN[self.time_unit] / YEARS_IN[unit]), time_unit=unit)

    def warned(self, warnings: Iterable[str]) -> About:
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def for_draws(self) -> About:
        return replace(self, warnings=(), is_draw=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """What every answer repeats."""
        return (*self.transform_notes, *self.warnings)

    @property
    def transform_notes(self) -> list[str]:
        notes = [TRANSFORMS[name] for name in self.transforms]
        return [self.subject, *notes] if self.subject else notes

    @property
    def row_length(self) -> float:
        """In the unit of periods."""
        return 1.0 if self.interval is None else self.interval

    @property
    def period_unit(self) -> str:
        return "row" if self.interval is None else self.time_unit

    def period_text(self, period: float, digits: int = 3, dated: bool = True) -> str:
        """With its unit: "67.8 years", or "100 rows (about 3.3 months)" where only the dates say how long a row is."""
        text = counted(amount(period, digits), self.period_unit)
        if dated and self.interval is None and self.dated_step and 0 < period < float("inf"):
            return f"{text} (about {in_words(period * self.dated_step)})"
        return text

    def timing(self) -> str:
        """What a return period is measured in."""
        dated = self.dated_step and f"By the dates, the rows are {in_words(self.dated_step)} apart on average"
        if self.interval is None and dated:
            return f"Return periods count rows. {dated}; for periods in years, give that as the interval."
        if self.interval is None:
            return "Return periods count rows, as no interval between rows was given."
        years = self.interval * YEARS_IN[self.time_unit]
        stated = f"The rows are {in_words(years)} apart, and return periods are in {self.time_unit}s."
        # Trading days, 252 to the year, differ from the calendar by less than this.
        disagrees = self.dated_step is not None and not 2 / 3 < years / self.dated_step < 3 / 2
        return f"{stated} {dated}, so check the interval." if disagrees else stated

    def lines(self) -> list[str]:
        """What is known of the time between rows, and the transforms."""
        timing = [self.timing()] if self.interval or self.dated_step else []
        return [*timing, *self.transform_notes]
