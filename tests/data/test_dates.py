"""The dates that a table carries, and series that are joined on them."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import symcop as sc
from symcop.cli import main
from symcop.data.preparation import prepare

VALUES = np.random.default_rng(2).lognormal(5, 1, (60, 2)).round(2)
DAYS = pd.date_range("1999-12-20", periods=60)
MONTHS = pd.date_range("1997-01-01", periods=60, freq="MS")
YEARS = pd.date_range("1960-01-01", periods=60, freq="YS")
HOURS = pd.date_range("2020-01-30", periods=60, freq="6h")


def csv(**columns):
    return pd.DataFrame({name: pd.Series(list(x)) for name, x in columns.items()}).to_csv(index=False).encode()


def dated(**columns):
    return csv(**columns, a=VALUES[:, 0], b=VALUES[:, 1])


@pytest.mark.parametrize(
    ("columns", "dates", "step"),
    [
        ({"when": DAYS.strftime("%d/%m/%y")}, DAYS, "1 day"),
        ({"x": DAYS.strftime("%Y%m%d")}, DAYS, "1 day"),
        ({"date": range(36514, 36574)}, DAYS, "1 day"),
        ({"Year": DAYS.year, "Mo": DAYS.month, "Dy": DAYS.day}, DAYS, "1 day"),
        ({"yyyy": DAYS.year, "mm": DAYS.month, "dd": DAYS.day}, DAYS, "1 day"),
        ({"Year": MONTHS.year, "Month": MONTHS.strftime("%b")}, MONTHS, "1 month"),
        ({"year": DAYS.year, "doy": DAYS.day_of_year}, DAYS, "1 day"),
        ({"year": DAYS.year, "date": DAYS}, DAYS, "1 day"),
        ({"date": MONTHS.strftime("%d/%m/%Y")}, MONTHS, "1 month"),
        ({"date": MONTHS.strftime("%m/%d/%Y")}, MONTHS, "1 month"),
        ({"date": MONTHS.strftime("%b-%Y")}, MONTHS, "1 month"),
        ({"water year": YEARS.year}, YEARS, "1 year"),
        ({"date": HOURS.strftime("%Y-%m-%d"), "time": HOURS.strftime("%H:%M")}, HOURS, "6 hours"),
        ({"ts": (HOURS - pd.Timestamp(0)) // pd.Timedelta("1s")}, HOURS, "6 hours"),
        (
            {"q": [f"{1990 + k // 4}Q{k % 4 + 1}" for k in range(60)]},
            pd.date_range("1990", periods=60, freq="QS"),
            "3 months",
        ),
    ],
    ids=range(15),
)
def test_a_table_has_its_dates_and_its_step(columns, dates, step):
    table = sc.read_data(dated(**columns))
    assert np.array_equal(table.dates, dates) and table.step == step
    assert table.interval == pytest.approx((dates[-1] - dates[0]).total_seconds() / 59 / 86400 / 365.25, rel=0.01)


def test_the_interval_of_weekdays_events_and_records_with_holes():
    assert 1 / sc.read_data(dated(date=pd.bdate_range("2020", periods=60))).interval == pytest.approx(261, abs=4)
    events = DAYS[0] + pd.to_timedelta(np.random.default_rng(0).integers(1, 200, 60).cumsum(), "D")
    table = sc.read_data(dated(date=events))
    assert table.step is None and table.interval == pytest.approx((events[-1] - events[0]).days / 59 / 365.25)
    holes = sc.read_data(csv(date=DAYS, a=VALUES[:, 0], b=np.where(np.arange(60) % 3, VALUES[:, 1], np.nan)))
    assert len(holes.dates) == 40 and holes.step == prepare(holes).timing.step == "1 day"
    assert sc.read_data(dated(t=range(60))).dates is None


def test_dates_transforms_and_weights_follow_their_rows():
    table = sc.read_data(dated(date=DAYS[::-1], n=np.arange(60) % 4 + 1), log_returns=True, weights="n")
    assert table.columns == ("a", "b") and np.array_equal(table.dates, DAYS[1:])
    assert sc.fit(table, "frank").n == table.weights.sum() == 146
    for same in (table.copy(), pickle.loads(pickle.dumps(table)), -table, table[:, ::-1], table[:30]):
        assert (same.step, same.transforms, same.weights[0]) == ("1 day", ("log-returns",), 3)
    assert table[::7].step == "1 week" and np.array_equal(table[::7].dates, DAYS[1::7])
    assert prepare(pd.DataFrame(VALUES, MONTHS.to_period())).timing.step == "1 month"


FLOW = csv(date=DAYS[:50], flow=VALUES[:50, 0])


def test_files_are_joined_on_their_dates(tmp_path, capsys):
    order = np.r_[59:30:-1, 28:9:-1, 10]  # newest first, with a hole and a repeated row
    lines = [f"{DAYS[k]:%d.%m.%Y} 12:00;" + f"{VALUES[k, 1]:.2f}".replace(".", ",") for k in order]
    surge = "\n".join(["Datum;surge", *lines])
    paths = [tmp_path / "flow.csv", tmp_path / "surge.csv"]
    paths[0].write_bytes(FLOW)
    paths[1].write_text(surge)
    wanted = VALUES.copy()
    wanted[50:, 0] = wanted[:10, 1] = wanted[29:31, 1] = np.nan
    table = sc.read_data(paths, missing="keep")
    assert np.array_equal(table, wanted, equal_nan=True) and np.array_equal(table.dates, DAYS)
    assert table.columns == ("flow", "surge") and table.step == "1 day"
    assert all(words in " ".join(table.notes) for words in ("calendar day", "1 repeated", "share 38 of 60"))
    shared = wanted[~np.isnan(wanted).any(1)]
    assert np.array_equal(sc.read_data(paths, ["surge", "flow"]), shared[:, ::-1])
    assert_allclose(sc.read_data(paths, log_returns=True), np.diff(np.log(shared), axis=0))
    with pytest.raises(ValueError, match="the row of 1999-12-20"):
        sc.read_data(paths, missing="error")
    assert main(["fit", str(paths[0]), "frank", "--join", str(paths[1]), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 38


def test_months_pair_whichever_day_stamps_them_and_names_stay_apart():
    first, last = csv(date=MONTHS, x=VALUES[:, 0]), csv(date=MONTHS + pd.offsets.MonthEnd(), x=VALUES[:, 1])
    table = sc.read_data([first, last])
    assert np.array_equal(table, VALUES) and table.columns == ("file 1 x", "file 2 x")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (csv(date=pd.date_range(DAYS[0], periods=60, freq="h"), x=VALUES[:, 1]), "1 day in file 1, 1 hour in file 2"),
        (csv(date=MONTHS, x=VALUES[:, 1]), "unequal steps"),
        (csv(date=DAYS.repeat(2)[:60], x=VALUES[:, 1]), "file 2 repeats the date 1999-12-20"),
        (csv(date=DAYS + pd.Timedelta("999D"), x=VALUES[:, 1]), "share no date"),
        (csv(x=VALUES[:, 0], y=VALUES[:, 1]), "file 2 has no dates"),
        (csv(date=DAYS, x=[*VALUES[:9, 1], "oops", *VALUES[10:, 1]]), "'oops' in row 11 of file 2"),
    ],
    ids=range(6),
)
def test_a_join_that_would_mislead_is_refused(other, cause):
    with pytest.raises(ValueError, match=cause):
        sc.read_data([FLOW, other])


FIRST, SECOND = np.delete(np.arange(60), [7, 40]), np.delete(np.arange(60), [3, 20, *range(50, 60)])
SHARED = VALUES[np.intersect1d(FIRST, SECOND)]


@pytest.mark.parametrize("dates", [DAYS, DAYS.strftime("%m/%d/%Y"), DAYS.strftime("%Y%m%d"), YEARS.year], ids=range(4))
@pytest.mark.parametrize("header", ["Date,a,Date,b", "Date,a,,Date.1,b", "a,date_a,b,date_b"])
def test_series_side_by_side_are_joined(dates, header):
    parts = [[dates[FIRST], VALUES[FIRST, 0]], [dates[SECOND][::-1], VALUES[SECOND, 1][::-1]]]
    if header.startswith("a"):
        parts = [part[::-1] for part in parts]
    columns = [*parts[0], *([[]] if ",," in header else []), *parts[1]]
    body = csv(**{str(j): map(str, x) for j, x in enumerate(columns)}).split(b"\n", 1)[1]
    table = sc.read_data(header.encode() + b"\n" + body)
    assert table.columns == ("a", "b") and np.array_equal(table, SHARED)


def test_two_dates_of_one_event_are_not_joined():
    rng = np.random.default_rng(0)
    peaks = YEARS + pd.to_timedelta(rng.integers(0, 300, 60), "D")
    rains = peaks - pd.to_timedelta(rng.integers(0, 2, 60), "D")
    for names, dates in ((("peak date", "rain date"), (peaks, rains)), (("start", "end"), (DAYS, DAYS.shift(1)))):
        table = sc.read_data(csv(**{names[0]: dates[0], "a": VALUES[:, 0], names[1]: dates[1], "b": VALUES[:, 1]}))
        assert np.array_equal(table, VALUES)


def test_dates_with_spaces_stay_whole_in_fixed_columns():
    rows = (f"{day:%d %b %Y}  {a:8.2f} {b:8.2f}" for day, (a, b) in zip(DAYS, VALUES))
    assert np.array_equal(sc.read_data("\n".join(["Date                a        b", *rows]).encode()).dates, DAYS)


def test_series_take_the_names_above_their_headers():
    rows = (f"{DAYS[k]:%F},{VALUES[k, 0]},,{DAYS[k + 1]:%F},{VALUES[k + 1, 1]}" for k in range(59))
    table = sc.read_data("\n".join(["AAA,,,BBB,", "Date,Close,,Date,Close", *rows]).encode())
    assert table.columns == ("AAA Close", "BBB Close") and np.array_equal(table, VALUES[1:59])


HOURLY = pd.date_range("2020-01-13", periods=60, freq="h")


def shifted(header, stamps):
    """The second series starts two rows later."""
    rows = (f"{stamps[k]},{VALUES[k, 0]},{stamps[k + 2]},{VALUES[k + 2, 1]}" for k in range(58))
    return "\n".join([header, *rows]).encode()


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("year,month,a,year,month,b", MONTHS.strftime("%Y,%m")),
        ("Date,Time,a,Date,Time,b", HOURLY.strftime("%Y-%m-%d,%H:%M")),
        ("Water Year,a,WY,b", YEARS.year),
    ],
    ids=range(3),
)
def test_series_are_joined_on_dates_in_several_columns(header, stamps):
    assert np.array_equal(sc.read_data(shifted(header, stamps)), VALUES[2:58])


def peaks_of_two_gauges(start_of_year, lacking):
    starts = YEARS + pd.Timedelta(days=start_of_year)
    first = starts + pd.to_timedelta(np.arange(60) * 37 % 360, "D")
    second = starts + pd.to_timedelta(np.arange(60) ** 2 * 11 % 360, "D")
    kept = np.delete(np.arange(60), lacking)
    others = [*(f"{second[k]:%F},{VALUES[k, 1]}" for k in kept), *[","] * len(lacking)]
    return "\n".join(["date,a,date,b", *(f"{first[k]:%F},{VALUES[k, 0]},{others[k]}" for k in range(60))]).encode()


@pytest.mark.parametrize("lacking", [[], [0, 1], [45]], ids=str)
def test_annual_maxima_side_by_side_are_paired_by_year(lacking):
    assert np.array_equal(sc.read_data(peaks_of_two_gauges(0, lacking)), np.delete(VALUES, lacking, axis=0))


def test_a_seasonal_record_has_fewer_rows_a_year():
    days = pd.date_range("2001-01-01", "2005-12-31")
    values = np.random.default_rng(0).random((len(days), 2)).round(3)
    for months in ([6, 7, 8], [11, 12, 1, 2]):
        is_in = days.month.isin(months)
        for rows, a in ((is_in, values[:, 0]), (slice(None), np.where(is_in, values[:, 0], np.nan))):
            table = sc.read_data(csv(date=days[rows], a=a[rows], b=values[rows, 1]))
            assert table.step == "1 day" and table.interval == pytest.approx(5 / is_in.sum(), rel=0.02)
    for has_a_hole in (days.year != 2003, (days < "2002-03") & (days.month != 8)):
        table = sc.read_data(csv(date=days[has_a_hole], a=values[has_a_hole, 0], b=values[has_a_hole, 1]))
        assert table.interval == pytest.approx(1 / 365.25)


@pytest.mark.parametrize(
    "text",
    [
        shifted("day,a,day,b", range(60)),
        shifted("claim id,a,claim id,b", range(5000, 5180, 3)),
        peaks_of_two_gauges(273, [45]),
    ],
    ids=["days", "claims", "water years"],
)
def test_rows_that_do_not_belong_together_and_cannot_be_joined_are_refused(text):
    with pytest.raises(ValueError, match="do not seem to belong together"):
        sc.read_data(text)
    as_they_stand = pd.read_csv(io.BytesIO(text))[["a", "b"]].dropna()
    assert np.array_equal(sc.read_data(text, exclude=[3]), as_they_stand)


def test_a_record_within_one_year_keeps_its_dates():
    days = pd.date_range("2021-03-01", periods=60)
    table = sc.read_data(csv(Year=days.year, Month=days.month, Day=days.day, a=VALUES[:, 0], b=VALUES[:, 1]))
    assert np.array_equal(table.dates, days)


@pytest.mark.parametrize("frequency", ["D", "M", "Q", "Y"])
def test_the_periods_of_a_parquet_file_are_its_dates(frequency):
    periods = pd.period_range("1960", periods=60, freq=frequency)
    table = sc.read_data(pd.DataFrame(VALUES, periods, ["a", "b"]).to_parquet())
    assert np.array_equal(table, VALUES) and np.array_equal(table.dates, periods.to_timestamp())


@pytest.mark.parametrize("first_month", [1, 10])
def test_one_row_a_year_stands_for_a_year_whatever_years_are_missing(first_month):
    years = np.r_[1920:1935, 1955:1970, 1972:2002]
    starts = pd.to_datetime([f"{year}-{first_month}-01" for year in years])
    peaks = starts + pd.to_timedelta(np.random.default_rng(2).integers(0, 365, 60), "D")
    table = sc.read_data(dated(date=peaks))
    assert table.interval == table[::-1].interval == 1
    with pytest.raises(ValueError, match="annual values already"):
        sc.events(table, "annual-max")


def test_rare_events_are_not_annual_values():
    days = np.random.default_rng(2).integers(400, 1800, 60).cumsum()
    table = sc.read_data(dated(date=(np.datetime64("1800-01-01") + days).astype(str)))
    assert table.interval == pytest.approx(np.diff(days).mean() / 365.25)


def test_a_forecast_says_if_the_newest_rows_were_dropped(tmp_path):
    prices = pd.DataFrame(sc.datasets.eustock(prices=True)[:300, :2], columns=["DAX", "SMI"])
    prices.index = pd.bdate_range(end="2020-03-13", periods=300, name="date")
    assert not sc.read_data(prices.to_csv().encode(), log_returns=True).cautions
    prices.iloc[-2:, 1] = np.nan
    in_one_file = prices[::-1].to_csv().encode()
    in_two_files = [prices[name].dropna().to_csv().encode() for name in prices]
    said = "The data end on 2020-03-11: 2 newer rows had to be dropped for lack of 'SMI'."
    for source in (in_one_file, in_two_files):
        assert not sc.read_data(source).cautions
        table = sc.read_data(source, log_returns=True)
        assert said in " ".join(table.notes)
    with_a_holiday = prices.assign(CAC=np.r_[np.sqrt(prices.DAX[:-1]), np.nan]).to_csv().encode()
    assert list(sc.read_data(with_a_holiday, log_returns=True).cautions) == ["SMI"]
    sc.save(sc.fit_series(table, "gaussian"), tmp_path / "a.json")
    assert said in " ".join(sc.load(tmp_path / "a.json").forecast().warnings)


def test_a_name_that_joined_files_share_stands_for_each_of_them():
    files = [csv(date=DAYS, Close=close, Volume=close[::-1]) for close in VALUES.T]
    for options in ({"columns": "close"}, {"exclude": "Volume"}):
        table = sc.read_data(files, **options)
        assert table.columns == ("file 1 Close", "file 2 Close") and np.array_equal(table, VALUES)


def test_dates_that_are_in_use_are_said_to_be():
    assert sc.read_data(dated(date=DAYS, site="Elk")).notes == (
        "Set aside: date (used as dates), site (dates or text).",
    )
