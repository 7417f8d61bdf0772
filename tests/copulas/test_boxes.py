"""The probability of a box is right in relative terms, or refused."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import symcop as sc

F = sc.family
TREE = sc.nested("gumbel", 0, sc.nested("gumbel", 1, 2))(1.5, 2.5)
KINDS = {
    "gaussian": F("gaussian")(0.5, dim=3),
    "t": F("t")(0.4, 5, dim=3),
    "archimedean": F("clayton")(2.0, dim=3),
    "rotation": F("joe-180")(1.8, dim=3),
    "tree": TREE,
    "mixture": sc.mixture([F("frank")(4.0, dim=3), F("gaussian")(0.2, dim=3)]),
    "bivariate": F("tawn-90")(2.0, 0.5, 0.9),
    "t of two": F("t")(-0.6, 4),
    "gaussian of two": F("gaussian")(0.9),
}


def by_density(copula, law, x):
    """Gauss's rule on the copula's density, over normal scores. The box is narrow, so few nodes are enough."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    low, high = (stats.norm.isf(law.sf(np.array(x) - step)) for step in (1, 0))
    scores = (low + high) / 2 + (high - low) / 2 * np.array(list(itertools.product(nodes, repeat=len(x))))
    rule = np.prod(list(itertools.product(weights, repeat=len(x))), axis=1) * np.prod((high - low) / 2)
    return rule @ (copula.pdf(special.ndtr(scores)) * stats.norm.pdf(scores).prod(1))


def test_five_counts_under_a_gaussian_copula():
    model = sc.joint(F("gaussian")(corr=0.5, dim=5), [stats.poisson(100)] * 5)
    assert model.pdf([100] * 5) == approx(2.322e-7, rel=1e-3, abs=0)


@pytest.mark.parametrize("copula", KINDS.values(), ids=KINDS)
def test_small_boxes_in_the_middle_and_in_opposite_tails(copula):
    law = stats.poisson(400)
    points = np.array([[400, 405, 395], [490, 320, 400], [500, 495, 505]])[:, : copula.dim]
    found = sc.joint(copula, [law] * copula.dim).pdf(points)
    tolerance = 1e-6 if copula.dim == 2 else 1e-3
    assert found == approx([by_density(copula, law, x) for x in points], rel=tolerance, abs=0)


@pytest.mark.parametrize("name", ["t", "tree", "mixture"])
def test_a_density_with_two_counts_sums_to_the_third_margin(name):
    model = sc.joint(KINDS[name], [stats.bernoulli(0.4), stats.norm(), stats.binom(2, 0.7)])
    points = [[a, 1.5, b] for a in range(2) for b in range(3)]
    assert model.pdf(points).sum() == approx(stats.norm.pdf(1.5), rel=1e-7)


def test_a_box_too_narrow_for_differences_takes_the_density():
    law = stats.randint(0, 10**12)
    copula = F("gumbel")(2.0)
    assert sc.joint(copula, [law, law]).pdf([3e11, 6e11]) == approx(copula.pdf([0.3, 0.6]) * 1e-24, rel=1e-8, abs=0)


def test_a_box_outside_the_support_has_no_probability():
    assert sc.joint(F("clayton")(-0.5), [stats.poisson(5)] * 2).pdf([[0, 1], [0.5, 4]]).tolist() == [0, 0]
