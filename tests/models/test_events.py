"""Return periods and design events: with masses, in the lower tail, and above two columns."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from support import within_noise

import symcop as sc
from symcop.models.margins import as_margin
from symcop.models.margins.masses import WithMasses

F = sc.family
KINDS = ["and", "or", "kendall"]


def with_zeros(*shares):
    laws = [WithMasses([0], [share], as_margin(stats.gamma(2))) if share else stats.gamma(2) for share in shares]
    return sc.joint(F("gumbel")(1.7, dim=len(shares)), laws)


def counted_chance(model, event, kind, count=40_000):
    draws = model.sample(count, rng=1)
    if kind == "kendall":
        return np.mean(model.cdf(draws) > model.cdf(event) + 1e-12)
    return np.mean((draws > event).all(1) if kind == "and" else (draws > event).any(1))


@pytest.mark.parametrize(
    "shares, period, kind",
    [
        ((0.9, 0), 5, "kendall"),
        ((0.9, 0), 5, "or"),
        ((0.9, 0), 12, "and"),
        ((0.9, 0.8), 8, "kendall"),
        ((0.9, 0.5), 3, "kendall"),
        ((0.999, 0), 20, "or"),
        ((0.9, 0, 0.9), 5, "kendall"),
    ],
)
def test_a_design_event_has_its_period_where_columns_are_mostly_zero(shares, period, kind):
    model = with_zeros(*shares)
    event = model.design_event(period, kind)
    assert model.return_period(event, kind) == approx(period, rel=5e-3)
    assert within_noise(counted_chance(model, event, kind), 1 / period, 40_000)


@pytest.mark.parametrize("shares, kind, nearest", [((0.9, 0), "and", "10"), ((0.9, 0.9), "or", "6.8")])
def test_a_period_that_no_event_has_is_refused(shares, kind, nearest):
    with pytest.raises(ValueError, match=f"nearest event comes once in {nearest}"):
        with_zeros(*shares).design_event(5, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_the_lower_tail_is_the_upper_tail_of_the_negated_columns(kind):
    model = sc.joint(F("clayton")(2.0), [stats.gumbel_r(10, 2), stats.logistic(3)])
    negated = sc.joint(F("clayton-180")(2.0), [stats.gumbel_l(-10, 2), stats.logistic(-3)])
    assert model.return_period([8, 1], kind, tail="lower") == approx(negated.return_period([-8, -1], kind), rel=1e-6)
    assert_allclose(model.design_event(50, kind, tail="lower"), -negated.design_event(50, kind), rtol=1e-4)


@pytest.mark.parametrize("kind", ["and", "kendall"])
def test_the_design_drought_of_a_river_that_often_runs_dry_is_dry(kind):
    model = with_zeros(0.2, 0)
    event = model.design_event(100, kind, tail="lower")
    assert event[0] == 0
    draws = model.sample(40_000, rng=1)
    is_beyond = (draws <= event).all(1) if kind == "and" else model.sf(draws) >= model.sf(event)
    assert within_noise(is_beyond.mean(), 0.01, 40_000)


def test_a_dry_river_counts_as_a_drought():
    model = with_zeros(0.05, 0)
    assert model.return_period([0, 1], "and", tail="lower") == approx(1 / model.cdf([0, 1]))
    draws = model.sample(40_000, rng=1)
    counted = np.mean(model.sf(draws) >= model.sf([0, 1]))
    assert within_noise(counted, 1 / model.return_period([0, 1], tail="lower"), 40_000)


@pytest.mark.parametrize("theta, level", [(1.0, 0.9), (2.0, 0.99), (1.2, 1 - 1e-6)])
def test_the_kendall_period_of_a_tree_is_that_of_the_flat_copula_that_it_equals(theta, level):
    tree = sc.nested("gumbel", 0, sc.nested("gumbel", 1, 2))(theta, theta)
    assert tree.return_period([level] * 3) == approx(F("gumbel")(theta, dim=3).return_period([level] * 3), rel=0.01)


def test_the_kendall_period_of_a_mixture_of_three_columns():
    copula = sc.mixture([F("gumbel")(2.0, dim=3), F("clayton")(1.0, dim=3)], [0.3, 0.7])
    counted = np.mean(copula.cdf(copula.sample(100_000, rng=1)) > copula.cdf([0.85] * 3))
    assert within_noise(counted, 1 / copula.return_period([0.85] * 3), 100_000)


def test_a_kendall_period_beyond_the_reach_of_its_simulation_is_refused():
    with pytest.raises(ValueError, match="too few draws"):
        F("gaussian")(0.0, dim=9).return_period([0.999] * 9)


def test_a_design_event_shows_its_kind_and_each_column_s_own_period():
    laws = {"Q": stats.gumbel_r(100, 30), "S": stats.gamma(4)}
    event = sc.joint(F("frank")(1.0), laws, interval="1y").design_event(100)
    assert_allclose(event.own_periods, [1 / laws[name].sf(event[name]) for name in "QS"])
    assert all(words in str(event) for words in ("100 years", '"kendall"', f"{event.own_periods[0]:.3g} years"))
    assert type(2 * event) is np.ndarray and type(event[::-1]) is np.ndarray
    assert pickle.loads(pickle.dumps(event)).tolist() == event.tolist()
