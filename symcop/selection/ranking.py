"""Fitted families from the best to the worst, with their weights and their tests."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..copulas.distribution import format_params
from ..copulas.family import Copula
from ..copulas.labels import are_names
from ..gof.results import GofResult
from ..support.frames import DataFrame, data_frame
from ..support.text import aligned, listed, paragraphs
from .conclusions import Conclusions, Settled
from .entry import CRITERIA as CRITERIA
from .entry import Entry as Entry
from .findings import SLIGHT
from .weighing import heaviest

SHOWN = 12
"""Rows of a long ranking that are printed, besides any that were tested or have much weight."""

MOST_NAMES = 24
FIRST_NAMES = 8
"""Of a table with more columns than `MOST_NAMES`, the heading names only these."""

USUAL_RESAMPLES = 99
STEPS_BELOW_THE_LEVEL = 5
"""The resamples that are advised allow at least this many different p-values that reject."""


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:z.3f}"


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


class Comparison:
    """Entries from the best to the worst by `criterion`, from ``compare(x)`` or ``select(x)``.

    Index it by place or by family name. `best` is the first by the criterion, which on a short record has often fitted
    the noise; take answers from `average`, and name `recommended`.
    """

    def __init__(
        self,
        entries: tuple[Entry, ...],
        skipped: Mapping[str, str],
        tests: tuple[str, ...],
        criterion: str,
        alpha: float,
        n_resamples: int,
        seed: int,
        warnings: tuple[str, ...],
        findings: Sequence[str] = (),
        remarks: tuple[str, ...] = (),
        *,
        conclusions: Conclusions | Settled | None = None,
        verdict: str | None = None,
    ):
        """`findings` serve where there are no `conclusions`. A `verdict` is given where it was saved."""
        self.entries = entries
        self.skipped = skipped
        self.tests = tests
        self.criterion = criterion
        self.alpha = alpha
        self.n_resamples = n_resamples
        self.seed = seed
        self.warnings = warnings
        self.remarks = remarks
        self._conclusions = conclusions or Settled.of_entries(entries, findings)
        self._verdict = verdict

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, key: int | str) -> Entry:
        if isinstance(key, str):
            return {entry.name.lower(): entry for entry in self}[key.lower()]
        return self.entries[key]

    @property
    def best(self) -> Entry:
        """The first entry by the criterion. Take answers from `average` instead."""
        return self.entries[0]

    @property
    def weights(self) -> dict[str, float]:
        """By name, in the order of the ranking: how far the data support each model. They sum to 1."""
        return dict(self._conclusions.weights)

    @property
    def recommended(self) -> Entry:
        """The model to name, if one must be named: that with the most weight."""
        name = heaviest(self._conclusions.weights)
        return next(entry for entry in self if entry.name == name)

    @property
    def average(self) -> Copula:
        """The mean of the models by their weights, and at two columns of their parameters too."""
        columns = self.best.fit.columns
        return self._conclusions.average.with_columns(columns if are_names(columns) else None)

    @property
    def screened(self) -> bool:
        """Whether it comes from `select`, which tries every model that can apply."""
        return self._conclusions.screened

    @property
    def summary(self) -> tuple[str, ...]:
        """Short paragraphs: how the columns move together, their joint chances, and which model to name."""
        return self._conclusions.summary

    @property
    def choice(self) -> str:
        """Which model to name and how sure that is, and how the first by the criterion stands beside it."""
        return self._conclusions.choice

    @property
    def findings(self) -> tuple[str, ...]:
        """Of a ranking by `select`: the paragraphs about the data, and then the `choice`."""
        return self._conclusions.findings

    @property
    def standing(self) -> list[str]:
        """The names of the families whose p-value is above `alpha`."""
        return [entry.name for entry in self if entry.pvalue > self.alpha]

    @property
    def rejected(self) -> list[str]:
        """The names of the models that the tests rejected."""
        return [entry.name for entry in self if entry.pvalue <= self.alpha]

    @property
    def was_tested(self) -> bool:
        """Whether any test was run on any model."""
        return any(entry.tests for entry in self)

    def _outcome(self, entry: Entry) -> str:
        if not entry.tests:
            return "not tested"
        if entry.least_pvalue > self.alpha:
            return "too few resamples"
        return "rejected" if entry.pvalue <= self.alpha else "not rejected"

    def outcome(self, name: str) -> str:
        """Of a model's tests: "rejected", "not rejected", "not tested", or "too few resamples" to reject it."""
        return self._outcome(self[name])

    def _with_outcome(self, outcome: str) -> list[str]:
        return [entry.name for entry in self if self._outcome(entry) == outcome]

    def _rejections(self, level: str) -> list[str]:
        if not self.rejected:
            return []
        if self.standing:
            return [f"Rejected: {listed(self.rejected)}."]
        if len(self.rejected) == 1:
            sentences = [f"The tests reject {self.rejected[0]} at {level}: it is at most an approximation."]
        else:
            sentences = [f"Every family tested is rejected at {level}: each is at most an approximation."]
        if self.best.fit.copula.dim == 2:
            sentences.append("The joint chances may then lie outside their ranges.")
        return sentences

    def _has_a_rejected_leader(self) -> bool:
        """`select` tests only leading models, so any that it rejects ranks high."""
        if len(self) == 1 or not self.rejected:
            return False
        return self.screened or self.best.name in self.rejected or self.recommended.name in self.rejected

    @property
    def test_summary(self) -> str:
        """What the tests say, as one paragraph."""
        level = f"the {100 * self.alpha:g}% level"
        sentences = []
        if passed := self._with_outcome("not rejected"):
            sentences.append(f"Not rejected at {level}: {listed(passed)}.")
        sentences += self._rejections(level)
        if undecided := self._with_outcome("too few resamples"):
            enough = max(USUAL_RESAMPLES, round(STEPS_BELOW_THE_LEVEL / self.alpha) - 1)
            sentences.append(
                f"The resamples were too few to reject anything at {level}, so the tests say nothing of "
                f"{listed(undecided)}; use {enough:,} or more."
            )
        if self._has_a_rejected_leader():
            sentences.append(
                "A model can rank high and still be rejected: the ranking and the weights compare the models with "
                "each other, while a test asks whether one could have produced these data."
            )
        if passed:
            sentences.append("A family that is not rejected may still be wrong.")
        return " ".join(sentences) or "No test was run."

    @property
    def verdict(self) -> str:
        """Which model to name, how sure that is, and what the tests say."""
        return self._verdict or f"{self.choice} {self.test_summary}".strip()

    @property
    def shown(self) -> list[Entry]:
        """The entries that are printed: all of `compare`'s, and of `select`'s those that matter."""
        if not self.screened:
            return list(self)
        weights = self.weights
        return [x for place, x in enumerate(self) if place < SHOWN or x.tests or weights[x.name] >= SLIGHT]

    def _pvalue_cell(self, result: GofResult | None) -> str:
        digits = max(3, len(str(self.n_resamples)))
        return "-" if result is None else f"{result.pvalue:.{digits}f} ± {result.pvalue_error:.{digits}f}"

    def _parameters_cell(self, entry: Entry) -> str:
        """Several parameters get fewer digits each, so that the table stays narrow."""
        if entry.fit.n_params == 1:
            return format_params(entry.fit.params, digits=7)
        return format_params(entry.fit.params, digits=3 if self.screened else 4)

    def rows(self) -> list[list[str]]:
        """The table as text, with its header."""
        entries = self.shown
        weights = self.weights
        score = "aic" if self.criterion == "cv" else self.criterion
        columns = {
            "family": [entry.name for entry in entries],
            "parameters": [self._parameters_cell(entry) for entry in entries],
            score.upper(): ["degenerate" if x.fit.degenerate else _number(getattr(x.fit, score)) for x in entries],
        }
        if not all(np.isnan(entry.held_out) for entry in entries):
            columns["held out"] = [_number(entry.held_out) for entry in entries]
        if len(self) > 1:
            columns["weight"] = [_number(weights[entry.name]) for entry in entries]
        tests = self.tests if self.was_tested else ()
        for name in tests:
            columns[f"p ({name})"] = [self._pvalue_cell(entry.tests.get(name)) for entry in entries]
        if len(tests) > 1:
            columns["p (all)"] = [_number(entry.pvalue) for entry in entries]
        return [list(columns), *map(list, zip(*columns.values()))]

    def _record(self, entry: Entry, weight: float) -> dict[str, object]:
        fit = entry.fit
        pvalues = {f"p_{test}": entry.tests[test].pvalue if test in entry.tests else np.nan for test in self.tests}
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

    def to_frame(self) -> DataFrame:
        """One row for each family."""
        weights = self.weights
        records = [self._record(entry, weights[entry.name]) for entry in self]
        return data_frame(list(records[0]), [list(record.values()) for record in records])

    def _notes_on_models(self) -> list[str]:
        """Of a screening, only on those that matter. A note that several share is given once."""
        shown = self.shown
        if self.screened:
            weights = self.weights
            shown = [x for x in shown if x is self.best or x.tests or weights[x.name] >= SLIGHT]
        names_by_note: dict[str, list[str]] = {}
        for entry in shown:
            for note in entry.notes:
                names_by_note.setdefault(note, []).append(entry.name)
        return [
            note if len(names) == len(shown) > 1 else f"{listed(names)}: {note}"
            for note, names in names_by_note.items()
        ]

    @property
    def notes(self) -> list[str]:
        notes = [*self.remarks, *(f"{name} was left out: {reason}." for name, reason in self.skipped.items())]
        for test in self.tests:
            if names := [entry.name for entry in self if test in entry.skipped]:
                notes.append(f"{test} was not run for {listed(names)}: {self[names[0]].skipped[test]}.")
        notes += self._notes_on_models()
        if self.tests and 1 / (self.n_resamples + 1) > self.alpha:
            notes.append(f"With {self.n_resamples} resamples no p-value can reach {self.alpha:g}; use more.")
        return notes

    @property
    def heading(self) -> str:
        fit = self.best.fit
        dropped = f" ({fit.n_omitted:,} more dropped for missing values)" if fit.n_omitted else ""
        names = list(fit.columns)
        if not are_names(names):
            names = [f"{len(names):,} columns"]
        elif len(names) > MOST_NAMES:
            names[FIRST_NAMES:] = [f"{len(names) - FIRST_NAMES} more columns"]
        return f"{fit.n:,} rows{dropped} of {listed(names)}"

    @property
    def footing(self) -> str:
        text = f"p-values ± their Monte Carlo error, from {self.n_resamples:,} resamples with seed {self.seed}."
        if len(self.tests) > 1:
            text += " The verdict is by p (all), which combines the tests at the stated level."
        if self.screened:
            text += " A test of a family that was picked for its fit to the same data is lenient."
        return text

    def _lines(self) -> tuple[list[str], list[str]]:
        """Those above the table and those below it."""
        below = [self.footing] if self.was_tested else []
        below += [*(f"Note: {note}" for note in self.notes), *(f"Warning: {warning}" for warning in self.warnings)]
        if hidden := len(self) - len(self.shown):
            below.insert(0, "1 more model ranks lower." if hidden == 1 else f"{hidden} more models rank lower.")
        lead = [*self.summary[:-1], self.choice, self.test_summary] if self.summary else [self.verdict]
        return [self.heading, *lead], below

    def __repr__(self) -> str:
        above, below = self._lines()
        blocks = [paragraphs([text]) for text in above]
        return "\n\n".join(filter(None, [*blocks, aligned(self.rows(), 2), paragraphs(below)]))

    def _repr_html_(self) -> str:
        header, *body = self.rows()
        rows = [_tagged("th", header), *(_tagged("td", row) for row in body)]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        above, below = self._lines()
        return f"{_tagged('p', above)}<table>{table}</table>{_tagged('p', below)}"
