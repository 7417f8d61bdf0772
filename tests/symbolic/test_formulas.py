"""Generators that are in no catalogue, and other spellings of those that are."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from support import draw

import symcop as sc

POSITIVE, UNIT = "(0, inf)", "(0, 1)"
UNSEEN = {
    "gamma-times-stable": {"psi": "(1 + t)**-theta * exp(-sqrt(t))", "params": {"theta": POSITIVE}},
    "two-exponentials": {"psi": "p*exp(-t) + (1 - p)*exp(-5*t)", "params": {"p": UNIT}},
    "gamma-mixture": {"psi": "((1 + t)^-a + (1 + 3*t)^-2)/2", "params": {"a": POSITIVE}},
    "outer-frank": {
        "phi": "(-ln((1 - exp(-a*u))/(1 - exp(-a))))^b",
        "params": {"a": POSITIVE, "b": "[1, inf)"},
    },
    "outer-amh": {"psi": "(1 - a)/(exp(t**(1/b)) - a)", "params": {"a": UNIT, "b": "[1, inf)"}},
    "sech": {"psi": "1/cosh(sqrt(t))**theta", "params": {"theta": POSITIVE}},
    "arctan": {"psi": "1 - 2/pi*atan(t**a)", "params": {"a": "(0, 1/2]"}},
    "erfc": {"psi": "erfc(t**a)", "params": {"a": "(0, 1/2]"}},
    "cotangent": {"phi": "cot(pi*u/2)**theta", "params": {"theta": "[2, inf)"}},
    "cosech": {"phi": "csch(u**theta) - csch(1)", "params": {"theta": POSITIVE}},
    "log-gamma": {"psi": "(1 + log(1 + t))**-theta", "params": {"theta": POSITIVE}},
    "sum-of-inverses": {"phi": "u**-theta - 1 - log(u)", "params": {"theta": POSITIVE}},
    "tanh": {"psi": "1 - tanh(t**a)", "params": {"a": "(0, 1/2]"}},
    "asinh": {"psi": "exp(-theta*asinh(sqrt(t)))", "params": {"theta": POSITIVE}},
}


def tau_by_quadrature(declared, params):
    """1 + 4 times the integral of phi / phi', or 1 - 4 times that of t psi'(t)^2, which is taken in log t."""
    if "phi" in declared:
        phi = sp.sympify(declared["phi"]).subs(params)
        ratio = sp.lambdify("u", phi / phi.diff("u"), "mpmath")
        return 1 + 4 * integrate.quad(lambda u: float(ratio(u)), 0, 1)[0]
    slope = sp.lambdify("t", sp.sympify(declared["psi"]).subs(params).diff("t"), "mpmath")

    def integrand(log_t):
        t = mpmath.exp(log_t)
        return float((t * slope(t)) ** 2)

    return 1 - 4 * integrate.quad(integrand, -150, 150, points=[-20, -5, 0, 5, 20])[0]


@pytest.mark.parametrize("name", UNSEEN)
def test_unseen_generators_are_accurate_and_can_be_tested(name):
    family = sc.archimedean(name, **UNSEEN[name])
    params = {key: family.declared_range(key).typical()[0] for key in family.parameters}
    check = sc.verify(family, dims=(2, 3), params=[params])
    assert check.ok and not check.unsettled, check
    copula = family(**params)
    assert copula.tau() == pytest.approx(tau_by_quadrature(UNSEEN[name], params), abs=1e-7)

    x = copula.sample(150, rng=1)
    result = sc.gof_test(x, family, n_resamples=9, rng=1)
    u = stats.rankdata(x, axis=0) / (len(x) + 1)
    assert result.fit.copula.logpdf(u).sum() >= copula.logpdf(u).sum()  # a maximum is no lower than the truth
    assert result.fit.copula.tau() == pytest.approx(copula.tau(), abs=0.2)


@pytest.mark.parametrize(
    ("name", "theta", "formula"),
    [
        ("amh", 0.9, {"psi": "(1 - theta)/(exp(t) - theta)"}),
        ("amh", 0.9, {"psi": "(1 - theta)*exp(-t)/(1 - theta*exp(-t))"}),
        ("frank", 40.0, {"psi": "-1/theta*ln(1 + exp(-t)*(exp(-theta) - 1))"}),
        ("frank", 3.0, {"phi": "log(1 - e^-theta) - log(1 - e^(-theta*u))"}),
        ("joe", 6.0, {"psi": "1 - ((exp(t) - 1)/exp(t))**(1/theta)"}),
        ("gumbel", 3.0, {"phi": "log(1/u)**theta"}),
        ("clayton", 50.0, {"psi": "1/(1 + t)**(1/theta)", "phi": "1/u**theta - 1"}),
    ],
)
def test_spelling_does_not_matter(name, theta, formula):
    span = {"amh": "[0, 1)", "joe": "[1, inf)", "gumbel": "[1, inf)"}.get(name, POSITIVE)
    mine = sc.archimedean("mine", **formula, params={"theta": span})(theta, dim=60)
    known = sc.family(name)(theta, dim=60)
    u = known.sample(200, rng=1)
    assert_allclose(mine.logpdf(u), known.logpdf(u), rtol=2e-10, atol=2e-10)
    assert mine._model.evaluator.counts["mpmath"] == 0


def test_sympy_input_gives_the_built_in_test():
    t, theta = sp.symbols("t theta")
    mine = sc.archimedean("mine", psi=sp.exp(-(t ** (1 / theta))), params={"theta": "[1, inf)"})
    x = draw("gumbel", 0.4, 100, 3)
    first, second = (sc.gof_test(x, family, "hering-hofert", n_resamples=99, rng=1) for family in (mine, "gumbel"))
    assert first.statistic == pytest.approx(second.statistic, rel=1e-6) and first.pvalue == second.pvalue


def test_validity_is_checked():
    family = sc.archimedean("power", psi="(1 - t)**a", params={"a": POSITIVE})
    assert family.validity(3, a=2.5) and not family.validity(3, a=2.5).proved
    assert sc.family("gumbel")(2.0, dim=50).validity().proved
    with pytest.raises(ValueError, match=r"derivative \d.*largest dimension that works is 3"):
        family(2.5, dim=6)
    with pytest.raises(ValueError, match="derivative 2 of psi has the wrong sign"):
        sc.archimedean("bell", psi="exp(-t**2)")()
    with pytest.raises(ValueError, match=r"psi\(0\) is not 1"):
        sc.archimedean("low", psi="exp(-t)/2")()
    with pytest.raises(ValueError, match="not inverses"):
        sc.archimedean("odd", psi="exp(-t)", phi="1/u - 1")

    # The density is a (a - 1) (a - 2) (1 - t)^(a - 3) times the slopes of phi(u) = 1 - u^(1/a).
    a = 2.5
    t = 3 * (1 - 0.9 ** (1 / a))
    density = a * (a - 1) * (a - 2) * (1 - t) ** (a - 3) * (0.9 ** (1 / a - 1) / a) ** 3
    assert family(a, dim=3).pdf([0.9] * 3) == pytest.approx(density, rel=1e-10)


def log_density_from_phi(phi_text, point):
    """By the plain chain rule: each derivative of psi is that of the last one in u, divided by phi'(u)."""
    u = sp.Symbol("u")
    phi = sp.sympify(phi_text)
    slope = phi.diff(u)
    derivative = u
    for _ in point:
        derivative = derivative.diff(u) / slope
    phi_at = sp.lambdify(u, phi)
    level = optimize.brentq(lambda w: phi_at(w) - phi_at(point).sum(), 1e-9, 1, xtol=1e-16)
    return np.log(abs(float(derivative.xreplace({u: level})) * sp.lambdify(u, slope)(point).prod()))


def test_a_coefficient_that_cancels_to_zero_does_not_spoil_the_others():
    family = sc.archimedean("sum-of-inverses", **UNSEEN["sum-of-inverses"])
    copula = family(1.5, dim=5)
    u = copula.sample(3000, rng=1)
    logs = copula.logpdf(u)
    assert np.isfinite(logs).all()
    assert logs[0] == pytest.approx(log_density_from_phi("u**-1.5 - 1 - log(u)", u[0]), abs=1e-9)
    assert copula._model.evaluator.counts["mpmath"] == 0
    assert u.mean(0) == pytest.approx(0.5, abs=0.025)
    assert sc.verify(family, dims=[5], params=[{"theta": 1.5}]).ok


def test_a_range_is_not_cut_where_the_valid_set_only_narrows():
    """At a = -1 and at a = 1 only p = 1 is valid, but at a = 0 every p is."""
    params = {"p": "[1, inf)", "a": "[-1/p^2, 1/p]"}
    family = sc.bivariate("extended", cdf="u*v*(1 + a*(1 - u^p)*(1 - v^p))", params=params)
    assert str(family.ranges()["p"]) == "[1, inf)"

    truth = family(p=3.0, a=0.3)
    x = truth.sample(2000, rng=1)
    u = stats.rankdata(x, axis=0) / (len(x) + 1)
    assert sc.fit(x, family).copula.logpdf(u).sum() >= truth.logpdf(u).sum()
