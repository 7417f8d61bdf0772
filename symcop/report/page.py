"""`write_report`: a comparison as one page."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..data.concordance import kendall_taus
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Sample
from ..models.about import About, Interval
from ..models.joint_fit import JointFit, censored_sides
from ..models.margin_fits import MarginFit, fit_margin
from ..models.model import JointModel
from ..selection.ranking import Comparison
from ..selection.rows import has_relative_weights, representative
from ..support.atomic import check_writable, write_atomically
from ..support.checks import NotApplicable
from ..support.suffixes import REPORT, suffix_of
from ..support.text import printable
from ..support.version import __version__
from . import figures, words
from .pairs import MOST_COLUMNS, TAIL, Pair, Pairs

MOST_MARGINS = 6


def _visible(value: object) -> object:
    return printable(value) if type(value) is str else value


def _python_call(comparison: Comparison) -> str:
    families = [entry.name for entry in comparison] + list(comparison.skipped)
    call = "select(x, tests=" if comparison.screened else f"compare(x, {families}, "
    return (
        f"symcop.{call}{list(comparison.tests)}, criterion={comparison.criterion!r}, "
        f"alpha={comparison.alpha}, n_resamples={comparison.n_resamples}, rng={comparison.seed})"
    )


def _margin_fits(sample: Sample, pair: Pair, joint: JointFit | None) -> dict[int, MarginFit]:
    """Of `pair` and, if they are few, of all columns. Infinite values have no margin."""
    columns = range(sample.dim) if sample.dim <= MOST_MARGINS else pair
    if joint:
        return {j: joint.margins[j] for j in columns}
    if not np.isfinite(sample.values).all():
        return {}
    rows = np.arange(0, sample.n, -(-sample.n // 20_000))
    return {j: fit_margin(sample.values[rows, j], censored_sides(sample)[rows, j], "auto") for j in columns}


def _design_events(model: JointModel, periods: Sequence[float], interval: float) -> list[tuple[float, np.ndarray, str]]:
    if any(margin.is_discrete for margin in model.margins):
        return []
    with warnings.catch_warnings(action="ignore"):
        return [
            (t, model.design_event(t, "kendall", interval), " ".join(model.cautions(interval / t))) for t in periods
        ]


def _about_extremes(pairs: Pairs, joint: JointFit | None, interval: float) -> dict[str, object]:
    """For the pair that is tied most closely."""
    pair = pairs.strongest()
    two, copula = pairs.sample.select(pair), pairs.copula_of(pair)
    fits, periods = _margin_fits(pairs.sample, pair, joint), [t for t in (10, 100, 1000) if t >= 2 * interval][:2]
    model = JointModel(copula, [fits[j].margin for j in pair], two.names, two.n) if fits else None
    events = []
    with contextlib.suppress(NotApplicable):
        events = _design_events(model, periods, interval) if model else []
    return {
        "strongest": two.names,
        "extremes": words.joint_extremes(two, copula, TAIL),
        "taus": (kendall_taus(two.batch)[0, 0, 1], float(copula.tau())),
        "in_units": figures.in_units(two, model, periods, interval) if model else [],
        "events": events,
        "unit": "rows" if interval == 1 else f"units of time, with a row every {interval:g}",
        "margins": figures.margins(pairs.sample, fits),
    }


def _about_faults(pairs: Pairs, comparison: Comparison, can_test: bool) -> dict[str, object]:
    """Of the recommended model, which is the one that was tested."""
    entry = comparison.recommended
    worst = [(pairs.sample.select(pair), pairs.copula_of(pair)) for pair in pairs.worst(2)]
    tested = worst if can_test else []
    return {
        "has_stand_ins": pairs.has_stand_ins,
        "by_pair": figures.by_pair(pairs, entry) if pairs.dim > 2 else [],
        "departures": [(two.names, *figures.departures(two, copula, comparison.seed, 199)) for two, copula in tested],
        "diagnostics": figures.diagnostics(pairs.sample, entry, *worst[0]),
    }


def _about_fits(comparison: Comparison) -> dict[str, object]:
    fit = comparison.recommended.fit
    shown = comparison.shown
    numbers = [(name, value, fit.stderr[name]) for name, value in fit.params.items() if np.ndim(value) == 0]
    matrices = [x.fit.params[name] for x in shown for name in x.fit.params if np.ndim(x.fit.params[name]) == 2]
    return {
        "lead": words.lead(comparison),
        "glossary": words.glossary([entry.name for entry in shown]),
        "estimates": [] if fit.outline else numbers,
        "correlations": list(zip(fit.columns, matrices[0])) if matrices and len(fit.columns) <= MOST_COLUMNS else [],
        "formulas": [(entry.name, entry.fit.family.description()) for entry in shown],
    }


def _answering_copula(comparison: Comparison, joint: JointFit | None) -> Copula:
    """The one that `fit_joint` takes, so that the page and a saved model agree."""
    if joint:
        return joint.copula
    return comparison.average if len(comparison) > 1 else comparison.best.fit.copula


def write_report(
    comparison: Comparison,
    x: Data,
    path: str | os.PathLike[str],
    command: str | None = None,
    *,
    joint: JointFit | None = None,
    interval: Interval = None,
    time_unit: str | None = None,
    weights: ArrayLike | None = None,
) -> None:
    """Write a `comparison` of the data `x` as one HTML page at `path`: ``write_report(select(x), x, "report.html")``.

    The page loads nothing from elsewhere. It ends with `command`, or else a Python call that repeats the run. Margins
    are those of `joint`, a result of `fit_joint`, or are chosen anew. `interval` is the time between rows.
    `weights` are the rows' weights, if the comparison was given any.
    """
    if not isinstance(comparison, Comparison):
        raise ValueError(
            f"write_report takes the result of compare or select, not a {type(comparison).__name__}; "
            'for a report on one family, pass compare(x, ["gumbel"])'
        )
    suffix_of(path, REPORT)
    check_writable(path)
    recommended = comparison.recommended
    sample = prepare(x, Preparation("omit", weights=weights))
    if (sample.count, sample.dim) != (recommended.fit.n, recommended.fit.copula.dim):
        raise ValueError("x is not the data of this comparison; pass the table, and any weights, that it was given")
    rows = representative(sample)
    answering = _answering_copula(comparison, joint)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, finalize=_visible)
    page = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8")).render(
        _about_fits(comparison)
        | _about_extremes(Pairs(rows, answering), joint, About().timed(interval).row_length)
        | _about_faults(Pairs(rows, recommended.fit.copula), comparison, not has_relative_weights(sample)),
        comparison=comparison,
        rows=comparison.rows(),
        recommended=recommended,
        model_shown=words.model_shown(comparison, answering),
        left_out=getattr(x, "notes", ()),
        command=command or _python_call(comparison),
        version=__version__,
    )
    write_atomically(path, page)
