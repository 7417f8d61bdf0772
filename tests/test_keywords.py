"""A keyword means the same wherever it stands, and its older spelling gives the same answer."""

import json
from functools import partial

import numpy as np
import pytest
from interface import printed

import symcop as sc

U = sc.family("gumbel")(2.0).sample(60, rng=1)
COUNTS = np.tile([1, 2, 5], 20)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda **keywords: sc.fit(U, "gumbel", **keywords).params["theta"],
        lambda **keywords: sc.gof_test(U, "gumbel", n_resamples=1, **keywords).fit.params["theta"],
        lambda **keywords: sc.compare(U, "gumbel", [], **keywords).best.fit.params["theta"],
    ],
)
def test_marginals_and_margins_are_one_keyword(estimate):
    assert estimate(marginals="uniform") == estimate(margins="uniform") != estimate()


@pytest.mark.parametrize(("policy", "older", "rows"), [("omit", "drop", 60), ("propagate", "keep", 61)])
def test_a_file_takes_nan_policy(policy, older, rows):
    text = "\n".join(["a,b", "0.5,", *(f"{a},{b}" for a, b in U)]).encode()
    assert len(sc.read_data(text, nan_policy=policy)) == len(sc.read_data(text, missing=older)) == rows
    with pytest.raises(ValueError, match="values are missing"):
        sc.read_data(text, nan_policy="raise")


def test_flags_have_the_words_of_the_keywords(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "u.csv").write_text("\n".join(["a,b", "0.5,", *(f"{a},{b}" for a, b in U)]))
    for flag in ("--marginals", "--margins"):
        result = json.loads(printed(f"fit u.csv gumbel {flag} uniform --json"))
        assert result["margins"] == "uniform"
    for flags in ("--nan-policy raise", "--missing error"):
        assert printed(f"fit u.csv gumbel {flags}") == ""
        assert "values are missing" in capsys.readouterr().err


def test_of_columns_and_margin_are_one_method():
    copula = sc.family("gaussian")(corr=[[1, 0.2, 0.5], [0.2, 1, 0.3], [0.5, 0.3, 1]])
    assert copula.of_columns([2, 0]) == copula.margin([2, 0]) == sc.family("gaussian")(0.5)


@pytest.mark.parametrize("law", ["auto", "lognorm", "gev", "gev(method=lmoments)", "empirical"])
def test_the_marginals_of_a_model_are_its_fitted_laws(law):
    fit = sc.fit_joint(sc.datasets.houston(), "gumbel", law)
    assert fit.model.marginals[0].ppf(0.9) == pytest.approx(fit.marginal_fits[0].margin.ppf(0.9))


WEIGHTED = {
    "gof_test": lambda x, **weights: sc.gof_test(x, "gumbel", n_resamples=1, **weights).statistic,
    "structure_test": lambda x, **weights: sc.structure_test(x, "independence", n_resamples=1, **weights).statistic,
    "pointwise_test": lambda x, **weights: sc.pointwise_test(x, "gumbel", 3, n_resamples=3, **weights).rho,
    "local_correlation": lambda x, **weights: sc.local_correlation(x, "diagonal", **weights).rho,
    "chisq_method": lambda x, **weights: sc.chisq_method(x, "gumbel", **weights).observed,
    "empirical": lambda x, **weights: sc.empirical(x, **weights).cdf([0.3, 0.6]),
}


@pytest.mark.parametrize("name", WEIGHTED)
def test_counts_give_what_repeated_rows_give(name):
    answer = WEIGHTED[name]
    repeated = answer(U.repeat(COUNTS, axis=0))
    text = "\n".join(["a,b,count", *(f"{a},{b},{count}" for (a, b), count in zip(U, COUNTS))]).encode()
    np.testing.assert_allclose(answer(U, weights=COUNTS), repeated, rtol=1e-6)
    np.testing.assert_allclose(answer(sc.read_data(text, weights="count")), repeated, rtol=1e-6)
    assert not np.allclose(answer(U), repeated)
    with pytest.raises(sc.NotApplicable, match="whole numbers"):
        answer(U, weights=COUNTS / 3)


def test_the_pointwise_test_takes_ties():
    tested = partial(sc.pointwise_test, U.round(1), "gumbel", 3, n_resamples=3)
    assert [tested(ties=ties).fit.ties for ties in ("average", "intervals")] == ["average", "intervals"]


@pytest.mark.slow
def test_an_interval_is_the_same_on_any_number_of_workers():
    fit = sc.fit_joint(sc.datasets.houston(), "gumbel", "gev")
    interval = partial(fit.interval, lambda model: model.value_at_risk(0.9, rng=1), n_resamples=20, rng=1)
    assert interval(workers=2) == interval()
