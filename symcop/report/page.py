"""`write_report`: a comparison or a joint fit as one page."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from importlib.resources import files

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from ..data.concordance import kendall_taus
from ..data.frames import Data
from ..estimation.result import FitResult
from ..models.about import Interval
from ..models.joint_fit import JointFit
from ..selection.ranking import Comparison
from ..selection.rows import has_relative_weights, representative
from ..support.atomic import check_writable, write_atomically
from ..support.quiet import quietly
from ..support.suffixes import REPORT, suffix_of
from ..support.text import printable
from ..support.version import __version__
from . import answers, figures, words
from .pairs import MOST_COLUMNS, TAIL, Pairs
from .questions import Question, question_for
from .subject import Subject

SEED_WITHOUT_RANKING = 0
"""A ranking has a seed of its own. A report without one must still come out the same each time."""
WORST_PAIRS = 2
"""So many pairs get a map of local correlation, each of which takes a bootstrap."""


def _visible(value: object) -> object:
    """Every text goes through this on its way into the page, since a column's name may hold control characters."""
    return printable(value) if type(value) is str else value


def _python_call(subject: Subject) -> str:
    """The call that repeats the run."""
    comparison = subject.comparison
    if comparison is None:
        assert subject.joint is not None
        family = None if subject.joint.average else subject.fit.family.name
        return f"symcop.fit_joint(x, {family!r}, {[margin.asked for margin in subject.joint.margins]})"
    settings = (
        f"criterion={comparison.criterion!r}, alpha={comparison.alpha}, "
        f"n_resamples={comparison.n_resamples}, rng={comparison.seed}"
    )
    tests = list(comparison.tests)
    if comparison.screened:
        return f"symcop.select(x, tests={tests}, {settings})"
    families = [entry.name for entry in comparison] + list(comparison.skipped)
    return f"symcop.compare(x, {families}, {tests}, {settings})"


def _about_dependence(pairs: Pairs) -> dict[str, object]:
    """Counts and taus of the pair that is tied most closely."""
    pair = pairs.strongest()
    two = pairs.sample.select(pair)
    copula = pairs.copula_of(pair)
    return {
        "strongest": two.names,
        "extremes": words.joint_extremes(two, copula, TAIL),
        "taus": (kendall_taus(two.batch)[0, 0, 1], float(copula.tau())),
    }


def _about_units(subject: Subject, pairs: Pairs, question: Question, seed: int) -> dict[str, object]:
    """The answers, and the plots in the data's units. Infinite values have no margin, and so neither of these."""
    if not subject.has_margins:
        return {"answers": None, "in_units": [], "margins": [], "warnings": subject.about.warnings}
    sample = subject.sample
    pair = pairs.strongest()
    shown = subject.shown_columns(pair)
    needed = range(sample.dim) if question.levels else shown
    fits = {j: subject.margin_fit(j, j in shown) for j in needed}
    of_pair = subject.model(pairs.copula_of(pair), {j: fits[j] for j in pair})
    in_units = figures.in_units(pairs.sample.select(pair), of_pair)
    if question.levels:
        model = subject.model(subject.copula, fits)
        found = answers.about_sum(question, model, subject.drawn_models(seed), seed)
        in_units += figures.sum_tail(pairs.sample, model, found.weights, question.tail)
    else:
        model = of_pair
        drawn = subject.drawn_models(seed) if sample.dim == 2 else []
        found = answers.about_events(question, model, drawn)
        in_units += figures.return_curves(pairs.sample.select(pair), model, found.events)
    margins = figures.margins(sample, {j: fits[j] for j in shown}, question.tail)
    return {"answers": found, "in_units": in_units, "margins": margins, "warnings": model.warnings}


def _about_faults(subject: Subject, pairs: Pairs, seed: int) -> dict[str, object]:
    """Where the recommended model fails. That is the one that was tested."""
    worst = [(pairs.sample.select(pair), pairs.copula_of(pair)) for pair in pairs.worst(WORST_PAIRS)]
    departures = []
    if not has_relative_weights(subject.sample):  # a bootstrap cannot take those
        for two, copula in worst:
            summary, pictures = figures.departures(two, copula, seed)
            departures.append((two.names, summary, pictures))
    tests = list(subject.comparison.recommended.tests.values()) if subject.comparison else []
    worst_two, their_copula = worst[0]
    return {
        "has_stand_ins": pairs.has_stand_ins,
        "by_pair": figures.by_pair(pairs, subject.fit) if pairs.dim > 2 else [],
        "departures": departures,
        "diagnostics": figures.diagnostics(pairs.sample, subject.fit.copula, tests, worst_two, their_copula),
    }


def _first_correlations(fits: Iterable[FitResult], columns: Sequence[str]) -> list[tuple[str, np.ndarray]]:
    """The named rows of the first correlation matrix that any of these fits has, if it is small enough to print."""
    matrices = [value for fit in fits for value in fit.params.values() if np.ndim(value) == 2]
    if not matrices or len(columns) > MOST_COLUMNS:
        return []
    return list(zip(columns, matrices[0]))


def _about_fits(subject: Subject) -> dict[str, object]:
    """The opening words, and the parameters and formulas of the models that the page lists."""
    fit = subject.fit
    comparison = subject.comparison
    name = comparison.recommended.name if comparison else fit.family.name
    shown = {entry.name: entry.fit for entry in comparison.shown} if comparison else {name: fit}
    numbers = [(key, value, fit.stderr[key]) for key, value in fit.params.items() if np.ndim(value) == 0]
    return {
        "name": name,
        "fit": fit,
        "heading": comparison.heading if comparison else words.heading(fit),
        "lead": words.lead(comparison) if comparison else words.lead_of_fit(subject.joint),
        "model_shown": words.model_shown(name, subject.copula),
        "glossary": words.glossary(list(shown)),
        "estimates": [] if fit.outline else numbers,
        "correlations": _first_correlations(shown.values(), fit.columns),
        "formulas": [(key, each.family.description()) for key, each in shown.items()],
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, finalize=_visible)
    source = (files(__package__) / "page.html").read_text(encoding="utf-8")
    return environment.from_string(source)


def write_report(
    comparison: Comparison | JointFit,
    x: Data | None,
    path: str | os.PathLike[str],
    command: str | None = None,
    *,
    joint: JointFit | None = None,
    question: str | None = None,
    interval: Interval = None,
    time_unit: str | None = None,
    weights: ArrayLike | None = None,
) -> None:
    """Write a result for the data `x` as one HTML page at `path`: ``write_report(fit_joint(x), x, "report.html")``.

    The result is that of `select`, `compare` or `fit_joint`. A joint fit holds its data, so `x` may then be None, and
    its answers come with intervals. For a ranking the margins are those of `joint`, or are chosen anew.

    `question` is "losses" or "returns", for value at risk and shortfall, or "floods" or "droughts", for design events.
    By default it is guessed from the columns, and the page says so. `interval` is the time between rows, and `weights`
    are the rows' weights, if the ranking was given any. The page loads nothing from elsewhere. It ends with `command`,
    or else a Python call that repeats the run.
    """
    if not isinstance(comparison, Comparison | JointFit):
        raise ValueError(
            f"write_report takes the result of compare, select or fit_joint, not a {type(comparison).__name__}; "
            'for a report on one family, pass compare(x, ["gumbel"])'
        )
    suffix_of(path, REPORT)
    check_writable(path)
    subject = Subject.of(comparison, x, joint, weights, interval=interval, time_unit=time_unit)
    asked, guess = question_for(question, subject.sample, subject.about)
    seed = subject.comparison.seed if subject.comparison else SEED_WITHOUT_RANKING
    rows = representative(subject.sample)
    answering = Pairs(rows, subject.copula)
    with quietly("This lies far beyond"):  # the page says so itself
        in_units = _about_units(subject, answering, asked, seed)
    page = _template().render(
        **_about_fits(subject),
        **_about_dependence(answering),
        **in_units,
        **_about_faults(subject, Pairs(rows, subject.fit.copula), seed),
        comparison=subject.comparison,
        guess=guess,
        interval_covers=subject.joint and subject.joint.interval_covers,
        transforms=subject.about.transform_notes,
        seed=seed,
        left_out=getattr(x, "notes", ()),
        command=command or _python_call(subject),
        version=__version__,
    )
    write_atomically(path, page)
