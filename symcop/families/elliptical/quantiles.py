"""Normal and t quantiles of many probabilities at once: within about 1e-12 of SciPy's, and quicker."""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...core.bounds import without_errors
from ...core.graph import Graph
from ...core.program import Program
from ...core.running import on_columns

LARGEST_W = 16.0
"""A normal quantile is 2 p - 1 times a smooth function of w = -log(4 p (1 - p)). Beyond this w, SciPy takes over."""

KNEE = 4.0
DEGREE = 30
"""In log(1 + w / KNEE), a polynomial of this degree gives that function to about 1e-14."""

FITTED_NODES = 10 * DEGREE
"""That is near the rounding of the values themselves. A least-squares fit to so many averages it out, where the
interpolation of `chebyshev_rule` would not."""

_STRETCH = 2 / math.log1p(LARGEST_W / KNEE)
"""It takes log(1 + w / KNEE), less 1, to the polynomial's *place* in [-1, 1]."""

TABLE_SIZE = 1024
"""A t quantile starts from a table with this many entries."""

LARGEST_TABLE_LOGIT = 10.0
"""The table reaches this logit, and SciPy does the few quantiles beyond it."""

LONGEST_HALLEY_STEP = 1e-5
"""A step leaves a relative error of about its cube. One longer than this share of x is redone by SciPy."""

NEAR_MEDIAN = 0.49
"""With a larger tail than this, the t quantile is near 0, and the rounding of the probability would show in it."""


def _normal_ratio(place: np.ndarray) -> np.ndarray:
    """The normal quantile over 2 p - 1, from whichever formula keeps its digits."""
    w = KNEE * np.expm1((place + 1) / _STRETCH)
    distance = np.sqrt(-np.expm1(-w))  # |2 p - 1|
    tail = np.exp(-w) / (2 + 2 * distance)  # the smaller of p and 1 - p
    near_median = math.sqrt(2) * special.erfinv(distance)
    return np.where(w < 1, near_median, -special.ndtri(tail)) / distance


@cache
def _normal_program() -> Program:
    """The polynomial by Horner's rule, for the compiled core. It gives NaN beyond LARGEST_W."""
    nodes = chebyshev.chebpts1(FITTED_NODES)
    series = chebyshev.chebfit(nodes, _normal_ratio(nodes), DEGREE)
    highest_first = chebyshev.cheb2poly(series)[::-1].tolist()
    xp = Graph(rough=True)
    p = xp.column(0)
    w = -xp.positive_log(4 * p * (1 - p))
    place = xp.log(1 + w / KNEE) * _STRETCH - 1
    ratio = xp.zero
    for coefficient in highest_first:
        ratio = ratio * place + coefficient
    quantile = xp.where(LARGEST_W - w, (2 * p - 1) * ratio, math.nan)
    return Program(without_errors([quantile]), 0)


def many_normal_quantiles(p: np.ndarray) -> np.ndarray:
    x = on_columns(_normal_program(), p.reshape(1, -1)).reshape(p.shape)
    is_far = np.isnan(x)
    if is_far.any():
        x[is_far] = special.ndtri(p[is_far])
    return x


@lru_cache(maxsize=16)
def _t_table(df: float) -> tuple[np.ndarray, np.ndarray]:
    """Logits of 1 - p, and arcsinh of the quantiles of p, which is nearly linear in them."""
    logits = np.linspace(0, LARGEST_TABLE_LOGIT, TABLE_SIZE)
    return logits, np.arcsinh(special.stdtrit(df, special.expit(-logits)))


def many_t_quantiles(p: np.ndarray, df: float) -> np.ndarray:
    """The t quantiles, by one step of Halley's method from a table.

    That takes one value of SciPy's cdf, which costs less than its quantile does.
    """
    logits, table = _t_table(df)
    normaliser = math.sqrt(df) * special.beta(df / 2, 0.5)
    tail = np.minimum(p, 1 - p)
    with np.errstate(all="ignore"):
        x = np.sinh(np.interp(np.log((1 - tail) / tail), logits, table, right=np.nan))
        density = (1 + x * x / df) ** (-(df + 1) / 2) / normaliser
        step = (special.stdtr(df, x) - tail) / density
        correction = step * x * (df + 1) / (2 * (df + x * x))  # -step f' / (2 f), for the density f
        x -= step / (1 + correction)
    doubtful = ~(np.abs(step) < LONGEST_HALLEY_STEP * np.abs(x)) | (tail > NEAR_MEDIAN)
    x[doubtful] = special.stdtrit(df, tail[doubtful])
    return np.copysign(x, p - 0.5)
