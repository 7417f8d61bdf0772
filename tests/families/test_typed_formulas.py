"""Generators from the literature that are in no catalogue, against ball arithmetic and against closed forms."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from families.definitions import sn_statistic
from pytest import approx
from scipy.stats import kendalltau, kstest, spearmanr
from support import reference

import symcop as sc
from symcop.catalogue import CATALOGUE

CASES = reference("formulas")

TAIL_POWERS = {
    "half_normal": (1, 1),
    "half_normal_power": (1, 1),
    "mittag_leffler": (1 / 2, 1 / 2),
    "sech_root": (np.inf, 1),
    "sinh_ratio": (np.inf, 1),
    "log_ratio": (2, 1),
    "uniform_frailty": (np.inf, 1),
    "bessel": (1, 1 / 2),
    "root_difference": (1 / 2, 1 / 2),
    "two_point": (np.inf, 1),
    "half_logistic": (np.inf, 1 / 2),
    "lindley": (1, 1),
    "coth": (1, 1),
    "log_tanh": (np.inf, 1),
    "log_erf": (np.inf, 1),
    "borel": (np.inf, 1),
}
"""At each formula's first parameters: psi falls as t^-a far out, and 1 - psi rises as t^b from 0.

The tail coefficients are then 2^-a and 2 - 2^b.
"""


@cache
def declared(name):
    case = next(case for case in CASES if case["family"] == name)
    return sc.archimedean(name, params=case["ranges"], **case["formula"])


def of_psi(formula, span="(0, inf)"):
    return sc.archimedean("typed", psi=formula, params={"theta": span} if "theta" in formula else {})


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['family']}-{list(case['params'].values())}-{case['dim']}"
)
def test_reference_values_on_both_paths(case):
    for family in (declared(case["family"]), declared(case["family"]).compile()):
        copula, u = family(dim=case["dim"], **case["params"]), [point["u"] for point in case["points"]]
        wanted = {key: [point[key] for point in case["points"]] for key in ("cdf", "logpdf", "rosenblatt_last")}
        assert copula.cdf(u) == approx(wanted["cdf"], rel=1e-10, abs=1e-290)
        assert copula.logpdf(u) == approx(wanted["logpdf"], rel=1e-10, abs=1e-10)
        if case["dim"] > 10 and family.is_compiled:  # these points would all go to mpmath again
            return
        assert copula.rosenblatt(u)[:, -1] == approx(wanted["rosenblatt_last"], rel=1e-10, abs=1e-290)
        for w, level in case["kendall_cdf"]:
            assert copula.kendall_cdf(w) == approx(level, rel=1e-10)
    assert case["tau"] is None or copula.tau() == approx(case["tau"], abs=1e-9)


def test_an_overflow_or_an_underflow_is_no_answer():
    assert of_psi("(log(1+t)/t)**theta")(2.0).logpdf([1 - 1e-7] * 2) == approx(0.6061356, abs=1e-6)
    assert of_psi("sech(sqrt(t))**theta")(1.0, dim=50).logpdf([0.999] * 50) == approx(136.273968, abs=1e-6)
    scaled = of_psi("exp(t^2)*erfc(t)")
    assert scaled().cdf([1e-4, 1e-4]) == approx(5.00000006e-5, rel=1e-8)
    assert scaled().tail_dependence().lower == approx(0.5, abs=1e-6)
    assert kstest(scaled(dim=5).sample(1000, 1)[:, 0], "uniform").pvalue > 1e-3


def test_measures_of_hard_generators():
    copula = of_psi("exp(t)*erfc(sqrt(t))")()
    assert copula.tau() == approx(2 / np.pi, abs=1e-9)
    assert copula.tail_dependence() == approx((2**-0.5, 2 - 2**0.5), abs=1e-6)
    two = of_psi("(exp(-t)+exp(-theta*t))/2", "(1, inf)")
    assert [two(100.0).rho(), two(1e4).rho()] == approx([0.7205911, 0.7497001], abs=2e-7)


@pytest.mark.parametrize("formula", ["2/(1+exp(t^(1/theta)))", "sech(t^(1/theta))"])
def test_a_test_runs(formula):
    family = of_psi(formula, "[2, inf)")
    x = family(3.0).sample(100, 1)
    result = sc.gof_test(x, family, "sn", n_resamples=199, rng=1)
    assert result.statistic == approx(sn_statistic(x, result.fit.copula), rel=1e-6)
    assert 0.01 < result.pvalue < 0.99, "the data's statistic should be an ordinary one among the replicates'"


@pytest.mark.parametrize("formula", ["exp(theta*(exp(-t)-1))", "theta/(1-(1-theta)*exp(-t))"])
def test_a_formula_that_stays_above_zero_is_refused_with_a_rescaled_one(formula):
    with pytest.raises(ValueError, match="Rescaled"):
        of_psi(formula, "(0, 1)")(0.5)


def test_validity_comes_from_limits():
    tilted = sc.archimedean("tilted", psi="exp(-b/a*((1+t)^a-1))", params={"a": "(-inf, 1]", "b": "(0, inf)"})
    assert 0.5 in tilted.ranges()["a"] and -9.0 not in tilted.ranges()["a"]
    assert of_psi("exp(theta*(t-sqrt(t^2+t)))/(1+t)^2")(2.0).validity()
    assert sc.archimedean("c", phi="coth(theta*u)-coth(theta)", params={"theta": "(0, inf)"})(12.0).validity()


def test_threads_do_not_share_a_precision():
    copula = sc.family("frank")(50.0, dim=3)

    def value(digits):
        return copula.precise(digits).logpdf(["0.1", "0.2", "0.15"])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(value, [20, 200] * 4)) == [value(20), value(200)] * 4


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CATALOGUE if CATALOGUE[name].parameters])
def test_the_catalogue_declares_valid_ranges_for_a_pair(name):
    family = sc.family(name)
    space = family.space(2)
    low, high = np.array([axis.usual(3.0) for axis in space.axes]).T
    z = np.random.default_rng(0).uniform(low, high, (12, len(space.axes)))
    assert family.admits(space.to_theta(z), 2).all()


def test_an_absolute_value_in_a_derived_expression():
    family = sc.archimedean("abs", phi="1/tanh(theta*u)^4-1/tanh(theta)^4", params={"theta": "(0, inf)"})
    phi = lambda u: np.tanh(2 * u) ** -4 - np.tanh(2) ** -4  # noqa: E731
    assert phi(family(2.0).cdf([0.3, 0.6])) == approx(phi(0.3) + phi(0.6), rel=1e-9)


def test_a_limit_inside_the_range():
    family = sc.archimedean("power", phi="(u**(lam+1)-u+lam*(1-u))/(lam*(lam+1))", params={"lam": "(-inf, inf)"})
    assert family(-1.0).pdf([0.3, 0.6]) == approx(0.9770165, abs=1e-7)
    assert family(0.0).cdf([0.6, 0.7]) == approx(0.5141268, abs=1e-7)
    assert sc.fit(sc.datasets.danish(), family, method="itau").params["lam"] == approx(-1.3437, abs=1e-4)


def test_a_valid_set_that_is_no_box():
    """The fit must do as well as the best point of a grid that reaches the slanted edge b = a + 1."""
    family = sc.archimedean("slanted", phi="u^(-a)-u^b", params={"a": "(0, inf)", "b": "(0, inf)"})
    x = family(0.5, 1.45).sample(400, rng=3)
    grid = [family(a, a + gap).logpdf(sc.pseudo_obs(x)).sum() for a in (0.4, 0.5, 0.6) for gap in (0.8, 0.9, 0.999)]
    assert sc.fit(x, family).loglik >= max(grid)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({case["family"] for case in CASES}))
def test_each_reference_formula_works_from_end_to_end(name):
    case = next(case for case in CASES if case["family"] == name and case["dim"] == 2)
    copula = declared(name)(**case["params"])
    x = copula.sample(4000, rng=1)  # tau then has a standard error of at most 0.011, and rho of 0.016
    assert kendalltau(*x.T).statistic == approx(copula.tau(), abs=0.044)
    assert spearmanr(*x.T).statistic == approx(copula.rho(), abs=0.064)
    assert sc.fit(x, declared(name)).copula.tau() == approx(copula.tau(), abs=0.044)
    a, b = TAIL_POWERS[name]
    assert copula.tail_dependence() == approx((2**-a, 2 - 2**b), abs=1e-6)
    result = sc.gof_test(x[:300], declared(name), "sn", n_resamples=19, rng=1)
    assert result.statistic == approx(sn_statistic(x[:300], result.fit.copula), rel=1e-4)
    assert np.all((result.null_distribution > 0) & (result.null_distribution < 20 * result.statistic))


@pytest.mark.parametrize("theta", [1e-3, 1e-8])
def test_an_end_that_is_reached_only_far_out_is_found(theta):
    u, v = 0.3, 0.6
    wanted = np.exp(np.log1p(-np.sin(sum(np.arcsin(-np.expm1(theta * np.log(x))) for x in (u, v)))) / theta)
    assert sc.family("nelsen22")(theta).cdf([u, v]) == pytest.approx(wanted, rel=1e-10)
