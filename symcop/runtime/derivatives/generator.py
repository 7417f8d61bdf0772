"""A kernel at given parameter values: phi, psi and the derivatives of psi, on arrays."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, log_sum, rounding_of
from ..basics import ROUNDING, Real
from ..points import LogitValues, UnitValues
from ..roots import solve_increasing
from .polynomial import Polynomials
from .recurrence import Terms, Weights
from .taylor import taylor_derivatives


def from_log(log: Real, error: Real = 0.0) -> LogScale:
    return LogScale(1.0, log, error)


class Generator:
    """Each parameter is a scalar or has shape (replicates, 1), or that of the points.

    Methods take and return numbers of either arithmetic, `Linear` or `LogScale`. A kernel that
    lacks phi or psi in closed form is inverted numerically, which needs `LogScale`.
    """

    def __init__(self, kernel: Any, params: tuple[Real, ...]):
        self.kernel, self.given = kernel, params
        self.params = tuple(
            _off_limits(np.float64(value), kernel.LIMITS.get(name, ()))
            for name, value in zip(kernel.PARAMETERS, params)
        )
        self.shape = np.broadcast_shapes(*(np.shape(value) for value in self.params), (1, 1))
        self.has_phi, self.has_psi = hasattr(kernel, "phi"), hasattr(kernel, "psi")
        self._lifted: dict[type, list[Any]] = {}

    def _call(self, function: Any, xp: Any, argument: Any) -> Any:
        if xp not in self._lifted:
            self._lifted[xp] = [xp.number(value) for value in self.params]
        return function(xp, argument, *self._lifted[xp])

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.kernel, self.params)

    @cached_property
    def _polynomials(self) -> Polynomials:
        return Polynomials(self.weights)

    def phi(self, xp: Any, point: UnitValues) -> Any:
        if self.has_phi:
            return self._call(self.kernel.phi, xp, point)
        return self._invert_psi(point)

    def phi_and_log_slope(self, xp: Any, point: UnitValues) -> tuple[Any, Real, Real]:
        """phi, then log |phi'| and its absolute error."""
        if self.has_phi:
            t, log_slope = self._call(self.kernel.phi_and_log_slope, xp, point)
            return t, *log_slope.as_float()
        t = self._invert_psi(point)
        _, log, error = self.derivative(self.terms(t), 1)
        return t, -log, error

    def psi(self, t: Any) -> Any:
        """The formula for psi, which means nothing beyond `log_end`."""
        return self._call(self.kernel.psi, type(t), t) if self.has_psi else self._invert_phi(t).u

    def terms(self, t: Any) -> Terms:
        argument = t if self.has_psi else self._invert_phi(t)
        groups = self._call(self.kernel.terms, type(t), argument)
        return Terms(*([type(t).number(x).as_log() for x in group] for group in groups))

    def derivative(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        """(-1)^order psi^(order) as (sign, log, error), for order >= 1."""
        if order == 2 and terms.second:
            return terms.second[0]
        if self.weights.is_polynomial:
            return self._polynomials.derivative(terms, order)
        sign, log, error = self.derivatives(terms, order)
        return sign[-1], log[-1], error[-1]

    def derivatives(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        """The same for all orders from 1, along a new first axis."""
        if self.weights.is_polynomial and (order <= 12 or self.weights.steps == 1):
            parts = [part for k in range(order) for part in self.derivative(terms, k + 1)]
            parts = list(np.broadcast_arrays(*parts, np.empty(self.shape)))[:-1]
            return np.stack(parts[0::3]), np.stack(parts[1::3]), np.stack(parts[2::3])
        return taylor_derivatives(self.weights, terms, order)

    @property
    def arithmetics(self) -> tuple[type, ...]:
        return (Linear, LogScale) if self.has_phi and self.has_psi else (LogScale,)

    @cached_property
    def log_end(self) -> np.ndarray:
        """log phi(0), beyond which psi is 0; infinite for a strict generator."""
        if min(map(np.min, self.given[:1]), default=0.0) >= self.kernel.STRICT_FROM:
            return np.full((1, 1), np.inf)
        with np.errstate(all="ignore"):
            if not self.has_phi:
                return self._first_zero_of_psi()
            near, nearer = (self.phi(LogScale, LogitValues(from_log(-far))).magnitude for far in (1e99, 1e199))
            return np.where(np.abs(nearer - near) < 1e-12, nearer, np.inf) + np.zeros((1, 1))

    @cached_property
    def is_strict(self) -> bool:
        return bool(np.all(self.log_end == np.inf))

    def _first_zero_of_psi(self) -> np.ndarray:
        def ended(log_t: Real) -> Real:
            t = from_log(log_t)
            value, (sign, log, _) = self.psi(t), self.derivative(self.terms(t), 1)
            return ~((value.sign > 0) & (sign > 0)) | np.isnan(value.magnitude + log)

        grid = np.linspace(-12, 12, 97)
        past = ended(grid[:, None, None] + np.zeros(self.shape))
        high = grid[past.argmax(0)]
        low = high - (grid[1] - grid[0])
        for _ in range(52 if past.any() else 0):
            middle = (low + high) / 2
            low, high = np.where(ended(middle), (low, middle), (middle, high))
        # Only a true zero ends the support; a formula that merely misbehaves is left to be refused.
        return np.where(past.any(0) & (self.psi(from_log(low)).magnitude < -3), high, np.inf)

    def _invert_psi(self, point: UnitValues) -> LogScale:
        target = point.v / point.u

        def gap(log_t: Real) -> tuple[Real, Real, Real]:
            t = from_log(log_t)
            value, rest = self.psi(t), self._call(self.kernel.one_minus_psi, LogScale, t)
            odds = rest / value / target
            pieces = self._call(self.kernel.terms, LogScale, t)[0]
            slope = (t * sum(pieces[1:], pieces[0]) / (value * rest)).as_float()[0]
            return np.where(log_t < self.log_end, odds.magnitude, np.inf), slope, odds.error

        log_t, error = self._solve(gap, np.clip(target.magnitude, -30, 3))
        return from_log(log_t, error)

    def _invert_phi(self, t: LogScale) -> LogitValues:
        def gap(logit: Real) -> tuple[Real, Real, Real]:
            point = LogitValues(from_log(logit))
            value, log_slope, _ = self.phi_and_log_slope(LogScale, point)
            slope = np.exp(log_slope + point.u.magnitude + point.v.magnitude - value.magnitude)
            return t.magnitude - value.magnitude, slope, t.error + value.error

        return LogitValues(from_log(*self._solve(gap, np.clip(-t.magnitude, -3, 3))))

    def _solve(self, gap: Any, start: Real) -> tuple[Real, Real]:
        """A root, and its error from the residual and the noise of the function."""
        start = np.where(np.isnan(start), 0.0, start) + np.zeros(self.shape)
        root = solve_increasing(lambda x: gap(x)[:2], start, limit=1e15)
        residual, slope, noise = gap(root)
        return root, (np.abs(residual) + noise) / np.abs(slope) + rounding_of(root)

    def kendall_sum(self, t: Any, psi: Any, dim: int) -> tuple[Real, Real, Real]:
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


def _off_limits(value: Real, limits: tuple[tuple[float, int], ...]) -> Real:
    """Step off a value where the formula is 0/0, by less than a double can show in the result."""
    for limit, direction in limits:
        beside = np.nextafter(limit, direction * np.inf) if limit else direction * 2.0**-120
        value = np.where(value == limit, beside, value)[()]
    return value
