import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import norm, rankdata
from support import draw, within_noise

import symcop as sc

COARSENINGS = {
    "zeros": lambda u: np.maximum(u - 0.6, 0),
    "binary": lambda u: u > 0.5,
    "capped": lambda u: np.minimum(u, 0.5),
    "five levels": lambda u: np.floor(5 * u),
}


@pytest.mark.parametrize("name", ["clayton", "gumbel", "gaussian"])
@pytest.mark.parametrize("coarsen", COARSENINGS.values(), ids=COARSENINGS)
def test_ties_do_not_bias_a_fit(name, coarsen):
    fit = sc.fit(coarsen(draw(name, 0.5, 4000)), name)
    assert fit.ties == "intervals" and fit.copula.tau() == approx(0.5, abs=0.04)


def test_censoring_does_not_bias_a_fit():
    u = draw("gumbel", 0.5, 4000)
    limit = np.random.default_rng(2).uniform(0.3, 1.2, 4000)
    x = np.column_stack([np.minimum(u[:, 0], limit), u[:, 1]])
    assert sc.fit(x, "gumbel", censored={0: u[:, 0] > limit}).params["theta"] == approx(2, abs=0.1)
    assert sc.fit(x, "gumbel").params["theta"] < 1.8


def test_a_weight_counts_as_repeated_rows():
    u = draw("frank", 0.4, 200)
    counts = np.arange(200) % 3 + 1
    weighted = sc.fit(u, "frank", margins="uniform", weights=counts)
    repeated = sc.fit(u.repeat(counts, 0), "frank", margins="uniform")
    assert weighted.params["theta"] == approx(repeated.params["theta"], rel=1e-7)
    assert weighted.stderr["theta"] == approx(repeated.stderr["theta"], rel=1e-6)


def test_a_mixture_does_not_depend_on_the_order_of_its_parts():
    x = sc.datasets.danish()[:200]
    assert sc.fit(x, "clayton+gumbel").loglik == approx(sc.fit(x, "gumbel+clayton").loglik, abs=1e-9)


def test_a_spike_is_marked_and_never_wins():
    x = sc.family("t")(corr=0.9, df=4).sample(15, rng=58)
    assert sc.fit(x, "t").degenerate and sc.compare(x, ["t", "frank"], []).best.name == "frank"


@pytest.mark.parametrize("name, sign", [("tawn-180", 1), ("tawn", -1)])
def test_a_spike_on_many_tied_rows_is_no_maximum(name, sign):
    x = sign * np.maximum(draw("gumbel", 0.3, 600) - [0.3, 0.7], 0)
    fit = sc.fit(x, name, ties="average")
    assert fit.degenerate or (fit.converged and fit.params["theta"] < 100)


@pytest.mark.parametrize(
    "name, coarsen, wanted", [("clayton", "zeros", 1.995), ("gumbel", "binary", 2.008), ("gumbel", "capped", 2.005)]
)
def test_the_interval_likelihood_is_that_of_the_cells(name, coarsen, wanted):
    """Against the likelihood written out: a difference of the cdf over each tied side, a derivative along the rest."""
    x = COARSENINGS[coarsen](sc.family(name)(2.0).sample(2000, rng=1)).astype(float)
    low, high = (rankdata(x, method, axis=0) for method in ("min", "max"))
    is_single = low == high
    middle = (low + high) / 4002
    low = np.where(is_single, middle - 1e-5, (low - 1) / 2000)
    high = np.where(is_single, middle + 1e-5, high / 2000)

    def cost(theta):
        cdf = sc.family(name)(theta).cdf
        crossed = cdf(np.c_[low[:, 0], high[:, 1]]) + cdf(np.c_[high[:, 0], low[:, 1]])
        return -np.log(cdf(high) + cdf(low) - crossed).sum()

    found = sc.fit(x, name).params["theta"]
    assert found == approx(minimize_scalar(cost, bounds=(1.5, 3)).x, abs=0.005) and found == approx(wanted, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 4])
@pytest.mark.parametrize("coarsen", ["zeros", "five levels"])
def test_sn_keeps_its_level_and_its_power_under_ties(coarsen, dim):
    def rejected(null, count):
        data = (COARSENINGS[coarsen](draw("clayton", 0.5, 300, dim, seed)) for seed in range(count))
        return np.mean([sc.gof_test(x, null, n_resamples=19, rng=k).pvalue <= 0.05 for k, x in enumerate(data)])

    assert within_noise(rejected("clayton", 40), 0.05, 40) and rejected("joe", 10) >= 0.7


@pytest.mark.slow
@pytest.mark.parametrize("test", ["information-ratio", "white"])
def test_information_tests_serve_censored_data(test):
    def rejects(name, seed):
        u = draw("clayton", 0.6, 400, seed=seed)
        limit = np.random.default_rng(seed + 100).uniform(0.5, 1.5, 400)
        x = np.column_stack([np.minimum(u[:, 0], limit), u[:, 1]])
        flags = {0: u[:, 0] > limit}
        return sc.gof_test(x, name, test, censored=flags, n_resamples=19, rng=seed).pvalue <= 0.05

    assert within_noise(np.mean([rejects("clayton", seed) for seed in range(30)]), 0.05, 30)
    assert np.mean([rejects("joe", seed) for seed in range(5)]) >= 0.8


def test_a_test_that_cannot_serve_ties_names_one_that_can():
    with pytest.raises(ValueError, match="use the test sn"):
        sc.gof_test(draw("gumbel", 0.5, 300) > 0.5, "gumbel", "lgc")


def test_more_columns_than_rows_is_said():
    fit = sc.fit(np.random.default_rng(0).normal(size=(60, 200)), "t-exchangeable")
    assert any("breymann" in warning for warning in fit.warnings)


def test_a_ridge_through_one_row_is_no_maximum():
    x = np.random.default_rng(1).random((100, 2))
    fit = sc.select(x, tests=[]).best.fit
    assert fit.copula.logpdf(sc.pseudo_obs(x)).max() < np.log(100)


def test_a_table_of_counts_is_fitted_as_its_rows_are():
    cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
    counts = [40, 10, 10, 40]
    table, rows = sc.fit(cells, "gaussian", weights=counts), sc.fit(cells.repeat(counts, 0), "gaussian")
    assert (table.n, table.ties) == (100, "intervals") and table.bic == approx(rows.bic, rel=1e-6)
    # By Sheppard's formula, both columns lie below their medians with the chance 1/4 + arcsin(rho) / (2 pi).
    assert table.params["corr"] == approx(np.sin(2 * np.pi * (0.4 - 1 / 4)), rel=1e-6)


def test_narrow_ties_beside_a_heavy_one_are_fitted_as_their_own_pair_would_be():
    """Above two columns they count as exact; at two they are intervals."""
    x = norm.ppf(sc.family("gaussian-exchangeable")(0.9, dim=3).sample(2000, rng=1))
    x = np.column_stack([x[:, 0].round(), (x[:, 1:] / 0.04).round()])
    corr = sc.fit(x, "gaussian").params["corr"]
    for pair in ([0, 1], [1, 2]):
        assert corr[tuple(pair)] == approx(sc.fit(x[:, pair], "gaussian", ties="intervals").params["corr"], abs=4e-4)
