"""How likely a count of rows is, if each row counts with a given chance. Weights can make the counts fractional."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from ..runtime.basics import Real


def chance_of_at_least(count: Real, rows: Real, chance: Real) -> np.ndarray:
    return betainc(count, rows - count + 1, chance)


def chance_of_at_most(count: Real, rows: Real, chance: Real) -> np.ndarray:
    return betainc(rows - count, count + 1, 1 - chance)
