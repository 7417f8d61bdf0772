"""When one model is clearly better than another: likely to be the closer to the truth on new rows.

Vuong's statistic divides the lead in log-likelihood by the spread of the rows' differences. That leaves out two kinds
of noise. One is that of the two estimates, which is all there is for nested or nearly equal models, so that any lead
looks vast; it is added for each parameter. The other is that of the ranks, which is measured by ranking random halves
of the rows afresh.
"""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import KnowsItsCost, has
from ..data.counts import row_weights
from ..data.sample import Sample
from ..estimation.likelihood import fitted_logs
from .entry import Entry
from .fits import Fits
from .rows import effective_rows, subsample

CLEAR = 2.24
"""A lead of so many standard errors is clear.

That is the two-sided 2.5% level, which keeps false claims under 5% although the errors are only estimates.
"""

RANK_INFLATION = 1.5
"""The most by which ranks have been seen to raise a standard error. It serves where halves would take too long."""

BEYOND_DOUBT = 5.0
"""Ranks seldom even double a standard error, so a lead of this many needs no halves."""

VARIANCE_PER_PARAMETER = 1.0
"""What a fitted parameter adds to the variance of a lead: a half by flattering its fit, a half by its own error."""

HALVES = 100
"""So many random halves give a standard error to 7%."""

SEED = 0
"""It is fixed, so that the same data always get the same words."""


def _weight_inflation(sample: Sample) -> float:
    """The factor by which unequal relative weights raise the variance of a sum over the rows."""
    return sample.count / effective_rows(sample)


def _variance_over_halves(sample: Sample, first: Entry, second: Entry) -> float:
    """The variance of the lead. A random half's mean varies about the whole's as much as that does about the truth."""
    part = subsample(sample)
    rng = np.random.default_rng(SEED)
    means = []
    for _ in range(HALVES):
        half = part.rows(rng.permutation(part.n)[: part.n // 2])
        with np.errstate(invalid="ignore"):
            gaps = fitted_logs(first.fit.copula, half.batch) - fitted_logs(second.fit.copula, half.batch)
        if not np.isfinite(gaps).all():  # the fit of one rests on an edge, which the new ranks have crossed
            return np.inf
        means.append(gaps.sum() / row_weights(half).sum())
    return float(np.var(means) * part.count * sample.count)


def _variance_over_rows(gaps: np.ndarray, sample: Sample) -> float:
    """Vuong's variance of the lead. `gaps` are the rows' differences in log-likelihood, times their weights."""
    weights = row_weights(sample)
    unweighted = gaps / weights
    squares = (unweighted - np.average(unweighted, weights=weights)) ** 2
    return _weight_inflation(sample) * weights @ squares


def _variance_of_estimates(sample: Sample, first: Entry, second: Entry) -> float:
    parameters = max(first.fit.penalty + second.fit.penalty, 1)
    return _weight_inflation(sample) ** 2 * VARIANCE_PER_PARAMETER * parameters


def _is_slow(entry: Entry) -> bool:
    base, _ = entry.fit.family.unrotated(entry.fit.copula.dim)
    return has(base, KnowsItsCost)


def is_clearly_better(fits: Fits, first: Entry, second: Entry, quickly: bool = False) -> bool:
    """Judged on held-out rows if both models have them, and else on the fitted rows, less a charge for parameters.

    `quickly` allows for the ranks by `RANK_INFLATION`, in place of measuring their noise.
    """
    sample = fits.sample
    if first.name in fits.held_out and second.name in fits.held_out:
        first_logs, second_logs = fits.held_out[first.name], fits.held_out[second.name]
        charge = 0.0
    else:
        first_logs, second_logs = fits.logs(first.name), fits.logs(second.name)
        charge = _weight_inflation(sample) * (fits.charge(first.name) - fits.charge(second.name))
    if first.fit.degenerate or second.fit.degenerate or not np.isfinite(first_logs).all():
        return False
    if not np.isfinite(second_logs).all():  # the second calls a row impossible
        return True

    gaps = first_logs - second_logs
    lead = gaps.sum() - charge
    variance_of_estimates = _variance_of_estimates(sample, first, second)
    lead_in_errors = lead / np.sqrt(_variance_over_rows(gaps, sample) + variance_of_estimates)
    if not lead_in_errors >= CLEAR:
        return False
    if lead_in_errors >= BEYOND_DOUBT or sample.margins == "uniform":
        return True
    # The lead is clear unless the noise of the ranks explains it.
    if quickly or _is_slow(first) or _is_slow(second):
        return bool(lead_in_errors >= CLEAR * RANK_INFLATION)
    return bool(lead >= CLEAR * np.sqrt(_variance_over_halves(sample, first, second) + variance_of_estimates))
