"""A single point has a quicker path of its own, which must agree with that of arrays."""

import numpy as np
import pytest
from pytest import approx

import symcop as sc
from symcop.catalogue import CATALOGUE

ALSO_IN_THREE_DIMENSIONS = ("clayton", "gumbel", "joe", "bb1", "bb7")


def parameters_at(family, share):
    """Each parameter this share of the way through its usual values."""
    space = family.space(2)
    ends = [axis.usual(3.0) for axis in space.axes]
    z = [(1 - share) * low + share * high for low, high in ends]
    return space.to_theta(np.array([z]))[0]


def points_with_edges(rng, dim):
    inside = 1 / (1 + np.exp(rng.normal(0, 4, (6, dim))))
    return np.vstack([inside, [0.0] * dim, [1.0] * dim, [np.nan] * dim])


@pytest.mark.parametrize("name", CATALOGUE)
def test_one_point_is_as_it_is_among_others(name):
    family = sc.family(name)
    rng = np.random.default_rng(1)
    quick_values = []
    for share in (0.1, 0.5, 0.9):
        dims = (2, 3) if name in ALSO_IN_THREE_DIMENSIONS and share > 0.4 else (2,)
        for dim in dims:
            copula = family(*parameters_at(family, share), dim=dim)
            u = points_with_edges(rng, dim)
            logs = np.array([copula.logpdf(point) for point in u])
            assert logs == approx(copula.logpdf(u), rel=2e-10, abs=2e-10, nan_ok=True)
            chances = np.array([copula.cdf(point) for point in u])
            assert chances == approx(copula.cdf(u), rel=2e-10, abs=0, nan_ok=True)
            quick_values.append(copula._model.one_point.cdf([0.8] * dim))
    if hasattr(family.kernel, "phi") and hasattr(family.kernel, "psi"):
        assert any(value is not None for value in quick_values), "the quick path was never taken"
