"""A kernel at given parameter values: phi, psi and the derivatives of psi, on arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np

from ..arithmetics.ball import Ball
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log, log_sum
from ..arithmetics.protocol import Arithmetic
from ..basics import ROUNDING, Kernel, Real
from ..checked.checker import signs_of
from ..checked.parameters import ArrayKernel, Place, at_place
from ..derivatives.differences import by_differences
from ..derivatives.polynomial import Polynomials
from ..derivatives.recurrence import Terms, Weights
from ..derivatives.series import series_derivatives
from ..derivatives.taylor import taylor_derivatives
from ..points import LogitValues, UnitValues, exp_in
from ..searches import sign_changes
from .ends import Trend, first_zero, trend
from .inversion import GRID, OWN_STARTS, Starts, careful_root, quick_root, secants
from .precise import PreciseGenerator

EVERY_ORDER = range(1, 2**31)

ON_KINK = 1e-11
"""In log t. A root this near a kink, or the end of psi, lies on it."""


def _stacked(numbers: list[tuple[Real, Real, Real]], *likes: Real) -> tuple[Real, Real, Real]:
    """Signs, logs and errors, each along a new first axis, and at least as large as the `likes`."""
    parts = np.broadcast_arrays(*(part for number in numbers for part in number), *likes)[: 3 * len(numbers)]
    return np.stack(parts[0::3]), np.stack(parts[1::3]), np.stack(parts[2::3])


class Generator(ArrayKernel):
    """Methods take and return numbers of either arithmetic, `Linear` or `LogScale`.

    A kernel that lacks phi or psi in closed form is inverted numerically.
    """

    def __init__(self, kernel: Kernel, params: tuple[Real, ...]):
        super().__init__(kernel, params)
        self.has_phi, self.has_psi = hasattr(kernel, "phi"), hasattr(kernel, "psi")
        self.by_series = not hasattr(kernel, "weights")
        """Whether the formula has no finite recurrence. Its one piece is then -psi' itself, and it has no steps."""
        self.relatives: dict[tuple[object, ...], Any] = {}
        """The precise and the mended generators of its parameter values."""
        self._last_inverse: tuple[object, LogitValues] | None = None

    def precise_at(self, place: Place = (0, 0)) -> PreciseGenerator:
        """The mpmath generator for the parameters of one (replicate, observation)."""
        params = self.given_at(place)
        if params not in self.relatives:
            self.relatives[params] = PreciseGenerator(self.kernel, params, at_place(self.log_end, place))
        return self.relatives[params]

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.kernel, self.params)

    @property
    def is_polynomial(self) -> bool:
        return not self.by_series and self.weights.is_polynomial

    @cached_property
    def polynomials(self) -> Polynomials:
        return Polynomials(self.weights)

    def phi(self, xp: Arithmetic, point: UnitValues) -> Any:
        return self.call(self.kernel.phi, xp, point) if self.has_phi else self._invert_psi(xp, point)

    def phi_and_log_slope(self, xp: Arithmetic, point: UnitValues) -> tuple[Any, Real, Real]:
        """phi, then log |phi'| and its absolute error."""
        if self.has_phi:
            t, log_slope = self.call(self.kernel.phi_and_log_slope, xp, point)
            return t, *log_slope.as_float()
        t = self._invert_psi(xp, point)
        _, log, error = self.derivative(self.terms(t, (1,)), 1)
        return t, -log, error

    def psi(self, t: Linear | LogScale) -> Any:
        """The formula for psi, which means nothing beyond `log_end`."""
        return self.call(self.kernel.psi, type(t), t) if self.has_psi else self._invert_phi(t).u

    def psi_odds(self, t: Linear | LogScale) -> Any:
        """psi / (1 - psi), likewise."""
        if not self.has_psi:
            return self._invert_phi(t).odds
        return self.call(self.kernel.psi, type(t), t) / self.call(self.kernel.one_minus_psi, type(t), t)

    def terms(self, t: Linear | LogScale, orders: Container[int] = EVERY_ORDER) -> Terms:
        """What the derivatives of these orders need. Each part that is left out spares a pass of log."""
        if self.has_kinks and isinstance(t, LogScale):
            t = self._before_kinks(t)
        argument = t if self.has_psi else self._invert_phi(t)
        groups = list(self.call(self.kernel.terms, type(t), argument))
        if 2 not in orders:
            groups[2] = ()
        elif groups[2] and orders == (2,):
            groups[:2] = (), ()
        pieces, steps, second = ([type(t).number(x).as_log() for x in group] for group in groups)
        at = [t.as_log()] if isinstance(t, LogScale) else []
        return Terms(pieces, steps, second, at, [t.as_log()] if self.by_series else [])

    def _before_kinks(self, t: LogScale) -> LogScale:
        """On a kink, where the draws of a singular part lie, a derivative takes its value from the side of larger u."""
        for kink in self.log_kinks:
            t = from_log(kink - ON_KINK / 2, ON_KINK / 10).where(np.abs(t.magnitude - kink) < ON_KINK / 10, t)
        return t

    def _from_series(self, terms: Terms, order: int) -> list[tuple[Real, Real, Real]]:
        with np.errstate(all="ignore"):
            t = LogScale(*terms.origin[0])
            params = [LogScale.number(value) for value in self.params]
            found = series_derivatives(self.kernel, LogScale, t if self.has_psi else self._invert_phi(t), params, order)
        return [each.as_log() for each in found]

    def derivative(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        """(-1)^order psi^(order) as (sign, log, error), for order >= 1."""
        if order == 2 and terms.second:
            found = terms.second[0]
        elif self.by_series:
            found = terms.pieces[0] if order == 1 else self._from_series(terms, order)[-1]
        elif self.is_polynomial:
            found = self.polynomials.derivative(terms, order)
        elif order == 1 and terms.at:
            found = reduce(add, (LogScale(*piece) for piece in terms.pieces)).as_log()
        else:
            sign, log, error = taylor_derivatives(self.weights, terms, order)
            found = sign[-1], log[-1], error[-1]
        is_smooth_in_t = terms.at and self.has_psi and not self.has_kinks
        if order > 2 or not is_smooth_in_t or np.all(found[2] < 1e-8 + 1e-14 * np.abs(found[1])):
            return found
        return LogScale(*found).sharper(by_differences(self.psi, LogScale(*terms.at[0]), order, self.log_end)).as_log()

    def derivatives(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        """The same for all orders from 1, along a new first axis."""
        is_low = order <= 2 and bool(terms.at or self.by_series)
        if is_low or (self.is_polynomial and (order <= 12 or self.weights.steps == 1)):
            found = [self.derivative(terms, k + 1) for k in range(order)]
        elif self.by_series:
            found = self._from_series(terms, order)
        else:
            return taylor_derivatives(self.weights, terms, order)
        return _stacked(found, np.empty(self.shape), *(log for _, log, _ in terms.origin))

    def phi_trend(self, direction: int) -> Trend:
        """As u tends to 1, or for a `direction` of -1 to 0."""

        def precisely(place: Place) -> Any:
            kernel = PreciseGenerator(self.kernel, self.given_at(place), np.inf)
            return lambda far: kernel.phi(far**direction)

        def on_arrays(far: LogScale) -> LogScale:
            return self.call(self.kernel.phi, LogScale, LogitValues(from_log(direction * far.magnitude)))

        return trend(on_arrays, precisely, self.shape)

    def psi_trend(self, direction: int) -> Trend:
        """Of the formula, as t tends to infinity, or for a `direction` of -1 to 0."""

        def precisely(place: Place) -> Any:
            kernel = PreciseGenerator(self.kernel, self.given_at(place), np.inf)
            return lambda far: kernel.call(self.kernel.psi, Ball(far**direction, 0)).settled()

        def on_arrays(far: LogScale) -> LogScale:
            return self.call(self.kernel.psi, LogScale, from_log(direction * far.magnitude))

        return trend(on_arrays, precisely, self.shape)

    @cached_property
    def log_end(self) -> np.ndarray:
        """log phi(0), beyond which psi is 0; infinite for a strict generator."""
        if min(map(np.min, self.given[:1]), default=0.0) >= self.kernel.STRICT_FROM:
            return np.full((1, 1), np.inf)
        with np.errstate(all="ignore"):
            if not self.has_phi:
                found = first_zero(self._psi_and_slope, self._low_derivatives, self.shape)
                return np.minimum(found, self._first_empty_piece())
            at_zero = self.phi_trend(-1)
            return np.where(at_zero.is_level, at_zero.last, np.inf)

    @cached_property
    def log_kinks(self) -> np.ndarray:
        """log t at the kinks of psi, as (kink, *shape), sorted and padded with inf."""
        if not self.has_kinks:
            return np.empty((0, *self.shape))

        def signs(log_t: np.ndarray) -> np.ndarray:
            return signs_of(lambda xp: self.call(self.kernel.switches, xp, exp_in(xp, log_t)), log_t.shape)

        return sign_changes(signs, self.shape)

    def _first_empty_piece(self) -> Real:
        """The first kink beyond which psi is exactly 0."""
        if not len(self.log_kinks):
            return np.inf
        beyond = self.psi(from_log(self.log_kinks + 1e-9))
        return np.where((beyond.magnitude == -np.inf) & (beyond.error < 1), self.log_kinks, np.inf).min(0)

    def _low_derivatives(self, t: LogScale, order: int) -> LogScale:
        """From order 1 on. They come from a series, since the recurrence divides by parts that vanish at the end."""
        found = self._from_series(Terms([], [], [], origin=[t.as_log()]), order)
        return LogScale(*_stacked(found, t.magnitude))

    @cached_property
    def is_strict(self) -> bool:
        return bool(np.all(self.log_end == np.inf))

    def _psi_and_slope(self, t: LogScale) -> tuple[LogScale, LogScale]:
        pieces = self.call(self.kernel.terms, LogScale, t)[0]
        return self.psi(t), reduce(add, map(LogScale.number, pieces))

    @cached_property
    def _starts(self) -> Starts:
        middle = self
        if self.shape[0] > OWN_STARTS or self.shape[1] > 1:
            middle = Generator(self.kernel, tuple(np.sort(x, axis=None)[np.size(x) // 2] for x in self.given))
        grid = from_log(GRID[None])
        with np.errstate(all="ignore"):
            if self.has_phi:
                return Starts(middle.call(self.kernel.phi, LogScale, LogitValues(grid)))
            odds = middle.psi_odds(grid)
            return Starts(odds.where(middle.log_end > GRID, from_log(np.nan)))

    def _solve(self, xp: Arithmetic, gap: Callable[[Any, np.ndarray], tuple[Real, Real]], target: Real) -> Any:
        start, slope = self._starts(target + np.zeros(self.shape))
        if xp is Linear:
            root, error = quick_root(partial(gap, Linear), start, slope)
            return Linear(root, 0.0, error).exp()
        # Plain doubles bring most points to their root at a tenth of the cost; log scale then judges them.
        x, step, _, _ = secants(partial(gap, Linear), start, slope)
        return from_log(*careful_root(partial(gap, LogScale), np.where(np.abs(step) < 1e-3, x - step, start), target))

    def _invert_psi(self, xp: Arithmetic, point: UnitValues) -> Any:
        _, target, target_error = (point.u / point.v).as_log()

        def gap(xp: Arithmetic, log_t: np.ndarray) -> tuple[Real, Real]:
            odds = self.psi_odds(from_log(log_t) if xp is LogScale else Linear(log_t).exp())
            _, log, error = odds.as_log()
            return target - log if self.is_strict else np.where(
                log_t < self.log_end, target - log, np.inf
            ), error + target_error

        return self._solve(xp, gap, target)

    def _invert_phi(self, t: Linear | LogScale) -> LogitValues:
        if (last := self._last_inverse) and last[0] is t:  # psi and its derivatives are often wanted at one t
            return last[1]
        xp, (_, target, target_error) = type(t), t.as_log()

        def gap(xp: Arithmetic, logit: np.ndarray) -> tuple[Real, Real]:
            point = LogitValues(from_log(logit) if xp is LogScale else Linear(logit).exp())
            _, log, error = self.call(self.kernel.phi, xp, point).as_log()
            return target - log, target_error + error

        point = LogitValues(self._solve(xp, gap, target))
        self._last_inverse = t, point
        return point

    def kendall_sum(self, t: Linear | LogScale, psi: Any, dim: int) -> tuple[Real, Real, Real]:
        """log K at w = psi(t), its error, and log(-dK / dlog t)."""
        _, log_t, t_error = t.as_log()
        signs, logs, errors = self.derivatives(self.terms(t), dim)
        k = np.arange(1, dim + 1).reshape(-1, *[1] * (logs.ndim - 1))
        factorials = np.array([math.lgamma(j + 1) for j in range(1, dim + 1)]).reshape(k.shape)
        errors = errors + k * (t_error + ROUNDING * np.abs(log_t)) + 2 * ROUNDING * factorials
        logs = logs + k * log_t - factorials
        density = logs[-1] + math.log(dim)
        signs = np.array(signs, dtype=float)
        signs[-1], logs[-1], errors[-1] = psi.as_log()
        return *log_sum(signs, logs, errors)[1:], density
