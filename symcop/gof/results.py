"""The result of a test, and one p-value from several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..copulas.distribution import format_params
from ..estimation.fitting import FitResult, PrintsAsText
from ..support.frames import DataFrame, data_frame
from ..support.text import listed, paragraphs
from .block import Options
from .bootstrap import count_at_least, resampled_pvalue
from .serial import length_notes

OWN_SCHEMES = ("multiplier", "dependent", "printed")
"""The bootstraps that draw resamples for one test alone."""

LEVEL = 0.05
"""Of the verdict that a result prints."""


def verdict(pvalue: float, n_resamples: int) -> str:
    """The least p-value that resampling can give is 1 / (n_resamples + 1)."""
    if 1 / (n_resamples + 1) > LEVEL:
        return f"no verdict, since it takes {round(1 / LEVEL) - 1} resamples to reject at the {LEVEL:.0%} level"
    return f"{'rejected' if pvalue <= LEVEL else 'not rejected'} at the {LEVEL:.0%} level"


def no_power_note(tests: Sequence[str]) -> str:
    """For tests that rest on the empirical copula, where it is nearly flat."""
    return (
        f"With so many columns, hardly any row lies below another in all of them, so {listed(tests)} cannot detect a "
        "wrong family; use the test breymann."
    )


@dataclass(frozen=True, eq=False, repr=False)
class GofResult(PrintsAsText):
    """The outcome of a goodness-of-fit test.

    `details` holds the test's own choices, such as a bandwidth. `rng=seed` repeats the run.

    From ``gof_test(x, "gumbel")``.
    """

    test: str
    statistic: float
    null_distribution: np.ndarray
    fit: FitResult
    seed: int
    n_at_bound: int
    n_unconverged: int
    details: Options
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.null_distribution.flags.writeable = False
        count_at_least(self.null_distribution, self.statistic)  # a NaN raises now, and not when the result is printed

    @property
    def n_resamples(self) -> int:
        return len(self.null_distribution)

    @property
    def pvalue(self) -> float:
        """How often a resample gave a statistic at least as large as the data's. A small value rejects."""
        return resampled_pvalue(self.null_distribution, self.statistic)

    @property
    def pvalue_error(self) -> float:
        """The Monte Carlo standard error of the p-value."""
        return (self.pvalue * (1 - self.pvalue) / self.n_resamples) ** 0.5

    @property
    def notes(self) -> list[str]:
        counts = ((self.n_at_bound, "ended on a bound"), (self.n_unconverged, "did not converge"))
        notes = [f"{count} of {self.n_resamples} refits {what}; they are kept." for count, what in counts if count]
        if flagged := self.details.get("flagged_points"):
            notes.append(f"{flagged} grid points have no estimate and are left out.")
        if self.details.get("uninformative"):
            notes.append(no_power_note([self.test]))
        if self.details.get("structure") == "fixed":
            notes.append("The resamples keep the structure that was found in the data, and refit its parameters.")
        if self.details.get("bootstrap") == "dependent":
            notes += length_notes(self.details["length"], self.fit.n)
        if "chisq_pvalue" in self.details:
            notes.append(f"By the chi-square law with {self.details['df']} df, p = {self.details['chisq_pvalue']:.3g}.")
        return notes

    def to_frame(self) -> DataFrame:
        """One row."""
        row = (self.fit.family.name, self.test, self.statistic, self.pvalue, self.pvalue_error, self.n_resamples)
        return data_frame(["family", "test", "statistic", "pvalue", "pvalue_error", "n_resamples"], [row])

    def __repr__(self) -> str:
        fit = self.fit
        lines = [
            f"{self.test} test of {fit.family.name}: {verdict(self.pvalue, self.n_resamples)}",
            f"  p = {self.pvalue:.4g} (Monte Carlo error {self.pvalue_error:.2g}), statistic {self.statistic:.6g}",
            f"  {format_params(fit.params) or 'no parameters'} ({fit.method}), {fit.n:,} rows",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        lines += [f"  Note: {note}" for note in (*fit.notes, *self.notes)]
        return paragraphs([*lines, *(f"  Warning: {warning}" for warning in self.warnings)])


def _least_pvalue(results: Sequence[GofResult]) -> float:
    """Each replicate gets its own p-value in each test. The data's least is ranked among theirs, with ties broken by
    the next least (Westfall and Young 1993)."""
    values = [np.append(result.statistic, result.null_distribution) for result in results]
    counts = np.sort([count_at_least(x, x) for x in values], axis=0).T.tolist()
    return sum(row <= counts[0] for row in counts) / len(counts)


def has_own_resamples(result: GofResult) -> bool:
    """Whether the test drew resamples for itself alone, and did not share the parametric bootstrap."""
    return result.details.get("bootstrap") in OWN_SCHEMES


def combined_pvalue(results: Sequence[GofResult]) -> float:
    """At its stated level. A test with resamples of its own joins by Bonferroni's rule."""
    alone = [result.pvalue for result in results if result.details.get("bootstrap") in OWN_SCHEMES]
    shared = [result for result in results if result.details.get("bootstrap") not in OWN_SCHEMES]
    pvalues = [*alone, _least_pvalue(shared)] if shared else alone
    return min(1.0, len(pvalues) * min(pvalues)) if pvalues else np.nan
