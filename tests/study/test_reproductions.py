"""A small version of each study in scripts/studies."""

import runpy

import pytest
from support import ROOT

import symcop as sc
from symcop.study.plan import read_plan

FOLDER = ROOT / "scripts" / "studies"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_corner_of_each_plan(path):
    plan = read_plan(path)
    plan |= {key: plan[key][:1] for key in ("truths", "nulls", "n", "dim", "tau") if isinstance(plan.get(key), list)}
    plan |= {"datasets": 2, "n_resamples": 19} if plan.get("design") == "full" else {"datasets": 20}
    study = sc.power_study(**plan, workers=1)
    assert {row.test for row in study.rows} == set(plan["tests"])
    assert all(0 <= row.low <= row.rate <= row.high <= 1 for row in study.rows)


def test_published_estimates():
    script = runpy.run_path(str(FOLDER / "estimates.py"))
    for name, (theta, _, _) in script["KAZEMI_RAD"].items():
        assert sc.family(name).from_tau(0.3894).params["theta"] == pytest.approx(theta, abs=0.005)
    copula = sc.family("clayton").from_tau(0.4)
    chosen = sc.gof_test(copula.sample(500, rng=1), copula, "lgc", n_resamples=1).details["bandwidth"][0]
    assert chosen == pytest.approx(script["BANDWIDTHS"]["clayton"][3], rel=0.25)


def test_panchenkos_study():
    script = runpy.run_path(str(FOLDER / "panchenko.py"))
    x, chosen = sc.family("clayton")(4.0, dim=6).sample(800, rng=1), script["portfolios"](6, 3, 5)
    counts = {name: script["rejections"](x, chosen, options) for name, options in script["SCHEMES"].items()}
    assert len(chosen) == counts["default"] == 5 >= counts["as printed"]
