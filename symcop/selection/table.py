"""The table of a ranking: as cells of text, as HTML, and as a data frame."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence

import numpy as np

from ..copulas.distribution import format_params
from ..gof.results import GofResult
from ..support.frames import DataFrame, data_frame
from .entry import Entry

Columns = dict[str, list[str]]
"""The cells of each column, by its header."""


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:z.3f}"


def _parameters_cell(entry: Entry, is_narrow: bool) -> str:
    """Several parameters get fewer digits each, so that the table fits on a screen."""
    if entry.fit.n_params == 1:
        return format_params(entry.fit.params, digits=7)
    return format_params(entry.fit.params, digits=3 if is_narrow else 4)


def _score_cell(entry: Entry, score: str) -> str:
    return "degenerate" if entry.fit.degenerate else _number(getattr(entry.fit, score))


def fit_columns(entries: Sequence[Entry], criterion: str, is_narrow: bool) -> Columns:
    """The name, the parameters, AIC or BIC, and any held-out log-likelihood."""
    score = "aic" if criterion == "cv" else criterion
    columns = {
        "family": [entry.name for entry in entries],
        "parameters": [_parameters_cell(entry, is_narrow) for entry in entries],
        score.upper(): [_score_cell(entry, score) for entry in entries],
    }
    if not all(np.isnan(entry.held_out) for entry in entries):
        columns["held out"] = [_number(entry.held_out) for entry in entries]
    return columns


def weight_column(entries: Sequence[Entry], weights: Mapping[str, float]) -> Columns:
    return {"weight": [_number(weights[entry.name]) for entry in entries]}


def pvalue_columns(entries: Sequence[Entry], tests: Sequence[str], n_resamples: int) -> Columns:
    """One for each test, with enough digits to show the least p-value, and one for all the tests together."""
    digits = max(3, len(str(n_resamples)))

    def cell(result: GofResult | None) -> str:
        return "-" if result is None else f"{result.pvalue:.{digits}f} ± {result.pvalue_error:.{digits}f}"

    columns = {f"p ({test})": [cell(entry.tests.get(test)) for entry in entries] for test in tests}
    if len(tests) > 1:
        columns["p (all)"] = [_number(entry.pvalue) for entry in entries]
    return columns


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def as_html(above: Sequence[str], rows: Sequence[Sequence[str]], below: Sequence[str]) -> str:
    """The table, whose first row is its header, between some paragraphs."""
    header, *body = rows
    lines = [_tagged("th", header), *(_tagged("td", row) for row in body)]
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"{_tagged('p', above)}<table>{table}</table>{_tagged('p', below)}"


def _record(entry: Entry, weight: float, tests: Sequence[str]) -> dict[str, object]:
    fit = entry.fit
    pvalues = {f"p_{test}": entry.tests[test].pvalue if test in entry.tests else np.nan for test in tests}
    return {
        "family": entry.name,
        "params": dict(fit.params),
        "n_params": fit.n_params,
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.bic,
        "degenerate": fit.degenerate,
        "held_out": entry.held_out,
        "pvalue": entry.pvalue,
        **pvalues,
        "weight": weight,
    }


def as_frame(entries: Sequence[Entry], weights: Mapping[str, float], tests: Sequence[str]) -> DataFrame:
    records = [_record(entry, weights[entry.name], tests) for entry in entries]
    return data_frame(list(records[0]), [list(record.values()) for record in records])
