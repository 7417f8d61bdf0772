"""The incomplete gamma and beta functions and their relatives, on arrays. SciPy serves until it underflows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, betaln, exprel, gammainc, gammaincc, gammaln, hyp1f1, hyp2f1, log_ndtr, stdtr

from ...basics import Real
from .gammas import FAR_LOG, Logs

LEAST_LOG = -600.0
"""SciPy's values lose digits as they near underflow."""

_FRACTION_DEPTH = 110
"""From x = 1 on, the error of the continued fraction is below exp(-4 sqrt(depth))."""
_SERIES_TERMS = 20
"""Up to x = 1, the terms fall like 1 / k!."""


def redone(log: Real, where: Real, function: Callable[..., Real], *arguments: Real) -> np.ndarray:
    """`log`, with `function` of the arguments in the places marked. It is computed only there."""
    log, where, *full = np.broadcast_arrays(log, where, *arguments)
    if not where.any():
        return log
    log = np.array(log)
    log[where] = function(*(argument[where] for argument in full))
    return log


def _expint_by_fraction(order: Real, log_x: Real) -> Real:
    x = np.exp(np.minimum(log_x, FAR_LOG))
    rest = 0.0
    for k in range(_FRACTION_DEPTH, 0, -1):
        rest = k * (order + k - 1) / (x + order + 2 * k - rest)
    return -np.exp(log_x) - np.log(x + order - rest) - np.maximum(log_x - FAR_LOG, 0)


def _expint_by_series(order: Real, log_x: Real) -> Real:
    """Its integral from x to 1 term by term, and the rest from the fraction. No term has a pole at a whole order."""
    shape = 1 - order
    total = np.exp(_expint_by_fraction(order, 0.0) - shape * log_x)
    weight = -log_x
    for k in range(_SERIES_TERMS):
        total = total + weight * np.exp(np.minimum(k, -shape) * log_x) * exprel(np.abs(shape + k) * log_x)
        weight = -weight / (k + 1)
    return np.log(total)


def _upper_near_zero(a: Real, log_x: Real) -> Real:
    return gammaln(a) + np.log(-np.expm1(a * log_x - gammaln(a + 1)))


def _upper_far_out(a: Real, log_x: Real) -> Real:
    return a * log_x + _expint_by_fraction(1 - a, log_x)


def _log_upper(a: Real, log_x: Real) -> Real:
    """For a positive shape."""
    share = np.log(gammaincc(a, np.exp(log_x)))
    log = redone(share + gammaln(a), (share < LEAST_LOG) & (log_x > 0), _upper_far_out, a, log_x)
    return redone(log, log_x < -FAR_LOG, _upper_near_zero, a, log_x)


def _log_expint(order: Real, log_x: Real) -> Real:
    log = redone(np.nan, order < 1, lambda a, log_x: _log_upper(a, log_x) - a * log_x, 1 - order, log_x)
    log = redone(log, (order >= 1) & (log_x < 0), _expint_by_series, order, log_x)
    return redone(log, (order >= 1) & (log_x >= 0), _expint_by_fraction, order, log_x)


def _size_with_shape(log: Real, a: Real) -> Real:
    return np.abs(log) + np.abs(a) * (1 + np.log1p(np.abs(a)))


def expint_logs(order: Real, log_x: Real) -> Logs:
    log = _log_expint(order, log_x)
    return Logs(1.0, log, _size_with_shape(log, order))


def uppergamma_logs(a: Real, log_x: Real) -> Logs:
    log = redone(_log_upper(a, log_x), a <= 0, lambda a, log_x: a * log_x + _log_expint(1 - a, log_x), a, log_x)
    return Logs(1.0, log, _size_with_shape(log, a))


def _lower_by_series(a: Real, log_x: Real) -> Real:
    x = np.exp(log_x)
    return a * log_x - x - np.log(a) + np.log(hyp1f1(1, a + 1, x))


def lowergamma_logs(a: Real, log_x: Real) -> Logs:
    share = np.log(gammainc(a, np.exp(log_x)))
    log = redone(share + gammaln(a), (share < LEAST_LOG) | (log_x < -FAR_LOG), _lower_by_series, a, log_x)
    return Logs(1.0, log, _size_with_shape(log, a))


def _beta_by_series(a: Real, b: Real, log_x: Real) -> Real:
    x = np.exp(log_x)
    return a * log_x + b * np.log1p(-x) - np.log(a) - betaln(a, b) + np.log(hyp2f1(a + b, 1, a + 1, x))


def betainc_logs(a: Real, b: Real, log_x: Real) -> Logs:
    """An x that only rounding has put above 1 counts as 1."""
    log_x = np.where((log_x > 0) & (log_x < 1e-14), 0.0, log_x)
    log = np.log(betainc(a, b, np.exp(log_x)))
    is_small = (log < LEAST_LOG) | (log_x < -FAR_LOG)
    log = redone(log, is_small, _beta_by_series, a, b, log_x)
    return Logs(1.0, log, _size_with_shape(log, a + b))


def _t_tail(df: Real, log_x: Real) -> Real:
    return _beta_by_series(df / 2, 0.5, -np.logaddexp(0, 2 * log_x - np.log(df))) - np.log(2)


def tcdf_logs(df: Real, sign: Real, log_x: Real) -> Logs:
    log = np.log(stdtr(df, sign * np.exp(log_x)))
    is_far = (log < LEAST_LOG) | (log_x > FAR_LOG)
    log = redone(log, is_far & (sign < 0), _t_tail, df, log_x)
    log = redone(log, is_far & (sign > 0), lambda df, log_x: np.log1p(-np.exp(_t_tail(df, log_x))), df, log_x)
    return Logs(1.0, log, np.where(is_far, _size_with_shape(log, df), 2 * np.abs(log)))


def normcdf_logs(sign: Real, log_x: Real) -> Logs:
    log = log_ndtr(sign * np.exp(np.minimum(log_x, FAR_LOG)))
    return Logs(1.0, np.where((log_x > FAR_LOG) & (sign < 0), np.nan, log), np.abs(log))
