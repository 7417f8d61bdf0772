"""Spearman's rho of a generator: 12 times the integral of C over the square, less 3."""

from functools import partial

import numpy as np
from scipy.special import expit

from ...copulas.calculus import HEAD_START, integrate, tanh_sinh
from ...copulas.floors import TINY
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.basics import PrecisionError, Real
from ...runtime.generators.formulas import log_cdf
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import with_mending
from ...runtime.points import GivenValues, Points
from ...runtime.sampling.inverses import psi_of_log
from .integrands import edges_in_log_t, fall_of_psi, log_phi

PANEL_TOLERANCE = 1e-11
"""This error is allowed in each panel, and in each value of the integrand."""

WEIGHT_TOLERANCE = 1e-12
"""A tenth of it is allowed in the weight |dv / dx| of an inner integral."""

LARGEST_ERROR = 1e-9
"""An integral whose panels still disagree by more is refused."""

ROUNDED_ZERO = 2e-11
"""A rho this near to 0 cannot be told from it at that tolerance."""

OUTER_EDGES = (-14, -10, -7, -4.5, -2, 0, 2, 4.5, 7, 10, 14)
"""The edges of the outer panels, as logits of v. In that logit the integrand is at most v (1 - v) min(v, 1 - v), so
less than 1e-12 lies beyond them."""

INNER_EDGES = np.array([0, 1.5, 3, 5, 8, 12, 20, 32.0])
"""The edges of the inner panels, in r. The integrand falls at least like exp(-r), so about 1e-14 lies beyond."""

INNER_HEAD_START = 0.01
"""As HEAD_START, but smaller, since the errors of the inner integrals add up in the outer one."""

CORNER_LEVELS = (1e-6, 0.9)
"""The edge at the corner of the support is kept between these levels, so that it lies among the other edges."""

FIXED_NODES = 41
"""The fixed rule has this many nodes on each side of the square."""


def _integrand(generator: Generator, logs: np.ndarray) -> tuple[Real, Real]:
    """(psi(s) - psi(s + t)) t |psi'(t)| at log s and log t, and its absolute error."""
    log_s, log_t = logs
    v, v_error = psi_of_log(generator, log_s)
    cdf, cdf_error = psi_of_log(generator, np.logaddexp(log_s, log_t))
    drop = np.maximum(v - cdf, 0)
    fall, fall_error = fall_of_psi(generator, log_t)
    return drop * fall, drop * fall_error + fall * (v * v_error + cdf * cdf_error)


def _inner_edges(generator: Generator, log_s: np.ndarray) -> np.ndarray:
    """Edges in r, a row for each s. Panels also end where s + t meets a kink or the end of psi, or t meets a kink."""
    with np.errstate(all="ignore"):
        log_kinks = generator.log_kinks.reshape(-1, 1)
        log_breaks = np.vstack([generator.log_end.item(), log_kinks])
        kinks_of_sum = -np.log(np.expm1(log_breaks - log_s))
        kinks = np.vstack([kinks_of_sum, log_s - log_kinks])
    kinks = np.clip(np.nan_to_num(kinks), INNER_EDGES[0], INNER_EDGES[-1]).T
    return np.sort(np.hstack([kinks, np.tile(INNER_EDGES, (len(kinks), 1))]))


def _inner_integrals(generator: Generator, x: np.ndarray, _: np.ndarray) -> np.ndarray:
    """The integral over r, times |dv / dx|. The outer variable x is logit v if phi has a formula, and else log s."""
    if generator.has_phi:
        (log_s,), _ = with_mending(log_phi, generator, x[None], PANEL_TOLERANCE)
        weight = expit(x) * expit(-x)
    else:
        log_s = x
        (fall,), _ = with_mending(fall_of_psi, generator, x[None], WEIGHT_TOLERANCE)
        weight = fall + TINY

    def integrand(r: np.ndarray, rows: np.ndarray) -> np.ndarray:
        logs = np.stack([log_s[rows], log_s[rows] - r])[:, None]
        values, errors = with_mending(_integrand, generator, logs, PANEL_TOLERANCE / weight[rows], PANEL_TOLERANCE)
        is_negligible = np.isnan(values) & (errors <= PANEL_TOLERANCE)
        return np.where(is_negligible, 0.0, values)[0] * weight[rows]

    totals, _ = integrate(integrand, _inner_edges(generator, log_s), PANEL_TOLERANCE, INNER_HEAD_START)
    return totals - INNER_HEAD_START


def _outer_edges(generator: Generator) -> np.ndarray:
    """If psi ends, a panel ends at the corner of the support: the level v below which C(v, v) is 0."""
    log_end = generator.log_end.item()
    logits = list(OUTER_EDGES)
    if log_end != np.inf:
        level, _ = psi_of_log(generator, np.array([[log_end - np.log(2)]]))
        corner = float(np.clip(level.item(), *CORNER_LEVELS))
        logits.append(np.log(corner / (1 - corner)))
    edges = np.unique(logits)
    return edges if generator.has_phi else edges_in_log_t(generator, edges)


def accurate_rho(generator: Generator) -> float:
    """rho for one parameter value, as 1 - 24 times the integral of v - C(u, v) over v < u.

    Write s = phi(v) and t = phi(u) = s exp(-r). The integrand is then smooth in r, and in logit v or log s, except at
    the kinks and the end of psi.
    """
    edges = _outer_edges(generator)[None]
    integrand = partial(_inner_integrals, generator)
    total, error = integrate(integrand, edges, PANEL_TOLERANCE, HEAD_START, closed=generator.has_kinks)
    if not error.item() < LARGEST_ERROR:
        raise PrecisionError("the integral for rho does not converge at these parameters; use less extreme ones")
    rho = 1 - 24 * (total.item() - HEAD_START)
    return rho if abs(rho) > ROUNDED_ZERO else 0.0


def _zero_curve(generator: Generator, u: np.ndarray) -> Real:
    """The level v up to which C(u, v) is 0."""
    if generator.is_strict:
        return 0.0
    log_end = generator.log_end + np.zeros(generator.shape)
    room = from_log(log_end) - generator.phi(LogScale, GivenValues(LogScale, u))
    level, _ = psi_of_log(generator, room.magnitude)
    return np.where(log_end < np.inf, level, 0.0)


def rho_by_fixed_rule(generator: Generator) -> Real:
    """rho for many parameter values at once.

    The rule covers the part of v < u where C > 0, so that it does not meet the kink at the end of psi. That gives about
    ten digits for a smooth generator, and fewer for one with kinks of its own.
    """
    nodes, weights = tanh_sinh(FIXED_NODES)
    zeros = np.zeros(generator.shape)
    with np.errstate(all="ignore"):
        corner: Real = 0.0
        if not generator.is_strict:
            level, _ = psi_of_log(generator, generator.log_end + zeros - np.log(2))
            corner = np.nan_to_num(level)
        u = corner + (1 - corner) * np.repeat(nodes, FIXED_NODES) + zeros
        floor = _zero_curve(generator, u)
        v = floor + (u - floor) * np.tile(nodes, FIXED_NODES)
        logs, _ = log_cdf(generator, LogScale, Points(np.stack([u, v])))
        cdf = np.nan_to_num(np.exp(logs))
    areas = (1 - corner) * (u - floor) * np.outer(weights, weights).ravel()
    return 24 * (areas * np.clip(cdf, 0, v)).sum(-1) - 3
