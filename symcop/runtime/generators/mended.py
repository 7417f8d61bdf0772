"""A generator that redoes in mpmath only its values that cancel.

Each of phi, phi', psi and a derivative of psi is a function of one variable. So many points can share a table of it,
and the formulas that combine them still run on arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.protocol import Arithmetic
from ..basics import ROUNDING, Real
from ..checked.parameters import Place, at_place
from ..checked.settling import first_settled
from ..checked.tables import MendingTable
from ..derivatives.recurrence import Terms
from ..points import LogitValues, UnitValues
from .generator import EVERY_ORDER, Generator

MOST_DIGITS = 3000


class MendedGenerator(Generator):
    """For one parameter value, in `LogScale`. A value whose error is above `tolerance` is redone.

    The errors of phi and phi' add up over `count` coordinates, so each has a share of that.
    """

    def __init__(self, original: Generator, place: Place, tolerance: float, count: int):
        super().__init__(original.kernel, original.given_at(place))
        self._plain, self._precise = Generator(self.kernel, self.given), original.precise_at(place)
        self._plain.log_end = self.log_end = np.full((1, 1), at_place(original.log_end, place))
        if self.has_kinks:
            self.log_kinks = np.array([at_place(x, place) for x in original.log_kinks])[:, None, None]
        self._tolerance, self._count, self._tables = tolerance, count, dict[str | int, MendingTable]()
        self._digits = 0  # neighbouring values cancel about as much

    def _value_and_slope(self, name: str | int, x: Mp) -> tuple[Mp, Mp]:
        """A function of the odds or of t, and its slope between the logs."""
        precise = self._precise
        if isinstance(name, int):
            following, value = precise.derivative(x, name + 1), precise.derivative(x, name)
            return value, value and x * following / value
        if name == "odds":
            odds = precise.psi_odds(x)
            return odds, odds and x * precise.derivative(x, 1) * (1 + odds) ** 2 / odds
        t, slope, spread = precise.phi(x), precise.slope(x), x / (1 + x) ** 2
        return (t, spread * slope / t) if name == "phi" else (slope, spread * slope**2 * precise.derivative(t, 2))

    def _precisely(self, name: str | int, log: float) -> tuple[float, float]:
        def compute() -> tuple[float, float]:
            value, slope = self._value_and_slope(name, mp.exp(log))
            self._digits = mp.dps if mp.dps <= 320 else mp.dps // 2
            return (float(mp.log(value)), float(slope)) if value > 0 else (np.nan, np.nan)

        return first_settled(compute, max(self._precise.least_digits, self._digits), MOST_DIGITS)

    def _mended(self, name: str | int, value: LogScale, at: LogScale, limit: Real = np.inf) -> LogScale:
        sign, log, error, x, x_error = map(np.array, np.broadcast_arrays(*value.as_log(), at.magnitude, at.error))
        # The error of the argument and the rounding of a large log would remain in any case.
        tolerance = max(self._tolerance / (self._count if name in ("phi", "slope") else 1), 1e-13)
        allowed = tolerance + 256 * ROUNDING * np.abs(log) + x_error
        redo = ~((error <= allowed) & np.isfinite(log)) & (np.abs(x) < 1e300) & (x < limit) & (x_error < 1e-6)
        if self.has_kinks:  # a piece may be exactly 0
            redo &= ~((log == -np.inf) & (error < 1))
        if redo.any():
            if name not in self._tables:
                self._tables[name] = MendingTable(partial(self._precisely, name), tolerance)
            log[redo], slope, own = self._tables[name](x[redo])
            sign[redo], error[redo] = 1.0, own + np.abs(slope) * x_error[redo]
        return LogScale(sign, log, error)

    def phi(self, xp: Arithmetic, point: UnitValues) -> LogScale:
        return self._mended("phi", self._plain.phi(LogScale, point), point.u / point.v)

    def phi_and_log_slope(self, xp: Arithmetic, point: UnitValues) -> tuple[LogScale, Real, Real]:
        (t, *slope), odds = self._plain.phi_and_log_slope(LogScale, point), point.u / point.v
        return self._mended("phi", t, odds), *self._mended("slope", from_log(*slope), odds).as_log()[1:]

    def psi_odds(self, t: Any) -> LogScale:
        return self._mended("odds", self._plain.psi_odds(t), t, self.log_end)

    def psi(self, t: Any) -> LogScale:
        value = self._plain.psi(t)
        if np.all((value.error <= self._tolerance) & np.isfinite(value.magnitude)):
            return value
        return value.sharper(LogitValues(self.psi_odds(t)).u)

    def terms(self, t: Any, orders: Container[int] = EVERY_ORDER) -> Terms:
        return self._plain.terms(t, orders)

    def derivative(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        value = LogScale(*self._plain.derivative(terms, order))
        return self._mended(order, value, LogScale(*terms.at[0]), self.log_end).as_log()

    def derivatives(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        parts, at = self._plain.derivatives(terms, order), LogScale(*terms.at[0])
        # From the highest, whose work in mpmath serves the others.
        rows = [self._mended(k, LogScale(*(a[k - 1] for a in parts)), at, self.log_end) for k in range(order, 0, -1)]
        sign, log, error = map(np.stack, zip(*(row.as_log() for row in reversed(rows))))
        return sign, log, error


def mended_parts(
    generator: Generator, doubtful: np.ndarray, tolerance: float, count: int = 1
) -> Iterator[tuple[Generator, np.ndarray]]:
    """For each parameter value with a doubt, its mended generator and its part of the (replicate, observation) mask."""
    if isinstance(generator, MendedGenerator):
        return
    owners = np.broadcast_to(np.arange(np.prod(generator.shape)).reshape(generator.shape), doubtful.shape)
    for owner in np.unique(owners[doubtful]).tolist():
        place = divmod(owner, generator.shape[1])
        key = ("mended", tolerance, count, *generator.given_at(place))
        if key not in generator.relatives:
            generator.relatives[key] = MendedGenerator(generator, place, tolerance, count)
        yield generator.relatives[key], doubtful & (owners == owner)


def with_mending(
    function: Callable[..., tuple[Real, ...]],
    generator: Generator,
    x: np.ndarray,
    limit: Real,
    tolerance: float = 1e-12,
) -> list[np.ndarray]:
    """`function(generator, x)`, whose last result is an error by (replicate, observation), mended above `limit`."""
    with np.errstate(all="ignore"):
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape, generator.shape))
        results = [
            np.array(np.broadcast_to(a, np.broadcast_shapes(np.shape(a), x.shape[-2:]))) for a in function(generator, x)
        ]
        for mended, own in mended_parts(generator, ~(results[-1] <= limit), tolerance):
            for result, part in zip(results, function(mended, x[..., own][..., None, :])):
                result[..., own] = np.broadcast_to(part, (*result.shape[:-2], 1, own.sum()))[..., 0, :]
    return results
