import numpy as np
import pytest
import pyvinecopulib as pv
from support import draw

import symcop as sc


@pytest.mark.parametrize("name, tau", [("clayton", 0.5), ("gumbel-90", -0.4), ("frank", -0.3)])
def test_a_pair_is_fitted_as_well_as_by_pyvinecopulib(name, tau):
    x = draw(name, tau, 300)
    controls = pv.FitControlsBicop(family_set=pv.families.parametric, selection_criterion="aic")
    assert sc.select(x, tests=[]).best.fit.aic <= pv.Bicop.from_data(sc.pseudo_obs(x), controls=controls).aic() + 0.01


def test_a_formula_of_the_user_competes_by_cross_validation():
    mine = sc.archimedean("mine", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    ranking = sc.select(mine(0.3).sample(200, 1), [mine], [], criterion="cv")
    scores = [entry.held_out for entry in ranking if np.isfinite(entry.held_out)]
    assert ranking["mine"].fit.converged and len(scores) > 3 and scores == sorted(scores, reverse=True)


def test_a_model_too_costly_to_test_on_all_rows_is_tested_on_some(monkeypatch):
    monkeypatch.setattr("symcop.selection.budget.TEST_SECONDS", 1e-6)
    ranking = sc.select(draw("clayton", 0.5, 300), tests=["sn"], n_resamples=99, rng=1)
    result = ranking.recommended.tests["sn"]
    assert (result.n_resamples, result.fit.n, ranking.recommended.fit.n) == (39, 200, 300)
    assert any("39 resamples, on 200 random rows" in note for note in ranking.notes)


@pytest.mark.slow
def test_groups_of_columns_get_a_tree_or_a_vine(tmp_path):
    x = sc.nested("gumbel", sc.nested("gumbel", 0, 1), sc.nested("gumbel", 2, 3))(1.2, 3.0, 2.0).sample(300, 1)
    ranking = sc.select(x, n_resamples=19, rng=1)
    assert (
        ranking.best.name.startswith(("nested", "vine")) and ranking.best.tests and np.isfinite(ranking.best.held_out)
    )
    sc.write_report(ranking, x, tmp_path / "report.html")
    assert "Pair by pair" in (tmp_path / "report.html").read_text(encoding="utf-8")
