"""Inputs that have broken other copula libraries."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from support import draw, python, within_noise

import symcop as sc


def test_strong_dependence():
    assert sc.family("gumbel-180")(63.3).pdf([0.002115107, 0.002104631]) == approx(7290.77, abs=0.005)
    frank = sc.family("frank").from_tau(0.966)
    assert (frank.params["theta"], frank.tau()) == (approx(115.978, abs=5e-4), approx(0.966, abs=1e-12))


def test_fit_at_strong_dependence():
    x = sc.family("frank")(32).sample(500, rng=1)
    result = sc.fit(x, "frank")
    assert result.converged and abs(result.params["theta"] - 32) < 4 * result.stderr["theta"]
    assert np.isfinite(sc.family("frank")(1000).logpdf(sc.pseudo_obs(x)).sum())


def test_tau_near_independence():
    assert sc.family("frank")(1e-5).tau() == approx(1.11111111111e-6, rel=1e-11, abs=0)


@pytest.mark.parametrize(("name", "theta"), [("frank", 0), ("clayton", 0), ("gumbel", 1), ("joe", 1), ("amh", 0)])
def test_independence_as_a_limit(name, theta):
    copula = sc.family(name)(theta)
    assert (copula.cdf([0.3, 0.6]), copula.pdf([0.3, 0.6])) == approx((0.18, 1), rel=1e-12)


def test_edges():
    copula = sc.family("frank")(-2.5)
    assert copula.pdf([0.99997, 4e-65]) == approx(2.72336, abs=5e-6)
    assert (copula.pdf([1.1, 0.5]), copula.cdf([1.1, 0.5])) == (0, 0.5)


def test_negative_clayton():
    assert stats.kendalltau(*sc.family("clayton")(-0.5).sample(20_000, rng=1).T).statistic == approx(-1 / 3, abs=0.02)
    with pytest.raises(ValueError, match=r"\[-0.25, inf\)"):
        sc.family("clayton")(-0.5, dim=5)


@pytest.mark.parametrize("method", ["mpl", "itau"])
def test_gumbel_on_negative_dependence(method):
    result = sc.fit(draw("frank", -0.3, 300), "gumbel", method)
    assert result.params["theta"] == 1 and result.at_bound and "rotation gumbel-90" in str(result).replace("\n  ", " ")


def test_gaussian_rosenblatt_round_trip():
    copula = sc.family("gaussian")(corr=[[1, 0.25, 0], [0.25, 1, 0.25], [0, 0.25, 1]])
    u = copula.sample(50, rng=1)
    assert_allclose(copula.inverse_rosenblatt(copula.rosenblatt(u)), u, atol=1e-12)


def test_clayton_on_the_danish_data():
    result = sc.fit(sc.datasets.danish(), "clayton")
    assert (result.params["theta"], result.loglik) == (approx(0.810356, abs=5e-7), approx(79.937, abs=5e-4))


def test_t_on_a_large_sample():
    assert sc.fit(sc.family("t")(0.5, 3.5, dim=3).sample(100_000, rng=1), "t").params["df"] == approx(3.5, abs=0.15)


def test_wide_gaussian():
    x = draw("gaussian", 0.3, 150, dim=120)
    result = sc.fit(x, "gaussian")
    assert result.converged and result.loglik > sc.fit(x, "gaussian", "normal-scores").loglik


def test_indefinite_pairwise_correlations():
    result = sc.fit(draw("gaussian", 0.3, 30, dim=25), "gaussian", "itau")
    assert np.linalg.eigvalsh(result.params["corr"])[0] > 0 and "nearest valid" in result.notes[0]


def test_identical_and_constant_columns():
    frame = pd.DataFrame(draw("gumbel", 0.3, 50), columns=["a", "b"])
    with pytest.raises(ValueError, match="'a' and 'c'"):
        sc.fit(frame.assign(c=frame.a), "gaussian")
    with pytest.raises(ValueError, match="'c' is constant"):
        sc.fit(frame.assign(c=1.0), "gaussian")


@pytest.mark.parametrize("test", sc.list_tests())
def test_shuffling_tied_rows_changes_nothing(test):
    x = draw("gumbel", 0.4, 120).round(1)
    first, second = (
        sc.gof_test(y, "gumbel", test, n_resamples=3, rng=1, ties="average")
        for y in (x, np.random.default_rng(0).permutation(x))
    )
    assert first.fit.params["theta"] == approx(second.fit.params["theta"], rel=1e-7)
    assert first.statistic == approx(second.statistic, rel=1e-5)


def test_missing_values():
    frame = pd.DataFrame(draw("gumbel", 0.3, 50), columns=["a", "b"])
    frame.loc[:9, "b"] = np.nan
    for x in (
        frame,
        frame.astype("Float64"),
        pl.DataFrame({name: frame[name].to_numpy() for name in "ab"}, nan_to_null=True),
    ):
        with pytest.raises(ValueError, match="10 in column 'b'"):
            sc.fit(x, "gumbel")
        result = sc.fit(x, "gumbel", nan_policy="omit")
        assert (result.n, result.n_omitted) == (40, 10)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_keep_their_names(frame):
    x = np.exp(5 * draw("gumbel", 0.3, 50))
    table = frame({"loss": x[:, 0], "cost": x[:, 1]})
    result = sc.fit(table, "gumbel")
    assert result.columns == ("loss", "cost") and result.params == sc.fit(x, "gumbel").params
    assert list(sc.pseudo_obs(table).columns) == ["loss", "cost"]


@pytest.mark.parametrize("method", ["mpl", "itau"])
def test_refits_on_a_bound_are_counted(method):
    result = sc.gof_test(draw("gumbel", 0.05, 100), "gumbel", method=method, n_resamples=199, rng=1)
    assert result.n_resamples == 199 and 0 < result.n_at_bound < 199 and 0 < result.pvalue <= 1


@pytest.mark.parametrize("name", ["t", "t(df=13.38)"])
def test_t_with_real_df(name):
    result = sc.gof_test(sc.family("t")(0.5, 13.38).sample(200, rng=1), name, n_resamples=99, rng=1)
    assert result.pvalue > 0.01 and result.n_unconverged == 0


@pytest.mark.slow
def test_level_on_rounded_data():
    study = sc.power_study(
        "clayton",
        "same",
        "sn",
        100,
        2,
        0.4,
        datasets=200,
        ties=10,
        method="itau",
        design="full",
        n_resamples=19,
        rng=1,
        workers=1,
    )
    assert within_noise(study.rows[0].rate, 0.05, 200)


def test_sn_on_half_a_million_rows():
    x = draw("clayton", 0.3, 500_000)
    tracemalloc.start()
    result = sc.gof_test(x, sc.family("clayton").from_tau(0.3), n_resamples=1, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.statistic < 0.2 and peak < 400e6


def test_generators_advance_and_the_global_state_stays():
    copula, rng, state = sc.family("joe")(2.0), np.random.default_rng(1), np.random.get_state()[1].copy()
    assert not np.array_equal(copula.sample(3, rng), copula.sample(3, rng))
    sc.gof_test(copula.sample(30), "joe", n_resamples=3)
    assert np.array_equal(state, np.random.get_state()[1])


def test_workers_do_not_change_results():
    family = sc.archimedean("mine", psi="(1 + t)**-theta", params={"theta": "(0, inf)"})
    one, two = (
        sc.compare(draw("clayton", 0.3, 300), [family, "t"], ["sn", "lgc"], n_resamples=450, rng=3, workers=k)
        for k in (1, 2)
    )
    for a, b in zip(one, two):
        assert all(np.array_equal(a.tests[name].null_distribution, b.tests[name].null_distribution) for name in a.tests)


def test_a_pickled_formula_loads_elsewhere(tmp_path):
    copula = sc.archimedean("mine", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})(2.0)
    (tmp_path / "c").write_bytes(pickle.dumps(copula))
    shown = python("import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).logpdf([.3, .6]))", tmp_path / "c")
    assert float(shown) == copula.logpdf([0.3, 0.6])
