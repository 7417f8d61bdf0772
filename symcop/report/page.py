"""`write_report`: a comparison as one page."""

from __future__ import annotations

import os
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from ..data.preparation import Preparation, prepare
from ..selection.ranking import Comparison
from ..support.atomic import check_writable, write_atomically
from ..support.suffixes import REPORT, suffix_of
from ..support.text import printable
from ..support.version import __version__
from . import figures


def _visible(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def _python_call(comparison: Comparison) -> str:
    families = [entry.name for entry in comparison] + list(comparison.skipped)
    return (
        f"symcop.compare(x, {families}, {list(comparison.tests)}, criterion={comparison.criterion!r}, "
        f"alpha={comparison.alpha}, n_resamples={comparison.n_resamples}, rng={comparison.seed})"
    )


def write_report(comparison: Comparison, x: Any, path: str | os.PathLike[str], command: str | None = None) -> None:
    """Write the result of `compare` on the data `x` as one HTML page that loads nothing from elsewhere."""
    if not isinstance(comparison, Comparison):
        raise ValueError(
            f"write_report takes the result of compare, not a {type(comparison).__name__}; "
            'for a report on one family, pass compare(x, ["gumbel"])'
        )
    suffix_of(path, REPORT)
    check_writable(path)
    best, sample = comparison.best, prepare(x, Preparation("omit"))
    if (sample.n, sample.dim) != (best.fit.n, best.fit.copula.dim):
        raise ValueError("x is not the data of this comparison; pass the table that compare was given")
    pair = figures.worst_pair(sample, best.fit.copula)
    summary, departures = figures.departures(
        sample, best.fit.copula, pair, comparison.seed, max(199, min(comparison.n_resamples, 999))
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, finalize=_visible)
    page = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8")).render(
        comparison=comparison,
        rows=comparison.rows(),
        best=best,
        estimates=[
            (name, value, best.fit.stderr[name]) for name, value in best.fit.params.items() if np.ndim(value) == 0
        ],
        notes=[*getattr(x, "notes", ()), *comparison.notes],
        formulas=[(entry.name, entry.fit.family.description()) for entry in comparison],
        pair=[sample.names[j] for j in pair] if sample.dim > 2 else None,
        summary=summary,
        departures=departures,
        diagnostics=figures.diagnostics(sample, best, pair),
        command=command or _python_call(comparison),
        version=__version__,
    )
    write_atomically(path, page)
