"""Each special function against mpmath's own, which also measures the error that its entry claims."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import mpmath
import numpy as np
import pytest

from symcop.runtime.arithmetics.ball import Ball
from symcop.runtime.arithmetics.context import mp
from symcop.runtime.arithmetics.functions.table import SPECIALS, precise_special, special_logs
from symcop.runtime.derivatives.jets import Jet
from symcop.runtime.derivatives.series import Jets


def positive(rng):
    return float(10 ** rng.uniform(-2, 2.2))


def real(rng):
    return float(rng.choice([rng.integers(-4, 5), rng.uniform(-3, 3), rng.uniform(-90, 90)]))


def order(rng):
    return float(rng.choice([-1, 0, 1, 2, 7, 60]))


def branch(rng):
    return -float(rng.integers(2))


def polygamma(n, x):
    return mpmath.loggamma(x) if n < 0 else mpmath.psi(int(n), x)


def polygamma_gap(n, b, x):
    with mpmath.extradps(20):
        return polygamma(n, x + b) - polygamma(n, x)


def tcdf(df, x):
    tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


class Case(NamedTuple):
    """How to draw each shape, the range of log |x|, and the function in mpmath."""

    shapes: list[Callable]
    log_range: tuple[float, float]
    truth: Callable


CASES = {
    "gamma": Case([], (-20, 8), mpmath.gamma),
    "polygamma": Case([order], (-20, 25), polygamma),
    "polygamma_gap": Case([order, positive], (-20, 25), polygamma_gap),
    "lowergamma": Case([positive], (-20, 8), lambda a, x: mpmath.gammainc(a, 0, x)),
    "uppergamma": Case([real], (-20, 8), mpmath.gammainc),
    "expint": Case([real], (-20, 8), mpmath.expint),
    "betainc": Case([positive, positive], (-20, 0), lambda a, b, x: mpmath.betainc(a, b, 0, x, regularized=True)),
    "normcdf": Case([], (-10, 8), mpmath.ncdf),
    "tcdf": Case([positive], (-10, 20), tcdf),
    "reduced_besselk": Case([real], (-40, 40), lambda nu, s: mpmath.besselk(nu, mpmath.sqrt(s)) / s ** (nu / 2)),
    "lambertw": Case([branch], (-20, 20), lambda k, x: mpmath.lambertw(x, int(k))),
}


def draw_shapes(name, rng):
    return [draw(rng) for draw in CASES[name].shapes]


def on_arrays(name, shapes, sign, log_x):
    """The sign, the log and its error, for exact arguments."""
    return special_logs(name, [(shape, 0.0) for shape in shapes], sign, log_x, 0.0)


@pytest.mark.parametrize("name", SPECIALS)
def test_errors_are_within_their_bounds(name):
    low, high = CASES[name].log_range
    rng = np.random.default_rng(1)
    for _ in range(25):
        shapes = draw_shapes(name, rng)
        anywhere = rng.uniform(low, high)
        near_one = rng.uniform(-2, min(high, 3))
        log_x = float(rng.choice([anywhere, near_one]))
        x_sign = float(rng.choice([-1, 1])) if SPECIALS[name].takes_negative else 1.0
        sign, log, bound = on_arrays(name, shapes, x_sign, log_x)
        with mpmath.workdps(60), mp.workdps(30):
            x = x_sign * mpmath.exp(log_x)
            wanted = CASES[name].truth(*map(mpmath.mpf, shapes), x)
            if mpmath.im(wanted):
                assert np.isnan(log)
                continue
            error = float(abs(mpmath.log(abs(wanted)) - float(log)))
            assert sign == mpmath.sign(wanted), (shapes, log_x)
            assert error <= bound < 1e-9 * (1 + abs(log)), (shapes, log_x)
            assert abs(precise_special(name, *shapes, x) / wanted - 1) < 1e-20, (shapes, log_x)


@pytest.mark.parametrize("name", SPECIALS)
def test_slopes_are_the_derivatives_of_the_functions(name):
    shapes = [0.0 if draw in (order, branch) else 1.75 for draw in CASES[name].shapes]
    xp = Jets(Ball)
    with mpmath.workdps(30), mp.workdps(30):
        x = Jet(Ball.number(0.375), lambda _: Ball.number(1), degree=1)
        slope = xp.special(name, *map(xp.number, shapes), x)[1].mid
        wanted = mpmath.diff(partial(CASES[name].truth, *map(mpmath.mpf, shapes)), 0.375)
        assert abs(slope / wanted - 1) < 1e-20


def far_cases():
    """Each function at extreme logs of x, but at vast x only where its own log is still a double."""
    for name, entry in SPECIALS.items():
        yield from ((name, log_x) for log_x in (-1e6, -800.0, -299.0))
        if not entry.decays and name not in ("gamma", "betainc"):
            yield from ((name, log_x) for log_x in (299.0, 800.0, 1e6))


@pytest.mark.parametrize(("name", "log_x"), list(far_cases()))
def test_arrays_and_mpmath_agree_beyond_the_range_of_a_double(name, log_x):
    rng = np.random.default_rng(2)
    for _ in range(6):
        shapes = draw_shapes(name, rng)
        is_lower_branch = name == "lambertw" and shapes == [-1.0]
        sign = -1.0 if name == "tcdf" or is_lower_branch else 1.0
        _, log, error = on_arrays(name, shapes, sign, log_x)
        with mp.workdps(30):
            wanted = float(mp.log(abs(precise_special(name, *shapes, sign * mp.exp(log_x)))))
        if is_lower_branch and log_x > 0:  # W is not real below -1 / e
            assert np.isnan([log, wanted]).all()
        else:
            assert abs(log - wanted) <= error < 1e-12 * (100 + abs(log)), shapes
