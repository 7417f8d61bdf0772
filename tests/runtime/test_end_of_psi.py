"""A generator that is given by psi alone and reaches 0, against the roots that mpmath finds for it."""

import mpmath
from pytest import approx

import symcop as sc


def psi(t):
    return (1 - t) ** 2 * mpmath.exp(-t)


def phi(u):
    return mpmath.findroot(lambda t: psi(t) - u, (0, 1), solver="bisect", maxsteps=200)


def test_a_search_in_mpmath_may_start_on_the_end_of_psi():
    """The search for phi starts at t = 1. That is the end of this psi, where its recurrence divides by 1 - t."""
    copula = sc.archimedean("ends_at_one", psi="(1 - t)^2*exp(-t)")()
    with mpmath.workdps(40):
        cdf = psi(phi(mpmath.mpf(0.75)) + phi(mpmath.mpf(0.5)))
        assert abs(mpmath.mpf(copula.precise(25).cdf([0.75, 0.5])) / cdf - 1) < 1e-24

        w = 2e-9
        t = phi(mpmath.mpf(w))
        kendall = w - t * mpmath.diff(psi, t)
    assert copula.kendall_cdf(w) == approx(float(kendall), rel=1e-10, abs=0)
