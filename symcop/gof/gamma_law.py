"""The logit of the gamma distribution function: quick for the shapes of a chi-square law, and right in both tails."""

import numpy as np
from scipy import special

from ..copulas.floors import TINY

LARGEST_SUMMED_SHAPE = 25
"""The sum has a term for each unit of the shape. Beyond this the incomplete gamma function is quicker."""

LARGEST_SUMMED_TAIL = 0.999
"""Nearer to 1, the lower tail would lose its digits as 1 less the upper one."""

LARGEST_SUMMED_X = 600
"""Soon after this, exp(-x) underflows."""


def gamma_logit(shape: float, x: np.ndarray) -> np.ndarray:
    """log(P / (1 - P)), where P is the chance that a gamma variable of this shape and scale 1 is under x."""
    if shape > LARGEST_SUMMED_SHAPE or not float(2 * shape).is_integer():
        return _logit_of_smaller_tail(shape, x)
    with np.errstate(all="ignore"):
        upper = _summed_upper_tail(shape, x)
        found = np.log((1 - upper) / upper)
    is_doubtful = ~((upper < LARGEST_SUMMED_TAIL) & (x < LARGEST_SUMMED_X))
    if is_doubtful.any():
        found[is_doubtful] = _logit_of_smaller_tail(shape, x[is_doubtful])
    return found


def _summed_upper_tail(shape: float, x: np.ndarray) -> np.ndarray:
    """For a whole shape it is a Poisson sum. Half a unit more brings in the normal tail."""
    total = np.zeros(x.shape)
    for term in range(int(shape)):
        total = 1 + total * x / (shape - term)
    if not float(shape).is_integer():
        total = total * np.sqrt(4 / np.pi * x) + special.erfcx(np.sqrt(x))
    return total * np.exp(-x)


def _log_of_far_tail(shape: float, x: np.ndarray) -> np.ndarray:
    """The log of whichever tail `x` lies in, by the leading term of its expansion."""
    divisor = np.where(x > shape, x - shape + 1, shape - x)
    return shape * np.log(x) - x - special.gammaln(shape) - np.log(divisor)


def _logit_of_smaller_tail(shape: float, x: np.ndarray) -> np.ndarray:
    """By the incomplete gamma function, wherever that does not underflow."""
    is_upper = x > shape
    x = np.maximum(x, TINY)
    tail = np.empty(x.shape)
    tail[is_upper] = special.gammaincc(shape, x[is_upper])
    tail[~is_upper] = special.gammainc(shape, x[~is_upper])
    log = np.log(np.maximum(tail, TINY))
    is_far = tail < TINY
    if is_far.any():
        log[is_far] = _log_of_far_tail(shape, x[is_far])
    return np.where(is_upper, -1, 1) * (log - np.log1p(-tail))
