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

    @property
    def least_pvalue(self) -> float:
        """The smallest that its resamples could have given."""
        alone = [x for x in self.tests.values() if x.details.get("bootstrap") in OWN_SCHEMES]
        groups = len(alone) + (len(alone) < len(self.tests))
        return groups / (1 + max(x.n_resamples for x in self.tests.values())) if groups else np.nan

    def rejected_by(self, alpha: float) -> list[str]:
        """The tests that reject it when each is taken alone."""
        return [name for name, result in self.tests.items() if result.pvalue <= alpha]

    def score(self, criterion: str) -> float:
        """Lower is better. What has no score, and a degenerate fit, come last."""
        value = -2 * self.held_out if criterion == "cv" else getattr(self.fit, criterion)
        return np.inf if np.isnan(value) or self.fit.degenerate else value
