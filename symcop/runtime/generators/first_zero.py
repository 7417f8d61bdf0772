"""The end of a generator that is given by psi alone: the first t at which its formula reaches 0.

Past that t the formula may turn negative, rise again or be undefined. So the search is for the first of those events,
and not for a change of sign. It must then tell a true zero from a formula that only misbehaves.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.signs import sign_is_sure
from ..basics import TRUSTED_ERROR, Real

ValueAndSlope = Callable[[LogScale], tuple[LogScale, LogScale]]
"""Takes t, and gives psi and -psi'."""

LowDerivatives = Callable[[LogScale, int], LogScale]
"""Takes t and an order, and gives (-1)^k psi^(k) for k = 1..order along a first axis."""

_ZERO_GRID = np.concatenate([np.arange(-40, -12, 2.0), np.arange(-12, 12, 0.25), np.arange(12, 42, 2.0)])
"""The values of log t at which the search begins. They are densest where an end is likeliest."""

_SECTIONS = np.linspace(0, 1, 17)[:, None, None]
_SECTION_ROUNDS = 13
"""Cutting a cell into 16 sections this many times narrows it to its last digits. That takes a quarter of the calls
of the bisection in searches.py, and with so few points it is the calls that cost."""

_WELL_BEFORE = 0.01
_NEAR_ZERO = 1e-7
_NEARER_ZERO = 1e-9
"""The distances in log t before a suspected zero at which psi is examined."""

_ACCURATE_BEFORE = 1e-6
"""Well before a true zero, psi has at most this error. A formula with more has merely drowned in rounding."""

_LOG_OF_SMALL_PSI = -14
"""A psi that is below exp of this near the zero, and has lost its digits nearer to it, is taken to vanish."""

_CANCELLING_ERROR = 1e-3
"""With a larger error just before the zero, psi or its slope cancels there, as at a multiple zero."""

_HIGHEST_MULTIPLICITY = 9
"""Rounding blurs a zero of multiplicity m, in a psi that is written as a sum, over about 1e-16^(1/m) in log t.
Beyond this multiplicity, that blur comes near to `_FARTHEST_POLISH`."""

_FARTHEST_POLISH = 0.1
"""A multiple zero is sought within this distance in log t of where the formula seemed to end."""

_POLISH_STEPS = 5
"""It is found by this many Newton steps, on the one derivative that has a simple zero there."""

_POLISHED_ERROR = 4e-15
"""The error of log t that is allowed for after those steps: a few dozen roundings."""

_VANISHED_ERROR = 0.05
"""A value counts as 0 if its relative error exceeds this."""

_LOG_OF_VANISHED_PSI = -30
"""So does a psi whose log is below this."""

_SIMPLE_ZERO_ERROR = 1e-5
"""The first derivative that does not vanish must have a smaller relative error than this."""

_LOG_OF_CLEARANCE = -7
"""A Newton step must also put its own zero more than exp of this away in log t."""


def _has_ended(psi_and_slope: ValueAndSlope, log_t: Real) -> Real:
    """Where the formula is negative, rising or undefined."""
    value, slope = psi_and_slope(from_log(log_t))
    is_negative = (value.sign < 0) & sign_is_sure(value.magnitude, value.error)
    is_rising = (slope.sign < 0) & sign_is_sure(slope.magnitude, slope.error)
    return is_negative | is_rising | np.isnan(value.magnitude + slope.magnitude)


def _narrowed(psi_and_slope: ValueAndSlope, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A far narrower bracket, given that the formula has ended at `high` and not at `low`."""
    at_high = np.ones((1, *low.shape), dtype=bool)
    for _ in range(_SECTION_ROUNDS):
        cuts = low + (high - low) * _SECTIONS
        has_ended = np.concatenate([_has_ended(psi_and_slope, cuts[1:-1]), at_high])
        section = has_ended.argmax(0)[None]
        low = np.take_along_axis(cuts, section, 0)[0]
        high = np.take_along_axis(cuts, section + 1, 0)[0]
    return low, high


def _zero_of_derivative(derivatives: LowDerivatives, order: int, log_t: np.ndarray) -> np.ndarray:
    """log t after Newton steps towards a zero of the derivative of this order."""
    for _ in range(_POLISH_STEPS):
        signs, logs, _ = derivatives(from_log(log_t), order + 1).as_log()
        step = signs[-2] * signs[-1] * np.exp(logs[-2] - logs[-1] - log_t)
        log_t = log_t + np.clip(step, -_FARTHEST_POLISH, _FARTHEST_POLISH)
    return log_t


def _vanishes_up_to(psi_and_slope: ValueAndSlope, derivatives: LowDerivatives, order: int, log_t: np.ndarray) -> Real:
    """Where psi and its derivatives up to this order are all 0 within rounding, and the next is clearly not."""
    t = from_log(log_t, _POLISHED_ERROR)
    _, logs, errors = derivatives(t, order + 2).as_log()
    derivatives_vanish = ((errors > _VANISHED_ERROR) | (logs == -np.inf))[:order].all(0)
    value, _ = psi_and_slope(t)
    psi_vanishes = ~(value.error < _VANISHED_ERROR) | (value.magnitude < _LOG_OF_VANISHED_PSI)
    log_distance_to_next_zero = logs[-2] - logs[-1] - log_t
    next_is_clear = (errors[-2] < _SIMPLE_ZERO_ERROR) & (log_distance_to_next_zero > _LOG_OF_CLEARANCE)
    return psi_vanishes & derivatives_vanish & next_is_clear


def _multiple_zero(psi_and_slope: ValueAndSlope, derivatives: LowDerivatives, near: np.ndarray) -> np.ndarray:
    """log t where psi and its first few derivatives vanish together, or NaN if they do not `near` these logs.

    Written as a sum, psi has lost all its digits well before such a zero. But the last of those derivatives crosses 0,
    and so can be followed to it.
    """
    found = np.full(near.shape, np.nan)
    for order in range(1, _HIGHEST_MULTIPLICITY):
        log_t = _zero_of_derivative(derivatives, order, near)
        is_near = np.abs(log_t - near) < _FARTHEST_POLISH
        is_zero = is_near & _vanishes_up_to(psi_and_slope, derivatives, order, log_t)
        found = np.where(np.isnan(found) & is_zero, log_t, found)
        if not np.any(np.isnan(found) & np.isfinite(near)):
            break
    return found


def first_zero(psi_and_slope: ValueAndSlope, derivatives: LowDerivatives, shape: tuple[int, ...]) -> np.ndarray:
    """log t where a formula for psi reaches 0, or infinity, for parameter values of this `shape`."""
    has_ended = _has_ended(psi_and_slope, _ZERO_GRID[:, None, None] + np.zeros(shape))
    has_ended[0] = False
    ends_somewhere = has_ended.any(0)
    if not ends_somewhere.any():
        return np.full(shape, np.inf)
    first = has_ended.argmax(0)
    low, high = _narrowed(psi_and_slope, _ZERO_GRID[first - 1], _ZERO_GRID[first])

    earlier, _ = psi_and_slope(from_log(low - _WELL_BEFORE))
    near, _ = psi_and_slope(from_log(low - _NEAR_ZERO))
    nearer, nearer_slope = psi_and_slope(from_log(low - _NEARER_ZERO))
    # A convex psi falls at least linearly to a true zero. A formula that only misbehaves there does not.
    keeps_falling = near.magnitude - nearer.magnitude > 1
    fades_out = (nearer.error > TRUSTED_ERROR) & (near.magnitude < _LOG_OF_SMALL_PSI)
    is_zero = ends_somewhere & (keeps_falling | fades_out) & (earlier.error < _ACCURATE_BEFORE)
    end = np.where(is_zero, high, np.inf)

    cancels = ends_somewhere & (np.maximum(nearer.error, nearer_slope.error) > _CANCELLING_ERROR)
    if not cancels.any():
        return end
    polished = _multiple_zero(psi_and_slope, derivatives, np.where(cancels, low, np.nan))
    return np.where(np.isnan(polished), end, polished)
