"""A report answers the question that its data raise."""

import html
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import symcop as sc
from symcop.data.preparation import prepare
from symcop.data.table import Table
from symcop.models.about import About
from symcop.models.wording import amount
from symcop.plots.offscreen import new_figure
from symcop.report import figures, words
from symcop.report.questions import question_for

GUMBEL = sc.family("gumbel")(1.6)
LOSSES = sc.joint(GUMBEL, {"loss": stats.lognorm(1.3, scale=2e4), "alae": stats.lognorm(1, scale=5e3)})


@pytest.fixture
def words_of(tmp_path, monkeypatch):
    """The text of a report, with the captions of its plots but not the plots."""
    monkeypatch.setattr(figures, "render", lambda *_, **__: b"")
    monkeypatch.setattr(figures, "departures", lambda *_: ("", []))

    def words_of(result, x, **options):
        sc.write_report(result, x, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())

    return words_of


@pytest.mark.parametrize(
    "x, expected",
    [
        (sc.datasets.danish(), "losses"),
        (np.asarray(sc.datasets.danish()), "losses"),
        (sc.datasets.eustock(), "returns"),
        (sc.datasets.houston(), "floods"),
        (np.asarray(sc.datasets.houston()), "floods"),
        (Table(np.asarray(sc.datasets.houston()), ["ClaimAmount", "fee"]), "losses"),
        (Table(np.asarray(sc.datasets.houston()), ["min_flow_a", "min_flow_b"]), "droughts"),
    ],
)
def test_the_question_is_guessed_from_names_and_values(x, expected):
    question, sentence = question_for(None, prepare(x), About())
    assert question.name == expected and "--question" in sentence


def test_losses_get_value_at_risk_in_plain_amounts(words_of):
    x = Table(LOSSES.sample(300, rng=1), LOSSES.columns)
    fit = sc.fit_joint(x, "gumbel", "lognorm")
    text = words_of(fit, x)
    assert f"Value at risk at 99.5% {amount(fit.model.value_at_risk(0.995, rng=0).value, 3)} " in text
    assert "95% interval" in text and "of 300 rows" in text
    assert "esign event" not in text and not re.search(r"\de[+-]\d", text)


def test_returns_get_the_lower_tail(words_of):
    x = Table(np.asarray(sc.datasets.eustock())[:300, :2], ["DAX", "SMI"])
    shown = re.search(r"Value at risk at 95% −([\d.]+)", words_of(sc.compare(x, ["gaussian"], []), x))[1]
    assert float(shown) == pytest.approx(-np.quantile(np.mean(x, axis=1), 0.05), rel=0.25)


def test_floods_get_design_events_in_the_unit_of_the_model(words_of, tmp_path):
    fit = sc.fit_joint(sc.datasets.houston(), "frank", "gumbel", interval="1y")
    sc.save(fit, tmp_path / "fit.json")
    text = words_of(sc.load(tmp_path / "fit.json"), None)
    event = fit.model.design_event(100)
    assert "Kendall period of 100 years" in text and "Value at risk" not in text
    assert f"Q, which alone has a period of {event.own_periods[0]:.3g} years {amount(event[0])} " in text
    assert "It fits poorly: it expects" in text and "It fits:" not in text


def test_a_top_that_is_off_the_line_is_said_to_be(words_of):
    x = sc.datasets.houston()
    text = words_of(sc.compare(x, ["frank"], []), x)
    assert "The largest value is 382.3" in text and "may understate this tail" in text


def test_the_question_can_be_stated_and_columns_go_by_name(words_of):
    frame = pd.DataFrame(np.asarray(sc.datasets.houston()), columns=["Q", "S"])
    ranking = sc.compare(frame, ["tawn"], [], rng=1)
    text = words_of(ranking, frame, question="droughts")
    assert "Rare low values of Q and S" in text and "--question" not in text
    assert words_of(ranking, frame[["S", "Q"]], question="droughts") == text


def test_other_data_than_those_of_a_joint_fit_are_refused(tmp_path):
    x = LOSSES.sample(50, rng=1)
    with pytest.raises(ValueError, match="not the data of this fit"):
        sc.write_report(sc.fit_joint(x, "gumbel", "lognorm"), 2 * x, tmp_path / "report.html")


@pytest.mark.parametrize("scale", [1e-4, 1, 7e5, 3e10])
def test_titles_and_labels_are_not_clipped(scale, monkeypatch):
    def render(paint, *_, **__):
        paint(figure := new_figure())
        drawn = figure.get_tightbbox()
        assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()
        return b""

    monkeypatch.setattr(figures, "render", render)
    names = ["Annual maximum discharge of the river at the lower gauge (m3/s)", "Surge at the mouth " * 4]
    model = sc.joint(GUMBEL, dict(zip(names, [stats.norm(0, scale / 3), stats.gumbel_r(scale, scale / 3)])))
    fit = sc.fit_joint(Table(model.sample(40, rng=1), names), "gumbel", "norm")
    drawn = figures.in_units(fit.sample, fit.model) + figures.margins(fit.sample, {0: fit.margins[0]}, "upper")
    drawn += figures.sum_tail(fit.sample, fit.model, None, "upper")
    drawn += figures.return_curves(fit.sample, fit.model, [fit.model.design_event(10)])
    assert len(drawn) == 5


def test_the_other_column_of_events_is_not_said_to_have_its_own_level(words_of):
    daily = pd.DataFrame(GUMBEL.sample(2000, rng=1), pd.date_range("2000-01-01", periods=2000), ["flow", "surge"])
    peaks = sc.events(daily, "peaks", on="flow", threshold="97%")
    text = words_of(sc.compare(peaks, ["gumbel"], []), peaks)
    assert text.count("– surge during the events of flow") == 4 and "– flow during" not in text
    assert "is not its own return level" in text and "rows are jointly more extreme" in text


def test_the_opening_says_once_that_the_recommended_model_is_rejected():
    advice = ("The recommended model is independence, but the tests reject it.",)
    ranking = SimpleNamespace(recommended=SimpleNamespace(name="independence"), outcome=lambda _: "rejected")
    for summary in (advice, ("The recommended model is independence.",)):
        ranking.summary = summary
        assert words.finding(ranking).count("reject") == 1
