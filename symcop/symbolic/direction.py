"""Telling a generator from its inverse, since papers give either one, under either letter."""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..catalogue.declaration import FormulaError
from ..runtime.arithmetics.context import mp
from .numeric import evaluate
from .special import SpecialCall

_ADVICE = {
    "psi": "psi is 0 at 1 and does not start from psi(0) = 1, so it looks like phi, the inverse; pass it as phi=",
    "phi": "phi starts from 1 at 0 and phi(1) is not 0, so it looks like psi, the inverse; pass it as psi=",
}


def check_direction(
    formula: sp.Expr, label: str, variable: sp.Symbol, parameters: Sequence[Mapping[sp.Symbol, float]]
) -> None:
    """Refuse a "psi" that behaves as a phi at all these `parameters`, and the reverse. 1 - t is both, and passes."""
    is_the_other = _is_only_phi if label == "psi" else _is_only_psi
    digits = 100 if formula.has(SpecialCall) else 500  # special functions take seconds at so many digits
    with mp.workdps(digits):
        near = mp.mpf(10) ** (-digits * 3 // 25)
        nearer = near**2
        places = (nearer, near, 0.01, 0.5, 1 - near, 1 - nearer)
        for point in parameters:
            values = [evaluate(formula, {**point, variable: place}) for place in places]
            if not is_the_other([mp.nan if value is None else value for value in values]):
                return
    raise FormulaError(_ADVICE[label])


def _settles_away_from(limit: float, last: float, before: float) -> bool:
    return bool(abs(last - before) < 1e-6 * abs(last - limit) and abs(last - limit) > 1e-6)


def _is_only_phi(values: Sequence[float]) -> bool:
    at_zero, near_zero, early, middle, _, at_one = values
    starts_elsewhere = at_zero > 1.001 or early > 1.001 or _settles_away_from(1, at_zero, near_zero)
    return bool(starts_elsewhere and early > middle > 0 and abs(at_one) < 1e-6 * middle)


def _is_only_psi(values: Sequence[float]) -> bool:
    at_zero, _, early, _, near_one, at_one = values
    return bool(abs(at_zero - 1) < 1e-6 and early < 1 and _settles_away_from(0, at_one, near_one))
