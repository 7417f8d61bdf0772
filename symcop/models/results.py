"""What a model's answers come back as. Each says what it is about, and what the record itself shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..support.checks import one_of
from ..support.text import aligned, paragraphs
from .about import About
from .binomial import chance_of_at_least, chance_of_at_most
from .margins import Margin
from .wording import ALONE, DIGITS, FULL_DIGITS, amount, beyond_in_words, kind_in_words

AT_ODDS = 0.005
AT_ODDS_RATIO = 1.25
"""A count is at odds with the model if it is this unlikely, and is also off by this factor.

A report holds many counts, so the level is low; and in a long record even a harmless misfit is unlikely.
"""

SPREAD_LEVELS = np.array([0.05, 0.5, 0.95])
MOST_EXTRA_DIGITS = 8
"""An answer gets more digits if its median is far larger than the spread between these quantiles, up to so many."""


@dataclass(frozen=True)
class Tally:
    """A count in the data, to set beside an answer: ``model.exceedances([150, 0.5])``.

    Attributes:
        count: How many rows of the data went beyond the answer.
        rows: How many rows there are. With `given`, only those that meet it.
        expected: How many the model expects to go beyond it, or None if that was not computed.
        has_censored: Whether some of the values are censored. They count at their limits, so `count` may be too low.
    """

    count: float
    rows: float
    expected: float | None = None
    has_censored: bool = False

    @property
    def short(self) -> str:
        """Such as "3 of 68"."""
        count = f"{self.count:,.0f}" if self.count % 1 == 0 else amount(self.count, 3)
        return f"{count} of {self.rows:,.0f}"

    def in_words(self, counted: str) -> str:
        """As sentences. `counted` says which rows count, such as "above this answer"."""
        expected = "" if self.expected is None else f", where the model expects {amount(self.expected, 2)}"
        sentences = [f"In the data, {self.short} rows are {counted}{expected}."]
        if self.has_censored:
            sentences.append("Censored values are counted at their limits.")
        return " ".join([*sentences, *doubts_of(self)])

    def __repr__(self) -> str:
        return self.in_words("beyond this")


def doubts_of(tally: Tally | None) -> tuple[str, ...]:
    """A sentence, if the record's count is one that the model can hardly have given."""
    if tally is None or tally.expected is None or not 0 <= tally.expected < tally.rows:
        return ()
    chance = tally.expected / tally.rows
    expected = f"the {amount(tally.expected, 2)} that the model expects"
    is_high = tally.count > AT_ODDS_RATIO * tally.expected
    if is_high and chance_of_at_least(tally.count, tally.rows, chance) < AT_ODDS:
        return (f"The count in the data is far above {expected}, so the model understates this risk.",)
    # Censoring hides rows that went beyond, so a low count then says nothing.
    is_low = AT_ODDS_RATIO * tally.count < tally.expected and not tally.has_censored
    if is_low and chance_of_at_most(tally.count, tally.rows, chance) < AT_ODDS:
        return (f"The count in the data is far below {expected}, so the model overstates this risk.",)
    return ()


@dataclass(frozen=True)
class Estimate:
    """A simulated answer, as from ``model.value_at_risk(0.995)``. `float` of it is its value.

    Attributes:
        value: The answer.
        error: The error of simulation, as five standard errors. It says nothing of the uncertainty of the fit, which
            is usually far larger; for that, see `JointFit.interval`.
        notes: Reasons to doubt the answer, and the warnings of the fit.
        record: How many rows of the data went beyond the answer, or for a layer reached it. None without data.
        observed: The same measure, taken from the data's rows alone. None without data, or with too few rows.
    """

    value: float
    error: float
    notes: tuple[str, ...] = ()
    record: Tally | None = None
    observed: float | None = None
    _counted: str = field(default="beyond this", kw_only=True, compare=False)
    """Which rows the `record` counts, in words."""

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        lines = [f"{amount(self.value, FULL_DIGITS)} ± {amount(self.error, 2)}"]
        if self.record:
            lines.append(self.record.in_words(self._counted))
        if self.observed is not None:
            lines.append(f"From the data alone, without the model, the answer is {amount(self.observed)}.")
        return paragraphs([*lines, *self.notes])


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    """From the cells under each heading. The first column holds names."""
    return aligned([list(columns), *zip(*columns.values())], 1)


@dataclass(frozen=True, eq=False, repr=False)
class Contributions(Estimate):
    """Each column's part of an expected shortfall, as from ``model.contributions(0.995)``.

    It is an `Estimate` whose `value`, `error` and `observed` are arrays, in the order of the names in `columns`. Its
    `notes` and `record` are about the whole shortfall, and so is `float` of it.
    """

    value: np.ndarray  # type: ignore[assignment]
    error: np.ndarray  # type: ignore[assignment]
    observed: np.ndarray | None = None  # type: ignore[assignment]
    columns: tuple[str, ...] = ()

    def __float__(self) -> float:
        return float(self.value.sum())

    def __repr__(self) -> str:
        cells = {
            "column": self.columns,
            "contribution": [amount(value, FULL_DIGITS) for value in self.value],
            "error": [amount(error, 2) for error in self.error],
        }
        if self.observed is not None:
            cells["from the data alone"] = [amount(value) for value in self.observed]
        table = _table(cells)
        return f"{table}\n{paragraphs(self.notes)}" if self.notes else table


class Period(np.float64):
    """A return period. It computes as a number, and at the prompt also shows its `unit`, `record` and `notes`."""

    unit: str
    record: Tally | None
    notes: tuple[str, ...]
    _text: str
    _counted: str

    @classmethod
    def of(cls, value: float, about: About, record: Tally | None, notes: tuple[str, ...], counted: str) -> Self:
        """`counted` says in words which rows the `record` counts."""
        period = cls(value)
        period.unit = about.period_unit
        period.record = record
        period.notes = notes
        period._text = about.period_text(value, FULL_DIGITS)
        period._counted = counted
        return period

    def __repr__(self) -> str:
        lines = [self._text]
        if self.record:
            lines.append(self.record.in_words(self._counted))
        return paragraphs([*lines, *self.notes])


@dataclass(frozen=True)
class EventFacts:
    """What a `DesignEvent` knows besides its values. The fields are described there."""

    columns: tuple[str, ...]
    period: float
    kind: str
    tail: str
    about: About
    own_periods: np.ndarray
    own_records: tuple[Tally, ...]
    record: Tally | None
    notes: tuple[str, ...]


class DesignEvent(np.ndarray):
    """One value for each column, as from ``model.design_event(100)`` or ``model.return_levels(100)``.

    It is an array that also takes names, as in ``event["Q"]``. Anything that is computed from it is a plain array.

    Attributes:
        columns: The names of the columns.
        period: The return period that was asked for.
        kind: The kind of that period: "and", "or", "kendall", or for return levels "alone".
        tail: "upper" or "lower".
        own_periods: The return period of each value in its own column alone. In a model of one column's peaks or
            maxima, the other columns count only during those events.
        own_records: For each column, a `Tally` of the rows in the data that passed its value. Empty without data.
        record: A `Tally` of the rows that went beyond the event as a whole, or None.
        notes: Reasons to doubt the answer, and the warnings of the fit.
    """

    _facts: EventFacts | None = None

    @classmethod
    def of(cls, values: np.ndarray, facts: EventFacts) -> Self:
        event = values.view(cls)
        event._facts = facts
        return event

    @property
    def facts(self) -> EventFacts:
        """All the attributes above, as one object."""
        if self._facts is None:
            raise AttributeError("facts")
        return self._facts

    def __getattr__(self, name: str) -> object:
        if name not in EventFacts.__annotations__ or self._facts is None:
            raise AttributeError(name)
        return getattr(self._facts, name)

    def __getitem__(self, key: object) -> np.ndarray:  # type: ignore[override]
        if isinstance(key, str) and self._facts:
            columns = self._facts.columns
            key = columns.index(one_of(key, "column", columns))
        return np.asarray(self)[key]  # type: ignore[call-overload]

    def __array_wrap__(self, array: np.ndarray, context: object = None, return_scalar: bool = False) -> np.ndarray:  # type: ignore[override]
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        facts = self._facts
        if facts is None:
            return repr(np.asarray(self))
        return _event_text(self.tolist(), facts)

    __str__ = __repr__


def _event_text(values: Sequence[float], facts: EventFacts) -> str:
    """A heading, a table of the columns, and what the kind of period means."""
    period = facts.about.period_text(facts.period)
    if facts.kind == ALONE:
        heading = f"The level of each column for a return period of {period}."
    else:
        heading = f'The design event for a joint return period of {period}, of the kind "{facts.kind}".'
    cells = {
        "column": [facts.about.label(name, facts.tail) for name in facts.columns],
        "value": [amount(value, FULL_DIGITS) for value in values],
        "return period of this value alone": [facts.about.period_text(own) for own in facts.own_periods],
    }
    if facts.own_records:
        cells["beyond it in the data"] = [f"{tally.short} rows" for tally in facts.own_records]
    remarks = [kind_in_words(facts.kind, facts.tail, facts.about.events_of)]
    if facts.record:
        remarks.append(facts.record.in_words(beyond_in_words(facts.kind, facts.tail)))
    return "\n".join([paragraphs([heading]), _table(cells), paragraphs([*remarks, *facts.notes])])


def digits_for(margins: Sequence[Margin], weights: np.ndarray) -> int:
    """The significant digits to print of a weighted sum. One that varies little, as in kelvin, needs more."""
    lows, medians, highs = np.array([margin.ppf(SPREAD_LEVELS) for margin in margins]).T
    spread = np.abs(weights) @ (highs - lows)
    if not spread > 0:
        return DIGITS
    level_in_spreads = max(abs(weights @ medians) / spread, 1)
    return DIGITS + int(min(np.log10(level_in_spreads), MOST_EXTRA_DIGITS))
