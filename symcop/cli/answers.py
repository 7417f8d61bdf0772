"""The answers of `symcop risk`, as JSON and as text.

The *record* is the data that the model was fitted to. Each answer is shown beside what happened there.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.parametrisation import Structure
from ..models.intervals import Span, plain_answer
from ..models.model import JointModel
from ..models.results import Estimate, Tally, digits_for, doubts_of
from ..models.wording import ALONE, CENSORED_IN_RECORD, DIGITS, GAINS_NOT_LOSSES, amount, beyond_in_words, kind_in_words
from ..support.text import aligned, paragraphs
from .questions import CONTRIBUTIONS, DESIGN_EVENT, LAYER, Question, Setting

LEVEL = 0.95
"""The confidence level of each answer's interval."""

PERIOD_DIGITS = 3
ERROR_DIGITS = 2
"""Significant digits. An amount in a column's units gets as many as that column's spread calls for."""


@dataclass(frozen=True)
class Answer:
    """A question with all that is shown for it.

    `result` is what the model returned: a number, an estimate with its error, or a design event.
    """

    question: Question
    result: ArrayLike | Estimate
    record: Tally | None
    notes: tuple[str, ...]
    span: Span | None = None
    by_copula: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The model's own value first, and then the value with each rival copula."""
    error_by_copula: Mapping[str, float | np.ndarray] = field(default_factory=dict)
    """The errors of those values that are simulated."""

    @property
    def value(self) -> np.ndarray:
        return plain_answer(self.result)

    @property
    def error(self) -> np.ndarray | None:
        """The error of simulation, for an answer that is simulated."""
        return getattr(self.result, "error", None)

    @property
    def observed(self) -> np.ndarray | None:
        """The same measure, computed from the rows of the record."""
        return getattr(self.result, "observed", None)

    @property
    def own_records(self) -> Sequence[Tally]:
        """For a design event, how often the record passed each column's value."""
        return getattr(self.result, "own_records", ())

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*self.notes, *doubts_of(self.record))

    def to_dict(self, model: JointModel) -> Structure:
        """The answer as --json prints it."""
        found: Structure = {
            "question": self.question.key,
            "at": self.question.at,
            "value": self.value,
            "error": self.error,
            "interval": None if self.span is None else list(self.span),
            "by_copula": self.by_copula,
            "error_by_copula": self.error_by_copula,
            "notes": self.all_notes,
            "record": self.record and asdict(self.record),
            "observed": self.observed,
        }
        if self.question.involves_periods:
            found["unit"] = model.about.period_unit
        if self.question.key == DESIGN_EVENT:
            found["kind"] = self.result.kind  # type: ignore[union-attr]
            found["own_periods"] = self.result.own_periods  # type: ignore[union-attr]
            found["own_records"] = [asdict(tally) for tally in self.own_records]
        return found


@dataclass(frozen=True)
class _Row:
    """The cells of one row of the printed table."""

    title: str
    answer: str = ""
    span: str = ""
    observed: str = ""
    record: str = ""
    rivals: Sequence[str] = ()


def _record_text(answer: Answer, place: int, value: str, tail: str) -> str:
    """The cell "rows in the record", for the `value` at this `place` in the answer. It names what the rows passed."""
    question = answer.question
    if answer.own_records:
        side = "above" if tail == "upper" else "at or below"
        return f"{answer.own_records[place].short} {side} {value}"
    if question.key == CONTRIBUTIONS or answer.record is None:
        return ""
    if not question.is_about_sum:  # the title says which event is counted
        return answer.record.short
    side = "above" if tail == "upper" else "below"
    counted = question.counted or f"{side} {value}"
    return f"{answer.record.short} {counted}"


def _title(answer: Answer, place: int, setting: Setting, model: JointModel) -> str:
    question = answer.question
    if answer.value.ndim == 0:
        return question.title
    column = model.columns[place]
    if question.key == DESIGN_EVENT and setting.kind == ALONE:
        column = model.about.label(column, setting.tail)
    return f"{question.title}: {column}"


def _digits(question: Question, place: int, setting: Setting, model: JointModel) -> int:
    if question.form == "period":
        return PERIOD_DIGITS
    if question.form == "chance" or question.key == LAYER:
        return DIGITS
    is_by_column = question.key in (DESIGN_EVENT, CONTRIBUTIONS)
    weights = np.eye(model.dim)[place] if is_by_column else np.array(setting.weights)
    return digits_for(model.margins, weights)


def _row(answer: Answer, place: int, setting: Setting, model: JointModel) -> _Row:
    """The row for one value of the answer, which has either one in all or one for each column."""
    question = answer.question
    digits = _digits(question, place, setting, model)

    def cell(values: np.ndarray | float) -> str:
        number = np.ravel(values)[place]
        return "none" if np.isnan(number) else amount(number, digits)

    def with_error(values: np.ndarray, errors: np.ndarray | float | None) -> str:
        error = 0.0 if errors is None else np.ravel(errors)[place]
        if error and np.isfinite(np.ravel(values)[place]):
            return f"{cell(values)} ± {amount(error, ERROR_DIGITS)}"
        return cell(values)

    value = np.ravel(answer.value)[place].item()
    text = model.about.period_text(value) if question.form == "period" else with_error(answer.value, answer.error)
    rivals = list(answer.by_copula)[1:]
    return _Row(
        title=_title(answer, place, setting, model),
        answer=text,
        span=" to ".join(map(cell, answer.span or ())),
        observed="" if answer.observed is None else cell(answer.observed),
        record=_record_text(answer, place, amount(value, digits), setting.tail),
        rivals=[with_error(answer.by_copula[name], answer.error_by_copula.get(name)) for name in rivals],
    )


def _rows(answer: Answer, setting: Setting, model: JointModel) -> Iterator[_Row]:
    key = answer.question.key
    for place in range(answer.value.size):
        if key == CONTRIBUTIONS and setting.weights[place] == 0:
            continue
        yield _row(answer, place, setting, model)
        if key == DESIGN_EVENT and setting.kind != ALONE:
            own_period = answer.result.own_periods[place]  # type: ignore[union-attr]
            name = model.columns[place]
            label = model.about.label(name, setting.tail)
            alone = f"{name} alone" if label == name else label
            yield _Row(f"  return period of this {alone}", model.about.period_text(own_period))
    if key == DESIGN_EVENT and answer.record:
        counted = beyond_in_words(setting.kind, setting.tail)
        yield _Row("  this joint event", record=f"{answer.record.short} {counted}")


def _table(answers: Sequence[Answer], setting: Setting, model: JointModel) -> str:
    """The table of all the answers, without the columns that are empty."""
    needs_no_copula = all(getattr(answer.result, "kind", None) == ALONE for answer in answers)
    rivals = [] if needs_no_copula else list(answers[0].by_copula)[1:]
    header = ["", "answer", f"{LEVEL:.0%} interval", "data alone", "rows in the record"]
    header += [f"with {name}" for name in rivals]
    body = []
    for answer in answers:
        for row in _rows(answer, setting, model):
            rival_cells = row.rivals or [""] * len(rivals)
            body.append([row.title, row.answer, row.span, row.observed, row.record, *rival_cells])
    shown = [k for k in range(len(header)) if any(cells[k] for cells in body)]
    return aligned([[cells[k] for k in shown] for cells in [header, *body]], text_columns=1)


def _heading(answers: Sequence[Answer], setting: Setting, model: JointModel, title: str) -> list[str]:
    """What the answers are about, and the warnings of the fit."""
    lines = [title]
    if any(answer.question.is_about_sum for answer in answers):
        bad = "High" if setting.tail == "upper" else "Low"
        lines.append(f"The sum is {setting.sum_text()}. {bad} values are the bad ones.")
        if "log-returns" in model.about.transforms and setting.tail == "upper" and min(setting.weights) >= 0:
            lines.append(GAINS_NOT_LOSSES)
    elif setting.tail == "lower":
        lines.append("Low values are the bad ones.")
    if setting.given:
        lines.append(f"Every answer is given that {setting.given_text()}.")
    if any(answer.question.involves_periods for answer in answers):
        lines.append(model.about.timing())
    lines += model.about.transform_notes
    lines += [f"Warning: {warning}" for warning in model.warnings]
    return lines


def _footing(answers: Sequence[Answer], setting: Setting, model: JointModel, about_interval: str) -> list[str]:
    """How to read the table, and the notes on single answers."""
    lines = []
    if any(answer.question.key == DESIGN_EVENT for answer in answers):
        lines.append(kind_in_words(setting.kind, setting.tail, model.about.events_of))
    if any(answer.observed is not None for answer in answers):
        lines.append('"Data alone" answers the same question from the recorded rows, without the copula and margins.')
    if any(answer.record and answer.record.has_censored for answer in answers):
        lines.append(CENSORED_IN_RECORD)
    if any(answer.error is not None for answer in answers):
        lines.append(f"± is the error of simulation, with seed {setting.seed}. {about_interval}".strip())
    elif about_interval:
        lines.append(f"The seed is {setting.seed}. {about_interval}")

    own_notes = [
        f"Note on the {answer.question.title.strip()}: {note}"
        for answer in answers
        for note in answer.all_notes
        if note not in model.about.notes
    ]
    return [*lines, *dict.fromkeys(own_notes)]


def answers_text(
    answers: Sequence[Answer], setting: Setting, model: JointModel, title: str, about_interval: str
) -> str:
    parts = [
        paragraphs(_heading(answers, setting, model, title)),
        _table(answers, setting, model),
        paragraphs(_footing(answers, setting, model, about_interval)),
    ]
    return "\n\n".join(part for part in parts if part)
