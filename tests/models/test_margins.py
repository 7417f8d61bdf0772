"""Each kind of margin is one consistent law, and the families that symcop writes out itself agree with SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import symcop as sc
from symcop.models.margin_fits.mcmc import posterior_draws
from symcop.models.margins import as_margin, margin_from_dict
from symcop.models.margins.averaged import Averaged
from symcop.models.margins.laws import LAWS
from symcop.models.margins.masses import WithMasses
from symcop.models.margins.parametric import Parametric
from symcop.models.margins.pieces import Mirrored, Spliced, Tail, Truncated
from symcop.models.margins.scaled import Scaled
from symcop.models.margins.stored import as_scipy

CHANCES = np.array([1e-4, 0.1, 0.5, 0.9, 0.999])
GAMMA = as_margin(stats.gamma(3))
NORMAL = as_margin(stats.norm())


@pytest.mark.parametrize("name", [name for name in LAWS if name != "log-pearson3"])
def test_a_family_is_the_law_of_scipy_that_it_is_saved_as(name):
    law = LAWS[name]
    start = law.start(np.linspace(0.2, 0.7, 9), np.ones(9))
    margin = Parametric(law, start + 0.2)
    theirs = as_scipy(margin).law
    x = theirs.ppf(CHANCES)
    assert_allclose(margin.ppf(CHANCES), x, rtol=1e-8)
    assert_allclose(margin.isf(CHANCES), theirs.isf(CHANCES), rtol=1e-8)
    assert_allclose(margin.cdf(x), CHANCES, rtol=1e-8)
    assert_allclose(margin.sf(x), 1 - CHANCES, rtol=1e-8)
    assert_allclose(margin.logpdf(x), theirs.logpdf(x), atol=1e-8)


def average_of(first, second, low, high):
    return Averaged.of("average", [as_margin(first), as_margin(second)], np.array([0.3, 0.7]), low, high)


COMPOSED = {
    "truncated": Truncated(GAMMA, 1.0, 6.0),
    "mirrored": Mirrored(GAMMA),
    "scaled": Scaled(GAMMA, 5.0, 2.0),
    "upper tail": Spliced(GAMMA, 5.0, Tail(0.3, 1.5), upper=True),
    "lower tail": Spliced(NORMAL, -1.0, Tail(0.2, 0.5), upper=False),
    "average on the line": average_of(stats.norm(), stats.t(4), -np.inf, np.inf),
    "average above 0": average_of(stats.gamma(3), stats.lognorm(1), 0.0, np.inf),
    "average below 0": average_of(stats.weibull_max(2), stats.weibull_max(3), -np.inf, 0.0),
    "average of shares": average_of(stats.beta(2, 3), stats.beta(3, 2), 0.0, 1.0),
}


@pytest.mark.parametrize("name", COMPOSED)
def test_the_quantiles_cdf_and_density_of_a_composed_margin_agree(name):
    margin = COMPOSED[name]
    x = margin.ppf(CHANCES)
    assert_allclose(margin.cdf(x), CHANCES, rtol=1e-8)
    assert_allclose(margin.isf(1 - CHANCES), x, atol=1e-8)
    assert_allclose(margin.sf(x), 1 - CHANCES, rtol=1e-8)
    step = 1e-6
    assert_allclose(margin.pdf(x), (margin.cdf(x + step) - margin.cdf(x - step)) / (2 * step), rtol=1e-4)
    assert_allclose(margin_from_dict(margin.to_dict()).ppf(CHANCES), x, rtol=1e-12)


def test_the_average_of_two_log_normal_laws_has_their_mean_sigma():
    average = average_of(stats.lognorm(0.5), stats.lognorm(1.5), 0.0, np.inf)
    assert_allclose(average.isf([1e-12, 0.01, 0.7]), stats.lognorm(1.2).isf([1e-12, 0.01, 0.7]), rtol=1e-5)


def test_moments_allow_for_masses_and_for_heavy_tails():
    with_zeros = WithMasses([0], [0.25], GAMMA)
    assert with_zeros.mean() == approx(0.75 * 3, rel=1e-4)
    assert with_zeros.var() == approx(0.75 * 12 - 2.25**2, rel=1e-3)
    heavy = as_margin(stats.pareto(1.5))
    assert heavy.mean() == approx(3, rel=1e-8)
    assert heavy.var() == np.inf
    assert np.isnan(as_margin(stats.t(0.8)).mean())


def test_posterior_draws_take_on_the_skew_that_the_normal_approximation_lacks():
    """The logarithm of a gamma variable, whose top is at log 3 and whose mean is 0.18 lower."""

    def log_posterior(points):
        return 3 * points[:, 0] - np.exp(points[:, 0])

    draws = posterior_draws(log_posterior, np.log([3.0]), np.ones(1), 2000, np.random.default_rng(1))
    assert stats.kstest(draws[:, 0], stats.loggamma(3).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (
            stats.genpareto(0.2666, 2.43, 0.9121),
            "generalised Pareto (tail shape ξ = 0.267, location 2.43, scale 0.9121)",
        ),
        (stats.genextreme(c=-0.1, scale=30), "GEV (tail shape ξ = 0.100, scale 30)"),
        (stats.norm(0, 2), "normal (location 0, scale 2)"),
        (stats.gamma(3, loc=0, scale=1500), "gamma (shape 3, scale 1,500)"),
        (stats.poisson(3), "Poisson (mean 3)"),
    ],
)
def test_a_law_is_named_in_words(law, words):
    assert sc.joint(sc.family("independence")(), [law, law]).margins[0].name == words


def test_a_margin_says_which_tails_are_fitted_separately():
    x = np.column_stack([stats.t(4).rvs(400, random_state=1), stats.lognorm(1).rvs(400, random_state=2)])
    returns, losses = sc.fit_joint(x, "independence").model.margins
    assert "each tail" in returns.name and "the upper tail" in losses.name
    returns, losses = sc.fit_joint(x, "independence", "empirical").model.margins
    assert "below -" in returns.name and "above" in returns.name and "below" not in losses.name


def test_the_share_at_a_cap_is_printed_the_same_way_twice():
    x = stats.lognorm(1).rvs((400, 2), random_state=1)
    x[:, 0] = x[:, 0].clip(max=np.sort(x[:, 0])[-21])
    printed = " ".join(repr(sc.fit_joint(x, "independence")).split())
    assert "5.2% at" in printed and "5.2% of its rows" in printed
