"""Kendall's tau, Spearman's rho and the tail coefficients of an Archimedean generator."""

from typing import Any

import numpy as np
from scipy.special import expit

from ...copulas.calculus import tanh_sinh
from ...runtime.arithmetics.context import mp
from ...runtime.arithmetics.logscale import LogScale, error_share
from ...runtime.basics import PrecisionError, Real
from ...runtime.checked.precise import PreciseGenerator, settle
from ...runtime.derivatives.formulas import log_cdf
from ...runtime.derivatives.generator import Generator, from_log
from ...runtime.points import GivenValues, LogitValues, Points
from ...runtime.sampling.inverses import psi_of_log


def tau_by_quadrature(generator: Generator, spacing: float = 0.25) -> tuple[Real, Real]:
    """1 - 4 * integral of phi / |phi'|, by the trapezoid rule in logit(u), and its rounding error."""
    logit = np.arange(-36, 24, spacing) + np.zeros((1, 1))
    weight = spacing * expit(logit) * expit(-logit)
    with np.errstate(all="ignore"):
        t, log_slope, slope_error = generator.phi_and_log_slope(LogScale, LogitValues(from_log(logit)))
        log_ratio = t.magnitude - log_slope
        # Where log phi is this steep the ratio is negligible, and the difference of logs is noise.
        usable = np.abs(t.magnitude) < 1e11
        ratio = np.where(usable, np.minimum(np.exp(log_ratio), expit(-logit)), 0.0)
        error = np.where(usable, np.minimum(error_share(log_ratio, t.error + slope_error), 1.0), 0.0)
    return 1 - 4 * (weight * ratio).sum(-1), 4 * (weight * error).sum(-1)


def precise_tau(generator: PreciseGenerator, digits: int) -> Any:
    def integrand(logit: Any) -> Any:
        odds = mp.exp(logit)

        def ratio() -> Any:
            t = generator.phi(odds)
            return t * generator.derivative(t, 1)

        return settle(ratio, digits) * odds / (1 + odds) ** 2

    with mp.workdps(digits + 5):
        reach = 2.4 * digits
        nodes = [-reach, *(x for x in (-20, -8, -3, 0, 3, 8, 20) if abs(x) < reach), reach]
        return mp.chop(1 - 4 * mp.quad(integrand, nodes, method="gauss-legendre"), 10.0 ** (2 - min(digits, 300)))


def accurate_tau(generator: Generator, precise: PreciseGenerator) -> float:
    previous = np.inf
    for spacing in (1 / 4, 1 / 8, 1 / 32, 1 / 256, 1 / 2048):
        tau, error = (part.item() for part in tau_by_quadrature(generator, spacing))
        if abs(tau - previous) < 1e-12:
            break
        previous = tau
    if abs(tau) < 1e-14 and error < 1e-13:
        return 0.0
    # Near independence, 1 - 4 * integral cancels; mpmath keeps the relative accuracy.
    return tau if error < 2e-11 and abs(tau) > 1e-4 else float(precise_tau(precise, 22))


def rho_by_quadrature(generator: Generator, count: int) -> Real:
    """12 * integral of C - 3, over the part of u_2 < u_1 where C > 0, so that no kink lies inside."""
    nodes, weights = tanh_sinh(count)
    with np.errstate(all="ignore"):
        end = generator.log_end + np.zeros(generator.shape)
        corner = 0.0 if generator.is_strict else np.nan_to_num(psi_of_log(generator, end - np.log(2))[0])
        first = corner + (1 - corner) * np.repeat(nodes, count) + np.zeros(generator.shape)
        floor: Real = 0.0
        if not generator.is_strict:
            rest = from_log(end) - generator.phi(LogScale, GivenValues(LogScale, first))
            floor = np.where(end < np.inf, psi_of_log(generator, rest.magnitude)[0], 0.0)
        second = floor + (first - floor) * np.tile(nodes, count)
        values = np.nan_to_num(np.exp(log_cdf(generator, LogScale, Points(np.stack([first, second])))[0]))
    area = (1 - corner) * (first - floor) * np.outer(weights, weights).ravel()
    return 24 * (area * np.clip(values, 0, second)).sum(-1) - 3


def tail_coefficient(generator: PreciseGenerator, upper: bool) -> float:
    """The limit of C(u, u) / u or its upper twin, followed out to a distance of exp(-10^k) from the end."""

    def at(depth: int) -> Any:
        gap = mp.exp(-(mp.mpf(10) ** depth))
        odds = generator.psi_odds(2 * generator.phi(1 / gap if upper else gap))
        return 2 - 1 / (odds * gap) if upper else odds / gap

    previous = mp.inf
    for depth in (1, 2, 3, 5, 8, 12, 18, 30):
        try:
            value = settle(lambda depth=depth: 1 + at(depth), 15) - 1  # type: ignore[misc]
        except PrecisionError:
            break
        previous, change = value, abs(value - previous)
        if change < 1e-13 and (depth > 2 or value > 1 - 1e-13):
            break
    if previous == mp.inf:
        raise PrecisionError("the tail coefficient is out of reach at these parameters")
    return float(mp.chop(previous, 1e-13))
