"""The Archimedean formulas on arrays. Unless it says otherwise, each returns logs and their absolute errors.

The notation is t_j = phi(u_j), S_j = t_1 + ... + t_j, and D_k = (-1)^k psi^(k) >= 0.
"""

import math
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..arithmetics.deferred import Deferred, DeferredValues
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log, log_sum
from ..arithmetics.protocol import Arithmetic
from ..basics import LIBRARY_ROUNDING, ROUNDING, Real, WithError
from ..checked.acceptance import OUTSIDE, doubted_where, with_exact_zeros
from ..points import GivenValues, Points
from .generator import Generator

END_MARGIN = 1e-12
"""The error that is allowed for in `Generator.log_end`."""

_ON_END = 1e-13
"""A point whose log S_d is this near to the end is taken to lie on it, as the draws of a singular part do."""

_HIGH_ORDER = 20
"""Above this order, the effect of an error in t is measured and not bounded; see `through_slope`."""

_TRIAL_STRETCH = 1e-6
"""It is measured by stretching t by this share."""

_STRETCH_GAIN = 2e6
"""This is 2 / `_TRIAL_STRETCH`. The change in a log, times this, is its slope in log t with a margin of 2."""

_SMALL_SUM_DIVISOR = 100
"""A sum of d logs is small if it is below d over this. Taken as the log of a product near 1, it has lost digits."""

_ALTERNATING_BLOCK = 2**15
"""About how many values of psi `alternating_cdfs` holds at a time, to stay in cache."""


def phi_at(generator: Generator, xp: Arithmetic, points: Points) -> Any:
    """The t_j, laid out like the points. On the log scale, a coordinate of 1 gives exactly 0."""
    t = generator.phi(xp, GivenValues(xp, points.values, points.flipped))
    if xp is LogScale:
        is_one = points.values == (0 if points.flipped else 1)
        t = from_log(-np.inf).where(is_one, t)
    return t.rearranged(points.spread)


def within_support(generator: Generator, t: Linear | LogScale, sign: Real, log: Real, error: Real) -> WithError:
    """The log and error of a function of t that is never negative, and is 0 beyond the end of psi.

    A value that came out negative, or whose t may lie on either side of the end, is put in doubt.
    """
    if np.min(sign) < 0:
        error = doubted_where((sign < 0) & (log > -np.inf), error)
    resolves_kinks = generator.has_kinks and isinstance(t, LogScale)
    if resolves_kinks:
        error = with_exact_zeros(log, error)
    if generator.is_strict:
        return log, error
    _, log_t, t_error = t.as_log()
    beyond = log_t - generator.log_end
    is_outside = beyond > t_error + END_MARGIN
    is_at_end = np.abs(beyond) <= t_error + END_MARGIN
    if resolves_kinks:  # an accurate t on the end got the derivatives from just before it, which are right
        is_at_end = is_at_end & (t_error > END_MARGIN)
    error = np.where(is_at_end, np.inf, error)
    return np.where(is_outside, -np.inf, log), np.where(is_outside, OUTSIDE, error)


def through_slope(generator: Generator, t: Linear | LogScale, order: int, function: Callable[[Any], Any]) -> WithError:
    """The logs and errors that `function` gives at t, for a function of the derivatives up to this order.

    At a high order, a bound carried through the recurrence counts the error of t many times over.
    So t is taken as exact, and its error enters through the measured slope of the result.
    """
    if order <= _HIGH_ORDER or not generator.is_strict or not isinstance(t, Linear):
        return function(t)
    log, error = function(Linear(t.value, sign=1))
    stretched, _ = function(Linear(t.value * (1 + _TRIAL_STRETCH), sign=1))
    return log, error + _STRETCH_GAIN * t.relative_error() * np.abs(stretched - log)


def log_psi_derivative(generator: Generator, t: Linear | LogScale, order: int) -> WithError:
    """log |psi^(order)(t)|, whatever its sign."""
    if order:
        _, log, error = generator.derivative(generator.terms(t, (order,)), order)
    else:
        _, log, error = generator.psi(t).as_log()
    return within_support(generator, t, 1.0, log, error)


def _signed_derivative(generator: Generator, t: Linear | LogScale, order: int) -> WithError:
    """log D_order(t), which is in doubt if it is negative."""
    return within_support(generator, t, *generator.derivative(generator.terms(t, (order,)), order))


def log_cdf(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """C = psi(S_d)."""
    total = phi_at(generator, xp, points).total()
    log, error = within_support(generator, total, *generator.psi(total).as_log())
    if generator.has_kinks and xp is LogScale:  # many draws lie on the end, and each would take roots in mpmath
        is_on_end = (np.abs(total.magnitude - generator.log_end) < _ON_END) & (total.error < END_MARGIN)
        return np.where(is_on_end, -np.inf, log), np.where(is_on_end, OUTSIDE, error)
    return log, error


def _subset_sums(t: np.ndarray, varied: Sequence[int]) -> np.ndarray:
    """Along a first axis, the sums of t over the coordinates that are not `varied` and each subset of those that are.

    Bit k of the index says whether `varied[k]` is in the subset.
    """
    kept = [j for j in range(len(t)) if j not in varied]
    sums = np.empty((2 ** len(varied), *t.shape[1:]))
    sums[0] = t[kept].sum(0)
    for k, j in enumerate(varied):
        half = 2**k
        np.add(sums[:half], t[j], out=sums[half : 2 * half])
    return sums


def alternating_cdfs(generator: Generator, points: Points, varied: Sequence[int]) -> tuple[np.ndarray, float]:
    """P(U_j > u_j for the `varied` j, and U_j <= u_j for the others), not as a log, and its absolute error.

    By inclusion and exclusion it is a sum over the subsets of `varied`, of (-1)^size times a margin of C.
    """
    dim, _, observations = points.shape
    t = phi_at(generator, Linear, points)
    signs = np.ones(1)
    for _ in varied:
        signs = np.concatenate([signs, -signs])
    # If all coordinates vary, the first margin has none and is 1. It is added as such, since psi(0) may be 0/0.
    skipped = 1 if len(varied) == dim else 0

    total = np.empty(points.shape[1:])
    error = 0.0
    blocks = 1 + len(signs) * total.size // _ALTERNATING_BLOCK
    for columns in np.array_split(np.arange(observations), blocks):
        sums = _subset_sums(t.value[..., columns], varied)[skipped:]
        margins = generator.psi(Linear(sums, t.rel + dim * ROUNDING, dim * t.abs, sign=1))
        total[:, columns] = skipped + np.einsum("s,sbn->bn", signs[skipped:], margins.value)
        error = max(error, len(signs) * (margins.rel + margins.abs))
    return total, error


def log_density(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """c = D_d(S_d) * prod |phi'(u_j)|."""
    dim = points.shape[0]
    t, log_slope, slope_error = generator.phi_and_log_slope(xp, GivenValues(xp, points.values, points.flipped))
    log, error = _signed_derivative(generator, t.rearranged(points.spread).total(), dim)
    # `LogScale` has an error for each value, and `Linear` one for all of them.
    slopes_error = points.spread(slope_error).sum(0) if np.ndim(slope_error) else dim * slope_error
    return log + points.spread(log_slope).sum(0), error + 2 * slopes_error


def _with_small_sums_redone(generator: Generator, points: Points, total: Linear) -> Linear:
    """S_d with a purely relative error, from a `total` that may have been found as the log of a product.

    Such a log has an absolute error, which is a large share of a small sum. So those sums are added up term by term.
    """
    dim = points.shape[0]
    if total.abs:
        is_small = total.value < dim / _SMALL_SUM_DIVISOR
        if is_small.any():
            small_points = Points(points.values[:, is_small][:, None], flipped=points.flipped)
            small_sums = phi_at(generator, Linear, small_points).total()
            value = total.value.copy()
            value[is_small] = small_sums.value[0]
            error_of_others = total.rel + total.abs * _SMALL_SUM_DIVISOR / dim
            return Linear(value, max(small_sums.relative_error(), error_of_others), sign=1)
    return Linear(total.value, total.relative_error(), sign=1)


def log_density_by_products(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """`log_density` in doubles for one parameter value, with the log of one product in place of each sum of logs."""
    dim = points.shape[0]
    values = DeferredValues(GivenValues(Linear, points.values, points.flipped))
    t, log_slope = generator.kernel.phi_and_log_slope(Deferred, values, *map(Deferred.number, generator.params))
    total = _with_small_sums_redone(generator, points, t.total(dim))
    log, error = through_slope(generator, total, dim, lambda t: _signed_derivative(generator, t, dim))
    log_slopes, slopes_error = log_slope.total(dim).as_float()
    return log + log_slopes, error + slopes_error


def _log_of_quotient(logs: np.ndarray, errors: np.ndarray) -> WithError:
    """Entry 1 over entry 0. Where entry 0 lies outside the support, so does entry 1, and the quotient is 0."""
    log_divisor = np.where(errors[0] == OUTSIDE, 0.0, logs[0])
    return logs[1] - log_divisor, errors[0] + errors[1]


def _neighbouring_derivatives(generator: Generator, sums: Linear | LogScale, shape: tuple[int, ...]) -> WithError:
    """log D_j at S_j and at S_(j+1) for each j < d, and their errors, as (2, d - 1, replicate, observation)."""
    dim = shape[0]
    all_terms = generator.terms(sums)
    logs, errors = np.empty((2, 2, dim - 1, *shape[1:]))
    for order in range(1, dim):
        pair = slice(order - 1, order + 1)
        t = sums.rearranged(itemgetter(pair))
        derivative = generator.derivative(all_terms.rows(pair), order)
        logs[:, order - 1], errors[:, order - 1] = within_support(generator, t, *derivative)
    return logs, errors


def log_rosenblatt(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """Coordinates j = 2..d of the Rosenblatt transform: D_(j-1)(S_j) / D_(j-1)(S_(j-1))."""
    sums = phi_at(generator, xp, points).running_total()
    logs, errors = through_slope(
        generator, sums, points.shape[0], lambda t: _neighbouring_derivatives(generator, t, points.shape)
    )
    return _log_of_quotient(logs, errors)


def log_last_conditional(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """The last coordinate of the Rosenblatt transform alone."""
    order = points.shape[0] - 1
    last_sums = phi_at(generator, xp, points).running_total().rearranged(lambda a: a[-2:])
    found = through_slope(generator, last_sums, order, lambda t: _signed_derivative(generator, t, order))
    logs, errors, _ = np.broadcast_arrays(*found, np.empty((2, *points.shape[1:])))
    return _log_of_quotient(logs, errors)


def log_t_ratios(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
    """Coordinates j = 1..d-1 of the T transform: (S_j / S_(j+1))^j, whose log is -j log1p(t_(j+1) / S_j)."""
    dim = points.shape[0]
    t = phi_at(generator, xp, points)
    sums = t.running_total().rearranged(lambda a: a[:-1])
    growth = (t.rearranged(lambda a: a[1:]) / sums).log1p()
    j = np.arange(1, dim)[:, None, None]
    if xp is LogScale:
        value, error = growth.as_float()
        return -j * value, j * error
    log = -j * growth.value
    return log, growth.rel * -log.min() + (dim - 1) * growth.abs


class KendallLogs(NamedTuple):
    """log K at w = psi(t), its error, and the log of the rate -dK / dlog t at which K falls."""

    log: Real
    error: Real
    log_rate: Real


def kendall_sum(generator: Generator, t: Linear | LogScale, w: Linear | LogScale, dim: int) -> KendallLogs:
    """K(w) = w + the sum over k = 1..d-1 of t^k D_k(t) / k!, where w = psi(t). It falls at d times the term k = d."""
    _, log_t, t_error = t.as_log()
    signs, logs, errors = generator.derivatives(generator.terms(t), dim)
    k = np.arange(1, dim + 1).reshape(-1, *[1] * (logs.ndim - 1))
    log_factorials = np.array([math.lgamma(j + 1) for j in range(1, dim + 1)]).reshape(k.shape)
    log_t_error = t_error + ROUNDING * np.abs(log_t)
    errors = errors + k * log_t_error + LIBRARY_ROUNDING * log_factorials
    logs = logs + k * log_t - log_factorials
    log_rate = logs[-1] + math.log(dim)
    # The term k = d is no part of the sum, so w takes its place in the arrays.
    signs = np.array(signs, dtype=float)
    signs[-1], logs[-1], errors[-1] = w.as_log()
    _, log, error = log_sum(signs, logs, errors)
    return KendallLogs(log, error, log_rate)


def log_kendall(generator: Generator, xp: Arithmetic, points: Points, dim: int) -> WithError:
    """K(C(u)) in dimension `dim`. Points of one coordinate w give K(w) itself."""

    def at_sum(t: Linear | LogScale) -> WithError:
        log, error, _ = kendall_sum(generator, t, generator.psi(t), dim)
        return log, error

    total = phi_at(generator, xp, points).total()
    if points.shape[0] == 1:
        w = GivenValues(xp, points.stored[0], points.flipped).u
        log, error, _ = kendall_sum(generator, total, w, dim)
    else:
        log, error = through_slope(generator, total, dim, at_sum)
    return within_support(generator, total, 1.0, log, error)
