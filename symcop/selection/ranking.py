"""Fitted families from the best to the worst, with their weights and their tests."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ..copulas.family import Copula
from ..copulas.labels import are_names
from ..support.frames import DataFrame
from ..support.text import aligned, how_many, paragraphs
from . import footnotes, table
from .conclusions import Conclusions, SavedConclusions
from .entry import Entry
from .findings import SLIGHT_WEIGHT
from .outcomes import outcome_of, outcomes_paragraph
from .weighing import heaviest

SHOWN = 12
"""A ranking by `select` prints its first so many models, and others that were named, were tested or have weight."""


class Comparison:
    """Entries from the best to the worst by `criterion`, from ``compare(x)`` or ``select(x)``.

    Index it by place or by family name. `best` is the first by the criterion, which on a short record has often fitted
    the noise; take answers from `average`, and name `recommended`.

    Attributes:
        entries: One `Entry` for each model.
        skipped: The reason for each family that could not be fitted, by name.
        tests: The names of the goodness-of-fit tests that were asked for.
        criterion: "aic", "bic" or "cv".
        alpha: The level at which a test rejects.
        n_resamples: The number of resamples that were asked for.
        seed: Pass it as `rng` to repeat the tests.
        warnings: Sentences about anything in the data that makes a copula fit doubtful.
        remarks: Sentences about the run, such as what was cut short to save time.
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
        conclusions: Conclusions | SavedConclusions | None = None,
        verdict: str | None = None,
    ):
        """Without `conclusions`, weights come from the fits and words from `findings`. `verdict` is a saved one."""
        self.entries = entries
        self.skipped = skipped
        self.tests = tests
        self.criterion = criterion
        self.alpha = alpha
        self.n_resamples = n_resamples
        self.seed = seed
        self.warnings = warnings
        self.remarks = remarks
        self._conclusions = conclusions or SavedConclusions.of_entries(entries, findings)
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
        """The names of the models that were tested and not rejected: their p-value is above `alpha`."""
        return [entry.name for entry in self if entry.pvalue > self.alpha]

    @property
    def rejected(self) -> list[str]:
        """The names of the models that the tests rejected."""
        return [entry.name for entry in self if entry.pvalue <= self.alpha]

    @property
    def was_tested(self) -> bool:
        """Whether any test was run on any model."""
        return any(entry.tests for entry in self)

    def outcome(self, name: str) -> str:
        """What a model's tests say: "rejected", "not rejected", "not tested", or "too few resamples" to reject it."""
        return outcome_of(self[name], self.alpha)

    def _is_leader_rejected(self) -> bool:
        if len(self) == 1 or not self.rejected:
            return False
        if self.screened:  # `select` tests only leading models
            return True
        return self.best.name in self.rejected or self.recommended.name in self.rejected

    @property
    def test_summary(self) -> str:
        """What the tests say, as one paragraph."""
        return outcomes_paragraph(self.entries, self.alpha, self._is_leader_rejected())

    @property
    def verdict(self) -> str:
        """Which model to name, how sure that is, and what the tests say."""
        return self._verdict or f"{self.choice} {self.test_summary}".strip()

    def _that_matter(self, first: int) -> list[Entry]:
        """All the entries of `compare`. Of `select`, the `first` so many, and any named, tested or weighty one."""
        if not self.screened:
            return list(self)
        weights = self.weights
        own = self._conclusions.own
        later = [
            entry
            for entry in self.entries[first:]
            if entry.name in own or entry.tests or weights[entry.name] >= SLIGHT_WEIGHT
        ]
        return [*self.entries[:first], *later]

    @property
    def shown(self) -> list[Entry]:
        """The entries that are printed: all those of `compare`, and of `select` those that matter."""
        return self._that_matter(first=SHOWN)

    def rows(self) -> list[list[str]]:
        """The table as text, with its header."""
        entries = self.shown
        columns = table.fit_columns(entries, self.criterion, is_narrow=self.screened)
        if len(self) > 1:
            columns |= table.weight_column(entries, self.weights)
        if self.was_tested:
            columns |= table.pvalue_columns(entries, self.tests, self.n_resamples)
        header = list(columns)
        body = [list(row) for row in zip(*columns.values())]
        return [header, *body]

    def to_frame(self) -> DataFrame:
        """One row for each family."""
        return table.as_frame(self.entries, self.weights, self.tests)

    @property
    def notes(self) -> list[str]:
        """Sentences on what was left out or cut short, and on anything unusual in the fits that matter."""
        notes = list(self.remarks)
        notes += [f"{name} was left out: {reason}." for name, reason in self.skipped.items()]
        notes += footnotes.skipped_test_notes(self.entries, self.tests)
        notes += footnotes.model_notes(self._that_matter(first=1))
        least_pvalue = 1 / (self.n_resamples + 1)
        if self.tests and least_pvalue > self.alpha:
            notes.append(f"With {self.n_resamples} resamples no p-value can reach {self.alpha:g}; use more.")
        return notes

    @property
    def heading(self) -> str:
        """The rows and the columns that were fitted."""
        return footnotes.heading_of(self.best.fit)

    @property
    def footing(self) -> str:
        """How to read the p-values of the table."""
        return footnotes.pvalue_legend(len(self.tests), self.n_resamples, self.seed, self.screened)

    def _above_the_table(self) -> list[str]:
        if not self.summary:  # as in a file from before format 3
            return [self.heading, self.verdict]
        about_the_data = self.summary[:-1]
        return [self.heading, *about_the_data, self.choice, self.test_summary]

    def _below_the_table(self) -> list[str]:
        shown = self.shown
        lines = []
        if hidden := len(self) - len(shown):
            lines.append(f"Not shown: {how_many(hidden, 'more model')}, of low rank and little weight.")
        if len(self) > 1:
            lines.append(footnotes.table_legend(shown))
        if self.was_tested:
            lines.append(self.footing)
        lines += [f"Note: {note}" for note in self.notes]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return lines

    def __repr__(self) -> str:
        blocks = [paragraphs([text]) for text in self._above_the_table()]
        blocks.append(aligned(self.rows(), text_columns=2))
        blocks.append(paragraphs(self._below_the_table()))
        return "\n\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        return table.as_html(self._above_the_table(), self.rows(), self._below_the_table())
