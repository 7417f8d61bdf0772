"""Bessel's K and Lambert's W, on arrays."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln, kve, lambertw, wrightomega

from ...basics import Real
from .gammas import FAR_LOG, Logs
from .incomplete import redone

_LARGE_ORDER = 40.0
"""From here on, ten terms of Debye's expansion are right to 1e-16. Below, K overflows only where x is under 1e-6."""
_LARGE_LOG = 18.0
"""SciPy gives up on K a little beyond this log x, where two terms of the expansion do."""


@cache
def _debye_polynomials() -> list[Polynomial]:
    p = Polynomial([0, 1])
    found = [Polynomial([1])]
    for _ in range(10):
        found.append(p**2 * (1 - p**2) * found[-1].deriv() / 2 + ((1 - 5 * p**2) * found[-1]).integ() / 8)
    return found


def _bessel_of_large_order(order: Real, log_x: Real) -> Real:
    """This and the next two give the log of x^order K(x)."""
    root = np.hypot(1, np.exp(log_x) / order)
    series = sum(term(1 / root) / (-order) ** k for k, term in enumerate(_debye_polynomials()))
    return np.log(np.pi / (2 * order * root)) / 2 + order * (np.log(order * (1 + root)) - root) + np.log(series)


def _bessel_near_zero(order: Real, log_x: Real) -> Real:
    """Below order 1/2 both leading powers count, and at order 0 they merge into a logarithm."""
    order = np.maximum(order, 1e-290)
    shift = np.where(order < 1e-5, 2 * np.euler_gamma * order, gammaln(1 - order) - gammaln(1 + order))
    second_power = np.log(-np.expm1(2 * order * (log_x - np.log(2)) + shift))
    next_term = np.where(order > 2, np.exp(2 * log_x) / (4 - 4 * order), 0.0)
    return gammaln(order) + (order - 1) * np.log(2) + np.where(order < 0.5, second_power, next_term)


def _bessel_far_out(order: Real, log_x: Real) -> Real:
    x = np.exp(log_x)
    return (order - 0.5) * log_x + np.log(np.pi / 2) / 2 - x + (4 * order**2 - 1) / (8 * x)


def reduced_besselk_logs(order: Real, log_s: Real) -> Logs:
    """K(sqrt(s)) / s^(order / 2). Its slope is the same function of the next order, so its series cannot cancel."""
    log_x = log_s / 2
    size = np.abs(order)
    log = np.log(kve(size, np.exp(log_x))) - np.exp(log_x) + size * log_x
    is_large = size >= _LARGE_ORDER
    is_near_zero = ~is_large & (log_x < 0) & (~np.isfinite(log) | (log_x < -FAR_LOG))
    log = redone(log, is_near_zero, _bessel_near_zero, size, log_x)
    log = redone(log, is_large, _bessel_of_large_order, size, log_x)
    log = redone(log, log_x > np.where(is_large, FAR_LOG, _LARGE_LOG), _bessel_far_out, size, log_x)
    power = (size + order) * log_x
    cancelled = np.where(is_near_zero | is_large, 0.0, size * np.abs(log_x))
    return Logs(1.0, log - power, np.abs(log) + np.abs(power) + size + cancelled)


def _lower_branch_near_zero(log_x: Real) -> Real:
    """log(-W), where -W = log(-W) - log(-x). Each round gains two digits or more."""
    log = np.log(-log_x)
    for _ in range(8):
        log = np.log(log - log_x)
    return log


def _log_lambert_of_negative(branch: Real, log_x: Real) -> Real:
    value = lambertw(-np.exp(log_x), np.rint(branch).astype(int), 1e-12)
    log = np.where(value.imag == 0, np.log(-value.real), np.nan)
    return np.where(log_x < -FAR_LOG, np.where(branch < -0.5, _lower_branch_near_zero(log_x), log_x), log)


def lambertw_logs(branch: Real, sign: Real, log_x: Real) -> Logs:
    """On the branch 0 or -1."""
    log = np.where(log_x < -FAR_LOG, log_x, np.log(wrightomega(log_x)))
    log = redone(np.where(branch < -0.5, np.nan, log), sign < 0, _log_lambert_of_negative, branch, log_x)
    return Logs(sign, log, np.abs(log) + np.where(sign < 0, 1 / np.abs(np.expm1(log)), 0.0))
