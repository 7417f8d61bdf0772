"""The likelihood of many members at once, in plain doubles: enough to weigh them, or to choose what to fit."""

from __future__ import annotations

import numpy as np

from ..copulas.family import Family
from ..data.ranks import Batch
from ..estimation.fast_likelihood import fastest_likelihood
from ..estimation.likelihood import Likelihood
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care

LOST = 0.25
"""The share of members whose doubles overflow, beyond which they are not just a few wild ones, and all are redone."""


def _terms(search: Likelihood, theta: np.ndarray) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            return search.term_logs(theta, np.zeros(len(theta), dtype=np.intp), Care.SCAN)
    except (PrecisionError, NoCopula):  # one wild member must not cost the others their values
        if len(theta) > 1:
            return np.concatenate([_terms(search, half) for half in np.array_split(theta, 2)])
        intervals = search.batch.intervals
        return np.full((1, len(intervals.pairs) if intervals else 1, search.batch.n), np.nan)


def search_of(family: Family, batch: Batch) -> Likelihood:
    """Without intervals, all rotations share the programs that the fits have traced."""
    base, flips = family.unrotated(batch.dim)
    return fastest_likelihood(family, batch) if batch.intervals else fastest_likelihood(base, batch.flipped(flips))


def rough_terms(family: Family, theta: np.ndarray, batch: Batch) -> np.ndarray:
    """Unweighted logs as (row of `theta`, term, observation), which are -inf where they cannot be had.

    An observation has one term, or with intervals one for each pair of columns.
    """
    search = search_of(family, batch)
    terms = _terms(search, theta)
    lost = ~(terms < np.inf)
    if lost.any((1, 2)).mean() > LOST and isinstance(safer := search.safer, Likelihood):
        terms = _terms(safer, theta)
        lost = ~(terms < np.inf)
    return np.where(lost, -np.inf, terms) if lost.any() else terms
