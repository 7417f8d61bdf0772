"""One model of a ranking: its fit, and its tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..estimation.fitting import FitResult
from ..gof.results import OWN_SCHEMES, GofResult, combined_pvalue

CRITERIA = {"aic": "AIC", "bic": "BIC", "cv": "held-out log-likelihood"}


@dataclass(frozen=True, eq=False)
class Entry:
    """One line of a ranking, as in ``select(x)["gumbel"]``.

    One family of a comparison. `skipped` gives the reason for each test that does not apply to it.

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

    @property
    def least_pvalue(self) -> float:
        """The smallest that its resamples could have given. Each separate bootstrap counts in Bonferroni's rule."""
        results = list(self.tests.values())
        if not results:
            return np.nan
        bootstraps = sum(result.details.get("bootstrap") in OWN_SCHEMES for result in results)
        if bootstraps < len(results):  # the others share one
            bootstraps += 1
        return bootstraps / (1 + max(result.n_resamples for result in results))

    @property
    def notes(self) -> list[str]:
        """Those of its fit and tests that a ranking repeats. Its heading already counts the missing values."""
        notes = [note for note in self.fit.notes if "missing values" not in note]
        notes += [note for result in self.tests.values() for note in result.notes if "sees nothing" in note]
        if failed := max((result.n_unconverged for result in self.tests.values()), default=0):
            notes.append(f"{failed} refits did not converge; they are kept.")
        return notes

    def rejected_by(self, alpha: float) -> list[str]:
        """The tests that reject it when each is taken alone."""
        return [name for name, result in self.tests.items() if result.pvalue <= alpha]

    def score(self, criterion: str) -> float:
        """Lower is better. What has no score, and a degenerate fit, come last."""
        value = -2 * self.held_out if criterion == "cv" else getattr(self.fit, criterion)
        return np.inf if np.isnan(value) or self.fit.degenerate else value
