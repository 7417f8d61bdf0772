"""How far an estimate can be trusted, once its search has ended."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..copulas.family import Copula
from ..data.ranks import Batch
from .estimates import Estimates
from .likelihood import fitted_logs
from .spikes import has_row_on_edge, has_row_on_infinite_edge, is_spike

MOST_PARAMETERS_WITH_EDGE = 6
"""A model with more is a tree or a matrix, whose support has no edge."""


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    loglik: float
    """It is taken through the checked path, and is NaN for a family with a singular part."""
    search_converged: bool
    at_bound: bool
    repaired: bool
    degenerate: bool = False
    """The estimate is a spike."""
    at_end_of_support: bool = False
    """The likelihood rises until a row leaves the support. That is a true maximum, but Newton cannot settle on it."""

    @property
    def converged(self) -> bool:
        return self.search_converged and not self.degenerate


def diagnose(copula: Copula, batch: Batch, found: Estimates, is_likelihood_maximum: bool) -> Diagnosis:
    """For the estimate of one sample. Only one that maximises the likelihood can be drawn to a spike or an edge."""
    family = copula.family
    diagnosis = Diagnosis(
        loglik=np.nan if family.is_singular(copula.dim) else float(fitted_logs(copula, batch).sum()),
        search_converged=bool(found.converged[0]),
        at_bound=bool(found.at_bound[0]),
        repaired=bool(found.repaired[0]),
    )
    if not is_likelihood_maximum or batch.intervals:  # the probability of an interval is bounded
        return diagnosis
    if is_spike(family, copula.theta, batch):
        return replace(diagnosis, degenerate=True)
    if diagnosis.search_converged or len(copula.theta) > MOST_PARAMETERS_WITH_EDGE:
        return diagnosis
    if has_row_on_infinite_edge(family, copula.theta, batch):
        return replace(diagnosis, degenerate=True)
    if has_row_on_edge(family, copula.theta, batch):
        return replace(diagnosis, search_converged=True, at_bound=True, at_end_of_support=True)
    return diagnosis
