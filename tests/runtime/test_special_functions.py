"""Each special function against mpmath's own, which also measures the error that its entry claims."""

import mpmath
import numpy as np
import pytest

from symcop.runtime.arithmetics.context import mp
from symcop.runtime.arithmetics.functions.table import SPECIALS, precise_special, special_logs


def positive(rng):
    return float(10 ** rng.uniform(-2, 2.2))


def real(rng):
    return float(rng.choice([rng.integers(-4, 5), rng.uniform(-3, 3), rng.uniform(-90, 90)]))


def order(rng):
    return float(rng.choice([-1, 0, 1, 2, 7, 60]))


def polygamma(n, x):
    return mpmath.loggamma(x) if n < 0 else mpmath.psi(int(n), x)


def polygamma_gap(n, b, x):
    with mpmath.extradps(20):
        return polygamma(n, x + b) - polygamma(n, x)


def tcdf(df, x):
    tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


# By name: how to draw each shape, the range of log |x|, and the function.
CASES = {
    "gamma": ([], (-20, 8), mpmath.gamma),
    "polygamma": ([order], (-20, 25), polygamma),
    "polygamma_gap": ([order, positive], (-20, 25), polygamma_gap),
    "lowergamma": ([positive], (-20, 8), lambda a, x: mpmath.gammainc(a, 0, x)),
    "uppergamma": ([real], (-20, 8), mpmath.gammainc),
    "expint": ([real], (-20, 8), mpmath.expint),
    "betainc": ([positive, positive], (-20, 0), lambda a, b, x: mpmath.betainc(a, b, 0, x, regularized=True)),
    "normcdf": ([], (-10, 8), mpmath.ncdf),
    "tcdf": ([positive], (-10, 20), tcdf),
    "reduced_besselk": ([real], (-40, 40), lambda nu, s: mpmath.besselk(nu, mpmath.sqrt(s)) / s ** (nu / 2)),
    "lambertw": ([lambda rng: -float(rng.integers(2))], (-20, 20), lambda k, x: mpmath.lambertw(x, int(k))),
}


def check_function(name, count):
    """Returns the largest share of a bound that an error took."""
    makers, (low, high), truth = CASES[name]
    rng = np.random.default_rng(1)
    worst = 0.0
    for _ in range(count):
        shapes = [make(rng) for make in makers]
        log_x = float(rng.choice([rng.uniform(low, high), rng.uniform(-2, min(high, 3))]))
        sign = float(rng.choice([-1, 1])) if SPECIALS[name].takes_negative else 1.0
        found = special_logs(name, [(shape, 0.0) for shape in shapes], sign, log_x, 0.0)
        with mpmath.workdps(60), mp.workdps(30):
            x = sign * mpmath.exp(log_x)
            wanted = truth(*map(mpmath.mpf, shapes), x)
            if mpmath.im(wanted):
                assert np.isnan(found[1])
                continue
            error = float(abs(mpmath.log(abs(wanted)) - float(found[1])))
            assert found[0] == mpmath.sign(wanted), (shapes, log_x)
            assert error <= found[2] < 1e-9 * (1 + abs(found[1])), (shapes, log_x)
            assert abs(precise_special(name, *shapes, x) / wanted - 1) < 1e-20, (shapes, log_x)
        worst = max(worst, error / found[2])
    return worst


@pytest.mark.parametrize("name", SPECIALS)
def test_errors_are_within_their_bounds(name):
    check_function(name, 25)


@pytest.mark.parametrize("log_x", [-1e6, -800.0, -299.0, 299.0, 800.0, 1e6])
@pytest.mark.parametrize("name", SPECIALS)
def test_arrays_and_mpmath_agree_beyond_the_range_of_a_double(name, log_x):
    if log_x > 0 and (SPECIALS[name].decays or name in ("gamma", "betainc")):
        return
    rng = np.random.default_rng(2)
    for _ in range(6):
        shapes = [make(rng) for make in CASES[name][0]]
        sign = -1.0 if name == "tcdf" or shapes == [-1.0] and name == "lambertw" else 1.0
        _, log, error = special_logs(name, [(shape, 0.0) for shape in shapes], sign, log_x, 0.0)
        with mp.workdps(30):
            wanted = float(mp.log(abs(precise_special(name, *shapes, sign * mp.exp(log_x)))))
        assert abs(log - wanted) <= error < 1e-12 * (100 + abs(log)) or np.isnan([log, wanted]).all(), shapes
