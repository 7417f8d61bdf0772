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


def empirical(
    x: Data, smoothing: str | None = None, *, nan_policy: str = "raise", weights: ArrayLike | None = None
) -> Copula:
    """The empirical copula of the data `x`, as in ``empirical(x, "beta").sample(100)``.

    With `smoothing` "beta" it has uniform margins and a density; ties are then broken at random, with a fixed seed.
    `nan_policy` is "raise" or "omit". `weights` are whole numbers that count each row.
    """
    sample = with_equal_rows(prepare(x, Preparation(nan_policy, ties="average", weights=weights)), "empirical")
    names = sample.names if are_names(sample.names) else None
    ranks = np.round(2 * sample.u.T * (sample.n + 1)) / 2
    if one_of(smoothing or "none", "smoothing", ("none", "beta")) == "none":
        return EmpiricalFamily(ranks, smooth=False)().with_columns(names)
    jittered = ranks + np.random.default_rng(0).uniform(0, 0.4, ranks.shape)
    return EmpiricalFamily(jittered.argsort().argsort() + 1, smooth=True)().with_columns(names)
