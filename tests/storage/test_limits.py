"""A saved file that asks for hours of work is refused at once."""

import numpy as np
import pytest
from scipy import stats
from time_limit import time_limit

import symcop as sc
from symcop.cli import main

QUESTIONS = ["sample m.json", "risk m.json --var 0.99", "risk m.json --return-period 100"]


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refusal(copula, line):
        sc.save(sc.joint(copula, [stats.norm()] * copula.dim), "m.json")
        with time_limit(30):  # only so that a fault cannot hang the suite
            assert main(line.split()) == 2
        return capsys.readouterr().err

    return refusal


@pytest.mark.slow
@pytest.mark.parametrize("line", QUESTIONS)
def test_a_huge_parameter(refusal, line):
    assert "theta = 1e+300" in refusal(sc.family("gumbel")(1e300), line)


def test_a_huge_parameter_that_does_no_harm_is_answered():
    assert np.ptp(sc.family("gumbel")(1e12).sample(1000, rng=1), axis=1).max() < 1e-9
    model = sc.joint(sc.family("t")(0.5, 1e300), [stats.norm()] * 2)
    assert model.value_at_risk(0.99, rng=1).value == pytest.approx(3**0.5 * stats.norm.ppf(0.99), rel=0.01)


@pytest.fixture(scope="module")
def deep_tree():
    tree = sc.nested("gumbel", 99, 100)
    for column in reversed(range(99)):
        tree = sc.nested("gumbel", column, tree)
    return tree(*np.linspace(1.2, 2.2, 100))


@pytest.mark.slow
@pytest.mark.parametrize("line", [*QUESTIONS, "risk m.json --exceed " + ",".join(["1"] * 101)], ids=range(4))
def test_a_deep_tree(refusal, deep_tree, line):
    assert "100 levels deep" in refusal(deep_tree, line)


def test_too_many_resamples(refusal):
    assert "--resamples" in refusal(sc.family("gumbel")(2.0), "risk m.json --var 0.9 --resamples 1000000000000")


@pytest.mark.parametrize(("name", "theta"), [("gumbel", 1000), pytest.param("frank", 10_000, marks=pytest.mark.slow)])
def test_nearly_perfect_dependence_is_answered(name, theta):
    """The sum of two equal normal columns is twice either."""
    model = sc.joint(sc.family(name)(theta), [stats.norm()] * 2)
    level = stats.norm.ppf(0.99)
    with time_limit(30):
        assert model.value_at_risk(0.99, rng=1).value == pytest.approx(2 * level, rel=0.01)
        assert model.expected_shortfall(0.99, rng=1).value == pytest.approx(200 * stats.norm.pdf(level), rel=0.01)
