"""The distribution functions of a bivariate kernel, each within tolerance at every point."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ..arithmetics.context import mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.protocol import Arithmetic
from ..basics import Real
from ..checked.acceptance import Care, Rule, with_exact_zeros
from ..checked.checker import Checker, Formula
from ..checked.settling import settle
from ..points import GivenValues, LogitValues, Points
from ..roots import is_noise, solve_increasing
from .kinks import beside, jumps_along
from .surface import PreciseSurface, Surface


class _AboveKinks(Surface):
    """For points that lie on a kink, as tied ranks lie on the diagonal. There a law takes its value from above."""

    @staticmethod
    def raised(point: Any) -> Any:
        return LogitValues(from_log(beside((point.u / point.v).magnitude, 1)))


def _signed_logs(name: str, surface: Surface, xp: Arithmetic, points: Points) -> tuple[Real, Real, Real]:
    first, second = (GivenValues(xp, x, points.flipped) for x in points.stored)
    if isinstance(surface, _AboveKinks):
        second = surface.raised(second)
    value = surface.value(name, xp, first, second)
    sign, log, error = (value[0] if isinstance(value, tuple) else value).as_log()
    if surface.has_kinks and xp is LogScale:
        error = with_exact_zeros(log, error)
        sign = np.where(log == -np.inf, 1.0, sign)
    return sign, log + np.zeros(points.shape[1:]), error


def _logs(name: str, surface: Surface, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
    sign, log, error = _signed_logs(name, surface, xp, points)
    return log, error if np.min(sign) > 0 else np.where(sign < 0, np.maximum(error, 1.0), error)


class SurfaceEvaluator(Checker):
    source: Surface

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        surface = self.source
        if not surface.has_kinks:
            return
        with np.errstate(all="ignore"):
            raised, error = formula(_AboveKinks(surface.kernel, surface.given, surface.swapped), LogScale, points)
            x, y = logit(points.stored) * (-1 if points.flipped else 1)
            is_on_kink = (surface.switch_signs(x, beside(y, -1)) != surface.switch_signs(x, beside(y, 1))).any(0)
            settled = doubtful & is_on_kink & ~rule.doubts(raised, error)
        log[settled] = np.broadcast_to(raised, log.shape)[settled]
        doubtful &= ~settled

    def cdf(self, points: Points) -> np.ndarray:
        if not np.any(at_one := points.stored == (0 if points.flipped else 1)):
            return self.probabilities(partial(_logs, "cdf"), PreciseSurface.cdf, points)
        return np.where(at_one.any(0), points.u.min(0), self.cdf(Points(np.where(at_one, 0.5, points.u))))

    def logpdf(self, points: Points, care: Care = Care.EXACT) -> np.ndarray:
        if care is Care.EXACT:
            return self.logs(partial(_logs, "density"), PreciseSurface.pdf, points, self.tolerance.log)
        logs = self.rough_logs(partial(_logs, "density"), points, care, np.nan)
        missing = np.isnan(logs)
        if care is Care.CLIMB and 0 < missing.sum() <= 40 + missing.size // 200:  # more would mean wild parameters
            for place in map(tuple, np.argwhere(missing)):
                sign, log = self.exactly(PreciseSurface.pdf, place, points.stored[:, *place], points.flipped)
                logs[place] = log if sign > 0 else np.nan
        return np.where(np.isnan(logs), -np.inf, logs)

    def rosenblatt(self, points: Points) -> np.ndarray:
        return np.stack([points.u[0], self.probabilities(partial(_logs, "c1"), PreciseSurface.conditional, points)])

    def c11(self, points: Points) -> np.ndarray:
        with np.errstate(all="ignore"):
            sign, log, error = map(np.array, np.broadcast_arrays(*_signed_logs("c11", self.source, LogScale, points)))
            doubtful = self.tolerance.probability.doubts(np.where(log < np.inf, np.minimum(log, 0), np.nan), error)
            for place in map(tuple, np.argwhere(doubtful)):
                sign[place], log[place] = self.exactly(
                    PreciseSurface.c11, place, points.stored[:, *place], points.flipped
                )
            return sign * np.exp(log)

    def _gap(self, xp: Arithmetic, first: Any, target: np.ndarray, y: np.ndarray) -> tuple[Real, Real]:
        second = LogitValues(Linear(y).exp() if xp is Linear else from_log(y))
        (law, rest), density = (self.source.value(name, xp, first, second) for name in ("c1", "density"))
        _, log, error = (law / rest).as_log()
        gap = (
            log - target
            if xp is Linear
            else np.where(is_noise(log - target, np.minimum(error, 1e-6)), 0.0, log - target)
        )
        # Where one side has cancelled to nothing, the other still says which way to go.
        gap = np.where(np.isfinite(gap), gap, np.where(law.as_float()[0] < 0.5, -50.0, 50.0))
        return gap, (density * second.u * second.v / (law * rest)).as_float()[0]

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        """A level that the conditional law jumps over leads to the curve on which it does."""
        if not self.source.has_kinks:
            return self._continuous_inverse(z)
        z = np.broadcast_to(z, (2, *np.broadcast_shapes(z.shape[1:], self.source.shape)))
        u, x = np.array(z), logit(z[0])
        is_open = np.ones(x.shape, dtype=bool)
        for y, below, above in zip(*jumps_along(self.source, x)):
            lands = (below < z[1]) & (z[1] <= above)
            # A draw on a diagonal is put exactly there, so that its ties show.
            on_diagonals = [np.abs(y - side * x) <= beside(np.abs(x), 1) - np.abs(x) for side in (1, -1)]
            u[1] = np.where(lands, np.select(on_diagonals, [z[0], 1 - z[0]], expit(y)), u[1])
            is_open &= ~lands
        if is_open.any():
            rest = SurfaceEvaluator(self.source.of_points(is_open), self.tolerance)
            u[:, is_open] = rest._continuous_inverse(z[:, is_open, None])[..., 0]
        return u

    def _continuous_inverse(self, z: np.ndarray) -> np.ndarray:
        """A solution is accepted where the checked conditional law returns to z."""
        u, target, doubtful = np.array(z), logit(z[1]), np.ones(z.shape[1:], dtype=bool)
        for xp in (Linear, LogScale):
            with np.errstate(all="ignore"):
                gap: Callable[..., tuple[Real, Real]] = partial(self._gap, xp, GivenValues(xp, z[0]), target)
                found = expit(solve_increasing(gap, np.clip(target, -5, 5), limit=700))
            u[1] = np.where(doubtful, np.clip(np.nan_to_num(found, nan=0.5), 1e-300, 1 - 2.0**-53), u[1])
            rule = self.tolerance.probability
            log, open_points = self.in_doubles(
                partial(_logs, "c1"), Points(u), Rule(rule.relative, max(rule.slack or 0, 2e-11))
            )
            doubtful = ~(
                np.abs(np.exp(log) - z[1]) <= np.minimum(max(rule.relative, 5e-11), 1e-6 * z[1] + (rule.slack or 0))
            )
            doubtful |= False if open_points is None else open_points
            if not doubtful.any():
                break
        for place in map(tuple, np.argwhere(doubtful)):
            row = [mp.mpf(x) for x in z[:, *place].tolist()]
            u[:, *place] = settle(partial(self.source.precise_at(place).inverse_rosenblatt, row), 15)
        return u

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return sample_by_inversion(self.inverse_rosenblatt, rng, shape)


def sample_by_inversion(
    invert: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    z = np.maximum(rng.random((2, *shape)), 2.0**-54)
    blocks = np.array_split(z, 1 + z.size // 2**15, axis=2) if shape[0] == 1 else [z]
    return np.clip(np.concatenate([invert(block) for block in blocks], axis=2), 5e-324, 1 - 2.0**-53)
