"""One model for all the replicates that have the same parameters, so that its tables are built only once."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..copulas.family import Family
from ..copulas.model import Model

MOST_SHARED_PARAMETERS = 8
"""A model with more, such as a large matrix or a vine, is not kept between calls."""
KEPT_MODELS = 64
"""About as many as a selection fits."""


@lru_cache(maxsize=KEPT_MODELS)
def _shared_model(family: Family, theta: tuple[float, ...], dim: int) -> Model:
    return family.model(np.array([theta]), dim, relaxed=True)


def model_at(family: Family, theta: np.ndarray, dim: int) -> Model:
    """The model at these parameters, which have one row for each replicate, to the accuracy of a test statistic."""
    if theta.shape[1] <= MOST_SHARED_PARAMETERS and np.all(theta == theta[0]):
        return _shared_model(family, tuple(theta[0].tolist()), dim)
    return family.model(theta, dim, relaxed=True)
