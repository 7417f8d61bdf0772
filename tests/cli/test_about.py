"""What a model knows about its rows goes from the file, through saving, to each answer."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import symcop as sc
from symcop.cli import main

TRUTH = sc.joint(sc.family("tawn1")(3.0, 0.5), {"flow": stats.norm(100, 10), "surge": stats.norm(2, 0.5)})
DAILY = pd.DataFrame(TRUTH.sample(120, rng=1), pd.date_range("2020-01-01", periods=120), TRUTH.columns)
MODEL = "model x.csv --copula gumbel --marginals norm --resamples 1 --save m.json"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DAILY.to_csv("x.csv", index_label="date")

    def run(line):
        assert main(line.split()) == 0
        return " ".join("".join(capsys.readouterr()).split())

    return run


def period(run, flags=""):
    answers = json.loads(run(f"risk m.json --resamples 0 --json {flags}"))["answers"]
    return next(answer["value"] for answer in answers if answer["question"] == "return_period_and")


def rows_between_events():
    return 1 / sc.load("m.json").model.sf([120, 3])


@pytest.mark.parametrize(("interval", "years"), [("0.25", 0.25), ("1/365", 1 / 365), ("1d", 1 / 365.25)])
def test_the_interval_is_saved_used_and_stated(run, interval, years):
    run(f"{MODEL} --interval {interval}")
    assert period(run, "--exceed surge=3,flow=120") == approx(years * rows_between_events())
    assert period(run, "--exceed 120,3 --time-unit days") == approx(365.25 * years * rows_between_events())
    assert "period of 100 years" in run("risk m.json --return-period 100 --resamples 0")
    model = sc.load("m.json").model
    assert model.sf(model.design_event(1, "and")) == approx(years, rel=1e-4)


def test_without_an_interval_periods_count_rows_and_the_dates_say_how_long_that_is(run):
    run(MODEL)
    assert period(run, "--exceed 120,3") == approx(rows_between_events())
    assert "rows are 1 day apart" in run("risk m.json --return-period 100 --resamples 0")
    assert "rows (about" in run("risk m.json --exceed 120,3 --resamples 0")


def test_answers_repeat_the_warnings_and_transforms_of_the_fit(run):
    np.exp((DAILY - DAILY.mean()).cumsum() / 100).to_csv("x.csv", index_label="date")
    for flags, words in (("", "If these are prices"), (" --log-returns", "are log-returns")):
        run(MODEL + flags)
        assert words in run("risk m.json --var 0.99 --resamples 0")
        assert words in run("sample m.json -n 1")


def test_weights_go_by_name(run):
    sc.save(TRUTH, "m.json")
    answers = json.loads(run("risk m.json --var 0.99 --weights surge=1,flow=0 --json --seed 1"))["answers"]
    assert answers[0]["value"] == approx(stats.norm(2, 0.5).ppf(0.99), rel=0.01)
    assert main(["risk", "m.json", "--var", "0.99", "--weights", "surge=1,rain=2"]) == 2


def test_draws_on_a_files_scale_keep_their_columns_in_any_order(run):
    run("fit x.csv tawn1 --save fit.json")
    run("sample fit.json --data x.csv --seed 1 -o a.json")
    run("sample fit.json --data x.csv --seed 1 -o b.json --columns surge,flow")
    assert np.array_equal(sc.read_data("a.json"), sc.read_data("b.json", ["flow", "surge"]))


def test_columns_that_are_named_by_numbers_stay_apart_from_positions(run):
    sc.save(sc.joint(sc.family("independence")(), {"1": stats.norm(100), "2": stats.norm()}), "m.json")
    answers = json.loads(run("risk m.json --var 0.5 --weights 1=1 --given 2=0.5 --json --seed 1"))["answers"]
    assert answers[0]["value"] == approx(100, abs=0.1)


@pytest.mark.parametrize("command", ["fit x.csv frank", "select x.csv", "model x.csv"])
def test_a_joined_file_is_not_written_over(run, command, capsys):
    DAILY.to_json("other.json", date_format="iso")
    assert main([*command.split(), "--join", "other.json", "--save", "other.json"]) == 2
    assert "already an input" in capsys.readouterr().err
