import numpy as np
import pytest
from pytest import approx
from support import draw

import symcop as sc

COARSENINGS = {
    "zeros": lambda u: np.maximum(u - 0.6, 0),
    "binary": lambda u: u > 0.5,
    "capped": lambda u: np.minimum(u, 0.5),
    "five levels": lambda u: np.floor(5 * u),
}


@pytest.mark.parametrize("name", ["clayton", "gumbel", "gaussian"])
@pytest.mark.parametrize("coarsen", COARSENINGS.values(), ids=COARSENINGS)
def test_ties_do_not_bias_a_fit(name, coarsen):
    fit = sc.fit(coarsen(draw(name, 0.5, 4000)), name)
    assert fit.ties == "intervals" and fit.copula.tau() == approx(0.5, abs=0.04)


def test_censoring_does_not_bias_a_fit():
    u, limit = draw("gumbel", 0.5, 4000), np.random.default_rng(2).uniform(0.3, 1.2, 4000)
    x = np.column_stack([np.minimum(u[:, 0], limit), u[:, 1]])
    assert sc.fit(x, "gumbel", censored={0: u[:, 0] > limit}).params["theta"] == approx(2, abs=0.1)
    assert sc.fit(x, "gumbel").params["theta"] < 1.8


def test_a_weight_counts_as_repeated_rows():
    u, counts = draw("frank", 0.4, 200), np.arange(200) % 3 + 1
    weighted = sc.fit(u, "frank", margins="uniform", weights=counts)
    assert weighted.params["theta"] == approx(
        sc.fit(u.repeat(counts, 0), "frank", margins="uniform").params["theta"], rel=1e-5
    )


def test_a_mixture_does_not_depend_on_the_order_of_its_parts():
    x = sc.datasets.danish()[:200]
    assert sc.fit(x, "clayton+gumbel").loglik == approx(sc.fit(x, "gumbel+clayton").loglik, abs=1e-4)


def test_a_spike_is_marked_and_never_wins():
    x = sc.family("t")(corr=0.9, df=4).sample(15, rng=58)
    assert sc.fit(x, "t").degenerate and sc.compare(x, ["t", "frank"], []).best.name == "frank"
