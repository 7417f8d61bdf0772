"""Telling a generator from its inverse, since papers give either one, under either letter."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..catalogue.errors import FormulaError
from ..runtime.arithmetics.context import Mp, mp
from .numeric import Point, evaluate
from .special import SpecialCall

DIGITS = 500
"""A formula may approach its limit very slowly, so it is evaluated very near 0 and 1, where many digits cancel."""
SPECIAL_DIGITS = 100
"""For special functions, which would take seconds at `DIGITS`."""
NEARNESS_PERCENT = 12
"""The distance from an end uses up this share of the digits, and its square twice that. The rest may cancel."""

EARLY = 0.01
MIDDLE = 0.5
"""With `EARLY`, two places inside (0, 1) that show whether the formula falls."""

CLEARLY_ABOVE_ONE = 1.001
"""No psi exceeds 1. The margin spares one whose constants were rounded."""
NEGLIGIBLE = 1e-6
"""A smaller difference is taken for none. It is small so that only a clear case is refused."""

_ADVICE = {
    "psi": "psi must start from psi(0) = 1. This formula does not, and it is 0 at 1, so it looks like phi, "
    "the inverse of psi; pass it as phi=",
    "phi": "phi must end at phi(1) = 0. This formula does not, and it is 1 at 0, so it looks like psi, "
    "the inverse of phi; pass it as psi=",
}


class _Profile(NamedTuple):
    """A formula's values from 0 to 1, with NaN where it is undefined. Those "at" an end are the nearest to it."""

    at_zero: Mp
    near_zero: Mp
    early: Mp
    middle: Mp
    near_one: Mp
    at_one: Mp


def check_direction(formula: sp.Expr, label: str, variable: sp.Symbol, parameters: Sequence[Point]) -> None:
    """Refuse a "psi" that behaves as a phi at all these `parameters`, and the reverse. 1 - t is both, and passes."""
    is_the_other = _is_only_phi if label == "psi" else _is_only_psi
    digits = SPECIAL_DIGITS if formula.has(SpecialCall) else DIGITS
    with mp.workdps(digits):
        if all(is_the_other(_profile(formula, variable, point, digits)) for point in parameters):
            raise FormulaError(_ADVICE[label])


def _profile(formula: sp.Expr, variable: sp.Symbol, parameters: Point, digits: int) -> _Profile:
    def at(place: Mp) -> Mp:
        value = evaluate(formula, {**parameters, variable: place})
        return mp.nan if value is None else value

    near = mp.mpf(10) ** -(digits * NEARNESS_PERCENT // 100)
    return _Profile(
        at_zero=at(near**2),
        near_zero=at(near),
        early=at(EARLY),
        middle=at(MIDDLE),
        near_one=at(1 - near),
        at_one=at(1 - near**2),
    )


def _settles_away_from(limit: float, last: Mp, before: Mp) -> bool:
    """Whether two values have converged, to something other than `limit`."""
    distance = abs(last - limit)
    return bool(abs(last - before) < NEGLIGIBLE * distance and distance > NEGLIGIBLE)


def _is_only_phi(values: _Profile) -> bool:
    exceeds_one = values.at_zero > CLEARLY_ABOVE_ONE or values.early > CLEARLY_ABOVE_ONE
    starts_elsewhere = exceeds_one or _settles_away_from(1, values.at_zero, values.near_zero)
    falls = values.early > values.middle > 0
    ends_at_zero = abs(values.at_one) < NEGLIGIBLE * values.middle
    return bool(starts_elsewhere and falls and ends_at_zero)


def _is_only_psi(values: _Profile) -> bool:
    falls_from_one = abs(values.at_zero - 1) < NEGLIGIBLE and values.early < 1
    return bool(falls_from_one and _settles_away_from(0, values.at_one, values.near_one))
