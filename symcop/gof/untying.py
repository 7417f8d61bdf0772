"""Ranks without ties, for a test whose null hypothesis ties would break.

A plain random order would make the copula flat within each tie, and that alone is seen as asymmetry. So the order is
drawn from the best of some families that satisfy the hypothesis.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logit

from ..copulas.counting import positions
from ..data.sample import Sample
from ..estimation.estimator import ROUGH, Estimator
from ..estimation.fitting import fit_sample
from ..families.names import family
from ..support.checks import NotApplicable

SWEEPS = 8
LIGHT = 0.02
"""Within ties that are no wider than this, the order does not matter."""


def untied_ranks(sample: Sample, names: Sequence[str], rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """Ranks from 1, with one column in each row, and the name of the copula that ordered them."""
    sample = replace(sample, ties="intervals", margins="ranks")
    intervals = sample.batch.intervals
    assert intervals is not None
    low, high = intervals.low[:, 0], intervals.high[:, 0]
    u, fits = low + (high - low) * rng.uniform(1e-9, 1, low.shape), []
    for name in names if np.max(high - low) > LIGHT else ():
        with contextlib.suppress(NotApplicable):
            fits.append(fit_sample(sample, Estimator(family(name), None, sample.dim, sample.n), ROUGH))
    if not fits:
        return positions(u) + 1, "independence"
    best, x = min(fits, key=lambda fit: fit.aic), logit(u)
    for column in [*np.flatnonzero((low < high).any(1)).tolist()] * SWEEPS:  # a Gibbs sampler
        others, tied = [j for j in range(sample.dim) if j != column], low[column] < high[column]
        ends, shares = logit([[low[column, tied], high[column, tied]]]), logit(rng.random((1, tied.sum())))
        x[column, tied] = best.copula._model.tails.select([*others, column]).walk(x[others][:, tied], ends, shares)[0][
            -1
        ]
    return positions(x) + 1, best.family.name
