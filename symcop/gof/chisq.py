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
    batch = block.batch
    theta = block.theta if minimiser is None else minimiser.estimate(batch, block.theta).theta
    expected = expected_counts(model_at(block.family, theta, 2), len(theta), cells, batch.n)
    return pearson_distance(observed_counts(batch.points, cells), expected)


def build(setting: Setting) -> Statistic:
    sample, fitted, family = setting.sample, setting.estimator, setting.copula.family
    cells = cells_for(sample.n, setting.options.get("cells"))
    minimal = fitted is None or (fitted.method, fitted.cells) == ("minchisq", cells)
    statistic = partial(_statistic, cells, None if minimal else Estimator(family, "minchisq", 2, sample.n, cells))
    observed, df = (
        statistic(Block(sample.batch, family, setting.copula.theta[None], (0,)))[0],
        (cells - 1) ** 2,
    )
    setting.details.update(cells=cells, df=df, chisq_pvalue=float(chdtrc(df, observed)))
    return statistic
