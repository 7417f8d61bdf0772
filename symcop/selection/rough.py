"""The likelihood of many members at once, in plain doubles: enough to weigh them, or to choose what to fit."""

from __future__ import annotations

import numpy as np

from ..copulas.family import Family
from ..data.ranks import Batch
from ..estimation.fast_likelihood import FastLikelihood, fastest_likelihood
from ..estimation.likelihood import Likelihood
from ..estimation.objective import first_replicate
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care

MOST_FAILED_SHARE = 0.25
"""If plain doubles fail for more of the members, those are not just a few extreme ones, and all are computed again."""


def _terms(likelihood: Likelihood, theta: np.ndarray) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            return likelihood.term_logs(theta, first_replicate(len(theta)), Care.SCAN)
    except (PrecisionError, NoCopula):
        # One member that cannot be computed must not cost the others their values.
        if len(theta) > 1:
            return np.concatenate([_terms(likelihood, half) for half in np.array_split(theta, 2)])
        intervals = likelihood.batch.intervals
        terms_a_row = len(intervals.pairs) if intervals else 1
        return np.full((1, terms_a_row, likelihood.batch.n), np.nan)


def likelihood_as_fitted(family: Family, batch: Batch) -> Likelihood:
    """A rotation is taken as its base family on flipped ranks, as in its fit, whose programs it then shares."""
    if batch.intervals:
        return fastest_likelihood(family, batch)
    base, flips = family.unrotated(batch.dim)
    return fastest_likelihood(base, batch.flipped(flips))


def rough_terms(family: Family, theta: np.ndarray, batch: Batch) -> np.ndarray:
    """Unweighted log-likelihoods as (row of `theta`, term, observation), with -inf where they cannot be computed.

    An observation has one term, or with intervals one for each pair of columns.
    """
    likelihood = likelihood_as_fitted(family, batch)
    terms = _terms(likelihood, theta)
    failed = ~(terms < np.inf)
    if isinstance(likelihood, FastLikelihood) and failed.any((1, 2)).mean() > MOST_FAILED_SHARE:
        terms = _terms(likelihood.safer, theta)
        failed = ~(terms < np.inf)
    return np.where(failed, -np.inf, terms) if failed.any() else terms
