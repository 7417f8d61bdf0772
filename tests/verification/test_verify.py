import pytest

import symcop as sc
from symcop.catalogue import CATALOGUE
from symcop.families.archimedean.family import ArchimedeanFamily


@pytest.mark.parametrize("name", CATALOGUE)
@pytest.mark.slow
def test_built_in_kernels(name):
    result = sc.verify(name, dims=(2, 5))
    assert result.ok, result


def test_a_high_dimension():
    assert sc.verify("gumbel", dims=[60], params=[{"theta": 3.0}]).ok


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("(1, 0), (ratio_1, 0)", "(1, 0), (ratio_1 * 1.00000001, 0)"),
        ("xp.log(theta) - point.log_u", "xp.log(theta) - point.log_u + 1e-8"),
    ],
)
def test_a_planted_fault_is_caught(right, wrong):
    source = sc.archimedean("mine", phi="(-log(u))**theta", params={"theta": "[1, inf)"}).source
    assert right in source
    result = sc.verify(ArchimedeanFamily.from_source(source.replace(right, wrong)), dims=[4])
    assert not result.ok and "FAILED" in str(result) and len(result.worst.u) == 4
