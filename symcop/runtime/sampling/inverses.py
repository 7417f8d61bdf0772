"""The Kendall quantile and the inverse transforms, by root finding on log t.

A solution is accepted when the forward function is accurate there; the others go to mpmath.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arithmetics.context import mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, error_share
from ..basics import Real
from ..checked.evaluator import Evaluator, attempt_in
from ..checked.precise import PreciseGenerator, settle
from ..derivatives.formulas import phi_at
from ..derivatives.generator import Generator, from_log
from ..points import Points
from ..roots import solve_increasing


def at_log(generator: Generator, log_t: Real, function: Callable[[Any], Any]) -> Any:
    """`function` of t = exp(log_t), whose second result is an error, in the first arithmetic that serves."""
    if Linear in generator.arithmetics:
        result = attempt_in(Linear, lambda xp: function(xp(np.asarray(log_t)).exp()))
        if result is not None and np.max(result[1]) < 1e-11:
            return result
    with np.errstate(all="ignore"):
        return function(from_log(log_t))


def psi_of_log(generator: Generator, log_t: np.ndarray) -> tuple[np.ndarray, Real]:
    """psi(exp(log_t)) and its absolute error."""
    value, error = at_log(generator, log_t, lambda t: generator.psi(t).as_float())
    if not generator.is_strict:
        ended = log_t >= generator.log_end - 1e-15
        value, error = np.where(ended, 0.0, value), np.where(ended, 0.0, error)
    if np.min(log_t) == -np.inf:
        value, error = np.where(log_t == -np.inf, 1.0, value), np.where(log_t == -np.inf, 0.0, error)
    return np.clip(value, 0.0, 1.0), error


def kendall_of_log(generator: Generator, log_t: Real, dim: int) -> tuple[Real, Real, Real]:
    """log K at w = psi(t), its error, and the log of its rate of fall in log t."""
    log, error, density = at_log(generator, log_t, lambda t: generator.kendall_sum(t, generator.psi(t), dim))
    return np.where(log_t >= generator.log_end, -np.inf, np.minimum(log, 0.0)), error, density


def log_radius(generator: Generator, p: np.ndarray, dim: int) -> tuple[np.ndarray, Real]:
    """log t such that K(psi(t)) = p, and the absolute error of K there."""
    target = np.log(-np.log(p))

    def gap(log_t: np.ndarray) -> tuple[Real, Real]:
        log, _, density = kendall_of_log(generator, log_t, dim)
        return np.log(-log) - target, np.exp(density - log) / -log

    with np.errstate(all="ignore"):
        start = phi_at(generator, LogScale, Points(p[None])).magnitude[0]
        root = solve_increasing(gap, np.where(np.isfinite(start), start, 0.0))
        log, error, _ = kendall_of_log(generator, root, dim)
        on_end = root > generator.log_end - 1e-11
        return np.where(on_end, generator.log_end, root), np.where(on_end, 0.0, error_share(log, error))


def _repair(evaluator: Evaluator, z: np.ndarray, u: np.ndarray, error: Real, exact: Any) -> np.ndarray:
    evaluator.counts["values"] += u[0].size
    doubtful = ~(error <= max(evaluator.tolerance, evaluator.slack)) | np.isnan(u).any(0)
    for place in map(tuple, np.argwhere(doubtful)):
        evaluator.counts["mpmath"] += 1
        precise, row = evaluator.precise_at(place), [mp.mpf(x) for x in z[:, *place].tolist()]
        u[:, *place] = settle(lambda precise=precise, row=row: exact(precise, row), 15)  # type: ignore[misc]
    return u


def kendall_quantile(evaluator: Evaluator, p: np.ndarray, dim: int) -> np.ndarray:
    log_t, error = log_radius(evaluator.generator, p, dim)
    w, w_error = psi_of_log(evaluator.generator, log_t)

    def exact(precise: PreciseGenerator, row: list[Any]) -> list[Any]:
        return [precise.psi(precise.radius(row[0], dim))]

    return _repair(evaluator, p[None], w[None], error + w_error, exact)[0]


def log_shares(z: np.ndarray) -> np.ndarray:
    """log(t_j / S_d) from the first d - 1 coordinates of the T transform."""
    log_ratios = np.log(z) / np.arange(1, len(z) + 1)[:, None, None]
    zero = np.zeros((1, *z.shape[1:]))
    log_sums = np.concatenate([np.cumsum(log_ratios[::-1], axis=0)[::-1], zero])
    return log_sums + np.concatenate([zero, np.log(-np.expm1(log_ratios))])


def invert_t_transform(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    log_total, error = log_radius(evaluator.generator, z[-1], len(z))
    u, u_error = psi_of_log(evaluator.generator, log_total + log_shares(z[:-1]))
    error = error + np.broadcast_to(u_error, u.shape).max(0)
    return _repair(evaluator, z, u, error, PreciseGenerator.inverse_t_transform)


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
        log, _, following = at_log(generator, total, pair)
        fall = np.where(total >= generator.log_end, np.inf, np.maximum(base - log, 0.0))
        return np.log(fall) - target, np.exp(following - log + log_t) / fall

    start = target + base - base_next
    root = solve_increasing(gap, np.where(np.isfinite(start), start, log_sum))
    total = np.logaddexp(log_sum, root)
    error = base_error + at_log(generator, total, pair)[1]
    return root, np.where(total > generator.log_end - 1e-11, 0.0, z * error)


def invert_rosenblatt(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    generator, u = evaluator.generator, np.array(z)
    with np.errstate(all="ignore"):
        first = phi_at(generator, LogScale, Points(z[:1]))
        log_sum, worst = first.magnitude[0], np.zeros(z.shape[1:])
        for order in range(1, len(z)):
            log_t, error = _next_log_term(generator, log_sum, order, z[order])
            u[order], u_error = psi_of_log(generator, log_t)
            log_sum, worst = np.logaddexp(log_sum, log_t), np.maximum(worst, error + u_error)
    return _repair(evaluator, z, u, worst, PreciseGenerator.inverse_rosenblatt)
