"""Joint models against closed forms, and fits that recover a known model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import within_noise

import symcop as sc

F = sc.family
CORR = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
W = np.array([1.0, 2.0, -0.5])


def covers(estimate, truth):
    return abs(estimate.value - truth) <= estimate.error < 0.01 * truth


@pytest.mark.parametrize("df", [None, 4])
def test_elliptical_sums_have_closed_forms(df):
    law = stats.norm() if df is None else stats.t(df)
    scale = np.sqrt(W @ CORR @ W)
    model = sc.joint(F("gaussian")(CORR) if df is None else F("t")(CORR, df), [law] * 3)
    q = law.ppf(0.995)
    shortfall = law.pdf(q) / 0.005 * (1 if df is None else (df + q * q) / (df - 1))
    assert covers(model.value_at_risk(0.995, W, rng=1), scale * q)
    assert covers(model.expected_shortfall(0.995, W, rng=1), scale * shortfall)


def test_comonotone_sums_add_even_with_infinite_variance():
    model = sc.joint(F("gaussian")(1 - 1e-12), [stats.pareto(1.5), stats.expon()])
    assert covers(model.value_at_risk(0.99, rng=1), 100 ** (2 / 3) + np.log(100))
    assert covers(model.expected_shortfall(0.99, rng=1), 3 * 100 ** (2 / 3) + np.log(100) + 1)


def test_an_infinite_mean_is_said():
    model = sc.joint(F("gumbel")(2.0), [stats.pareto(0.9), stats.norm()])
    answer = model.expected_shortfall(0.99, rng=1)
    assert answer.value == np.inf and "does not exist" in answer.notes[0]
    assert covers(model.expected_shortfall(0.99, [0, 1], rng=1), stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01)


@pytest.mark.parametrize("kind", ["or", "and", "kendall"])
def test_design_event_of_gumbel(kind):
    model = sc.joint(F("gumbel")(3.055), [stats.gumbel_r(10, 2), stats.gumbel_r(1, 0.3)])
    event = model.design_event(100, kind)
    assert model.return_period(event, kind) == pytest.approx(100, rel=1e-6)
    assert (event[0] - 10) / 2 == pytest.approx((event[1] - 1) / 0.3, abs=1e-4)

    # On the diagonal C(u, u) = u^(2^(1/theta)), and Kendall's function is w - w log(w) / theta.
    u = model.marginals[0].cdf(event[0])
    w = u ** (2 ** (1 / 3.055))
    chances = {"or": 1 - w, "and": 1 - 2 * u + w, "kendall": 1 - w + w * np.log(w) / 3.055}
    assert chances[kind] == pytest.approx(0.01, rel=1e-4)


def test_both_interfaces_discrete_margins_and_far_tails():
    copula = F("clayton")(2.0)
    new = sc.joint(copula, [stats.Normal(), stats.Binomial(n=5, p=0.3)])
    classic = sc.joint(copula, [stats.norm(), stats.binom(5, 0.3)])
    points = [[0.3, 2], [1, 0.5]]
    for method in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(new, method)(points), getattr(classic, method)(points), rtol=1e-9)

    chance_of_two, _ = integrate.quad(lambda x: classic.pdf([x, 2]), -7, 7)
    assert chance_of_two == pytest.approx(stats.binom(5, 0.3).pmf(2), rel=1e-6)

    # Clayton's density in the upper corner is 1 + theta.
    far_out = sc.joint(copula, [stats.norm()] * 2).sf([10, 10])
    assert far_out == pytest.approx(3 * stats.norm.sf(10) ** 2, rel=1e-8, abs=0)

    draws = classic.sample(3000, rng=1, given={1: 0})
    assert not draws[:, 1].any()
    assert within_noise(np.mean(draws[:, 0] <= -1), classic.cdf([-1, 0]) / 0.7**5, 3000)

    three = sc.joint(F("frank")(3.0, dim=3), [stats.norm(), stats.bernoulli(0.4), stats.bernoulli(0.7)])
    densities = three.pdf([[0.5, a, b] for a in (0, 1) for b in (0, 1)])
    assert densities.sum() == pytest.approx(stats.norm.pdf(0.5), rel=1e-9)


def test_margins_are_recovered_through_zeros_and_censoring(tmp_path):
    x = sc.joint(F("gumbel")(2.0), [stats.lognorm(0.8, scale=5e4), stats.gamma(3)]).sample(1500, rng=1)
    x[:, 1] = np.maximum(x[:, 1] - 1.5, 0)
    capped = x[:, 0] > 1e5
    x[capped, 0] = 1e5
    found = sc.fit_joint(x, "gumbel", ["lognorm", "auto"], censored={0: capped})
    lognormal = found.model.marginals[0]
    assert_allclose([*lognormal.args, lognormal.kwds["scale"], *found.fit.copula.theta], [0.8, 5e4, 2], rtol=0.08)
    assert within_noise(np.mean(found.model.sample(4000, rng=1)[:, 1] == 0), np.mean(x[:, 1] == 0), 4000)
    sc.save(found, tmp_path / "m.json")
    assert sc.load(tmp_path / "m.json").model.sf([2e5, 4]) == found.model.sf([2e5, 4])
    with pytest.warns(UserWarning, match="far beyond the data") as caught:
        found.model.design_event(1e5, "or")
    assert not caught[0].filename.endswith(("model.py", "event_answers.py"))  # it points at the caller


def test_an_empirical_margin_reaches_beyond_the_data_and_has_an_interval():
    truth = sc.joint(F("gumbel")(1.5), [stats.lomax(4), stats.t(5)])
    x = truth.sample(1000, rng=1)
    found = sc.fit_joint(x, "gumbel", "empirical")
    p = np.array([1e-6, 0.05, 0.5, 0.95, 1 - 1e-6])
    margin = found.model.marginals[1]
    assert_allclose(margin.cdf(margin.ppf(p)), p, rtol=1e-8)
    assert_allclose(margin.ppf(0.5), np.median(x[:, 1]), rtol=1e-9)
    assert margin.ppf(p)[0] < x[:, 1].min() and margin.ppf(p)[-1] > x[:, 1].max()
    low, high = found.interval(lambda model: model.sf([1, 2]), 0.99, n_resamples=40, rng=1)
    assert low < truth.sf([1, 2]) < high < 3 * low
    # In the body, the i-th of n rows has the level i / (n + 1).
    assert found.model.cdf([np.inf, np.sort(x[:, 1])[299]]) == pytest.approx(300 / 1001, rel=1e-9)


@pytest.mark.parametrize("dim, corr, weights", [(2, 0.0, [1, 1]), (2, 0.5, [1, -1]), (8, 0.1, [1] * 8)])
@pytest.mark.parametrize("level", [0.999, 0.999999])
@pytest.mark.slow
def test_a_sum_of_light_tails_is_right_far_out(dim, corr, weights, level):
    model = sc.joint(sc.family("gaussian")(corr, dim=dim), [stats.norm()] * dim)
    spread = np.sqrt(corr * sum(weights) ** 2 + (1 - corr) * dim)
    z = stats.norm.ppf(level)
    for measure, exact in ((model.value_at_risk, z), (model.expected_shortfall, stats.norm.pdf(z) / (1 - level))):
        found = measure(level, weights, rng=1)
        assert abs(found.value - spread * exact) <= found.error < 0.01 * found.value


@pytest.mark.parametrize("second", [stats.poisson(3), stats.gamma(2)])
def test_a_kendall_period_allows_for_steps(second):
    model = sc.joint(sc.family("gumbel")(2.0), [stats.poisson(2), second])
    counted = np.mean(model.cdf(model.sample(200_000, rng=1)) > model.cdf([4, 4]) + 1e-12)
    assert 1 / model.return_period([4, 4]) == pytest.approx(counted, rel=0.04)
    with pytest.raises(ValueError, match="outside the range"):
        model.sample(3, given={0: 2.5})


def test_the_upper_tail_is_kept_in_densities_and_scenarios():
    model = sc.joint(F("gaussian")(0.5), [stats.norm()] * 2)
    x = [[9, 9], [-9, -8], [12, 3]]
    assert model.logpdf(x) == pytest.approx(stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).logpdf(x), rel=1e-10)
    assert model.sample(4000, rng=1, given={0: 20.0})[:, 1].mean() == pytest.approx(10, abs=0.06)
    beyond_20 = model.sample(50, rng=1, given={0: (20.0, np.inf)})[:, 0]
    assert beyond_20.min() >= 20
    assert stats.kstest(beyond_20, stats.truncnorm(20, np.inf).cdf).pvalue > 0.001


def test_fit_joint_passes_on_its_options_for_the_rows():
    x = sc.joint(F("gumbel")(2.0), [stats.norm()] * 2).sample(80, rng=1).round(1)
    x[3, 0] = np.nan
    counts = np.arange(80) % 3 + 1
    options = {"nan_policy": "omit", "ties": "intervals", "weights": counts}
    found = sc.fit_joint(x, "gumbel", "norm", **options)
    assert found.fit.loglik == sc.fit(x, "gumbel", **options).loglik
    means = np.average(np.delete(x, 3, axis=0), axis=0, weights=np.delete(counts, 3))
    assert_allclose([law.mean() for law in found.model.marginals], means, atol=1e-5)
