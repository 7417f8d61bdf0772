"""The normal and t laws in a graph, where they can be differentiated in df.

With w^2 = df log(1 + x^2 / df), the normal score z of a t variable x is w times a function that is nearly 1. That
function, and its inverse's, are polynomials here: good to 1e-8 for a quantile, and to 1e-6 of z for a probability.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...copulas.calculus import chebyshev_rule
from ...core.graph import Node

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_STIRLING_SHIFT = 10
"""From this argument on, those five terms of Stirling's series are within 1e-13."""


def log_gamma(x: Node) -> Node:
    """Stirling's series at a shifted argument, less the log of the rising product that the shift adds."""
    xp = x.graph
    shifted = x + _STIRLING_SHIFT
    series = xp.zero
    for coefficient in reversed(_STIRLING):
        series = series / (shifted * shifted) + coefficient
    rising = xp.one
    for k in range(_STIRLING_SHIFT):
        rising *= x + k
    leading = (shifted - 0.5) * xp.log(shifted) - shifted + math.log(2 * math.pi) / 2
    return leading + series / shifted - xp.log(rising)


@dataclass(frozen=True)
class _Stretch:
    """Maps [0, top] to [-1, 1] by log(1 + x / knee), which moves the function's singularities further away."""

    top: float
    knee: float

    def traced(self, x: Node) -> Node:
        return x.graph.log1p(x / self.knee) * (2 / math.log1p(self.top / self.knee)) - 1

    def inverse(self, place: np.ndarray) -> np.ndarray:
        return self.knee * np.expm1((place + 1) / 2 * math.log1p(self.top / self.knee))


def _chebyshev_terms(x: Node, count: int) -> list[Node]:
    twice = x + x
    terms = [x.graph.one, x]
    while len(terms) < count:
        terms.append(twice * terms[-1] - terms[-2])
    return terms


@dataclass(frozen=True)
class _Polynomial:
    """A `function` of a score and df, interpolated in the score's square and in 1 / df, with `count` terms in each."""

    function: Callable[[np.ndarray, np.ndarray], np.ndarray]
    square: _Stretch
    inverse_df: _Stretch
    count: int

    @cached_property
    def _coefficients(self) -> list[list[float]]:
        rule = chebyshev_rule(self.count)
        scores = np.sqrt(self.square.inverse(rule.nodes))
        dfs = 1 / self.inverse_df.inverse(rule.nodes)
        values = self.function(scores[:, None], dfs)
        return (rule.to_coefficients @ values @ rule.to_coefficients.T).tolist()

    def __call__(self, square: Node, df: Node) -> Node:
        xp = df.graph
        if (self, df) not in xp.memory:  # the sums over the terms in df are shared by all coordinates
            by_df = _chebyshev_terms(self.inverse_df.traced(1 / df), self.count)
            xp.memory[self, df] = [xp.total(c * x for c, x in zip(row, by_df)) for row in self._coefficients]
        by_square = _chebyshev_terms(self.square.traced(square), self.count)
        return xp.total(c * x for c, x in zip(xp.memory[self, df], by_square))


def _w_over_z(z: np.ndarray, df: np.ndarray) -> np.ndarray:
    x = special.stdtrit(df, special.ndtr(-z))
    return np.sqrt(df * np.log1p(x**2 / df)) / z


def _z_over_w(w: np.ndarray, df: np.ndarray) -> np.ndarray:
    x = np.sqrt(df * np.expm1(w * w / df))
    return special.ndtri(special.stdtr(df, -x)) / -w


_TO_QUANTILE = _Polynomial(_w_over_z, square=_Stretch(6.5**2, 2.0), inverse_df=_Stretch(1.0, 1 / 8), count=18)
_TO_SCORE = _Polynomial(_z_over_w, square=_Stretch(25.0**2, 8.0), inverse_df=_Stretch(0.5, 1 / 40), count=16)
"""The first covers |z| up to 6.5 and df from 1, and the second w up to 25 and df from 2."""

_OFF_MEDIAN = 1e-30
"""Added to a square, it keeps a ratio defined at the median, and changes nothing elsewhere."""


class TQuantile(NamedTuple):
    x: Node
    log_term: Node
    """log(1 + x^2 / df), which the density needs too."""


def t_quantile(z: Node, df: Node) -> TQuantile:
    """The t quantile whose normal score is z, for df >= 1. It is NaN for |z| beyond 6.5, which no rank reaches."""
    xp = z.graph
    if ("t quantile", z, df) not in xp.memory:
        square = xp.where(_TO_QUANTILE.square.top - z * z, z * z + _OFF_MEDIAN, math.nan)
        ratio = _TO_QUANTILE(square, df)
        log_term = ratio * ratio * square / df
        sign = z / xp.sqrt(square)
        xp.memory["t quantile", z, df] = TQuantile(sign * xp.sqrt(df * xp.expm1(log_term)), log_term)
    return xp.memory["t quantile", z, df]


def normal_law(x: Node) -> tuple[Node, Node]:
    """The distribution function, and 1 less that."""
    xp = x.graph
    tail = xp.apply(xp.abs(x) * math.sqrt(0.5), "erfc") * 0.5
    return xp.where(x, 1 - tail, tail), xp.where(x, tail, 1 - tail)


def t_law(x: Node, df: Node) -> tuple[Node, Node]:
    """The t distribution function, and 1 less that, for df >= 2."""
    xp = x.graph
    x_squared = x * x + _OFF_MEDIAN
    w_squared = df * xp.log1p(x_squared / df)
    w = x * xp.sqrt(w_squared / x_squared)
    top = _TO_SCORE.square.top
    in_range = xp.where(top - w_squared, w_squared, top)
    return normal_law(w * _TO_SCORE(in_range, df))
