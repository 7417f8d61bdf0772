"""Weights and recommendations, judged against known truths."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import FROZEN, draw

import symcop as sc
from symcop.data.sample import Sample
from symcop.selection.posterior import POWER
from symcop.selection.prior import MASS_WITHOUT_PARAMETERS, NAMED_DENSITY
from symcop.selection.stacking import stacked_weights

F = sc.family


@pytest.mark.parametrize("n", [40, 2000, 12_000])
def test_the_odds_of_a_family_are_the_integral_of_its_likelihood(n):
    x = F("gaussian")(2.5 / n**0.5).sample(n, rng=1)
    z = stats.norm.ppf(sc.pseudo_obs(x))

    def likelihood(tau):
        corr = np.sin(np.pi / 2 * tau)
        joint = stats.multivariate_normal(cov=[[1, corr], [corr, 1]]).logpdf(z)
        return np.exp(POWER * (joint.sum() - stats.norm.logpdf(z).sum()))

    odds = (
        NAMED_DENSITY
        * integrate.quad(likelihood, -0.9, 0.9, points=[-0.02, 0, 0.02, 0.05])[0]
        / MASS_WITHOUT_PARAMETERS
    )
    weights = sc.compare(x, ["gaussian", "independence"], []).weights
    assert weights["gaussian"] / weights["independence"] == approx(odds, rel=0.1)


@pytest.mark.parametrize(
    ("truth", "n", "seed"),
    [
        (F("independence")(), 70, 11001),
        (F("clayton")(4 / 3), 70, 8003),
        (F("clayton")(0.25), 110, 4),
        (F("t")(0.588, 4), 70, 10000),
    ],
    ids=["a ridge in noise", "an edge on the outermost row", "a ridge through four rows", "a tail coefficient of 1"],
)
def test_a_fit_to_the_noise_decides_no_answer(truth, n, seed):
    ranking = sc.select(truth.sample(n, rng=seed), tests=[])
    assert list(ranking.weights) == [entry.name for entry in ranking]
    assert sum(ranking.weights.values()) == approx(1)
    assert ranking.recommended.name.removesuffix("-180") in ("independence", "clayton", "gumbel", "t")
    assert 1 / 4 < ranking.average.sf([0.99, 0.99]) / truth.sf([0.99, 0.99]) < 4
    assert ranking.average.tail_dependence().upper < 0.6
    assert "is clearly better" not in ranking.verdict


def test_the_recommended_model_is_tested_wherever_it_ranks():
    ranking = sc.select(F("clayton")(4 / 3).sample(70, rng=8003), n_resamples=19, rng=1, criterion="bic")
    assert ranking.recommended is not ranking.best
    assert ranking.recommended.tests and ranking.best.tests


def test_a_formula_of_the_user_is_recommended_for_its_own_data():
    mine = sc.bivariate("mine", cdf="u*v*(1 + a*(1 - u)*(1 - v)*(1 - 2*v))", params={"a": "[-1, 1]"})
    assert sc.select(mine(1.0).sample(4000, rng=1), [mine], []).recommended.name == "mine"


def test_models_without_a_likelihood_have_no_weight_unless_none_has_one():
    x = draw("gumbel", 0.4, 80)
    assert sc.compare(x, ["nelsen2", "gumbel"], []).weights == {"gumbel": 1, "nelsen2": 0}
    alone = sc.compare(x, "nelsen2", [])
    assert alone.average.cdf([0.3, 0.6]) == alone.best.fit.copula.cdf([0.3, 0.6])


def test_a_ranking_from_an_older_file_is_weighed_by_its_fits():
    ranking = sc.load(FROZEN / "comparison-2.json")
    assert ranking.recommended.name == "gaussian+joe"
    assert ranking.average.sf([0.9, 0.9]) == approx(ranking.best.fit.copula.sf([0.9, 0.9]))


def test_stacking_finds_the_shares_of_a_mixture_and_drops_a_useless_model():
    rng = np.random.default_rng(1)
    y = rng.normal(np.where(rng.random(4000) < 0.3, -2.0, 2.0))
    logs = stats.norm.logpdf(y, np.array([[-2.0], [2.0], [7.0]]))
    assert stacked_weights(logs, np.ones(3), Sample(y[:, None], ("y",))) == approx([0.3, 0.7, 0], abs=0.03)


def test_a_lead_that_rests_on_one_row_is_not_decisive():
    rows = Sample(np.zeros((500, 1)), ("y",))
    steady, lucky = np.zeros((2, 2, 500))
    steady[0] = 10 / 500
    lucky[0] = -1 / 500
    lucky[0, 0] = 11
    assert stacked_weights(steady, np.ones(2), rows)[0] == 1
    assert 0.5 < stacked_weights(lucky, np.ones(2), rows)[0] < 0.95


@pytest.mark.parametrize("rank", [sc.select, sc.compare])
def test_counts_are_repeated_rows(rank):
    x = draw("gumbel", 0.4, 50)
    counts = np.random.default_rng(1).integers(0, 4, 50)
    options = {"tests": ["sn"], "n_resamples": 19, "rng": 1}
    weighted, repeated = rank(x, weights=counts, **options), rank(x.repeat(counts, axis=0), **options)
    assert weighted.recommended.name == repeated.recommended.name
    assert weighted.average.sf([0.99, 0.99]) == approx(repeated.average.sf([0.99, 0.99]), rel=0.02)
    assert weighted.best.fit.loglik == approx(repeated.best.fit.loglik)
    assert weighted.recommended.pvalue == repeated.recommended.pvalue


@pytest.mark.parametrize("rank", [sc.select, sc.compare])
def test_relative_weights_decide_even_the_sign_of_dependence(rank):
    x = np.vstack([draw("gaussian", 0.6, 400), draw("clayton-90", -0.6, 200)])
    ranking = rank(x, weights=np.repeat([1e-4, 0.7], [400, 200]), n_resamples=19, rng=1)
    assert ranking.average.tau() == approx(-0.6, abs=0.08)
    assert ranking.recommended.name.endswith(("-90", "-270"))
    assert "opposite directions" in ranking.summary[0]
    assert not ranking.recommended.tests and any("equal weight" in note for note in ranking.notes)


@pytest.mark.slow
def test_counts_of_millions_are_fitted_in_full():
    x = np.floor(8 * draw("frank", 0.4, 30_000))
    cells, counts = np.unique(x, axis=0, return_counts=True)
    ranking = sc.select(cells, weights=100 * counts, tests=[])
    assert ranking.recommended.fit.n == 3_000_000
    assert ranking.average.tau() == approx(0.4, abs=0.015)


@pytest.mark.slow
def test_independence_is_weighed_on_a_table_too_long_to_screen_whole():
    ranking = sc.select(F("gaussian")(0.011).sample(30_000, rng=3), tests=[])
    assert ranking.weights["independence"] > 0.5 and "cannot rule out independence" in ranking.summary[0]


def test_the_members_of_a_long_record_spread_as_its_estimates_do():
    fits = sc.compare(F("bb1-90")(0.6, 1.5).sample(12_000, rng=1), "bb1-90", [])
    theta = np.array([member.theta for member in fits.average.family.draws(300, rng=1)])
    errors = np.array(list(fits.best.fit.stderr.values()))
    assert theta.mean(0) == approx(fits.best.fit.copula.theta, abs=errors.min() / 2)
    assert theta.std(0) == approx(errors, rel=0.3)


@pytest.mark.slow
def test_independent_rows_get_independence():
    names = [sc.select(F("independence")().sample(90, rng=seed), tests=[]).recommended.name for seed in range(30)]
    assert names.count("independence") >= 24


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "word"),
    [
        (F("frank").from_tau(0.5), "frank"),
        (F("gumbel").from_tau(0.5), "gumbel"),
        (F("tawn")(3, 0.5, 1), "tawn"),
        (sc.mixture([F("gaussian")(0.9), F("frank")(-3)]), "+"),
    ],
)
def test_the_true_family_is_recommended(truth, word):
    names = [sc.select(truth.sample(400, rng=seed), tests=[]).recommended.name for seed in range(6)]
    assert sum(word in name for name in names) >= 4


@pytest.mark.slow
def test_the_average_predicts_new_rows_better_than_the_first_of_the_ranking():
    losses = []
    for seed, truth in enumerate([F("gumbel")(1.6), F("t")(0.588, 4), F("frank")(-3), F("clayton")(0.35)] * 4):
        ranking, fresh = sc.select(truth.sample(70, rng=seed), tests=[]), truth.sample(2000, rng=99)
        models = ranking.average, ranking.best.fit.copula
        losses.append([np.mean(truth.logpdf(fresh) - model.logpdf(fresh).clip(-20)) for model in models])
    average, best = np.mean(losses, axis=0)
    assert average < min(0.04, best / 2)


@pytest.mark.slow
def test_ties_in_other_columns_do_not_hide_a_dependent_pair():
    z = np.random.default_rng(13).normal(size=(80, 5))
    z[:, 1] = 0.8 * z[:, 0] + 0.6 * z[:, 1]
    z[:, 3] = -0.6 * z[:, 2] + 0.8 * z[:, 3]
    z[:, 0] = z[:, 0].clip(0)
    z[:, 4] = z[:, 4].round()
    u = sc.select(z, tests=[]).average.sample(5000, rng=1)
    assert stats.kendalltau(u[:, 2], u[:, 3]).statistic == approx(2 / np.pi * np.arcsin(-0.6), abs=0.1)


@pytest.mark.slow
def test_the_search_for_a_vine_is_paid_for():
    truth = F("t-exchangeable")(0.5, 4, dim=6)
    ranking, fresh = sc.select(truth.sample(150, rng=1), tests=[]), truth.sample(4000, rng=2)
    average, vine = (
        np.mean(truth.logpdf(fresh) - x.logpdf(fresh)) for x in (ranking.average, ranking["vine"].fit.copula)
    )
    assert ranking["vine"].fit.aic < ranking["t-exchangeable"].fit.aic
    assert ranking.weights["vine"] < 0.05 < ranking.weights["t-exchangeable"]
    assert average < 0.6 * vine
