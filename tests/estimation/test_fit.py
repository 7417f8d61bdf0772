import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats
from support import R_NAMES, dataset, draw, reference, within_noise

import symcop as sc
from symcop.data.concordance import kendall_taus, spearman_rhos
from symcop.data.preparation import prepare
from symcop.estimation.estimator import Estimator
from symcop.estimation.modes import FitMode
from symcop.estimation.resampling import Resampler

FITS = [(data, name, fit) for data, case in reference("r_fits")["cases"].items() for name, fit in case["fits"].items()]


@pytest.mark.parametrize(("data", "name", "wanted"), FITS, ids=[f"{data}-{name}" for data, name, _ in FITS])
def test_fits_agree_with_r(data, name, wanted):
    x = dataset(data)
    family = R_NAMES.get(name, name)
    result = sc.fit(x, family)
    count = np.size(wanted["mpl"]["param"])
    assert_allclose(result.copula.theta[:count], wanted["mpl"]["param"], rtol=2e-7)
    assert (result.loglik, result.aic) == approx((wanted["mpl"]["loglik"], wanted["mpl"]["aic"]), abs=1e-7)
    by_tau = sc.fit(x, family, "itau")
    if name == "amh":
        assert by_tau.at_bound
    else:
        assert_allclose(by_tau.copula.theta[:count], wanted.get("itau_of_mean_tau", wanted["itau"])["param"], rtol=1e-6)


@pytest.mark.parametrize("shape", [(30, 4), (200, 3), (1700, 2)])
@pytest.mark.parametrize("digits", [1, 12])
def test_rank_statistics_agree_with_scipy(shape, digits):
    x = draw("frank", 0.3, *shape).round(digits)
    assert_allclose(sc.pseudo_obs(x), stats.rankdata(x, axis=0) / (len(x) + 1))
    assert kendall_taus(prepare(x).batch)[0, 0, -1] == approx(stats.kendalltau(x[:, 0], x[:, -1]).statistic)
    assert spearman_rhos(prepare(x).batch)[0, 0, -1] == approx(stats.spearmanr(x[:, 0], x[:, -1]).statistic)


def test_other_estimators():
    x = sc.datasets.danish()
    for name in ("joe", "gaussian", "t(df=4)", "clayton-180"):
        assert sc.fit(x, name, "irho").copula.rho() == approx(stats.spearmanr(x).statistic, abs=1e-6)
    assert sc.fit(x * [1, -1], "gumbel-270").params["theta"] == approx(1.873649, abs=1e-6)
    assert sc.fit(x, "gaussian", "normal-scores").params["corr"] == approx(
        np.corrcoef(stats.norm.ppf(sc.pseudo_obs(x)).T)[0, 1], abs=1e-5
    )
    singular = sc.fit(x, "nelsen2")
    assert singular.method == "itau" and np.isnan(singular.aic)
    assert singular.params["theta"] == approx(2 / (1 - stats.kendalltau(*x.T).statistic))  # as tau = 1 - 2 / theta


@pytest.mark.parametrize(
    ("name", "start"),
    [("bb7", [2, 0.3]), ("bb8", [3, 0.9]), ("t-exchangeable", [0.5, 6]), ("gaussian-exchangeable", [0.5])],
)
def test_no_other_optimiser_does_better(name, start):
    x = sc.datasets.danish() if name.startswith("bb") else sc.datasets.eustock()[:400]
    family = sc.family(name)
    u = sc.pseudo_obs(x)
    other = optimize.minimize(
        lambda p: -family(*p, dim=x.shape[1]).logpdf(u).sum(),
        start,
        method="Nelder-Mead",
        options={"fatol": 1e-9},
    )
    assert sc.fit(x, name).loglik == approx(-other.fun, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "params", "n", "dim"),
    [
        ("gumbel", [1.05], 100, 2),
        ("clayton", [0.1], 100, 2),
        ("joe", [1.6], 150, 20),
        ("frank", [30], 300, 3),
        ("bb7", [1.3, 0.4], 500, 2),
        ("t", [0.5, 8], 500, 2),
    ],
)
def test_quick_refits_match_exact_ones(name, params, n, dim):
    copula = sc.family(name)(*params, dim=dim)
    estimator = Estimator(copula.family, "mpl", dim, n)
    resampler = Resampler(copula, prepare(copula.sample(n, rng=1)).pattern, estimator)
    batch = resampler.draw(np.random.default_rng(1), 40)
    # On this scale a huge df, which the data hardly fix, counts for little.
    quick = 1 / (1 + resampler.refit(batch).theta)
    exact = 1 / (1 + estimator.estimate(batch, mode=FitMode.EXACT).theta)
    assert np.all(np.abs(quick - exact) < 0.05 * exact.std(0))


@pytest.mark.parametrize(("name", "method"), [("clayton", "mpl"), ("gaussian", "mpl"), ("gumbel", "itau")])
def test_standard_errors_cover(name, method):
    copula = sc.family(name).from_tau(0.4)
    [(key, truth)] = copula.params.items()
    rng = np.random.default_rng(1)
    estimates = np.array([sc.fit(copula.sample(400, rng), name, method).params[key] for _ in range(100)])
    error = np.mean([sc.fit(copula.sample(400, rng), name, method).stderr[key] for _ in range(8)])
    assert error == approx(estimates.std(), rel=0.25)
    assert within_noise(np.mean(np.abs(estimates - truth) < 1.96 * error), 0.95, 100)


def test_the_standard_error_allows_for_the_ranks():
    """From ranks a Gaussian correlation has the error (1 - rho^2) / sqrt(n). Known margins make it less."""
    x = sc.family("gaussian")(0.8).sample(20_000, rng=1)
    from_ranks = (1 - 0.8**2) / len(x) ** 0.5
    assert sc.fit(x, "gaussian").stderr["corr"] == approx(from_ranks, rel=0.04)
    known = sc.fit(x, "gaussian", marginals="uniform")
    assert known.stderr["corr"] == approx(from_ranks / (1 + 0.8**2) ** 0.5, rel=0.04)


def test_itau_takes_the_likeliest_df_at_its_correlations():
    x = sc.datasets.eustock()[:300, :3]
    fit = sc.fit(x, "t", "itau")
    corr = fit.params["corr"]
    assert corr[0, 2] == approx(np.sin(np.pi / 2 * stats.kendalltau(x[:, 0], x[:, 2]).statistic))

    def cost(df):
        scores = stats.t.ppf(sc.pseudo_obs(x), df)
        return stats.t.logpdf(scores, df).sum() - stats.multivariate_t(shape=corr, df=df).logpdf(scores).sum()

    best = optimize.minimize_scalar(cost, bounds=(2, 50), options={"xatol": 1e-7})
    assert fit.params["df"] == approx(best.x, rel=1e-4)


def test_chi_square_method_against_its_formula():
    x = draw("gumbel", 0.39, 420)
    result = sc.chisq_method(x, "gumbel")
    u = sc.pseudo_obs(x)
    edges = np.linspace(0, 1, 5)
    observed = np.histogram2d(*u.T, bins=[edges, edges])[0]

    def plain(theta):
        cdf = sc.family("gumbel")(theta).cdf(np.stack(np.meshgrid(edges, edges), axis=-1))
        expected = 420 * (cdf[1:, 1:] - cdf[:-1, 1:] - cdf[1:, :-1] + cdf[:-1, :-1])
        return ((observed - expected) ** 2 / expected).sum()

    best = optimize.minimize_scalar(plain, bounds=(1.1, 3), options={"xatol": 1e-9})
    assert np.array_equal(result.observed, observed) and result.df == 9 and result.expected.sum() == approx(420)
    assert (result.fit.params["theta"], result.statistic) == approx((best.x, best.fun), rel=1e-6)
    assert result.statistic_at([1.3, 2.0]) == approx([plain(1.3), plain(2.0)])
    assert sc.gof_test(x, "gumbel", "chisq", n_resamples=9).statistic == approx(best.fun)


def test_results_pickle_and_tables_keep_names():
    x = sc.datasets.eustock()
    assert pickle.loads(pickle.dumps(sc.fit(x[:99, ::-2], "frank"))).columns == ("FTSE", "SMI")
    assert np.abs(x).columns == x.columns and isinstance(x.mean(), float) and x["SMI"].shape == (1859,)


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        (np.arange(9.0), ["gumbel"], r"shape \(n, d\)"),
        ([[1, 2], [2, 1]], ["gumbel"], "at least 5"),
        ("file.csv", ["gumbel"], "read_data"),
        (None, ["nelsen2", "mpl"], "itau or minchisq"),
        (None, ["bb1", "itau"], "2 free"),
        (None, ["gumbel", "ml"], "choose from mpl"),
        (None, ["gumbel", "normal-scores"], "gaussian family"),
    ],
)
def test_bad_input(x, arguments, message):
    with pytest.raises(ValueError, match=message):
        sc.fit(sc.datasets.danish() if x is None else x, *arguments)


@pytest.mark.parametrize(
    ("name", "sign", "advice"),
    [
        ("gumbel", -1, "theta is at its lower end, 1. The data have tau = -0.50: try the rotation gumbel-90 or"),
        ("gumbel-90", 1, "try it unrotated"),
        ("nelsen9", 1, "try the rotation nelsen9-90 or"),
        ("nelsen9-90", -1, "try it unrotated"),
    ],
)
def test_a_family_of_the_wrong_sign_is_sent_to_a_rotation_of_the_right_one(name, sign, advice):
    x = sc.family("gumbel")(2.0, dim=3).sample(100, rng=1)[:, :2] * [1, sign]
    assert advice in sc.fit(x, name).notes[0]


def test_the_note_on_a_typed_family_at_its_bound_gives_the_true_cause():
    strong = sc.archimedean("strong", psi="(1 + t)**(-1/theta)", params={"theta": "[2, inf)"})
    x = sc.family("frank").from_tau(0.15).sample(300, rng=1)
    assert "the fit has 0.50: try a family that allows weaker dependence" in sc.fit(x, strong).notes[0]
    assert ".rotate(90)" in sc.fit(x * [1, -1], strong).notes[0]


def test_the_note_says_where_a_declared_range_was_cut():
    wide = sc.bivariate("wide", cdf="u*v*(1 + theta*(1 - u)*(1 - v))", params={"theta": "[-3, 3]"})
    (note,) = sc.fit(sc.family("gumbel")(2.0).sample(100, rng=1), wide).notes
    assert "theta is at its upper end, 1 (its declared range, [-3, 3], was cut" in note


def test_refused_methods_do_not_point_to_each_other():
    x = sc.family("gumbel")(2.0).sample(50, rng=1)
    with pytest.raises(sc.NotApplicable, match="use the method minchisq"):
        sc.fit(x, "marshall-olkin", "mpl")
    with pytest.raises(sc.NotApplicable, match="its default method"):
        sc.fit(x, "marshall-olkin", "itau")
