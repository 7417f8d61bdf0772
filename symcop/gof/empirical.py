"""`sn` and `tn`: distances between the empirical and the fitted copula, at the observations."""

import numpy as np

from .block import Block, Setting

MANY_COLUMNS = 5
LEAST_SHARE_ABOVE_ANOTHER = 0.02
"""With more columns than that, and fewer rows that lie above some other row, the empirical copula is all but flat."""


def check_informative(setting: Setting) -> None:
    """With many columns no row lies below another, and the statistic is the same for every sample."""
    sample = setting.sample
    if sample.dim > MANY_COLUMNS and np.mean(sample.batch.dominated > 1) < LEAST_SHARE_ABOVE_ANOTHER:
        setting.details["uninformative"] = True


def _gaps(block: Block) -> np.ndarray:
    batch = block.batch
    return block.shared("gaps", lambda: batch.dominated / batch.n - block.cdf(batch.at_highest_ranks))


def sn(block: Block) -> np.ndarray:
    gaps = _gaps(block)
    return np.einsum("bn,bn->b", gaps, gaps)


def tn(block: Block) -> np.ndarray:
    return np.sqrt(block.batch.n) * np.abs(_gaps(block)).max(1)
