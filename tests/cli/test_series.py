"""The commands for rows in time: a model of a series, its backtest, and events."""

import json

import numpy as np
import pandas as pd
import pytest
import series_truths as truths
from scipy import stats
from support import FROZEN

import symcop as sc
from symcop.cli import main

QUICK = "--marginals empirical --resamples 9 --seed 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    returns = truths.garch(stats.norm.ppf(truths.dcc(400, 2, 0.1, 0.85)[0]))[0]
    frame = pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=400, name="date"), ["a", "b"])
    frame[::-1].to_csv("returns.csv")
    days = pd.date_range("1993-01-01", "2009-12-31", name="date")
    daily = pd.DataFrame(-np.log1p(-sc.family("gumbel")(1.5).sample(len(days), rng=1)), days, ["flow", "surge"])
    daily.flow.to_csv("flow.csv")
    daily.surge["1995":].to_csv("surge.csv")

    def command(line, status=0):
        assert main(line.split()) == status
        captured = capsys.readouterr()
        return captured.out if "--json" in line else " ".join((captured.out + captured.err).split())

    command.returns = frame
    return command


def test_risk_and_sample_speak_of_the_next_row(run):
    run(f"model returns.csv --garch --copula t {QUICK} --save m.json")
    wanted = sc.fit_series(run.returns, "t", "empirical").forecast()
    found = json.loads(run("risk m.json --var 0.99 --tail lower --resamples 5 --seed 1 --json"))
    assert found["answers"][0]["value"] == pytest.approx(
        wanted.value_at_risk(0.99, tail="lower", rng=1).value, rel=1e-3
    )
    for line in ("risk m.json --var 0.99 --resamples 0", "sample m.json -n 2000 --seed 1 -o draws.csv"):
        assert "the next row, after 2021-07-13, in the data's own units" in run(line)
    assert np.asarray(sc.read_data("draws.csv")) == pytest.approx(wanted.sample(2000, rng=1), abs=1e-5)


def test_a_question_about_the_gains_of_prices_is_told_how_to_ask_for_losses(run):
    np.exp(run.returns.cumsum()).to_csv("prices.csv")
    run(f"model prices.csv --log-returns --garch --copula frank {QUICK} --save m.json")
    for line in ("risk m.json --var 0.9 --resamples 0", "backtest m.json --var 0.9 --start 390"):
        assert "ask for --tail lower" in run(line)
        assert "ask for --tail lower" not in run(f"{line} --weights -1,-1")


def test_what_the_last_release_saved_with_garch_says_its_units(run):
    path = FROZEN / "joint-fit-garch-2.json"
    for line in (f"risk {path} --var 0.9 --resamples 0", f"sample {path} -n 1"):
        assert "standardised residuals" in run(line)
    new = json.loads(run(f"model returns.csv --garch --copula t {QUICK} --save m.json --json"))
    assert set(json.loads(path.read_text())) <= set(new)
    assert new["fit"]["reading"]["garch"]
    assert sc.load("m.json").fit.family.name == "t"


@pytest.mark.slow
def test_a_backtest_of_a_saved_model_is_that_of_its_file(run, tmp_path):
    text = run(f"model returns.csv --dynamics dcc --copula gaussian {QUICK} --save m.json --plot tau.png")
    assert "the constant gaussian: log-likelihood" in text
    question = "--var 0.95 --weights b=2,a=1 --tail lower --seed 1 --json"
    saved = json.loads(run(f"backtest m.json {question} --start 2021-02-24 -o rows.csv --plot breaches.svg"))
    direct = run(f"backtest returns.csv --dynamics dcc --copula gaussian --marginals empirical {question} --start 300")
    assert saved["value_at_risk"] == pytest.approx(json.loads(direct)["value_at_risk"])
    rows = pd.read_csv("rows.csv")
    assert rows.outcome.tolist() == pytest.approx((run.returns[300:] @ [1, 2]).tolist())
    assert saved["breaches"] == (rows.outcome < rows.value_at_risk).sum() == rows.breach.sum()
    assert (tmp_path / "tau.png").stat().st_size and (tmp_path / "breaches.svg").stat().st_size


@pytest.mark.slow
def test_two_daily_files_become_a_design_event(run, tmp_path):
    flags = "flow.csv surge.csv --peaks flow --threshold 99% --window 1"
    assert "that lack 'surge'" in run(f"events {flags} -o events.csv --plot events.png")
    count = len(pd.read_csv("events.csv"))
    assert json.loads(run(f"events {flags} --json"))["interval"] == pytest.approx(15 / count, rel=1e-3)
    assert "flow: generalised Pareto" in run(f"model {flags} --copula gumbel --resamples 9 --save m.json")
    answer = json.loads(run("risk m.json --return-period 100 --resamples 0 --json"))
    assert answer["interval"] == pytest.approx(15 / count, rel=1e-3)
    assert answer["answers"][0]["unit"] == "year"
    assert "date,flow,surge 1995-" in run("events flow.csv --join surge.csv --annual-max 1")
    assert (tmp_path / "events.png").stat().st_size


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("model flow.csv surge.csv --threshold 3", "--peaks or --annual-max"),
        ("model flow.csv surge.csv --peaks flow --garch", "events or for a series"),
        ("model returns.csv --plot a.png", "--plot draws"),
        ("model returns.csv --dynamics dcc --report a.html", "use --plot"),
        ("model returns.csv --garch --volatility none", "contradicts"),
        ("events flow.csv surge.csv --peaks rain", "its columns are 'flow' and 'surge'"),
        ("events flow.csv surge.csv --annual-max flow --separation 2", "goes with --peaks"),
        ("events flow.csv surge.csv --peaks flow -o surge.csv", "already an input"),
        (f"backtest {FROZEN / 'fit-2.json'}", "no model of a series"),
        (f"backtest {FROZEN / 'series-dcc-3.json'} --copula t", "has its data and its choices"),
        ("backtest returns.csv --weights c=1", "'c'"),
        ("backtest returns.csv --start tomorrow", "a date such as"),
    ],
)
def test_bad_flags_are_refused(run, line, complaint):
    assert complaint in run(line, 2)
