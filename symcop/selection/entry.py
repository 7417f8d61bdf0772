"""One model of a ranking: its fit, and its tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..estimation.result import FitResult
from ..gof.results import GofResult, combined_pvalue, has_own_resamples, no_power_note
from ..support.checks import one_of

CRITERIA = {"aic": "AIC", "bic": "BIC", "cv": "held-out log-likelihood"}
"""What models can be ranked by, and the name of each in a sentence."""


def checked_criterion(criterion: str) -> str:
    return one_of(str(criterion).lower(), "criterion", CRITERIA)


@dataclass(frozen=True, eq=False)
class Entry:
    """One model of a ranking, as in ``select(x)["gumbel"]``.

    Attributes:
        name: The model's name in the ranking.
        fit: Its fit to the data.
        tests: The result of each goodness-of-fit test, by the test's name.
        skipped: The reason for each test that was not run on it.
        held_out: The cross-validated log-likelihood, or NaN where that was not computed.
    """

    name: str
    fit: FitResult
    tests: Mapping[str, GofResult]
    skipped: Mapping[str, str] = field(default_factory=dict)
    held_out: float = np.nan

    @cached_property
    def pvalue(self) -> float:
        """One p-value for all its tests together, or NaN if it was not tested."""
        return combined_pvalue(list(self.tests.values()))

    @property
    def least_pvalue(self) -> float:
        """The smallest `pvalue` that so many resamples could have given."""
        results = list(self.tests.values())
        if not results:
            return np.nan
        alone = [result for result in results if has_own_resamples(result)]
        some_share_one = len(alone) < len(results)
        bootstraps = len(alone) + 1 if some_share_one else len(alone)  # each counts in Bonferroni's rule
        return bootstraps / (1 + max(result.n_resamples for result in results))

    @property
    def notes(self) -> list[str]:
        """The notes on its fit and tests that a ranking prints. Missing values are left to the ranking's heading."""
        notes = [note for note in self.fit.notes if "missing values" not in note]
        powerless = [name for name, result in self.tests.items() if result.details.get("uninformative")]
        if powerless:
            notes.append(no_power_note(powerless))
        if failed := max((result.n_unconverged for result in self.tests.values()), default=0):
            notes.append(f"{failed} of the bootstrap's refits did not converge. They still count in the p-value.")
        return notes

    def rejected_by(self, alpha: float) -> list[str]:
        """The tests that reject it when each is taken alone."""
        return [name for name, result in self.tests.items() if result.pvalue <= alpha]

    def score(self, criterion: str) -> float:
        """What it is ranked by. Lower is better, and it is infinite for a degenerate fit or one that has no score."""
        value = -2 * self.held_out if criterion == "cv" else getattr(self.fit, criterion)
        return np.inf if np.isnan(value) or self.fit.degenerate else value
