"""Each arithmetic against mpmath: its bound must cover its error, and must not be far larger than it need be."""

import mpmath
import numpy as np
import pytest

from symcop.runtime.arithmetics.applied import SLOPES
from symcop.runtime.arithmetics.ball import Ball
from symcop.runtime.arithmetics.context import mp
from symcop.runtime.arithmetics.linear import Linear
from symcop.runtime.arithmetics.logscale import LogScale, from_log
from symcop.runtime.arithmetics.single import Single
from symcop.runtime.derivatives.jets import Jet
from symcop.runtime.derivatives.series import Jets

INPUT_ERROR = 1e-12


def erfcx(x):
    return mpmath.exp(x * x) * mpmath.erfc(x)


def applied(name):
    truth = erfcx if name == "erfcx" else getattr(mpmath, name)
    if name == "acosh":
        return lambda xp, x: xp.apply(x + 1, name), lambda x: truth(x + 1)
    return lambda xp, x: xp.apply(x, name), truth


# By name: a formula as a kernel would write it, and the same in mpmath.
FORMULAS = {
    "product": (lambda xp, x: x * (x + 3), lambda x: x * (x + 3)),
    "quotient": (lambda xp, x: (2 - x) / x, lambda x: (2 - x) / x),
    "exp": (lambda xp, x: xp.exp(-7 * x), lambda x: mpmath.exp(-7 * x)),
    "expm1": (lambda xp, x: xp.expm1(3 * x), lambda x: mpmath.expm1(3 * x)),
    "log": (lambda xp, x: xp.log(x), mpmath.log),
    "log1p": (lambda xp, x: xp.log1p(-x), lambda x: mpmath.log1p(-x)),
    "sqrt": (lambda xp, x: xp.sqrt(x), mpmath.sqrt),
    "log_ratio": (lambda xp, x: xp.log_ratio(2 + x, 2, x), lambda x: mpmath.log1p(x / 2)),
    "choose": (lambda xp, x: xp.choose(x - 0.5, x * x, -x), lambda x: x * x if x > 0.5 else -x),
    "sharper": (lambda xp, x: xp.sharper(xp.exp(x) - 1, xp.expm1(x)), mpmath.expm1),
    **{name: applied(name) for name in SLOPES},
}


def value_and_bound(xp, formula, x):
    """The formula at an x whose relative error is `INPUT_ERROR`, and the bound on its absolute error."""
    if xp is Ball:
        with mp.workdps(30):
            found = formula(Ball, Ball(mp.mpf(x), x * INPUT_ERROR))
            return float(found.mid), float(found.radius)
    with np.errstate(all="ignore"):
        found = formula(xp, xp.number(x, INPUT_ERROR))
        return (found.value, found.error) if xp is Single else tuple(map(float, found.as_float()))


@pytest.mark.parametrize("xp", [Single, Linear, LogScale, Ball])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_bound_covers_what_the_error_of_its_input_can_do(name, xp):
    formula, truth = FORMULAS[name]
    for x in (0.05, 0.4, 0.9):
        value, bound = value_and_bound(xp, formula, x)
        with mpmath.workdps(40):
            shifts = [side * mpmath.mpf(INPUT_ERROR) for side in (-1, 1)]
            worst = float(max(abs(truth(x * (1 + shift)) - value) for shift in shifts))
        rounding_to_float = 2e-16 * abs(value)
        assert worst - rounding_to_float <= bound < 30 * worst, x


@pytest.mark.parametrize("name", FORMULAS)
def test_power_series_have_the_coefficients_of_mpmath(name):
    formula, truth = FORMULAS[name]
    with mp.workdps(30), mpmath.workdps(30):
        x = Jet(Ball.number(0.4), lambda _: Ball.number(1), degree=1)
        series = formula(Jets(Ball), x)
        for order, wanted in enumerate(mpmath.taylor(truth, mpmath.mpf(0.4), 5)):
            assert abs(series[order].mid - wanted) < 1e-22 * (1 + abs(wanted)), order


def test_a_sum_that_cancels_keeps_only_an_upper_bound():
    with np.errstate(all="ignore"):
        lost = from_log(5000.0, 1e-12) - from_log(5000.0, 1e-12)
        assert lost.magnitude + lost.error == pytest.approx(5000 + np.log(2e-12), abs=1e-3)
        assert (1 / lost).error == np.inf

        beside_a_large_number = lost + from_log(5000.0)
        assert beside_a_large_number.magnitude == 5000
        assert 2e-12 < beside_a_large_number.error < 4e-12
