"""What a model's answers come back as. Each says what it is about, and what the record itself shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc

from ..support.text import aligned, paragraphs
from .about import About
from .margins import Margin
from .wording import DIGITS, amount, kind_in_words

AT_ODDS = 0.005
AT_ODDS_RATIO = 1.25
"""A count is at odds with the model if it is this unlikely, and is also off by this factor."""

ALONE = "alone"
"""The kind of a period that holds for each column by itself, and not for a joint event."""


@dataclass(frozen=True)
class Tally:
    """A count in the data, to set beside an answer: ``model.exceedances([150, 0.5])``.

    How many of the record's `rows` went beyond an answer, and how many the model expects to.
    """

    count: float
    rows: float
    expected: float | None = None
    has_censored: bool = False

    @property
    def short(self) -> str:
        return f"{amount(self.count, 9 if self.count % 1 == 0 else 3)} of {self.rows:,.0f}"

    def __repr__(self) -> str:
        expected = "" if self.expected is None else f", where the model expects {amount(self.expected, 2)}"
        censored = " Censored values are counted at their limits." if self.has_censored else ""
        return " ".join([f"The record went beyond it in {self.short} rows{expected}.{censored}", *doubts_of(self)])


def doubts_of(tally: Tally | None) -> tuple[str, ...]:
    """A sentence, if the record's count is one that the model can hardly have given."""
    if tally is None or tally.expected is None or not 0 <= tally.expected < tally.rows:
        return ()
    count, rows, chance = tally.count, tally.rows, tally.expected / tally.rows
    at_least = betainc(count, rows - count + 1, chance) if count > AT_ODDS_RATIO * tally.expected else 1.0
    at_most = betainc(rows - count, count + 1, 1 - chance) if AT_ODDS_RATIO * count < tally.expected else 1.0
    expected = f"the {amount(tally.expected, 2)} that the model expects"
    if at_least < AT_ODDS:
        return (f"The record's count is far above {expected}, so the model understates this risk.",)
    if at_most < AT_ODDS and not tally.has_censored:
        return (f"The record's count is far below {expected}, so the model overstates this risk.",)
    return ()


@dataclass(frozen=True)
class Estimate:
    """A value with its error, as from ``model.value_at_risk(0.995)``.

    A simulated answer. `error` is its Monte Carlo error, and says nothing of the uncertainty of the fit.

    `record` counts the rows of the data that went beyond it, and `observed` is the same measure of those rows alone.
    """

    value: float
    error: float
    notes: tuple[str, ...] = ()
    record: Tally | None = None
    observed: float | None = None

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        lines = [f"{amount(self.value, 6)} ± {amount(self.error, 2)}"]
        if self.record:
            lines.append(repr(self.record))
        if self.observed is not None:
            lines.append(f"The record's own value is {amount(self.observed)}.")
        return paragraphs([*lines, *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class Contributions(Estimate):
    """The answer of ``model.contributions(0.995)``.

    Each column's part of an expected shortfall. `value`, `error` and `observed` are arrays, in column order.
    """

    value: np.ndarray  # type: ignore[assignment]
    error: np.ndarray  # type: ignore[assignment]
    observed: np.ndarray | None = None  # type: ignore[assignment]
    columns: tuple[str, ...] = ()

    def __float__(self) -> float:
        return float(self.value.sum())

    def __repr__(self) -> str:
        rows = [["column", "contribution", "error"]]
        rows += [[name, amount(x, 6), amount(error, 2)] for name, x, error in zip(self.columns, self.value, self.error)]
        if self.observed is not None:
            for row, cell in zip(rows, ["in the record", *map(amount, self.observed)]):
                row.append(cell)
        return "\n".join(filter(None, [aligned(rows, 1), paragraphs(self.notes)]))


class Period(np.float64):
    """A return period. It is a number that shows its `unit`, and its `record` and `notes`, at the prompt."""

    unit: str
    record: Tally | None
    notes: tuple[str, ...]
    _text: str

    @classmethod
    def of(cls, value: float, about: About, record: Tally | None, notes: tuple[str, ...]) -> Self:
        period = cls(value)
        period.unit = about.period_unit
        period.record = record
        period.notes = notes
        period._text = about.period_text(value, 6)
        return period

    def __repr__(self) -> str:
        return paragraphs([self._text, *([repr(self.record)] if self.record else []), *self.notes])


@dataclass(frozen=True)
class EventFacts:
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
    """The answer of ``model.design_event(100)``.

    An array of one value for each column, which prints with the kind of its period and each column's own.

    It has `columns`, `period`, `kind`, `tail`, `own_periods`, `record`, `own_records` and `notes`. Anything that is
    computed from it is a plain array.
    """

    _facts: EventFacts | None = None

    @classmethod
    def of(cls, values: np.ndarray, facts: EventFacts) -> Self:
        event = values.view(cls)
        event._facts = facts
        return event

    @property
    def facts(self) -> EventFacts:
        if self._facts is None:
            raise AttributeError("facts")
        return self._facts

    def __getattr__(self, name: str) -> object:
        if name not in EventFacts.__annotations__ or self._facts is None:
            raise AttributeError(name)
        return getattr(self._facts, name)

    def __getitem__(self, key: object) -> np.ndarray:  # type: ignore[override]
        if isinstance(key, str) and self._facts:
            key = self._facts.columns.index(key)
        return np.asarray(self)[key]  # type: ignore[call-overload]

    def __array_wrap__(self, array: np.ndarray, context: object = None, return_scalar: bool = False) -> np.ndarray:  # type: ignore[override]
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        facts = self._facts
        if facts is None:
            return repr(np.asarray(self))
        length = facts.about.period_text(facts.period)
        heading = f'The design event for a period of {length}, of the kind "{facts.kind}".'
        if facts.kind == ALONE:
            heading = f"Each column's own level for a period of {length}."
        rows = [["column", "value", "its own period"]]
        for name, value, period in zip(facts.columns, self.tolist(), facts.own_periods):
            rows.append([name, amount(value, 6), facts.about.period_text(period)])
        if facts.own_records:
            for row, cell in zip(rows, ["passed in", *(f"{tally.short} rows" for tally in facts.own_records)]):
                row.append(cell)
        below = [kind_in_words(facts.kind, facts.tail), *([repr(facts.record)] if facts.record else []), *facts.notes]
        return "\n".join([paragraphs([heading]), aligned(rows, 1), paragraphs(below)])

    __str__ = __repr__


def digits_for(margins: Sequence[Margin], weights: np.ndarray) -> int:
    """For a weighted sum of these columns. One that varies little around a high datum, as in kelvin, needs more."""
    low, middle, high = np.array([margin.ppf(np.array([0.05, 0.5, 0.95])) for margin in margins]).T
    spread = np.abs(weights) @ (high - low)
    if not spread > 0:
        return DIGITS
    return DIGITS + int(np.clip(np.log10(max(abs(weights @ middle) / spread, 1)), 0, 8))
