"""`chisq`: Pearson's statistic on a table of the unit square, at its minimum over the parameters."""

from functools import partial

import numpy as np
from scipy.special import chdtrc

from ..copulas.family import Family
from ..estimation.cells import cells_for, expected_counts, observed_counts, pearson_distance
from ..estimation.estimator import Estimator
from ..estimation.searches import model_at
from ..support.checks import NotApplicable
from .block import Block, Setting, Statistic


def two_columns_only(name: str, family: Family, dim: int) -> None:
    if dim != 2:
        raise NotApplicable(f"{name} takes two columns, not {dim}; name a pair, as in pair=(0, 1), or use snb or sn")


def _statistic(cells: int, minimiser: Estimator | None, block: Block) -> np.ndarray:
    """With no `minimiser`, the block's parameters are known, or are at the minimum already."""
    batch = block.batch
    theta = block.theta if minimiser is None else minimiser.estimate(batch, block.theta).theta
    expected = expected_counts(model_at(block.family, theta, 2), len(theta), cells, batch.n)
    return pearson_distance(observed_counts(batch.points, cells), expected)


def build(setting: Setting) -> Statistic:
    sample = setting.sample
    estimator = setting.estimator
    cells = cells_for(sample.n, setting.options.get("cells"))
    minimiser = None
    if estimator is not None and (estimator.method, estimator.cells) != ("minchisq", cells):
        minimiser = Estimator(setting.copula.family, "minchisq", 2, sample.n, cells)
    statistic = partial(_statistic, cells, minimiser)
    observed = statistic(Block.of_data(sample, setting.copula, key=(0,)))[0]
    df = (cells - 1) ** 2
    setting.details.update(cells=cells, df=df, chisq_pvalue=float(chdtrc(df, observed)))
    return statistic
