import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import symcop as sc
from symcop.cli import main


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


@pytest.mark.parametrize(
    "line", ["risk fit.json --var 0.9", "risk m.json", "risk m.json --exceed 1", "risk m.json --var 99"]
)
def test_a_bad_question_is_refused(run, line, capsys):
    run("fit danish gumbel --save fit.json")
    sc.save(sc.joint(sc.family("frank")(2.0), [stats.norm()] * 2), "m.json")
    assert main(line.split()) == 2 and capsys.readouterr().err.count("\n") == 1
