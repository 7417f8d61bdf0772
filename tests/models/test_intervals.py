"""An interval carries the choice of margins and of copula, and each answer stands beside the record."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import symcop as sc
from symcop.models.intervals import percentile_interval
from symcop.models.results import Tally, doubts_of
from symcop.runtime.basics import PrecisionError

FLOODS = sc.joint(sc.family("gumbel").from_tau(0.4), [stats.genextreme(-0.1, 300, 100), stats.gamma(4, scale=15)])


@pytest.fixture(scope="module")
def houston():
    x = sc.datasets.houston()
    return sc.fit_joint(x, sc.compare(x, ["frank", "gumbel", "clayton", "gaussian"], []), interval="1y")


def test_the_drawn_models_differ_in_their_laws_and_copulas(houston):
    models = list(houston.resampled(40, rng=1))
    assert len({model.copula.family.name for model in models}) >= 3
    assert len({model.margins[0].name.partition("(")[0].partition(",")[0] for model in models}) >= 3
    assert houston.interval_covers == "the choice of margins and of copula, and the parameters"


def test_one_drawn_model_beyond_double_precision_does_not_stop_an_interval(houston):
    calls = []

    def answer(model):
        calls.append(model)
        if len(calls) == 3:
            raise PrecisionError("double precision does not suffice")
        return len(calls)

    assert houston.interval(answer, n_resamples=10, rng=1) == (1, 10)


def test_an_interval_of_199_answers_runs_from_the_fifth_lowest_to_the_fifth_highest():
    answers = [np.array([k, k if k > 50 else np.nan]) for k in np.random.default_rng(1).permutation(199) + 1.0]
    low, high = percentile_interval(answers, 0.95)
    assert (low[0], high[0]) == (5, 195)
    assert np.isnan(low[1]) and np.isnan(high[1])  # a quarter of the models had no answer


def test_a_seed_repeats_an_interval(houston):
    first, second = (houston.interval(lambda model: model.sf([150, 0.5]), n_resamples=10, rng=1) for _ in range(2))
    assert first == second


def test_the_design_event_of_houston_shows_how_common_its_discharge_is(houston):
    event = houston.model.design_event(100)
    assert 12 < event.own_periods[0] < 25
    assert event.own_periods == approx([1 / margin.sf(value) for margin, value in zip(houston.model.margins, event)])
    assert event.own_records[0].count == np.sum(np.asarray(sc.datasets.houston())[:, 0] > event["Q"])
    printed = " ".join(repr(event).split())
    assert all(words in printed for words in ('"kendall"', "of 68 rows", "not the period of any one column"))


@pytest.mark.parametrize("tail, level", [("upper", 0.99), ("lower", 0.01)])
def test_each_column_has_a_level_of_its_own(houston, tail, level):
    levels = houston.model.return_levels(100, tail=tail)
    assert levels.tolist() == approx([margin.ppf(level) for margin in houston.model.margins])
    assert levels.own_periods == approx([100, 100])


def test_the_danish_shortfall_is_near_the_record_s_own():
    x = sc.datasets.danish()
    fit = sc.fit_joint(x, "gumbel")
    found = fit.model.expected_shortfall(0.995, rng=1, size=2**13)
    # The worst 0.5% of 604 claims are the three largest, and 0.02 of the fourth.
    largest = np.sort(np.asarray(x).sum(1))[::-1]
    assert found.observed == approx(np.average(largest[:4], weights=[1, 1, 1, 0.02]), rel=1e-12)
    assert found.value == approx(117, rel=0.3)
    # With all the weight on one column, the shortfall is the mean of that margin's own top quantiles.
    alone = fit.model.expected_shortfall(0.995, [0, 1], rng=1, size=2**13)
    log_chances = np.linspace(-80, np.log(0.005), 4001)
    quantiles = fit.model.margins[1].isf(np.exp(log_chances))
    assert alone.value == approx(integrate.simpson(quantiles * np.exp(log_chances), x=log_chances) / 0.005, rel=0.01)
    low, high = fit.interval(lambda model: model.expected_shortfall(0.995, rng=1), n_resamples=39, rng=1)
    assert low < 117 < high


def test_a_record_that_contradicts_the_model_is_noted():
    assert "understates" in doubts_of(Tally(9, 200, 2.0))[0]
    assert "overstates" in doubts_of(Tally(0, 1000, 10.0))[0]
    assert doubts_of(Tally(5, 200, 2.0)) == doubts_of(Tally(0, 1000, 10.0, has_censored=True)) == ()


def test_whole_weights_give_the_fit_and_the_record_of_repeated_rows():
    x = FLOODS.sample(60, rng=1)
    counts = np.random.default_rng(1).integers(1, 4, 60)
    weighted = sc.fit_joint(x, sc.compare(x, ["gumbel"], [], weights=counts), weights=counts).model
    repeated = sc.fit_joint(x.repeat(counts, axis=0), "gumbel").model
    assert weighted.sf([500, 90]) == approx(repeated.sf([500, 90]), rel=1e-4)
    assert weighted.exceedances([400, 60]).count == repeated.exceedances([400, 60]).count


def test_relative_weights_undo_a_biased_sample():
    x = FLOODS.sample(3000, rng=1)
    is_high = x[:, 0] > FLOODS.margins[0].median()
    kept = is_high | (np.arange(3000) % 5 == 0)
    weights = np.where(is_high, 0.1, 0.5)[kept]
    fit = sc.fit_joint(x[kept], "gumbel", ["gev", "gamma"], weights=weights)
    gev, gamma = fit.model.marginals
    # The likelihood of a gamma law is highest where its mean is the data's. A long column is thinned, so not exactly.
    assert gamma.mean() == approx(np.average(x[kept, 1], weights=weights), rel=1e-4)
    u, v = gev.cdf(400), gamma.cdf(70)
    both_below = np.exp(-np.linalg.norm(np.log([u, v]), fit.copula.params["theta"]))
    assert fit.model.sf([400, 70]) == approx(1 - u - v + both_below, rel=1e-9)

    low, high = fit.interval(lambda model: model.sf([400, 70]), 0.99, n_resamples=20, rng=1)
    assert fit.model.sf([400, 70]) == approx(FLOODS.sf([400, 70]), rel=0.1)
    assert low < fit.model.sf([400, 70]) < high < 1.5 * low


@pytest.mark.slow
def test_intervals_of_a_short_record_hold_a_joint_chance():
    """The whole study is scripts/studies/intervals.py. With a coverage of 90%, fewer than 23 has a chance of 1%."""
    event = [margin.ppf(0.99) for margin in FLOODS.margins]
    held = 0
    for seed in range(30):
        x = FLOODS.sample(70, rng=seed)
        fit = sc.fit_joint(x, sc.select(x, tests=[]))
        low, high = fit.interval(lambda model: model.sf(event), n_resamples=39, rng=seed)
        held += low <= FLOODS.sf(event) <= high
    assert held >= 23


@pytest.mark.parametrize("method", ["design_event", "return_levels"])
def test_a_drawn_model_s_answer_takes_names_as_the_fitted_one_s_does(houston, method):
    def interval(pick):
        return np.array(houston.interval(lambda model: pick(getattr(model, method)(100)), n_resamples=5, rng=1))

    assert np.array_equal(interval(lambda event: event["S"]), interval(np.asarray)[:, 1])
    with pytest.raises(ValueError, match="unknown column 'R'; choose from Q, S"):
        interval(lambda event: event["R"])


def test_a_drawn_model_s_periods_have_their_attributes(houston):
    [drawn] = houston.resampled(1, rng=1)
    assert drawn.return_levels(100).own_periods == approx([100, 100])
    period = drawn.return_period([150, 0.5], "and")
    assert (period.unit, period.record, period.notes) == ("year", None, ())
