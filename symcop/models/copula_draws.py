"""Copulas that the data allow: the members of an average, drawn by their weights, or refits to resampled rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..copulas.abilities import has
from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..families.average.members import HasMembers

FREE_FAILURES = 2
REFITS_PER_FAILURE = 20
"""A resample that cannot be fitted is replaced, twice and once more for every 20 refits. More would bias the rest."""


def _bootstrap_weights(sample: Sample, rng: np.random.Generator) -> np.ndarray:
    """The weight of each row in one resample. Whole weights are counts of rows, and each of those is resampled."""
    if sample.weights is not None and not np.any(sample.weights % 1):
        return rng.multinomial(sample.count, sample.weights / sample.weights.sum()).astype(float)
    times_drawn = np.bincount(rng.integers(sample.n, size=sample.n), minlength=sample.n)
    if sample.weights is None:
        return times_drawn.astype(float)
    return sample.weights * times_drawn


def _resample(sample: Sample, method: str, rng: np.random.Generator) -> Sample:
    """A row that is drawn twice is not a tie, so a likelihood gets it once, with a weight. Other methods take none."""
    weights = _bootstrap_weights(sample, rng)
    rows = np.flatnonzero(weights)
    if method == "mpl":
        return replace(sample.rows(rows), weights=weights[rows])
    repeated_rows = rows.repeat(weights[rows].astype(int))
    return replace(sample.rows(repeated_rows), weights=None)


def _refits(copula: Copula, method: str | None, sample: Sample, count: int, rng: np.random.Generator) -> list[Copula]:
    """The copula's family, fitted to `count` resamples. A copula with nothing to estimate is only repeated."""
    family = copula.family
    if method == "known" or not len(family.space(sample.dim).free):
        return [copula] * count
    estimator = Estimator(family, method, sample.dim, sample.n)
    refits: list[Copula] = []
    failures_left = FREE_FAILURES + count // REFITS_PER_FAILURE
    while len(refits) < count:
        try:
            resample = _resample(sample, estimator.method, rng)
            estimate = estimator.estimate(resample.batch, copula.theta[None])
            refits.append(Copula.of_estimate(family, estimate.theta[0], sample.dim))
        except ValueError:
            failures_left -= 1
            if failures_left < 0:
                raise
    return refits


def draw_copulas(
    copulas: Sequence[Copula], method: str | None, sample: Sample, count: int, rng: np.random.Generator
) -> list[Copula]:
    """`count` draws in random order: from one average, or in equal parts from `copulas` that `method` fitted."""
    family = copulas[0].family
    if has(family, HasMembers):
        chosen = family.draws(count, rng)
        if family.spans_parameters:  # its members differ in their parameters already
            return chosen
        method = None  # each member's own default
    else:
        chosen = [copulas[k % len(copulas)] for k in range(count)]
    drawn = []
    for copula, times in Counter(chosen).items():
        drawn += _refits(copula, method, sample, times, rng)
    return [drawn[k] for k in rng.permutation(count)]
