"""The fits of one run of `select` or `compare`, with the log-likelihoods that judge them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ..copulas.family import Copula, Family
from ..data.sample import Sample
from ..estimation.likelihood import fitted_logs
from ..gof.testing import Fitted
from .entry import Entry
from .held_out import held_out_logs

SEARCH_CHARGE = 2.0
"""For each parameter of a structure that was found and not cross-validated: once to fit it, and once to choose it."""


@dataclass
class Fits:
    """All by name. `named` are the families before any structure was found, and `own` those that the user named.

    `twins` maps a model whose fit is the same copula as a simpler one's to that model, which stands for both.
    """

    sample: Sample
    own: Collection[str]
    fitted: dict[str, Fitted] = field(default_factory=dict)
    named: dict[str, Family | Copula] = field(default_factory=dict)
    held_out: dict[str, np.ndarray] = field(default_factory=dict)
    twins: dict[str, str] = field(default_factory=dict)

    def keep(self, name: str, named: Family | Copula, fitted: Fitted) -> None:
        self.fitted[name] = fitted
        self.named[name] = named

    def logs(self, name: str) -> np.ndarray:
        """By row, times the row's weight."""
        return fitted_logs(self.fitted[name].fit.copula, self.sample.batch)

    def charge(self, name: str) -> float:
        """By how much its log-likelihood on the fitted rows flatters it."""
        fitted = self.fitted[name]
        return fitted.fit.penalty * (SEARCH_CHARGE if fitted.searched else 1)

    def validate(self, name: str) -> None:
        self.held_out[name] = held_out_logs(self.sample, self.named[name], self.fitted[name].fit)

    def entry(self, name: str) -> Entry:
        held_out = self.held_out[name].sum() if name in self.held_out else np.nan
        return Entry(name, self.fitted[name].fit, {}, {}, float(held_out))
