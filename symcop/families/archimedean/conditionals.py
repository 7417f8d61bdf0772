"""Conditional laws and their quantiles, right in relative terms at both ends.

Given k coordinates whose t_j add up to `start`, the next one has the law D_k(start + t) / D_k(start) at psi(t).
Minus the log of that law is called its *fall*. The fall is also the integral of the *hazard* D_(k+1) / D_k from
`start` to `start` + t, and that form keeps its digits where the law is near 1.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...copulas.calculus import legendre
from ...copulas.tails import ACCEPTED_ERROR
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import TINY_LOG, LogScale, from_log
from ...runtime.basics import ROUNDING, PrecisionError
from ...runtime.checked.settling import precise_root
from ...runtime.generators.generator import ON_KINK, Generator
from ...runtime.generators.precise import PreciseGenerator
from ...runtime.roots import is_noise, solve_increasing
from ..precise_tails import UNDERFLOW_LOG
from .on_logs import RULE_SAFETY, derivative_at, part_of

SMALL_FALL = 0.1
"""Only a fall below this is ever integrated."""

CANCELLED = 1e-11
"""It is integrated if, as a difference, it has a larger relative error than this."""

HAZARD_NODES = (2, 4)
"""The coarse and the fine rule have this many nodes. The hazard hardly changes over so small a fall."""

SURE_UNDERFLOW_FALL = 2000
"""A larger fall gives a law that underflows to 0, even if the fall is known only roughly."""

SURE_UNDERFLOW_ERROR = 0.5
"""Its log may be off by this much, and the fall is still beyond UNDERFLOW_LOG."""

MOST_NOISE = 1e-3
"""A search stops where its residual is within the error of the fall, but only if it is also below this."""

SOLVED_TO = 1e-9
"""The precision of the root finder. Only a residual beyond it counts as an error."""

SURE_ONE_BITS = 2200
"""If 1 less the law is lost in half of so many bits, it is below the smallest double."""

LOGITS_PER_BIT = 0.3
"""A law with the logit z spends z / log 2 bits on being near 1. This leaves more than half of the bits."""

_LAW_IS_ONE = "the conditional law is 1 at this precision"


def _hazard(generator: Generator, t: LogScale, order: int) -> LogScale:
    return derivative_at(generator, t, order + 1) / derivative_at(generator, t, order)


def _integrated_fall(generator: Generator, start: LogScale, t: LogScale, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The log of the fall and its error, from the hazard. `start` and `t` are single rows."""
    means = []
    for count in HAZARD_NODES:
        nodes, weights = legendre(count)
        hazards = _hazard(generator, start + t * nodes[:, None], order)
        means.append((hazards * weights[:, None]).total())
    coarse, fine = means
    integral = fine * t
    return integral.magnitude[0], integral.error[0] + RULE_SAFETY * np.abs(fine.magnitude - coarse.magnitude)


def _fall(generator: Generator, start: LogScale, t: LogScale, order: int, at_start: LogScale) -> LogScale:
    """The fall over t, as a difference of logs, or as an integral where that is sharper.

    `at_start` is D_order(start).
    """
    at_end = derivative_at(generator, start + t, order)
    drop = np.maximum(at_start.magnitude - at_end.magnitude, 0.0)
    noise = at_start.error + at_end.error + ROUNDING * np.abs(at_start.magnitude)
    log = np.log(drop)
    error = np.where(drop == np.inf, at_end.error, noise / drop)
    cancels = (error > CANCELLED) & (drop < SMALL_FALL)
    if np.any(cancels):
        own_start = part_of(part_of(start, cancels), None)
        own_t = part_of(part_of(t, cancels), None)
        integral_log, integral_error = _integrated_fall(generator, own_start, own_t, order)
        log[cancels] = np.where(integral_error < error[cancels], integral_log, log[cancels])
        error[cancels] = np.fmin(integral_error, error[cancels])
    return from_log(log, error)


def law_in_doubles(generator: Generator, start: LogScale, t: LogScale, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The logits of the law, and which of them are in doubt. `start` and `t` are single rows."""
    fall = _fall(generator, start, t, order, derivative_at(generator, start, order))
    log, error = fall.magnitude[0], fall.error[0]
    size = np.exp(log)
    logits = np.where(log < TINY_LOG, -log, -size - np.log(-np.expm1(-size)))
    is_accurate = (error * np.clip(size, 1, UNDERFLOW_LOG) <= ACCEPTED_ERROR) & ~np.isnan(log)
    underflows = (size > SURE_UNDERFLOW_FALL) & (error < SURE_UNDERFLOW_ERROR)
    return logits, ~is_accurate & ~underflows


def next_term(generator: Generator, start: LogScale, order: int, z: np.ndarray) -> tuple[LogScale, np.ndarray]:
    """The t at which the law has the logit z, and the relative error of the fall there."""
    at_start = derivative_at(generator, start, order)
    target = np.where(z > -TINY_LOG, -z, np.log(np.logaddexp(0.0, -z)))  # the log of the fall that is wanted

    def gap_and_slope(log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        t = from_log(log_t)
        _, log_fall, error = _fall(generator, start, t, order, at_start).as_log()
        gap = log_fall - target
        gap = np.where(is_noise(gap, np.minimum(error, MOST_NOISE)), 0.0, gap)
        log_hazard = _hazard(generator, start + t, order).magnitude
        return gap, np.exp(log_hazard + log_t - log_fall)

    guess = target - _hazard(generator, start, order).magnitude  # exact if the hazard is constant
    guess = np.where(np.isfinite(guess), guess, start.magnitude)
    t = from_log(solve_increasing(gap_and_slope, guess, precision=SOLVED_TO))
    _, log_fall, error = _fall(generator, start, t, order, at_start).as_log()
    residual = np.maximum(np.abs(log_fall - target) - SOLVED_TO, 0)
    # A root on the end of psi lies in the jump of the law there, and leaves a residual that is no error.
    is_at_end = (start + t).magnitude > generator.log_end - ON_KINK
    return t, np.where(is_at_end, 0.0, error + residual)


def precise_law_odds(precise: PreciseGenerator, odds: list[Mp]) -> Mp:
    """The odds of the law of the last coordinate, given the others."""
    law = precise.conditional(odds)
    if 1 - law > mp.ldexp(1, -mp.prec // 2):
        return law / (1 - law)
    if mp.prec < SURE_ONE_BITS:
        raise PrecisionError(_LAW_IS_ONE)
    return mp.inf


def _precise_gap(precise: PreciseGenerator, start: Mp, order: int, target: Mp, log_ratio: Mp) -> Mp:
    """How far log D_order is below its `target` at start + t, where `log_ratio` is log(t / start)."""
    total = start * (1 + mp.exp(log_ratio))
    return target - mp.log(precise.derivative(total, order))


def precise_quantiles(precise: PreciseGenerator, z: list[float], known: list[Mp]) -> list[Mp]:
    """The odds of the coordinates that follow the `known` odds, and whose laws have the logits z."""
    start = mp.fsum(precise.phi(odds) for odds in known)
    found = []
    for order, logit in enumerate(z, len(known)):
        if logit > LOGITS_PER_BIT * mp.prec:
            raise PrecisionError(_LAW_IS_ONE)
        target = mp.log(precise.derivative(start, order)) - mp.log1p(mp.exp(-logit))
        log_ratio = precise_root(partial(_precise_gap, precise, start, order, target))
        t = start * mp.exp(log_ratio)
        found.append(precise.psi_odds(t))
        start += t
    return found
