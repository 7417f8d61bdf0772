"""The answers of `symcop risk`, as JSON and as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from ..copulas.parametrisation import Structure
from ..models.joint_fit import Span, plain_answer
from ..models.model import JointModel
from ..models.results import ALONE, Tally, digits_for, doubts_of
from ..models.wording import GAINS_NOT_LOSSES, amount, kind_in_words
from ..support.text import aligned, paragraphs
from .questions import Question, Setting

SUM_KEYS = ("value_at_risk", "expected_shortfall", "contributions", "layer")


@dataclass(frozen=True)
class Answer:
    """`result` is what the model returned. `by_copula` has the model's own value first, and then each rival's."""

    question: Question
    result: object
    record: Tally | None
    notes: tuple[str, ...]
    span: Span | None = None
    by_copula: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def value(self) -> np.ndarray:
        return plain_answer(self.result)  # type: ignore[arg-type]

    def to_dict(self, model: JointModel) -> Structure:
        found = {
            "question": self.question.key,
            "at": self.question.at,
            "value": self.value,
            "error": getattr(self.result, "error", None),
            "interval": self.span and list(self.span),
            "by_copula": self.by_copula,
            "notes": (*self.notes, *doubts_of(self.record)),
            "record": self.record and asdict(self.record),
            "observed": getattr(self.result, "observed", None),
        }
        if self.question.form == "period" or self.question.key == "design_event":
            found["unit"] = model.about.period_unit
        if self.question.key == "design_event":
            own_records = [asdict(tally) for tally in getattr(self.result, "own_records", ())]
            found |= {name: getattr(self.result, name) for name in ("kind", "own_periods")} | {
                "own_records": own_records
            }
        return found


@dataclass(frozen=True)
class _Row:
    title: str
    answer: str
    span: str = ""
    record: str = ""
    rivals: Sequence[str] = ()


def _record_text(answer: Answer, place: int, digits: int) -> str:
    observed = getattr(answer.result, "observed", None)
    own = "" if observed is None else amount(np.ravel(observed)[place], digits)
    if own_records := getattr(answer.result, "own_records", ()):
        return f"passed in {own_records[place].short}"
    if answer.question.key == "contributions" or answer.record is None:
        return own
    if answer.question.key not in SUM_KEYS:
        return answer.record.short
    verb = "reached" if answer.question.key == "layer" else "passed"
    return "; ".join(filter(None, [own, f"{verb} in {answer.record.short}"]))


def _digits(question: Question, place: int, setting: Setting, model: JointModel) -> int:
    if question.form != "amount" or question.key == "layer":
        return 3 if question.form == "period" else 4
    is_by_column = question.key in ("design_event", "contributions")
    return digits_for(model.margins, np.eye(model.dim)[place] if is_by_column else np.array(setting.weights))


def _rows(answer: Answer, setting: Setting, model: JointModel) -> Iterator[_Row]:
    question = answer.question
    errors = np.ravel(getattr(answer.result, "error", np.zeros(answer.value.size)))
    for j, value in enumerate(np.ravel(answer.value).tolist()):
        if question.key == "contributions" and not setting.weights[j]:
            continue
        digits = _digits(question, j, setting, model)
        text = model.about.period_text(value) if question.form == "period" else amount(value, digits)
        yield _Row(
            f"{question.title}: {model.columns[j]}" if answer.value.ndim else question.title,
            f"{text} ± {amount(errors[j], 2)}" if errors[j] and np.isfinite(value) else text,
            " to ".join(_cell(np.ravel(end)[j], digits) for end in answer.span or ()),
            _record_text(answer, j, digits),
            [_cell(np.ravel(other)[j], digits) for other in list(answer.by_copula.values())[1:]],
        )
        if question.key == "design_event" and setting.kind != ALONE:
            own_period = answer.result.own_periods[j]  # type: ignore[attr-defined]
            yield _Row(f"  period of this {model.columns[j]} alone", model.about.period_text(own_period))
    if question.key == "design_event" and answer.record:
        yield _Row(f"  the event as a whole ({setting.kind})", "", record=f"passed in {answer.record.short}")


def _cell(value: float, digits: int) -> str:
    return "none" if np.isnan(value) else amount(value, digits)


def _table(answers: Sequence[Answer], setting: Setting, model: JointModel) -> str:
    is_margins_only = all(getattr(answer.result, "kind", None) == ALONE for answer in answers)
    rivals = [] if is_margins_only else list(answers[0].by_copula)[1:]
    cells = [["", "answer", "95% interval", "in the record", *(f"with {name}" for name in rivals)]]
    for row in (row for answer in answers for row in _rows(answer, setting, model)):
        cells.append([row.title, row.answer, row.span, row.record, *(row.rivals or [""] * len(rivals))])
    shown = [k for k in range(len(cells[0])) if any(row[k] for row in cells[1:])]
    return aligned([[row[k] for k in shown] for row in cells], 1)


def _heading(answers: Sequence[Answer], setting: Setting, model: JointModel, title: str) -> list[str]:
    keys = {answer.question.key for answer in answers}
    has_periods = any(key == "design_event" or key.startswith("return_period") for key in keys)
    lines = [title]
    if keys & set(SUM_KEYS):
        bad = "High" if setting.tail == "upper" else "Low"
        lines.append(f"The sum is {setting.sum_text()}. {bad} values are the bad ones.")
        if "log-returns" in model.about.transforms and setting.tail == "upper" and min(setting.weights) >= 0:
            lines.append(GAINS_NOT_LOSSES)
    elif setting.tail == "lower":
        lines.append("Low values are the bad ones.")
    if setting.given:
        lines.append(f"Every answer is given that {setting.given_text()}.")
    if has_periods:
        lines.append(model.about.timing())
    return [*lines, *model.about.transform_notes, *(f"Warning: {warning}" for warning in model.warnings)]


def _footing(answers: Sequence[Answer], setting: Setting, model: JointModel, about_interval: str) -> list[str]:
    lines = []
    if any(answer.question.key == "design_event" for answer in answers):
        lines.append(kind_in_words(setting.kind, setting.tail))
    if any(getattr(answer.result, "observed", None) is not None for answer in answers):
        lines.append("In the record, the first number is the same measure of the data's own rows.")
    if any(answer.record and answer.record.has_censored for answer in answers):
        lines.append("The record's censored values are counted at their limits.")
    is_simulated = any(hasattr(answer.result, "error") for answer in answers)
    about_error = f"± is the error of simulation, with seed {setting.seed}."
    if is_simulated or about_interval:
        lines.append(f"{about_error if is_simulated else f'The seed is {setting.seed}.'} {about_interval}".strip())
    own_notes = (
        f"Note on the {answer.question.title.strip()}: {note}"
        for answer in answers
        for note in (*answer.notes, *doubts_of(answer.record))
        if note not in model.about.notes
    )
    return [*lines, *dict.fromkeys(own_notes)]


def answers_text(
    answers: Sequence[Answer], setting: Setting, model: JointModel, title: str, about_interval: str
) -> str:
    parts = [
        paragraphs(_heading(answers, setting, model, title)),
        _table(answers, setting, model),
        paragraphs(_footing(answers, setting, model, about_interval)),
    ]
    return "\n\n".join(filter(None, parts))
