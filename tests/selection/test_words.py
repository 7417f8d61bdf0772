"""What a ranking says, against what its data can show."""

import html
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import draw

import symcop as sc
from symcop.data.preparation import prepare
from symcop.gof.running import Fitted
from symcop.report import words
from symcop.selection.dependence import Strength, observed_taus
from symcop.selection.findings import recommendation
from symcop.selection.fits import Fits
from symcop.selection.leads import is_clearly_better

F = sc.family


def said(ranking):
    """In the terminal and at the top of the report."""
    return " ".join([*repr(ranking).split(), *words.lead(ranking)])


def test_a_short_record_cannot_tell_the_tails_apart_and_says_so():
    ranking = sc.select(draw("gaussian", 0.3, 68), tests=[])
    assert "cannot tell whether" in ranking.summary[0] and "do not single out" in ranking.verdict
    assert not any(name in " ".join(ranking.summary[:-1]) for name in ranking.weights if len(name) > 1)
    cases, low, high = map(
        float, re.search(r"in (\S+) of 100 cases \(it could be (\S+) to (\S+)\)", said(ranking)).groups()
    )
    assert cases == approx(ranking.average.sf([0.99, 0.99]) * 1e4, abs=1.5)
    assert low < F("gaussian").from_tau(0.3).sf([0.99, 0.99]) * 1e4 < high


@pytest.mark.parametrize(
    ("name", "tau", "phrases"),
    [
        ("clayton", 0.4, ["move together, moderately", "low values come together more often than high"]),
        ("gumbel-270", -0.7, ["opposite directions, strongly", "high column 0 and low column 1 come together more"]),
    ],
)
def test_a_long_record_gets_plain_statements(name, tau, phrases):
    first = sc.select(draw(name, tau, 1000), tests=[]).summary[0]
    assert all(phrase in first for phrase in phrases), first


@pytest.mark.slow
def test_the_closest_of_many_unrelated_pairs_is_not_said_to_be_related():
    x = F("independence")(dim=8).sample(40, rng=1)
    assert min(stats.kendalltau(x[:, i], x[:, j]).pvalue for i in range(8) for j in range(i)) < 0.05
    assert "chance alone" in sc.select(x, tests=[], cross_validate=False).summary[0]


def test_a_long_record_overrules_a_wrong_family_in_the_range():
    truth = F("t")(0.5, 3)
    x = truth.sample(8000, rng=1)
    text = said(sc.compare(x, "frank", []))
    cases, low, high, both, first = map(
        float,
        re.search(r"in (\S+) of 100 cases \(it could be (\S+) to (\S+); in the record, (\d+) of (\d+)", text).groups(),
    )
    assert (both, first) == ((stats.rankdata(x, axis=0) > 7920).all(1).sum(), 80)
    assert cases < 5 and low < truth.sf([0.99, 0.99]) * 1e4 < high


def first_range(ranking):
    low, high = re.search(r"it could be (?:anything up|(\S+)) to ([\d.]+|over)", ranking.summary[1]).groups()
    return float(low or 0), float(high.replace("over", "100"))


def test_one_odd_family_does_not_make_a_corner_look_impossible():
    """The spread of the second column grows with the first. A million rows give 22 of 100 in the high corner."""
    z = np.random.default_rng(3).normal(size=(200, 2))
    ranking = sc.select(np.column_stack([z[:, 0], z[:, 1] * np.exp(0.7 * z[:, 0])]), tests=[])
    assert ranking.average.sf([0.99, 0.99]) < 1e-4
    assert first_range(ranking)[1] > 10


def test_a_corner_that_the_models_miss_is_named_with_its_count():
    z = np.random.default_rng(1).normal(size=(300, 2))
    text = said(sc.compare(np.column_stack([z[:, 0], z[:, 0] ** 2 + 0.5 * z[:, 1]]), ["frank", "gaussian"], []))
    assert re.search(r"The models miss this corner.*?the record has \d+ of \d+", text)


def test_rare_common_shocks_widen_the_range():
    """A million rows give 72 of 100."""
    rng = np.random.default_rng(2)
    x = rng.normal(size=(150, 2)) + (rng.random((150, 1)) < 0.04) * (4 + 2 * rng.exponential(size=(150, 1)))
    low, high = first_range(sc.select(x, tests=[]))
    assert low < 72 < high


def test_the_range_of_tau_holds_where_the_data_bend():
    held = []
    for z in np.random.default_rng(1).normal(size=(200, 300, 2)):
        two = prepare(np.column_stack([z[:, 0], z[:, 0] ** 2 + 0.5 * z[:, 1]]))
        held.append(not Strength.of(observed_taus(two)[0, 1], two).has_direction)
    assert 0.9 < np.mean(held) < 0.99


def test_relative_weights_are_named_and_bring_no_empty_pvalues():
    text = said(sc.compare(draw("gumbel", 0.4, 60), ["gumbel", "frank"], weights=np.repeat([1.1, 0.01], [6, 54])))
    assert "as much as 7 equal rows" in text and "p-value" not in text and "p (sn)" not in text


def test_a_tail_that_is_one_tie_gets_no_figure():
    x = draw("gumbel", 0.4, 200)
    x[:, 0] = x[:, 0].clip(np.median(x[:, 0]))
    text = said(sc.compare(x, ["gumbel", "frank"], []))
    assert "50% of the rows share the lowest value" in text
    assert "is in its highest 1%" in text and "is in its lowest 1%" not in text


@pytest.mark.slow
def test_a_table_of_four_cells_singles_out_no_family():
    verdict = sc.select(np.floor(2 * draw("gumbel", 0.4, 200)), tests=[]).verdict
    assert "exactly as well" in verdict and "over 99%" not in verdict


def test_dependence_without_a_direction_is_not_called_none():
    assert "are related, but not" in sc.select(F("t")(0.0, 1.5).sample(400, rng=1), tests=[]).summary[0]


def test_one_family_is_not_the_best_and_claims_no_tail():
    text = said(sc.compare(draw("gumbel", 0.4, 100), "clayton", n_resamples=19, rng=1))
    assert not re.search("best|lowest AIC|recommended|more often|ranks? (first|high)", text)
    assert "Suppose that clayton is the right family" in text


@pytest.mark.parametrize(("n_resamples", "alpha"), [(9, 0.05), (39, 0.01)])
def test_too_few_resamples_clear_no_model(n_resamples, alpha):
    ranking = sc.compare(draw("gumbel", 0.6, 200), ["clayton", "frank"], n_resamples=n_resamples, alpha=alpha, rng=1)
    assert ranking.outcome("clayton") == "too few resamples"
    assert not re.search("(?i)not reject|no fault", said(ranking))


def test_a_rejected_leader_comes_with_the_reason():
    ranking = sc.compare(draw("clayton", 0.6, 300), ["gumbel", "joe"], ["sn"], n_resamples=19, rng=1)
    assert ranking.outcome(ranking.recommended.name) == "rejected"
    assert "can rank high and still be rejected" in ranking.verdict


def page_of(ranking, x, folder, **options):
    sc.write_report(ranking, x, folder / "report.html", **options)
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub("<[^>]*>", " ", page[page.index("<body") :]))


@pytest.mark.slow
def test_the_report_leads_with_the_doubt_and_draws_no_fit_to_the_noise(tmp_path):
    x = F("t")(0.588, 4).sample(70, rng=10000)
    ranking = sc.select(x, n_resamples=9, rng=1)
    page = page_of(ranking, x, tmp_path)
    assert page.index(ranking.summary[0]) < page.index("The recommended model is") < page.index("Ranking")
    assert f"Diagnostics of {ranking.recommended.name}" in page and ranking.recommended is not ranking.best
    assert not re.search("(?i)not rejected|no fault|however rare", page)
    highest = (stats.rankdata(x, axis=0) > 63).all(1).sum()
    assert f"{highest} observed, {70 * ranking.average.sf([0.9, 0.9]):.1f} fitted, 0.7 if unrelated" in page


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.3], ids=["counts", "relative"])
def test_the_report_shows_the_rows_by_their_weights(tmp_path, scale):
    x = np.vstack([draw("gaussian", 0.6, 100), draw("gaussian", -0.6, 100, seed=2)])
    weights = scale * np.repeat([1, 9], 100)
    page = page_of(sc.compare(x, ["gaussian", "frank"], [], weights=weights), x, tmp_path, weights=weights)
    tau = stats.kendalltau(*x.repeat(np.repeat([1, 9], 100), axis=0).T).statistic
    assert float(re.search(r"in step\)\s+(\S+) observed", page)[1]) == approx(tau, abs=0.03)


def clear_winners(x, *names):
    sample = prepare(x)
    fits = Fits(sample, own=())
    for name in names:
        fits.keep(name, F(name), Fitted.of(sample, name, None))
    first, second = map(fits.entry, names)
    return [a.name for a, b in ((first, second), (second, first)) if is_clearly_better(fits, a, b)]


def test_a_model_is_not_clearly_better_than_one_that_contains_it():
    assert not any(clear_winners(draw("gumbel", 0.4, 100, seed=seed), "gumbel", "bb1") for seed in range(20))


def test_a_true_model_is_clearly_better_than_a_far_one():
    assert clear_winners(draw("clayton", 0.4, 200), "gumbel", "clayton") == ["clayton"]


@pytest.mark.slow
def test_of_two_equally_wrong_models_neither_is_often_clearly_better():
    """Vuong's own statistic, which forgets the ranks, makes a claim in about one sample of six here."""
    samples = (draw("gaussian", 0.85, 300, seed=seed) for seed in range(120))
    assert np.mean([bool(clear_winners(x, "gumbel", "gumbel-180")) for x in samples]) < 0.09


def test_a_ranking_says_when_its_test_can_reject_nothing():
    x = draw("clayton", 0.01, 30, dim=25)
    ranking = sc.compare(x, "clayton", ["sn", "breymann"], n_resamples=1, rng=1)
    assert any("sn cannot detect a wrong family" in note for note in ranking.notes)


def test_independence_that_is_recommended_and_rejected_comes_with_what_to_do():
    ranking = sc.select(sc.datasets.houston(), n_resamples=199, rng=1)
    assert ranking.recommended.name == "independence" and ranking.rejected == ["independence"]
    for text in (ranking.verdict, " ".join(words.lead(ranking))):
        assert "but the tests reject it" in text and "do not treat the columns as independent" in text
        assert "take frank, which has 16% of the weight" in text
    assert "cannot rule out independence" not in said(ranking)


def test_an_average_that_is_mostly_a_rejected_independence_is_not_offered_as_the_cure():
    fits = Fits(prepare(draw("gumbel", 0.1, 30)), own=())
    weights = {"independence": 0.7, "frank": 0.2, "joe": 0.1}
    text = " ".join(recommendation(fits, weights, rejected={"independence", "frank"}))
    assert "mostly independence too" in text and "take joe" in text
    assert "reject" not in " ".join(recommendation(fits, weights, rejected={"frank"}))


def test_a_family_that_the_user_named_is_shown_or_accounted_for():
    twin = sc.archimedean("twin", psi="(1 + t)**(-1/theta)", params={"theta": "(0, inf)"})
    ranking = sc.select(draw("clayton", 0.5, 300), ["fgm", "clayton", twin], tests=[])
    assert [entry.name for entry in ranking].index("fgm") > 12 and ranking["fgm"] in ranking.shown
    assert "twin is not in the ranking, since it fits just as clayton does" in said(ranking)
    assert f"Not shown: {len(ranking) - len(ranking.shown)} more models" in said(ranking)
