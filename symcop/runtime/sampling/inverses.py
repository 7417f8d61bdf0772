"""The Kendall quantile and the inverse transforms, by root finding in log t.

A solution is accepted if the forward function is accurate there, and returns to its target. The others go to mpmath.
The notation is that of generators/formulas.py.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log
from ..basics import ROUNDING, Real, WithError
from ..checked.checker import attempt_in
from ..checked.settling import ROOT_DIGITS, settle
from ..generators.evaluator import Evaluator
from ..generators.formulas import KendallLogs, kendall_sum, phi_at
from ..generators.generator import ON_KINK, Generator
from ..generators.kinks import derivative_jumps, snapped
from ..generators.mended import LEAST_MENDING_TOLERANCE, MendedGenerator, with_mending
from ..generators.precise import PreciseGenerator
from ..points import Points, exp_in
from ..roots import is_noise, solve_increasing

PLAIN_ERROR = 1e-11
"""A block in plain doubles is kept if its bound is below this, a fifth of the tolerance. Else it is redone in logs."""

_LOG_BELOW_DOUBLES = -745
"""A number with a smaller log rounds to 0, whatever its error."""

_AT_END = 1e-15
"""A log t within this distance of the end of psi lies on it."""

_NEAR_END = 1e-3
"""Within this distance of the end, the rounding of t leaves psi accurate in absolute terms only."""

_ERROR_NEAR_END = 1e-14
"""This absolute error is accepted there."""

_ROOT_ROUNDING = 8 * ROUNDING
"""A root may be off by this share of 1 + |root| through rounding, which is not counted against it."""

_FIRST_TERM_ROUNDING = 64 * ROUNDING
"""Nor is an error of this share of |log phi(u_1)| counted, in the first term of an inverse."""

_PARTS_OF_INVERSE = 20
"""A mended value may use up one such part of the tolerance, since the errors of many add up in an inverse."""


def at_log(generator: Generator, log_t: Real, function: Callable[[Any], Any]) -> Any:
    """`function` of t = exp(log_t), whose second result is an error, in the first arithmetic that is accurate."""
    if not isinstance(generator, MendedGenerator):
        result = attempt_in(Linear, lambda xp: function(exp_in(xp, log_t)))
        if result is not None and np.max(result[1]) < PLAIN_ERROR:
            return result
    with np.errstate(all="ignore"):
        return function(from_log(log_t))


def psi_of_log(generator: Generator, log_t: np.ndarray) -> tuple[np.ndarray, Real]:
    """psi(exp(log_t)) and its relative error, for any t from 0 to beyond the end."""

    def value_and_error(t: Any) -> WithError:
        value = generator.psi(t)
        if isinstance(value, Linear):
            return value.value, value.relative_error()
        underflows = value.magnitude + value.error < _LOG_BELOW_DOUBLES
        return value.as_float()[0], np.where(underflows, 0.0, value.error)

    value, error = at_log(generator, log_t, value_and_error)
    if not generator.is_strict:
        has_ended = log_t >= generator.log_end - _AT_END
        absolute_error = np.abs(value) * np.minimum(error, 1)
        is_good_enough = (log_t > generator.log_end - _NEAR_END) & (absolute_error < _ERROR_NEAR_END)
        value = np.where(has_ended, 0.0, value)
        error = np.where(has_ended | is_good_enough, 0.0, error)
    if np.min(log_t) == -np.inf:
        value = np.where(log_t == -np.inf, 1.0, value)
        error = np.where(log_t == -np.inf, 0.0, error)
    return np.clip(value, 0.0, 1.0), error


def kendall_of_log(generator: Generator, log_t: Real, dim: int) -> KendallLogs:
    """K(psi(t)) at t = exp(log_t), which is 0 from the end of psi on."""
    log, error, log_rate = at_log(generator, log_t, lambda t: kendall_sum(generator, t, generator.psi(t), dim))
    log = np.where(log_t >= generator.log_end, -np.inf, np.minimum(log, 0.0))
    return KendallLogs(log, error, log_rate)


class KendallJump(NamedTuple):
    """K jumps from `low` to `high` at w = psi(exp(log_t)), so that level set of C carries the difference as mass."""

    log_t: float
    low: float
    high: float


def kendall_jumps(generator: Generator, dim: int) -> list[KendallJump]:
    """The jumps of K at the kinks of psi, for one parameter value."""
    if not len(generator.log_kinks):
        return []
    kinks = generator.log_kinks[derivative_jumps(generator, dim - 1)[-1] > 0]
    kinks = kinks[np.diff(kinks, prepend=-np.inf) > ON_KINK]  # two switches may share a kink
    if not len(kinks):
        return []
    on_both_sides = kinks + np.array([[ON_KINK], [-ON_KINK]])
    with np.errstate(all="ignore"):
        lows, highs = np.exp(kendall_of_log(generator, on_both_sides, dim).log)
    return list(map(KendallJump, kinks, lows, highs))


def _unexplained(residual: Real, log_slope: Real, root: Real) -> Real:
    """The part of a residual that the rounding of the root does not explain."""
    from_rounding = _ROOT_ROUNDING * (1 + np.abs(root)) * np.exp(log_slope)
    return np.maximum(np.abs(residual) - from_rounding, 0)


def log_radius(generator: Generator, p: np.ndarray, dim: int) -> tuple[np.ndarray, Real]:
    """log t such that K(psi(t)) = p, and the relative error of K there.

    The equation is solved for log(-log K), which is nearly straight in log t at both ends.
    """
    log_p = np.log(p)
    target = np.log(-log_p)

    def gap(log_t: np.ndarray) -> tuple[Real, Real]:
        log, error, log_rate = kendall_of_log(generator, log_t, dim)
        residual = np.where(is_noise(log - log_p, error), 0.0, np.log(-log) - target)
        return residual, np.exp(log_rate - log) / -log

    with np.errstate(all="ignore"):
        start = phi_at(generator, LogScale, Points(p[None])).magnitude[0]
        root = solve_increasing(gap, np.where(np.isfinite(start), start, 0.0))
        log, error, log_rate = kendall_of_log(generator, root, dim)
        error = error + _unexplained(log - log_p, log_rate - log, root)
        root, is_on_jump = snapped(generator, root)
        return root, np.where(is_on_jump, 0.0, error)


def _checked_inverse(
    evaluator: Evaluator,
    solve: Callable[[Generator, np.ndarray], tuple[np.ndarray, Real]],
    solve_precisely: Callable[[PreciseGenerator, list[Mp]], list[Mp]],
    z: np.ndarray,
) -> np.ndarray:
    """The points that `solve` gives for z, with the doubtful ones mended, or else solved in mpmath.

    `solve` also gives, for each point, the largest relative error of a forward function there.
    """
    limit = evaluator.tolerance.probability.relative
    tolerance = max(limit / _PARTS_OF_INVERSE, LEAST_MENDING_TOLERANCE)
    u, error = with_mending(solve, evaluator.generator, z, limit, tolerance)
    doubtful = ~(error <= limit) | np.isnan(u).any(0)
    evaluator.counts.update(values=error.size, mpmath=int(doubtful.sum()))
    for place in map(tuple, np.argwhere(doubtful)):
        precise = evaluator.generator.precise_at(place)
        row = [mp.mpf(x) for x in z[:, *place].tolist()]
        u[:, *place] = settle(partial(solve_precisely, precise, row), ROOT_DIGITS)
    return u


def kendall_quantile(evaluator: Evaluator, p: np.ndarray, dim: int) -> np.ndarray:
    """The w at which K(w) = p, for p of shape (replicate, observation)."""

    def solve(generator: Generator, z: np.ndarray) -> tuple[np.ndarray, Real]:
        log_t, error = log_radius(generator, z[0], dim)
        w, w_error = psi_of_log(generator, log_t)
        return w[None], error + w_error

    def solve_precisely(precise: PreciseGenerator, row: list[Mp]) -> list[Mp]:
        return [precise.psi(precise.radius(row[0], dim))]

    return _checked_inverse(evaluator, solve, solve_precisely, p[None])[0]


def log_shares(z: np.ndarray) -> np.ndarray:
    """log(t_j / S_d) for j = 1..d, from the first d - 1 coordinates z_j = (S_j / S_(j+1))^j of the T transform."""
    j = np.arange(1, len(z) + 1)[:, None, None]
    log_ratios = np.log(z) / j
    zero = np.zeros((1, *z.shape[1:]))
    log_sums = np.concatenate([np.cumsum(log_ratios[::-1], axis=0)[::-1], zero])  # log(S_j / S_d)
    log_newest = np.concatenate([zero, np.log(-np.expm1(log_ratios))])  # log(t_j / S_j)
    return log_sums + log_newest


def _solve_t_transform(generator: Generator, z: np.ndarray) -> tuple[np.ndarray, Real]:
    log_total, error = log_radius(generator, z[-1], len(z))
    u, u_error = psi_of_log(generator, log_total + log_shares(z[:-1]))
    return u, error + np.broadcast_to(u_error, u.shape).max(0)


def invert_t_transform(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    return _checked_inverse(evaluator, _solve_t_transform, PreciseGenerator.inverse_t_transform, z)


def _next_log_term(generator: Generator, log_sum: Real, order: int, z: Real) -> WithError:
    """log t such that D_order(S + t) / D_order(S) = z, where S = exp(log_sum), and the relative error of that ratio.

    The equation is solved for the log of the fall in log D_order, which is straight in log t for small t.
    """

    def with_next(t: Any) -> tuple[Real, Real, Real]:
        """log D_order(t), its error, and log D_(order+1)(t)."""
        at_t = generator.terms(t)
        _, log, error = generator.derivative(at_t, order)
        _, log_next, _ = generator.derivative(at_t, order + 1)
        return log, error, log_next

    log_base, base_error, log_base_next = at_log(generator, log_sum, with_next)
    log_z = np.log(z)
    target = np.log(-log_z)

    def gap(log_t: np.ndarray) -> tuple[Real, Real]:
        log_total = np.logaddexp(log_sum, log_t)
        log, error, log_next = at_log(generator, log_total, with_next)
        fall = np.where(log_total >= generator.log_end, np.inf, np.maximum(log_base - log, 0.0))
        residual = np.where(is_noise(fall + log_z, error + base_error), 0.0, np.log(fall) - target)
        return residual, np.exp(log_next - log + log_t) / fall

    start = target + log_base - log_base_next  # where the tangent at t = 0 has fallen far enough
    root = solve_increasing(gap, np.where(np.isfinite(start), start, log_sum))

    log_total = np.logaddexp(log_sum, root)
    log, error, log_next = at_log(generator, log_total, with_next)
    log_hazard = log_next - log
    error = base_error + error + _unexplained(log - log_base - log_z, log_hazard + log_total, log_total)
    # Far out the logs are large, and their own rounding moves the root by nothing that matters.
    error = error / np.maximum(1, np.exp(log_hazard + root))
    _, is_on_jump = snapped(generator, log_total)
    return root, np.where(is_on_jump, 0.0, error)


def _solve_rosenblatt(generator: Generator, z: np.ndarray) -> tuple[np.ndarray, Real]:
    """The coordinates one after another, and the worst error among them."""
    u = np.array(z)
    first = phi_at(generator, LogScale, Points(z[:1]))
    log_sum = first.magnitude[0]
    worst = np.maximum(first.error[0] - _FIRST_TERM_ROUNDING * np.abs(log_sum), 0)
    for order in range(1, len(z)):
        log_t, error = _next_log_term(generator, log_sum, order, z[order])
        u[order], u_error = psi_of_log(generator, log_t)
        log_sum = np.logaddexp(log_sum, log_t)
        worst = np.maximum(worst, error + u_error)
    return u, worst


def invert_rosenblatt(evaluator: Evaluator, z: np.ndarray) -> np.ndarray:
    return _checked_inverse(evaluator, _solve_rosenblatt, PreciseGenerator.inverse_rosenblatt, z)
