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
from ..copulas.distribution import model_of
from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import fit_sample
from ..estimation.modes import FitMode
from ..estimation.result import FitResult
from ..families.names import family
from ..support.checks import NotApplicable

SWEEPS = 8
"""A Gibbs sampler passes so many times over the columns that have ties, to forget its start from independence."""

OFF_THE_LOW_END = 1e-9
"""The first draw keeps this share of its interval from the low end, which may be 0."""

NARROW_TIE = 0.02
"""Within ties that hold no more than this share of the rows, the order does not matter."""


def _fits(sample: Sample, names: Sequence[str]) -> list[FitResult]:
    """The fits of those of the named families that apply."""
    fits = []
    for name in names:
        with contextlib.suppress(NotApplicable):
            estimator = Estimator(family(name), method=None, dim=sample.dim, n=sample.n)
            fits.append(fit_sample(sample, estimator, FitMode.QUICK))
    return fits


def _redrawn(copula: Copula, u: np.ndarray, low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The logits of `u`, with each tied value drawn anew within its interval, given the rest of its row."""
    x = logit(u)
    is_tied = low < high
    for _sweep in range(SWEEPS):
        for column in np.flatnonzero(is_tied.any(1)).tolist():
            others = [j for j in range(copula.dim) if j != column]
            rows = is_tied[column]
            ends = logit([[low[column, rows], high[column, rows]]])
            shares = logit(rng.random((1, rows.sum())))
            tails = model_of(copula).tails.select([*others, column])
            drawn, _ = tails.walk(x[others][:, rows], ends, shares)
            x[column, rows] = drawn[-1]
    return x


def untied_ranks(sample: Sample, names: Sequence[str], rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """Ranks from 1, with one column in each row, and the name of the copula that ordered them."""
    sample = replace(sample, ties="intervals", margins="ranks")
    intervals = sample.batch.intervals
    assert intervals is not None
    low, high = intervals.low[:, 0], intervals.high[:, 0]
    u = low + (high - low) * rng.uniform(OFF_THE_LOW_END, 1, low.shape)
    fits = _fits(sample, names) if np.max(high - low) > NARROW_TIE else []
    if not fits:
        return positions(u) + 1, "independence"
    best = min(fits, key=lambda fit: fit.aic)
    return positions(_redrawn(best.copula, u, low, high, rng)) + 1, best.family.name
