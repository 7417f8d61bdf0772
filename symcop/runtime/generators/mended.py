"""A generator that takes from mpmath only those of its values that cancel in doubles. We call that *mending* them.

Each of phi, phi', psi and a derivative of psi is a function of one variable. So many points can share a table of it,
and the formulas that combine them still run on arrays. That is far cheaper than taking each point to mpmath whole.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.logscale import LogScale, from_log, stacked
from ..arithmetics.protocol import Arithmetic
from ..arithmetics.signs import is_exact_zero
from ..basics import ROUNDING, Real, SignedLog
from ..checked.parameters import Place, at_place
from ..checked.settling import first_settled
from ..checked.tables import MendingTable
from ..derivatives.recurrence import Terms
from ..points import LogitValues, UnitValues
from .generator import EVERY_ORDER, Generator

Mendable: TypeAlias = Literal["phi", "slope", "odds"] | int
"""phi or |phi'| as a function of the odds of u; or the odds of psi, or its derivative of this order, as one of t."""

LEAST_MENDING_TOLERANCE = 1e-13
"""The tables hold doubles, and cannot be asked for much less error than this."""

_MOST_MENDING_DIGITS = 3000
"""A value that needs more is left as NaN, and its points then go to mpmath one by one."""

_MOST_KEPT_DIGITS = 320
"""Neighbouring values cancel about as much, so each starts at the precision that the last one needed. Above this it
starts at half of that, so that one hard value does not slow all that follow."""

_UNAVOIDABLE_ROUNDING = 256 * ROUNDING
"""An error of this share of a log is put down to its rounding, which mending would not remove."""

_LARGEST_ARGUMENT_ERROR = 1e-6
_LARGEST_LOG_ARGUMENT = 1e300
"""A value is not mended if the log of its argument has a larger error, or is as good as infinite."""


class MendedGenerator(Generator):
    """The `original` generator at the parameters of one `place`, in `LogScale`, with errors above `tolerance` mended.

    The errors of phi and phi' add up over `count` coordinates, so each gets only its share of the tolerance.
    """

    def __init__(self, original: Generator, place: Place, tolerance: float, count: int):
        super().__init__(original.kernel, original.given_at(place))
        self.log_end = np.full((1, 1), at_place(original.log_end, place))
        if self.has_kinks:
            self.log_kinks = np.array([at_place(kink, place) for kink in original.log_kinks])[:, None, None]
        self.unmended = Generator(self.kernel, self.given)
        """The same generator in doubles alone. Its values are kept wherever they are accurate."""
        self.unmended.log_end = self.log_end
        self._precise = original.precise_at(place)
        self._tolerance = tolerance
        self._count = count
        self._tables: dict[Mendable, MendingTable] = {}
        self._digits = 0

    def _value_and_slope(self, function: Mendable, x: Mp) -> tuple[Mp, Mp]:
        """The function in mpmath, and the size of the slope of its log in log x."""
        precise = self._precise
        if isinstance(function, int):
            following = precise.derivative(x, function + 1)  # first, since its work serves the lower order too
            value = precise.derivative(x, function)
            return value, x * following / value if value else value
        if function == "odds":
            odds = precise.psi_odds(x)
            if not odds:
                return odds, odds
            return odds, x * precise.derivative(x, 1) * (1 + odds) ** 2 / odds
        t = precise.phi(x)
        slope = precise.slope(x)
        u_per_logit = x / (1 + x) ** 2
        if function == "phi":
            return t, u_per_logit * slope / t
        return slope, u_per_logit * slope**2 * precise.derivative(t, 2)

    def _precisely(self, function: Mendable, log_x: float) -> tuple[float, float]:
        """One entry for a table: the log of the function and its slope. Both are NaN unless it is positive."""

        def compute() -> tuple[float, float]:
            value, slope = self._value_and_slope(function, mp.exp(log_x))
            self._digits = mp.dps if mp.dps <= _MOST_KEPT_DIGITS else mp.dps // 2
            if value > 0:
                return float(mp.log(value)), float(slope)
            return np.nan, np.nan

        return first_settled(compute, max(self._precise.least_digits, self._digits), _MOST_MENDING_DIGITS)

    def _mended(self, function: Mendable, value: LogScale, x: LogScale) -> LogScale:
        """The `value` that doubles gave for a function at x, with its inaccurate entries replaced."""
        sign, log, error, log_x, x_error = map(np.array, np.broadcast_arrays(*value.as_log(), x.magnitude, x.error))
        is_of_u = function in ("phi", "slope")
        tolerance = max(self._tolerance / self._count if is_of_u else self._tolerance, LEAST_MENDING_TOLERANCE)
        allowed = tolerance + _UNAVOIDABLE_ROUNDING * np.abs(log) + x_error
        is_accurate = (error <= allowed) & np.isfinite(log)
        if self.has_kinks:  # between two kinks a derivative may truly be 0
            is_accurate |= is_exact_zero(log, error)
        is_mendable = (np.abs(log_x) < _LARGEST_LOG_ARGUMENT) & (x_error < _LARGEST_ARGUMENT_ERROR)
        if not is_of_u:
            is_mendable = is_mendable & (log_x < self.log_end)

        redo = is_mendable & ~is_accurate
        if redo.any():
            if function not in self._tables:
                self._tables[function] = MendingTable(partial(self._precisely, function), tolerance)
            log[redo], slope, table_error = self._tables[function](log_x[redo])
            sign[redo] = 1.0
            error[redo] = table_error + np.abs(slope) * x_error[redo]
        return LogScale(sign, log, error)

    def phi(self, xp: Arithmetic, point: UnitValues) -> LogScale:
        return self._mended("phi", self.unmended.phi(LogScale, point), point.u / point.v)

    def phi_and_log_slope(self, xp: Arithmetic, point: UnitValues) -> tuple[LogScale, Real, Real]:
        plain_t, log_slope, slope_error = self.unmended.phi_and_log_slope(LogScale, point)
        odds = point.u / point.v
        t = self._mended("phi", plain_t, odds)
        slope = self._mended("slope", from_log(log_slope, slope_error), odds)
        return t, slope.magnitude, slope.error

    def psi_odds(self, t: Any) -> LogScale:
        return self._mended("odds", self.unmended.psi_odds(t), t)

    def psi(self, t: Any) -> LogScale:
        value = self.unmended.psi(t)
        if np.all((value.error <= self._tolerance) & np.isfinite(value.magnitude)):
            return value
        return value.sharper(LogitValues(self.psi_odds(t)).u)

    def terms(self, t: Any, orders: Container[int] = EVERY_ORDER) -> Terms:
        return self.unmended.terms(t, orders)

    def derivative(self, terms: Terms, order: int) -> SignedLog:
        value = LogScale(*self.unmended.derivative(terms, order))
        return self._mended(order, value, terms.argument()).as_log()

    def derivatives(self, terms: Terms, order: int) -> SignedLog:
        signs, logs, errors = self.unmended.derivatives(terms, order)
        t = terms.argument()
        rows = []
        for k in reversed(range(order)):  # from the highest, whose work in mpmath serves the others
            value = LogScale(signs[k], logs[k], errors[k])
            rows.append(self._mended(k + 1, value, t).as_log())
        return stacked(rows[::-1])


def mended_parts(
    generator: Generator, doubtful: np.ndarray, tolerance: float, count: int = 1
) -> Iterator[tuple[Generator, np.ndarray]]:
    """For each parameter value that has `doubtful` points: its mended generator, and the mask of those points.

    Masks are by (replicate, observation). A generator that is already mended has nothing more to offer.
    """
    if isinstance(generator, MendedGenerator):
        return
    numbered = np.arange(np.prod(generator.shape)).reshape(generator.shape)
    parameter_index = np.broadcast_to(numbered, doubtful.shape)
    for index in np.unique(parameter_index[doubtful]).tolist():
        place = divmod(index, generator.shape[1])
        key = ("mended", tolerance, count, *generator.given_at(place))
        if key not in generator.relatives:
            generator.relatives[key] = MendedGenerator(generator, place, tolerance, count)
        yield generator.relatives[key], doubtful & (parameter_index == index)


def with_mending(
    function: Callable[..., tuple[Real, ...]],
    generator: Generator,
    x: np.ndarray,
    limit: Real,
    tolerance: float = 1e-12,
) -> list[np.ndarray]:
    """The results of `function(generator, x)`, the last of which is an error by (replicate, observation).

    Where that error exceeds `limit`, the function runs again with a generator that is mended to `tolerance`.
    """

    def writable(result: Real) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(result), x.shape[-2:])
        return np.array(np.broadcast_to(result, shape))

    with np.errstate(all="ignore"):
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape, generator.shape))
        results = [writable(result) for result in function(generator, x)]
        doubtful = ~(results[-1] <= limit)
        for mended, chosen in mended_parts(generator, doubtful, tolerance):
            as_one_replicate = x[..., chosen][..., None, :]
            for result, better in zip(results, function(mended, as_one_replicate)):
                shape = (*result.shape[:-2], 1, chosen.sum())
                result[..., chosen] = np.broadcast_to(better, shape)[..., 0, :]
    return results
