"""The normal and t laws in a graph, where they can be differentiated in df.

With w^2 = df log(1 + x^2 / df), the normal score z of a t variable x is w times a function that is nearly 1. That
function, and its inverse's, are polynomials here: good to 1e-8 for a quantile, and to 1e-6 of z for a probability.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...copulas.calculus import chebyshev_rule
from ...core.graph import Node

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_STIRLING_SHIFT = 10
"""From here on, five terms of the series are within 1e-13."""


def log_gamma(x: Node) -> Node:
    xp, shifted = x.graph, x + _STIRLING_SHIFT
    series, rising = xp.zero, xp.one
    for coefficient in reversed(_STIRLING):
        series = series / (shifted * shifted) + coefficient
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
    twice, terms = x + x, [x.graph.one, x]
    while len(terms) < count:
        terms.append(twice * terms[-1] - terms[-2])
    return terms


@dataclass(frozen=True)
class _Surface:
    """A function of a square and of 1 / df, as a polynomial with `count` terms in each."""

    function: Callable[[np.ndarray, np.ndarray], np.ndarray]
    square: _Stretch
    inverse_df: _Stretch
    count: int

    @cached_property
    def _coefficients(self) -> list[list[float]]:
        nodes, solve = chebyshev_rule(self.count)
        values = self.function(np.sqrt(self.square.inverse(nodes))[:, None], 1 / self.inverse_df.inverse(nodes))
        return (solve @ values @ solve.T).tolist()

    def __call__(self, square: Node, df: Node) -> Node:
        xp = df.graph
        if (self, df) not in xp.memory:
            by_df = _chebyshev_terms(self.inverse_df.traced(1 / df), self.count)
            xp.memory[self, df] = [xp.total(c * x for c, x in zip(row, by_df)) for row in self._coefficients]
        by_square = _chebyshev_terms(self.square.traced(square), self.count)
        return xp.total(c * x for c, x in zip(xp.memory[self, df], by_square))


def _w_over_z(z: np.ndarray, df: np.ndarray) -> np.ndarray:
    return np.sqrt(df * np.log1p(special.stdtrit(df, special.ndtr(-z)) ** 2 / df)) / z


def _z_over_w(w: np.ndarray, df: np.ndarray) -> np.ndarray:
    return special.ndtri(special.stdtr(df, -np.sqrt(df * np.expm1(w * w / df)))) / -w


_TO_QUANTILE = _Surface(_w_over_z, _Stretch(6.5**2, 2.0), _Stretch(1.0, 1 / 8), 18)
_TO_SCORE = _Surface(_z_over_w, _Stretch(25.0**2, 8.0), _Stretch(0.5, 1 / 40), 16)
_TINY = 1e-30
"""Keeps a ratio defined at the median, and changes nothing elsewhere."""


def t_quantile(z: Node, df: Node) -> tuple[Node, Node]:
    """x and log(1 + x^2 / df), for df >= 1. NaN for a normal score z beyond 6.5, which no rank reaches."""
    xp = z.graph
    if ("t quantile", z, df) not in xp.memory:
        square = xp.where(_TO_QUANTILE.square.top - z * z, z * z + _TINY, math.nan)
        ratio = _TO_QUANTILE(square, df)
        log_term = ratio * ratio * square / df
        xp.memory["t quantile", z, df] = z / xp.sqrt(square) * xp.sqrt(df * xp.expm1(log_term)), log_term
    return xp.memory["t quantile", z, df]


def normal_law(x: Node) -> tuple[Node, Node]:
    """The distribution function, and 1 less that."""
    xp = x.graph
    tail = xp.apply(xp.abs(x) * math.sqrt(0.5), "erfc") * 0.5
    return xp.where(x, 1 - tail, tail), xp.where(x, tail, 1 - tail)


def t_law(x: Node, df: Node) -> tuple[Node, Node]:
    """The same for df >= 2."""
    xp, top = x.graph, _TO_SCORE.square.top
    x_squared = x * x + _TINY
    square = df * xp.log1p(x_squared / df)
    return normal_law(x * xp.sqrt(square / x_squared) * _TO_SCORE(xp.where(top - square, square, top), df))
