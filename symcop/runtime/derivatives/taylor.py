"""All derivatives of psi up to order k in O(k^2) a point, for a recurrence of any size.

The recurrence is a quadratic system of differential equations, so each Taylor coefficient of
each piece and step is one convolution of those before it.
"""

import math

import numpy as np

from ..arithmetics.logscale import log_sum, rounding_of
from ..basics import ROUNDING, Real
from .recurrence import Terms, Weights

RESCALE_EVERY = 12
WORKSPACE = 2**18
"""Doubles in the series of one chunk of points, chosen to stay near the cache."""


def taylor_derivatives(weights: Weights, terms: Terms, order: int) -> tuple[Real, Real, Real]:
    """(-1)^k psi^(k) for k = 1..order along a new first axis, as (sign, log, error)."""
    numbers = [*terms.steps, *terms.pieces]
    shape = np.broadcast_shapes(weights.value.shape[2:], *(np.shape(number[1]) for number in numbers))

    def flat(part: int) -> np.ndarray:
        return np.stack([np.broadcast_to(number[part], shape).ravel() for number in numbers])

    signs, logs, errors = flat(0), flat(1), flat(2)
    owner: np.ndarray = np.arange(weights.value[0, 0].size).reshape(weights.value.shape[2:])
    owner = np.broadcast_to(owner, shape).ravel()
    table, noise = (a.reshape(*a.shape[:2], -1) for a in (weights.value, weights.error))
    results = np.empty((3, order, logs.shape[1]))
    size = max(256, WORKSPACE // (order * len(numbers)))
    with np.errstate(all="ignore"):
        for first in range(0, logs.shape[1], size):
            part = slice(first, first + size)
            own = owner[part] if table.shape[2] > 1 else slice(None)
            results[:, :, part] = _chunk(
                table[..., own], noise[..., own], signs[:, part], logs[:, part], errors[:, part], order
            )
    sign, log, error = results.reshape(3, order, *shape)
    return sign, log, error


def _chunk(table: Real, noise: Real, signs: Real, logs: Real, errors: Real, order: int) -> Real:
    steps = table.shape[1]
    # Each row is divided by its value, and t is measured in units in which the fastest rate is 1.
    log_unit = -(logs[:steps] + np.log(np.abs(table).max(0))).max(0)
    log_unit = np.where(np.isfinite(log_unit), log_unit, 0.0)
    size = np.exp(np.minimum(logs[:steps] + log_unit, 700))
    rates = table * (signs[:steps] * size)
    step_errors = np.where(size > 0, errors[:steps] + rounding_of(logs[:steps]), 0.0)
    step_errors += 6 * ROUNDING + rounding_of(log_unit)
    k = np.arange(order)[:, None]
    if rates.min() < 0:
        (series, slack), log_scale = _series(np.stack([rates, np.abs(rates) * step_errors + noise * size]), order)
    else:  # nothing cancels, so each order adds the worst relative error of a rate
        (series,), log_scale = _series(rates[None], order)
        weight_error = np.where(noise > 0, noise / np.maximum(np.abs(table), noise), 0.0).max((0, 1))
        slack = (k * (step_errors.max(0) + weight_error))[:, None] * series
    log_factorial = np.array([math.lgamma(j + 1) for j in range(order)])[:, None]
    shift = log_scale + log_factorial - k * log_unit
    magnitude = np.maximum(np.abs(series), slack)
    error = np.where(magnitude == 0, 0.0, slack / magnitude) + errors[steps:]
    # A coefficient near the underflow threshold may have dropped terms.
    error = np.where((magnitude > 0) & (magnitude < 1e-250), np.inf, error)
    log = np.log(magnitude) + logs[steps:]
    sign = np.where(series < 0, -1.0, 1.0) * signs[steps:]
    if series.shape[1] == 1:
        sign, log, error = sign[:, 0], log[:, 0], error[:, 0]
    else:
        sign, log, error = log_sum(*(part.swapaxes(0, 1) for part in (sign, log, error)))
    return sign, log + shift, error + rounding_of(log) + 2 * rounding_of(shift)


def _series(rates: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Taylor coefficients in -t of each piece over its value, and the log of their scale by order.

    Along the first axis, `rates` and the coefficients have their values and then, if given, their absolute errors.
    """
    parts, rows, steps, count = rates.shape
    series, slopes = np.zeros((2, parts, order, rows, count))
    series[0, 0] = 1.0
    pieces, log_scale = series[:, :, steps:].copy(), np.zeros((order, count))
    log_stretch = np.zeros(count)
    for k in range(order - 1):
        _multiply("rsn,sn->rn", rates, series[:, k, :steps], slopes[:, k])
        _multiply("jrn,jrn->rn", series[:, : k + 1], slopes[:, k::-1], series[:, k + 1])
        series[:, k + 1] /= k + 1
        pieces[:, k + 1], log_scale[k + 1] = series[:, k + 1, steps:], -(k + 1) * log_stretch
        if (k + 1) % RESCALE_EVERY == 0:  # change the unit of t so that the newest is about 1 again
            newest = np.abs(series[:, k + 1, steps:]).max((0, 1))
            exponent = -(np.frexp(newest)[1] // (k + 1))
            powers = np.ldexp(1.0, np.arange(k + 2)[:, None] * exponent)[:, None]
            series[:, : k + 2] *= powers
            slopes[:, : k + 1] *= powers[1:]
            rates = np.ldexp(rates, exponent)
            log_stretch = log_stretch + exponent * math.log(2)
    return pieces, log_scale


def _multiply(indices: str, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """A sum of products, with a running bound on its error.

    The bound follows the coefficients as computed. One from the same recurrence with all signs positive would be
    larger by a factor like k!, where psi is nearly a line or an exponential.
    """
    np.einsum(indices, first[0], second[0], out=out[0])
    if len(out) > 1:
        size = np.abs(second[0])
        np.einsum(indices, first[1], size + second[1], out=out[1])
        out[1] += np.einsum(indices, np.abs(first[0]), second[1] + 4 * ROUNDING * size)
