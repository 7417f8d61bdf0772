"""`compare`: fit and test several families, and rank them."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..copulas.distribution import format_params
from ..copulas.family import Copula
from ..data.preparation import Preparation, prepare
from ..data.sample import Sample
from ..estimation.estimator import METHODS
from ..estimation.fitting import FitResult
from ..families.names import family as find_family
from ..gof.block import Test
from ..gof.named import find_tests
from ..gof.testing import GofResult, Hypothesis, Run, name_of, run_tests
from ..support.checks import NotApplicable, one_of, probability
from ..support.progress import Advance, progress_bar
from ..support.text import aligned, listed, paragraphs
from .defaults import default_families, default_tests


@dataclass(frozen=True, eq=False)
class Entry:
    """One family of a comparison. `skipped` gives the reason for each test that does not apply to it."""

    name: str
    fit: FitResult
    tests: Mapping[str, GofResult]
    skipped: Mapping[str, str] = field(default_factory=dict)

    def rejected_by(self, alpha: float) -> list[str]:
        return [name for name, result in self.tests.items() if result.pvalue <= alpha]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Entries from the best to the worst by `criterion`; index it by place or by family name."""

    entries: tuple[Entry, ...]
    skipped: Mapping[str, str]
    tests: tuple[str, ...]
    criterion: str
    alpha: float
    n_resamples: int
    seed: int
    warnings: tuple[str, ...]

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
    def verdict(self) -> str:
        level, ranked = (
            f"the {100 * self.alpha:g}% level",
            np.isfinite(getattr(self.best.fit, self.criterion)),
        )
        first = [f"{self.best.name} has the lowest {self.criterion.upper()}."] if ranked and len(self) > 1 else []
        rejected = [entry.name for entry in self if entry.rejected_by(self.alpha)]
        standing = [entry.name for entry in self if entry.tests and entry.name not in rejected]
        if not rejected and not standing:
            return " ".join([*first, "No test was run."])
        if not standing:
            return " ".join([*first, f"Every family tested is rejected at {level}: at best, one is an approximation."])
        sentences = [*first, f"Not rejected at {level}: {listed(standing)}."]
        if rejected:
            sentences.append(f"Rejected: {listed(rejected)}.")
        return " ".join([*sentences, "A family that is not rejected may still be wrong."])

    def rows(self) -> list[list[str]]:
        """The table as text, with its header."""

        def number(value: float) -> str:
            return "-" if np.isnan(value) else f"{value:.3f}"

        def cell(result: GofResult | None) -> str:
            digits = max(3, len(str(self.n_resamples)))
            return "-" if result is None else f"{result.pvalue:.{digits}f} ± {result.pvalue_error:.{digits}f}"

        rows = [["family", "parameters", self.criterion.upper(), *(f"p ({name})" for name in self.tests)]]
        for entry in self:
            params = format_params(entry.fit.params, 7 if entry.fit.n_params == 1 else 4)
            score = number(getattr(entry.fit, self.criterion) + 0.0)
            rows.append([entry.name, params, score, *(cell(entry.tests.get(name)) for name in self.tests)])
        return rows

    @property
    def notes(self) -> list[str]:
        notes = [f"{name} was left out: {reason}." for name, reason in self.skipped.items()]
        for test in self.tests:
            if names := [entry.name for entry in self if test in entry.skipped]:
                notes.append(f"{test} was not run for {listed(names)}: {self[names[0]].skipped[test]}.")
        for entry in self:
            notes += [f"{entry.name}: {note}" for note in entry.fit.notes if "missing values" not in note]
            failed = max((result.n_unconverged for result in entry.tests.values()), default=0)
            notes += [f"{entry.name}: {failed} refits did not converge; they are kept."] * bool(failed)
        if self.tests and 1 / (self.n_resamples + 1) > self.alpha:
            notes.append(f"With {self.n_resamples} resamples no p-value can reach {self.alpha:g}; use more.")
        return notes

    @property
    def heading(self) -> str:
        fit = self.best.fit
        dropped = f" ({fit.n_omitted:,} more dropped for missing values)" if fit.n_omitted else ""
        return f"{fit.n:,} rows{dropped} of {listed(fit.columns)}"

    @property
    def footing(self) -> str:
        any_test = " A family is rejected if any one test rejects it." if len(self.tests) > 1 else ""
        return (
            f"p-values ± their Monte Carlo error, from {self.n_resamples:,} resamples with seed {self.seed}.{any_test}"
        )

    def _remarks(self) -> list[str]:
        remarks = [f"Note: {note}" for note in self.notes] + [f"Warning: {warning}" for warning in self.warnings]
        return [self.verdict, *[self.footing] * bool(self.tests), *remarks]

    def __repr__(self) -> str:
        return "\n\n".join([paragraphs([self.heading]), aligned(self.rows(), 2), paragraphs(self._remarks())])

    def _repr_html_(self) -> str:
        rows = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for row, tag in zip(self.rows(), ["th"] + ["td"] * len(self))
        ]
        first, *rest = (f"<p>{html.escape(line)}</p>" for line in [self.heading, *self._remarks()])
        return f"{first}<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{''.join(rest)}"


def _entry(sample: Sample, null: Any, method: str | None, tests: Sequence[Test], run: Run, advance: Advance) -> Entry:
    hypothesis = Hypothesis.of(null, method, sample.dim, sample.n)
    fit = hypothesis.fit(sample)
    skipped: dict[str, str] = {}
    results = run_tests(sample, fit, hypothesis.estimator, tests, run, advance, skipped)
    return Entry(name_of(null), fit, {result.test: result for result in results}, skipped)


def _as_list(items: Any) -> list[Any]:
    return list(items) if isinstance(items, list | tuple | np.ndarray) else [items]


def compare(
    x: Any,
    families: Any = None,
    tests: Any = None,
    *,
    criterion: str = "aic",
    alpha: float = 0.05,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Any = None,
    workers: int = 1,
    margins: str = "ranks",
    nan_policy: str = "raise",
    order: Any = None,
    progress: bool = False,
    **options: Any,
) -> Comparison:
    """Fit each family, run the tests on one bootstrap a family, and rank by "aic" or "bic".

    The default families suit the data's dimension and sign of dependence. ``tests=[]`` only fits.
    The other arguments are those of `gof_test`.
    """
    sample, criterion = (
        prepare(x, Preparation(nan_policy, margins)),
        one_of(str(criterion).lower(), "criterion", ("aic", "bic")),
    )
    run, alpha = Run.of(sample, n_resamples, rng, workers, order), probability(alpha, "alpha")
    chosen = find_tests(default_tests(sample) if tests is None else _as_list(tests), options)
    for test in chosen:
        test.check(find_family("independence"), sample.dim)  # which every test suits, if the dimension does
    named = default_families(sample) if families is None else _as_list(families)
    nulls = list(dict.fromkeys(null if isinstance(null, Copula) else find_family(null) for null in named))
    if not nulls or len({name_of(null) for null in nulls}) < len(nulls):
        raise ValueError("name at least one family, and give different formulas different names")
    method = method if method is None else one_of(method, "method", METHODS)
    entries, skipped = [], {}
    with progress_bar("Bootstrap", run.n_resamples * len(nulls), progress and bool(chosen)) as advance:
        for null in nulls:
            try:
                entries.append(_entry(sample, null, method, chosen, run, advance))
            except (NotApplicable, ArithmeticError) as reason:
                skipped[name_of(null)] = str(reason)
                advance(run.n_resamples)
    if not entries:
        raise NotApplicable("no family applies: " + "; ".join(skipped.values()))
    entries.sort(key=lambda entry: np.nan_to_num(getattr(entry.fit, criterion), nan=np.inf))
    names = tuple(test.name for test in chosen)
    return Comparison(tuple(entries), skipped, names, criterion, alpha, run.n_resamples, run.seed, sample.warnings)
