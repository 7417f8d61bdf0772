"""The table of answers in a report: measures of a sum for losses and returns, and design events for floods."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from ..models.intervals import Answer, interval_or_none
from ..models.model import JointModel
from ..models.results import DesignEvent, Estimate, Tally, digits_for, doubts_of
from ..models.wording import CENSORED_IN_RECORD, amount, beyond_in_words, kind_in_words, percent
from ..support.checks import NotApplicable
from ..support.text import listed
from .questions import Question

DRAWS = 2**13
"""Without intervals, a sum is simulated with this many draws: enough for three digits, give or take the last.

With intervals it takes as many as `symcop risk` does, so that the two agree.
"""
PERIODS = (10, 100, 1000, 10_000)
PERIODS_SHOWN = 2
LEAST_ROWS_IN_PERIOD = 2
"""The report answers for the first two of `PERIODS` that are at least this many rows long."""
MOST_NAMED = 4
"""The heading of a sum lists its columns if there are no more than this."""


@dataclass(frozen=True)
class Row:
    """A line of the table. `record` says how the data themselves compare with the answer."""

    title: str
    answer: str
    interval: str = ""
    record: str = ""


@dataclass(frozen=True)
class Answers:
    """The table, with its heading and notes. For the plots it keeps its design `events`, or its sum's `weights`."""

    heading: str
    rows: list[Row]
    notes: list[str]
    events: list[DesignEvent] = field(default_factory=list)
    weights: np.ndarray | None = None

    @property
    def has_intervals(self) -> bool:
        return any(row.interval for row in self.rows)


def _intervals(ask: Answer, drawn: Sequence[JointModel], digits: Sequence[int]) -> list[str]:
    """The text of an interval for each number of the answer, from the `drawn` models. Without any, it is empty."""
    span = interval_or_none(ask, drawn)
    if span is None:
        return [""] * len(digits)
    ends = zip(np.ravel(span.low), np.ravel(span.high), digits)
    return [f"{_number(low, count)} to {_number(high, count)}" for low, high, count in ends]


def _number(value: float, digits: int) -> str:
    return amount(value, digits).replace("inf", "infinite").replace("-", "−")


def _count(tally: Tally | None, counted: str) -> str:
    """Such as "3 of 68 rows are above 250". `counted` is the end of that."""
    return f"{tally.short} rows are {counted}" if tally else ""


def _own_notes(notes: Sequence[str], title: str, model: JointModel) -> list[str]:
    """The notes on one answer, without those that the page gives for the whole model."""
    return [f"{title}: {note}" for note in notes if note not in model.about.notes]


def _sum_heading(question: Question, model: JointModel) -> str:
    names = listed(model.columns) if model.dim <= MOST_NAMED else f"all {model.dim} columns"
    if question.name == "returns":
        return f"The return of equal holdings of {names}, in one row"
    return f"The sum of {names}, in one row"


def _sum_row(title: str, estimate: Estimate, interval: str, digits: int, tail: str) -> Row:
    value = _number(estimate.value, digits)
    comparisons = []
    if estimate.record:
        side = "above" if tail == "upper" else "below"
        comparisons.append(_count(estimate.record, f"{side} {value}"))
    if estimate.observed is not None:
        comparisons.append(f"the data alone give {_number(estimate.observed, digits)}")
    return Row(title, value, interval, record="; ".join(comparisons))


def about_sum(question: Question, model: JointModel, drawn: Sequence[JointModel], seed: int) -> Answers:
    """The value at risk and the shortfall of the sum of losses, or of the mean of returns, at each usual level."""
    weights = np.full(model.dim, 1 / model.dim if question.name == "returns" else 1.0)
    digits = digits_for(model.margins, weights) - 1
    measures = {"Value at risk": JointModel.value_at_risk, "Expected shortfall": JointModel.expected_shortfall}
    passes = "exceeds" if question.tail == "upper" else "falls below"
    notes = [
        f"The value at risk at 99% is what the sum {passes} in one row of 100. "
        "The expected shortfall is the mean of the sum in those rows."
    ]
    rows = []
    for level in question.levels:
        for name, measure in measures.items():
            title = f"{name} at {percent(level)}"
            ask = partial(measure, level=level, weights=weights, rng=seed, tail=question.tail)
            estimate: Estimate = ask(model, size=None if drawn else DRAWS)
            [interval] = _intervals(ask, drawn, [digits])
            rows.append(_sum_row(title, estimate, interval, digits, question.tail))
            notes += _own_notes([*estimate.notes, *doubts_of(estimate.record)], title, model)
    if model.record is not None and model.record.sides is not None:
        notes.append(CENSORED_IN_RECORD)
    return Answers(_sum_heading(question, model), rows, notes, weights=weights)


def _column_rows(
    titles: Sequence[str], event: DesignEvent, ask: Answer, model: JointModel, drawn: Sequence[JointModel]
) -> list[Row]:
    """A row for each column of an `event`, which is the model's answer to `ask`."""
    digits = [digits_for(model.margins, only_one_column) for only_one_column in np.eye(model.dim)]
    intervals = _intervals(ask, drawn, digits)
    tallies = event.facts.own_records
    side = "above" if event.facts.tail == "upper" else "at or below"
    rows = []
    for column, title in enumerate(titles):
        value = _number(float(event[column]), digits[column])
        record = _count(tallies[column], f"{side} {value}") if tallies else ""
        rows.append(Row(f"– {title}", value, intervals[column], record))
    return rows


def _event_rows(event: DesignEvent, model: JointModel, drawn: Sequence[JointModel]) -> list[Row]:
    facts = event.facts
    period_text = model.about.period_text
    ask = partial(JointModel.design_event, period=facts.period, tail=facts.tail)
    record = _count(facts.record, beyond_in_words(facts.kind, facts.tail))
    heading = Row(f"Design event with a Kendall period of {period_text(facts.period)}", "", record=record)
    titles = [
        f"{model.about.label(name, facts.tail)}, which alone has a period of {period_text(own_period)}"
        for name, own_period in zip(model.columns, facts.own_periods)
    ]
    return [heading, *_column_rows(titles, event, ask, model, drawn)]


def _return_level_rows(period: float, tail: str, model: JointModel, drawn: Sequence[JointModel]) -> list[Row]:
    ask = partial(JointModel.return_levels, period=period, tail=tail)
    levels = cast(DesignEvent, ask(model))
    heading = Row(f"Return level of each column for {model.about.period_text(period)}", "")
    titles = [model.about.label(name, tail) for name in model.columns]
    return [heading, *_column_rows(titles, levels, ask, model, drawn)]


def about_events(question: Question, model: JointModel, drawn: Sequence[JointModel]) -> Answers:
    """The design events of two columns, and each column's return levels. Counts have only the latter."""
    periods = [period for period in PERIODS if period >= LEAST_ROWS_IN_PERIOD * model.about.row_length]
    rows = []
    events = []
    notes = []
    for period in periods[:PERIODS_SHOWN]:
        with contextlib.suppress(NotApplicable):
            events.append(cast(DesignEvent, model.design_event(period, tail=question.tail)))
            rows += _event_rows(events[-1], model, drawn)
        rows += _return_level_rows(period, question.tail, model, drawn)
        title = f"For {model.about.period_text(period)}"
        notes += _own_notes(model.cautions(model.about.row_length / period), title, model)
    meaning = [kind_in_words("kendall", question.tail, model.about.events_of)] if events else []
    heading = f"Rare {'high' if question.tail == 'upper' else 'low'} values of {listed(model.columns)}"
    return Answers(heading, rows, [*meaning, model.about.timing(), *notes], events)
