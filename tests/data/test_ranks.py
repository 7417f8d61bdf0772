"""Ranks, rank correlations and censored margins, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from symcop.data.censoring import censored_cdf
from symcop.data.concordance import kendall_taus, spearman_rhos
from symcop.data.intervals import PairCells
from symcop.data.preparation import Preparation, prepare


def correlated(n, decimals):
    rng = np.random.default_rng(0)
    return (rng.normal(size=(n, 3)) + rng.normal(size=(n, 1))).round(decimals)


@pytest.mark.parametrize("n", [30, 200], ids=["by signs", "by dominance"])
@pytest.mark.parametrize("decimals", [0, 12], ids=["ties", "no ties"])
def test_ranks_and_their_correlations(n, decimals):
    x = correlated(n, decimals)
    sample = prepare(x, Preparation(ties="average"))
    assert_allclose(sample.u, stats.rankdata(x, axis=0) / (n + 1), rtol=1e-14)
    taus = [[stats.kendalltau(first, second)[0] for second in x.T] for first in x.T]
    assert_allclose(kendall_taus(sample.batch)[0], taus, rtol=1e-12)
    assert_allclose(spearman_rhos(sample.batch)[0], stats.spearmanr(x)[0], rtol=1e-12)


def test_a_column_censored_on_one_side_has_kaplan_and_meiers_cdf():
    values = correlated(80, 1)[:, 0]
    is_censored = np.arange(80) % 4 == 0
    sides = is_censored.astype(int)
    wanted = stats.ecdf(stats.CensoredData.right_censored(values, is_censored)).cdf.evaluate(values)
    _, upto = censored_cdf(values, sides)
    assert_allclose(upto, wanted, atol=1e-14)
    mirrored_below, _ = censored_cdf(-values, -sides)
    assert_allclose(1 - mirrored_below, wanted, atol=1e-14)


def test_limits_beyond_all_exact_values_leave_the_empirical_cdf():
    values = np.array([0.0, 0, 1, 2, 3, 4, 5, 9, 9, 9])
    sides = np.array([-1, -1, 0, 0, 0, 0, 0, 1, 1, 1])
    _, upto = censored_cdf(values, sides)
    assert_allclose(upto[sides == 0], [0.3, 0.4, 0.5, 0.6, 0.7], atol=1e-8)


def test_each_row_finds_its_own_cell_and_equal_rows_share_one():
    rng = np.random.default_rng(1)
    low = rng.integers(1, 4, (2, 3, 40)) / 8
    high = low + rng.integers(0, 2, low.shape) / 8
    ends = np.concatenate([low, high])
    cells = PairCells.of(low, high)
    all_cells = np.concatenate(list(cells.groups.values()), axis=2)
    for replicate, slots in enumerate(cells.slots):
        assert np.array_equal(all_cells[:, replicate, slots], ends[:, replicate])
        assert len(set(slots)) == np.unique(ends[:, replicate], axis=1).shape[1]
