"""An Archimedean kernel at given parameter values: phi, psi and the derivatives of psi, on arrays.

Everything here carries an error bound, but nothing is checked against a tolerance. evaluator.py does that.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log, stacked
from ..arithmetics.protocol import Arithmetic
from ..arithmetics.signs import is_exact_zero
from ..basics import Kernel, Real, SignedLog, WithError
from ..checked.checker import signs_of
from ..checked.parameters import ArrayKernel, Place, at_place
from ..derivatives.differences import by_differences
from ..derivatives.polynomial import Polynomials
from ..derivatives.recurrence import Terms, Weights
from ..derivatives.series import series_derivatives
from ..derivatives.taylor import taylor_derivatives
from ..points import LogitValues, UnitValues, at_logits, exp_in
from ..searches import sign_changes
from .ends import Trend, trend
from .first_zero import first_zero
from .inversion import MOST_START_TABLES, START_GRID, Starts, inverse_in
from .precise import PreciseGenerator

EVERY_ORDER = range(1, 2**31)
"""The `orders` for which `Generator.terms` leaves nothing out."""

ON_KINK = 1e-11
"""A root whose log t is this near to a kink, or to the end of psi, is taken to lie on it."""

_PAST_KINK = 1e-9
"""A step in log t that surely leads past a kink."""

_DIFFERENCES_FROM = 1e-8
_ROUNDING_OF_LARGE_LOG = 1e-14
"""Differences can improve a derivative only if its error exceeds the first of these, plus the second times its log."""

_MOST_SEPARATE_ORDERS = 12
"""Up to this order, a polynomial for each derivative is quicker than one Taylor series for all of them."""


class Generator(ArrayKernel):
    """Methods take and return numbers of either arithmetic, `Linear` or `LogScale`.

    A kernel that lacks phi or psi in closed form is inverted numerically.
    """

    def __init__(self, kernel: Kernel, params: tuple[Real, ...]):
        super().__init__(kernel, params)
        self.has_phi = hasattr(kernel, "phi")
        self.has_psi = hasattr(kernel, "psi")
        self.by_series = not hasattr(kernel, "weights")
        """Whether the formula has no finite recurrence. Its one piece is then -psi' itself, and it has no steps."""
        self.relatives: dict[tuple[object, ...], Any] = {}
        """The precise and the mended generators that have been made for its parameter values."""
        self._last_inverse: tuple[object, LogitValues] | None = None

    def precise_at(self, place: Place = (0, 0)) -> PreciseGenerator:
        """The mpmath generator for the parameters of one (replicate, observation)."""
        params = self.given_at(place)
        if params not in self.relatives:
            self.relatives[params] = PreciseGenerator(self.kernel, params, at_place(self.log_end, place))
        return self.relatives[params]

    # phi and psi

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
        """The formula for psi. It means nothing beyond `log_end`, where psi is 0."""
        return self.call(self.kernel.psi, type(t), t) if self.has_psi else self._invert_phi(t).u

    def psi_odds(self, t: Linear | LogScale) -> Any:
        """psi / (1 - psi), which also means nothing beyond `log_end`."""
        if not self.has_psi:
            return self._invert_phi(t).odds
        return self.call(self.kernel.psi, type(t), t) / self.call(self.kernel.one_minus_psi, type(t), t)

    @cached_property
    def _starts(self) -> Starts:
        """Starting points for inverting whichever of phi and psi has a closed form."""
        tabulated = self
        if self.shape[0] > MOST_START_TABLES or self.shape[1] > 1:
            medians = tuple(np.sort(x, axis=None)[np.size(x) // 2] for x in self.given)
            tabulated = Generator(self.kernel, medians)
        grid = from_log(START_GRID[None])
        with np.errstate(all="ignore"):
            if self.has_phi:
                return Starts(tabulated.call(self.kernel.phi, LogScale, LogitValues(grid)))
            odds = tabulated.psi_odds(grid)
            return Starts(odds.where(tabulated.log_end > START_GRID, from_log(np.nan)))

    def _invert_psi(self, xp: Arithmetic, point: UnitValues) -> Any:
        """phi(u), as the t at which the odds of psi(t) are those of u."""
        _, target, target_error = (point.u / point.v).as_log()

        def gap(xp: Arithmetic, log_t: np.ndarray) -> WithError:
            _, log_odds, error = self.psi_odds(exp_in(xp, log_t)).as_log()
            difference = target - log_odds
            if not self.is_strict:
                difference = np.where(log_t < self.log_end, difference, np.inf)
            return difference, error + target_error

        return inverse_in(xp, gap, self._starts, target + np.zeros(self.shape))

    def _invert_phi(self, t: Linear | LogScale) -> LogitValues:
        """The point psi(t). The last one is kept, since psi and its derivatives are often wanted at the same t."""
        last = self._last_inverse
        if last is not None and last[0] is t:
            return last[1]
        _, target, target_error = t.as_log()

        def gap(xp: Arithmetic, logits: np.ndarray) -> WithError:
            _, log_phi, error = self.call(self.kernel.phi, xp, at_logits(xp, logits)).as_log()
            return target - log_phi, target_error + error

        point = LogitValues(inverse_in(type(t), gap, self._starts, target + np.zeros(self.shape)))
        self._last_inverse = t, point
        return point

    # The derivatives of psi

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.kernel, self.params)

    @property
    def is_polynomial(self) -> bool:
        return not self.by_series and self.weights.is_polynomial

    @cached_property
    def polynomials(self) -> Polynomials:
        return Polynomials(self.weights)

    def terms(self, t: Linear | LogScale, orders: Container[int] = EVERY_ORDER) -> Terms:
        """What the derivatives of these `orders` at t are computed from. Each part that is left out saves a log."""
        if self.has_kinks and isinstance(t, LogScale):
            t = self._before_kinks(t)
        xp = type(t)
        pieces, steps, second = self.call(self.kernel.terms, xp, self._argument_of_terms(t))
        if 2 not in orders:
            second = ()
        elif second and orders == (2,):
            pieces = steps = ()
        on_log_scale = xp is LogScale
        return Terms(
            pieces=[xp.number(piece).as_log() for piece in pieces],
            steps=[xp.number(step).as_log() for step in steps],
            second=xp.number(second[0]).as_log() if second else None,
            t=t.as_log() if on_log_scale or self.by_series else None,
            on_log_scale=on_log_scale,
        )

    def _argument_of_terms(self, t: Linear | LogScale) -> Linear | LogScale | LogitValues:
        """A kernel with no closed psi writes its terms as functions of u = psi(t)."""
        return t if self.has_psi else self._invert_phi(t)

    def _before_kinks(self, t: LogScale) -> LogScale:
        """t, moved just below any kink on which it lies.

        The draws of a singular part lie on a kink, and a derivative there takes its value from the side of larger u.
        """
        nearness = ON_KINK / 10
        for kink in self.log_kinks:
            before = from_log(kink - ON_KINK / 2, nearness)
            t = before.where(np.abs(t.magnitude - kink) < nearness, t)
        return t

    def _from_series(self, t: LogScale, order: int) -> list[SignedLog]:
        """The derivatives of orders 1 to `order`, from a power series about t."""
        with np.errstate(all="ignore"):
            params = [LogScale.number(value) for value in self.params]
            found = series_derivatives(self.kernel, LogScale, self._argument_of_terms(t), params, order)
        return [each.as_log() for each in found]

    def _from_formula(self, terms: Terms, order: int) -> SignedLog:
        """One derivative, by the cheapest method that applies to this kernel."""
        if order == 2 and terms.second:
            return terms.second
        if self.by_series:
            return terms.pieces[0] if order == 1 else self._from_series(terms.argument(), order)[-1]
        if self.is_polynomial:
            return self.polynomials.derivative(terms, order)
        if order == 1 and terms.on_log_scale:
            return reduce(add, (LogScale(*piece) for piece in terms.pieces)).as_log()
        sign, log, error = taylor_derivatives(self.weights, terms, order)
        return sign[-1], log[-1], error[-1]

    def derivative(self, terms: Terms, order: int) -> SignedLog:
        """(-1)^order psi^(order), for order >= 1. Where the first two cancel, differences of psi are tried as well."""
        found = self._from_formula(terms, order)
        if order > 2 or not terms.on_log_scale or not self.has_psi or self.has_kinks:
            return found
        _, log, error = found
        if np.all(error < _DIFFERENCES_FROM + _ROUNDING_OF_LARGE_LOG * np.abs(log)):
            return found
        differenced = by_differences(self.psi, terms.argument(), order, self.log_end)
        return LogScale(*found).sharper(differenced).as_log()

    def derivatives(self, terms: Terms, order: int) -> SignedLog:
        """(-1)^k psi^(k) for k = 1..order, along a new first axis."""
        has_low_order_methods = order <= 2 and (terms.on_log_scale or self.by_series)
        has_cheap_polynomials = self.is_polynomial and (order <= _MOST_SEPARATE_ORDERS or self.weights.steps == 1)
        if has_low_order_methods or has_cheap_polynomials:
            found = [self.derivative(terms, k) for k in range(1, order + 1)]
        elif self.by_series:
            found = self._from_series(terms.argument(), order)
        else:
            return taylor_derivatives(self.weights, terms, order)
        if self.by_series:  # a derivative may be constant, and must still have the shape of t
            return stacked(found, np.empty(self.shape), terms.argument().magnitude)
        return stacked(found, np.empty(self.shape))

    # The limits, the end and the kinks

    def _endless_at(self, place: Place) -> PreciseGenerator:
        """As `precise_at`, but with no end, since the end is found from the trends."""
        return PreciseGenerator(self.kernel, self.given_at(place), np.inf)

    def phi_trend(self, direction: int) -> Trend:
        """How phi behaves as u tends to 1, or for a `direction` of -1 as u tends to 0."""

        def on_arrays(depths: np.ndarray) -> LogScale:
            return self.call(self.kernel.phi, LogScale, at_logits(LogScale, direction * depths))

        def precisely(place: Place) -> Callable[[Mp], Mp]:
            precise = self._endless_at(place)
            return lambda far: precise.phi(far**direction)

        return trend(on_arrays, precisely, self.shape)

    def psi_trend(self, direction: int) -> Trend:
        """How the formula for psi behaves as t tends to infinity, or for a `direction` of -1 as t tends to 0."""

        def on_arrays(depths: np.ndarray) -> LogScale:
            return self.call(self.kernel.psi, LogScale, from_log(direction * depths))

        def precisely(place: Place) -> Callable[[Mp], Mp]:
            precise = self._endless_at(place)
            return lambda far: precise.call(self.kernel.psi, Ball(far**direction, 0)).settled()

        return trend(on_arrays, precisely, self.shape)

    @cached_property
    def log_end(self) -> np.ndarray:
        """log phi(0), beyond which psi is 0. It is infinite for a strict generator."""
        first_parameter = np.min(self.given[0]) if self.given else 0.0
        if first_parameter >= self.kernel.STRICT_FROM:
            return np.full((1, 1), np.inf)
        with np.errstate(all="ignore"):
            if self.has_phi:
                at_zero = self.phi_trend(-1)
                return np.where(at_zero.is_level, at_zero.last, np.inf)
            zero = first_zero(self._psi_and_slope, self._derivatives_near_end, self.shape)
            return np.minimum(zero, self._kink_into_zero())

    @cached_property
    def is_strict(self) -> bool:
        return bool(np.all(self.log_end == np.inf))

    @cached_property
    def log_kinks(self) -> np.ndarray:
        """log t at the kinks of psi, as (kink, *shape), sorted and padded with inf."""
        if not self.has_kinks:
            return np.empty((0, *self.shape))

        def signs(log_t: np.ndarray) -> np.ndarray:
            return signs_of(lambda xp: self.call(self.kernel.switches, xp, exp_in(xp, log_t)), log_t.shape)

        return sign_changes(signs, self.shape)

    def _kink_into_zero(self) -> Real:
        """log t at the first kink beyond which psi is exactly 0, or inf."""
        if not len(self.log_kinks):
            return np.inf
        beyond = self.psi(from_log(self.log_kinks + _PAST_KINK))
        return np.where(is_exact_zero(beyond.magnitude, beyond.error), self.log_kinks, np.inf).min(0)

    def _psi_and_slope(self, t: LogScale) -> tuple[LogScale, LogScale]:
        """psi and -psi'."""
        pieces, _, _ = self.call(self.kernel.terms, LogScale, t)
        return self.psi(t), reduce(add, map(LogScale.number, pieces))

    def _derivatives_near_end(self, t: LogScale, order: int) -> LogScale:
        """As `derivatives`, but from a series, since the recurrence divides by factors that vanish at the end."""
        return LogScale(*stacked(self._from_series(t, order), t.magnitude))
