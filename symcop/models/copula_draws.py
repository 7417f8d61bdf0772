"""Copulas that the data allow: members of an average by weight, or refits to resampled rows."""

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


def _resample(sample: Sample, method: str, rng: np.random.Generator) -> Sample:
    """Repeated rows are no ties, so a likelihood gets each row once, with its count as a weight."""
    if sample.weights is None:
        weights = np.bincount(rng.integers(sample.n, size=sample.n), minlength=sample.n).astype(float)
    elif np.any(sample.weights % 1):
        weights = sample.weights * np.bincount(rng.integers(sample.n, size=sample.n), minlength=sample.n)
    else:
        weights = rng.multinomial(sample.count, sample.weights / sample.weights.sum()).astype(float)
    rows = np.flatnonzero(weights)
    if method != "mpl":
        return replace(sample.rows(rows.repeat(weights[rows].astype(int))), weights=None)
    return replace(sample.rows(rows), weights=weights[rows])


def _refits(copula: Copula, method: str | None, sample: Sample, count: int, rng: np.random.Generator) -> list[Copula]:
    family = copula.family
    if method == "known" or not len(family.space(sample.dim).free):
        return [copula] * count
    estimator = Estimator(family, method, sample.dim, sample.n)
    found: list[Copula] = []
    failures_left = 2 + count // 20
    while len(found) < count:
        try:
            theta = estimator.estimate(_resample(sample, estimator.method, rng).batch, copula.theta[None]).theta
            found.append(Copula.of_estimate(family, theta[0], sample.dim))
        except ValueError:
            failures_left -= 1
            if failures_left < 0:
                raise
    return found


def draw_copulas(
    copulas: Sequence[Copula], method: str | None, sample: Sample, count: int, rng: np.random.Generator
) -> list[Copula]:
    """From one average, or in equal parts from `copulas` that were fitted to the `sample` by `method`."""
    family = copulas[0].family
    if has(family, HasMembers):
        chosen = family.draws(count, rng)
        if family.spans_parameters:
            return chosen
        method = None
    else:
        chosen = [copulas[k % len(copulas)] for k in range(count)]
    drawn = [
        refit for copula, times in Counter(chosen).items() for refit in _refits(copula, method, sample, times, rng)
    ]
    return [drawn[k] for k in rng.permutation(count)]
