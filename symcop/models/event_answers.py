"""A model's answers about return periods and design events, each with its notes and with the record's counts."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..copulas.distribution import check_inverting, model_of
from ..copulas.family import Copula
from ..copulas.labels import Labelled
from ..runtime.cube import Values
from ..support.checks import NotApplicable, positive
from .conditions import Conditions
from .design_events import likeliest_event
from .distribution import chance_given
from .events import Events
from .evidence import Evidence, Record
from .results import DesignEvent, EventFacts, Period, Tally
from .wording import ALONE, beyond_in_words

USERS_FRAME = 4
"""A warning points past `_warn`, the method here and that of `JointModel`, at the user's own line."""


@dataclass(frozen=True)
class EventQuestions:
    """Questions about one tail of a model. The `evidence` has the time between rows that the question asks for."""

    copula: Copula
    columns: tuple[str, ...]
    events: Events
    evidence: Evidence

    def _chance_of(self, period: float) -> float:
        """The chance, in one row, of an event that has this return period."""
        about = self.evidence.about
        if not positive(period, "the period") > about.row_length:
            raise ValueError(
                "the return period must be longer than the interval between rows, "
                f"which is {about.period_text(about.row_length, dated=False)}"
            )
        return about.row_length / period

    def _periods_of(self, chances: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.evidence.about.row_length / chances

    def _warn(self, chance: float) -> None:
        for caution in self.evidence.cautions(chance):
            warnings.warn(caution, stacklevel=USERS_FRAME)

    def _notes(self, chance: float) -> tuple[str, ...]:
        if self.evidence.about.is_draw:
            return ()
        return (*self.evidence.cautions(chance), *self.evidence.about.notes)

    def _tally(self, record: Record, x: np.ndarray, kind: str, chance: float) -> Tally:
        return record.tally(self.events.rows_beyond(record.values, x, kind), chance)

    def exceedances(self, x: Labelled, kind: str, conditions: Conditions) -> Tally | None:
        """None if there is no record, or no row of it meets the conditions."""
        if conditions and kind != "and":
            raise NotApplicable('with given, only events of the kind "and" can be counted')
        above = not self.events.is_lower
        point = conditions.limits(x, self.columns, above)
        if point.ndim != 1:
            raise ValueError(f"exceedances takes one point of {len(self.columns)} values")
        record = self.evidence.record(conditions)
        if record is None:
            return None
        if conditions:
            chance = chance_given(model_of(self.copula), self.events.margins, point, conditions, above)
        else:
            chance = self.events.chance(point, kind)
        return self._tally(record, point, kind, float(chance))

    def return_period(self, x: np.ndarray, kind: str) -> Values:
        """A `Period` for one point, and plain numbers for many."""
        about = self.evidence.about
        chance = self.events.chance(x, kind)
        self._warn(float(np.min(chance, initial=1.0)))
        period = self._periods_of(chance)
        if x.ndim > 1 or np.isnan(period):
            return period
        record = self.evidence.record()
        tally = self._tally(record, x, kind, float(chance)) if record else None
        counted = beyond_in_words(kind, self.events.tail)
        return Period.of(float(period), about, tally, self._notes(float(chance)), counted)  # type: ignore[return-value]

    def return_curve(self, period: float, kind: str) -> np.ndarray:
        if len(self.columns) != 2:
            raise NotApplicable(f"a return curve takes two columns, not {len(self.columns)}")
        return self.events.curve(self._chance_of(period), kind)

    def design_event(self, period: float, kind: str) -> np.ndarray:
        if any(margin.is_discrete for margin in self.events.margins):
            raise NotApplicable(
                "a design event needs a density, and a margin is discrete; use return_period on values of your "
                'choice, or if the column holds rounded measurements, name a law for it such as "gev"'
            )
        check_inverting(self.copula)
        chance = self._chance_of(period)
        self._warn(chance)
        return self._described(likeliest_event(self.events, chance, kind), period, kind)

    def return_levels(self, period: float) -> np.ndarray:
        chance = self._chance_of(period)
        self._warn(chance)
        logits = np.full((1, len(self.columns)), -logit(chance))
        return self._described(self.events.values(logits)[0], period, ALONE)

    def _own_tallies(self, record: Record, x: np.ndarray, own_chances: np.ndarray) -> tuple[Tally, ...]:
        """For each column alone, how many rows passed its value."""
        passes = self.events.passes(record.values, x)
        return tuple(record.tally(passes[:, j], chance, columns=j) for j, chance in enumerate(own_chances))

    def _described(self, x: np.ndarray, period: float, kind: str) -> np.ndarray:
        """The point as a `DesignEvent`, with each column's own period and the record's counts."""
        about = self.evidence.about
        chance = self._chance_of(period)
        own_chances = expit(-self.events.logits(x))
        record = self.evidence.record()
        facts = EventFacts(
            columns=self.columns,
            period=period,
            kind=kind,
            tail=self.events.tail,
            about=about,
            own_periods=self._periods_of(own_chances),
            own_records=self._own_tallies(record, x, own_chances) if record else (),
            record=self._tally(record, x, kind, chance) if record and kind != ALONE else None,
            notes=self._notes(chance),
        )
        return DesignEvent.of(x, facts)
