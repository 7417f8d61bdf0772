"""Lambert's W, the solution of W exp(W) = x, on arrays."""

from __future__ import annotations

import numpy as np
from scipy.special import lambertw, wrightomega

from ...basics import Real
from .logs import FAR_LOG, Logs, redone

_LAMBERT_ROUNDS = 8
"""Beyond `FAR_LOG`, each round of the fixed-point iteration gains two digits or more."""

_LAMBERT_TOLERANCE = 1e-12
"""For SciPy's iteration, whose default is 1e-8."""


def _lower_branch_near_zero(log_x: Real) -> Real:
    """log(-W) on the branch -1, by iterating -W = log(-W) - log(-x)."""
    log = np.log(-log_x)
    for _ in range(_LAMBERT_ROUNDS):
        log = np.log(log - log_x)
    return log


def _log_lambert_of_negative(branch: Real, log_x: Real) -> Real:
    """log(-W) at -exp(log_x). It is NaN below -1 / e, where W is not real."""
    value = lambertw(-np.exp(log_x), np.rint(branch).astype(int), _LAMBERT_TOLERANCE)
    log = np.where(value.imag == 0, np.log(-value.real), np.nan)
    near_zero = np.where(branch < -0.5, _lower_branch_near_zero(log_x), log_x)
    return np.where(log_x < -FAR_LOG, near_zero, log)


def lambertw_logs(branch: Real, sign: Real, log_x: Real) -> Logs:
    """W on the branch 0 or -1. Near -1 / e, where the two meet, errors grow by 1 / |1 + W|."""
    log = np.where(log_x < -FAR_LOG, log_x, np.log(wrightomega(log_x)))
    log = np.where(branch < -0.5, np.nan, log)  # the lower branch is real only for negative x
    log = redone(log, sign < 0, _log_lambert_of_negative, branch, log_x)
    gain = np.where(sign < 0, 1 / np.abs(np.expm1(log)), 0.0)
    return Logs(sign, log, np.abs(log) + gain)
