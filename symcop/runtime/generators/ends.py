"""Limits at the ends of a generator, followed outwards for as long as some arithmetic keeps its digits.

A depth is |log t| or |logit u|. Doubles that underflow are never taken for a limit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.logscale import LogScale, from_log, sign_is_sure
from ..basics import PrecisionError, Real
from ..checked.parameters import Place
from ..checked.settling import first_settled

DEPTHS = np.array([3, 10, 30, 100, 300, 1e3, 1e4, 1e6, 1e12, 1e30, 1e100, 1e200])
DEEP = 6
"""The first depth at which doubles are believed without mpmath."""

HIGHEST_MULTIPLICITY = 9
"""Of a zero of psi that is written as a sum. Doubles place a higher one no better than to a tenth."""
_SECTIONS = np.linspace(0, 1, 17)[:, None, None]
_ROUNDS = 13
"""So many cuts into these sections narrow a zero to its last digits."""

ValueAndSlope = Callable[[LogScale], tuple[LogScale, LogScale]]
LowDerivatives = Callable[[LogScale, int], LogScale]
"""From t and an order, to the sizes of the derivatives up to that order, along a first axis."""


class Trend(NamedTuple):
    """The logs of a positive function at the last two depths reached, by parameter value; NaN if there are none."""

    last: np.ndarray
    before: np.ndarray

    @property
    def is_level(self) -> np.ndarray:
        return np.abs(self.last - self.before) < 1e-11 * np.maximum(1, np.abs(self.last))


def followed(function: Callable[[Mp], Mp], first: int, last: int) -> list[Mp]:
    """`function` of exp(depth), up to the first depth that needs more than `last` digits."""
    values: list[Mp] = []
    for depth in DEPTHS[:-1].tolist():
        try:
            value, first = first_settled(partial(_at_depth, function, depth), first, last)
        except PrecisionError:
            break
        values.append(value)
    return values


def _at_depth(function: Callable[[Mp], Mp], depth: float) -> tuple[Mp, int]:
    return function(mp.exp(depth)), mp.dps


def trend(
    on_arrays: Callable[[LogScale], LogScale], precisely: Callable[[Place], Callable[[Mp], Mp]], shape: tuple[int, ...]
) -> Trend:
    """Both functions take exp(depth)."""
    value = on_arrays(from_log(DEPTHS[:, None, None] + np.zeros(shape)))
    sign, log, error, _ = np.broadcast_arrays(*value.as_log(), np.empty((len(DEPTHS), *shape)))
    sure = (sign > 0) & (error <= 1e-12 * np.maximum(1, np.abs(log))) & (error < np.inf) & ~np.isnan(log)
    pairs = sure[1:] & sure[:-1]
    deepest = len(pairs) - pairs[::-1].argmax(0)
    last, before = (np.take_along_axis(log, (deepest - k)[None], 0)[0] for k in (0, 1))
    # Where the function levels off only after doubles have lost some digits, their last sure values still rise.
    cut_short = (np.abs(log[-1] - log[-2]) < 1e-5) & (error[-1] < 1e-3) & ~pairs[-1] & ~Trend(last, before).is_level
    for place in map(tuple, np.argwhere(cut_short | ~pairs[DEEP - 1 :].any(0))):
        values = followed(precisely(place), 90, 720)
        with mp.workdps(30):
            logs = [float(mp.log(x)) if x > 0 else np.nan for x in values[-2:]]
        before[place], last[place] = logs if len(logs) == 2 else (np.nan, np.nan)
    return Trend(last, before)


def _multiple_zero(psi_and_slope: ValueAndSlope, derivatives: LowDerivatives, near: np.ndarray) -> np.ndarray:
    """log t where psi and its first few derivatives vanish together, or NaN if they do not near these logs.

    Written as a sum, psi has lost all its digits well before such a zero. But the last of those derivatives crosses 0.
    """
    found = np.full(near.shape, np.nan)
    for order in range(1, HIGHEST_MULTIPLICITY):
        log_t = near
        for _ in range(5):
            signs, logs, errors = derivatives(from_log(log_t), order + 1).as_log()
            step = signs[-2] * signs[-1] * np.exp(logs[-2] - logs[-1] - log_t)
            log_t = log_t + np.clip(step, -0.1, 0.1)
        at_zero = from_log(log_t, 4e-15)
        _, logs, errors = derivatives(at_zero, order + 2).as_log()
        is_lost = (errors > 0.05) | (logs == -np.inf)
        value = psi_and_slope(at_zero)[0]
        vanishes = (~(value.error < 0.05) | (value.magnitude < -30)) & is_lost[:order].all(0)
        is_simple = (errors[-2] < 1e-5) & (logs[-2] - logs[-1] - log_t > -7)  # the next derivative has no zero near
        found = np.where(np.isnan(found) & vanishes & is_simple & (np.abs(log_t - near) < 0.1), log_t, found)
        if not np.any(np.isnan(found) & np.isfinite(near)):
            break
    return found


def first_zero(psi_and_slope: ValueAndSlope, derivatives: LowDerivatives, shape: tuple[int, ...]) -> np.ndarray:
    """log t where a formula for psi reaches 0, or infinity."""

    def ended(log_t: Real) -> Real:
        value, slope = psi_and_slope(from_log(log_t))
        turned = [(x.sign < 0) & sign_is_sure(x.magnitude, x.error) for x in (value, slope)]
        return turned[0] | turned[1] | np.isnan(value.magnitude + slope.magnitude)

    grid = np.concatenate([np.arange(-40, -12, 2.0), np.arange(-12, 12, 0.25), np.arange(12, 42, 2.0)])
    past = ended(grid[:, None, None] + np.zeros(shape))
    past[0] = False
    if not past.any():
        return np.full(shape, np.inf)
    low, high = grid[past.argmax(0) - 1], grid[past.argmax(0)]
    for _ in range(_ROUNDS):
        cuts = low + (high - low) * _SECTIONS
        first_past = np.concatenate([ended(cuts[1:-1]), np.ones((1, *shape), dtype=bool)]).argmax(0)[None]
        low, high = (np.take_along_axis(cuts, first_past + side, 0)[0] for side in (0, 1))
    # A convex psi falls at least linearly to a true zero. A formula that only misbehaves there does not.
    (near, _), (nearer, last_slope) = (psi_and_slope(from_log(low - gap)) for gap in (1e-7, 1e-9))
    vanishes = (near.magnitude - nearer.magnitude > 1) | ((nearer.error > 0.1) & (near.magnitude < -14))
    earlier = psi_and_slope(from_log(low - 0.01))[0]
    end = np.where(past.any(0) & vanishes & (earlier.error < 1e-6), high, np.inf)
    cancels = past.any(0) & (np.maximum(nearer.error, last_slope.error) > 1e-3)
    if not cancels.any():
        return end
    polished = _multiple_zero(psi_and_slope, derivatives, np.where(cancels, low, np.nan))
    return np.where(np.isnan(polished), end, polished)


def limit_of(shares: list[float]) -> float:
    """A tail coefficient from its approximations at the first few depths."""
    values = np.array(shares)
    if len(values) > 2 and abs(values[-1] - values[-2]) > 1e-10:  # what is left may fall like 1 / depth
        depths = DEPTHS[: len(values)]
        values = np.diff(values * depths) / np.diff(depths)
    if len(values) < 2 or not abs(values[-1] - values[-2]) < 1e-4:
        raise PrecisionError("the tail coefficient has no limit within reach at these parameters")
    return float(min(values[-1], 1.0)) if values[-1] > 1e-12 else 0.0
