"""Each special function once: on arrays, in mpmath, and its slope.

The arguments are the *shapes*, which depend on the parameters alone, and last x. A kernel calls
``xp.special(name, *shapes, x)``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import NoConvergence

from ...basics import ROUNDING, Real
from ..context import Mp, mp
from .bessel import lambertw_logs, reduced_besselk_logs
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
from .gammas import Logs, gamma_logs, polygamma_gap_logs, polygamma_logs
from .incomplete import betainc_logs, expint_logs, lowergamma_logs, normcdf_logs, tcdf_logs, uppergamma_logs

_TRIAL_SHIFT = 16
"""The effect of an error in x is measured at this multiple of it, where the function's own rounding hides little."""


class Ladder(NamedTuple):
    """The slope is `factor` times the same function, with its first shape moved by `step`."""

    step: int
    factor: float

    def slope(self, name: str, lib: Any, first: Any, *others: Any) -> Any:
        return lib.number(self.factor) * lib.special(name, first + self.step, *others)


class Special(NamedTuple):
    on_arrays: Callable[..., Logs]
    """Of the shapes, the sign of x if it `takes_negative` ones, and log |x|."""
    precise: Callable[..., Mp]
    slope: Callable[..., Any] | Ladder
    """Of a library with exp, power, sqrt, pi and special; the function's value; and its arguments."""
    roundings: float
    """Its own relative error, beyond that from the size of its terms. A test measures it."""
    takes_negative: bool = False
    decays: bool = False
    """Whether it falls like exp(-x), or like the exp of a power of x."""
    least_shape: float = 0.0
    """A shape that may be 0 acts through its absolute error, as if it had this size."""


def _beta_density(lib: Any, value: Any, a: Any, b: Any, x: Any) -> Any:
    scale = lib.special("gamma", a + b) / (lib.special("gamma", a) * lib.special("gamma", b))
    return scale * lib.power(x, a - 1) * lib.power(1 - x, b - 1)


def _normal_density(lib: Any, value: Any, x: Any) -> Any:
    return lib.exp(-x * x / 2) / lib.sqrt(2 * lib.pi())


def _t_density(lib: Any, value: Any, df: Any, x: Any) -> Any:
    scale = lib.special("gamma", (df + 1) / 2) / (lib.special("gamma", df / 2) * lib.sqrt(lib.pi() * df))
    return scale * lib.power(1 + x * x / df, -(df + 1) / 2)


def _gamma_density(lib: Any, value: Any, a: Any, x: Any) -> Any:
    return lib.power(x, a - 1) * lib.exp(-x)


def _gamma_slope(lib: Any, value: Any, x: Any) -> Any:
    return value * lib.special("polygamma", lib.number(0), x)


def _lambert_slope(lib: Any, value: Any, branch: Any, x: Any) -> Any:
    return lib.exp(-value) / (1 + value)


SPECIALS = {
    "gamma": Special(gamma_logs, precise_gamma, _gamma_slope, 8, takes_negative=True),
    "polygamma": Special(polygamma_logs, precise_polygamma, Ladder(1, 1), 16, least_shape=np.inf),
    "polygamma_gap": Special(polygamma_gap_logs, precise_polygamma_gap, Ladder(1, 1), 16),
    "lowergamma": Special(lowergamma_logs, precise_lowergamma, _gamma_density, 128),
    "uppergamma": Special(
        uppergamma_logs, precise_uppergamma, lambda *given: -_gamma_density(*given), 256, decays=True, least_shape=1
    ),
    "expint": Special(expint_logs, precise_expint, Ladder(-1, -1), 256, decays=True, least_shape=1),
    "betainc": Special(betainc_logs, precise_betainc, _beta_density, 64),
    "normcdf": Special(normcdf_logs, precise_normcdf, _normal_density, 16, takes_negative=True),
    "tcdf": Special(tcdf_logs, precise_tcdf, _t_density, 64, takes_negative=True),
    "reduced_besselk": Special(
        reduced_besselk_logs, precise_reduced_besselk, Ladder(1, -0.5), 1024, decays=True, least_shape=1
    ),
    "lambertw": Special(lambertw_logs, precise_lambertw, _lambert_slope, 32, takes_negative=True, least_shape=np.inf),
}


def slope_of_special(name: str, lib: Any, value: Any, *arguments: Any) -> Any:
    slope = SPECIALS[name].slope
    return slope.slope(name, lib, *arguments) if isinstance(slope, Ladder) else slope(lib, value, *arguments)


def precise_special(name: str, *arguments: Mp) -> Mp:
    """NaN where it is undefined, or beyond mpmath."""
    try:
        value = SPECIALS[name].precise(*map(mp.mpf, arguments))
    except (ArithmeticError, ValueError, NoConvergence):
        return mp.nan
    return mp.nan if isinstance(value, mp.mpc) else +value


def special_logs(
    name: str, shapes: Sequence[tuple[Real, Real]], sign: Real, log_x: Real, error: Real
) -> tuple[Real, Real, Real]:
    """The sign, the log and its error, from x in the same form and from the shapes with their absolute errors."""
    entry = SPECIALS[name]
    given = [np.asarray(value, dtype=float) for value, _ in shapes]
    given += [sign] if entry.takes_negative else []
    with np.errstate(all="ignore"):
        error = error + ROUNDING * (2 + np.where(np.isinf(log_x), 0.0, np.abs(log_x)))
        found = entry.on_arrays(*given, log_x)
        moved = entry.on_arrays(*given, log_x - _TRIAL_SHIFT * error)
        # Far out the change is not linear in the shift, and none of it may be discounted.
        carried = np.abs(moved.log - found.log) / np.where(error < 1e-3, _TRIAL_SHIFT / 2, 1)
        shape_error = sum(
            np.where(noise > 0, noise / np.maximum(np.abs(value), entry.least_shape), 0.0) for value, noise in shapes
        )
        own = (1 + found.size) * (4 * ROUNDING + shape_error) + entry.roundings * ROUNDING
        is_sound = (error < 0.1 + 1e-9 * np.abs(log_x)) & (moved.sign == found.sign)
        total = np.where(is_sound & ~np.isnan(carried + own), carried + own, np.inf)
        if entry.decays:  # the log itself is beyond a double, as it may be for exp
            total = np.where(is_sound & (moved.log == -np.inf) & (log_x > 0), 0.0, total)
    return found.sign, np.where((sign > 0) | entry.takes_negative, found.log, np.nan), total
