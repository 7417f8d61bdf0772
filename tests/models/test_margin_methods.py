"""Named laws and their methods, against published values and SciPy; and the error of "auto" on floods."""

from pathlib import Path

import numpy as np
import pytest
from margin_support import DANISH_TOTAL, fitted
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

from symcop.models.margin_fits import fit_margin

DATA = Path(__file__).parent / "data"
PORT_PIRIE = np.loadtxt(DATA / "portpirie.csv", delimiter=",", skiprows=1)[:, 1]
HARRICANA = np.loadtxt(DATA / "harricana.csv", skiprows=1)


def shape_location_scale(fit):
    law = fit.margin.law
    return [*law.args, law.kwds["loc"], law.kwds["scale"]]


def test_the_gev_of_port_pirie_is_that_of_coles():
    fit = fitted(PORT_PIRIE, "gev")
    minus_xi, location, scale = shape_location_scale(fit)
    assert [round(location, 2), round(scale, 3), round(-minus_xi, 3)] == [3.87, 0.198, -0.05]
    assert round(fit.loglik, 2) == 4.34
    assert "ξ = -0.050" in fit.margin.name


def test_the_pareto_tail_of_the_danish_claims_is_that_of_mcneil():
    peaks = fitted(DANISH_TOTAL[DANISH_TOTAL > 10], "gpd(threshold=10)")
    assert peaks.n == 109
    assert np.round(shape_location_scale(peaks), 3).tolist() == [0.497, 10, 6.975]
    whole = fitted(DANISH_TOTAL, "gpd(threshold=10, method=ml)").margin
    assert whole.sf(10) == approx(109 / 2167, rel=0.005)
    assert whole.sf(100) / whole.sf(10) == approx(peaks.margin.sf(100))


def test_log_pearson_of_the_harricana_is_that_of_bobee_and_ashkar():
    margin = fitted(HARRICANA, "log-pearson3").margin
    assert "mean 2.26878, deviation 0.10699 and skew -0.04061" in margin.name
    assert margin.ppf(0.99) == approx(10 ** stats.pearson3(-0.04061, 2.26878, 0.10699).ppf(0.99), rel=1e-4)


@pytest.mark.parametrize("name, count", [("gev", 3), ("pearson3", 3), ("gumbel", 2), ("lognorm", 2), ("gamma", 2)])
def test_a_fit_by_lmoments_has_the_lmoments_of_the_data(name, count):
    margin = fitted(HARRICANA, f"{name}(method=lmoments)").margin
    own = [integrate.quad(lambda p, k=k: margin.law.ppf(p) * special.eval_sh_legendre(k, p), 0, 1)[0] for k in range(3)]
    assert_allclose(own[:count], stats.lmoment(HARRICANA, [1, 2, 3], standardize=False)[:count], rtol=1e-5)


@pytest.mark.parametrize("name", ["lognorm", "gamma", "weibull_min", "fisk", "invgauss", "norm", "gumbel_r"])
def test_a_named_law_is_fitted_as_scipy_fits_it(name):
    law = getattr(stats, name)
    theirs = law(*law.fit(HARRICANA, **({"floc": 0} if law.a == 0 else {})))
    assert_allclose(fitted(HARRICANA, name).margin.ppf([0.01, 0.5, 0.99]), theirs.ppf([0.01, 0.5, 0.99]), rtol=1e-4)


def test_the_prior_draws_the_shape_of_a_short_record_in_and_gives_way_to_a_long_one():
    def xi(law, n, seed, method):
        return -shape_location_scale(fitted(law.rvs(n, random_state=seed), f"gev(method={method})"))[0]

    usual, bounded = stats.genextreme(-0.1, 100, 30), stats.genextreme(0.3, 100, 30)
    errors = {method: [xi(usual, 25, seed, method) - 0.1 for seed in range(15)] for method in ("ml", "prior")}
    assert np.linalg.norm(errors["prior"]) < 0.6 * np.linalg.norm(errors["ml"])
    assert xi(bounded, 3000, 1, "prior") == approx(-0.3, abs=0.03)


@pytest.mark.parametrize("choice", ["auto", "empirical", "gev", "gev(method=lmoments)", "log-pearson3"])
def test_whole_weights_are_repeated_rows(choice):
    counts = np.random.default_rng(1).integers(1, 4, len(HARRICANA))
    weighted = fit_margin(HARRICANA, np.zeros(len(counts), dtype=int), choice, counts.astype(float))
    assert weighted.margin.ppf(0.99) == approx(fitted(HARRICANA.repeat(counts), choice).margin.ppf(0.99), rel=1e-6)


@pytest.mark.parametrize(
    "choice, message",
    [
        ("gev(method=best)", "lmoments"),
        ("gev(threshold=100)", "has no threshold"),
        ("gpd(threshold=1000)", "lower it"),
        ("gpd(10)", "by name"),
        ("norm(method=prior)", "has no prior"),
        ("auto(method=ml)", "takes no method"),
        ("gevv", "unknown margin"),
    ],
)
def test_a_bad_request_is_refused(choice, message):
    with pytest.raises(ValueError, match=message):
        fitted(HARRICANA, choice)


def test_the_answer_does_not_swing_where_one_law_overtakes_another():
    body = stats.lognorm(1).ppf((np.arange(80) + 0.5) / 80)
    heavier = stats.fisk(1.75).ppf((np.arange(80) + 0.5) / 80)
    fits = [fitted(body ** (1 - share) * heavier**share) for share in np.linspace(0, 1, 11)]
    assert fits[0].choice != fits[-1].choice
    assert np.abs(np.diff(np.log([fit.margin.ppf(0.999) for fit in fits]))).max() < 0.12


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [stats.genextreme(-0.15, 100, 30), stats.pearson3(1.2, 100, 35), stats.lognorm(0.5, scale=100)]
)
def test_the_error_of_the_200_year_flood_from_50_years(law):
    quantiles = [fitted(law.rvs(50, random_state=seed)).margin.ppf(0.995) for seed in range(60)]
    assert np.sqrt(np.mean(np.log(quantiles / law.ppf(0.995)) ** 2)) <= 0.23
