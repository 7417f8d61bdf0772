"""The numbers that keep a logarithm or a ratio finite where a probability has rounded to 0 or 1.

They are for the steps on the way to an answer. An answer itself is never floored.
"""

import numpy as np
from scipy.special import logit

from ..runtime.cube import EDGE

TINY = 1e-300
"""It stands in for 0. It has all its digits, and its reciprocal can be scaled a little and remain a double."""

SMALLEST_DOUBLE = 5e-324
"""The positive double nearest to 0. It has a single bit of precision."""

LARGEST_LOGIT = 700.0
"""It stands in for an infinite logit or exponent. exp overflows at 710, so exp of this and of its negative are safe."""

LEAST_LOG = -1e300
"""It stands in for the log of 0 where logs are subtracted, since -inf less -inf is NaN."""


def off_the_edges(u: np.ndarray) -> np.ndarray:
    """`u` with 0 and 1 moved to the nearest doubles between them."""
    return np.clip(u, SMALLEST_DOUBLE, 1 - EDGE)


def finite_logit(u: np.ndarray) -> np.ndarray:
    """log(u / (1 - u)), which stays between -691 and 37."""
    return logit(np.clip(u, TINY, 1 - EDGE))
