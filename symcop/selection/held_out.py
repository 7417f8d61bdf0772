"""Cross-validation: the log-likelihood of each row under a fit to the others."""

from __future__ import annotations

import numpy as np

from ..copulas.family import Copula, Family
from ..data.censoring import batch_of
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import FitResult, fitted_logs, specified

FOLDS = 5


def _held_out_batch(sample: Sample, held: np.ndarray) -> Batch:
    """With margins from the other rows. Intervals keep those of the whole sample, which no model can gain from."""
    if intervals := sample.batch.intervals:
        return batch_of(np.stack([intervals.low, intervals.high])[..., held])
    u = sample.u[held].T
    if sample.margins == "ranks":
        known, new = np.sort(sample.values[~held].T), sample.values[held].T
        places = [np.searchsorted(x, y, "left") + np.searchsorted(x, y, "right") for x, y in zip(known, new)]
        u = (np.array(places) / 2 + 1) / (known.shape[1] + 2)
    return batch_of(np.stack([u, u])[:, :, None])


def held_out_logs(sample: Sample, null: Family | Copula, fit: FitResult) -> np.ndarray:
    """By row. A structure is found afresh in each fold, since that is where a vine or a tree can overfit."""
    folds, logs = np.random.default_rng(0).permutation(sample.n) % FOLDS, np.full(sample.n, np.nan)
    for fold in range(FOLDS) if np.isfinite(fit.loglik) else ():
        copula, held = fit.copula, folds == fold
        if isinstance(null, Family):
            family, training = specified(null, sample.rows(~held))
            estimator = Estimator(family, fit.method, sample.dim, training.n)
            theta = estimator.estimate(training.batch, copula.theta[None] if family == copula.family else None).theta[0]
            copula = Copula.of_estimate(family, theta, sample.dim)
        logs[held] = fitted_logs(copula, _held_out_batch(sample, held))
    return logs
