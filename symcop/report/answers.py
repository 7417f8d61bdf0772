"""The table of answers in a report: measures of a sum for losses and returns, and design events for floods."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from ..models.joint_fit import Answer, spread_of
from ..models.model import JointModel
from ..models.results import DesignEvent, Estimate, Tally, digits_for, doubts_of
from ..models.wording import amount, kind_in_words, percent
from ..support.checks import NotApplicable
from ..support.text import listed
from .questions import Question

DRAWS = 2**13
"""Enough for the three digits that are shown, give or take the last."""

PERIODS = (10, 100, 1000, 10_000)

MOST_NAMED = 4
"""Columns that the title of a sum lists."""


@dataclass(frozen=True)
class Row:
    title: str
    answer: str
    interval: str = ""
    record: str = ""


@dataclass(frozen=True)
class Answers:
    """`events` are the design events, if those are the answers, and `weights` those of the sum otherwise."""

    heading: str
    rows: list[Row]
    notes: list[str]
    events: list[DesignEvent] = field(default_factory=list)
    weights: np.ndarray | None = None

    @property
    def has_intervals(self) -> bool:
        return any(row.interval for row in self.rows)


def _intervals(ask: Answer, drawn: Sequence[JointModel], digits: Sequence[int]) -> list[str]:
    """One for each number of the answer."""
    span = spread_of(ask, drawn)
    if span is None:
        return [""] * len(digits)
    ends = zip(np.ravel(span.low), np.ravel(span.high), digits)
    return [f"{_number(low, count)} to {_number(high, count)}" for low, high, count in ends]


def _number(value: float, digits: int) -> str:
    return amount(value, digits).replace("inf", "infinite").replace("-", "−")


def _passed(tally: Tally | None) -> str:
    return f"passed in {tally.short} rows" if tally else ""


def _own_notes(notes: Sequence[str], title: str, model: JointModel) -> list[str]:
    return [f"{title}: {note}" for note in notes if note not in model.about.notes]


def _sum_heading(question: Question, model: JointModel) -> str:
    names = listed(model.columns) if model.dim <= MOST_NAMED else f"all {model.dim} columns"
    if question.name == "returns":
        return f"The return of equal holdings of {names}, in one row"
    return f"The sum of {names}, in one row"


def about_sum(question: Question, model: JointModel, drawn: Sequence[JointModel], seed: int) -> Answers:
    weights = np.full(model.dim, 1 / model.dim if question.name == "returns" else 1.0)
    digits = digits_for(model.margins, weights) - 1
    measures = {"Value at risk": JointModel.value_at_risk, "Expected shortfall": JointModel.expected_shortfall}
    rows, notes = [], []
    for level in question.levels:
        for name, measure in measures.items():
            title = f"{name} at {percent(level)}"
            ask = partial(measure, level=level, weights=weights, rng=seed, tail=question.tail)
            found: Estimate = ask(model, size=None if drawn else DRAWS)
            own = "" if found.observed is None else f"{_number(found.observed, digits)} by its own rows"
            record = "; ".join(filter(None, [own, _passed(found.record)]))
            rows.append(Row(title, _number(found.value, digits), _intervals(ask, drawn, [digits])[0], record))
            notes += _own_notes([*found.notes, *doubts_of(found.record)], title, model)
    passes = "exceeds" if question.tail == "upper" else "falls below"
    meaning = (
        f"The value at risk at 99% is what the sum {passes} in one row of 100. "
        "The expected shortfall is the mean of the sum in those rows."
    )
    if model.record is not None and model.record.sides is not None:
        notes.append("The record's censored values are counted at their limits, so its own figures are too mild.")
    return Answers(_sum_heading(question, model), rows, [meaning, *notes], weights=weights)


def _event_rows(event: DesignEvent, model: JointModel, drawn: Sequence[JointModel]) -> list[Row]:
    about, facts = model.about, event.facts
    digits = [digits_for(model.margins, axis) for axis in np.eye(model.dim)]
    ask = partial(JointModel.design_event, period=facts.period, tail=facts.tail)
    intervals = _intervals(ask, drawn, digits)
    title = f"Design event with a Kendall period of {about.period_text(facts.period)}"
    rows = [Row(title, "", record=_passed(facts.record))]
    for j, name in enumerate(model.columns):
        title = f"– {name}, which alone has a period of {about.period_text(facts.own_periods[j])}"
        record = _passed(facts.own_records[j]) if facts.own_records else ""
        rows.append(Row(title, _number(float(event[j]), digits[j]), intervals[j], record))
    return rows


def _own_level_rows(period: float, tail: str, model: JointModel, drawn: Sequence[JointModel]) -> list[Row]:
    ask = partial(JointModel.return_levels, period=period, tail=tail)
    digits = [digits_for(model.margins, axis) for axis in np.eye(model.dim)]
    levels = cast(DesignEvent, ask(model))
    intervals = _intervals(ask, drawn, digits)
    rows = [Row(f"Each column's own level for {model.about.period_text(period)}", "")]
    for j, name in enumerate(model.columns):
        record = _passed(levels.facts.own_records[j]) if levels.facts.own_records else ""
        rows.append(Row(f"– {name}", _number(float(levels[j]), digits[j]), intervals[j], record))
    return rows


def about_events(question: Question, model: JointModel, drawn: Sequence[JointModel]) -> Answers:
    """Of a model of two columns. One with counts has no design event, and gives each column's own levels alone."""
    periods = [period for period in PERIODS if period >= 2 * model.about.row_length][:2]
    rows, events, notes = [], [], []
    for period in periods:
        with contextlib.suppress(NotApplicable):
            events.append(cast(DesignEvent, model.design_event(period, tail=question.tail)))
            rows += _event_rows(events[-1], model, drawn)
        rows += _own_level_rows(period, question.tail, model, drawn)
        title = f"For {model.about.period_text(period)}"
        notes += _own_notes(model.cautions(model.about.row_length / period), title, model)
    meaning = [kind_in_words("kendall", question.tail)] if events else []
    heading = f"Rare {'high' if question.tail == 'upper' else 'low'} values of {listed(model.columns)}"
    return Answers(heading, rows, [*meaning, model.about.timing(), *notes], events)
