"""The gamma function and the polygamma functions, on arrays.

The polygamma function of order n is derivative n + 1 of log Gamma, so order -1 is log Gamma itself. Its *gap* is its
value at x + b less that at x. Gaps are computed directly, since for large x that difference would cancel.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln, gammasgn

from ...basics import Real
from .logs import FAR_LOG, Logs, logs_of_sum

_DIRECT_TERMS = 12
"""So many terms of a sum over x, x + 1, ... are added directly. The Euler-Maclaurin formula gives the rest to 1e-18."""

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
"""The Bernoulli numbers B_2, B_4, ..., B_16."""


def gamma_logs(sign: Real, log_x: Real) -> Logs:
    """Gamma(x), which is 1 / x near 0."""
    x = sign * np.exp(log_x)
    is_near_zero = log_x < -FAR_LOG
    log = np.where(is_near_zero, -log_x, gammaln(x))
    return Logs(np.where(is_near_zero, sign, gammasgn(x)), log, np.abs(log))


def _power_gaps(s: Real, b: Real, x: Real) -> Real:
    """x^s times the sum over k >= 0 of (x + k)^-s - (x + k + b)^-s, for s >= 1. No term cancels."""
    direct = 0.0
    for k in range(_DIRECT_TERMS):
        weight = np.exp(-s * np.log1p(k / x))
        direct = direct - weight * np.expm1(-s * np.log1p(b / (x + k)))

    # The rest of the sum, times y^s: an integral, half of the first term, and the corrections of Euler and Maclaurin.
    y = x + _DIRECT_TERMS
    growth = np.log1p(b / y)
    integral = y * np.where(s == 1, growth, -np.expm1((1 - s) * growth) / (s - 1))
    rest = integral - np.expm1(-s * growth) / 2
    factor = s / y
    for j, bernoulli in enumerate(_BERNOULLI, 1):
        power = s + 2 * j - 1
        coefficient = bernoulli / math.factorial(2 * j)
        rest = rest - coefficient * factor * np.expm1(-power * growth)
        factor = factor * power * (power + 1) / y / y
    return direct + np.exp(-s * np.log1p(_DIRECT_TERMS / x)) * rest


def _log_gamma_gap(b: Real, log_x: Real) -> Logs:
    """log Gamma(x + b) - log Gamma(x): Stirling's series at y = x + `_DIRECT_TERMS`, and the steps back to x."""
    clipped = np.clip(log_x, -FAR_LOG, FAR_LOG)
    x = np.exp(clipped)
    y = x + _DIRECT_TERMS
    growth = np.log1p(b / y)
    gap_at_y = (y - 0.5) * growth + b * (np.log(y + b) - 1)
    for j, bernoulli in enumerate(_BERNOULLI, 1):
        power = 2 * j - 1
        coefficient = bernoulli / (2 * j * power)
        gap_at_y = gap_at_y + coefficient * y**-power * np.expm1(-power * growth)
    steps_back = sum(np.log1p(b / (x + k)) for k in range(_DIRECT_TERMS))
    # Beyond the clipping the gap is a line in log x, with slope b far out and 1 near 0.
    beyond = np.where(log_x > 0, b, 1.0) * (log_x - clipped)
    near_pole = np.abs(b / (x + b))
    size = np.abs(gap_at_y) + np.abs(steps_back) + np.abs(beyond) + near_pole
    return logs_of_sum(gap_at_y - steps_back + beyond, size)


def _higher_gap(order: Real, b: Real, log_x: Real, far_power: Real) -> Logs:
    """The gap of an order n >= 0, which is (-1)^n n! x^-(n + 1) times `_power_gaps`.

    It behaves like x^-(n + 1) near 0, and like x^-`far_power` far out.
    """
    clipped = np.clip(log_x, -FAR_LOG, FAR_LOG)
    x = np.exp(clipped)
    total = _power_gaps(order + 1, b, x)
    beyond = np.where(log_x > 0, far_power, order + 1) * (clipped - log_x)
    logs = [np.log(np.abs(total)), gammaln(order + 1), -(order + 1) * clipped, beyond]
    near_pole = np.where(b < 0, -b * (order + 1) / (x + b), 0.0)
    sign = (-1.0) ** order * np.sign(total)
    return Logs(sign, sum(logs), sum(map(np.abs, logs)) + near_pole)


def polygamma_gap_logs(order: Real, b: Real, log_x: Real) -> Logs:
    """The polygamma function at x + b, less that at x. The order is a whole number, and the same at all points."""
    order = np.rint(np.max(order))
    if order < 0:
        return _log_gamma_gap(b, log_x)
    return _higher_gap(order, b, log_x, far_power=order + 1)


def _digamma_logs(log_x: Real) -> Logs:
    """Order 0, which is log x far out and -1 / x near 0."""
    value = np.where(log_x > FAR_LOG, log_x, digamma(np.exp(log_x)))
    sign, log, size = logs_of_sum(value, 1.0)
    is_near_zero = log_x < -FAR_LOG
    return Logs(sign, np.where(is_near_zero, -log_x, log), np.where(is_near_zero, -log_x, size))


def _log_gamma_logs(log_x: Real) -> Logs:
    """Order -1, which is x (log x - 1) far out and -log x near 0."""
    value = np.where(log_x < -FAR_LOG, -log_x, gammaln(np.exp(log_x)))
    sign, log, size = logs_of_sum(value, 1.0)
    is_far_out = log_x > FAR_LOG
    return Logs(sign, np.where(is_far_out, log_x + np.log(log_x - 1), log), np.where(is_far_out, log_x, size))


def polygamma_logs(order: Real, log_x: Real) -> Logs:
    """The polygamma function. From order 1 on it vanishes at infinity, so it is minus its gap with b = inf."""
    order = np.rint(np.max(order))
    if order > 0:
        gap = _higher_gap(order, np.inf, log_x, far_power=order)
        return gap._replace(sign=-gap.sign)
    return _digamma_logs(log_x) if order == 0 else _log_gamma_logs(log_x)
