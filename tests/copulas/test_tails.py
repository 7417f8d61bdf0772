"""Small probabilities in relative terms, Kendall's distribution by quadrature, and conditional draws."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from support import within_noise

import symcop as sc

F = sc.family


@pytest.mark.parametrize(("dim", "u", "wanted"), [(10, 1e-5, 1.4084e-7), (3, 1e-8, 1.1715e-9)])
def test_t_cdf_far_out(dim, u, wanted):
    copula = F("t")(corr=0.5, df=4, dim=dim)
    error = copula.cdf_error([u] * dim)
    assert abs(copula.cdf([u] * dim) - wanted) <= error + 5e-5 * wanted  # `wanted` has five digits
    assert error < 0.01 * wanted


def one_factor(rho, dim, u):
    """The exchangeable Gaussian cdf as an integral over its common factor."""
    z = np.linspace(-60, 10, 70_001)
    logs = stats.norm.logpdf(z) + dim * special.log_ndtr((special.ndtri(u) - rho**0.5 * z) / (1 - rho) ** 0.5)
    return np.exp(special.logsumexp(logs)) * (z[1] - z[0])


@pytest.mark.parametrize(
    ("rho", "dim", "u"), [(0.3, 2, 1e-30), (0.95, 2, 1e-7), (0.1, 2, 1e-3), (0.5, 5, 1e-20), (0.1, 20, 0.01)]
)
def test_gaussian_cdf_far_out(rho, dim, u):
    copula = F("gaussian")(rho, dim=dim)
    wanted = one_factor(rho, dim, u)
    assert abs(copula.cdf([u] * dim) - wanted) <= copula.cdf_error([u] * dim) + 1e-11 * wanted
    assert copula.cdf_error([u] * dim) < (1e-8 if dim == 2 else 0.01) * wanted


@pytest.mark.parametrize(
    ("rho", "df", "u"), [(-0.7, 3, [1e-9, 1e-6]), (0.4, 30, [1e-12, 0.3]), (-0.99, 1.5, [0.01, 0.02])]
)
def test_bivariate_t_cdf_against_its_radial_integral(rho, df, u):
    a, b = stats.t.ppf(u, df)

    def mass_beyond(angle):
        x, y = np.cos(angle), rho * np.cos(angle) + np.sqrt(1 - rho**2) * np.sin(angle)
        return (1 + max(a / x, b / y) ** 2 / df) ** (-df / 2) / (2 * np.pi)

    ends = np.pi + np.arccos(rho) - np.pi / 2, 1.5 * np.pi
    corner = np.arctan2((b - rho * a) / np.sqrt(1 - rho**2), a) % (2 * np.pi)
    wanted = integrate.quad(mass_beyond, *ends, points=[corner], epsabs=0, epsrel=1e-11)[0]
    assert F("t")(rho, df).cdf(u) == pytest.approx(wanted, rel=1e-8, abs=0)


@pytest.mark.parametrize(("dim", "u"), [(12, 0.02), (2, 1e-12), (30, 0.3)])
def test_rotated_cdf_is_right_in_relative_terms(dim, u):
    with mpmath.workdps(200):
        t = (1 - mpmath.mpf(u)) ** -0.5 - 1
        wanted = float(sum((-1) ** k * mpmath.binomial(dim, k) * (1 + k * t) ** -2 for k in range(dim + 1)))
    assert F("clayton-180")(0.5, dim=dim).cdf([u] * dim) == pytest.approx(wanted, rel=1e-8, abs=0)


def test_sf_and_return_periods():
    gap = 2.0**-30
    assert F("clayton")(2.0).sf([1 - gap] * 2) == pytest.approx(3 * gap**2, rel=1e-8, abs=0)
    gumbel = F("gumbel")(3.055)
    u = [0.99 ** (2 ** (-1 / 3.055))] * 2
    periods = [gumbel.return_period(u, kind, interval=2) for kind in ("or", "kendall", "and")]
    assert_allclose(periods, [200, 2 / (0.01 + 0.99 * np.log(0.99) / 3.055), 2 / (1.99 - 2 * u[0])], rtol=1e-9)
    far = F("independence")().return_period([1 - gap] * 2)
    assert far == pytest.approx(1 / (2 * gap**2), rel=1e-8)
    assert_allclose(gumbel.sf([[0, 0.3], [1, 0.3], [0, 0], [np.nan, 0.5]]), [0.7, 0, 1, np.nan])
    assert_allclose(gumbel.return_period([[0, 0.3], [1, 0.9], [1, 1]], "or"), [1, 10, np.inf])


@pytest.mark.parametrize("w", [1e-6, 0.3, 0.9, 1 - 1e-7])
def test_kendall_by_quadrature_matches_a_formula(w):
    """Frank's copula is its own rotation by 180, for which the formula is not used."""
    exact, turned = F("frank")(5.0), F("frank-180")(5.0)
    assert turned.kendall_cdf(w) == pytest.approx(exact.kendall_cdf(w), rel=1e-6)
    assert turned.return_period([w, w**0.5]) == pytest.approx(exact.return_period([w, w**0.5]), rel=1e-6)


def test_kendall_of_the_t_copula_gives_its_tau():
    nodes, weights = np.polynomial.legendre.leggauss(16)
    x = (nodes + 1) / 2
    area = F("t")(0.6, 4).kendall_cdf(x**3) @ (1.5 * x**2 * weights)
    assert 3 - 4 * area == pytest.approx(2 / np.pi * np.arcsin(0.6), abs=1e-5)


def test_kendall_return_period_above_two_dimensions():
    """Under independence, -log C(U) is a sum of three exponentials, and so has a gamma law."""
    u = [0.995] * 3
    wanted = 1 / stats.gamma(3).cdf(-np.log(u).sum())
    assert F("independence")(dim=3).return_period(u) == pytest.approx(wanted, rel=1e-8)
    simulated = F("gaussian")(0.0, dim=3).return_period(u)
    assert simulated == pytest.approx(wanted, rel=0.03)  # three times the error that the simulation aims at


def test_conditioning_does_not_depend_on_the_order():
    copula = F("gaussian")(corr=0.9, dim=3)
    draws = copula.sample(4000, rng=1, given={0: 0.05, 1: 0.95})
    assert np.array_equal(draws, copula.sample(4000, rng=1, given={1: 0.95, 0: 0.05}))
    assert stats.kstest(special.ndtri(draws[:, 2]), "norm", (0, np.sqrt(1 - 2 * 0.81 / 1.9))).pvalue > 1e-4


MIXED = sc.mixture([F("clayton")(3.0, dim=3), F("gaussian")(0.2, dim=3)])


@pytest.mark.parametrize("copula", [F("t")(0.5, 4, dim=3), F("gumbel-180")(2.0, dim=3), MIXED], ids=repr)
def test_given_intervals_and_values_by_row(copula):
    stressed = copula.sample(2000, rng=1, given={0: (0, 0.1), 2: (0, 0.3)})
    share = np.mean((stressed <= [0.03, 0.2, 0.3]).all(1))
    wanted = copula.cdf([0.03, 0.2, 0.3]) / copula.cdf([0.1, 1, 0.3])
    assert within_noise(share, wanted, 2000)
    assert np.all(stressed.max(0) <= [0.1, 1, 0.3])
    first = np.random.default_rng(0).random(1000)
    by_row = copula.sample(1000, rng=1, given={0: first})
    assert np.array_equal(by_row[:, 0], first)
    assert min(stats.kstest(column, "uniform").pvalue for column in copula.rosenblatt(by_row).T) > 1e-4


def test_a_singular_matrix_is_named():
    with pytest.raises(ValueError, match="matrix corr is singular"):
        F("gaussian")([[1, 0.6, 0.8], [0.6, 1, 0], [0.8, 0, 1]])


@pytest.mark.parametrize("df, p", [(0.05, 1e-9), (0.1, 1e-17), (0.1, 1e-12), (1, 1e-160), (1, 1e-120), (2, 1e-300)])
def test_a_t_quantile_that_overflows_is_refused_and_not_cut_off(df, p):
    copula = sc.family("t")(0.5, df)
    if p ** (1 / df) < 1e-130:
        with pytest.raises(sc.PrecisionError, match="overflow"):
            copula.cdf([p, p])
    else:
        assert copula.cdf([p, p]) / p == pytest.approx(copula.tail_dependence().lower, rel=1e-7)
