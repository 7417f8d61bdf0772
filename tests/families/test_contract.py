"""What every family must do."""

import pickle

import numpy as np
import pytest
from families.definitions import kendalls_tau, sn_statistic, spearmans_rho
from numpy.testing import assert_allclose
from scipy import stats
from support import within_noise

import symcop as sc
from symcop.catalogue import CATALOGUE

N = 4000
TAU_ERROR = 0.011
RHO_ERROR = 0.016
"""The standard errors of tau and rho from so many rows of independent columns."""


def typical(name):
    return sc.family(name)(*(span.typical()[0] for _, span in CATALOGUE[name].ranges))


MAKERS = {name: (lambda name=name: typical(name)) for name in CATALOGUE} | {
    "clayton<0": lambda: sc.family("clayton")(-0.4),
    "frank<0": lambda: sc.family("frank")(-5.0),
    "amh<0": lambda: sc.family("amh")(-0.8),
    "gaussian": lambda: sc.family("gaussian")(-0.6),
    "gaussian-strong": lambda: sc.family("gaussian")(0.95),
    "t": lambda: sc.family("t")(0.5, 3.5),
    "gumbel-90": lambda: sc.family("gumbel-90")(2.0),
    "clayton-180": lambda: sc.family("clayton-180")(2.0),
    "joe-270": lambda: sc.family("joe-270")(2.0),
    "mixture": lambda: sc.mixture([sc.family("clayton")(3.0), sc.family("gaussian")(-0.3)], [0.7, 0.3]),
    "galambos": lambda: sc.family("galambos")(1.2),
    "tawn": lambda: sc.family("tawn")(2.5, 0.4, 0.9),
    "bb4": lambda: sc.family("bb4")(0.6, 0.9),
    "t-ev": lambda: sc.family("t-ev")(0.5, 3.5),
    "tawn1-90": lambda: sc.family("tawn1-90")(2.5, 0.6),
    "transposed": lambda: sc.family("tawn1")(2.5, 0.6).of_columns([1, 0]),
    "typed-cdf": lambda: sc.bivariate("c", cdf="u*v + a*u**2*v*(1 - u)*(1 - v)", params={"a": "[0, 1]"})(0.9),
    "empirical-beta": lambda: sc.empirical(sc.family("tawn1")(3.0, 0.5).sample(30, rng=1), "beta"),
    "plackett": lambda: sc.family("plackett")(0.3),
    "nested": lambda: sc.nested("frank", 0, sc.nested("frank", 1, 2))(2.0, 5.0).of_columns([0, 2]),
    "vine": lambda: sc.fit(sc.family("joe-180")(2.0).sample(500, rng=1), "vine").copula,
    "vine-tawn": lambda: sc.fit(sc.family("tawn-90")(3.0, 0.4, 0.9).sample(500, rng=1), "vine").copula,
    "vine-pair": lambda: sc.fit(np.asarray(sc.datasets.eustock())[:300], "vine(trees=1)").copula.of_columns([1, 0]),
    "average": lambda: sc.select(sc.family("gumbel")(1.6).sample(70, rng=1), tests=[]).average,
    "psi-only": lambda: sc.archimedean("a", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})(1.5),
    "phi-only": lambda: sc.archimedean("b", phi="u**-theta - 1 - log(u)", params={"theta": "(0, inf)"})(1.5),
}


@pytest.fixture(scope="module", params=MAKERS)
def copula(request):
    return MAKERS[request.param]()


@pytest.fixture(scope="module")
def sample(copula):
    return copula.sample(N, rng=5)


def interior(copula, sample, count=12):
    first = sample[:100]
    return first[(copula.cdf(first) > 0.02) & (first.max(1) < 0.98)][:count]


def test_samples_have_uniform_margins_and_the_right_measures(copula, sample):
    assert min(stats.kstest(column, "uniform").pvalue for column in sample.T) > 1e-5
    tau, rho = copula.tau(), copula.rho()
    assert stats.kendalltau(*sample.T).statistic == pytest.approx(tau, abs=4 * TAU_ERROR)
    assert stats.spearmanr(*sample.T).statistic == pytest.approx(rho, abs=4 * RHO_ERROR)
    # The rules meet a kink where a generator ends, and that for tau meets the jump of a singular part too.
    assert rho == pytest.approx(spearmans_rho(copula), abs=2e-3)
    assert tau == pytest.approx(kendalls_tau(copula), abs=5e-3)


def test_cdf_and_kendall_distribution_match_samples(copula, sample):
    points = np.array([[0.2, 0.7], [0.5, 0.5], [0.9, 0.6]])
    assert within_noise((sample <= points[:, None]).all(2).mean(1), copula.cdf(points), N)
    w = np.array([0.05, 0.3, 0.7])
    levels = copula.cdf(np.minimum(sample + 1e-4, 1))  # off any zero curve, where each point would take mpmath
    assert within_noise((levels <= w[:, None]).mean(1), copula.kendall_cdf(w), N)


def test_transforms_round_trip(copula, sample):
    u = interior(copula, sample)
    assert_allclose(copula.inverse_rosenblatt(copula.rosenblatt(u)), u, atol=1e-8)
    if copula.family.is_archimedean:
        assert_allclose(copula.inverse_t_transform(copula.t_transform(u)), u, atol=1e-8)
        assert_allclose(copula.kendall_ppf(copula.kendall_cdf(u[:, 0])), u[:, 0], atol=1e-8)


def test_derivatives_match_differences_of_the_cdf(copula, sample):
    u = interior(copula, sample)

    def slope(function, axis):
        step = 1e-6 * np.eye(2)[axis]
        return (function(u + step) - function(u - step)) / 2e-6

    assert_allclose(copula.pdf(u), slope(copula.c1, 1), rtol=1e-5, atol=1e-6)
    assert_allclose(copula.c1(u), slope(copula.cdf, 0), rtol=1e-5, atol=1e-6)
    assert_allclose(copula.c11(u), slope(copula.c1, 0), rtol=1e-5, atol=1e-6)


def test_reversed_columns_have_the_reversed_law(copula, sample, tmp_path):
    u = interior(copula, sample)
    sc.save(copula.of_columns([1, 0]), tmp_path / "reverse.json")
    reverse = sc.load(tmp_path / "reverse.json")
    turned = u[:, ::-1]
    step = np.array([0, 1e-6])
    slope = (copula.cdf(u + step) - copula.cdf(u - step)) / 2e-6
    z = reverse.rosenblatt(turned)
    assert_allclose(z.T, [u[:, 1], slope], rtol=1e-5, atol=1e-6)
    assert_allclose(reverse.inverse_rosenblatt(z), turned, atol=1e-8)
    assert_allclose(reverse.cdf(turned), copula.cdf(u), rtol=1e-8)
    assert_allclose(reverse.sf(turned), copula.sf(u), rtol=1e-6)
    assert_allclose(reverse.logpdf(turned), copula.logpdf(u), atol=1e-8)
    assert within_noise((reverse.sample(N, rng=1) <= [0.7, 0.2]).all(1).mean(), copula.cdf([0.2, 0.7]), N)
    drawn = copula.sample(300, rng=1, given={1: u[0, 1]})
    assert within_noise(np.mean(drawn[:, 0] <= u[0, 0]), slope[0], 300)


def test_a_count_as_the_first_margin_has_the_right_density(copula):
    count, v = stats.poisson(3), 0.6
    ends = count.cdf(np.arange(6))

    def below(level):
        return copula.cdf(np.column_stack([ends, np.full(6, level)]))

    masses = np.diff((below(v + 1e-6) - below(v - 1e-6)) / 2e-6, prepend=0)
    points = np.column_stack([np.arange(6), np.full(6, v)])
    assert_allclose(sc.joint(copula, [count, stats.uniform()]).pdf(points), masses, rtol=1e-5, atol=1e-6)


@pytest.mark.slow
def test_a_value_at_risk_is_passed_as_often_as_it_says(copula, sample):
    assert_weighted_draws_agree_with_plain_ones(copula, sample)


def assert_weighted_draws_agree_with_plain_ones(copula, u):
    weights = np.linspace(1, 0.3, copula.dim)
    found = sc.joint(copula, [stats.norm()] * copula.dim).value_at_risk(0.98, weights, rng=1, size=4096)
    assert within_noise(np.mean(stats.norm.ppf(u) @ weights > found.value), 0.02, len(u))


def test_edges(copula):
    assert_allclose(copula.cdf([[0, 0.4], [1, 0.4], [0.3, 1], [1, 1], [1.1, 0.5], [-1, 0.5]]), [0, 0.4, 0.3, 1, 0.5, 0])
    assert copula.pdf([1.1, 0.5]) == 0
    assert not np.isnan(copula.logpdf([[0, 0], [1, 1], [0, 1], [0.5, 1]])).any()
    assert np.isnan([copula.pdf([np.nan, 0.5]), copula.cdf([0.5, np.nan]), copula.rosenblatt([np.nan, 0.5])[1]]).all()
    assert copula.cdf(np.full((3, 4, 2), 0.6)).shape == (3, 4)
    assert pickle.loads(pickle.dumps(copula)) == copula


def test_tail_coefficients_are_where_the_corner_ratios_go(copula):
    """The ratio at 1e-12 is nearer to its limit than that at 1e-4, even where it converges as a power of a log."""
    levels = np.array([1e-4, 1e-12])
    above = 1 - levels
    ratios = copula.cdf(np.outer(levels, [1, 1])) / levels, copula.sf(np.outer(above, [1, 1])) / (1 - above)
    for limit, (near, far) in zip(copula.tail_dependence(), ratios):
        assert abs(far - limit) <= 0.7 * abs(near - limit) + 1e-3


@pytest.mark.slow
def test_fit_recovers_the_copula_and_a_test_runs(copula, sample):
    """A tau from 4,000 rows has a standard error of at most 0.011."""
    assert sc.fit(sample, copula.family).copula.tau() == pytest.approx(copula.tau(), abs=0.04)
    result = sc.gof_test(sample[:150], copula.family, "sn", n_resamples=9, rng=1)
    is_counted = result.fit.copula._model.cdf_is_costly  # the test then takes the cdf from a sample
    wanted = sn_statistic(sample[:150], result.fit.copula)
    assert result.statistic == pytest.approx(wanted, rel=0.2 if is_counted else 1e-4)
    assert np.all((result.null_distribution > 0) & (result.null_distribution < 20 * wanted))


def in_six_dimensions(name):
    if name == "nested":
        return sc.nested("joe", sc.nested("joe", 0, 1), 2, sc.nested("joe", 3, 4, 5))(1.4, 2.0, 3.0)
    if name == "average":
        return sc.select(in_six_dimensions("nested").sample(150, rng=1), tests=[]).average
    if name == "vine":
        return sc.fit(in_six_dimensions("nested").sample(200, rng=1), "vine").copula
    return sc.family(name)(1.5, 1.3, dim=6) if name == "bb6" else sc.family(name).from_tau(0.3, dim=6)


@pytest.mark.parametrize(
    "name",
    [
        *("clayton", "gumbel", "frank", "joe", "amh", "bb6", "gaussian", "t(df=5)", "gumbel-180", "nested"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("vine", "average")),
    ],
)
def test_higher_dimensions(name):
    copula = in_six_dimensions(name)
    u = copula.sample(N, rng=2)
    taus = np.broadcast_to(copula.tau(), (6, 6))
    assert stats.kendalltau(u[:, 1], u[:, 5]).statistic == pytest.approx(taus[1, 5], abs=4 * TAU_ERROR)
    rows = 500 if name in ("vine", "average") else N  # their transforms are integrals
    z = copula.rosenblatt(u[:rows])
    assert np.array_equal(z[:, 0], u[:rows, 0])
    assert_allclose(z[:20, 1], copula.of_columns([0, 1]).c1(u[:20, :2]), atol=1e-8)
    assert min(stats.kstest(column, "uniform").pvalue for column in z.T) > 1e-5
    assert np.abs(np.corrcoef(z.T) - np.eye(6)).max() < 4.5 / rows**0.5
    assert_allclose(copula.inverse_rosenblatt(z[: rows // 200]), u[: rows // 200], atol=1e-8)
    assert within_noise((u <= 0.7).all(1).mean(), copula.cdf([0.7] * 6), N)
    assert_weighted_draws_agree_with_plain_ones(copula, u)
