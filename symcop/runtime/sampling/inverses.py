"""The Kendall quantile and the inverse transforms, by root finding on log t.

A solution is accepted when the forward function is accurate there; the others go to mpmath.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log
from ..basics import ROUNDING, Real
from ..checked.checker import attempt_in
from ..checked.settling import settle
from ..generators.evaluator import Evaluator
from ..generators.formulas import phi_at
from ..generators.generator import ON_KINK, Generator
from ..generators.kinks import derivative_jumps, snapped
from ..generators.mended import MendedGenerator, with_mending
from ..generators.precise import PreciseGenerator
from ..points import Points
from ..roots import is_noise, solve_increasing


def at_log(generator: Generator, log_t: Real, function: Callable[[Any], Any]) -> Any:
    """`function` of t = exp(log_t), whose second result is an error, in the first arithmetic that serves."""
    if not isinstance(generator, MendedGenerator):
        result = attempt_in(Linear, lambda xp: function(xp(np.asarray(log_t)).exp()))
        if result is not None and np.max(result[1]) < 1e-11:
            return result
    with np.errstate(all="ignore"):
        return function(from_log(log_t))


def psi_of_log(generator: Generator, log_t: np.ndarray) -> tuple[np.ndarray, Real]:
    """psi(exp(log_t)) and its relative error."""

    def value_and_error(t: Any) -> tuple[Real, Real]:
        value = generator.psi(t)
        if isinstance(value, Linear):
            return value.value, value.relative_error()
        return value.as_float()[0], np.where(value.magnitude + value.error < -745, 0.0, value.error)

    value, error = at_log(generator, log_t, value_and_error)
    if not generator.is_strict:  # near the end, the position of t limits the result to an absolute error
        ended = log_t >= generator.log_end - 1e-15
        near_end = (log_t > generator.log_end - 1e-3) & (np.abs(value) * np.minimum(error, 1) < 1e-14)
        value, error = np.where(ended, 0.0, value), np.where(ended | near_end, 0.0, error)
    if np.min(log_t) == -np.inf:
        value, error = np.where(log_t == -np.inf, 1.0, value), np.where(log_t == -np.inf, 0.0, error)
    return np.clip(value, 0.0, 1.0), error


def kendall_of_log(generator: Generator, log_t: Real, dim: int) -> tuple[Real, Real, Real]:
    """log K at w = psi(t), its error, and the log of its rate of fall in log t."""
    log, error, density = at_log(generator, log_t, lambda t: generator.kendall_sum(t, generator.psi(t), dim))
    return np.where(log_t >= generator.log_end, -np.inf, np.minimum(log, 0.0)), error, density


def kendall_jumps(generator: Generator, dim: int) -> list[tuple[float, float, float]]:
    """For one parameter value, at each kink of psi that carries mass: log t, and K below and above its jump."""
    if not len(generator.log_kinks):
        return []
    kinks = generator.log_kinks[derivative_jumps(generator, dim - 1)[-1] > 0]
    kinks = kinks[np.diff(kinks, prepend=-np.inf) > ON_KINK]  # two switches may share a kink
    if not len(kinks):
        return []
    with np.errstate(all="ignore"):
        low, high = np.exp(kendall_of_log(generator, kinks + np.array([[ON_KINK], [-ON_KINK]]), dim)[0])
    return list(zip(kinks, low, high))


def _with_residual(error: Real, residual: Real, log_slope: Real, root: Real) -> Real:
    """What the rounding of the root explains of a residual is no fault of the solution."""
    return error + np.maximum(np.abs(residual) - 8 * ROUNDING * (1 + np.abs(root)) * np.exp(log_slope), 0)


def log_radius(generator: Generator, p: np.ndarray, dim: int) -> tuple[np.ndarray, Real]:
    """log t such that K(psi(t)) = p, and the relative error of K there."""
    target = np.log(-np.log(p))

    def gap(log_t: np.ndarray) -> tuple[Real, Real]:
        log, error, density = kendall_of_log(generator, log_t, dim)
        return np.where(is_noise(log - np.log(p), error), 0.0, np.log(-log) - target), np.exp(density - log) / -log

    with np.errstate(all="ignore"):
        start = phi_at(generator, LogScale, Points(p[None])).magnitude[0]
        root = solve_increasing(gap, np.where(np.isfinite(start), start, 0.0))
        log, error, density = kendall_of_log(generator, root, dim)
        error = _with_residual(error, log - np.log(p), density - log, root)
        root, is_on_jump = snapped(generator, root)
        return root, np.where(is_on_jump, 0.0, error)


def _checked(
    evaluator: Evaluator,
    solve: Callable[[Generator, np.ndarray], tuple[np.ndarray, Real]],
    exact: Callable[[PreciseGenerator, list[Mp]], list[Mp]],
    z: np.ndarray,
) -> np.ndarray:
    """`solve` gives the coordinates, and the largest relative error of a forward function at them."""
    limit = evaluator.tolerance.probability.relative
    u, error = with_mending(solve, evaluator.generator, z, limit, max(limit / 20, 1e-13))
    doubtful = ~(error <= limit) | np.isnan(u).any(0)
    evaluator.counts.update(values=error.size, mpmath=int(doubtful.sum()))
    for place in map(tuple, np.argwhere(doubtful)):
        precise, row = evaluator.generator.precise_at(place), [mp.mpf(x) for x in z[:, *place].tolist()]
        u[:, *place] = settle(partial(exact, precise, row), 15)
    return u


def kendall_quantile(evaluator: Evaluator, p: np.ndarray, dim: int) -> np.ndarray:
    def solve(generator: Generator, p: np.ndarray) -> tuple[np.ndarray, Real]:
        log_t, error = log_radius(generator, p[0], dim)
        w, w_error = psi_of_log(generator, log_t)
        return w[None], error + w_error

    return _checked(evaluator, solve, lambda precise, row: [precise.psi(precise.radius(row[0], dim))], p[None])[0]


def log_shares(z: np.ndarray) -> np.ndarray:
    """log(t_j / S_d) from the first d - 1 coordinates of the T transform."""
    log_ratios = np.log(z) / np.arange(1, len(z) + 1)[:, None, None]
    zero = np.zeros((1, *z.shape[1:]))
    log_sums = np.concatenate([np.cumsum(log_ratios[::-1], axis=0)[::-1], zero])
    return log_sums + np.concatenate([zero, np.log(-np.expm1(log_ratios))])


def _solve_t_transform(generator: Generator, z: np.ndarray) -> tuple[np.ndarray, Real]:
    log_total, error = log_radius(generator, z[-1], len(z))
    u, u_error = psi_of_log(generator, log_total + log_shares(z[:-1]))
    return u, error + np.broadcast_to(u_error, u.shape).max(0)


def invert_t_transform(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    return _checked(evaluator, _solve_t_transform, PreciseGenerator.inverse_t_transform, z)


def _next_log_term(generator: Generator, log_sum: Real, order: int, z: Real) -> tuple[Real, Real]:
    """log t with D(S + t) / D(S) = z, for the derivative D of this order, and the error of that ratio."""

    def pair(t: Any) -> tuple[Real, Real, Real]:
        terms = generator.terms(t)
        _, log, error = generator.derivative(terms, order)
        return log, error, generator.derivative(terms, order + 1)[1]

    base, base_error, base_next = at_log(generator, log_sum, pair)
    target = np.log(-np.log(z))

    def gap(log_t: np.ndarray) -> tuple[Real, Real]:
        total = np.logaddexp(log_sum, log_t)
        log, error, following = at_log(generator, total, pair)
        fall = np.where(total >= generator.log_end, np.inf, np.maximum(base - log, 0.0))
        return np.where(is_noise(fall + np.log(z), error + base_error), 0.0, np.log(fall) - target), np.exp(
            following - log + log_t
        ) / fall

    start = target + base - base_next
    root = solve_increasing(gap, np.where(np.isfinite(start), start, log_sum))
    total = np.logaddexp(log_sum, root)
    log, error, following = at_log(generator, total, pair)
    error = _with_residual(base_error + error, log - base - np.log(z), following - log + total, total)
    # Far out the logs are large, and their own rounding moves the root by nothing that matters.
    error = error / np.maximum(1, np.exp(following - log + root))
    return root, np.where(snapped(generator, total)[1], 0.0, error)


def _solve_rosenblatt(generator: Generator, z: np.ndarray) -> tuple[np.ndarray, Real]:
    u, first = np.array(z), phi_at(generator, LogScale, Points(z[:1]))
    log_sum, worst = first.magnitude[0], np.maximum(first.error[0] - 64 * ROUNDING * np.abs(first.magnitude[0]), 0)
    for order in range(1, len(z)):
        log_t, error = _next_log_term(generator, log_sum, order, z[order])
        u[order], u_error = psi_of_log(generator, log_t)
        log_sum, worst = np.logaddexp(log_sum, log_t), np.maximum(worst, error + u_error)
    return u, worst


def invert_rosenblatt(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    return _checked(evaluator, _solve_rosenblatt, PreciseGenerator.inverse_rosenblatt, z)
