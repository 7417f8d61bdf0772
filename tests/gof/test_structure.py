import numpy as np
import pytest
from pytest import approx
from support import draw, reference, within_noise

import symcop as sc

TRUE_OF = {
    "independence": "independence",
    "exchangeability": "clayton",
    "radial-symmetry": "frank",
    "extreme-value": "gumbel",
}


def radial_asymmetry(ranks):
    """By its definition, since the reference has only the p-value: sum (C_n - the C_n of the mirror image)^2."""
    mirror = len(ranks) + 1 - ranks
    own = (ranks[None] <= ranks[:, None]).all(2).mean(1)
    mirrored = (mirror[None] <= ranks[:, None]).all(2).mean(1)
    return ((own - mirrored) ** 2).sum()


@pytest.mark.parametrize("case", reference("r_structure")["cases"])
def test_statistics_and_pvalues_are_those_of_r(case):
    for name, theirs in case["tests"].items():
        ours = sc.structure_test(np.transpose(case["ranks"]), name, rng=1)
        statistic = radial_asymmetry(np.transpose(case["ranks"])) if name == "radial-symmetry" else theirs["statistic"]
        assert ours.statistic == approx(statistic, rel=1e-6), name
        assert within_noise(ours.pvalue, theirs["pvalue"], 800), (name, ours.pvalue, theirs["pvalue"])


@pytest.mark.slow
@pytest.mark.parametrize("levels", [10**9, 6])
@pytest.mark.parametrize("name", TRUE_OF)
def test_the_level_holds(name, levels):
    def data(seed):
        return (
            np.random.default_rng(seed).random((80, 2))
            if name == "independence"
            else draw(TRUE_OF[name], 0.4, 80, seed=seed)
        )

    count = 200 if levels > 80 else 60  # tied values take longer
    pvalues = [sc.structure_test(np.floor(levels * data(k)), name, n_resamples=39, rng=k).pvalue for k in range(count)]
    assert within_noise(np.mean(np.array(pvalues) <= 0.1), 0.1, count), np.mean(np.array(pvalues) <= 0.1)
