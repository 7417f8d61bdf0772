import importlib.util

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference

import symcop as sc

CASES = reference("bivariate")


@pytest.mark.parametrize("typed", [False, True], ids=["built-in", "typed"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']}-{list(case['params'].values())}")
def test_certified_values(case, typed):
    family = sc.bivariate("mine", params=case["ranges"], **case["formula"]) if typed else sc.family(case["family"])
    copula, u = family(**case["params"]), [point["u"] for point in case["points"]]
    for name in ("cdf", "c1", "c11", "logpdf"):
        wanted = [point[name] for point in case["points"]]
        assert_allclose(getattr(copula, name)(u), wanted, rtol=1e-10, atol=1e-10 if name == "logpdf" else 1e-280)


def test_measures_against_closed_forms():
    fgm = sc.family("fgm")(0.6)
    assert_allclose([fgm.tau(), fgm.rho()], [2 * 0.6 / 9, 0.6 / 3], atol=1e-9)
    plackett = sc.family("plackett")(5.0)
    assert_allclose(plackett.rho(), 6 / 4 - 10 * np.log(5) / 16, atol=1e-9)
    assert_allclose(plackett.tail_dependence(), [0, 0], atol=1e-9)
    assert_allclose(sc.family("galambos")(2.0).tail_dependence(), [0, 2**-0.5], atol=1e-9)
    assert sc.family("tawn")(4.0, 1, 1).tau() == pytest.approx(0.75, abs=1e-9)


def test_limits_and_ends_of_the_range_are_independence():
    u = np.array([[0.3, 0.6], [1e-9, 0.999]])
    for copula in (sc.family("plackett")(1.0), sc.family("tawn")(3.0, 0, 0.5), sc.family("tawn")(1.0, 0.3, 0.5)):
        assert_allclose([copula.cdf(u), copula.pdf(u)], [u.prod(1), [1, 1]], rtol=1e-10)


def test_a_generator_typed_as_a_cdf_agrees_with_itself():
    typed = sc.bivariate("c", cdf="(u^-theta + v^-theta - 1)^(-1/theta)", params={"theta": "(0, inf)"})(7.0)
    own = sc.family("clayton")(7.0)
    u = np.array([[0.3, 0.6], [1e-8, 0.9], [1 - 1e-9, 1 - 1e-7], [0.999, 1e-3]])
    for name in ("cdf", "logpdf", "c1", "c11", "sf", "return_period", "inverse_rosenblatt"):
        assert_allclose(getattr(typed, name)(u), getattr(own, name)(u), rtol=1e-8, err_msg=name)
    assert_allclose([typed.tau(), typed.rho()], [own.tau(), own.rho()], atol=1e-8)
    assert_allclose(typed.tail_dependence(), own.tail_dependence(), atol=1e-8)
    assert abs(typed.precise(40).pdf(["0.3", "0.6"]) - own.precise(40).pdf(["0.3", "0.6"])) < mpmath.mpf(10) ** -39


def test_what_is_no_copula_is_refused_with_a_witness():
    wide = sc.bivariate("wide", cdf="u*v*(1 + a*(1 - u)*(1 - v))", params={"a": "(-5, 5)"})
    u, v = wide.validity(a=1.5).witness
    cdf_over_uv = 1 + 1.5 * (1 - u) * (1 - v)
    density = 1 + 1.5 * (1 - 2 * u) * (1 - 2 * v)
    masses_beside = [1 - 1.5 * u * (1 - v), 1 - 1.5 * v * (1 - u)]  # of the two mixed quadrants, over their areas
    assert min(cdf_over_uv, density, *masses_beside) < 0
    assert str(wide.ranges()["a"]) == "[-1, 1]"
    with pytest.raises(ValueError, match="convex"):
        sc.bivariate("bent", pickands="1 - t*(1 - t)*(a + sin(20*t)/20)", params={"a": "[0, 1]"})(0.5)
    with pytest.raises(ValueError, match="margins are not uniform"):
        sc.bivariate("short", cdf="(u*v)^1.1")()
    with pytest.raises(ValueError, match="bivariate"):
        sc.family("fgm")(0.5, dim=3)


def test_nothing_takes_tawn_for_exchangeable():
    copula = sc.family("tawn1")(4.0, 0.4)
    x, mirrored = copula.sample(500, rng=1), sc.family("tawn2")(4.0, 0.4)
    assert not copula.family.is_exchangeable and sc.family("galambos").is_exchangeable
    assert_allclose(copula.logpdf(x), mirrored.logpdf(x[:, ::-1]), atol=1e-9)
    assert_allclose(
        copula.sample(9, rng=1, given={1: 0.7}), mirrored.sample(9, rng=1, given={0: 0.7})[:, ::-1], rtol=1e-8
    )
    swapped = sc.gof_test(x, copula, "snb", order=[1, 0], n_resamples=9).statistic
    assert swapped == pytest.approx(sc.gof_test(x[:, ::-1], mirrored, "snb", n_resamples=9).statistic)
    grades = np.column_stack([np.floor(4 * x[:, 0]), x[:, 1]])
    assert_allclose(sc.fit(grades, "tawn1").copula.theta, sc.fit(grades[:, ::-1], "tawn2").copula.theta, rtol=1e-4)


def test_files_modules_and_verify(tmp_path):
    (tmp_path / "mixed.toml").write_text('format = 2\npickands = "1 - a*t*(1 - t)"\n[params]\na = "[0, 1]"\n')
    family = sc.family(tmp_path / "mixed.toml")
    path = sc.generate(family, tmp_path)
    spec = importlib.util.spec_from_file_location("mixed", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    u = module.copula(0.7).sample(20, rng=1)
    assert module.copula(0.7).logpdf(u) == pytest.approx(sc.family(path)(0.7).logpdf(u), rel=0, abs=1e-14)
    sc.save(family(0.7), tmp_path / "c.json")
    assert sc.load(tmp_path / "c.json") == family(0.7)
    assert sc.verify(family).ok
