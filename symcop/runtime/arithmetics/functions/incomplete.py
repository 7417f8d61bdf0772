"""The incomplete gamma and beta functions and their relatives, on arrays. SciPy serves until it underflows.

The incomplete gamma functions are not regularised, and the incomplete beta function is. The exponential integral is
E_n(x) = x^(n - 1) uppergamma(1 - n, x), and each of those two is computed from the other where that is easier.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc, betaln, exprel, gammainc, gammaincc, gammaln, hyp1f1, hyp2f1, log_ndtr, stdtr

from ...basics import Real
from .logs import FAR_LOG, Logs, redone

_LEAST_SCIPY_LOG = -600.0
"""SciPy's values lose digits as they near underflow, so those with a smaller log are redone."""

_FRACTION_DEPTH = 110
"""From x = 1 on, the error of the continued fraction for E_n is below exp(-4 sqrt(depth))."""

_SERIES_TERMS = 20
"""Up to x = 1, the terms of the series for E_n fall like 1 / k!."""

_ROUNDED_ABOVE_ONE = 1e-14
"""An argument of the incomplete beta function that exceeds 1 by less than this is taken to be 1."""


def _size_with_shape(log: Real, a: Real) -> Real:
    """The size of the terms of a log that holds log Gamma(a), which is about a log a."""
    return np.abs(log) + np.abs(a) * (1 + np.log1p(np.abs(a)))


def _expint_by_fraction(order: Real, log_x: Real) -> Real:
    """log E_order(x) for x >= 1, by its continued fraction."""
    x = np.exp(np.minimum(log_x, FAR_LOG))
    rest = 0.0
    for k in range(_FRACTION_DEPTH, 0, -1):
        rest = k * (order + k - 1) / (x + order + 2 * k - rest)
    beyond = np.maximum(log_x - FAR_LOG, 0)
    return -np.exp(log_x) - np.log(x + order - rest) - beyond


def _expint_by_series(order: Real, log_x: Real) -> Real:
    """log E_order(x) for x < 1: its integral from x to 1 term by term, and the rest from the continued fraction.

    Unlike the usual series, no term of this one has a pole at a whole order.
    """
    a = 1 - order
    total = np.exp(_expint_by_fraction(order, 0.0) - a * log_x)
    weight = -log_x
    for k in range(_SERIES_TERMS):
        power = np.exp(np.minimum(k, -a) * log_x)
        total = total + weight * power * exprel(np.abs(a + k) * log_x)
        weight = -weight / (k + 1)
    return np.log(total)


def _upper_near_zero(a: Real, log_x: Real) -> Real:
    """log(Gamma(a) - x^a / a)."""
    return gammaln(a) + np.log(-np.expm1(a * log_x - gammaln(a + 1)))


def _upper_far_out(a: Real, log_x: Real) -> Real:
    return a * log_x + _expint_by_fraction(1 - a, log_x)


def _log_upper(a: Real, log_x: Real) -> Real:
    """log uppergamma(a, x), for a > 0."""
    log_share = np.log(gammaincc(a, np.exp(log_x)))
    is_far_out = (log_share < _LEAST_SCIPY_LOG) & (log_x > 0)
    log = redone(log_share + gammaln(a), is_far_out, _upper_far_out, a, log_x)
    return redone(log, log_x < -FAR_LOG, _upper_near_zero, a, log_x)


def _expint_from_upper(order: Real, log_x: Real) -> Real:
    a = 1 - order
    return _log_upper(a, log_x) - a * log_x


def _log_expint(order: Real, log_x: Real) -> Real:
    log = redone(np.nan, order < 1, _expint_from_upper, order, log_x)
    log = redone(log, (order >= 1) & (log_x < 0), _expint_by_series, order, log_x)
    return redone(log, (order >= 1) & (log_x >= 0), _expint_by_fraction, order, log_x)


def _upper_from_expint(a: Real, log_x: Real) -> Real:
    return a * log_x + _log_expint(1 - a, log_x)


def expint_logs(order: Real, log_x: Real) -> Logs:
    log = _log_expint(order, log_x)
    return Logs(1.0, log, _size_with_shape(log, order))


def uppergamma_logs(a: Real, log_x: Real) -> Logs:
    log = redone(_log_upper(a, log_x), a <= 0, _upper_from_expint, a, log_x)
    return Logs(1.0, log, _size_with_shape(log, a))


def _lower_by_series(a: Real, log_x: Real) -> Real:
    """The log of lowergamma(a, x) = x^a exp(-x) / a * 1F1(1; a + 1; x)."""
    x = np.exp(log_x)
    log_factor = a * log_x - x - np.log(a)
    return log_factor + np.log(hyp1f1(1, a + 1, x))


def lowergamma_logs(a: Real, log_x: Real) -> Logs:
    log_share = np.log(gammainc(a, np.exp(log_x)))
    is_small = (log_share < _LEAST_SCIPY_LOG) | (log_x < -FAR_LOG)
    log = redone(log_share + gammaln(a), is_small, _lower_by_series, a, log_x)
    return Logs(1.0, log, _size_with_shape(log, a))


def _beta_by_series(a: Real, b: Real, log_x: Real) -> Real:
    """The log of betainc(a, b, x) = x^a (1 - x)^b / (a B(a, b)) * 2F1(a + b, 1; a + 1; x)."""
    x = np.exp(log_x)
    log_powers = a * log_x + b * np.log1p(-x)
    log_factor = log_powers - np.log(a) - betaln(a, b)
    return log_factor + np.log(hyp2f1(a + b, 1, a + 1, x))


def betainc_logs(a: Real, b: Real, log_x: Real) -> Logs:
    log_x = np.where((log_x > 0) & (log_x < _ROUNDED_ABOVE_ONE), 0.0, log_x)
    log = np.log(betainc(a, b, np.exp(log_x)))
    is_small = (log < _LEAST_SCIPY_LOG) | (log_x < -FAR_LOG)
    log = redone(log, is_small, _beta_by_series, a, b, log_x)
    return Logs(1.0, log, _size_with_shape(log, a + b))


def _log_t_tail(df: Real, log_x: Real) -> Real:
    """The log of P(T < -x) = betainc(df / 2, 1 / 2, df / (df + x^2)) / 2."""
    log_argument = -np.logaddexp(0, 2 * log_x - np.log(df))
    return _beta_by_series(df / 2, 0.5, log_argument) - np.log(2)


def _log_all_but_t_tail(df: Real, log_x: Real) -> Real:
    return np.log1p(-np.exp(_log_t_tail(df, log_x)))


def tcdf_logs(df: Real, sign: Real, log_x: Real) -> Logs:
    log = np.log(stdtr(df, sign * np.exp(log_x)))
    is_far = (log < _LEAST_SCIPY_LOG) | (log_x > FAR_LOG)
    log = redone(log, is_far & (sign < 0), _log_t_tail, df, log_x)
    log = redone(log, is_far & (sign > 0), _log_all_but_t_tail, df, log_x)
    return Logs(1.0, log, np.where(is_far, _size_with_shape(log, df), 2 * np.abs(log)))


def normcdf_logs(sign: Real, log_x: Real) -> Logs:
    """The normal cdf. It is NaN so far to the left that even its log, -x^2 / 2, nears the end of the doubles."""
    log = log_ndtr(sign * np.exp(np.minimum(log_x, FAR_LOG)))
    is_too_far = (log_x > FAR_LOG) & (sign < 0)
    return Logs(1.0, np.where(is_too_far, np.nan, log), np.abs(log))
