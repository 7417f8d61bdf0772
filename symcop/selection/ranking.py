"""Fitted families from the best to the worst, with their tests."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..copulas.distribution import format_params
from ..estimation.fitting import FitResult
from ..gof.results import GofResult, combined_pvalue
from ..support.frames import DataFrame, data_frame
from ..support.text import aligned, listed, paragraphs

CRITERIA = {"aic": "AIC", "bic": "BIC", "cv": "held-out log-likelihood"}
SHOWN = 12
"""Rows of a long ranking that are printed, besides any that were tested."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One family of a comparison. `skipped` gives the reason for each test that does not apply to it.

    `held_out` is the cross-validated log-likelihood, or NaN where that was not computed.
    """

    name: str
    fit: FitResult
    tests: Mapping[str, GofResult]
    skipped: Mapping[str, str] = field(default_factory=dict)
    held_out: float = np.nan

    @cached_property
    def pvalue(self) -> float:
        """Of all its tests together; NaN if there is none."""
        return combined_pvalue(list(self.tests.values()))

    def rejected_by(self, alpha: float) -> list[str]:
        """The tests that reject it when each is taken alone."""
        return [name for name, result in self.tests.items() if result.pvalue <= alpha]

    def score(self, criterion: str) -> float:
        """Lower is better. What has no score, and a degenerate fit, come last."""
        value = -2 * self.held_out if criterion == "cv" else getattr(self.fit, criterion)
        return np.inf if np.isnan(value) or self.fit.degenerate else value


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Entries from the best to the worst by `criterion`, from ``compare(x)`` or ``select(x)``.

    Index it by place or by family name. `findings` are the sentences with which `select` leads.
    """

    entries: tuple[Entry, ...]
    skipped: Mapping[str, str]
    tests: tuple[str, ...]
    criterion: str
    alpha: float
    n_resamples: int
    seed: int
    warnings: tuple[str, ...]
    findings: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, key: int | str) -> Entry:
        return {entry.name.lower(): entry for entry in self}[key.lower()] if isinstance(key, str) else self.entries[key]

    @property
    def best(self) -> Entry:
        return self.entries[0]

    @property
    def standing(self) -> list[str]:
        """The names of the families that were tested and not rejected."""
        return [entry.name for entry in self if entry.pvalue > self.alpha]

    @property
    def rejected(self) -> list[str]:
        return [entry.name for entry in self if entry.pvalue <= self.alpha]

    def _test_sentences(self) -> list[str]:
        level = f"the {100 * self.alpha:g}% level"
        if not self.standing:
            every = f"Every family tested is rejected at {level}: at best, one is an approximation."
            return [every if self.rejected else "No test was run."]
        rejected = [f"Rejected: {listed(self.rejected)}."] if self.rejected else []
        return [
            f"Not rejected at {level}: {listed(self.standing)}.",
            *rejected,
            "A family that is not rejected may still be wrong.",
        ]

    @property
    def verdict(self) -> str:
        first = list(self.findings)
        if not first and len(self) > 1 and self.best.score(self.criterion) < np.inf:
            extreme = "highest" if self.criterion == "cv" else "lowest"
            first = [f"{self.best.name} has the {extreme} {CRITERIA[self.criterion]}."]
        return " ".join([*first, *self._test_sentences()])

    @property
    def shown(self) -> list[Entry]:
        """The entries that are printed: of a ranking by `select`, the first few and any that were tested."""
        return [entry for place, entry in enumerate(self) if place < SHOWN or entry.tests or not self.findings]

    def rows(self) -> list[list[str]]:
        """The table as text, with its header."""

        def number(value: float) -> str:
            return "-" if np.isnan(value) else f"{value + 0.0:.3f}"

        def cell(result: GofResult | None) -> str:
            digits = max(3, len(str(self.n_resamples)))
            return "-" if result is None else f"{result.pvalue:.{digits}f} ± {result.pvalue_error:.{digits}f}"

        score, entries = "aic" if self.criterion == "cv" else self.criterion, self.shown
        columns = {
            "family": [entry.name for entry in entries],
            "parameters": [
                format_params(x.fit.params, 7 if x.fit.n_params == 1 else 3 if self.findings else 4) for x in entries
            ],
            score.upper(): ["degenerate" if x.fit.degenerate else number(getattr(x.fit, score)) for x in entries],
        }
        if not all(np.isnan(entry.held_out) for entry in entries):
            columns["held out"] = [number(entry.held_out) for entry in entries]
        columns |= {f"p ({name})": [cell(entry.tests.get(name)) for entry in entries] for name in self.tests}
        if len(self.tests) > 1:
            columns["p (all)"] = [number(entry.pvalue) for entry in entries]
        return [list(columns), *map(list, zip(*columns.values()))]

    def to_frame(self) -> DataFrame:
        """One row for each family."""
        names = ("n_params", "loglik", "aic", "bic", "degenerate")
        header = ["family", "params", *names, "held_out", "pvalue", *(f"p_{test}" for test in self.tests)]
        rows = [
            [
                entry.name,
                dict(entry.fit.params),
                *(getattr(entry.fit, name) for name in names),
                entry.held_out,
                entry.pvalue,
            ]
            + [entry.tests[test].pvalue if test in entry.tests else np.nan for test in self.tests]
            for entry in self
        ]
        return data_frame(header, rows)

    @property
    def notes(self) -> list[str]:
        notes = [*self.remarks, *(f"{name} was left out: {reason}." for name, reason in self.skipped.items())]
        for test in self.tests:
            if names := [entry.name for entry in self if test in entry.skipped]:
                notes.append(f"{test} was not run for {listed(names)}: {self[names[0]].skipped[test]}.")
        said: dict[str, list[str]] = {}
        for entry in self.shown:
            own = [note for note in entry.fit.notes if "missing values" not in note]
            own += [note for result in entry.tests.values() for note in result.notes if "sees nothing" in note]
            if failed := max((result.n_unconverged for result in entry.tests.values()), default=0):
                own.append(f"{failed} refits did not converge; they are kept.")
            for note in own:
                said.setdefault(note, []).append(entry.name)
        notes += [
            note if len(names) == len(self.shown) > 1 else f"{listed(names)}: {note}" for note, names in said.items()
        ]
        if self.tests and 1 / (self.n_resamples + 1) > self.alpha:
            notes.append(f"With {self.n_resamples} resamples no p-value can reach {self.alpha:g}; use more.")
        return notes

    @property
    def heading(self) -> str:
        fit = self.best.fit
        dropped = f" ({fit.n_omitted:,} more dropped for missing values)" if fit.n_omitted else ""
        names = fit.columns if len(fit.columns) <= 24 else [*fit.columns[:8], f"{len(fit.columns) - 8} more columns"]
        return f"{fit.n:,} rows{dropped} of {listed(names)}"

    @property
    def footing(self) -> str:
        text = f"p-values ± their Monte Carlo error, from {self.n_resamples:,} resamples with seed {self.seed}."
        if len(self.tests) > 1:
            text += " The verdict is by p (all), which combines the tests at the stated level."
        if self.findings:
            text += " A test of a family that was picked for its fit to the same data is lenient."
        return text

    def _lines(self) -> tuple[list[str], list[str]]:
        """Those above the table and those below it."""
        below = [self.footing] if self.tests else []
        below += [*(f"Note: {note}" for note in self.notes), *(f"Warning: {warning}" for warning in self.warnings)]
        if not self.findings:
            return [self.heading], [self.verdict, *below]
        hidden = len(self) - len(self.shown)
        return [self.heading, self.verdict], [f"{hidden} more models rank lower.", *below] if hidden else below

    def __repr__(self) -> str:
        above, below = self._lines()
        return "\n\n".join(filter(None, [paragraphs(above), aligned(self.rows(), 2), paragraphs(below)]))

    def _repr_html_(self) -> str:
        header, *body = self.rows()
        rows = [
            "".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in row)
            for tag, part in (("th", [header]), ("td", body))
            for row in part
        ]
        above, below = ("".join(f"<p>{html.escape(line)}</p>" for line in lines) for lines in self._lines())
        return f"{above}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{below}"
