"""The result of a test, and one p-value from several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..copulas.distribution import format_params
from ..estimation.notes import METHODS_IN_WORDS
from ..estimation.result import FitResult
from ..support.frames import DataFrame, data_frame
from ..support.text import PrintsAsText, listed, paragraphs
from .block import Options
from .bootstrap import count_at_least, resampled_pvalue
from .serial import length_notes

_OWN_SCHEME_NAMES = ("multiplier", "dependent", "printed")
"""The bootstraps that draw resamples for one test alone. `running.OWN_SCHEMES` has their functions."""

LEVEL = 0.05
"""A result prints its verdict at this level."""


def verdict(pvalue: float, n_resamples: int) -> str:
    """Whether the hypothesis is rejected, in words, unless the resamples are too few to reject."""
    least_pvalue = 1 / (n_resamples + 1)
    if least_pvalue > LEVEL:
        return f"no verdict, since it takes {round(1 / LEVEL) - 1} resamples to reject at the {LEVEL:.0%} level"
    outcome = "rejected" if pvalue <= LEVEL else "not rejected"
    return f"{outcome} at the {LEVEL:.0%} level"


def no_power_note(tests: Sequence[str]) -> str:
    """For tests that rest on the empirical copula, where it is nearly flat."""
    return (
        f"With so many columns, hardly any row lies below another in all of them, so {listed(tests)} cannot detect a "
        "wrong family; use the test breymann."
    )


@dataclass(frozen=True, eq=False, repr=False)
class GofResult(PrintsAsText):
    """The outcome of a goodness-of-fit test, from ``gof_test(x, "gumbel")``.

    Attributes:
        test: The name of the test.
        statistic: Its value for the data. A large one speaks against the family.
        null_distribution: Its value for each resample, which shows how large it gets when the family is right.
        fit: The fit that was tested.
        seed: Pass it as `rng` to repeat the run.
        n_at_bound: The number of resamples whose refit ended on the edge of the parameters' range.
        n_unconverged: The number whose refit did not converge.
        details: The test's own choices, such as a bandwidth.
        warnings: Sentences about anything in the data that makes the test doubtful.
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
        """The number of samples that the bootstrap drew."""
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
        """Sentences on anything unusual in how the test went."""
        notes = []
        refits = f"of {self.n_resamples} refits"
        if self.n_at_bound:
            notes.append(f"{self.n_at_bound} {refits} ended on a bound of the parameters. They count in the p-value.")
        if self.n_unconverged:
            notes.append(f"{self.n_unconverged} {refits} did not converge. They count in the p-value.")
        if without_estimate := self.details.get("flagged_points"):
            notes.append(f"At {without_estimate} of the grid's points no estimate was possible, so they are left out.")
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
        """The family, the test, its statistic and its p-value, as a frame of one row."""
        row = (self.fit.family.name, self.test, self.statistic, self.pvalue, self.pvalue_error, self.n_resamples)
        return data_frame(["family", "test", "statistic", "pvalue", "pvalue_error", "n_resamples"], [row])

    def __repr__(self) -> str:
        fit = self.fit
        how = f"by {METHODS_IN_WORDS[fit.method]}" if fit.method in METHODS_IN_WORDS else fit.method
        lines = [
            f"{self.test} test of {fit.family.name}: {verdict(self.pvalue, self.n_resamples)}",
            f"  p = {self.pvalue:.4g} (Monte Carlo error {self.pvalue_error:.2g}), statistic {self.statistic:.6g}",
            f"  {format_params(fit.params) or 'no parameters'} ({how}), {fit.n:,} rows",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        lines += [f"  Note: {note}" for note in (*fit.notes, *self.notes)]
        return paragraphs([*lines, *(f"  Warning: {warning}" for warning in self.warnings)])


def _joint_pvalue(results: Sequence[GofResult]) -> float:
    """One p-value for tests that share their resamples (Westfall and Young 1993).

    The data and each replicate get a p-value in each test. The least of the data's is ranked among the replicates'
    least, and ties are broken by the next least.
    """
    by_test = []
    for result in results:
        values = np.append(result.statistic, result.null_distribution)
        by_test.append(count_at_least(values, values))
    by_sample = np.sort(by_test, axis=0).T.tolist()  # lists, which compare item by item
    of_data = by_sample[0]
    as_extreme = [counts for counts in by_sample if counts <= of_data]
    return len(as_extreme) / len(by_sample)


def has_own_resamples(result: GofResult) -> bool:
    """Whether the test drew resamples for itself alone, and did not share the parametric bootstrap."""
    return result.details.get("bootstrap") in _OWN_SCHEME_NAMES


def combined_pvalue(results: Sequence[GofResult]) -> float:
    """One p-value for several tests of one fit. Those with resamples of their own join by Bonferroni's rule."""
    if not results:
        return np.nan
    pvalues = [result.pvalue for result in results if has_own_resamples(result)]
    sharing = [result for result in results if not has_own_resamples(result)]
    if sharing:
        pvalues.append(_joint_pvalue(sharing))
    return min(1.0, len(pvalues) * min(pvalues))
