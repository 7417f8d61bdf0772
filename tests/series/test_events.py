import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import symcop as sc

NAN = np.nan
FLOW = [0, 5, 7, 0, 0, 6, 0, 0, 0, 9, 0, 0, 0, 0, 8, NAN, 0, 0, 0, 0]
SURGE = [3, 1, 2, 4, 0, 0, 0, 0, 6, 5, NAN, 0, 0, 7, NAN, 1, 0, 0, 0, 0]


def frame(freq="D"):
    return pd.DataFrame({"flow": FLOW, "surge": SURGE}, pd.date_range("2001-01-01", periods=20, freq=freq))


def long_record(years, seed=1):
    days = pd.date_range("1950-01-01", f"{1949 + years}-12-31")
    return pd.DataFrame(stats.expon.ppf(sc.family("gumbel")(1.5).sample(len(days), rng=seed)), days, ["flow", "surge"])


def test_peaks_by_hand():
    found = sc.events(frame(), "peaks", on="flow", threshold=4, separation=3, window=1)
    assert found.tolist() == [[7, 4], [9, 6]]
    assert found.dates.astype("datetime64[D]").astype(str).tolist() == ["2001-01-03", "2001-01-10"]
    assert found.interval == pytest.approx(17 / 365.25 / 2)
    notes = " ".join(found.notes)
    assert "Left out 1 of 3 events that lack 'surge'" in notes
    assert "'flow' has a gap" in notes and "the window has a gap" in notes
    assert sc.events(frame(), on="flow", threshold=4, separation=2).tolist() == [[7, 2], [6, 0], [9, 5]]
    assert sc.events(frame(), on="flow", threshold=7, separation=0).tolist() == [[9, 5]]


@pytest.mark.parametrize(("freq", "days"), [("6h", 0.25), ("B", 1.4), ("W", 7), ("ME", 365.25 / 12)])
def test_absent_rows_are_gaps_at_any_step(freq, days):
    found = sc.events(frame(freq).drop(frame(freq).index[7]), on="flow", threshold=4)
    assert found.tolist() == [[7, 2], [9, 5]]
    assert found.interval == pytest.approx(16 * days / 365.25 / 2)


def test_the_form_and_order_of_the_rows_do_not_matter():
    plain = frame()
    hours = pd.to_timedelta(np.random.default_rng(1).integers(7, 10, 20), "h")
    forms = [
        sc.events(plain.sample(frac=1, random_state=1), threshold=4),
        sc.events(pd.concat([plain, plain[8:12]]), threshold=4),
        sc.events(plain.set_axis(plain.index + hours), threshold=4),
        sc.events(plain.reset_index(), threshold=4),
        sc.events(pl.from_pandas(plain.reset_index()), threshold=4),
        sc.events(plain.to_numpy(), threshold=4, dates=plain.index.strftime("%Y-%m-%d")),
    ]
    for found in forms:
        assert found.tolist() == [[7, 2], [9, 5]]
        assert found.interval == pytest.approx(17 / 365.25 / 2)
    assert sc.events(plain.to_numpy(), threshold=4).interval is None


def test_annual_maxima_are_those_of_pandas_without_the_incomplete_years():
    daily = long_record(12)
    daily.loc["1955-01-01":"1955-03-31", "flow"] = NAN
    found = sc.events(daily, "annual-max", on="flow", first_month=10)
    days = daily.flow.groupby(daily.index.year + (daily.index.month >= 10)).idxmax().drop([1950, 1955, 1962])
    assert found.tolist() == daily.loc[days].to_numpy().tolist()
    assert found.interval == 1
    assert "1950, 1955, 1962" in found.notes[0]


def test_a_model_of_peaks_knows_its_interval_and_has_a_pareto_margin(tmp_path):
    daily = long_record(80)
    daily.loc["1960":"1979", "surge"] = NAN
    found = sc.events(daily, on="flow", threshold=4.6, separation=0)
    assert found.interval == pytest.approx(np.exp(4.6) / 365.25, rel=0.2)
    fit = sc.fit_joint(found, "gumbel", {"surge": "gamma"})
    assert fit.margins[0].asked == "genpareto(threshold=4.6)"
    sc.save(fit, tmp_path / "peaks.json")
    fit = sc.load(tmp_path / "peaks.json")
    assert fit.model.interval == found.interval
    assert "a peak of flow above 4.6" in repr(fit.model)
    low, high = fit.interval(lambda model: model.margins[0].isf(model.interval / 100), n_resamples=40, rng=1)
    assert low < np.log(36525) < high
    assert sc.fit_joint(35.3 * found, "gumbel", {"surge": "gamma"}).margins[0].asked == "auto"
    in_days = sc.fit_joint(found, "gumbel", "gamma", time_unit="days").model
    assert in_days.interval == pytest.approx(365.25 * found.interval)


def test_a_model_says_if_gaps_cost_it_the_greatest_event():
    daily = long_record(10)
    assert "Gaps leave out" not in sc.events(daily).timing.events.description
    daily.loc["1955-05-05"] = [99, NAN]
    model = sc.fit_joint(sc.events(daily), "gumbel", {"surge": "gamma"}).model
    assert "greatest flow, 99 on 1955-05-05" in " ".join(model.about.notes)


@pytest.mark.parametrize("blank", [["flow", "surge"], ["surge"]])
def test_the_months_that_a_gauge_is_not_kept_count_as_time(blank):
    daily = long_record(30)
    is_dry = ~daily.index.month.isin([5, 6, 7, 8])
    daily[is_dry] = 0
    whole = sc.events(daily, threshold=4)
    daily.loc[is_dry, blank] = NAN
    for found in (sc.events(daily, threshold=4), sc.events(daily.dropna(), threshold=4)):
        assert found.interval == pytest.approx(whole.interval, rel=0.01)
        assert "only 34% of each year" in " ".join(found.notes)


def test_a_model_warns_of_a_lag_and_of_a_gauge_that_fails_in_floods():
    def warnings(x, **options):
        return " ".join(sc.fit_joint(sc.events(x, **options), "frank", {"surge": "gamma"}).model.warnings)

    daily = long_record(20)
    late = daily.assign(surge=daily.surge.shift(2))
    assert warnings(daily) == warnings(late, window=2) == ""
    assert "'surge' tends to peak 2 days after" in warnings(late)
    rising = daily.assign(flow=daily.flow.rolling(3).mean())
    assert "If the gauge failed" in warnings(rising.mask(rising.flow.gt(3), axis=0), window=1)
    with pytest.raises(ValueError, match="widen the window"):
        sc.events(daily.assign(surge=daily.flow.shift(1).gt(6) * 1.0), threshold=6, separation=0)
    daily.loc["1955":"1956", "flow"] = 0
    assert "In 2 of the years 'flow' never rose" in " ".join(sc.events(daily, "annual-max").notes)


def test_thresholds_as_quantiles_and_by_default():
    daily = long_record(20)
    assert sc.events(daily, threshold="99%").timing.events.threshold == pytest.approx(daily.flow.quantile(0.99))
    assert 60 <= len(sc.events(daily)) < 65


def test_censoring_flags_follow_their_values(tmp_path):
    frame().assign(over=np.equal(SURGE, 6).astype(int)).to_csv(tmp_path / "a.csv", index_label="date")
    daily = sc.read_data(tmp_path / "a.csv", missing="keep", censored={"surge": "over"})
    assert sc.events(daily, threshold=4, window=1).censored["surge"].tolist() == [False, True]


def test_records_that_cannot_be_trusted_are_refused():
    daily = long_record(3)
    weekly_then_daily = pd.concat([daily[:350:7], daily[350:]])
    one_stray = daily.rename(index={daily.index[9]: daily.index[8] + pd.Timedelta("5h")})
    for x, options, complaint in [
        (weekly_then_daily, {}, "unequal steps: most rows are 1 day apart, but after 1950-01-01 it is 1 week"),
        (one_stray, {}, "unequal steps"),
        (pd.concat([daily, daily[5:6] + 1]), {}, "repeats the date 1950-01-06 with different values"),
        (daily, {"threshold": 99}, "never above 99"),
        (daily, {"threshold": "high"}, "such as '95%'"),
        (daily, {"on": "rain"}, "no column 'rain'"),
        (daily, {"window": -1}, "window"),
        (daily.assign(surge=NAN), {}, "every event lacks"),
        (daily[:200], {"kind": "annual-max"}, "no year has 90%"),
        (daily.to_numpy(), {"kind": "annual-max"}, "need dates"),
        (daily, {"kind": "annual-max", "threshold": 1}, "no threshold"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            sc.events(x, **options)


@pytest.mark.parametrize(("code", "scale"), [(999.9, 60), (9999999, 600_000)])
def test_a_suspected_code_for_missing_values_is_doubted_in_the_answers(code, scale, tmp_path):
    daily = (scale * long_record(12)).round(1)
    daily.iloc[100:4000:500, 0] = code
    daily.to_csv(tmp_path / "a.csv", index_label="date")
    record = sc.read_data(tmp_path / "a.csv")
    advice = f"add --na-values={code}."
    sc.save(sc.fit_joint(sc.events(record), "gumbel", {"surge": "gamma"}), tmp_path / "a.json")
    assert advice in " ".join(sc.load(tmp_path / "a.json").model.about.notes)
    for table in (record[:200], np.sqrt(record), record.copy()):
        assert advice in sc.fit(table, "gumbel").warnings[0]
    for settled in ({"na_values": code}, {"keep_codes": True}):
        assert not sc.fit(sc.read_data(tmp_path / "a.csv", **settled), "gumbel").warnings
