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

FARTHEST = 16.0
"""Of w = -log(4 p (1 - p)). Beyond it, where p is under 3e-8, SciPy takes over."""
KNEE, DEGREE = 4.0, 30
"""In log(1 + w / KNEE), a polynomial of this degree gives the normal quantile over 2 p - 1 to about 1e-14."""
_STRETCH = 2 / math.log1p(FARTHEST / KNEE)

NODES, FARTHEST_LOGIT = 1024, 10.0
"""Of the table from which a t quantile starts."""
LONGEST_HALLEY_STEP = 1e-5
"""Relative. It leaves about its cube."""
NEAR_MEDIAN = 0.49
"""Beyond it the rounding of a probability would show in a t quantile, which is near 0."""


def _normal_ratio(place: np.ndarray) -> np.ndarray:
    w = KNEE * np.expm1((place + 1) / _STRETCH)
    distance = np.sqrt(-np.expm1(-w))  # |2 p - 1|
    by_tail = -special.ndtri(np.exp(-w) / (2 + 2 * distance))
    return np.where(w < 1, math.sqrt(2) * special.erfinv(distance), by_tail) / distance


@cache
def _normal_program() -> Program:
    xp = Graph(rough=True)
    p = xp.column(0)
    w = -xp.positive_log(4 * p * (1 - p))
    place = xp.log(1 + w / KNEE) * _STRETCH - 1
    nodes = chebyshev.chebpts1(10 * DEGREE)  # so many that their roundings average out
    ratio = xp.zero
    for coefficient in chebyshev.cheb2poly(chebyshev.chebfit(nodes, _normal_ratio(nodes), DEGREE))[::-1].tolist():
        ratio = ratio * place + coefficient
    return Program(without_errors([xp.where(FARTHEST - w, (2 * p - 1) * ratio, math.nan)]), 0)


def many_normal_quantiles(p: np.ndarray) -> np.ndarray:
    x = on_columns(_normal_program(), p.reshape(1, -1)).reshape(p.shape)
    if (far := np.isnan(x)).any():
        x[far] = special.ndtri(p[far])
    return x


@lru_cache(maxsize=16)
def _t_table(df: float) -> tuple[np.ndarray, np.ndarray]:
    logits = np.linspace(0, FARTHEST_LOGIT, NODES)
    return logits, np.arcsinh(special.stdtrit(df, special.expit(-logits)))


def many_t_quantiles(p: np.ndarray, df: float) -> np.ndarray:
    """One step of Halley's method from a table: a probability costs a third of what a quantile does."""
    tail = np.minimum(p, 1 - p)
    with np.errstate(all="ignore"):
        x = np.sinh(np.interp(np.log((1 - tail) / tail), *_t_table(df), right=np.nan))
        density = (1 + x * x / df) ** (-(df + 1) / 2) / (math.sqrt(df) * special.beta(df / 2, 0.5))
        step = (special.stdtr(df, x) - tail) / density
        x -= step / (1 + step * x * (df + 1) / (2 * (df + x * x)))
    doubtful = ~(np.abs(step) < LONGEST_HALLEY_STEP * np.abs(x)) | (tail > NEAR_MEDIAN)
    x[doubtful] = special.stdtrit(df, tail[doubtful])
    return np.copysign(x, p - 0.5)
