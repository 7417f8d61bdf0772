"""Where a family ends: ranges that depend on each other, exact edges, and generators that touch 0."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import symcop as sc


def test_an_edge_between_the_points_of_the_grid():
    family = sc.bivariate("wide", cdf="u*v + a*(u*v)^2*((1 - u)*(1 - v))^2", params={"a": "(-inf, inf)"})
    span = family.ranges()["a"]
    assert 27 - 2e-5 < -span.low <= 27 and 27 - 2e-5 < span.high <= 27
    assert family.validity(a=27) and not family.validity(a=27.00002)
    with pytest.raises(ValueError, match="has tau from"):
        family.from_tau(0.245)


def test_an_edge_far_out_that_is_no_fraction():
    family = sc.bivariate("far", cdf="u*v + a*(u*v)^3*((1 - u)*(1 - v))^3", params={"a": "[0, inf)"})
    steepest = optimize.minimize_scalar(lambda u: -3 * (u - u * u) ** 2 * (1 - 2 * u), (0.1, 0.3, 0.45)).fun
    assert 0 <= 1 - family.ranges()["a"].high * steepest**2 < 1e-6


def test_the_edge_of_a_generator():
    """The second derivative is exp(-t) (1 + a (t^2 - 4t + 2)), which is least at t = 2."""
    family = sc.archimedean("dip", psi="exp(-t)*(1 + a*t^2)", params={"a": "[0, 1]"})
    assert 0 <= 0.5 - family.ranges(2)["a"].high < 5e-7


def test_a_range_may_depend_on_earlier_parameters(tmp_path):
    params = {"p": "[1, inf)", "a": "[-1/p^2, 1/p]"}
    family = sc.bivariate("extended", cdf="u*v*(1 + a*(1 - u^p)*(1 - v^p))", params=params)
    assert str(family.ranges()["a"]) == "[-1, 1]"
    with pytest.raises(ValueError, match=r"a = 0.6 is outside its range .* \[-0.25, 0.5\]"):
        family(2, 0.6)
    p, a = sc.fit(sc.family("gumbel")(2.0).sample(300, rng=1), family).copula.theta
    assert a == approx(1 / p, rel=1e-3) and a <= 1 / p
    sc.save(family(2, 0.5), tmp_path / "c.json")
    assert sc.load(tmp_path / "c.json") == family(2, 0.5)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("[0, pi/2]", (0, np.pi / 2)),
        ("(-2π, √2]", (-2 * np.pi, 2**0.5)),
        ("[0, min(1, 2θ)]", (0, 1)),
        ("[θ, ∞)", (0, np.inf)),
    ],
)
def test_ends_as_papers_print_them(text, ends):
    span = sc.archimedean("any", psi="(1 + t)^-(theta + a^2)", params={"θ": "(0, 3]", "a": text}).declared_range("a")
    assert (span.low, span.high) == approx(ends)


@pytest.mark.parametrize("text", ["[0, b]", "[0, 1/2pi]", "[1, 0]", "[0, __import__(1)]", "[0, a.real]", "[0]", "0, 1"])
def test_ends_that_are_refused(text):
    with pytest.raises(sc.FormulaError, match="the range of a"):
        sc.archimedean("bad", psi="(1 + t)^-(a + b)", params={"a": text, "b": "[0, 1]"})


def test_parameters_that_limit_each_other():
    params = {"a": "[0, 1.5]", "b": "[-0.5, 0.5]"}
    family = sc.bivariate("mixed", pickands="1 - (a + b)*t + a*t**2 + b*t**3", params=params)
    assert sc.verify(family).ok
    theta = np.random.default_rng(1).uniform([0, -0.5], [1.5, 0.5], (200, 2))
    a, b = theta.T
    room = np.min([a + 3 * b, 1 - a - b, 1 - a - 2 * b], axis=0)
    assert np.array_equal(family.admits(theta, 2), room >= 0)
    assert np.all((family.seems_to_admit(theta, 2) == (room >= 0)) | (np.abs(room) < 2e-3))
    test = sc.gof_test(sc.family("gumbel")(2.5).sample(200, rng=1), family, "sn", n_resamples=19, rng=1)
    assert test.fit.at_bound and test.fit.copula.validity() and test.pvalue < 0.1


def test_a_generator_that_touches_zero_written_as_a_sum():
    family = sc.archimedean("power", psi="1 - k*t/(k - 1) + t^k/(k - 1)", params={"k": "(1, inf)"})
    copula = family(2.5)
    assert copula.tau() == approx(-3 / 7, abs=1e-10)
    assert copula.cdf([1e-6, 1 - 5e-7]) == approx(float(copula.precise(20).cdf([1e-6, 1 - 5e-7])), rel=1e-10)
    assert 9.99e-7 < copula.cdf([1e-6, 1 - 5e-7]) < 1e-6


@pytest.mark.slow
def test_its_fit():
    family = sc.archimedean("power", psi="1 - k*t/(k - 1) + t^k/(k - 1)", params={"k": "(1, inf)"})
    assert sc.fit(family(2.5).sample(1000, rng=1), family).params["k"] == approx(2.5, abs=0.25)


@pytest.mark.parametrize(
    ("expanded", "factored"),
    [("1 - 3*t/2 + t^3/2", "(1 - t)^2*(1 + t/2)"), ("1 - 3*t + 2*t^2 + 2*t^3 - 3*t^4 + t^5", "(1 - t)^4*(1 + t)")],
)
def test_a_sum_agrees_with_its_factors(expanded, factored):
    as_sum, as_product = (sc.archimedean("touching", psi=text) for text in (expanded, factored))
    assert as_sum.validity(6).max_dim == as_product.validity(6).max_dim
    u = [[0.3, 0.9], [1e-5, 0.999], [0.01, 0.02]]
    for name in ("cdf", "pdf", "c1"):
        assert getattr(as_sum(), name)(u) == approx(getattr(as_product(), name)(u), rel=2e-10, abs=0)
    assert as_sum().tau() == approx(as_product().tau(), abs=1e-10)


def test_a_triple_zero_with_a_logarithm():
    family = sc.archimedean("log", psi="1 - t^2 + 2*t*log(t)")
    assert family.validity(2) and family.validity(3) and family.validity(9).max_dim == 4


@pytest.mark.parametrize("cdf", ["u*v*w", "C(u, v, w) = u*v*w", "u1*u2*u3"])
def test_a_cdf_of_three_variables_is_named_as_that(cdf):
    with pytest.raises(sc.FormulaError, match="third variable"):
        sc.bivariate("three", cdf=cdf)
