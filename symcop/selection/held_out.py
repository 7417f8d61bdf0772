"""Cross-validation: the log-likelihood of each row under a fit to the others."""

from __future__ import annotations

import numpy as np

from ..copulas.family import Copula, Family
from ..data.censoring import batch_of
from ..data.counts import row_weights
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import with_structure
from ..estimation.likelihood import fitted_logs
from ..estimation.result import FitResult

FOLDS = 5
"""More folds would fit on more of the rows, but each costs a whole fit, with its search for a structure."""
SEED = 0
"""It is fixed, so that all models are judged on the same folds."""


def _ranked_among(known: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The pseudo-observation that each new value would get if it alone joined the known ones."""
    ordered = np.sort(known)
    below = (np.searchsorted(ordered, new, "left") + np.searchsorted(ordered, new, "right")) / 2
    return (below + 1) / (len(known) + 2)


def _held_out_batch(sample: Sample, held: np.ndarray) -> Batch:
    """The `held` rows, ranked among the others. With intervals or weights they keep their ranks in the whole sample."""
    if intervals := sample.batch.intervals:
        return batch_of(np.stack([intervals.low, intervals.high])[..., held])
    u = sample.u[held].T
    if sample.margins == "ranks" and sample.weights is None:
        u = np.array([_ranked_among(column[~held], column[held]) for column in sample.values.T])
    equal_ends = np.stack([u, u])
    return batch_of(equal_ends[:, :, None])


def _refitted(training: Sample, named: Family, fit: FitResult) -> Copula:
    """A structure is found afresh, since that is where a vine or a tree can overfit."""
    family = with_structure(named, training)
    start = fit.copula.theta[None] if family == fit.family else None
    estimator = Estimator(family, fit.method, dim=training.dim, n=training.n)
    estimates = estimator.estimate(training.batch, start)
    return Copula.of_estimate(family, estimates.theta[0], training.dim)


def held_out_logs(sample: Sample, null: Family | Copula, fit: FitResult) -> np.ndarray:
    """The log-likelihood of each row, times its weight. It is NaN for a model that has no likelihood."""
    logs = np.full(sample.n, np.nan)
    if not np.isfinite(fit.loglik):
        return logs
    folds = np.random.default_rng(SEED).permutation(sample.n) % FOLDS
    for fold in np.unique(folds):
        held = folds == fold
        copula = _refitted(sample.rows(~held), null, fit) if isinstance(null, Family) else null
        logs[held] = fitted_logs(copula, _held_out_batch(sample, held))
    return logs * row_weights(sample)
