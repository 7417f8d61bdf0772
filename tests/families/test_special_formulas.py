"""Formulas with special functions, along the whole road."""

import importlib.util
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from support import reference

import symcop as sc

POSITIVE = "(0, inf)"
GENERATORS = reference("special")
POINTS = np.array([[0.3, 0.6, 0.5], [0.02, 0.9, 0.999], [1e-4, 1e-3, 0.01]])


@cache
def generator(name):
    case = next(case for case in GENERATORS if case["family"] == name)
    return sc.archimedean(name, params=case["ranges"], **case["formula"])


def is_slow(case):
    """Their points near 1 go to mpmath."""
    return case["family"] in ("gig", "log_beta") and case["dim"] > 2


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=pytest.mark.slow if is_slow(case) else ()) for case in GENERATORS],
    ids=lambda case: f"{case['family']}-{list(case['params'].values())}-{case['dim']}",
)
def test_certified_generators(case):
    copula = generator(case["family"])(**case["params"], dim=case["dim"])
    wanted = {key: [point[key] for point in case["points"]] for key in case["points"][0]}
    assert copula.cdf(wanted["u"]) == approx(wanted["cdf"], rel=1e-10, abs=0)
    assert copula.logpdf(wanted["u"]) == approx(wanted["logpdf"], rel=1e-10, abs=1e-10)
    assert copula.rosenblatt(wanted["u"])[:, -1] == approx(wanted["rosenblatt_last"], rel=1e-10, abs=0)
    levels, values = np.transpose(case["kendall_cdf"])
    assert copula.kendall_cdf(levels) == approx(values, rel=1e-10, abs=0)


@pytest.mark.parametrize("case", reference("special_bivariate"), ids=lambda case: str(case["params"]))
def test_certified_extremal_t(case):
    copula = sc.family("t-ev")(**case["params"])
    u = [point["u"] for point in case["points"]]
    for name in ("cdf", "c1", "c11", "logpdf"):
        wanted = [point[name] for point in case["points"]]
        assert getattr(copula, name)(u) == approx(wanted, rel=1e-10, abs=1e-10 if name == "logpdf" else 0)


@pytest.mark.parametrize(
    ("special", "elementary"),
    [
        ({"psi": "beta(1 + t, 2)/beta(1, 2)"}, "2/((1 + t)*(2 + t))"),
        ({"psi": "Γ(1 + t)/Γ(2 + t)"}, "1/(1 + t)"),
        ({"psi": "sqrt(2/pi)*t^(1/4)*besselk(1/2, sqrt(t))"}, "exp(-sqrt(t))"),
        ({"psi": "1 - lowergamma(1, sqrt(t))"}, "exp(-sqrt(t))"),
        ({"psi": "(1 + t)*expint(0, 1 + t)*e"}, "exp(-t)"),
        ({"psi": "2*tcdf(-sqrt(t), 2)"}, "1 - sqrt(t/(2 + t))"),
        ({"psi": "2*Φ(-sqrt(2*t))"}, "erfc(sqrt(t))"),
        ({"phi": "gamma(1/u + 1)/gamma(1/u) - 1"}, "1/(1 + t)"),
    ],
    ids=str,
)
def test_a_special_case_equals_its_elementary_form(special, elementary):
    own, plain = sc.archimedean("own", **special)(dim=3), sc.archimedean("plain", psi=elementary)(dim=3)
    for name in ("cdf", "logpdf", "rosenblatt"):
        assert getattr(own, name)(POINTS) == approx(getattr(plain, name)(POINTS), rel=2e-10, abs=1e-12), name
    assert own.log_psi_derivative(0.7, 12) == approx(plain.log_psi_derivative(0.7, 12), abs=1e-9)
    assert own.tau() == approx(plain.tau(), abs=1e-9)


def test_a_derivative_of_high_order():
    """For this frailty, derivative k is the same formula with nu + k."""
    a, nu, t, k = 0.4, 0.8, 1.3, 150
    log_bessel = mpmath.log(mpmath.besselk(nu + k, mpmath.sqrt(a * (a + 2 * t))) / mpmath.besselk(nu, a))
    wanted = float(log_bessel - (nu + k) / 2 * mpmath.log(1 + 2 * t / a))
    assert generator("gig")(a, nu).log_psi_derivative(t, k) == approx(wanted, rel=1e-10)


def test_sympy_goes_in_and_comes_out():
    t, a = sp.symbols("t a", positive=True)
    typed = sc.archimedean("w", psi=sp.exp(-sp.LambertW(a * t) / a), params={"a": POSITIVE})
    assert typed(0.3, dim=3).logpdf(POINTS) == approx(generator("lambert")(0.3, dim=3).logpdf(POINTS))
    view = generator("log_beta").symbolic
    second = view.psi_derivative(2).subs({view.t: 0.7, view.params["a"]: 0.7, view.params["b"]: 1.6})
    assert float(sp.log(second)) == approx(generator("log_beta")(0.7, 1.6).log_psi_derivative(0.7, 2))


def test_a_parameter_called_gamma_or_beta_stays_one():
    params = {"beta": POSITIVE, "gamma": POSITIVE}
    typed = sc.archimedean("named", psi="(1 + beta(t/Γ(gamma)))^-gamma", params=params)(2.0, 0.5, dim=3)
    assert typed.cdf(POINTS) == approx(sc.family("clayton")(2.0, dim=3).cdf(POINTS))


def test_fit_scores_and_verify():
    family = generator("integrated_stable")
    x = family(2.5).sample(400, rng=1)
    found = sc.fit(x, family)
    assert abs(found.params["a"] - 2.5) < 4 * found.stderr["a"] < 1.2
    above, below = (family(2.5 + step).precise(25).logpdf(x[0]) for step in (2.0**-20, -(2.0**-20)))
    assert family(2.5).score(x[0]) == approx(float((above - below) * 2**19), abs=1e-8)
    assert sc.verify(generator("lambert"), dims=[4], params=[{"theta": 0.3}]).ok


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in GENERATORS if case["dim"] == 5][::2], ids=lambda x: x["family"])
def test_verify_takes_another_route(case):
    assert sc.verify(generator(case["family"]), dims=[3], params=[case["params"]]).ok


def test_a_module_is_generated_and_c_is_refused(tmp_path):
    family = generator("log_beta")
    spec = importlib.util.spec_from_file_location("log_beta", sc.generate(family, tmp_path))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert module.copula(0.7, 1.6, dim=3).logpdf(POINTS) == approx(family(0.7, 1.6, dim=3).logpdf(POINTS))
    with pytest.raises(ValueError, match="special function that C's own library lacks"):
        sc.generate(family, tmp_path, "c")
    with pytest.warns(UserWarning, match="special function"):
        family.compile()


@pytest.mark.parametrize("theta", [(0.5, 0.5), (0.2, 0.4)])
def test_a_link_that_cancels_is_not_taken_for_negative(theta):
    by_psi = sc.archimedean("borel", psi="-lambertw(-a*exp(-a - t))/a", params={"a": "(0, 1)"})
    by_phi = sc.archimedean("plain", phi="-log(u) - a*(1 - u)", params={"a": "(0, 1)"})
    own, plain = (sc.nested(each, 0, sc.nested(each, 1, 2))(*theta) for each in (by_psi, by_phi))
    assert own.logpdf(POINTS) == approx(plain.logpdf(POINTS), abs=2e-10)
