"""The fits of one run of `select` or `compare`, with the log-likelihoods that judge them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ..copulas.family import Copula, Family
from ..data.sample import Sample
from ..estimation.likelihood import fitted_logs
from ..gof.running import Fitted
from .entry import Entry
from .held_out import held_out_logs
from .prior import NAMED_DENSITY, density_of

SEARCH_CHARGE = 2.0
"""Each parameter of a structure that was found from the data counts twice: once to fit it, and once to choose it."""


@dataclass
class Fits:
    """Each mapping here has the models' names as its keys."""

    sample: Sample
    own: Collection[str]
    """The names of the families that the user gave."""
    fitted: dict[str, Fitted] = field(default_factory=dict)
    named: dict[str, Family | Copula] = field(default_factory=dict)
    """Each model as it was named, before any structure was found."""
    held_out: dict[str, np.ndarray] = field(default_factory=dict)
    """The weighted log-likelihood of each row under cross-validation, for the models that have had it."""
    twins: dict[str, str] = field(default_factory=dict)
    """For a model whose fit is the same copula as a simpler one's, that model, which stands for both."""

    def keep(self, name: str, named: Family | Copula, fitted: Fitted) -> None:
        self.fitted[name] = fitted
        self.named[name] = named

    def logs(self, name: str) -> np.ndarray:
        """The log-likelihood of each row at the fit, times the row's weight."""
        return fitted_logs(self.fitted[name].fit.copula, self.sample.batch)

    def charge(self, name: str) -> float:
        """By about how much the log-likelihood of the fitted rows exceeds that of new ones."""
        fitted = self.fitted[name]
        return fitted.fit.penalty * SEARCH_CHARGE if fitted.searched else fitted.fit.penalty

    def prior_density(self, name: str) -> float:
        return NAMED_DENSITY if name in self.own else density_of(self.fitted[name].fit.family)

    def validate(self, name: str) -> None:
        """Cross-validate the model, and keep the result in `held_out`."""
        self.held_out[name] = held_out_logs(self.sample, self.named[name], self.fitted[name].fit)

    def entry(self, name: str) -> Entry:
        """The model's entry in a ranking, before any test."""
        held_out = self.held_out[name].sum() if name in self.held_out else np.nan
        return Entry(name, self.fitted[name].fit, tests={}, held_out=float(held_out))
