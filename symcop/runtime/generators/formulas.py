"""The Archimedean formulas on arrays. Each returns logs (or values) and their absolute errors.

With t_j = phi(u_j), S_j = t_1 + ... + t_j, and D_k = (-1)^k psi^(k) >= 0.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from ..arithmetics.deferred import Deferred, DeferredValues
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.protocol import Arithmetic
from ..basics import ROUNDING, Real
from ..checked.acceptance import OUTSIDE, with_exact_zeros
from ..points import GivenValues, Points
from .generator import Generator

END_MARGIN = 1e-12
"""The error of `Generator.log_end`."""

HIGH_ORDER = 20


def phi_at(generator: Generator, xp: Arithmetic, points: Points) -> Any:
    t = generator.phi(xp, GivenValues(xp, points.values, points.flipped))
    if xp is LogScale:
        t = from_log(-np.inf).where(points.values == (0 if points.flipped else 1), t)
    return t.rearranged(points.spread)


def within_support(generator: Generator, t: Linear | LogScale, sign: Real, log: Real, error: Real) -> tuple[Real, Real]:
    """Make a function of t zero beyond phi(0), and distrust it near there or where it is negative."""
    if np.min(sign) < 0:
        error = np.where((sign < 0) & (log > -np.inf), np.maximum(error, 1.0), error)
    if generator.has_kinks and isinstance(t, LogScale):
        error = with_exact_zeros(log, error)
    if generator.is_strict:
        return log, error
    _, log_t, t_error = t.as_log()
    beyond = log_t - generator.log_end
    outside = beyond > t_error + END_MARGIN
    is_at_end = np.abs(beyond) <= t_error + END_MARGIN
    if generator.has_kinks and isinstance(t, LogScale):  # there the derivatives are those from before the end
        is_at_end = is_at_end & (t_error > END_MARGIN)
    error = np.where(is_at_end, np.inf, error)
    return np.where(outside, -np.inf, log), np.where(outside, OUTSIDE, error)


def log_psi_derivative(generator: Generator, t: Linear | LogScale, order: int) -> tuple[Real, Real]:
    """log |psi^(order)(t)|."""
    parts = generator.derivative(generator.terms(t, (order,)), order) if order else generator.psi(t).as_log()
    return within_support(generator, t, 1.0, *parts[1:])


def _signed_derivative(generator: Generator, t: Linear | LogScale, order: int) -> tuple[Real, Real]:
    """log D_order(t), which is in doubt if it is negative."""
    return within_support(generator, t, *generator.derivative(generator.terms(t, (order,)), order))


def log_cdf(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """C = psi(S_d)."""
    total = phi_at(generator, xp, points).total()
    log, error = within_support(generator, total, *generator.psi(total).as_log())
    if generator.has_kinks and xp is LogScale:  # draws lie on the end, and are not worth mpmath's roots
        is_on_end = (np.abs(total.magnitude - generator.log_end) < 1e-13) & (total.error < END_MARGIN)
        return np.where(is_on_end, -np.inf, log), np.where(is_on_end, OUTSIDE, error)
    return log, error


def alternating_cdfs(generator: Generator, points: Points, varied: Sequence[int]) -> tuple[np.ndarray, float]:
    """The sum of +-C over all ways to leave out coordinates among those `varied`, and its absolute error."""
    t, count = phi_at(generator, Linear, points), 2 ** len(varied)
    kept, signs = [j for j in range(points.shape[0]) if j not in varied], np.ones(count)
    total, error = np.empty(points.shape[1:]), 0.0
    for columns in np.array_split(np.arange(points.shape[2]), 1 + count * total.size // 2**15):
        own = t.value[..., columns]
        sums = np.empty((count, *own.shape[1:]))
        sums[0] = own[kept].sum(0)
        for k, j in enumerate(varied):
            np.add(sums[: 2**k], own[j], out=sums[2**k : 2 ** (k + 1)])
            signs[2**k : 2 ** (k + 1)] = -signs[: 2**k]
        first = 0 if kept else 1  # with no coordinate at all, C is 1
        terms = generator.psi(Linear(sums[first:], t.rel + len(own) * ROUNDING, len(own) * t.abs, 1))
        total[:, columns] = first + np.einsum("s,sbn->bn", signs[first:], terms.value)
        error = max(error, count * (terms.rel + terms.abs))
    return total, error


def _density_factors(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real, Real, Real]:
    """log D_d(S_d) at the points and log |phi'| at their `values`, each with its error."""
    t, log_slope, slope_error = generator.phi_and_log_slope(xp, GivenValues(xp, points.values, points.flipped))
    total = t.rearranged(points.spread).total()
    return *_signed_derivative(generator, total, points.shape[0]), log_slope, slope_error


def log_density(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """c = D_d(S_d) * prod |phi'(u_j)|."""
    log, error, log_slope, slope_error = _density_factors(generator, xp, points)
    slope_error = points.spread(slope_error).sum(0) if np.ndim(slope_error) else points.shape[0] * slope_error
    return log + points.spread(log_slope).sum(0), error + 2 * slope_error


def through_slope(
    generator: Generator, t: Linear | LogScale, order: int, function: Callable[[Any], Any]
) -> tuple[Real, Real]:
    """The logs and errors that `function` gives at t, for a function of derivatives up to this order.

    At a high order, a bound carried through the recurrence counts the error of t many times over.
    So t is taken as exact, and its error enters through the measured slope of the result.
    """
    if order <= HIGH_ORDER or not generator.is_strict or not isinstance(t, Linear):
        return function(t)
    (log, error), (moved, _) = (function(Linear(t.value * stretch, sign=1)) for stretch in (1, 1 + 1e-6))
    return log, error + 2e6 * t.relative_error() * np.abs(moved - log)


def log_density_by_products(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """`log_density` for one parameter value, with one log of a product in place of each sum of logs."""
    dim, values = points.shape[0], DeferredValues(GivenValues(Linear, points.values, points.flipped))
    t, log_slope = generator.kernel.phi_and_log_slope(Deferred, values, *map(Deferred.number, generator.params))
    total = t.total(dim)
    if total.abs and (small := total.value < dim / 100).any():  # a product near 1 has lost the digits of its log
        exact = phi_at(generator, Linear, Points(points.values[:, small][:, None], None, points.flipped)).total()
        value = total.value.copy()
        value[small] = exact.value[0]
        total = Linear(value, max(exact.relative_error(), total.rel + total.abs * 100 / dim), sign=1)
    total = Linear(total.value, total.relative_error(), sign=1)
    log, error = through_slope(generator, total, dim, lambda t: _signed_derivative(generator, t, dim))
    slopes, slope_error = log_slope.total(dim).as_float()
    return log + slopes, error + slope_error


def _neighbouring_derivatives(generator: Generator, sums: Linear | LogScale, shape: tuple[int, ...]) -> np.ndarray:
    """log D_j at S_j and at S_(j+1) for each j < d, and their errors: shape (2, 2, d - 1, replicates, n)."""
    terms, result = generator.terms(sums), np.empty((2, 2, shape[0] - 1, *shape[1:]))
    for order in range(1, shape[0]):
        pair = slice(order - 1, order + 1)
        t = sums.rearranged(itemgetter(pair))
        derivative = generator.derivative(terms.rows(pair), order)
        result[0, :, order - 1], result[1, :, order - 1] = within_support(generator, t, *derivative)
    return result


def log_rosenblatt(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """Coordinates 2 to d: D_(j-1)(S_j) / D_(j-1)(S_(j-1))."""
    sums = phi_at(generator, xp, points).running_total()
    logs, errors = through_slope(
        generator, sums, points.shape[0], lambda t: _neighbouring_derivatives(generator, t, points.shape)
    )
    return logs[1] - np.where(errors[0] == OUTSIDE, 0.0, logs[0]), errors[0] + errors[1]


def log_last_conditional(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """The last of those alone."""
    sums, order = phi_at(generator, xp, points).running_total().rearranged(lambda a: a[-2:]), points.shape[0] - 1
    found = through_slope(generator, sums, order, lambda t: _signed_derivative(generator, t, order))
    logs, errors, _ = np.broadcast_arrays(*found, np.empty((2, *points.shape[1:])))
    return logs[1] - np.where(errors[0] == OUTSIDE, 0.0, logs[0]), errors[0] + errors[1]


def log_t_ratios(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    """Coordinates 1 to d - 1 of the T transform: (S_j / S_(j+1))^j."""
    t = phi_at(generator, xp, points)
    before = t.running_total().rearranged(lambda a: a[:-1])
    growth = (t.rearranged(lambda a: a[1:]) / before).log1p()
    j = np.arange(1, points.shape[0])[:, None, None]
    if xp is LogScale:
        value, error = growth.as_float()
        return -j * value, j * error
    log = -j * growth.value
    return log, growth.rel * -log.min() + j[-1].item() * growth.abs


def log_kendall(generator: Generator, xp: Arithmetic, points: Points, dim: int) -> tuple[Real, Real]:
    """K(C(u)) in dimension `dim`; points of one coordinate give K(w) itself."""
    total = phi_at(generator, xp, points).total()
    if points.shape[0] == 1:
        log, error = generator.kendall_sum(total, GivenValues(xp, points.stored[0], points.flipped).u, dim)[:2]
    else:
        log, error = through_slope(generator, total, dim, lambda t: generator.kendall_sum(t, generator.psi(t), dim)[:2])
    return within_support(generator, total, 1.0, log, error)


def log_c11(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real, Real]:
    """C_11 = -C_1 |phi'(u_1)| (h(t_1) - h(S_2)), where h = D_2 / D_1. As (sign, log, error)."""
    t = phi_at(generator, LogScale, points)
    first, second, total = t.rearranged(lambda a: a[0]), t.rearranged(lambda a: a[1]), t.total()
    ends = [generator.terms(first), generator.terms(total)]
    slopes, curves = ([LogScale(*generator.derivative(terms, k)) for terms in ends] for k in (1, 2))
    drop = curves[0] / slopes[0] - curves[1] / slopes[1]
    if len(ends[0].pieces) == 1 and not generator.by_series and np.any(drop.error > 1e-12):
        # h is a weighted sum of the steps, and a constant step would only cancel.
        near, far = ([LogScale(*step) for step in terms.steps] for terms in ends)
        changes = [a - b for a, b in zip(near, far)]
        drop = drop.sharper(_weighted_steps(generator, changes, -1, varying=True))
        drop = drop.sharper(_hazard_drop_by_quadrature(generator, first, second))
    result = -drop * slopes[1] / (slopes[0] * slopes[0])
    return result.sign, *within_support(generator, total, 1.0, result.magnitude, result.error)


def _weighted_steps(generator: Generator, steps: list[LogScale], row: int, varying: bool = False) -> LogScale:
    weights, total = generator.weights, LogScale.number(0.0)
    for column, step in enumerate(steps):
        if not varying or np.any(weights.value[column]):
            value, error = weights.value[row, column], weights.error[row, column]
            relative = np.where(error > 0, error / np.abs(value), 0.0)
            total = total + LogScale.number(value, relative + ROUNDING) * step
    return total


def _hazard_drop_by_quadrature(generator: Generator, start: LogScale, width: LogScale) -> LogScale:
    """The integral of -h' by two-point Gauss-Legendre, for a width too small to take a difference."""

    def decline(share: float) -> LogScale:
        steps = [LogScale(*step) for step in generator.terms(start + width * share).steps]
        rates = [step * _weighted_steps(generator, steps, row) for row, step in enumerate(steps)]
        return _weighted_steps(generator, rates, -1)

    left, right = decline(0.5 - 12**-0.5), decline(0.5 + 12**-0.5)
    result = (left + right) * width * 0.5
    change = np.maximum(np.abs(left.magnitude - right.magnitude), np.exp(width.magnitude - start.magnitude))
    return LogScale(result.sign, result.magnitude, result.error + change**4)
