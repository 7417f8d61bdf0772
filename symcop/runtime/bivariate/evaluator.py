"""The distribution functions of a bivariate kernel, each within tolerance at every point, and sampling from it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, logit

from ..arithmetics.context import mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale
from ..arithmetics.protocol import Arithmetic
from ..basics import (
    ABOVE_ZERO,
    BELOW_ONE,
    LARGEST_EXPONENT,
    LEAST_UNIFORM,
    TOLERANCE,
    UNDERFLOW,
    Real,
    SignedLog,
    WithError,
)
from ..checked.acceptance import Care, Rule, doubted_where, with_exact_zeros
from ..checked.checker import Checker, Formula
from ..checked.settling import ROOT_DIGITS, settle
from ..points import GivenValues, Points, UnitValues, at_logits
from ..roots import is_noise, solve_increasing
from .kinks import beside, jumps_along
from .surface import PreciseSurface, Surface

_FEW_POINTS = 40
_ONE_POINT_IN = 200
"""A climb takes at most `_FEW_POINTS` doubtful points to mpmath, and one more for each `_ONE_POINT_IN` points. More
doubts suggest parameters that are far from the data, and not worth the time."""

_FARTHEST_START = 5
"""The search for v starts at the level itself, as under independence, but within this logit."""

_LARGEST_IGNORED_RESIDUAL = 1e-6
"""The search never stops at a larger residual in the logit, however noisy the law."""

_DECISIVE_RESIDUAL = 50.0
"""It stands in for a residual in the logit that could not be computed, and only its sign matters."""

_ROUND_TRIP_SLACK = 2e-11
"""To check a solution, the law is computed to this absolute error, which is a part of `TOLERANCE`."""

_ROUND_TRIP_SHARE = 1e-6
"""The law must return to its level within the tolerance, and also within this share of a small level."""

_DRAWS_IN_BLOCK = 2**15
"""Uniform numbers are inverted in blocks of about this size, to stay in cache."""


class _AboveKinks(Surface):
    """Marks a surface that is to be evaluated just above each v, for points that lie on a kink.

    Tied ranks lie on the diagonal, for example. A conditional law takes its value there from above.
    """


def _signed_logs(name: str, surface: Surface, xp: Arithmetic, points: Points) -> SignedLog:
    """The kernel's function `name` at the points."""
    first = GivenValues(xp, points.stored[0], points.flipped)
    second: UnitValues = GivenValues(xp, points.stored[1], points.flipped)
    if isinstance(surface, _AboveKinks):
        logits = (second.u / second.v).magnitude
        second = at_logits(LogScale, beside(logits, 1))
    value = surface.value(name, xp, first, second)
    if isinstance(value, tuple):
        value, _ = value
    sign, log, error = value.as_log()
    if surface.has_kinks and xp is LogScale:
        error = with_exact_zeros(log, error)
        sign = np.where(log == -np.inf, 1.0, sign)
    return sign, log + np.zeros(points.shape[1:]), error


def _positive_logs(name: str, surface: Surface, xp: Arithmetic, points: Points) -> WithError:
    """The logs of a function that cannot be negative. A value that came out so is put in doubt."""
    sign, log, error = _signed_logs(name, surface, xp, points)
    if np.min(sign) > 0:
        return log, error
    return log, doubted_where(sign < 0, error)


_LOG_CDF = partial(_positive_logs, "cdf")
_LOG_DENSITY = partial(_positive_logs, "density")
_LOG_CONDITIONAL = partial(_positive_logs, "c1")


class SurfaceEvaluator(Checker):
    """Pairs each function of a `Surface` with the same one in mpmath, and leaves the choice to `Checker`."""

    source: Surface

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        """Redo the doubtful points that lie on a kink, from just above it."""
        surface = self.source
        if not surface.has_kinks:
            return
        above_kinks = _AboveKinks(surface.kernel, surface.given, surface.swapped)
        with np.errstate(all="ignore"):
            log_above, error = formula(above_kinks, LogScale, points)
            x, y = -logit(points.stored) if points.flipped else logit(points.stored)
            signs_below = surface.switch_signs(x, beside(y, -1))
            signs_above = surface.switch_signs(x, beside(y, 1))
            is_on_kink = (signs_below != signs_above).any(0)
            is_taken = doubtful & is_on_kink & ~rule.doubts(log_above, error)
        log[is_taken] = np.broadcast_to(log_above, log.shape)[is_taken]
        doubtful &= ~is_taken

    def cdf(self, points: Points) -> np.ndarray:
        is_one = points.stored == (0 if points.flipped else 1)
        if not is_one.any():
            return self.probabilities(_LOG_CDF, PreciseSurface.cdf, points)
        inside = self.cdf(Points(np.where(is_one, 0.5, points.u)))
        return np.where(is_one.any(0), points.u.min(0), inside)

    def logpdf(self, points: Points, care: Care = Care.FULL) -> np.ndarray:
        """The log-density. It is -inf at points that would take more than this `care`."""
        if care is Care.FULL:
            return self.logs(_LOG_DENSITY, PreciseSurface.pdf, points, self.tolerance.log)
        logs = self.rough_logs(_LOG_DENSITY, points, care, missing=np.nan)
        missing = np.isnan(logs)
        if care is Care.CLIMB and 0 < missing.sum() <= _FEW_POINTS + missing.size // _ONE_POINT_IN:
            for place in map(tuple, np.argwhere(missing)):
                sign, log = self.in_mpmath(PreciseSurface.pdf, place, points.stored[:, *place], points.flipped)
                logs[place] = log if sign > 0 else np.nan
        return np.where(np.isnan(logs), -np.inf, logs)

    def rosenblatt(self, points: Points) -> np.ndarray:
        return np.stack([points.u[0], self.probabilities(_LOG_CONDITIONAL, PreciseSurface.conditional, points)])

    def c11(self, points: Points) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = _signed_logs("c11", self.source, LogScale, points)
            sign, log, _ = self.signed_logs(found, PreciseSurface.c11, points)
            return sign * np.exp(log)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        """The (u, v) with u = z[0] and C_1(u, v) = z[1]. A level that C_1 jumps over gives the v of that jump."""
        if not self.source.has_kinks:
            return self._continuous_inverse(z)
        z = np.broadcast_to(z, (2, *np.broadcast_shapes(z.shape[1:], self.source.shape)))
        first, level = z
        u = np.array(z)
        x = logit(first)
        is_left = np.ones(x.shape, dtype=bool)
        for y, below, above in zip(*jumps_along(self.source, x)):
            is_on_jump = (below < level) & (level <= above)
            u[1] = np.where(is_on_jump, _v_on_kink(first, x, y), u[1])
            is_left &= ~is_on_jump
        if is_left.any():
            rest = SurfaceEvaluator(self.source.of_points(is_left), self.tolerance)
            u[:, is_left] = rest._continuous_inverse(z[:, is_left, None])[..., 0]
        return u

    def _residual(self, xp: Arithmetic, first: UnitValues, target: np.ndarray, y: np.ndarray) -> tuple[Real, Real]:
        """logit C_1 less its `target`, where v has the logits y, and its slope in y."""
        second = at_logits(xp, y)
        law, complement = self.source.value("c1", xp, first, second)
        density = self.source.value("density", xp, first, second)
        _, log_odds, error = (law / complement).as_log()
        residual = log_odds - target
        if xp is LogScale:
            residual = np.where(is_noise(residual, np.minimum(error, _LARGEST_IGNORED_RESIDUAL)), 0.0, residual)
        # Where the law or its complement has cancelled to nothing, the other still says which way to go.
        probability, _ = law.as_float()
        direction = np.where(probability < 0.5, -_DECISIVE_RESIDUAL, _DECISIVE_RESIDUAL)
        slope, _ = (density * second.u * second.v / (law * complement)).as_float()
        return np.where(np.isfinite(residual), residual, direction), slope

    def _solved_in(self, xp: Arithmetic, z: np.ndarray) -> np.ndarray:
        """The v at which C_1(z[0], v) = z[1], as found in one arithmetic. It is in (0, 1), but may be wrong."""
        target = logit(z[1])
        start = np.clip(target, -_FARTHEST_START, _FARTHEST_START)
        with np.errstate(all="ignore"):
            residual = partial(self._residual, xp, GivenValues(xp, z[0]), target)
            v = expit(solve_increasing(residual, start, limit=LARGEST_EXPONENT))
        return np.clip(np.nan_to_num(v, nan=0.5), UNDERFLOW, BELOW_ONE)

    def _misses_level(self, u: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Where C_1 at the points u is not surely within tolerance of `level`."""
        relative = self.tolerance.probability.relative
        slack = self.tolerance.probability.slack or 0
        log, doubtful = self.in_doubles(_LOG_CONDITIONAL, Points(u), Rule(relative, max(slack, _ROUND_TRIP_SLACK)))
        allowed = np.minimum(max(relative, TOLERANCE), _ROUND_TRIP_SHARE * level + slack)
        misses = ~(np.abs(np.exp(log) - level) <= allowed)
        return misses if doubtful is None else misses | doubtful

    def _continuous_inverse(self, z: np.ndarray) -> np.ndarray:
        """`inverse_rosenblatt` for levels that lie in no jump: in doubles, then on the log scale, then in mpmath."""
        u = np.array(z)
        doubtful = np.ones(z.shape[1:], dtype=bool)
        for xp in (Linear, LogScale):
            u[1] = np.where(doubtful, self._solved_in(xp, z), u[1])
            doubtful = self._misses_level(u, z[1])
            if not doubtful.any():
                return u
        for place in map(tuple, np.argwhere(doubtful)):
            row = [mp.mpf(x) for x in z[:, *place].tolist()]
            u[:, *place] = settle(partial(self.source.precise_at(place).inverse_rosenblatt, row), ROOT_DIGITS)
        return u

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return sample_by_inversion(self.inverse_rosenblatt, rng, shape)


def _v_on_kink(u: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The v with logit y, given u and its logit x. One on a diagonal is put exactly there, so that its ties show."""
    resolution = beside(np.abs(x), 1) - np.abs(x)
    is_on_diagonal = np.abs(y - x) <= resolution
    is_on_antidiagonal = np.abs(y + x) <= resolution
    return np.select([is_on_diagonal, is_on_antidiagonal], [u, 1 - u], expit(y))


def sample_by_inversion(
    invert: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    """Draws of shape (2, replicate, observation), from uniform numbers and an inverse Rosenblatt transform."""
    z = np.maximum(rng.random((2, *shape)), LEAST_UNIFORM)
    replicates, _ = shape
    count = 1
    if replicates == 1:  # several replicates come from a bootstrap, which has chosen the size of its block
        count += z.size // _DRAWS_IN_BLOCK
    draws = np.concatenate([invert(block) for block in np.array_split(z, count, axis=2)], axis=2)
    return np.clip(draws, ABOVE_ZERO, BELOW_ONE)
