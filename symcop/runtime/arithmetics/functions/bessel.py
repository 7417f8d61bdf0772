"""The modified Bessel function K, on arrays."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln, kve

from ...basics import Real
from .logs import FAR_LOG, Logs, redone

_DEBYE_TERMS = 10
_LARGE_ORDER = 40.0
"""From this order on, so many terms of Debye's expansion are right to 1e-16. Below it, SciPy's K overflows only where
x is under 1e-6."""

_LARGE_LOG = 18.0
"""SciPy gives up on K a little beyond this log x. There two terms of the asymptotic expansion are enough."""

_LEAST_ORDER = 1e-290
"""It stands in for order 0, at which the form for small x is 0 times infinity."""

_SMALL_ORDER = 1e-5
"""Below this order, log Gamma(1 - order) - log Gamma(1 + order) is better taken from its first Taylor term."""


@cache
def _debye_polynomials() -> list[Polynomial]:
    """The polynomials u_k(p) of Debye's expansion, from their recurrence."""
    p = Polynomial([0, 1])
    found = [Polynomial([1])]
    for _ in range(_DEBYE_TERMS):
        from_slope = p**2 * (1 - p**2) * found[-1].deriv() / 2
        from_integral = ((1 - 5 * p**2) * found[-1]).integ() / 8
        found.append(from_slope + from_integral)
    return found


def _bessel_of_large_order(order: Real, log_x: Real) -> Real:
    """log(x^order K(x)) by Debye's expansion, which holds for all x."""
    root = np.hypot(1, np.exp(log_x) / order)
    series = sum(term(1 / root) / (-order) ** k for k, term in enumerate(_debye_polynomials()))
    log_factor = np.log(np.pi / (2 * order * root)) / 2
    exponent = order * (np.log(order * (1 + root)) - root)
    return log_factor + exponent + np.log(series)


def _bessel_near_zero(order: Real, log_x: Real) -> Real:
    """log(x^order K(x)) for small x, where it tends to log(Gamma(order) 2^(order - 1)).

    Below order 1/2 the term in x^(2 order) counts too, and at order 0 the two merge into a logarithm.
    """
    order = np.maximum(order, _LEAST_ORDER)
    limit = gammaln(order) + (order - 1) * np.log(2)
    gamma_gap = gammaln(1 - order) - gammaln(1 + order)
    gamma_gap = np.where(order < _SMALL_ORDER, 2 * np.euler_gamma * order, gamma_gap)
    log_second_power = 2 * order * (log_x - np.log(2)) + gamma_gap
    if_low_order = np.log(-np.expm1(log_second_power))
    if_high_order = np.where(order > 2, np.exp(2 * log_x) / (4 - 4 * order), 0.0)
    return limit + np.where(order < 0.5, if_low_order, if_high_order)


def _bessel_far_out(order: Real, log_x: Real) -> Real:
    """log(x^order K(x)) for large x, where K = sqrt(pi / (2 x)) exp(-x) (1 + (4 order^2 - 1) / (8 x) + ...)."""
    x = np.exp(log_x)
    leading = (order - 0.5) * log_x + np.log(np.pi / 2) / 2 - x
    return leading + (4 * order**2 - 1) / (8 * x)


def reduced_besselk_logs(order: Real, log_s: Real) -> Logs:
    """K(sqrt(s)) / s^(order / 2).

    Kernels use this form because its slope is -1/2 times the same function of the next order, so nothing cancels in
    its derivatives.
    """
    log_x = log_s / 2
    nu = np.abs(order)  # K is even in its order
    x = np.exp(log_x)
    log = np.log(kve(nu, x)) - x + nu * log_x

    is_large = nu >= _LARGE_ORDER
    has_failed = ~np.isfinite(log) | (log_x < -FAR_LOG)
    is_near_zero = ~is_large & (log_x < 0) & has_failed
    is_far_out = log_x > np.where(is_large, FAR_LOG, _LARGE_LOG)
    log = redone(log, is_near_zero, _bessel_near_zero, nu, log_x)
    log = redone(log, is_large, _bessel_of_large_order, nu, log_x)
    log = redone(log, is_far_out, _bessel_far_out, nu, log_x)

    power = (nu + order) * log_x
    cancelled = np.where(is_near_zero | is_large, 0.0, nu * np.abs(log_x))
    return Logs(1.0, log - power, np.abs(log) + np.abs(power) + nu + cancelled)
