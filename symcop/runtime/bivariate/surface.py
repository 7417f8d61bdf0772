"""A bivariate kernel at given parameter values, on arrays and in mpmath."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..arithmetics.logscale import LogScale
from ..arithmetics.protocol import Arithmetic
from ..basics import Kernel, PrecisionError, Real
from ..checked.checker import signs_of
from ..checked.parameters import ArrayKernel, Place, PreciseKernel
from ..checked.settling import ZERO_DIGITS, precise_root
from ..points import LogitValues, UnitValues, at_logits

_SWAPPED = {"c1": "c2", "c2": "c1", "c11": "c22", "c22": "c11"}


class PreciseSurface(PreciseKernel):
    """Coordinates are passed as odds. If `swapped`, this is the copula of (V, U)."""

    def __init__(self, kernel: Kernel, params: Sequence[float], swapped: bool = False):
        super().__init__(kernel, params)
        self.swapped = swapped

    def _probes(self, params: list[Ball]) -> list[Ball]:
        point = [LogitValues(Ball(mp.mpf(odds), 0)) for odds in (0.7, 1.9)]
        return [Ball.number(function(Ball, *point, *params)) for function in (self.kernel.cdf, self.kernel.density)]

    def ball(self, name: str, odds: Sequence[Mp]) -> Any:
        if self.has_kinks and name != "cdf":  # on a kink, a law takes its value from above
            odds = [odds[0], odds[1] * (1 + mp.ldexp(1, -mp.prec * 2 // 3))]
        point = [LogitValues(Ball(x, 0)) for x in odds]
        if self.swapped:
            name, point = _SWAPPED.get(name, name), point[::-1]
        return self.call(getattr(self.kernel, name), *point)

    def _value(self, ball: Ball) -> Mp:
        ball = Ball.number(ball)
        return (
            mp.zero if mp.dps > 2 * ZERO_DIGITS and abs(ball.mid) < ball.radius < mp.mpf(10) ** -700 else ball.settled()
        )

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        if mp.inf in odds:
            return 1 / (1 + 1 / min(odds))
        return self._value(self.ball("cdf", odds))

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("density", odds))

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("c1", odds)[0])

    def conditional_odds(self, odds: Sequence[Mp]) -> Mp:
        law, rest = map(self._value, self.ball("c1", odds))
        return law / rest if rest else mp.inf

    def c11(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("c11", odds))

    def orthant(self, odds: Sequence[Mp], above: Sequence[bool]) -> Mp:
        first, second = (LogitValues(Ball(x, 0)).u for x in odds)
        return self._value(orthant_of(Ball.number(self.ball("cdf", odds)), first, second, above))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        first, target = z[0] / (1 - z[0]), mp.log(z[1] / (1 - z[1]))

        def gap(logit: Mp) -> Mp:
            if (odds := self.conditional_odds([first, mp.exp(logit)])) < 0:
                raise PrecisionError("the conditional law leaves [0, 1]")
            return mp.log(odds) - target

        return [z[0], 1 / (1 + mp.exp(-precise_root(gap)))]


def orthant_of(cdf: Any, u: Any, v: Any, above: Sequence[bool]) -> Any:
    """In any arithmetic."""
    if above[0] and above[1]:
        return 1 - u - (v - cdf)
    return v - cdf if above[0] else u - cdf if above[1] else cdf


class Surface(ArrayKernel):
    def __init__(self, kernel: Kernel, params: tuple[Real, ...], swapped: bool = False):
        super().__init__(kernel, params)
        self.swapped, self._precise = swapped, dict[tuple[float, ...], PreciseSurface]()

    def precise_at(self, place: Place = (0, 0)) -> PreciseSurface:
        params = self.given_at(place)
        if params not in self._precise:
            self._precise[params] = PreciseSurface(self.kernel, params, self.swapped)
        return self._precise[params]

    def value(self, name: str, xp: Arithmetic, first: UnitValues, second: UnitValues) -> Any:
        """A function of the kernel; `c1` gives the conditional law and its complement."""
        if self.swapped:
            name, first, second = _SWAPPED.get(name, name), second, first
        result = self.call(getattr(self.kernel, name), xp, first, second)
        return tuple(map(xp.number, result)) if isinstance(result, tuple) else xp.number(result)

    def at_logits(self, name: str, x: np.ndarray, y: np.ndarray) -> LogScale:
        """For `c1` and `c2`, the law alone. Run it with traps off."""
        found = self.value(name, LogScale, at_logits(LogScale, x), at_logits(LogScale, y))
        return found[0] if isinstance(found, tuple) else found

    def floats(self, name: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same as doubles with their absolute errors, which nothing has checked."""
        with np.errstate(all="ignore"):
            value, error, *_ = np.broadcast_arrays(*self.at_logits(name, x, y).as_float(), x, y, np.empty(self.shape))
        return value, error

    def switch_signs(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(x.shape, y.shape, self.shape)
        return signs_of(lambda xp: self.value("switches", xp, at_logits(xp, x), at_logits(xp, y)), shape)

    def of_points(self, chosen: np.ndarray) -> Surface:
        """For the points marked by (replicate, observation), laid out as one observation a replicate."""
        given = [np.broadcast_to(x, chosen.shape)[chosen][:, None] if np.size(x) > 1 else x for x in self.given]
        return Surface(self.kernel, tuple(given), self.swapped)
