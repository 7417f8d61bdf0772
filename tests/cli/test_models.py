"""symcop model and symcop risk, against models whose answers are known."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import symcop as sc
from symcop.cli import main
from symcop.models.wording import amount


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return run


def test_a_file_leads_to_answers_in_its_units(run):
    x = sc.joint(sc.family("gaussian")(0.5), [stats.norm(10, 2), stats.norm(-5, 1)]).sample(2000, 1)
    np.savetxt("x.csv", x, delimiter=",", header="a,b", comments="")
    run("model x.csv --copula gaussian --marginals norm --resamples 19 --save m.json")
    printed = run("risk m.json --var 0.99 --exceed 10,-5 --return-period 50 --resamples 30 --seed 1 --json")
    answers = {answer["question"]: answer for answer in json.loads(printed)["answers"]}
    low, high = answers["value_at_risk"]["interval"]
    assert low < 5 + 7**0.5 * stats.norm.ppf(0.99) < high < low + 1
    assert answers["probability"]["value"] == approx(1 / 3, abs=0.02)
    assert sc.load("m.json").model.return_period(answers["design_event"]["value"]) == approx(50, rel=1e-4)
    assert "far beyond" in run("risk m.json --var 0.999999 --resamples 0")
    assert np.mean(json.loads(run("sample m.json -n 4000 --seed 1 --json"))["sample"], 0) == approx([10, -5], abs=0.2)


def test_the_next_questions_have_their_closed_forms(run):
    sc.save(sc.joint(sc.family("gaussian")(0.6), {"a": stats.norm(0, 1), "b": stats.norm(0, 2)}), "m.json")

    def asked(flags):
        printed = json.loads(run(f"risk m.json {flags} --seed 1 --json"))
        return {answer["question"]: answer["value"] for answer in printed["answers"]}

    z = stats.norm.ppf(0.99)
    spread = (1 + 4 + 2 * 1.2) ** 0.5
    found = asked("--var 0.99 --contributions --layer 0,inf")
    assert found["contributions"] == approx(np.array([2.2, 5.2]) / spread * stats.norm.pdf(z) / 0.01, rel=0.01)
    assert found["layer"] == approx(spread * stats.norm.pdf(0), rel=0.01)
    assert asked("--var 0.99 --weights b=1 --given a=1 --tail lower")["value_at_risk"] == approx(
        1.2 - 1.6 * z, rel=0.01
    )
    assert asked("--exceed b=0 --given a=0:inf")["probability"] == approx(0.5 + np.arcsin(0.6) / np.pi)
    assert asked("--exceed a=0,b=-inf") == approx({"probability": 0.5, "return_period_and": 2})
    assert asked("--exceed -inf,0")["probability"] == approx(0.5)
    assert asked("--return-period 100 --kind alone")["design_event"] == approx([z, 2 * z])


def test_a_design_event_is_printed_with_its_kind_and_the_record(run):
    sc.save(sc.fit_joint(sc.datasets.houston(), "frank", "gev", interval="1y"), "m.json")
    printed = run("risk m.json --return-period 100 --resamples 0")
    assert all(words in printed for words in ("kendall period of 100 years", "this Q alone", "6 of 68 above"))


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("", "ask for at least one of"),
        ("--exceed 1", "give --exceed a value for each"),
        ("--var 99", "level"),
        ("--var 0.9 --resamples 1000000000000", "--resamples"),
        ("--contributions", "needs a level"),
        ("--layer 1", "the attachment and then the limit"),
        ("--var 0.9 --given c=1", "--given names 'c'"),
        ("--return-period 10 --given 1=1", "takes no --given"),
    ],
)
def test_a_bad_flag_is_refused(run, flags, complaint, capsys):
    sc.save(sc.joint(sc.family("frank")(2.0), [stats.norm()] * 2), "m.json")
    assert main(f"risk m.json {flags}".split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert complaint in message


def test_a_fit_with_no_margins_is_refused(run, capsys):
    run("fit danish gumbel --save fit.json")
    assert main(["risk", "fit.json", "--var", "0.9"]) == 2 and "has no margins" in capsys.readouterr().err


def test_each_part_is_shown_as_soon_as_it_is_known(run, monkeypatch, capsys):
    shown_before = {}

    def slow_compare(*arguments, **options):
        shown = "".join(capsys.readouterr())
        deadline = time.monotonic() + 10
        while "--resamples" not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
        shown_before["the fit"] = shown
        return sc.compare(*arguments, **options)

    def write_report(*_, **__):
        shown_before["the report"] = capsys.readouterr().out

    monkeypatch.setattr("symcop.cli.outputs.PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr("symcop.cli.models.compare", slow_compare)
    monkeypatch.setattr("symcop.report.page.write_report", write_report)
    run("model houston --copula frank --marginals gev --resamples 1 --report r.html")
    assert shown_before["the fit"].startswith("Columns: Q and S.\nFitting and testing the copula.")
    assert "frank fitted to 68 rows" in shown_before["the report"]


def test_a_noisy_rival_is_simulated_again_and_shows_its_error(run):
    x = sc.joint(sc.family("gumbel")(1.5, dim=3), [stats.lognorm(1.5)] * 3).sample(100, rng=1)
    fit = sc.fit_joint(x, sc.compare(x, ["gumbel", "gaussian"], []), "lognorm")
    fit = replace(fit, rivals={"vine": sc.fit(x, "vine").copula})
    sc.save(fit, "m.json")
    flags = "risk m.json --var 0.995 --resamples 0 --seed 1"
    answer = json.loads(run(f"{flags} --json"))["answers"][0]
    value, error = answer["by_copula"]["vine"], answer["error_by_copula"]["vine"]
    vine = fit.by_copula(lambda model: model)["vine"]
    rough = vine.with_about(vine.about.for_draws()).value_at_risk(0.995, rng=1)
    assert error < rough.error / 2
    assert value == approx(np.quantile(vine.sample(100_000, rng=2).sum(1), 0.995), abs=error)
    assert f"{amount(value)} ± {amount(error, 2)}" in run(flags)
