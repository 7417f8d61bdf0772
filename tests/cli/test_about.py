"""What a model knows about its rows goes from the file, through saving, to each answer."""

import json
import re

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
    assert "a row stands for 1 day" in run("risk m.json --return-period 100 --resamples 0")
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


@pytest.mark.parametrize("events", ["--peaks flow --threshold 105 --separation 0", "--annual-max flow --coverage 0"])
def test_the_other_columns_of_events_are_not_said_to_have_their_own_levels(run, events):
    DAILY.set_axis(pd.date_range("1980-01-01", periods=120, freq="3MS")).to_csv("x.csv", index_label="date")
    assert "apart on average" in run(f"{MODEL} {events}")
    during = "during the events of flow"
    for flags, label in (
        ("--return-period 100 --kind alone", f"100 years: surge {during}"),
        ("--return-period 100 --kind alone --tail lower", f"100 years: flow {during}"),
        ("--return-period 100", f"period of this surge {during}"),
        ("--exceed flow=-inf,surge=3", f"period of this {during}"),
    ):
        printed = run(f"risk m.json --resamples 0 {flags}")
        assert label in printed and "its own column alone" not in printed
        assert "is not its own return level" in printed and "fit a model to the events of surge" in printed
    model = sc.load("m.json").model
    levels = repr(model.return_levels(100))
    assert f"surge {during}" in levels and f"flow {during}" not in levels
    assert "is not its own return level" in model.return_period([-np.inf, 3], "and").notes[0]


def test_answers_for_capped_values_say_that_they_are_before_the_cap(run):
    capped = DAILY.assign(flow=DAILY.flow.clip(upper=112), limit=112)
    capped.to_csv("x.csv", index=False)
    assert "taken as intervals" in run(f"{MODEL} --censored flow=limit")
    printed = run("risk m.json --var 0.9 --layer 105,10 --resamples 0")
    assert "answers are for 'flow' before any cap" in printed and "at its limit" in printed
    assert "as intervals" not in printed
    assert "before any cap" in " ".join(sc.load("m.json").model.layer(105, 10, rng=1).notes)


@pytest.mark.parametrize(("dim", "words"), [(2, "tied values as intervals"), (3, "sum over pairs")])
def test_a_note_on_how_the_fit_was_computed_is_no_warning(dim, words):
    x = (5 * sc.family("frank")(3.0, dim=dim).sample(80, rng=1)).round()
    fit = sc.fit_joint(x, "frank", "norm", ties="intervals")
    assert words in " ".join(fit.notes) and words not in " ".join(fit.model.warnings)


@pytest.mark.parametrize(("tail", "side", "sign"), [("upper", "above", 1), ("lower", "below", -1)])
def test_each_count_in_the_record_names_what_its_rows_passed(run, tail, side, sign):
    run(MODEL)
    printed = run(f"risk m.json --var 0.9 --layer 105,10 --tail {tail} --resamples 0 --seed 1")
    counts = re.findall(rf"(\d+) of 120 {side} ([\d.]+)", printed)
    assert len(counts) == 3 and counts[-1][1] == "105"
    for count, value in counts:
        assert int(count) == np.sum(sign * DAILY.sum(axis=1) > sign * float(value))
    assert f"{side} the attachment" in repr(sc.load("m.json").model.layer(105, 10, rng=1, tail=tail))
    for kind, words in (("kendall", "jointly more extreme"), ("and", "all of these values"), ("or", "any of these")):
        printed = run(f"risk m.json --return-period 10 --kind {kind} --tail {tail} --resamples 0")
        assert re.search(rf"this joint event \d+ of 120 [a-z ]*{words}", printed)
