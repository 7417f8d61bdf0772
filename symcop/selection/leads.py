"""When one model is clearly better than another: likely to be the closer to the truth on new rows.

Vuong's statistic divides the lead in log-likelihood by the spread of the rows' differences. That leaves out two kinds
of noise. One is that of the two estimates, which is all there is for nested or nearly equal models, so that any lead
looks vast; it is added for each parameter. The other is that of the ranks, which is measured by ranking random halves
of the rows afresh.
"""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import KnowsItsCost, has
from ..data.sample import Sample
from ..estimation.likelihood import fitted_logs
from .entry import Entry
from .fits import Fits
from .rows import effective_rows, row_weights, subsample

CLEAR = 2.24
"""Standard errors: the two-sided 2.5% level, which keeps false claims under 5% though the errors are estimates."""

RANK_INFLATION = 1.5
"""The most by which ranks have been seen to raise a standard error. It serves where halves would take too long."""

BEYOND_DOUBT = 5.0
"""Ranks seldom even double a standard error, so a lead of this many needs no halves."""

VARIANCE_A_PARAMETER = 1.0
"""What a fitted parameter adds to the variance of a lead: a half by flattering its fit, a half by its own error."""

HALVES = 100
"""They give a standard error to 7%."""


def _inflation(sample: Sample) -> float:
    """Of variances, by unequal relative weights."""
    return sample.count / effective_rows(sample)


def _variance_over_halves(sample: Sample, first: Entry, second: Entry) -> float:
    """Of the lead. A mean over a random half varies about the whole's as much as that does about the truth."""
    part = subsample(sample)
    random = np.random.default_rng(0)
    means = []
    for _ in range(HALVES):
        half = part.rows(random.permutation(part.n)[: part.n // 2])
        with np.errstate(invalid="ignore"):
            gaps = fitted_logs(first.fit.copula, half.batch) - fitted_logs(second.fit.copula, half.batch)
        if not np.isfinite(gaps).all():  # the fit of one rests on an edge, which the new ranks have crossed
            return np.inf
        means.append(gaps.sum() / row_weights(half).sum())
    return float(np.var(means) * part.count * sample.count)


def is_clearly_better(fits: Fits, first: Entry, second: Entry, quickly: bool = False) -> bool:
    """On held-out rows if both models have them, and else on the fitted rows after a charge for the parameters.

    `quickly` allows for the ranks by `RANK_INFLATION`, in place of measuring their noise.
    """
    sample = fits.sample
    if first.name in fits.held_out and second.name in fits.held_out:
        ahead, behind = fits.held_out[first.name], fits.held_out[second.name]
        charge = 0.0
    else:
        ahead, behind = fits.logs(first.name), fits.logs(second.name)
        charge = _inflation(sample) * (fits.charge(first.name) - fits.charge(second.name))
    if first.fit.degenerate or second.fit.degenerate or not np.isfinite(ahead).all():
        return False
    if not np.isfinite(behind).all():  # the second calls a row impossible
        return True
    lead = (ahead - behind).sum() - charge
    weights = row_weights(sample)
    gaps = (ahead - behind) / weights
    over_rows = _inflation(sample) * weights @ (gaps - np.average(gaps, weights=weights)) ** 2
    of_estimates = _inflation(sample) ** 2 * VARIANCE_A_PARAMETER * max(first.fit.penalty + second.fit.penalty, 1)
    errors = lead / np.sqrt(over_rows + of_estimates)
    if not CLEAR <= errors < BEYOND_DOUBT or sample.margins == "uniform":
        return bool(errors >= CLEAR)
    if quickly or any(has(entry.fit.family.unrotated(sample.dim)[0], KnowsItsCost) for entry in (first, second)):
        return bool(errors >= CLEAR * RANK_INFLATION)
    return bool(lead >= CLEAR * np.sqrt(_variance_over_halves(sample, first, second) + of_estimates))
