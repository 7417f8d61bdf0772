"""`chisq`: Pearson's statistic on a table of the unit square, at its minimum over the parameters."""

from functools import partial

import numpy as np
from scipy.special import chdtrc

from ..estimation.cells import cells_for, expected_counts, observed_counts, pearson_distance
from ..estimation.estimator import Estimator
from ..estimation.shared_model import model_at
from .block import Block, Setting, Statistic


def _statistic(cells: int, minimiser: Estimator | None, block: Block) -> np.ndarray:
    """With no `minimiser`, the block's parameters are known, or are at the minimum already."""
    batch = block.batch
    theta = block.theta if minimiser is None else minimiser.estimate(batch, block.theta).theta
    expected = expected_counts(model_at(block.family, theta, 2), len(theta), cells, batch.n)
    return pearson_distance(observed_counts(batch.points, cells), expected)


def build(setting: Setting) -> Statistic:
    """The statistic. The p-value by the chi-square law goes in the details, to be shown beside the bootstrap's."""
    sample = setting.sample
    estimator = setting.estimator
    cells = cells_for(sample.n, setting.options.get("cells"))
    minimiser = None
    is_at_minimum = estimator is not None and estimator.method == "minchisq" and estimator.cells == cells
    if estimator is not None and not is_at_minimum:
        minimiser = Estimator(setting.copula.family, "minchisq", dim=2, n=sample.n, cells=cells)
    statistic = partial(_statistic, cells, minimiser)
    observed = statistic(Block.of_data(sample, setting.copula, key=(0,)))[0]
    df = (cells - 1) ** 2
    setting.details.update(cells=cells, df=df, chisq_pvalue=float(chdtrc(df, observed)))
    return statistic
