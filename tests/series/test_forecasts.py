import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import series_truths as truths
from arch import arch_model
from scipy import stats
from support import FROZEN

import symcop as sc
from symcop.series.coverage import clustering_statistic, count_statistic

EQUAL = [0.25] * 4


@pytest.fixture(scope="module")
def eustock():
    return sc.fit_series(sc.datasets.eustock(), "t", "empirical")


def simulated(n, seed=1, **params):
    return truths.garch(stats.norm.ppf(sc.family("gaussian")(0.6).sample(n, rng=seed)), **params)


def test_tomorrows_loss_on_eustock_is_that_of_filtered_historical_simulation(eustock):
    found = eustock.forecast().value_at_risk(0.99, EQUAL, tail="lower", rng=1)
    assert found.value == pytest.approx(-0.0312, rel=0.04)
    assert found.observed == pytest.approx(-0.0312, rel=0.01)
    assert "the next row, after row 1,859" in found.notes[0]
    assert "standardised residuals" not in repr(eustock.forecast()) + repr(eustock)


@pytest.mark.parametrize(
    ("volatility", "mean", "options"),
    [
        ("garch", "constant", {}),
        ("gjr", "ar", {"o": 1, "mean": "AR", "lags": 1}),
        ("garch-t", "constant", {"dist": "t"}),
    ],
)
def test_the_next_mean_and_volatility_are_those_of_arch(volatility, mean, options):
    x = 100 * simulated(1500, alpha=0.04, gamma=0.08)[0]
    margin = sc.fit_series(x, "gaussian", stats.norm(), volatility=volatility, mean=mean).forecast().margins[1]
    wanted = arch_model(x[:, 1], **options).fit(disp="off").forecast()
    assert margin.mean() == pytest.approx(wanted.mean.iloc[-1, 0], abs=2e-3)
    assert margin.var() == pytest.approx(wanted.variance.iloc[-1, 0], rel=5e-3)


def test_a_forecast_is_near_the_truth_in_any_units_and_has_every_answer():
    x, volatility = simulated(4000)
    fit = sc.fit_series(x, "gaussian", "norm")
    model = fit.forecast()
    first, second = volatility[-1]
    truth = 1e-3 + stats.norm.ppf(0.99) * np.sqrt(first**2 + second**2 + 1.2 * first * second)
    found = model.value_at_risk(0.99, rng=1).value
    assert found == pytest.approx(truth, rel=0.06)
    in_percent = sc.fit_series(100 * x + 7, "gaussian", "norm").forecast()
    assert in_percent.value_at_risk(0.99, rng=1).value == pytest.approx(100 * found + 14, rel=1e-4)
    draws = model.sample(20_000, rng=1)
    assert draws.std(0) == pytest.approx(volatility[-1], rel=0.07)
    assert model.sf([0.01, 0.01]) == pytest.approx((draws > 0.01).all(1).mean(), abs=0.01)
    assert model.return_period(model.design_event(50, "and"), "and") == pytest.approx(50, rel=1e-3)
    assert model.contributions(0.99, rng=1).value.sum() > found
    low, high = fit.interval(lambda m: m.margins[0].ppf(0.99), n_resamples=40, rng=1)
    assert low < model.margins[0].ppf(0.99) < high < 1.3 * low


def test_a_volatility_that_does_not_move_is_not_very_uncertain():
    for seed in range(1, 6):
        fit = sc.fit_series(np.random.default_rng(seed).normal(size=(500, 2)), "frank", "norm")
        assert all(0 < each.next_error < 0.15 for each in fit.filters.values())


def test_a_split_that_was_not_adjusted_for_is_named():
    x = simulated(1000)[0]
    assert not sc.fit_series(x, "frank", "norm").warnings
    x[300, 1] = np.log(0.5)
    assert "In row 301, '1' moves by" in " ".join(sc.fit_series(x, "frank", "norm").forecast().warnings)


def test_holidays_holes_and_still_prices(tmp_path):
    def fitted(frame):
        frame.to_csv(tmp_path / "prices.csv", index_label="date")
        return sc.fit_series(sc.read_data(tmp_path / "prices.csv", log_returns=True), "frank", "norm")

    prices = pd.DataFrame(np.exp(simulated(600)[0].cumsum(0)), pd.bdate_range("2020-01-01", periods=600), ["a", "b"])
    blank = prices.copy()
    blank.iloc[[100, 597], 1] = np.nan
    np.testing.assert_array_equal(fitted(blank).residuals, fitted(blank.dropna()).residuals)
    assert not fitted(blank).warnings
    holed = fitted(prices.drop(prices.index[400:500]))
    assert holed.n == 498 and "long hole" in " ".join(holed.forecast().warnings)
    prices.iloc[-10:, 0] = prices.iloc[-11, 0]
    assert "'a' does not move for 10 rows" in " ".join(fitted(prices).warnings)


def warnings_on_prices(prices, tmp_path):
    prices.to_csv(tmp_path / "prices.csv", index_label="date")
    returns = sc.read_data(tmp_path / "prices.csv", log_returns=True)
    return " ".join(sc.fit_series(returns, "frank", "norm").forecast().warnings), returns


def test_joined_calendars_say_how_much_they_overstate_a_days_risk(tmp_path):
    rng = np.random.default_rng(1)
    daily = 0.01 * rng.standard_normal((4000, 2))
    prices = pd.DataFrame(np.exp(daily.cumsum(0)), pd.bdate_range("2005-01-03", periods=4000), ["a", "b"])
    warnings, returns = warnings_on_prices(prices.mask(rng.random(prices.shape) < 0.08), tmp_path)
    said = int(re.search(r"overstate one day's risk by about (\d+)%", warnings)[1])
    assert said == pytest.approx(100 * (np.std(returns) / daily.std() - 1), abs=2)
    one_markets_holidays = prices[rng.random(len(prices)) > 0.04]
    assert "weekdays" not in warnings_on_prices(one_markets_holidays, tmp_path)[0]
    assert "weekdays" not in warnings_on_prices(prices[::5], tmp_path)[0]


def test_prices_that_were_carried_over_weekends_are_pointed_out(tmp_path):
    prices = pd.DataFrame(np.exp(simulated(500)[0].cumsum(0)), pd.bdate_range("2020-01-06", periods=500), ["a", "b"])
    assert "In 28% of the rows no column moves" in warnings_on_prices(prices.asfreq("D").ffill(), tmp_path)[0]
    assert "no column moves" not in warnings_on_prices(prices, tmp_path)[0]


def test_dates_put_the_rows_in_order_and_name_the_next():
    frame = pd.DataFrame(simulated(300)[0], pd.bdate_range("2020-01-01", periods=300), ["a", "b"])
    forward, backward = (sc.fit_series(x, "frank", "norm") for x in (frame, frame[::-1]))
    np.testing.assert_array_equal(forward.residuals, backward.residuals)
    assert "sorted by their dates" in repr(backward)
    assert "after 2021-02-23" in repr(backward.forecast())
    assert backward.backtest(0.9, start="2021-01-04", rng=1).dates[0] == np.datetime64("2021-01-04")


@pytest.mark.parametrize(
    "options",
    [
        {"family": "t"},
        {"family": "t", "dynamics": "adcc", "volatility": "gjr", "mean": "ar"},
        {"family": "gumbel", "dynamics": "gas"},
        {"dynamics": "dcc"},
        pytest.param({}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_no_forecast_uses_its_own_row_or_a_later_one(options):
    x = truths.garch(stats.norm.ppf(truths.dcc(400, 2, 0.1, 0.85)[0]))[0]
    changed = x.copy()
    changed[340:] = 1e4 * np.random.default_rng(2).standard_cauchy((60, 2))
    first, second = (
        sc.fit_series(rows, marginals="empirical", rng=1, **options).backtest(0.95, start=300, refit=70, rng=1)
        for rows in (x, changed)
    )
    assert second.value_at_risk[:41] == pytest.approx(first.value_at_risk[:41], rel=1e-12)
    assert second.value_at_risk[41] != pytest.approx(first.value_at_risk[41], rel=0.1)


@pytest.mark.parametrize(("family", "dynamics"), [("clayton", None), ("t", "dcc"), ("clayton", "gas")])
@pytest.mark.slow
def test_a_backtest_starts_with_the_forecast_of_the_rows_before_it(family, dynamics):
    x = truths.garch(stats.norm.ppf(truths.dcc(603, 2, 0.1, 0.85, df=6)[0]))[0]
    whole, before = (sc.fit_series(rows, family, "t", dynamics=dynamics) for rows in (x, x[:600]))
    question = {"weights": [1, -0.5], "tail": "lower", "rng": 1}
    found = whole.backtest(0.95, start=600, **question)
    assert found.value_at_risk[0] == pytest.approx(before.forecast().value_at_risk(0.95, **question).value, rel=0.04)
    assert found.shortfall[0] == pytest.approx(before.forecast().expected_shortfall(0.95, **question).value, rel=0.04)
    assert found.outcomes == pytest.approx(x[600:] @ [1, -0.5])


def test_the_filter_passes_a_backtest_that_a_constant_volatility_fails():
    x = simulated(4000, alpha=0.15, beta=0.84)[0]
    filtered, constant = (
        sc.fit_series(x, "gaussian", "empirical", volatility=kind).backtest(0.95, start=2000, rng=1)
        for kind in ("garch", None)
    )
    assert filtered.expected == pytest.approx(100)
    assert filtered.joint_pvalue > 0.01
    assert constant.joint_pvalue < 1e-4


def test_the_statistics_are_likelihood_ratios():
    hits = np.zeros(300, dtype=bool)
    hits[[5, 6, 7, 50, 51, 120, 200]] = True
    ratio = stats.binom.logpmf(7, 300, 7 / 300) - stats.binom.logpmf(7, 300, 0.01)
    assert count_statistic(hits, 0.01) == pytest.approx(2 * ratio)
    moves = stats.chi2_contingency([[288, 4], [4, 3]], correction=False, lambda_="log-likelihood")
    assert clustering_statistic(hits) == pytest.approx(moves.statistic)
    assert clustering_statistic(hits[:5]) == 0
    assert count_statistic(hits[:5], 0.01) == pytest.approx(-10 * np.log(0.99))


@pytest.mark.parametrize(
    ("family", "dynamics"), [("t", None), ("t(df=5)", "adcc"), ("bb1-180", "gas"), (sc.family("frank")(3.0), None)]
)
def test_a_saved_or_pickled_model_gives_the_same_answers(family, dynamics, tmp_path):
    x = truths.garch(stats.norm.ppf(truths.dcc(400, 2, 0.1, 0.85)[0]))[0]
    fit = sc.fit_series(x, family, [stats.norm(), "empirical"], dynamics=dynamics)
    sc.save(fit, tmp_path / "fit.json")
    sc.save(fit.forecast(), tmp_path / "model.json")
    for again in (sc.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert repr(again) == repr(fit)
        assert again.tau_path == pytest.approx(fit.tau_path)
        assert again.forecast().sample(5, rng=1) == pytest.approx(fit.forecast().sample(5, rng=1))
        assert again.backtest(0.9, start=390, rng=1).shortfall == pytest.approx(
            fit.backtest(0.9, start=390, rng=1).shortfall
        )
    model = sc.load(tmp_path / "model.json")
    assert model.cdf([0.0, 0.01]) == pytest.approx(fit.forecast().cdf([0.0, 0.01]))
    assert "next row" in repr(model)


def test_a_saved_model_searches_for_its_structure_again_in_a_backtest(tmp_path):
    fit = sc.fit_series(sc.datasets.eustock()[:200], "nested-gumbel-180", "norm", volatility=None)
    sc.save(fit, tmp_path / "fit.json")
    found, wanted = (each.backtest(0.9, start=195, rng=1) for each in (sc.load(tmp_path / "fit.json"), fit))
    assert found.value_at_risk == pytest.approx(wanted.value_at_risk)


@pytest.mark.parametrize("name", ["series-dcc-3.json", "series-gas-3.json"])
def test_the_frozen_samples_open(name):
    saved = json.loads((FROZEN / name).read_text())
    fit = sc.load(FROZEN / name)
    assert fit.tau_path == pytest.approx(saved["tau_path"], abs=1e-7)
    assert fit.params == pytest.approx(saved["params"])
    assert fit.forecast().margins[0].scale == saved["volatilities"][-1][0]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"volatility": "egarch"}, "unknown volatility"),
        ({"dynamics": "patton"}, "unknown dynamics"),
        ({"family": "gumbel", "dynamics": "dcc"}, 'dynamics="gas"'),
        ({"family": "t", "dynamics": "gas"}, "t-exchangeable"),
        ({"family": "vine", "dynamics": "gas"}, "no parameter to move"),
        ({"family": "independence", "dynamics": "gas"}, "no free parameter"),
        ({"family": "bb1", "dynamics": "gas", "moving": "df"}, "unknown free parameter of bb1"),
        ({"family": "t", "moving": "df"}, "needs a family and dynamics"),
        ({"family": sc.family("gumbel")(2.0, dim=4), "dynamics": "gas"}, "fixed parameters"),
        ({"family": "t", "dynamics": "dcc", "marginals": "no-such-law"}, "no-such-law"),
    ],
)
def test_bad_choices_are_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        sc.fit_series(sc.datasets.eustock()[:100], **{"volatility": None} | options)


def test_bad_data_and_questions_are_refused(eustock):
    with pytest.raises(ValueError, match="at least 50 rows"):
        sc.fit_series(sc.datasets.eustock()[:30], "t")
    with pytest.raises(ValueError, match="residuals already"):
        sc.fit_series(eustock.residuals, "t")
    with pytest.raises(ValueError, match="log-returns"):
        sc.fit_series(sc.datasets.eustock(prices=True), "t")
    for options in ({"start": 10}, {"start": 1859}, {"start": "2020-01-01"}, {"level": 99}, {"weights": [1]}):
        with pytest.raises(ValueError, match=next(iter(options))):
            eustock.backtest(**options)
