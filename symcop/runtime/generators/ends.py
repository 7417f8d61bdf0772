"""Limits at the ends of a generator, found by following it outwards for as long as some arithmetic keeps its digits.

A *depth* is |log t| or |logit u|, so a function is evaluated at exp(depth) or its inverse. Doubles that underflow are
never taken for a limit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetics.context import DIGITS_FOR_A_DOUBLE, Mp, mp
from ..arithmetics.logscale import LogScale
from ..basics import PrecisionError
from ..checked.parameters import LEAST_DIGITS_AT_LIMIT, Place
from ..checked.settling import first_settled

_DEPTHS = np.array([3, 10, 30, 100, 300, 1e3, 1e4, 1e6, 1e12, 1e30, 1e100, 1e200])
"""The depths at which a function is evaluated. They grow ever faster, since some limits are reached very slowly."""

_FIRST_DEEP = 6
"""Doubles are believed without mpmath only if they keep their digits down to `_DEPTHS[_FIRST_DEEP]` or beyond."""

_SURE_LOG_ERROR = 1e-12
"""A log counts as known if its error is below this share of the larger of 1 and itself."""

_LEVEL_CHANGE = 1e-11
"""A function has levelled off if its log changes by less than this share from one depth to the next."""

_NEARLY_LEVEL_CHANGE = 1e-5
_ROUGH_LOG_ERROR = 1e-3
"""The deepest logs hint at a limit if they differ by less than the first of these, with an error below the second."""

_LAST_TREND_DIGITS = 8 * LEAST_DIGITS_AT_LIMIT
"""A trend in mpmath starts with enough digits for a parameter at a limit, and gives up after three doublings."""

_CONVERGED_CHANGE = 1e-10
_ACCEPTED_CHANGE = 1e-4
"""A tail coefficient whose last change is below the first of these needs no extrapolation. One that still changes by
the second after it is refused."""

_LEAST_TAIL_COEFFICIENT = 1e-12
"""A smaller one is reported as 0."""


class Trend(NamedTuple):
    """The logs of a positive function at the last two depths reached, for each parameter value, or NaN if none was."""

    last: np.ndarray
    before: np.ndarray

    @property
    def is_level(self) -> np.ndarray:
        """Whether the function has reached a positive, finite limit, which is exp(last)."""
        return np.abs(self.last - self.before) < _LEVEL_CHANGE * np.maximum(1, np.abs(self.last))


def _at_depth(function: Callable[[Mp], Mp], depth: float) -> tuple[Mp, int]:
    """The value, and the working digits that gave it."""
    return function(mp.exp(depth)), mp.dps


def followed(function: Callable[[Mp], Mp], first: int, last: int) -> list[Mp]:
    """`function` of exp(depth) in mpmath at each depth in turn, until one needs more than `last` digits.

    The first depth starts with `first` digits, and each later one with those that the one before needed.
    """
    values: list[Mp] = []
    digits = first
    for depth in _DEPTHS[:-1].tolist():
        try:
            value, digits = first_settled(partial(_at_depth, function, depth), digits, last)
        except PrecisionError:
            break
        values.append(value)
    return values


def _last_precise_logs(function: Callable[[Mp], Mp]) -> list[float]:
    """The logs at the last two depths that mpmath reaches, with the deeper one second."""
    values = followed(function, LEAST_DIGITS_AT_LIMIT, _LAST_TREND_DIGITS)
    if len(values) < 2:
        return [np.nan, np.nan]
    with mp.workdps(DIGITS_FOR_A_DOUBLE):
        return [float(mp.log(x)) if x > 0 else np.nan for x in values[-2:]]


def trend(
    on_arrays: Callable[[np.ndarray], LogScale],
    precisely: Callable[[Place], Callable[[Mp], Mp]],
    shape: tuple[int, ...],
) -> Trend:
    """The trend of a function, for parameter values of this `shape`. mpmath is used only where doubles fall short.

    `on_arrays` gives the function at depths. `precisely` gives, for one parameter value, the function of exp(depth).
    """
    depths = _DEPTHS[:, None, None] + np.zeros(shape)
    sign, log, error, _ = np.broadcast_arrays(*on_arrays(depths).as_log(), depths)
    allowed = _SURE_LOG_ERROR * np.maximum(1, np.abs(log))
    is_accurate = (error <= allowed) & (error < np.inf)
    is_known = (sign > 0) & is_accurate & ~np.isnan(log)
    is_pair_known = is_known[1:] & is_known[:-1]
    deepest = len(is_pair_known) - is_pair_known[::-1].argmax(0)
    found = Trend(
        last=np.take_along_axis(log, deepest[None], 0)[0],
        before=np.take_along_axis(log, deepest[None] - 1, 0)[0],
    )

    is_shallow = ~is_pair_known[_FIRST_DEEP - 1 :].any(0)
    # Where the function levels off only after doubles have lost some digits, their last known values still change.
    hints_at_limit = (np.abs(log[-1] - log[-2]) < _NEARLY_LEVEL_CHANGE) & (error[-1] < _ROUGH_LOG_ERROR)
    is_cut_short = hints_at_limit & ~is_pair_known[-1] & ~found.is_level
    for place in map(tuple, np.argwhere(is_cut_short | is_shallow)):
        found.before[place], found.last[place] = _last_precise_logs(precisely(place))
    return found


def limit_of(shares: list[float]) -> float:
    """A tail coefficient, from the approximations to it that `followed` gave."""
    values = np.array(shares)
    if len(values) > 2 and abs(values[-1] - values[-2]) > _CONVERGED_CHANGE:
        depths = _DEPTHS[: len(values)]
        values = np.diff(values * depths) / np.diff(depths)  # this removes an error that falls like 1 / depth
    if len(values) < 2 or not abs(values[-1] - values[-2]) < _ACCEPTED_CHANGE:
        raise PrecisionError(
            "the tail dependence coefficient cannot be computed at these parameters, since it is still changing as "
            "far into the tail as it can be followed; try less extreme parameters"
        )
    if values[-1] > _LEAST_TAIL_COEFFICIENT:
        return float(min(values[-1], 1.0))
    return 0.0
