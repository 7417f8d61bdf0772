import numpy as np
import pandas as pd
import pytest
import series_truths as truths
from scipy import stats
from support import within_noise

import symcop as sc
from symcop.gof import change_point, structure
from symcop.gof.serial import dependent_multipliers, multiplier_length


def rows(tau, n, seed, dim=2, family="gaussian"):
    return stats.norm.ppf(sc.family(family).from_tau(tau, dim).sample(n, rng=seed))


def series(coefficient, seed, n=1000, dim=2):
    return truths.autoregressive(rows(0.4, n + 100, seed, dim), coefficient)


def dependent(x, family, count=99):
    return sc.gof_test(x, family, "sn", bootstrap="dependent", n_resamples=count, rng=1)


def test_multipliers_last_as_long_as_the_rows_remember():
    lengths = [multiplier_length(sc.pseudo_obs(series(coefficient, 1))) for coefficient in (0, 0.5, 0.9)]
    assert 1 == lengths[0] < lengths[1] < lengths[2]
    z = dependent_multipliers(n=500, length=21, rng=np.random.default_rng(1), replicates=400)
    assert [np.mean(z[lag:] * z[: 500 - lag]) for lag in (0, 21)] == pytest.approx([1, 0], abs=0.03)
    assert np.mean(z[1:] * z[:-1]) > 0.95


@pytest.mark.slow
def test_sn_holds_its_level_on_a_series_where_plain_multipliers_do_not():
    samples = [series(0.8, seed) for seed in range(100)]
    assert np.mean([dependent(x, "gaussian").pvalue <= 0.05 for x in samples]) <= 0.1
    plain = [sc.gof_test(x, "gaussian", bootstrap="multiplier", n_resamples=99, rng=1).pvalue for x in samples[:50]]
    assert np.mean(np.less_equal(plain, 0.05)) > 0.15
    assert dependent(samples[0], "clayton").pvalue == 0.01


@pytest.mark.parametrize(("family", "dim"), [("gumbel", 2), ("gaussian", 3)])
def test_on_independent_rows_it_has_the_law_of_the_parametric_bootstrap(family, dim):
    x = rows(0.4, 500, 1, dim, family)
    found, parametric = dependent(x, family, 999), sc.gof_test(x, family, n_resamples=299, rng=1)
    assert found.null_distribution.mean() == pytest.approx(parametric.null_distribution.mean(), rel=0.2)
    assert found.statistic == pytest.approx(parametric.statistic, rel=0.25)


def test_it_serves_on_a_bound_and_in_any_order_of_dated_rows():
    x = pd.DataFrame(series(0.8, 1, 400), pd.date_range("2000-01-01", periods=400))
    found = dependent(x, "gumbel-90")
    assert found.fit.at_bound and found.pvalue == 0.01
    assert not found.warnings and "allows for that over about" in repr(found)
    shuffled = dependent(x.sample(frac=1, random_state=1), "frank")
    assert shuffled.null_distribution == pytest.approx(dependent(x, "frank").null_distribution, rel=1e-3)
    with pytest.raises(ValueError, match="heavy ties"):
        dependent(x.clip(lower=0), "frank")


def test_each_warning_names_the_remedy_that_fits():
    def warning(x):
        return " ".join(sc.fit(x, "frank").warnings)

    assert "sn(bootstrap=dependent)" in warning(series(0.8, 1))
    assert "thin it" in warning(series(0.8, 1).clip(min=0))
    assert "--garch" in warning(sc.datasets.eustock())
    assert "--log-returns" in " ".join(dependent(sc.datasets.eustock(prices=True)[:400, :2], "frank", 9).warnings)
    assert "(--mean ar)" in " ".join(sc.fit_series(series(0.6, 1), "frank", "norm").warnings)
    assert not sc.fit_series(series(0.6, 1), "frank", "norm", mean="ar").warnings


def test_the_statistic_of_a_change_is_that_of_its_definition(monkeypatch):
    monkeypatch.setattr(structure, "LIGHT_TIE", 0.1)
    x = rows(0.4, 60, 1, 3).round(2)
    u = sc.pseudo_obs(x)

    def distance(k):
        before, after = ((sc.pseudo_obs(part)[:, None] <= u).all(2).mean(0) for part in (x[:k], x[k:]))
        return 60 * (k / 60) ** 2 * (1 - k / 60) ** 2 * np.mean((before - after) ** 2)

    distances = [distance(k) for k in range(1, 60)]
    found = sc.structure_test(x, "change-point", n_resamples=9, rng=1)
    assert (found.statistic, found.row) == (pytest.approx(max(distances)), np.argmax(distances) + 1)


def test_its_replicates_are_those_of_the_plain_sums(monkeypatch):
    monkeypatch.setattr(change_point, "STRETCH", 16)
    ranks = stats.rankdata(rows(0.4, 50, 1).T, axis=1).astype(int)
    terms = change_point._Terms(ranks, ranks)
    z = np.random.default_rng(1).standard_normal((50, 4))
    sums = np.cumsum(terms(slice(0, 50))[:, :, None] * z[:, None], axis=0)
    bridges = sums - sums[-1] * np.arange(1, 51)[:, None, None] / 50
    assert change_point._null_values(terms, z) == pytest.approx((bridges**2).mean(1).max(0) / 50, rel=1e-5)


def test_a_change_is_found_and_dated_in_a_long_series(monkeypatch):
    monkeypatch.setattr(change_point, "MOST_POINTS", 200)
    monkeypatch.setattr(change_point, "MOST_SPLITS", 50)
    dates = pd.date_range("2000-01-01", periods=900)
    x = pd.DataFrame(np.vstack([rows(0.1, 300, 1), rows(0.6, 600, 2)]), dates)
    found = sc.structure_test(x[::-1], "change-point", n_resamples=99, rng=1)
    assert found.pvalue == 0.01
    assert abs(found.row - 300) < 30
    assert found.date == dates[found.row] and f"from {dates[found.row].date()} on" in repr(found)
    assert found.taus == pytest.approx((0.1, 0.6), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("rounded", [False, True])
def test_the_level_of_the_test_for_a_change(rounded):
    samples = (series(0.4, seed, 200) for seed in range(120))
    found = [sc.structure_test(x.round() if rounded else x, "change-point", n_resamples=99, rng=1) for x in samples]
    assert within_noise(np.mean([test.pvalue <= 0.05 for test in found]), 0.05, 120)
