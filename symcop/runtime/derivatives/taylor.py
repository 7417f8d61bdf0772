"""All derivatives of psi up to order k in O(k^2) a point, for a recurrence of any size.

The recurrence is a quadratic system of differential equations. Write Y for any step or piece, as a series in -t. Then
Y' = Y * L, where L is a weighted sum of the steps, so each Taylor coefficient of Y is one convolution of those before
it. To stay in range each Y is divided by its value, and the weights become *rates*: each times the value of its step.
"""

import math

import numpy as np

from ..arithmetics.logscale import log_sum, rounding_of
from ..basics import LARGEST_EXPONENT, ROUNDING, Real, SignedLog
from .recurrence import Terms, Weights

_RESCALE_EVERY = 12
"""After so many orders the unit of t is changed, before the coefficients can drift out of the range of a double."""

_WORKSPACE = 2**18
_LEAST_CHUNK = 256
"""Points are taken in chunks whose series hold about so many doubles, to stay near the cache. A chunk has at least so
many points, to hide the interpreter's share of the time."""

_RATE_ROUNDING = 6 * ROUNDING
_CONVOLUTION_ROUNDING = 4 * ROUNDING
"""The relative errors allowed for making a rate and using it once, and for one sum of products."""

_LEAST_COEFFICIENT = 1e-250
"""A smaller coefficient may have lost some of its terms to underflow."""


def taylor_derivatives(weights: Weights, terms: Terms, order: int) -> SignedLog:
    """(-1)^k psi^(k) for k = 1..order, along a new first axis."""
    rows = [*terms.steps, *terms.pieces]
    parameter_shape = weights.value.shape[2:]
    shape = np.broadcast_shapes(parameter_shape, *(np.shape(log) for _, log, _ in rows))

    def flat(parts: tuple[Real, ...]) -> np.ndarray:
        return np.stack([np.broadcast_to(part, shape).ravel() for part in parts])

    signs, logs, errors = map(flat, zip(*rows))
    table = weights.value.reshape(len(rows), weights.steps, -1)
    table_error = weights.error.reshape(table.shape)
    parameter_index = np.broadcast_to(np.arange(table.shape[2]).reshape(parameter_shape), shape).ravel()

    count = logs.shape[1]
    results = np.empty((3, order, count))
    size = max(_LEAST_CHUNK, _WORKSPACE // (order * len(rows)))
    with np.errstate(all="ignore"):
        for first in range(0, count, size):
            chunk = slice(first, first + size)
            used = parameter_index[chunk] if table.shape[2] > 1 else slice(None)
            values = signs[:, chunk], logs[:, chunk], errors[:, chunk]
            results[:, :, chunk] = _chunk_derivatives(table[..., used], table_error[..., used], values, order)
    sign, log, error = results.reshape(3, order, *shape)
    return sign, log, error


def _chunk_derivatives(table: np.ndarray, table_error: np.ndarray, values: SignedLog, order: int) -> SignedLog:
    """The derivatives as (order, point), from the weights as (row, step, point) and the rows' `values`."""
    steps = table.shape[1]
    step_values = values[0][:steps], values[1][:steps], values[2][:steps]
    piece_signs, piece_logs, piece_errors = (part[steps:] for part in values)
    series, series_error, log_factor = _piece_series(table, table_error, step_values, order)

    size = np.maximum(np.abs(series), series_error)
    error = np.where(size == 0, 0.0, series_error / size) + piece_errors
    error = np.where((size > 0) & (size < _LEAST_COEFFICIENT), np.inf, error)
    log = np.log(size) + piece_logs
    sign = np.where(series < 0, -1.0, 1.0) * piece_signs
    if len(piece_logs) == 1:
        sign, log, error = (part[:, 0] for part in (sign, log, error))
    else:
        sign, log, error = log_sum(*(part.swapaxes(0, 1) for part in (sign, log, error)))
    return sign, log + log_factor, error + rounding_of(log) + 2 * rounding_of(log_factor)


def _piece_series(
    table: np.ndarray, table_error: np.ndarray, steps: SignedLog, order: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scaled Taylor coefficients of each piece over its value, as (order, piece, point), and their errors.

    The third result is the log of the factor, by (order, point), that turns such a coefficient into a derivative.
    """
    signs, logs, errors = steps
    # t is measured in a unit in which the fastest rate is 1.
    log_fastest = (logs + np.log(np.abs(table).max(0))).max(0)
    log_unit = np.where(np.isfinite(log_fastest), -log_fastest, 0.0)
    step_sizes = np.exp(np.minimum(logs + log_unit, LARGEST_EXPONENT))
    rates = table * (signs * step_sizes)
    step_errors = np.where(step_sizes > 0, errors + rounding_of(logs), 0.0)
    step_errors += _RATE_ROUNDING + rounding_of(log_unit)

    k = np.arange(order)[:, None]
    if rates.min() < 0:
        rate_errors = np.abs(rates) * step_errors + table_error * step_sizes
        (series, series_error), log_scale = _run_recurrence(np.stack([rates, rate_errors]), order)
    else:  # nothing cancels, so each order adds the worst relative error of a rate
        (series,), log_scale = _run_recurrence(rates[None], order)
        relative = table_error / np.maximum(np.abs(table), table_error)
        weight_error = np.where(table_error > 0, relative, 0.0).max((0, 1))
        series_error = (k * (step_errors.max(0) + weight_error))[:, None] * series
    log_factorial = np.array([math.lgamma(j + 1) for j in range(order)])[:, None]
    return series, series_error, log_scale + log_factorial - k * log_unit


def _run_recurrence(rates: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The Taylor coefficients of each piece over its value, and the log of their scale as (order, point).

    `rates` is (part, row, step, point), and the coefficients are (part, order, piece, point). Part 0 holds values, and
    part 1, if there is one, their absolute errors.
    """
    parts, rows, steps, count = rates.shape
    series, log_slopes = np.zeros((2, parts, order, rows, count))
    series[0, 0] = 1.0
    pieces = series[:, :, steps:].copy()
    log_scale = np.zeros((order, count))
    log_stretch = np.zeros(count)
    for k in range(1, order):
        _sum_with_error("rsn,sn->rn", rates, series[:, k - 1, :steps], out=log_slopes[:, k - 1])
        _sum_with_error("jrn,jrn->rn", series[:, :k], log_slopes[:, k - 1 :: -1], out=series[:, k])
        series[:, k] /= k
        pieces[:, k] = series[:, k, steps:]
        log_scale[k] = -k * log_stretch
        if k % _RESCALE_EVERY == 0:  # stretch the unit of t by a power of 2, so that the newest is about 1 again
            newest = np.abs(series[:, k, steps:]).max((0, 1))
            exponent = -(np.frexp(newest)[1] // k)
            powers = np.ldexp(1.0, np.arange(k + 1)[:, None] * exponent)[:, None]
            series[:, : k + 1] *= powers
            log_slopes[:, :k] *= powers[1:]
            rates = np.ldexp(rates, exponent)
            log_stretch = log_stretch + exponent * math.log(2)
    return pieces, log_scale


def _sum_with_error(indices: str, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """A sum of products in part 0, and its error in part 1 if there is one: dx (|y| + dy) + |x| dy for each product.

    This bound follows the coefficients as computed. One from the same recurrence with all signs positive would be
    larger by a factor like k!, where psi is nearly a line or an exponential.
    """
    np.einsum(indices, first[0], second[0], out=out[0])
    if len(out) > 1:
        size = np.abs(second[0])
        np.einsum(indices, first[1], size + second[1], out=out[1])
        out[1] += np.einsum(indices, np.abs(first[0]), second[1] + _CONVOLUTION_ROUNDING * size)
