"""The gamma function, its log and the derivatives of that, on arrays.

As everywhere in this folder, a function takes its shapes and then log x, so that x may lie beyond the range of a
double. It returns `Logs`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, gammasgn

from ...basics import Real

FAR_LOG = 300.0
"""Beyond this size of log x, a function equals the first term of its expansion to far more digits than a double's."""

_DIRECT_TERMS = 12
"""Of a sum over x, x + 1, ... The Euler-Maclaurin formula gives the rest, to 1e-18."""
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)


class Logs(NamedTuple):
    """`size` is that of the terms which were added to get `log`. Their rounding is its error."""

    sign: Real
    log: Real
    size: Real


def logs_of_sum(value: Real, size: Real) -> Logs:
    """From a value whose terms have this size."""
    log = np.log(np.abs(value))
    return Logs(np.where(value < 0, -1.0, 1.0), log, np.abs(log) + size / np.abs(value))


def gamma_logs(sign: Real, log_x: Real) -> Logs:
    x = sign * np.exp(log_x)
    log = np.where(log_x < -FAR_LOG, -log_x, gammaln(x))
    return Logs(np.where(log_x < -FAR_LOG, sign, gammasgn(x)), log, np.abs(log))


def _power_gaps(exponent: Real, b: Real, x: Real) -> Real:
    """x^s times the sum over k of (x + k)^-s - (x + k + b)^-s, for an exponent s of 1 or more. No term cancels."""
    total = 0.0
    for k in range(_DIRECT_TERMS):
        total = total - np.exp(-exponent * np.log1p(k / x)) * np.expm1(-exponent * np.log1p(b / (x + k)))
    y = x + _DIRECT_TERMS
    growth = np.log1p(b / y)
    integral = y * np.where(exponent == 1, growth, -np.expm1((1 - exponent) * growth) / (exponent - 1))
    tail = integral - np.expm1(-exponent * growth) / 2
    factor = exponent / y
    for j, bernoulli in enumerate(_BERNOULLI, 1):
        power = exponent + 2 * j - 1
        tail = tail - bernoulli / math.factorial(2 * j) * factor * np.expm1(-power * growth)
        factor = factor * power * (power + 1) / y / y
    return total + np.exp(-exponent * np.log1p(_DIRECT_TERMS / x)) * tail


def _log_gamma_gap(b: Real, log_x: Real) -> Logs:
    """log Gamma(x + b) - log Gamma(x), from Stirling's series at x + `_DIRECT_TERMS`."""
    within = np.clip(log_x, -FAR_LOG, FAR_LOG)
    x = np.exp(within)
    y = x + _DIRECT_TERMS
    growth = np.log1p(b / y)
    rising = (y - 0.5) * growth + b * (np.log(y + b) - 1)
    for j, bernoulli in enumerate(_BERNOULLI, 1):
        power = 2 * j - 1
        rising = rising + bernoulli / (2 * j * power) * y**-power * np.expm1(-power * growth)
    falling = sum(np.log1p(b / (x + k)) for k in range(_DIRECT_TERMS))
    beyond = np.where(log_x > 0, b, 1.0) * (log_x - within)
    size = np.abs(rising) + np.abs(falling) + np.abs(beyond) + np.abs(b / (x + b))
    return logs_of_sum(rising - falling + beyond, size)


def _higher_gap(order: Real, b: Real, log_x: Real, far_power: Real) -> Logs:
    """For an order from 0 on. Far out, the gap falls like x^-`far_power`."""
    within = np.clip(log_x, -FAR_LOG, FAR_LOG)
    x = np.exp(within)
    total = _power_gaps(order + 1, b, x)
    terms = [np.log(np.abs(total)), gammaln(order + 1), -(order + 1) * within]
    terms.append(np.where(log_x > 0, far_power, order + 1) * (within - log_x))
    near_pole = np.where(b < 0, -b * (order + 1) / (x + b), 0.0)
    return Logs((-1.0) ** order * np.sign(total), sum(terms), sum(map(np.abs, terms)) + near_pole)


def polygamma_gap_logs(order: Real, b: Real, log_x: Real) -> Logs:
    """The polygamma function at x + b, less that at x. Order -1 is the log of the gamma function."""
    order = np.rint(np.max(order))
    return _log_gamma_gap(b, log_x) if order < 0 else _higher_gap(order, b, log_x, order + 1)


def polygamma_logs(order: Real, log_x: Real) -> Logs:
    order = np.rint(np.max(order))
    if order > 0:
        found = _higher_gap(order, np.inf, log_x, order)
        return found._replace(sign=-found.sign)
    x = np.exp(log_x)
    if order == 0:
        sign, log, size = logs_of_sum(np.where(log_x > FAR_LOG, log_x, digamma(x)), 1.0)
        return Logs(sign, np.where(log_x < -FAR_LOG, -log_x, log), np.where(log_x < -FAR_LOG, -log_x, size))
    sign, log, size = logs_of_sum(np.where(log_x < -FAR_LOG, -log_x, gammaln(x)), 1.0)
    return Logs(sign, np.where(log_x > FAR_LOG, log_x + np.log(log_x - 1), log), np.where(log_x > FAR_LOG, log_x, size))
