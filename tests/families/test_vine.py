import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import stats
from support import within_noise

import symcop as sc

X = sc.datasets.eustock()[:300]


@pytest.fixture(scope="module")
def fit():
    return sc.fit(X, "vine")


def test_the_fit_is_the_librarys_own(fit):
    u = np.asarray(sc.pseudo_obs(X))
    own = pv.Vinecop.from_data(u, controls=pv.FitControlsVinecop(family_set=pv.families.parametric))
    assert fit.aic == pytest.approx(own.aic(u)) and len(fit.to_frame()) == 6 and "DAX" in str(fit)
    assert_allclose(sc.fit(X, fit.family).copula.theta, fit.copula.theta, rtol=1e-2, atol=1e-2)


def test_it_is_a_copula_like_any_other(fit, tmp_path):
    copula = fit.copula
    u = copula.sample(6000, rng=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in copula.rosenblatt(u).T) > 1e-4
    for level in (0.6, 0.03):
        assert within_noise((u <= level).all(1).mean(), copula.cdf([level] * 4), 6000)
        assert 0 < copula.cdf_error([level] * 4) < 0.1 * copula.cdf([level] * 4)
    assert within_noise((u > 0.9).all(1).mean(), copula.sf([0.9] * 4), 6000)
    assert copula.tau()[1, 3] == pytest.approx(stats.kendalltau(u[:, 1], u[:, 3]).statistic, abs=0.04)
    assert np.all(copula.sample(50, rng=1, given={2: (0, 0.1)})[:, 2] <= 0.1)
    sc.save(fit, tmp_path / "vine.json")
    assert np.array_equal(sc.load(tmp_path / "vine.json").copula.logpdf(u[:9]), copula.logpdf(u[:9]))


def test_a_pair_of_the_first_tree_keeps_its_direction():
    truth = sc.family("tawn1")(4.0, 0.4)
    x = np.column_stack([truth.sample(800, rng=1), np.random.default_rng(0).random(800)])
    copula, u = sc.fit(x, "vine").copula, truth.sample(500, rng=2)
    for columns in ([0, 1], [1, 0]):
        assert copula.margin(columns).logpdf(u[:, columns]).mean() == pytest.approx(truth.logpdf(u).mean(), abs=0.05)
