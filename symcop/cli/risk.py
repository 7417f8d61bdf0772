"""symcop risk: each question is put to the saved model, to its rival copulas, and to models drawn for an interval."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..models.intervals import NO_ANSWER, percentile_interval, plain_answer, value_or_nan
from ..models.joint_fit import JointFit
from ..models.model import JointModel
from ..models.results import Estimate
from ..series.result import SeriesFit
from ..storage import saved
from ..support.checks import NotApplicable, whole_number
from ..support.parallel import run_tasks, worker_count
from ..support.progress import progress_bar
from ..support.quiet import quietly
from ..support.seeds import resolve_seed
from ..support.text import listed
from ..support.writing import json_text
from .answers import LEVEL, Answer, answers_text
from .common import MOST_WORKERS, on_terminal
from .outputs import noted_if_slow, show
from .questions import Question, Setting, questions_of

MOST_RESAMPLES = 10_000
"""This many drawn models fix the ends of an interval to a few per cent of its width, and take minutes."""

QUICK_RESAMPLES = 500
"""For two columns, this many are answered before a second process has started."""

RESAMPLES_PER_WORKER = 20
"""One more process is started for every so many, so that each has enough work to repay its start."""

NOTED_UNANSWERED = 0.025
"""If a larger share of the drawn models have no answer, they could have moved an end of the interval."""

MOST_RIVAL_ERROR = 0.05
RIVAL_SIZE = 2**16
"""A rival's rough answer with a larger relative error, as a vine's can have, is simulated again with so many draws.

That takes about half a second for a vine of three columns. An error of 1% could take minutes.
"""


def _values(questions: Sequence[Question], model: JointModel) -> list[np.ndarray]:
    return [value_or_nan(question.answer, model) for question in questions]


def _workers(arguments: Namespace, model: JointModel, count: int) -> int:
    if arguments.workers:
        return worker_count(arguments.workers)
    if model.dim == 2 and count <= QUICK_RESAMPLES:
        return 1
    return min(MOST_WORKERS, worker_count(-1), 1 + count // RESAMPLES_PER_WORKER)


def _drawn_values(
    questions: Sequence[Question], models: list[JointModel], workers: int, advance: Callable[[int], object]
) -> list[list[np.ndarray]]:
    """For each model, in the order in which they finish, its value for each question."""
    found = []
    for _, values in run_tasks(partial(_values, questions), models, workers):
        found.append(values)
        advance(1)
    return found


def _rivals(fit: JointFit | SeriesFit, arguments: Namespace) -> dict[str, JointModel]:
    """The fit's model under each copula, by name, with its own first. Beside an average, rough answers will do."""
    # `by_copula` is typed for functions that return a number, but passes on whatever they return.
    keep_the_model = cast(Any, partial(_timed, arguments=arguments))
    models = cast(dict[str, JointModel], fit.by_copula(keep_the_model))
    if not fit.averaged:
        return models
    return {name: model.with_about(model.about.for_draws()) for name, model in models.items()}


def _timed(model: JointModel, arguments: Namespace) -> JointModel:
    """The model with the --interval and --time-unit that the user gave, if any."""
    about = model.about.timed(arguments.interval, arguments.time_unit)
    return model if about == model.about else model.with_about(about)


def _answer(question: Question, model: JointModel, setting: Setting) -> Answer:
    result = question.answer(model)
    if question.form != "chance":
        return Answer(question, result, getattr(result, "record", None), getattr(result, "notes", ()))
    # A chance comes as a bare number, so its record and its notes are looked up here.
    record = model.exceedances(question.at, tail=setting.tail, given=setting.given or None)
    cautions = model.cautions(float(plain_answer(result)))
    return Answer(question, result, record, (*cautions, *model.about.notes))


def _with_interval(answer: Answer, drawn: list[np.ndarray]) -> Answer:
    answered = [values for values in drawn if not np.isnan(values).any()]
    left_out = len(drawn) - len(answered)
    notes = answer.notes
    if left_out > NOTED_UNANSWERED * len(drawn):
        notes += (f"{left_out} of the {len(drawn)} drawn models have no answer, and are left out of the interval.",)
    return replace(answer, span=percentile_interval(answered, LEVEL) if answered else None, notes=notes)


def _rival_result(question: Question, model: JointModel) -> ArrayLike | Estimate:
    """NaN if this rival has no answer."""
    try:
        result = question.answer(model)
        if isinstance(result, Estimate) and model.about.is_draw:
            is_noisy = np.sum(result.error) > MOST_RIVAL_ERROR * np.abs(result.value).sum()
            if is_noisy:
                return question.answer(model, size=RIVAL_SIZE)
    except NO_ANSWER:
        return np.nan
    return result


def _with_rivals(answer: Answer, models: Mapping[str, JointModel]) -> Answer:
    own, *others = models
    results = {own: answer.result} | {name: _rival_result(answer.question, models[name]) for name in others}
    values = {name: np.broadcast_to(plain_answer(result), answer.value.shape) for name, result in results.items()}
    errors = {name: result.error for name, result in results.items() if isinstance(result, Estimate)}
    return replace(answer, by_copula=values, error_by_copula=errors)


def _as_json(answers: Sequence[Answer], setting: Setting, model: JointModel, count: int) -> str:
    """All that --json prints. `count` is the number of models drawn."""
    return json_text(
        {
            "copula": model.copula.family.name,
            "columns": model.columns,
            "seed": setting.seed,
            "resamples": count,
            "kind": setting.kind,
            "tail": setting.tail,
            "weights": setting.weights,
            "given": {model.columns[j]: condition for j, condition in setting.given.items()},
            **model.about.to_dict(),
            "answers": [answer.to_dict(model) for answer in answers],
        }
    )


def _title(model: JointModel) -> str:
    name = model.copula.family.name
    copula = "an average of copulas" if name == "average" else f"the {name} copula"
    fitted = "" if model.n is None else f", fitted to {model.n:,} rows"
    return f"A model of {listed(model.columns)} with {copula}{fitted}."


def _load(path: str) -> tuple[JointModel, JointFit | SeriesFit | None]:
    """The model, and its fit. A model that was built by hand has none, and so gets no rivals and no intervals."""
    source = saved.load(path)
    if isinstance(source, JointFit | SeriesFit):
        return source.model, source
    if isinstance(source, JointModel):
        return source, None
    raise NotApplicable(
        f"{path} has no margins (the distributions of the columns), so it cannot answer in the data's units; "
        "write a whole model with: symcop model FILE --save m.json"
    )


def _work_in_words(count: int) -> str:
    """What a slow run is doing. `count` is the number of models drawn."""
    if not count:
        return "Computing the answers. A model of one simple family, as from symcop model --copula gumbel, is quicker."
    return f"Computing the answers, and their intervals from {count:,} models. --resamples 0 skips the intervals."


def risk(arguments: Namespace) -> None:
    """The model itself answers first, so that a bad question is refused before any model is drawn."""
    count = whole_number(arguments.resamples, "--resamples", 0, MOST_RESAMPLES)
    model, fit = _load(arguments.model)
    seed = resolve_seed(arguments.seed)
    if fit is None:
        count = 0
    model = _timed(model, arguments)
    setting = Setting.of(arguments, model, seed)
    questions = questions_of(arguments, setting, model)

    about_interval = ""
    with (
        quietly(),
        noted_if_slow(_work_in_words(count)),
        progress_bar("Answering", count + 1, on_terminal()) as advance,
    ):
        answers = [_answer(question, model, setting) for question in questions]
        if fit:
            rivals = _rivals(fit, arguments)
            answers = [_with_rivals(answer, rivals) for answer in answers]
        advance(1)
        if fit and count:
            models = [_timed(drawn, arguments) for drawn in fit.resampled(count, seed)]
            by_model = _drawn_values(questions, models, _workers(arguments, model, count), advance)
            answers = [_with_interval(answer, list(values)) for answer, values in zip(answers, zip(*by_model))]
            about_interval = (
                f"The interval is from {count} models drawn by how well they fit; it covers {fit.interval_covers}."
            )
    if arguments.json:
        show(_as_json(answers, setting, model, count))
    else:
        show(answers_text(answers, setting, model, _title(model), about_interval))
