import numpy as np
import pytest
from pytest import approx
from support import reference

import symcop as sc
from symcop.runtime.generators.one_point import MOST_COORDINATES
from symcop.runtime.points import Points

CASES = reference("certified")


def close(value, wanted):
    return abs(value) < 1e-280 if abs(wanted) < 1e-290 else value == approx(wanted, rel=1e-10, abs=0)


def last_conditional(copula, u):
    """In high dimensions, without the many other coordinates, which at these extreme points take mpmath."""
    if copula.dim <= 20:
        return copula.rosenblatt(u)[-1]
    return copula._model.evaluator.last_conditional(Points(np.reshape(u, (-1, 1, 1)))).item()


@pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['family']}-{list(case['params'].values())}-{case['dim']}"
)
def test_certified_values(case):
    copula = sc.family(case["family"])(**case["params"], dim=case["dim"])
    assert copula.tau() == approx(case["tau"], abs=1e-10)
    for w, value in case["kendall_cdf"]:
        assert close(copula.kendall_cdf(w), value)
    for point in case["points"]:
        u = point["u"]
        has_quick_path = copula.dim <= MOST_COORDINATES
        forms = [u, [u]] if has_quick_path else [u]
        for alone_or_in_an_array in forms:
            assert copula.logpdf(alone_or_in_an_array).item() == approx(point["logpdf"], rel=1e-10, abs=1e-10)
            assert close(copula.cdf(alone_or_in_an_array).item(), point["cdf"])
        assert close(last_conditional(copula, u), point["rosenblatt_last"])
        if "c11" in point:
            assert close(copula.c11(u), point["c11"])
