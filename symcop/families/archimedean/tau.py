"""Kendall's tau of a generator: 1 - 4 times the integral of phi / |phi'| over u.

With t = phi(u), that is also the integral of (t psi'(t))^2 over log t, which needs no inverse of psi.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...copulas.calculus import HEAD_START, integrate, legendre
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import LogScale, error_share
from ...runtime.basics import Real
from ...runtime.checked.settling import settle
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import with_mending
from ...runtime.generators.precise import PreciseGenerator
from ...runtime.points import at_logits
from .integrands import edges_in_log_t, fall_of_psi, log_phi


class Trapezoids(NamedTuple):
    """A trapezoid rule in logit u. A value of the integrand is mended if its error is above `allowed_error`."""

    spacing: float
    allowed_error: float


FINE_RULE = Trapezoids(spacing=0.125, allowed_error=1e-5)
ROUGH_RULE = Trapezoids(spacing=0.5, allowed_error=np.inf)
"""The first is for bootstrap replicates and tables. The second is for starting a search, and mends nothing."""

TRAPEZOID_LOGITS = (-16, 10)
"""The trapezoids cover these logits. The integrand is at most u (1 - u)^2, so about 1e-7 lies beyond them."""

MENDED_TRAPEZOID_ERROR = 1e-7
"""A value that is mended gets this error, which matches what that range leaves out."""

KINKED_LOGITS = np.linspace(-9, 9, 19)
KINKED_NODES = 8
"""For a generator with kinks, a fixed rule has panels between these logits of u, with so many nodes in each."""

STEEP_LOG = 1e11
STEEP_LOG_ERROR = 1e-6
"""Where |log phi| is surely this large (to this relative error), phi / |phi'| is negligible and its log is noise."""

ACCURATE_EDGES = np.arange(-32, 19, 2.0)
"""The edges of the adaptive panels, as logits of u. About 1e-14 of the integral lies beyond them."""

PANEL_TOLERANCE = 5e-12
"""Panels are halved until they meet this. tau is promised to 1e-10, and an error in the integral counts four times."""

MEND_ABOVE = 2e-12
"""A value of the integrand is mended if its error is above this."""

NODE_ERROR = 1e-11
"""It is mended to this error. If any value still has more, tau is redone in mpmath."""

INTEGRAL_ERROR = 2e-11
"""tau is also redone in mpmath if the panels' errors add up to more than this."""

ROUNDED_ZERO = 1e-13
"""A tau this near to 0 is the rounding of an exact 0, if the integrand is right to as much."""

SMALL_TAU = 1e-4
"""A smaller tau has lost four digits to the difference 1 - 4 * integral."""

FALLBACK_DIGITS = 18
"""mpmath then gives it to this many digits, a little more than a double holds."""

GUARD_DIGITS = 5
"""The integral in mpmath works with this many more digits than were asked for."""

LOGITS_PER_DIGIT = 2.4
"""Its integrand falls at least like exp(-|logit|), so each digit takes a little more than log 10 of range."""

PRECISE_EDGES = (-20, -8, -3, 0, 3, 8, 20)
"""The edges of its panels, as logits of u. They are closest in the middle, where the integrand has its mass."""

MOST_FLOAT_DIGITS = 300
"""The threshold below which tau counts as 0 is a double, and must not underflow."""


def _integrand_in_logit(generator: Generator, logits: np.ndarray) -> tuple[Real, Real]:
    """phi / |phi'| times du / dlogit, and its absolute error."""
    t, log_slope, slope_error = generator.phi_and_log_slope(LogScale, at_logits(LogScale, logits))
    log_ratio = t.magnitude - log_slope
    size = np.abs(t.magnitude)
    is_steep = (size > STEEP_LOG) & ((t.error < STEEP_LOG_ERROR * size) | (size == np.inf))
    u, rest = expit(logits), expit(-logits)
    # Since phi is convex, the ratio is at most 1 - u, and so is its error.
    ratio = np.where(is_steep, 0.0, np.fmin(np.exp(log_ratio), rest))
    error = np.where(is_steep, 0.0, np.fmin(error_share(log_ratio, t.error + slope_error), rest))
    return ratio * u * rest, error * u * rest


def _integrand_in_log_t(generator: Generator, log_t: np.ndarray) -> tuple[Real, Real]:
    """(t psi'(t))^2, and its absolute error."""
    fall, error = fall_of_psi(generator, log_t)
    return fall**2, (2 * fall + error) * error


def tau_by_fixed_rule(generator: Generator, rule: Trapezoids) -> np.ndarray:
    """tau for many parameter values at once, by trapezoids unless the generator has kinks."""
    if generator.has_kinks:
        return _tau_between_kinks(generator)
    logits = np.arange(*TRAPEZOID_LOGITS, rule.spacing)[None]
    values, _ = with_mending(_integrand_in_logit, generator, logits, rule.allowed_error, MENDED_TRAPEZOID_ERROR)
    return 1 - 4 * rule.spacing * values.sum(-1)


def _tau_between_kinks(generator: Generator) -> np.ndarray:
    """tau for many parameter values at once, by Gauss's rule on panels in log t that end at the kinks."""
    nodes, weights = legendre(KINKED_NODES)
    with np.errstate(all="ignore"):
        at_levels, _ = log_phi(generator, KINKED_LOGITS + np.zeros(generator.shape))
        lowest, highest = at_levels[:, -1:], at_levels[:, :1]
        kinks = generator.log_kinks[..., 0].T.clip(lowest, highest)
        edges = np.sort(np.hstack([at_levels, kinks]))[..., None]
        widths = np.diff(edges, axis=1)
        log_t = edges[:, :-1] + widths * nodes
        values, _ = _integrand_in_log_t(generator, log_t.reshape(len(edges), -1))
    node_weights = (widths * weights).reshape(len(edges), -1)
    return 1 - 4 * np.nansum(values * node_weights, axis=1)


def accurate_tau(generator: Generator, relative: bool) -> float:
    """tau for one parameter value, to 1e-10. If `relative`, a tau near 0 is redone in mpmath to keep its digits."""
    integrand: Callable[[Generator, np.ndarray], tuple[Real, Real]]
    if generator.has_phi:
        integrand = _integrand_in_logit
        edges = ACCURATE_EDGES
    else:
        integrand = _integrand_in_log_t
        edges = edges_in_log_t(generator, ACCURATE_EDGES)
    node_errors = [0.0]

    def values_at(x: np.ndarray, _: np.ndarray) -> np.ndarray:
        values, errors = with_mending(integrand, generator, x[None], MEND_ABOVE, NODE_ERROR)
        node_errors.append(errors.max())
        return values[0]

    total, error = integrate(values_at, edges[None], PANEL_TOLERANCE, HEAD_START)
    tau = (1 + 4 * HEAD_START) - 4 * total.item()
    noise = np.max(node_errors)
    if abs(tau) < ROUNDED_ZERO and noise < ROUNDED_ZERO:
        return 0.0
    is_accurate = error.item() < INTEGRAL_ERROR and noise < NODE_ERROR
    if is_accurate and (abs(tau) > SMALL_TAU or not relative):
        return tau
    return float(precise_tau(generator.precise_at(), FALLBACK_DIGITS))


def precise_tau(generator: PreciseGenerator, digits: int) -> Mp:
    """tau in mpmath. A result that is 0 to all but the last two of the digits is returned as 0."""

    def integrand(logit: Mp) -> Mp:
        odds = mp.exp(logit)

        def ratio() -> Mp:
            t = generator.phi(odds)
            return t * generator.derivative(t, 1)

        return settle(ratio, digits) * odds / (1 + odds) ** 2

    with mp.workdps(digits + GUARD_DIGITS):
        reach = LOGITS_PER_DIGIT * digits
        inner_edges = [edge for edge in PRECISE_EDGES if abs(edge) < reach]
        integral = mp.quad(integrand, [-reach, *inner_edges, reach], method="gauss-legendre")
        negligible = 10.0 ** (2 - min(digits, MOST_FLOAT_DIGITS))
        return mp.chop(1 - 4 * integral, negligible)
