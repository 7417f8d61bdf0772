"""symcop model and risk."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..copulas.parametrisation import Structure
from ..models.fitting import Answer, JointFit, fit_joint, percentile_interval, plain_answer
from ..models.model import JointModel
from ..models.risk import ROUGH_DRAWS
from ..selection.comparison import compare
from ..selection.selecting import select
from ..storage import saved
from ..support.checks import NotApplicable
from ..support.parallel import resolve_seed, run_tasks, worker_count
from ..support.progress import progress_bar
from ..support.suffixes import JSON, REPORT
from ..support.text import aligned, listed, paragraphs
from ..support.writing import json_text
from .analysis import bootstrap_options, report_writer, result_text
from .common import on_terminal, read
from .outputs import Outputs, check_outputs, deliver, show


def model(arguments: Namespace) -> None:
    check_outputs([(arguments.save, JSON), (arguments.report, REPORT)], [arguments.file, arguments.copula])
    data, names = read(arguments), [word for group in arguments.marginals or [["auto"]] for word in group]
    marginals = dict(name.split("=", 1) for name in names) if all("=" in name for name in names) else names
    if len(names) not in (1, data.shape[1]) and marginals is names:
        raise ValueError(f"the data have {data.shape[1]} columns; give --marginals a name for each, or one for all")
    options = bootstrap_options(arguments, data)
    ranking = compare(data, [arguments.copula], **options) if arguments.copula else select(data, **options)
    fit = fit_joint(data, ranking, names[0] if marginals == names[:1] else marginals, ties=arguments.ties)
    files: Outputs = [
        (arguments.save, partial(saved.save, fit)),
        (arguments.report, report_writer(ranking, data, arguments, fit)),
    ]
    deliver(result_text(fit, arguments, data), files)


@dataclass(frozen=True)
class _Question:
    """`rough` is a quicker form of `answer`. `chance` is that of the event in one row, where the question gives it."""

    key: str
    at: float | list[float]
    title: str
    answer: Answer
    rough: Answer | None = None
    chance: float | None = None


def _questions(arguments: Namespace, dim: int, seed: int) -> Iterator[_Question]:
    kind, interval = arguments.kind, arguments.interval
    ask: Answer
    for level in arguments.var or ():
        for measure in (JointModel.value_at_risk, JointModel.expected_shortfall):
            exact, key = partial(measure, level=level, weights=arguments.weights, rng=seed), measure.__name__
            title = f"{key.replace('_', ' ')} at {100 * level:g}%"
            yield _Question(key, level, title, exact, partial(exact, size=ROUGH_DRAWS), 1 - level)
    for period in arguments.return_period or ():
        ask = partial(JointModel.design_event, period=period, kind=kind, interval=interval)
        yield _Question(
            "design_event", period, f"design event, {kind} period {period:g}", ask, None, interval / max(period, 1e-300)
        )
    for x in arguments.exceed or ():
        if len(x) != dim:
            raise ValueError(f"the model has {dim} columns; give --exceed a value for each, with commas between")
        point = ", ".join(f"{value:g}" for value in x)
        yield _Question("probability", x, f"chance that all exceed {point}", partial(JointModel.sf, x=x))
        for each in ("and", "or", "kendall"):
            ask = partial(JointModel.return_period, x=x, kind=each, interval=interval)
            yield _Question(f"return_period_{each}", x, f"its {each} period", ask)


def _roughly(questions: list[_Question], model: JointModel) -> list[np.ndarray]:
    with warnings.catch_warnings(action="ignore"):
        return [plain_answer((question.rough or question.answer)(model)) for question in questions]


def _answered(question: _Question, source: JointFit | JointModel, values: list[np.ndarray]) -> Structure:
    own = source.model if isinstance(source, JointFit) else source
    answers = source.by_copula(question.answer) if isinstance(source, JointFit) else {"": question.answer(own)}
    first = next(iter(answers.values()))
    chance = question.chance or (float(plain_answer(first)) if question.key == "probability" else 1.0)
    return {
        "question": question.key,
        "at": question.at,
        "value": plain_answer(first).tolist(),
        "error": getattr(first, "error", None),
        "interval": [end.tolist() for end in percentile_interval(values, 0.95)] if values else None,
        "by_copula": {name: plain_answer(answer).tolist() for name, answer in answers.items() if name},
        "notes": getattr(first, "notes", own.cautions(chance)),
    }


def _table(questions: list[_Question], answers: list[Structure], columns: tuple[str, ...]) -> str:
    rivals, has_interval = list(answers[0]["by_copula"])[1:], answers[0]["interval"] is not None
    rows = [["", "answer", *(["95% interval"] if has_interval else []), *(f"with {name}" for name in rivals)]]
    for question, answer in zip(questions, answers):
        for j, value in enumerate(np.atleast_1d(answer["value"])):
            title = f"{question.title}: {columns[j]}" if np.ndim(answer["value"]) else question.title
            error = f" ± {answer['error']:.2g}" if answer["error"] and np.isfinite(value) else ""
            span = [" to ".join(f"{np.ravel(end)[j]:.4g}" for end in answer["interval"])] if has_interval else []
            others = [f"{np.ravel(answer['by_copula'][name])[j]:.5g}" for name in rivals]
            rows.append([title, f"{value:.6g}{error}", *span, *others])
    return aligned(rows, 1)


def risk(arguments: Namespace) -> None:
    source, seed = saved.load(arguments.model), resolve_seed(arguments.seed)
    if not isinstance(source, JointFit | JointModel):
        raise NotApplicable(f"{arguments.model} has no margins; write it with: symcop model FILE --save m.json")
    own = source.model if isinstance(source, JointFit) else source
    if not (questions := list(_questions(arguments, own.dim, seed))):
        raise ValueError("ask for at least one of --var, --return-period and --exceed")
    count = arguments.resamples if isinstance(source, JointFit) else 0
    workers = worker_count(arguments.workers) if arguments.workers else min(4, worker_count(-1), 1 + count // 20)
    with (
        warnings.catch_warnings(action="ignore"),
        progress_bar("Answering", count + len(questions), on_terminal()) as advance,
    ):
        _roughly(questions, own)  # so that a bad question is refused before the bootstrap
        refits = list(source.resampled(count, seed)) if count and isinstance(source, JointFit) else []
        resampled, answers = [], []
        for _, values in run_tasks(partial(_roughly, questions), refits, workers):
            resampled.append(values)
            advance(1)
        for k, question in enumerate(questions):
            answers.append(_answered(question, source, [values[k] for values in resampled]))
            advance(1)
    name = own.copula.family.name
    if arguments.json:
        about = {"copula": name, "columns": own.columns, "seed": seed, "resamples": count, "kind": arguments.kind}
        return show(json_text(about | {"answers": answers}))
    notes = dict.fromkeys(f"Note on the {q.title}: {note}" for q, x in zip(questions, answers) for note in x["notes"])
    how = f" The interval is from {count} refits to resampled rows." if count else ""
    footing = [f"± is the error of simulation, with seed {seed}.{how}", *notes]
    table = _table(questions, answers, own.columns)
    return show("\n\n".join([paragraphs([f"{name} copula of {listed(own.columns)}"]), table, paragraphs(footing)]))
