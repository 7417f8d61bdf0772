import numpy as np
import pytest
import series_truths as truths
from scipy import stats

import symcop as sc
from symcop.core import recursion, running
from symcop.series import dcc_recursion


def moving(u, family, dynamics="gas", **options):
    return sc.fit_series(u, family, volatility=None, dynamics=dynamics, **options)


def assert_recovered(fit, **truth):
    for name, value in truth.items():
        allowed = 3 * fit.stderr[name]
        assert abs(fit.params[name] - value) < allowed, name
        assert allowed < 1.5 * value + 0.02, f"the error of {name} is so wide that any estimate would pass"
    assert fit.converged
    assert fit.aic < fit.constant.aic


def loglik_along_the_path(fit, u):
    return sum(fit.copula_at(row).logpdf(point) for row, point in enumerate(sc.pseudo_obs(u)))


@pytest.mark.parametrize(("dim", "gamma", "df"), [(2, 0, None), (4, 0.05, 7), (12, 0, None)])
def test_dcc_recovers_its_parameters_and_its_path(dim, gamma, df):
    u, matrices = truths.dcc(2000, dim, 0.04, 0.91, gamma, df)
    fit = moving(u, "t" if df else "gaussian", "adcc" if gamma else "dcc")
    assert_recovered(fit, alpha=0.04, beta=0.91, **({"gamma": gamma, "df": df} if df else {}))
    found = fit.pair_tau_path(1, 0)
    truth = np.arcsin(matrices[:, 0, 1]) * 2 / np.pi
    assert np.corrcoef(found, truth)[0, 1] > 0.9
    assert found.mean() == pytest.approx(truth.mean(), abs=3 * 0.013)  # the standard error of tau in 2,000 rows


def test_dcc_is_its_textbook_recursion_in_stretches_of_any_length(monkeypatch):
    u = truths.dcc(200, 3, 0.05, 0.8, 0.15, df=5)[0]
    monkeypatch.setattr(dcc_recursion, "HELD_AT_ONCE", 9 * 37)
    fit = moving(u, "t", "adcc")

    def loglik(alpha, beta, gamma, df):
        z = stats.t.ppf(sc.pseudo_obs(u), df)
        falls = np.minimum(z, 0)
        q = target = z.T @ z / len(z)
        total = -stats.t.logpdf(z, df).sum()
        for row, fall in zip(z, falls):
            total += stats.multivariate_t.logpdf(row, shape=q / np.sqrt(np.outer(np.diag(q), np.diag(q))), df=df)
            q = (1 - alpha - beta) * target + alpha * np.outer(row, row) + beta * q
            q += gamma * (np.outer(fall, fall) - falls.T @ falls / len(z))
        return total

    assert fit.loglik == pytest.approx(loglik(**fit.params), abs=1e-7)
    assert fit.loglik == pytest.approx(loglik_along_the_path(fit, u), abs=1e-7)
    for name, value in fit.params.items():
        assert max(loglik(**fit.params | {name: value * factor}) for factor in (0.97, 1.03)) < fit.loglik + 1e-4
    assert fit.aic == pytest.approx(2 * 7 - 2 * fit.loglik)


@pytest.mark.parametrize(("family", "draw"), [("gaussian", truths.gaussian_gas), ("clayton", truths.clayton_gas)])
def test_score_driven_dynamics_recover_their_parameters_and_their_path(family, draw):
    u, path = draw(4000, 0.03, 0.12, 0.96)
    fit = moving(u, family)
    assert_recovered(fit, omega=0.03, alpha=0.12, beta=0.96)
    taus = np.arcsin(path) * 2 / np.pi if family == "gaussian" else path / (path + 2)
    assert np.abs(fit.tau_path - taus).mean() < 0.02


def test_each_step_is_the_score_over_the_root_of_the_information():
    u = sc.pseudo_obs(truths.clayton_gas(300, 0.05, 0.3, 0.9)[0])
    fit = moving(u, "clayton")
    omega, alpha, beta = fit.params.values()
    states = np.log([fit.copula_at(row).params["theta"] for row in range(41)])
    assert states[0] == pytest.approx(omega / (1 - beta))
    for point, state, following in zip(u, states, states[1:]):
        score = fit.family(np.exp(state)).score(point)[0] * np.exp(state)
        wanted = score / np.sqrt(truths.clayton_information(state))
        assert (following - omega - beta * state) / alpha == pytest.approx(wanted, rel=0.01)


@pytest.mark.slow
def test_a_typed_formula_moves_as_the_built_in_family_does(tmp_path):
    u = truths.clayton_gas(500, 0.05, 0.2, 0.9)[0]
    typed = moving(u, sc.archimedean("mine", phi="(t^(-alpha) - 1)/alpha", params={"alpha": "(0, inf)"}))
    assert typed.params == pytest.approx(moving(u, "clayton").params, rel=1e-3)
    sc.save(typed, tmp_path / "typed.json")
    assert sc.load(tmp_path / "typed.json").tau_path == pytest.approx(typed.tau_path)


@pytest.mark.parametrize(
    ("family", "dim", "options"),
    [
        ("t", 2, {}),
        ("frank", 2, {}),
        ("gumbel-180", 3, {}),
        ("bb1", 2, {"moving": "delta"}),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("plackett", 2, {}),
                ("gumbel+clayton", 3, {}),
                ("t-exchangeable(df=6)", 4, {}),
                ("bb8", 2, {}),
            ]
        ),
    ],
)
def test_any_family_moves_and_its_likelihood_is_that_of_its_path(family, dim, options):
    u = truths.dcc(200, dim, 0.12, 0.85)[0]
    fit = moving(u, family, **options)
    assert fit.loglik == pytest.approx(loglik_along_the_path(fit, u), abs=1e-5)
    assert fit.loglik > fit.constant.loglik and np.ptp(fit.tau_path) > 0.05
    assert fit.tau_path[77] == pytest.approx(fit.copula_at(77).margin([0, 1]).tau(), abs=1e-4)


@pytest.mark.parametrize("family", ["t", "frank", "joe-270"])
def test_numpy_gives_the_answers_of_the_compiled_core(family, monkeypatch):
    u = truths.gaussian_gas(400, -0.04, 0.3, 0.93)[0]
    compiled = moving(u, family)
    path, errors = compiled.tau_path, compiled.stderr
    for module in (recursion, running):
        monkeypatch.setattr(module, "compiled_core", lambda: None)
    plain = moving(u, family)
    assert plain.params == pytest.approx(compiled.params, rel=1e-5)
    assert plain.stderr == pytest.approx(errors, rel=1e-3, nan_ok=True)
    assert plain.tau_path == pytest.approx(path, abs=1e-6)


@pytest.mark.parametrize("dynamics", ["dcc", "adcc", "gas"])
def test_a_constant_copula_is_not_said_to_move(dynamics):
    for seed in range(6):
        fit = moving(sc.family("gaussian")(0.5).sample(500, rng=seed), "gaussian", dynamics, marginals=stats.uniform())
        assert fit.loglik > fit.constant.loglik - 0.1
        assert "clearly moves" not in repr(fit)


@pytest.mark.parametrize("family", ["fgm", "bb10", "gumbel-90"])
def test_from_the_edge_of_its_range_a_family_does_no_worse_than_when_constant(family):
    fit = moving(sc.datasets.eustock()[:500, :2], family)
    assert fit.constant.at_bound
    assert fit.loglik > fit.constant.loglik - 0.2


def test_the_forecast_has_the_next_rows_copula_and_an_interval_for_it():
    u, correlations = truths.gaussian_gas(1501, 0.03, 0.15, 0.97)
    fit = moving(u[:-1], "gaussian", marginals=stats.uniform())
    assert fit.forecast().copula.params["corr"] == pytest.approx(correlations[-1], abs=0.08)
    low, high = fit.interval(lambda model: model.copula.params["corr"], n_resamples=40, rng=1)
    assert low < fit.forecast().copula.params["corr"] < high < low + 0.3


def test_without_a_family_the_true_one_is_chosen():
    assert moving(truths.clayton_gas(1000, 0.03, 0.12, 0.96)[0], None).family.name == "clayton"
    assert moving(truths.dcc(1000, 3, 0.04, 0.9, df=5)[0], None, "dcc").family.name == "t"
