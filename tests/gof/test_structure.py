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
        if name == "independence":
            return np.random.default_rng(seed).random((80, 2))
        return draw(TRUE_OF[name], 0.4, 80, seed=seed)

    count = 200 if levels > 80 else 60  # tied values take longer
    pvalues = [sc.structure_test(np.floor(levels * data(k)), name, n_resamples=39, rng=k).pvalue for k in range(count)]
    rate = np.mean(np.array(pvalues) <= 0.1)
    assert within_noise(rate, 0.1, count), rate


@pytest.mark.parametrize("name", [*TRUE_OF, "change-point"])
def test_the_resamples_are_the_same_on_any_number_of_workers(name, monkeypatch):
    """Small blocks make several tasks, and the ties use up some of the random stream before the resamples do."""
    monkeypatch.setattr("symcop.gof.process.MULTIPLIERS_AT_ONCE", 1)
    monkeypatch.setattr("symcop.gof.properties.REFLECTED_AT_ONCE", 5000)
    x = draw("gumbel", 0.4, 200, dim=3).round(3)
    alone = sc.structure_test(x, name, n_resamples=150, rng=1)
    shared = sc.structure_test(x, name, n_resamples=150, rng=1, workers=2)
    assert shared.null_distribution == approx(alone.null_distribution, rel=1e-5)  # BLAS threads round differently
    assert shared.pvalue == alone.pvalue


def test_a_bad_number_of_workers_is_refused():
    with pytest.raises(ValueError, match="workers"):
        sc.structure_test(draw("gumbel", 0.4, 40), "independence", workers=0)
