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
from ..points import UnitValues, at_logits, point_at_odds

_SWAPPED = {"c1": "c2", "c2": "c1", "c11": "c22", "c22": "c11"}

_ORDINARY_POINT = (0.7, 1.9)
"""The odds of a point near the middle of the square, and off both diagonals, where kinks are common."""

_VANISHED_DIGITS = 700
"""A value that may be 0 and is below 10^-700 is taken to be 0. Even its square root is below the smallest double."""


def orthant_of(cdf: Any, u: Any, v: Any, above: Sequence[bool]) -> Any:
    """The probability of one quadrant at (u, v), in any arithmetic. `above` says if U, and if V, exceeds its value."""
    first_above, second_above = above
    if first_above and second_above:
        return 1 - u - (v - cdf)
    if first_above:
        return v - cdf
    if second_above:
        return u - cdf
    return cdf


class PreciseSurface(PreciseKernel):
    """The copula in mpmath, with coordinates passed as odds. If `swapped`, it is the copula of (V, U)."""

    def __init__(self, kernel: Kernel, params: Sequence[float], swapped: bool = False):
        super().__init__(kernel, params)
        self.swapped = swapped

    def ordinary_values(self, params: list[Ball]) -> list[Ball]:
        point = [point_at_odds(mp.mpf(odds)) for odds in _ORDINARY_POINT]
        return [Ball.number(function(Ball, *point, *params)) for function in (self.kernel.cdf, self.kernel.density)]

    def ball(self, name: str, odds: Sequence[Mp]) -> Any:
        """What the kernel's function `name` returns. On a kink, a derivative takes its value from the larger v."""
        first, second = odds
        if self.has_kinks and name != "cdf":
            second = second * (1 + mp.ldexp(1, -mp.prec * 2 // 3))
        if self.swapped:
            name = _SWAPPED.get(name, name)
            first, second = second, first
        return self.call(getattr(self.kernel, name), point_at_odds(first), point_at_odds(second))

    def _value(self, ball: Ball) -> Mp:
        """The settled value. One that still cancels at a very high precision is 0."""
        ball = Ball.number(ball)
        if mp.dps > 2 * ZERO_DIGITS and abs(ball.mid) < ball.radius < mp.mpf(10) ** -_VANISHED_DIGITS:
            return mp.zero
        return ball.settled()

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        if mp.inf in odds:  # one coordinate is 1, so C is the other
            return 1 / (1 + 1 / min(odds))
        return self._value(self.ball("cdf", odds))

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("density", odds))

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("c1", odds)[0])

    def conditional_odds(self, odds: Sequence[Mp]) -> Mp:
        law, complement = map(self._value, self.ball("c1", odds))
        return law / complement if complement else mp.inf

    def c11(self, odds: Sequence[Mp]) -> Mp:
        return self._value(self.ball("c11", odds))

    def orthant(self, odds: Sequence[Mp], above: Sequence[bool]) -> Mp:
        u, v = (point_at_odds(x).u for x in odds)
        cdf = Ball.number(self.ball("cdf", odds))
        return self._value(orthant_of(cdf, u, v, above))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        """The (u, v) with u = z[0] and C_1(u, v) = z[1]. These are coordinates, and not odds."""
        first_odds = z[0] / (1 - z[0])
        target = mp.log(z[1] / (1 - z[1]))

        def gap(logit: Mp) -> Mp:
            odds = self.conditional_odds([first_odds, mp.exp(logit)])
            if odds < 0:
                raise PrecisionError("the conditional law leaves [0, 1]")
            return mp.log(odds) - target

        return [z[0], 1 / (1 + mp.exp(-precise_root(gap)))]


class Surface(ArrayKernel):
    """The copula on arrays, with error bounds that nothing has checked. If `swapped`, it is the copula of (V, U)."""

    def __init__(self, kernel: Kernel, params: tuple[Real, ...], swapped: bool = False):
        super().__init__(kernel, params)
        self.swapped = swapped
        self._precise: dict[tuple[float, ...], PreciseSurface] = {}

    def precise_at(self, place: Place = (0, 0)) -> PreciseSurface:
        """The mpmath surface for the parameters of one (replicate, observation)."""
        params = self.given_at(place)
        if params not in self._precise:
            self._precise[params] = PreciseSurface(self.kernel, params, self.swapped)
        return self._precise[params]

    def transposed(self) -> Surface:
        """The surface with its two variables exchanged."""
        return Surface(self.kernel, self.given, not self.swapped)

    def value(self, name: str, xp: Arithmetic, first: UnitValues, second: UnitValues) -> Any:
        """The kernel's function `name`. For c1 and c2 it is a pair: the conditional law and its complement."""
        if self.swapped:
            name = _SWAPPED.get(name, name)
            first, second = second, first
        result = self.call(getattr(self.kernel, name), xp, first, second)
        return tuple(map(xp.number, result)) if isinstance(result, tuple) else xp.number(result)

    def at_logits(self, name: str, x: np.ndarray, y: np.ndarray) -> LogScale:
        """The function at the logits of u and v, without any complement. Run it with floating-point errors ignored."""
        found = self.value(name, LogScale, at_logits(LogScale, x), at_logits(LogScale, y))
        return found[0] if isinstance(found, tuple) else found

    def floats(self, name: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `at_logits`, but as doubles and their absolute errors, both of the full shape."""
        with np.errstate(all="ignore"):
            value, error = self.at_logits(name, x, y).as_float()
        value, error, *_ = np.broadcast_arrays(value, error, x, y, np.empty(self.shape))
        return value, error

    def switch_signs(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The sign of each switch at these logits, along a first axis. A kink is where one of them changes."""
        shape = np.broadcast_shapes(x.shape, y.shape, self.shape)
        return signs_of(lambda xp: self.value("switches", xp, at_logits(xp, x), at_logits(xp, y)), shape)

    def of_points(self, chosen: np.ndarray) -> Surface:
        """The surface for the points `chosen` by (replicate, observation), if each is made a replicate of its own."""

        def selected(parameter: Real) -> Real:
            if np.size(parameter) == 1:
                return parameter
            return np.broadcast_to(parameter, chosen.shape)[chosen][:, None]

        return Surface(self.kernel, tuple(map(selected, self.given)), self.swapped)
