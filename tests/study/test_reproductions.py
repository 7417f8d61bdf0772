"""A small version of each study in scripts/studies."""

import runpy

import numpy as np
import pytest
from support import ROOT

import symcop as sc
from symcop.study.plan import read_plan

FOLDER = ROOT / "scripts" / "studies"


@pytest.fixture
def names_in(monkeypatch):
    """Loads a script as Python would run it, with its own folder on the path, and gives its names."""
    monkeypatch.syspath_prepend(FOLDER)
    return lambda script: runpy.run_path(str(FOLDER / script))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_each_plan_tells_a_wrong_family_from_the_true_one(path):
    """The plan's tests and settings at its least dimension, on a pair of families that are far apart."""
    plan = read_plan(path) | {"truths": ["clayton"], "nulls": ["clayton", "gumbel"], "tau": 0.5}
    plan["n"] = max(np.min(plan["n"]), 200)
    plan["dim"] = min(np.min(plan.get("dim", 2)), 10)
    plan |= {"datasets": 12, "n_resamples": 19} if plan.get("design") == "full" else {"datasets": 60}
    study = sc.power_study(**plan, workers=1)
    level, power = ([row.rate for row in study.rows if row.null.startswith(null)] for null in plan["nulls"])
    assert {row.test for row in study.rows} == set(plan["tests"])
    assert np.mean(level) < 0.3 and max(power) > 0.8, (level, power)


def test_published_estimates(names_in):
    script = names_in("estimates.py")
    for name, (theta, _, _) in script["KAZEMI_RAD"].items():
        assert sc.family(name).from_tau(0.3894).params["theta"] == pytest.approx(theta, abs=0.005)
    copula = sc.family("clayton").from_tau(0.4)
    chosen = sc.gof_test(copula.sample(500, rng=1), copula, "lgc", n_resamples=1).details["bandwidth"][0]
    assert chosen == pytest.approx(script["BANDWIDTHS"]["clayton"][3], rel=0.25)


def test_panchenkos_study(names_in):
    script = names_in("panchenko.py")
    x, chosen = sc.family("clayton")(4.0, dim=6).sample(800, rng=1), script["portfolios"](6, 3, 5)
    true = sc.family("gaussian")(0.5, dim=6).sample(200, rng=1)
    for options in script["SCHEMES"].values():
        assert script["rejections"](true, chosen, options) <= 2
    assert script["rejections"](x, chosen, script["SCHEMES"]["default"]) == len(chosen) == 5
