"""`empirical`: the data's own copula."""

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..copulas.labels import are_names
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..families.empirical import EmpiricalFamily
from ..support.checks import one_of

JITTER = 0.4
"""Noise up to this size orders the ties at random. Distinct average ranks are 1 or more apart, and keep their order."""
SEED = 0
"""It is fixed, so that the same data always get the same copula."""


def empirical(
    x: Data, smoothing: str | None = None, *, nan_policy: str = "raise", weights: ArrayLike | None = None
) -> Copula:
    """The empirical copula of the data `x`, as in ``empirical(x, "beta").sample(100)``.

    Without `smoothing`, equal values get their average rank. With "beta" the copula has uniform margins and a density,
    and equal values are put in a random order, with a fixed seed. `nan_policy` is "raise" or "omit". `weights` are
    whole numbers that count each row.
    """
    sample = with_equal_rows(prepare(x, Preparation(nan_policy, ties="average", weights=weights)), "empirical")
    names = sample.names if are_names(sample.names) else None
    is_smooth = one_of(smoothing or "none", "smoothing", ("none", "beta")) == "beta"
    ranks = np.round(2 * sample.u.T * (sample.n + 1)) / 2  # an average rank is a multiple of 1/2
    if is_smooth:
        jittered = ranks + np.random.default_rng(SEED).uniform(0, JITTER, ranks.shape)
        ranks = jittered.argsort().argsort() + 1
    family = EmpiricalFamily(ranks, smooth=is_smooth)
    return family().with_columns(names)
