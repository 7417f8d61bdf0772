"""Formulas with min, max or abs, and the mass on their kinks."""

import importlib.util
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from support import within_noise

import symcop as sc

SHARE = "[0, 1]"
GRID = np.array([[0.3, 0.6], [0.8, 0.45], [0.1, 0.15], [0.97, 0.9]])


@cache
def frechet():
    cdf = "a*min(u, v) + (1 - a - b)*u*v + b*max(u + v - 1, 0)"
    return sc.bivariate("frechet", cdf=cdf, params={"a": SHARE, "b": "[0, 1 - a]"})


def follows_its_cdf(copula, x):
    points = np.resize(GRID, (len(GRID), copula.dim))
    return within_noise((x[:, None] <= points).all(2).mean(0), copula.cdf(points), len(x))


def test_marshall_olkin():
    a, b = 0.4, 0.7
    typed = sc.bivariate("typed", cdf="min(u^(1 - a)*v, u*v^(1 - b))", params={"a": SHARE, "b": SHARE})
    tau, rho = a * b / (a + b - a * b), 3 * a * b / (2 * a + 2 * b - a * b)
    for copula in (typed(a, b), sc.family("marshall-olkin")(a, b)):
        assert [copula.tau(), copula.singular_mass(), copula.rho()] == approx([tau, tau, rho], abs=1e-9)
        assert copula.kendall_cdf(0.3) == approx(0.3 - (1 - tau) * 0.3 * np.log(0.3), abs=2e-7)
        assert copula.tail_dependence() == approx((0, a), abs=1e-9)
        x = copula.sample(4000, rng=1)
        assert within_noise(np.isclose(x[:, 0] ** a, x[:, 1] ** b, rtol=1e-9, atol=0).mean(), tau, len(x))
        assert follows_its_cdf(copula, x)
    found = sc.fit(x, "marshall-olkin")
    assert found.method == "minchisq" and found.converged and found.copula.theta == approx([a, b], abs=0.06)


def test_only_perfect_dependence_gives_an_extreme_value_copula_a_lower_tail():
    assert sc.family("cuadras-auge")(1).tail_dependence() == approx((1, 1))
    assert sc.family("marshall-olkin")(1, 1).tail_dependence() == approx((1, 1))
    assert sc.family("cuadras-auge").rotate(180)(1).tail_dependence() == approx((1, 1))
    assert sc.family("cuadras-auge")(1 - 1e-12).tail_dependence() == approx((0, 1))


def test_cuadras_auge_and_raftery():
    tied, raftery = sc.family("cuadras-auge")(0.6), sc.family("raftery")(0.6)
    assert [tied.tau(), tied.rho(), tied.singular_mass()] == approx([0.6 / 1.4, 1.8 / 3.4, 0.6 / 1.4], abs=1e-9)
    assert [raftery.tau(), raftery.singular_mass()] == approx([1.2 / 2.4, 0], abs=1e-9)
    assert tied.c1([0.5, 0.5]) == approx(0.5**0.4), "on the kink, the law has made its jump"
    found = sc.fit(raftery.sample(500, rng=1), "raftery")
    assert found.method == "mpl" and abs(found.params["theta"] - 0.6) < 4 * found.stderr["theta"]


def test_bb4_and_bb5_against_their_definitions():
    (u, v), theta, delta = GRID.T, 1.3, 0.8
    x, y = u**-theta - 1, v**-theta - 1
    bb4 = (x + y + 1 - (x**-delta + y**-delta) ** (-1 / delta)) ** (-1 / theta)
    x, y = (-np.log(u)) ** theta, (-np.log(v)) ** theta
    bb5 = np.exp(-((x + y - (x**-delta + y**-delta) ** (-1 / delta)) ** (1 / theta)))
    assert sc.family("bb4")(theta, delta).cdf(GRID) == approx(bb4, rel=1e-12)
    assert sc.family("bb5")(theta, delta).cdf(GRID) == approx(bb5, rel=1e-12)


def test_frechet():
    a, b, w = 0.3, 0.4, 0.2
    copula = frechet()(a, b)
    wanted = [(a - b) * (a + b + 2) / 3, a - b, a + b]
    assert [copula.tau(), copula.rho(), copula.singular_mass()] == approx(wanted, abs=1e-9)

    def reaching(point, high):
        def gap(s):
            u, v = point(s)
            return a * min(u, v) + (1 - a - b) * u * v + b * max(u + v - 1, 0) - w

        return optimize.brentq(gap, 0, high)

    on_diagonals = a * reaching(lambda s: (s, s), 1) + 2 * b * reaching(lambda s: (s, 1 - s), 0.5)
    spread = w + integrate.quad(lambda u: reaching(lambda v: (u, v), 1), w, 1, limit=200)[0]
    assert copula.kendall_cdf(w) == approx(on_diagonals + (1 - a - b) * spread, abs=2e-7)
    u, v = copula.sample(3000, rng=1).T
    assert within_noise(np.array([np.mean(u == v), np.mean(v == 1 - u)]), np.array([a, b]), len(u))


@pytest.mark.parametrize(
    "lower_bound",
    ["(u + v - 1 + sqrt((u + v)^2 - 2*(u + v) + 1))/2", "(u + v - 1 + |1 - u - v|)/2", "u - min(u, 1 - v)"],
)
def test_the_singular_part_is_found_in_any_spelling(lower_bound):
    family = sc.bivariate("spelled", cdf=f"(1 - b)*u*v + b*({lower_bound})", params={"b": SHARE})
    assert family(0.5).singular_mass() == approx(0.5, abs=1e-9) and family.is_singular(2)
    if "sqrt" in lower_bound:
        found = sc.fit(frechet()(0.0, 0.5).sample(2000, rng=1), family)
        assert found.method == "itau" and found.params["b"] == approx(0.5, abs=0.07)


def test_kinks_that_are_refused():
    with pytest.raises(sc.FormulaError, match="write that kink with min, max or abs"):
        sc.bivariate("hidden", cdf="(u + v - acos(cos(u - v)))/2")
    with pytest.raises(ValueError, match="negative mass"):
        sc.bivariate("dented", cdf="u*v + (u*v - min(u, v))*u*v*(1 - u)*(1 - v)/10")()
    with pytest.raises(sc.FormulaError, match="give psi alone"):
        sc.archimedean("bent", phi="max(1 - u, 2 - 4*u)")


@pytest.mark.slow
def test_a_generator_that_ends_typed_as_a_cdf():
    typed = sc.bivariate("ends", cdf="max(1 - ((1 - u)^2 + (1 - v)^2)^(1/2), 0)")()
    own = sc.family("nelsen2")(2.0)
    assert [typed.tau(), typed.singular_mass()] == approx([own.tau(), 0.5], abs=1e-8)
    assert typed.kendall_cdf([0, 0.3]) == approx(own.kendall_cdf([0, 0.3]), abs=1e-6)
    assert typed.pdf(GRID) == approx(own.pdf(GRID), rel=1e-10)


@pytest.mark.slow
def test_a_generator_with_kinks():
    """Its radius is 1 or 3, so that C is 0.4 or 0."""
    family = sc.archimedean("atoms", psi="w*max(1 - t, 0) + (1 - w)*max(1 - t/3, 0)", params={"w": SHARE})
    copula = family(0.4)
    assert [copula.singular_mass(), copula.tau()] == approx([1, 4 * 0.4 * 0.4 - 1], abs=1e-9)
    assert copula.kendall_cdf([0.39, 0.41]) == approx([0.6, 1])
    x = copula.sample(600, rng=1)
    assert within_noise(np.mean(np.abs(copula.cdf(x) - 0.4) < 1e-9), 0.4, len(x)) and follows_its_cdf(copula, x)
    assert "kink at t = 1" in str(family.validity(3, w=0.4))


def test_a_kink_sets_the_dimension():
    family = sc.archimedean("half", psi="(max(1 - t, 0)^k + exp(-t))/2", params={"k": "[1, inf)"})
    assert [family.validity(6, k=k).max_dim for k in (1.0, 2.0, 2.5, 3.0)] == [2, 3, 3, 4]
    assert [family(2.0, dim=dim).singular_mass() for dim in (2, 3)] == approx([0, 0.5], abs=1e-9)
    copula = family(2.0, dim=3)
    x = copula.sample(2000, rng=1)
    assert follows_its_cdf(copula, x) and stats.kendalltau(*x.T[:2]).statistic == approx(copula.tau(), abs=0.05)


def test_a_generated_module_samples_the_singular_part(tmp_path):
    spec = importlib.util.spec_from_file_location("frechet", sc.generate(frechet(), tmp_path))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    u, v = module.copula(0.3, 0.4).sample(1000, rng=1).T
    assert within_noise(np.mean(u == v), 0.3, len(u))
    with pytest.raises(ValueError, match="outside"):
        module.copula(0.7, 0.4)


@pytest.mark.parametrize("cdf", ["min(u, max(a*v, u + v - 1))", "min(u, (v - a)_+) + min((u - 1 + a)_+, v)"])
def test_a_copula_that_is_all_singular(cdf):
    """It has pieces that no ordinary point reaches."""
    copula = sc.bivariate("shuffle", cdf=cdf, params={"a": "(0, 1)"})(0.7)
    assert copula.singular_mass() == approx(1, abs=1e-9) and follows_its_cdf(copula, copula.sample(1000, rng=1))


def test_a_refusal_finds_the_fault_in_a_small_piece():
    with pytest.raises(ValueError, match="negative mass"):
        sc.bivariate("quasi", cdf="min(u, v, max(0, u + v - 1, u - 1/3, v - 1/3))")()
    bump = "u*v + a*max(0, 0.003 - |u - 0.4137|)*max(0, 0.003 - |v - 0.6211|)"
    family = sc.bivariate("bump", cdf=bump, params={"a": "[-9, 9]"})
    assert family.validity(a=0.9) and "the density is negative" in str(family.validity(a=1.1))
