"""Contributions, layers, conditions and the lower tail, against closed forms for normal and t columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats

import symcop as sc
from symcop.models.about import About

F = sc.family
CORR = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
MEANS = np.array([1.0, 0.0, 2.0])
W = np.array([1.0, 2.0, -0.5])
NORMAL = sc.joint(F("gaussian")(CORR), dict(zip("abc", map(stats.norm, MEANS))))
SPREAD = np.sqrt(W @ CORR @ W)
Z = stats.norm.ppf(0.99)
BEYOND_Z = stats.norm.pdf(Z) / 0.01


def covers(estimate, truth):
    """Whether the truth is within the stated error, and that error is small enough to mean something."""
    is_within = np.abs(estimate.value - truth) <= estimate.error
    return np.all(is_within) and np.all(estimate.error < 0.03 * np.abs(truth))


def normal_stop_loss(mean, spread, level):
    z = (level - mean) / spread
    return spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def test_contributions_follow_the_covariances_and_add_up_to_the_shortfall():
    found = NORMAL.contributions(0.99, W, rng=1)
    truth = W * MEANS + W * (CORR @ W) / SPREAD * BEYOND_Z
    assert covers(found, truth)
    assert found.value.sum() == approx(NORMAL.expected_shortfall(0.99, W, rng=1).value, rel=1e-12)
    assert NORMAL.contributions(0.99, {"b": 1}, rng=1, size=2**12).value[[0, 2]].tolist() == [0, 0]


def test_contributions_add_up_where_the_quantile_is_a_mass():
    model = sc.joint(F("independence")(), [stats.bernoulli(0.05), stats.bernoulli(0.1)])
    # Both are 1 in 0.5% of rows. The other 1.5% of the tail comes from rows with a sum of 1, in the ratio 45 to 95.
    truth = (0.005 + 0.015 * np.array([45, 95]) / 140) / 0.02
    assert_allclose(model.contributions(0.98, rng=1).value, truth, rtol=0.01)


def test_only_the_column_with_no_mean_contributes_infinitely():
    found = sc.joint(F("independence")(), [stats.pareto(0.9), stats.norm(5)]).contributions(0.99, rng=1, size=2**14)
    assert found.value.tolist() == [np.inf, approx(5, abs=0.2)] and "does not exist" in found.notes[0]


@pytest.mark.parametrize("attachment, limit", [(-3, 2), (4, 1), (10, np.inf)])
def test_a_layer_is_a_difference_of_stop_losses(attachment, limit):
    top = normal_stop_loss(W @ MEANS, SPREAD, attachment + limit) if limit < np.inf else 0
    assert covers(NORMAL.layer(attachment, limit, W, rng=1), normal_stop_loss(W @ MEANS, SPREAD, attachment) - top)


def test_a_layer_has_a_mean_where_the_loss_has_none():
    model = sc.joint(F("gumbel")(2.0), [stats.pareto(0.5), stats.norm()])
    assert covers(model.layer(100, 300, [1, 0], rng=1), 2 * (400**0.5 - 100**0.5))
    assert model.layer(100, np.inf, [1, 0], rng=1).value == np.inf


def test_the_lower_tail_keeps_the_sign_of_the_data():
    assert covers(NORMAL.value_at_risk(0.99, W, rng=1, tail="lower"), W @ MEANS - SPREAD * Z)
    assert covers(NORMAL.expected_shortfall(0.99, W, rng=1, tail="lower"), W @ MEANS - SPREAD * BEYOND_Z)
    assert covers(NORMAL.layer(-4, np.inf, W, rng=1, tail="lower"), normal_stop_loss(-W @ MEANS, SPREAD, 4))
    parts = NORMAL.contributions(0.99, [0, 1, 0], rng=1, size=2**12, tail="lower")
    assert parts.value.tolist() == [0, approx(-BEYOND_Z, abs=parts.error[1]), 0]


@pytest.mark.parametrize("value", [3.0, -7.0])
def test_answers_given_a_value(value):
    mean = W @ (MEANS + CORR[0] * (value - MEANS[0]))
    spread = np.sqrt(W @ (CORR - np.outer(CORR[0], CORR[0])) @ W)
    assert covers(NORMAL.value_at_risk(0.99, W, rng=1, given={"a": value}), mean + spread * Z)
    assert covers(NORMAL.expected_shortfall(0.99, W, rng=1, given={"a": value}), mean + spread * BEYOND_Z)
    law = stats.norm(0.5 * (value - 1), 0.75**0.5)
    assert NORMAL.sf({"b": 6, "c": -np.inf}, given={"a": value}) == approx(law.sf(6), rel=1e-8, abs=0)
    assert NORMAL.cdf([[5, 0, np.inf], [-9, 0, np.inf]], given={0: value}) == approx([law.cdf(0), 0])


@pytest.mark.parametrize(
    "copula", [F("gumbel")(1.8), sc.mixture([F("clayton")(3.0), F("t")(0.4, 3)], [0.7, 0.3])], ids=["gumbel", "mixture"]
)
def test_answers_given_an_interval_with_an_infinite_variance(copula):
    model = sc.joint(copula, [stats.pareto(1.6), stats.expon()])
    given = {1: (4, np.inf)}

    def chance(x):
        return model.sf([x, 4]) / np.exp(-4)

    assert model.sf([30, 0], given=given) == approx(chance(30), rel=1e-8)
    var = model.value_at_risk(0.95, [1, 0], rng=1, given=given)
    assert chance(var.value + var.error) < 0.05 < chance(var.value - var.error)
    excess = integrate.quad(lambda log: chance(np.exp(log)) * np.exp(log), np.log(var.value), 60, epsrel=1e-5)[0]
    assert covers(model.expected_shortfall(0.95, [1, 0], rng=1, given=given), var.value + excess / 0.05)


def test_a_chance_given_a_count_and_a_value():
    model = sc.joint(F("frank")(4.0, dim=3), [stats.norm(), stats.poisson(2), stats.norm()])
    pair = sc.joint(F("frank")(4.0), [stats.poisson(2), stats.norm()])
    truth = integrate.quad(lambda x: model.pdf([x, 3, 0.5]), 1, 9)[0] / pair.pdf([3, 0.5])
    assert model.sf({0: 1}, given={1: 3, 2: 0.5}) == approx(truth, rel=1e-6)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_drawn_model_answers_to_about_one_per_cent(tail):
    exact = sc.joint(F("bb1-180")(0.5, 1.3), [stats.lognorm(1.2), stats.t(3, -9)])
    drawn = exact.with_about(About().for_draws())
    for ask in (
        lambda model: model.value_at_risk(0.995, rng=1, tail=tail).value,
        lambda model: model.expected_shortfall(0.995, rng=1, tail=tail).value,
        lambda model: model.value_at_risk(0.9, rng=1, tail=tail, given={0: (1, 3)}).value,
        lambda model: model.return_period([3, -10], tail=tail),
        lambda model: model.design_event(100, tail=tail),
    ):
        assert_allclose(ask(drawn), ask(exact), rtol=0.02)


@pytest.mark.parametrize(
    "make", [lambda: np.random.Generator(np.random.Philox(key=1)), np.random.SeedSequence(5).spawn]
)
def test_every_kind_of_seed_repeats(make):
    seeds = [make(1)[0]] * 2 if make.__name__ == "spawn" else [make(), make()]
    first, second = (NORMAL.value_at_risk(0.9, rng=seed, size=2**10).value for seed in seeds)
    assert first == second


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda: NORMAL.value_at_risk(0.9, {"a": 1}, given={"a": 2}), "leaves nothing to chance"),
        (lambda: NORMAL.value_at_risk(0.9, given={"a": (3, 1)}), "is never in"),
        (lambda: NORMAL.value_at_risk(0.9, given={"d": 1}), "no column 'd'"),
        (lambda: NORMAL.value_at_risk(0.9, given={"a": 1, 0: 2}), "more than once"),
        (lambda: NORMAL.value_at_risk(0.9, tail="left"), "upper, lower"),
        (lambda: NORMAL.layer(1, 0), "layer's width"),
        (lambda: NORMAL.layer(np.nan, 1), "attachment"),
        (lambda: sc.joint(F("gumbel")(2.0), [stats.pareto(0.9)] * 2).expected_shortfall(0.9, given={0: 2}), "may not"),
    ],
)
def test_a_bad_question_is_refused(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
