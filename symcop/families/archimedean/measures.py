"""Kendall's tau, Spearman's rho and the tail coefficients of an Archimedean generator."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from ...codegen.loading import needs_scipy
from ...copulas.calculus import integrate, legendre, tanh_sinh
from ...copulas.floors import TINY
from ...runtime.arithmetics.ball import Ball
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import LogScale, error_share, from_log
from ...runtime.basics import PrecisionError, Real
from ...runtime.checked.settling import settle
from ...runtime.generators.ends import followed, limit_of
from ...runtime.generators.formulas import log_cdf
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import with_mending
from ...runtime.generators.precise import PreciseGenerator
from ...runtime.points import GivenValues, LogitValues, Points
from ...runtime.sampling.inverses import psi_of_log


def _log_phi(generator: Generator, logit: np.ndarray) -> tuple[Real, Real]:
    t = generator.phi(LogScale, LogitValues(from_log(logit)))
    return t.magnitude, t.error / np.maximum(1, np.abs(t.magnitude))


def _edges_in_t(generator: Generator, logits: np.ndarray) -> np.ndarray:
    """Panels in log t: narrow where psi falls fast, and never so wide that a later fall could hide in one."""
    logs = with_mending(_log_phi, generator, logits[None], 1e-3, 1e-6)[0][0]
    even = np.linspace(logs.min(), logs.max(), int(np.clip(np.ptp(logs) / 5, 2, 300)))
    kinks = np.append(generator.log_kinks, generator.log_end if generator.has_kinks else [])
    return np.unique([*logs, *even, *kinks[(kinks > logs.min()) & (kinks < logs.max() + 1)]])


def _tau_integrand(generator: Generator, logit: np.ndarray) -> tuple[Real, Real]:
    """phi / |phi'| times du / dlogit, and its absolute error."""
    t, log_slope, slope_error = generator.phi_and_log_slope(LogScale, LogitValues(from_log(logit)))
    log_ratio, error, rest = t.magnitude - log_slope, t.error + slope_error, expit(-logit)
    # Where log phi is this steep the ratio is negligible, and the difference of logs is noise.
    steep = np.abs(t.magnitude) > 1e11
    steep &= (t.error < 1e-6 * np.abs(t.magnitude)) | (np.abs(t.magnitude) == np.inf)
    ratio = np.where(steep, 0.0, np.fmin(np.exp(log_ratio), rest))  # by convexity it is at most 1 - u
    return ratio * expit(logit) * rest, np.where(steep, 0.0, np.fmin(error_share(log_ratio, error), rest)) * expit(
        logit
    ) * rest


def tau_by_fixed_rule(generator: Generator, spacing: float, limit: float) -> np.ndarray:
    """1 - 4 * integral of phi / |phi'|, by the trapezoid rule in logit(u): for many parameter values at once."""
    if generator.has_kinks:
        return _tau_between_kinks(generator)
    values = with_mending(_tau_integrand, generator, np.arange(-16, 10, spacing)[None], limit, 1e-7)[0]
    return 1 - 4 * spacing * values.sum(-1)


def precise_tau(generator: PreciseGenerator, digits: int) -> Any:
    def integrand(logit: object) -> Any:
        odds = mp.exp(logit)

        def ratio() -> Any:
            t = generator.phi(odds)
            return t * generator.derivative(t, 1)

        return settle(ratio, digits) * odds / (1 + odds) ** 2

    with mp.workdps(digits + 5):
        reach = 2.4 * digits
        nodes = [-reach, *(x for x in (-20, -8, -3, 0, 3, 8, 20) if abs(x) < reach), reach]
        return mp.chop(1 - 4 * mp.quad(integrand, nodes, method="gauss-legendre"), 10.0 ** (2 - min(digits, 300)))


def _fall_in_t(generator: Generator, log_t: np.ndarray) -> tuple[Real, Real]:
    """t |psi'(t)|, and its absolute error."""
    _, log, error = generator.derivative(generator.terms(from_log(log_t)), 1)
    return np.exp(log + log_t), error_share(log + log_t, error)


def _tau_integrand_in_t(generator: Generator, log_t: np.ndarray) -> tuple[Real, Real]:
    """The same as (t psi'(t))^2 dlog t, which needs no inverse of psi."""
    fall, error = _fall_in_t(generator, log_t)
    return fall**2, (2 * fall + error) * error


def _tau_between_kinks(generator: Generator) -> np.ndarray:
    """For many parameter values at once, by Gauss's rule on panels in log t."""
    nodes, weights = legendre(8)
    with np.errstate(all="ignore"):
        levels = _log_phi(generator, np.linspace(-9, 9, 19) + np.zeros(generator.shape))[0]
        kinks = generator.log_kinks[..., 0].T.clip(levels[:, -1:], levels[:, :1])
        edges = np.sort(np.hstack([levels, kinks]))[..., None]
        widths = np.diff(edges, axis=1)
        values = _tau_integrand_in_t(generator, (edges[:, :-1] + widths * nodes).reshape(len(edges), -1))[0]
    return 1 - 4 * np.nansum(values * (widths * weights).reshape(len(edges), -1), axis=1)


def accurate_tau(generator: Generator, relative: bool) -> float:
    """To 1e-10. If `relative`, a tau near 0, where 1 - 4 * integral cancels, goes to mpmath."""
    integrand: Callable[..., tuple[Real, Real]] = _tau_integrand
    edges, noise = np.arange(-32, 19, 2.0), [0.0]
    if not generator.has_phi:
        integrand, edges = _tau_integrand_in_t, _edges_in_t(generator, edges)

    def values(x: np.ndarray, _: np.ndarray) -> np.ndarray:
        found, errors = with_mending(integrand, generator, x[None], 2e-12, 1e-11)
        noise.append(errors.max())
        return found[0]

    total, error = (part.item() for part in integrate(values, edges[None], 5e-12, 0.1))
    tau = 1.4 - 4 * total
    if abs(tau) < 1e-13 and np.max(noise) < 1e-13:
        return 0.0
    if error < 2e-11 and np.max(noise) < 1e-11 and (abs(tau) > 1e-4 or not relative):
        return tau
    return float(precise_tau(generator.precise_at(), 18))


def _rho_integrand(generator: Generator, logs: np.ndarray) -> tuple[Real, Real]:
    """(psi(s) - psi(s + t)) t |psi'(t)| at log s and log t, and its absolute error."""
    (near, near_error), (far, far_error) = (psi_of_log(generator, x) for x in (logs[0], np.logaddexp(*logs)))
    drop, (weight, error) = np.maximum(near - far, 0), _fall_in_t(generator, logs[1])
    return drop * weight, drop * error + weight * (near * near_error + far * far_error)


def accurate_rho(generator: Generator) -> float:
    """1 - 24 times the integral of v - C(u, v) over v < u, with s = phi(v) and t = phi(u) = s exp(-r).

    In r, and in logit v or log s, the integrand is smooth but for a kink where s + t = phi(0).
    """
    end, tolerance = generator.log_end.item(), 1e-11

    def over_r(x: np.ndarray, _: np.ndarray) -> np.ndarray:
        if generator.has_phi:
            log_s, weight = with_mending(_log_phi, generator, x[None], 1e-11)[0][0], expit(x) * expit(-x)
        else:
            log_s, weight = x, with_mending(_fall_in_t, generator, x[None], 1e-12)[0][0] + TINY
        with np.errstate(all="ignore"):
            own = generator.log_kinks.reshape(-1, 1)
            kinks = np.vstack([-np.log(np.expm1(np.vstack([end, own]) - log_s)), log_s - own])
        kinks = np.clip(np.nan_to_num(kinks), 0, 32).T
        edges = np.sort(np.hstack([kinks, np.tile([0, 1.5, 3, 5, 8, 12, 20, 32.0], (len(kinks), 1))]))

        def integrand(r: np.ndarray, rows: np.ndarray) -> np.ndarray:
            logs = np.stack([log_s[rows], log_s[rows] - r])[:, None]
            values, errors = with_mending(_rho_integrand, generator, logs, 1e-11 / weight[rows], 1e-11)
            return np.where(np.isnan(values) & (errors <= 1e-11), 0.0, values)[0] * weight[rows]

        return integrate(integrand, edges, tolerance, 0.01)[0] - 0.01

    corner = (
        0.5
        if end == np.inf
        else float(np.clip(psi_of_log(generator, np.array([[end - np.log(2)]]))[0].item(), 1e-6, 0.9))
    )
    edges = np.unique([-14, -10, -7, -4.5, -2, 0, 2, 4.5, 7, 10, 14, np.log(corner / (1 - corner))])
    edges = edges if generator.has_phi else _edges_in_t(generator, edges)
    total, error = (part.item() for part in integrate(over_r, edges[None], tolerance, 0.1, generator.has_kinks))
    if not error < 1e-9:
        raise PrecisionError("the integral for rho does not converge at these parameters; use less extreme ones")
    rho = 1 - 24 * (total - 0.1)
    return rho if abs(rho) > 2e-11 else 0.0


def rho_by_fixed_rule(generator: Generator, count: int) -> Real:
    """12 * integral of C - 3, over the part of u_2 < u_1 where C > 0, so that no kink lies inside.

    For many parameter values at once, to about 1e-4.
    """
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


def _index_of_variation(precise: PreciseGenerator, upper: bool, far: Mp) -> Mp:
    """The slope of log psi, or of log(1 - psi), in log t."""
    if precise.has_phi:
        odds = far if upper else 1 / far
        return precise.phi(odds) * (1 + far) / precise.slope(odds)
    t = 1 / far if upper else far
    value = precise.call(precise.kernel.one_minus_psi if upper else precise.kernel.psi, Ball(t, 0)).settled()
    return t * precise.derivative(t, 1) / value


def tail_coefficient(generator: Generator, upper: bool) -> float:
    """2^-a if psi varies like t^-a at infinity, and 2 - 2^b if 1 - psi varies like t^b at 0 (Larsson and Nešlehová)."""
    if not upper and not generator.is_strict:
        return 0.0
    precise = generator.precise_at()
    digits = 40 if precise.least_digits == 40 else 640  # the step off a limit must be small beside 1 / depth
    most = max(digits, 320) if needs_scipy(generator.kernel) else 1400  # special functions are slow at many digits
    indices = [float(min(x, 1000)) for x in followed(partial(_index_of_variation, precise, upper), digits, most)]
    return limit_of([2 - 2**x if upper else 2**-x for x in indices])
