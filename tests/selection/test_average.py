"""The average as a copula: its numbers against its own members', and its saved form."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import within_noise

import symcop as sc
from symcop.families.average.family import AverageFamily

F = sc.family


@pytest.fixture(scope="module")
def ranking():
    return sc.select(F("bb1")(0.6, 1.5).sample(70, rng=3), tests=[])


def every_member(average):
    groups = average.family.members
    return [(w, sc.Copula(x.family, theta, 2)) for x in groups for w, theta in zip(x.weights, x.theta)]


def test_a_few_components_match_the_mean_of_all_members(ranking):
    average, members = ranking.average, every_member(ranking.average)
    assert len(average.family.components) <= 10 < 100 < len(members)
    u = average.sample(500, rng=1)
    mean = sum(weight * member.pdf(u) for weight, member in members)
    assert np.std(np.log(mean) - average.logpdf(u)) < 0.02
    for share in (0.01, 0.001):
        assert average.cdf([share] * 2) == approx(sum(w * x.cdf([share] * 2) for w, x in members), rel=0.05)
        assert average.sf([1 - share] * 2) == approx(sum(w * x.sf([1 - share] * 2) for w, x in members), rel=0.05)


def test_its_return_periods_and_tau_match_its_draws(ranking):
    average, count = ranking.average, 40_000
    u, point = average.sample(count, rng=2), [0.9, 0.8]
    assert within_noise((u > point).all(1).mean(), 1 / average.return_period(point, "and"), count)
    assert within_noise((average.cdf(u) > average.cdf(point)).mean(), 1 / average.return_period(point), count)
    assert average.tau() == approx(stats.kendalltau(*u.T).statistic, abs=3 / count**0.5)


def test_tau_of_a_mean_of_equal_parts_is_theirs():
    part = F("clayton-90")(3.0)
    assert AverageFamily.of_fits([(0.4, part), (0.6, part)])().tau() == approx(-0.6, abs=1e-6)


def test_draws_follow_the_weights_and_spread_over_parameters(ranking):
    draws = ranking.average.family.draws(600, rng=1)
    name = ranking.recommended.name
    own = np.mean([draw.family.name == name for draw in draws])
    unlisted = np.mean([draw.family.name not in ranking.weights for draw in draws])  # they count for a simpler twin
    assert own - 0.01 < ranking.weights[name] < own + unlisted + 0.01
    taus = [draw.tau() for draw in draws if draw.family.name == name][:40]
    assert 0.03 < np.std(taus) < 0.1  # Kendall's tau of 70 rows has a standard error near 0.06
    assert draws == ranking.average.family.draws(600, rng=1)


def test_it_comes_back_whole_from_a_file_and_from_a_pickle(ranking, tmp_path):
    sc.save(ranking, tmp_path / "ranking.json")
    sc.save(ranking.average, tmp_path / "average.json")
    loaded = sc.load(tmp_path / "ranking.json")
    assert repr(loaded) == repr(ranking)
    assert (loaded.weights, loaded.recommended.name) == (ranking.weights, ranking.recommended.name)
    for average in (loaded.average, sc.load(tmp_path / "average.json"), pickle.loads(pickle.dumps(ranking)).average):
        assert average.sf([0.99, 0.99]) == ranking.average.sf([0.99, 0.99])
        assert average.family.draws(20, rng=1) == ranking.average.family.draws(20, rng=1)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("weights", [5.0], "sum to 1"),
        ("theta", [[1, 2, 3, 4, 5]], "all its parameters"),
        ("theta", [[-3.0]], "outside"),
    ],
)
def test_a_damaged_average_is_refused(tmp_path, key, value, message):
    path = tmp_path / "average.json"
    sc.save(AverageFamily.of_fits([(0.5, F("gumbel")(2.0)), (0.5, F("frank")(3.0))])(), path)
    saved = json.loads(path.read_text())
    saved["definition"]["components"][0][key] = value
    path.write_text(json.dumps(saved))
    with pytest.raises(ValueError, match=message):
        sc.load(path)


def test_swapping_the_columns_swaps_the_average():
    x = F("tawn1")(3.0, 0.5).sample(100, rng=2)
    average, swapped = sc.select(x, tests=[]).average, sc.select(x[:, ::-1], tests=[]).average
    assert swapped.sf([0.99, 0.9]) == approx(average.sf([0.9, 0.99]), rel=0.03)


@pytest.mark.slow
def test_an_average_with_a_vine_has_margins_and_conditional_draws():
    x = sc.nested("clayton", 0, sc.nested("clayton", 1, 2))(1.0, 4.0).sample(200, rng=1)
    parts = [(0.6, sc.fit(x, "vine").copula), (0.4, F("gumbel")(1.5, dim=3))]
    average = AverageFamily.of_fits(parts)()
    u = average.sample(200_000, rng=1)
    assert average.tau()[0, 2] == approx(stats.kendalltau(u[:, 0], u[:, 2]).statistic, abs=0.008)
    assert average.margin([2, 0]).sf([0.9, 0.8]) == approx(np.mean((u[:, 2] > 0.9) & (u[:, 0] > 0.8)), rel=0.04)
    near = u[(np.abs(u[:, 1] - 0.9) < 0.01) & (u[:, 2] > 0.8)]
    drawn = average.sample(4000, rng=2, given={1: 0.9, 2: (0.8, 1)})
    assert stats.ks_2samp(drawn[:, 0], near[:, 0]).pvalue > 1e-4
    coins = sc.joint(average.margin([0, 2]), [stats.bernoulli(0.3)] * 2)
    assert coins.pdf([1, 1]) == approx(np.mean((u[:, [0, 2]] > 0.7).all(1)), rel=0.03)
