import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats
from scipy.special import ndtri, stdtrit
from support import within_noise

import symcop as sc
from symcop.copulas.counting import count_dominated, highest_positions
from symcop.families.elliptical.laws import quantile, value_scores
from symcop.runtime.points import Points


@pytest.mark.parametrize("df", [None, 1.0, 2.5, 13.38, 400.0])
@pytest.mark.parametrize("corr", [-0.999, -0.6, 0.1, 0.54, 0.89, 0.99])
def test_bivariate_elliptical_cdf_against_quadrature(corr, df):
    copula = sc.family("gaussian")(corr) if df is None else sc.family("t")(corr, df)

    def conditional(v, second):
        if df is None:
            return special.ndtr((special.ndtri(second) - corr * special.ndtri(v)) / np.sqrt(1 - corr**2))
        x, y = special.stdtrit(df, [v, second])
        return special.stdtr(df + 1, (y - corr * x) / np.sqrt((1 - corr**2) * (df + x * x) / (df + 1)))

    for u in ([0.3, 0.6], [0.5, 0.501], [0.001, 0.002], [0.98, 0.03]):
        kinks = [v for v in (u[1], 1 - u[1]) if v < u[0]] or None
        wanted, _ = integrate.quad(conditional, 0, u[0], (u[1],), epsabs=1e-12, epsrel=0, points=kinks, limit=200)
        assert copula.cdf(u) == approx(wanted, abs=1e-10)
        assert copula._model.rough_cdf(Points(np.reshape(u, (2, 1, 1)))).item() == approx(copula.cdf(u), abs=3e-6)


@pytest.mark.parametrize("name", ["gaussian", "t(df=3.5)"])
def test_orthant_probability_in_three_dimensions(name):
    corr = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
    copula = sc.family(name)(corr=corr)
    exact = 1 / 8 + np.arcsin([0.6, -0.2, 0.3]).sum() / (4 * np.pi)
    assert abs(copula.cdf([0.5] * 3) - exact) <= copula.cdf_error([0.5] * 3) < 1e-4


def test_t_density_against_scipy():
    copula, x = sc.family("t")(0.4, 3.5, dim=3), np.array([0.3, -2.0, 1.1])
    wanted = stats.multivariate_t(shape=copula.params["corr"], df=3.5).logpdf(x) - stats.t(3.5).logpdf(x).sum()
    assert copula.logpdf(stats.t(3.5).cdf(x)) == approx(wanted, abs=1e-10)


def test_interpolated_t_scores():
    ranks = np.arange(1, 1002) / 1002
    df = 1 / np.linspace(0.002, 0.55, 40)[:, None]
    points = Points(ranks, np.zeros((2, 40, 1), int))
    assert_allclose(value_scores(points, df), stdtrit(df, ranks), rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("shape", [(2, 3, 70), (4, 2, 130), (2, 2, 1600)])
def test_dominance_counts_with_ties(shape):
    x = np.random.default_rng(0).integers(0, 40, shape)
    assert np.array_equal(
        count_dominated(highest_positions(x), shape[2]), (x[..., None, :] <= x[..., None]).all(0).sum(-1)
    )


def test_known_measures():
    assert sc.family("clayton")(2.0).tail_dependence() == approx((2**-0.5, 0))
    assert sc.family("gumbel-180")(2.0).tail_dependence() == approx((2 - 2**0.5, 0))
    assert sc.family("bb7")(2.0, 3.0).tail_dependence() == approx((2 ** (-1 / 3), 2 - 2**0.5))
    debye = [k / 4**k * integrate.quad(lambda t, k=k: t**k / np.expm1(t), 0, 4)[0] for k in (1, 2)]
    assert sc.family("frank")(4.0).rho() == approx(1 - 3 * (debye[0] - debye[1]), abs=1e-10)
    assert sc.family("frank").from_rho(0.5).rho() == approx(0.5)


@pytest.mark.parametrize("name", ["clayton", "t(df=4)", "gumbel-180"])
def test_conditional_sampling(name):
    copula = sc.family(name).from_tau(0.4, dim=3)
    u = copula.sample(3000, rng=1, given={2: 0.9})
    assert np.all(u[:, 2] == 0.9)
    assert within_noise((u[:, 0] <= 0.6).mean(), copula.of_columns([2, 0]).c1([0.9, 0.6]), 3000)


def test_precise_against_the_closed_form():
    precise = sc.family("clayton")(2.0, dim=8).precise(digits=50)
    with mpmath.workdps(70):
        u = [mpmath.mpf(k) / 10 for k in range(1, 9)]
        total = sum(x**-2 for x in u) - 7
        density = mpmath.fprod(1 + 2 * k for k in range(8)) * total ** (-8 - mpmath.mpf(1) / 2) / mpmath.fprod(u) ** 3
        assert abs(precise.cdf(u) * mpmath.sqrt(total) - 1) < 1e-50
        assert abs(precise.logpdf(u) - mpmath.log(density)) < 1e-49


def test_precise_transforms_round_trip():
    precise, u = sc.family("gumbel")(2.5, dim=3).precise(digits=30), [0.25, 0.5, 0.875]
    assert max(abs(precise.inverse_rosenblatt(precise.rosenblatt(u)) - u)) < 1e-28
    assert max(abs(precise.inverse_t_transform(precise.t_transform(u)) - u)) < 1e-28


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.family("gumble"), "did you mean 'gumbel'"),
        (lambda: sc.family("gumbel")(0.5), r"theta in \[1, inf\)"),
        (lambda: sc.family("gumbel")(delta=2), "takes the parameters theta"),
        (lambda: sc.family("gumbel")(2, dim=3).cdf([0.5, 0.5]), r"shape \(\.\.\., 3\)"),
        (lambda: sc.family("gumbel")(2, dim=10**6), "from 2 to 1,000"),
        (lambda: sc.family("amh").from_tau(0.5), "to 0.3333"),
        (lambda: sc.family("gaussian")(-0.6, dim=3), "not positive definite"),
        (lambda: sc.family("gumbel-90")(2, dim=3), "180 works"),
        (lambda: sc.family("nelsen2")(2, dim=3), "largest dimension that works is 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("name", "params"), [("bb2", [6.0, 1.0]), ("nelsen20", [6.0])])
def test_sampling_where_even_the_log_of_phi_is_huge(name, params):
    u = sc.family(name)(*params).sample(3000, rng=1)
    assert stats.kstest(u[:, 0], "uniform").pvalue > 1e-4
    assert within_noise((u[:, 1] < 0.003).mean(), 0.003, 3000)


@pytest.mark.parametrize("name", ["frank", "joe"])
def test_strong_dependence_in_high_dimension_needs_no_mpmath(name):
    copula = sc.family(name).from_tau(0.9, dim=100)
    u, precise = copula.sample(100, rng=1), copula.precise(20)
    for method in ("logpdf", "rosenblatt", "t_transform"):
        assert_allclose(getattr(copula, method)(u)[0], np.array(getattr(precise, method)(u[0]), float), rtol=1e-10)
    assert copula._model.evaluator.counts["mpmath"] == 0


def test_a_mixture_inverts_its_transform_far_into_the_lower_tail():
    copula = sc.mixture([sc.family("clayton")(3.0, dim=3), sc.family("gaussian")(0.6, dim=3)], [0.7, 0.3])
    z = np.array([[1e-30, 0.4, 0.7], [0.5, 1e-12, 0.2]])
    assert copula.rosenblatt(copula.inverse_rosenblatt(z)) == pytest.approx(z, rel=1e-9, abs=0)


@pytest.mark.parametrize("df", [1.0, 2.5, 7.0, 400.0])
def test_many_t_quantiles_are_those_of_scipy(df):
    rng = np.random.default_rng(1)
    p = np.concatenate([rng.random(9000), 10 ** -rng.uniform(0, 20, 500), 0.5 + rng.normal(0, 1e-6, 9), [0, 0.5, 1]])
    np.testing.assert_allclose(quantile(p, df)[:-3], stdtrit(df, p[:-3]), rtol=1e-12)
    assert quantile(p, df)[-3:].tolist() == [-np.inf, 0, np.inf]


def test_many_normal_quantiles_are_those_of_scipy():
    rng = np.random.default_rng(1)
    tails = 10 ** -rng.uniform(0, 12, 3000)
    p = np.concatenate([rng.random(9000), tails, 1 - tails, 0.5 + rng.normal(0, 1e-9, 9), [0, 0.5, 1, 1e-300, np.nan]])
    np.testing.assert_allclose(quantile(p, None), ndtri(p), rtol=2e-14)


@pytest.mark.parametrize("level", [1e-14, 1e-10, 1e-3])
def test_the_kendall_return_period_where_the_cdf_is_tiny(level):
    """With many columns that is an ordinary event. Under independence, -log C(U) has a gamma law."""
    dim = 20
    model = sc.joint(sc.family("independence")(dim=dim), [stats.uniform()] * dim)
    period = model.return_period(np.full(dim, level ** (1 / dim)), kind="kendall")
    assert 1 / period == pytest.approx(stats.gamma(dim).cdf(-np.log(level)), rel=1e-8)
