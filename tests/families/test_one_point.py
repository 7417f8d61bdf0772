import numpy as np
import pytest
from pytest import approx

import symcop as sc
from symcop.catalogue import CATALOGUE


@pytest.mark.parametrize("name", CATALOGUE)
def test_one_point_is_as_it_is_among_others(name):
    family, rng, taken = sc.family(name), np.random.default_rng(1), 0
    space = family.space(2)
    for share in (0.1, 0.5, 0.9):
        z = [[(1 - share) * low + share * high for low, high in (axis.usual(3.0) for axis in space.axes)]]
        for dim in (2, 3) if name in ("clayton", "gumbel", "joe", "bb1", "bb7") and share > 0.4 else (2,):
            copula = family(*space.to_theta(np.array(z))[0], dim=dim)
            u = np.vstack([1 / (1 + np.exp(rng.normal(0, 4, (6, dim)))), [0.0] * dim, [1.0] * dim, [np.nan] * dim])
            for method in (copula.logpdf, copula.cdf):
                wanted = approx(method(u), rel=2e-10, abs=2e-10 * (method == copula.logpdf), nan_ok=True)
                assert np.array([method(point) for point in u]) == wanted
            taken += copula._model.one_point.cdf([0.8] * dim) is not None
    assert taken or not family.kernel.__dict__.keys() >= {"phi", "psi"}
