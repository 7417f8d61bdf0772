"""When one model is clearly better than another: likely to be the closer to the truth on new rows.

Vuong's statistic divides the lead in log-likelihood by the spread of the rows' differences. For nested or nearly equal
models that spread is near 0, and any lead then looks vast. What it leaves out is the noise of the two estimates, which
is added here, in the spirit of Shi's (2015) nondegenerate test.
"""

from __future__ import annotations

import numpy as np

from .entry import Entry
from .fits import Fits
from .rows import effective_rows, row_weights
from .weighing import SEARCH_CHARGE

CLEAR = 1.96
"""Standard errors: the two-sided 5% level."""

VARIANCE_A_PARAMETER = 1.0
"""What a fitted parameter adds to the variance of a lead: a half by flattering its fit, a half by its own error."""


def _charge(fits: Fits, entry: Entry) -> float:
    return entry.fit.penalty * (SEARCH_CHARGE if fits.fitted[entry.name].searched else 1)


def lead_in_errors(fits: Fits, first: Entry, second: Entry) -> float:
    """On held-out rows if both models have them, and else on the fitted rows after a charge for the parameters."""
    if first.name in fits.held_out and second.name in fits.held_out:
        ahead, behind = fits.held_out[first.name], fits.held_out[second.name]
        charge = 0.0
    else:
        ahead, behind = fits.logs(first.name), fits.logs(second.name)
        charge = _charge(fits, first) - _charge(fits, second)
    if not np.isfinite(ahead).all() or first.fit.degenerate or second.fit.degenerate:
        return 0.0
    if not np.isfinite(behind).all():  # it calls a row impossible
        return np.inf
    weights = row_weights(fits.sample)
    gaps = (ahead - behind) / weights
    variance = weights @ (gaps - np.average(gaps, weights=weights)) ** 2
    variance += VARIANCE_A_PARAMETER * max(first.fit.penalty + second.fit.penalty, 1)
    inflation = fits.sample.count / effective_rows(fits.sample)
    return float((weights @ gaps - inflation * charge) / np.sqrt(inflation * variance))


def is_clearly_better(fits: Fits, first: Entry, second: Entry) -> bool:
    return lead_in_errors(fits, first, second) >= CLEAR
