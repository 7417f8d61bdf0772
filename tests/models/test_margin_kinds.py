"""A margin fits what the column is: floors, zeros, peaks, caps, rounded values, grades and counts."""

from dataclasses import replace

import numpy as np
import pytest
from margin_support import DANISH_TOTAL, fitted
from pytest import approx
from scipy import stats

import symcop as sc
from symcop.models.margin_fits import draw_margins
from symcop.models.margins import margin_from_dict

FLOODS = stats.genextreme(-0.1, 100, 30)


def drawn(x, choice="auto", count=40):
    x = np.asarray(x, dtype=float)
    return draw_margins(fitted(x, choice), x, np.zeros(len(x), dtype=int), None, count, np.random.default_rng(1))


@pytest.mark.parametrize("choice", ["auto", "empirical", "lognorm"])
def test_a_reporting_floor_is_a_mass(choice):
    x = np.maximum(stats.lognorm(1).rvs(60, random_state=0), 0.5)
    fit = fitted(x, choice)
    assert fit.margin.ppf(0.99) == approx(10.2, rel=0.3)
    assert fit.margin.mass(0.5) == approx(np.mean(x == 0.5))
    assert fit.margin.cdf(0.499) == 0
    assert "floor" in fit.notes[0]


@pytest.mark.parametrize("choice", ["auto", "t"])
def test_zeros_among_values_of_both_signs_are_a_mass(choice):
    x = stats.t(4).rvs(90, random_state=1)
    x[:27] = 0
    margin = fitted(x, choice).margin
    assert margin.ppf(0.99) == approx(3.4, rel=0.2)
    assert margin.mass(0) == approx(0.3)


def test_a_cap_that_is_not_marked_is_kept_and_noted():
    fit = fitted(np.minimum(stats.lognorm(1).rvs(100, random_state=0), 3))
    assert fit.margin.sf(3) == 0
    assert "mark those rows as censored" in fit.notes[0]


@pytest.mark.parametrize("choice", ["auto", "gpd", "gpd(threshold=10)"])
def test_peaks_start_at_their_threshold(choice):
    margin = fitted(DANISH_TOTAL[DANISH_TOTAL > 10], choice).margin
    assert margin.ppf(0.999) == approx(431, rel=0.03)
    assert margin.cdf(10) < 0.01


@pytest.mark.parametrize("choice", ["auto", "empirical"])
@pytest.mark.parametrize("cap", [100_000, 50_000])
def test_capped_losses_keep_their_censored_mass(choice, cap):
    """Like the liability claims of Frees and Valdez: log-normal, and settled at round amounts."""
    law = stats.lognorm(1.64, scale=11_800)
    errors = []
    for seed in range(5):
        losses = law.rvs(1500, random_state=seed)
        is_capped = losses > cap
        losses[::2] = [float(f"{loss:.1g}") for loss in losses[::2]]
        fit = fitted(np.where(is_capped, cap, losses), choice, is_capped)
        assert fit.margin.sf(cap) == approx(is_capped.mean(), rel=0.15)
        assert "extrapolated" in " ".join(fit.notes)
        errors.append(np.log(fit.margin.ppf(0.99) / law.ppf(0.99)))
    assert abs(np.mean(errors)) < np.log(1.3)


@pytest.mark.parametrize("choice", ["auto", "empirical", "lognorm"])
def test_values_under_a_detection_limit_keep_their_mass(choice):
    x = stats.lognorm(1).rvs(200, random_state=1)
    margin = fitted(np.maximum(x, 0.6), choice, -1 * (x < 0.6)).margin
    assert margin.cdf(0.6) == approx(np.mean(x < 0.6), abs=0.03)
    assert margin.cdf(0) == 0 < margin.cdf(0.3) < margin.cdf(0.6)


@pytest.mark.parametrize("seed", range(3))
def test_maxima_in_whole_degrees_give_one_answer_in_any_unit(seed):
    law = stats.genextreme(0.2, 34.7, 1.6)
    celsius = law.rvs(60, random_state=seed).round()
    quantile = fitted(celsius).margin.ppf(0.99)
    assert quantile == approx(law.ppf(0.99), abs=1)
    assert fitted(celsius + 273.15).margin.ppf(0.99) - 273.15 == approx(quantile, abs=0.15)
    assert (fitted(1.8 * celsius + 32).margin.ppf(0.99) - 32) / 1.8 == approx(quantile, abs=0.15)


@pytest.mark.slow
def test_rounded_maxima_with_the_spread_of_counts_are_seldom_taken_for_counts():
    records = [stats.gumbel_r(55, 6).rvs(50, random_state=seed).round() for seed in range(20)]
    assert sum(fitted(x).margin.is_discrete for x in records) <= 6


def test_large_counts_stay_counts_and_their_interval_doubts_it():
    x = stats.poisson(30).rvs(80, random_state=1)
    counts = np.arange(200)
    assert fitted(x).margin.mass(counts) @ counts == approx(x.mean(), rel=1e-4)
    assert 5 <= sum(not margin.is_discrete for margin in drawn(x)) <= 15


@pytest.mark.parametrize("choice", ["auto", "empirical"])
@pytest.mark.parametrize("values", [[0, 1], [-1, 1], [2, 3, 4, 5], [-2, -1, 0, 1, 2], [10, 20, 30, 40], [0.5, 2, 7]])
def test_grades_keep_to_their_values(choice, values):
    x = np.random.default_rng(1).choice(values, 80)
    for margin in [fitted(x, choice).margin, *drawn(x, choice, 3)]:
        assert set(margin.rvs(2000, 1)) == set(values)


def test_marks_out_of_ten_stay_whole_and_under_eleven():
    x = stats.binom(10, 0.7).rvs(100, random_state=1)
    margin = fitted(x).margin
    assert set(margin.rvs(5000, 1)) <= set(range(11))
    assert margin.mass(np.arange(11)) == approx(np.bincount(x, minlength=11) / 100)


def test_maxima_rounded_to_a_few_units_keep_a_tail_or_say_that_they_do_not():
    for seed in range(4):
        x = stats.genextreme(-0.1, 3, 0.6).rvs(60, random_state=seed).round()
        fit = fitted(x)
        assert ("never exceeds" if fit.margin.is_discrete else "before rounding") in fit.notes[-1]
        assert np.mean([margin.sf(x.max() + 0.5) > 0 for margin in drawn(x)]) > 0.1


def test_grades_that_thin_out_are_noted_and_doubted():
    x = np.repeat([1, 2, 3, 4, 5], [20, 1, 50, 12, 3])
    assert "never exceeds 5" in fitted(x).notes[0]
    assert any(margin.sf(5.5) > 0 for margin in drawn(x))


def test_heavy_tailed_claims_in_whole_large_units_keep_their_tail():
    law = stats.lognorm(1.3)
    records = [law.rvs(600, random_state=seed).round() for seed in range(8)]
    margins = [fitted(x).margin for x in records]
    assert np.mean([margin.sf(40) for margin in margins]) == approx(law.sf(40.5), rel=0.5)
    x = records[0]
    margin = margins[0]
    assert margin.mass(0) == approx(np.mean(x == 0)) and margin.cdf(np.inf) == approx(1)
    assert not np.any(margin.rvs(5000, 1) % 1)
    assert margin_from_dict(margin.to_dict()).name == margin.name
    assert len({float(each.isf(1e-3)) for each in drawn(x)}) > 10


def test_a_cap_that_one_claim_in_100_reaches_is_found():
    fit = fitted(np.minimum(stats.lognorm(1.3, scale=1e4).rvs(600, random_state=np.random.default_rng(2)), 2e5))
    assert fit.margin.sf(2e5) == 0
    assert "1.2% of its rows at its greatest value, 200,000" in fit.notes[0]


def test_shares_stay_between_0_and_1():
    margin = fitted(stats.beta(2, 1.2).rvs(80, random_state=1)).margin
    assert margin.cdf(0) == margin.sf(1) == 0
    assert margin.ppf([0.1, 0.5, 0.9]) == approx(stats.beta(2, 1.2).ppf([0.1, 0.5, 0.9]), abs=0.1)


def test_an_empirical_margin_seldom_calls_the_200_year_flood_impossible():
    margins = [fitted(FLOODS.rvs(40, random_state=seed), "empirical").margin for seed in range(30)]
    assert sum(margin.sf(FLOODS.ppf(0.995)) == 0 for margin in margins) <= 1


def test_an_empirical_margin_allows_a_drought_as_bad_as_the_record():
    x = FLOODS.rvs(40, random_state=1)
    margin = fitted(x, "empirical").margin
    assert margin.cdf(x.min()) == approx(1 / 41)
    assert margin.cdf(0) == 0 < margin.cdf(0.9 * x.min())


def test_a_law_whose_top_is_off_is_noted_though_its_body_fits():
    x = stats.norm(10, 1).rvs(300, random_state=1)
    x[:4] = [15, 16, 18, 21]
    fit = fitted(x, "logistic")
    assert fit.distance < 0.05 and fit.is_poor
    assert "rows at or above" in fit.notes_on("x")[0]


@pytest.mark.parametrize("choice", ["auto", "empirical", "norm"])
def test_advice_does_not_name_the_choice_that_was_made(choice):
    poor = replace(fitted(FLOODS.rvs(40, random_state=1), choice), fault="its top is off")
    assert f'"{choice}"' not in poor.notes_on("x")[-1]


def test_a_poor_margin_is_repeated_with_each_answer():
    x = sc.joint(sc.family("gumbel")(2.0), [stats.lognorm(1.2), stats.norm()]).sample(200, rng=1)
    model = sc.fit_joint(x, "gumbel", "norm").model
    assert "fits poorly" in repr(model.value_at_risk(0.99, rng=1, size=2**10))
