"""`sn` and `tn`: distances between the empirical and the fitted copula, at the observations."""

import numpy as np

from .block import Block, Setting

MANY_COLUMNS = 5
LEAST_SHARE_ABOVE_ANOTHER = 0.02
"""With more columns than that, and fewer rows that lie above some other row, the empirical copula is all but flat."""


def check_informative(setting: Setting) -> None:
    """Note in the details if hardly any row lies below another, so that every sample gives the same statistic."""
    sample = setting.sample
    if sample.dim > MANY_COLUMNS and np.mean(sample.batch.dominated > 1) < LEAST_SHARE_ABOVE_ANOTHER:
        setting.details["uninformative"] = True


def _gaps(block: Block) -> np.ndarray:
    batch = block.batch
    return block.shared("gaps", lambda: batch.dominated / batch.n - block.cdf(batch.at_highest_ranks))


def sn(block: Block) -> np.ndarray:
    """The sum of the squared gaps, in the manner of Cramér and von Mises."""
    gaps = _gaps(block)
    return np.einsum("bn,bn->b", gaps, gaps)


def tn(block: Block) -> np.ndarray:
    """sqrt(n) times the greatest gap, in the manner of Kolmogorov and Smirnov."""
    return np.sqrt(block.batch.n) * np.abs(_gaps(block)).max(1)
