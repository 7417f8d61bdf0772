"""The conditions at the ends of a generator, psi(0) = 1 and psi(inf) = 0, and that phi is the inverse of psi."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.signs import sign_is_sure
from ..basics import TRUSTED_ERROR, Real, WithError
from .generator import Generator
from .mended import with_mending

_REACHED_ONE = 1e-9
"""psi has reached 1, and not just approached it, if |log psi| is below this."""

_LOG_REACHED_ZERO = -20
"""A value has reached 0 if its log is below this, which is the log of about 2e-9."""

_ALLOWED_RISE = 1e-9
_RISE_MARGIN = 4
"""From one level to the next, log phi may rise by the first of these plus the second times its errors."""

_ROUND_TRIP_ERROR = 1e-6
_ROUND_TRIP_MISS = 1e-4
"""psi(phi(u)) is wrong if it is known to the first relative error, and yet misses u by the second."""

_SHARE_BEFORE_END = 1e-7
"""The power with which psi vanishes is measured at this relative distance from its end."""

END_ERROR = 1e-4
END_MENDING = 1e-6
"""A measurement beside the end is mended to the second relative error if it has more than the first."""


class EndFault(IntEnum):
    NONE = 0
    START = 1
    """psi(0) is not 1."""
    LIMIT = 2
    """psi does not fall to 0."""
    INVERSE = 3
    """phi is not positive and falling, or psi is not its inverse."""


class EndConditions(NamedTuple):
    """Each entry is for one parameter value."""

    fault: np.ndarray
    """An `EndFault`."""
    log_floor: np.ndarray
    """log psi(inf) where psi levels off above 0, and else -inf."""
    is_reached: np.ndarray
    """Whether the limits were reached, as a proof needs, and not just approached."""


def _conditions_of_psi(generator: Generator) -> EndConditions:
    """The limits of a closed psi. One that has not been reached passes if psi is still moving towards it."""
    start = generator.psi_trend(-1)
    is_reached = (np.abs(start.last) < _REACHED_ONE)[:, 0]
    is_nearing_one = (~start.is_level & (np.abs(start.last) < np.abs(start.before)))[:, 0]
    fault = np.where(is_reached | is_nearing_one, EndFault.NONE, EndFault.START)
    is_strict = (generator.log_end == np.inf)[:, 0]
    if not is_strict.any():
        return EndConditions(fault, np.full(len(fault), -np.inf), is_reached)

    far = generator.psi_trend(1)
    log_floor = np.where(is_strict & far.is_level[:, 0], far.last[:, 0], -np.inf)
    is_rising = (far.last > far.before)[:, 0]
    stays_above_zero = is_strict & ((log_floor > -np.inf) | is_rising)
    fault = np.where((fault == EndFault.NONE) & stays_above_zero, EndFault.LIMIT, fault)
    return EndConditions(fault, log_floor, is_reached & (far.last[:, 0] < _LOG_REACHED_ZERO))


def _conditions_of_phi(generator: Generator) -> EndConditions:
    """The one limit of a closed phi, which must fall to 0 at u = 1."""
    start = generator.phi_trend(1)
    is_falling = ~start.is_level & ~(start.last > start.before) & ~np.isnan(start.last)
    fault = np.where(is_falling[:, 0], EndFault.NONE, EndFault.START)
    return EndConditions(fault, np.full(len(fault), -np.inf), start.last[:, 0] < _LOG_REACHED_ZERO)


def end_conditions(generator: Generator) -> EndConditions:
    """Whether psi(0) = 1 and psi(inf) = 0."""
    return _conditions_of_psi(generator) if generator.has_psi else _conditions_of_phi(generator)


def phi_fails(generator: Generator, levels: np.ndarray, t: LogScale) -> np.ndarray:
    """For each parameter value, whether t = phi(levels) is negative, rises with the `levels`, or is not undone by psi.

    A closed inverse that was right at other parameters may be on the wrong branch at these.
    """
    sign, log, error = np.broadcast_arrays(*t.as_log())
    is_negative = (sign < 0) & sign_is_sure(log, error) & (log > -np.inf)
    allowed = _ALLOWED_RISE + _RISE_MARGIN * (error[:, 1:] + error[:, :-1])
    is_rising = np.diff(log) < -allowed  # the levels are in falling order
    fails = is_negative.any(1) | is_rising.any(1)
    if generator.has_psi:
        back = generator.psi(t)
        misses = np.abs(back.magnitude - np.log(levels)) > _ROUND_TRIP_MISS
        fails |= (misses & (back.error < _ROUND_TRIP_ERROR)).any(1)
    return fails


def end_exponent(generator: Generator) -> Real:
    """The a in psi ~ (end - t)^a, or inf if there is no end or a is unknown. Derivatives below order a vanish there."""

    def exponent(generator: Generator, log_end: np.ndarray) -> WithError:
        t = from_log(log_end + np.log1p(-_SHARE_BEFORE_END))
        rate = LogScale(*generator.derivative(generator.terms(t), 1)) / generator.psi(t)  # a / (end - t)
        value = np.exp(rate.magnitude + log_end) * _SHARE_BEFORE_END
        return value, np.where(log_end < np.inf, rate.error, 0.0)

    value, error = with_mending(exponent, generator, generator.log_end, END_ERROR, END_MENDING)
    return np.where(np.isfinite(generator.log_end) & (error < TRUSTED_ERROR), value, np.inf)
