"""One entry for each special function: its value on arrays, its value in mpmath, its slope and its error.

A kernel calls ``xp.special(name, *shapes, x)``, and every arithmetic answers from this table.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import NoConvergence

from ...basics import ROUNDING, Real, SignedLog, WithError
from ..context import Mp, mp
from ..signs import sign_is_sure
from .bessel import reduced_besselk_logs
from .digits import (
    precise_betainc,
    precise_expint,
    precise_gamma,
    precise_lambertw,
    precise_lowergamma,
    precise_normcdf,
    precise_polygamma,
    precise_polygamma_gap,
    precise_reduced_besselk,
    precise_tcdf,
    precise_uppergamma,
)
from .gammas import gamma_logs, polygamma_gap_logs, polygamma_logs
from .incomplete import betainc_logs, expint_logs, lowergamma_logs, normcdf_logs, tcdf_logs, uppergamma_logs
from .lambert import lambertw_logs
from .logs import Logs

_TRIAL_SHIFT = 16
"""The effect of an error in x is measured at this multiple of it, where the function's own rounding hides little."""

_LINEAR_UP_TO = 1e-3
"""Up to this error in log x, the measured effect is scaled back down, leaving a margin of 2. Beyond it the effect need
not be proportional to the shift, and all of it is counted."""

_ROUNDING_OF_TERMS = 4 * ROUNDING
"""The relative error allowed for the terms that add up to a function's log."""


class Ladder(NamedTuple):
    """A slope that is `factor` times the same function, with its first shape moved by `step`.

    So every derivative brings in a new function, the next rung of the ladder, and no finite recurrence holds them all.
    """

    step: int
    factor: float

    def slope(self, name: str, lib: Any, first: Any, *others: Any) -> Any:
        return lib.number(self.factor) * lib.special(name, first + self.step, *others)


class Special(NamedTuple):
    """All that the arithmetics need to know of one special function."""

    on_arrays: Callable[..., Logs]
    """Takes the shapes, then the sign of x if the function `takes_negative` ones, and then log |x|."""
    precise: Callable[..., Mp]
    """Takes the shapes and x, in mpmath."""
    slope: Callable[..., Any] | Ladder
    """The derivative in x. It takes a library of number, exp, power, sqrt, pi and special, so that it runs in any
    arithmetic and in SymPy; then the function's value; and then its arguments."""
    roundings: float
    """Its own relative error in units of `ROUNDING`, beyond that from the size of its terms. A test checks it."""
    takes_negative: bool = False
    decays: bool = False
    """Whether it falls like exp(-x), or like the exp of a power of x."""
    least_shape: float = 0.0
    """The relative error of a shape is taken against at least this size. It is 1 for shapes that may be 0, and
    infinite for those that are whole numbers, whose errors have no effect."""


def _beta_density(lib: Any, value: Any, a: Any, b: Any, x: Any) -> Any:
    scale = lib.special("gamma", a + b) / (lib.special("gamma", a) * lib.special("gamma", b))
    return scale * lib.power(x, a - 1) * lib.power(1 - x, b - 1)


def _normal_density(lib: Any, value: Any, x: Any) -> Any:
    return lib.exp(-x * x / 2) / lib.sqrt(2 * lib.pi())


def _t_density(lib: Any, value: Any, df: Any, x: Any) -> Any:
    above = lib.special("gamma", (df + 1) / 2)
    below = lib.special("gamma", df / 2) * lib.sqrt(lib.pi() * df)
    return above / below * lib.power(1 + x * x / df, -(df + 1) / 2)


def _lowergamma_slope(lib: Any, value: Any, a: Any, x: Any) -> Any:
    return lib.power(x, a - 1) * lib.exp(-x)


def _uppergamma_slope(lib: Any, value: Any, a: Any, x: Any) -> Any:
    return -_lowergamma_slope(lib, value, a, x)


def _gamma_slope(lib: Any, value: Any, x: Any) -> Any:
    return value * lib.special("polygamma", lib.number(0), x)


def _lambert_slope(lib: Any, value: Any, branch: Any, x: Any) -> Any:
    return lib.exp(-value) / (1 + value)


SPECIALS = {
    "gamma": Special(gamma_logs, precise_gamma, _gamma_slope, roundings=8, takes_negative=True),
    "polygamma": Special(polygamma_logs, precise_polygamma, Ladder(step=1, factor=1), roundings=16, least_shape=np.inf),
    "polygamma_gap": Special(polygamma_gap_logs, precise_polygamma_gap, Ladder(step=1, factor=1), roundings=16),
    "lowergamma": Special(lowergamma_logs, precise_lowergamma, _lowergamma_slope, roundings=128),
    "uppergamma": Special(
        uppergamma_logs, precise_uppergamma, _uppergamma_slope, roundings=256, decays=True, least_shape=1
    ),
    "expint": Special(
        expint_logs, precise_expint, Ladder(step=-1, factor=-1), roundings=256, decays=True, least_shape=1
    ),
    "betainc": Special(betainc_logs, precise_betainc, _beta_density, roundings=64),
    "normcdf": Special(normcdf_logs, precise_normcdf, _normal_density, roundings=16, takes_negative=True),
    "tcdf": Special(tcdf_logs, precise_tcdf, _t_density, roundings=64, takes_negative=True),
    "reduced_besselk": Special(
        reduced_besselk_logs,
        precise_reduced_besselk,
        Ladder(step=1, factor=-0.5),
        roundings=1024,
        decays=True,
        least_shape=1,
    ),
    "lambertw": Special(
        lambertw_logs, precise_lambertw, _lambert_slope, roundings=32, takes_negative=True, least_shape=np.inf
    ),
}


def slope_of_special(name: str, lib: Any, value: Any, *arguments: Any) -> Any:
    """The derivative in x of the function `name`, whose `value` at these arguments is known."""
    slope = SPECIALS[name].slope
    if isinstance(slope, Ladder):
        return slope.slope(name, lib, *arguments)
    return slope(lib, value, *arguments)


def precise_special(name: str, *arguments: Mp) -> Mp:
    """The function `name` at the working precision. It is NaN where it is not real, or mpmath cannot compute it."""
    try:
        value = SPECIALS[name].precise(*map(mp.mpf, arguments))
    except (ArithmeticError, ValueError, NoConvergence):
        return mp.nan
    return mp.nan if isinstance(value, mp.mpc) else +value


def _relative_error_of_shapes(shapes: Sequence[WithError], least_shape: float) -> Real:
    total: Real = 0
    for value, error in shapes:
        size = np.maximum(np.abs(value), least_shape)
        total = total + np.where(error > 0, error / size, 0.0)
    return total


def special_logs(name: str, shapes: Sequence[WithError], sign: Real, log_x: Real, error: Real) -> SignedLog:
    """The function `name` on arrays, at x = sign * exp(log_x). Each shape comes with its absolute error.

    The bound has two parts. What the `error` of log x does is measured, by evaluating again at a shifted x. The
    function's own rounding, and the errors of the shapes, are taken in proportion to the size of its terms.
    """
    entry = SPECIALS[name]
    leading = [np.asarray(value, dtype=float) for value, _ in shapes]
    if entry.takes_negative:
        leading.append(sign)
    with np.errstate(all="ignore"):
        log_size = np.where(np.isinf(log_x), 0.0, np.abs(log_x))
        error = error + ROUNDING * (2 + log_size)  # the function will take exp(log_x)
        found = entry.on_arrays(*leading, log_x)
        shifted = entry.on_arrays(*leading, log_x - _TRIAL_SHIFT * error)
        discount = np.where(error < _LINEAR_UP_TO, _TRIAL_SHIFT / 2, 1)
        carried = np.abs(shifted.log - found.log) / discount

        shape_error = _relative_error_of_shapes(shapes, entry.least_shape)
        own = (1 + found.size) * (_ROUNDING_OF_TERMS + shape_error) + entry.roundings * ROUNDING
        total = carried + own
        is_sound = sign_is_sure(log_x, error) & (shifted.sign == found.sign)
        total = np.where(is_sound & ~np.isnan(total), total, np.inf)
        if entry.decays:  # where even the log is beyond a double, the value is an exact 0, as it is for exp
            is_zero = is_sound & (shifted.log == -np.inf) & (log_x > 0)
            total = np.where(is_zero, 0.0, total)
    is_defined = (sign > 0) | entry.takes_negative
    return found.sign, np.where(is_defined, found.log, np.nan), total
