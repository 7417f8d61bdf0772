"""The Gaussian and t copulas in a graph. It serves searches and replicates; its t laws are good to about 1e-8."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...copulas.calculus import legendre
from ...copulas.coordinates import Coordinate
from ...copulas.expression import Expression, Point, Positions, Theta
from ...core.graph import Graph, Node
from .cdf import graded_rule
from .traced_laws import log_gamma, normal_law, t_law, t_quantile

MOST_WITH_A_MATRIX, MOST_EXCHANGEABLE = 5, 128
"""Columns. The Hessian in a full matrix has about d^4 / 8 entries, and Fisher scoring is then quicker."""


def _inverse_and_log_determinant(matrix: list[list[Node]]) -> tuple[list[list[Node]], Node]:
    """By Gauss and Jordan. The log is NaN unless the matrix is positive definite."""
    xp, dim = matrix[0][0].graph, len(matrix)
    log_determinant = xp.zero
    for k in range(dim):
        pivot, column = matrix[k][k], [row[k] for row in matrix]
        log_determinant += xp.positive_log(pivot)
        for i, j in itertools.combinations_with_replacement(range(dim), 2):
            if k in (i, j):
                swept = -1 / pivot if i == j else column[i + j - k] / pivot
            else:
                swept = matrix[i][j] - column[i] * column[j] / pivot
            matrix[i][j] = matrix[j][i] = swept
    return [[-entry for entry in row] for row in matrix], log_determinant


@dataclass(frozen=True)
class EllipticalExpression(Expression):
    """The parameters are the correlations above the diagonal, or one for all pairs, and then df if `student`.

    `nodes` is the size of the rule for a bivariate Gaussian cdf that starts from independence, or 0 for the general
    rule, which is `coarse` where 1e-7 will do.
    """

    student: bool
    dim: int
    one_correlation: bool = True
    nodes: int = 0
    coarse: bool = False

    @property
    def size(self) -> int:
        return (1 if self.one_correlation else self.dim * (self.dim - 1) // 2) + self.student

    def is_small(self, dim: int) -> bool:
        return dim <= (MOST_EXCHANGEABLE if self.one_correlation else MOST_WITH_A_MATRIX)

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        pairs = list(itertools.combinations(range(self.dim), 2))
        entry = 0 if self.one_correlation else pairs.index((min(first, second), max(first, second)))
        return replace(self, dim=2, one_correlation=True), (entry, self.size - 1) if self.student else (entry,)

    def _quantiles(self, point: Sequence[Coordinate], theta: Theta) -> list[Node]:
        return [t_quantile(x.score, theta[-1])[0] if self.student else x.score for x in point]

    def _form(self, xp: Graph, x: list[Node], theta: Theta) -> tuple[Node, Node]:
        """x' R^-1 x, and the log of the determinant of R."""
        dim = len(x)
        if self.one_correlation:
            across, along = 1 - theta[0], 1 + (dim - 1) * theta[0]
            mean = xp.total(x) / dim
            spread = xp.total((each - mean) * (each - mean) for each in x)
            log_determinant = (dim - 1) * xp.positive_log(across) + xp.positive_log(along)
            return spread / across + mean * mean * (dim / along), log_determinant
        matrix = [[xp.one] * dim for _ in range(dim)]
        for (i, j), entry in zip(itertools.combinations(range(dim), 2), theta):
            matrix[i][j] = matrix[j][i] = entry
        inverse, log_determinant = _inverse_and_log_determinant(matrix)
        pairs = itertools.combinations_with_replacement(range(dim), 2)
        return xp.total((1 if i == j else 2) * inverse[i][j] * (x[i] * x[j]) for i, j in pairs), log_determinant

    def log_density(self, point: Point, theta: Theta) -> Node:
        xp, dim = point[0].graph, len(point)
        x = self._quantiles(point, theta)
        form, log_determinant = self._form(xp, x, theta)
        if not self.student:
            return (xp.total(each * each for each in x) - form - log_determinant) * 0.5
        df = theta[-1]
        constant = log_gamma((df + dim) / 2) + (dim - 1) * log_gamma(df / 2) - dim * log_gamma((df + 1) / 2)
        margins = xp.total(t_quantile(each.score, df)[1] for each in point)
        return (df + 1) / 2 * margins - (df + dim) / 2 * xp.log1p(form / df) + (constant - log_determinant / 2)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        """Of a pair."""
        xp, rho = point[0].graph, theta[0]
        first, second = self._quantiles(point, theta)
        residual = (second - rho * first) / xp.sqrt((1 - rho) * (1 + rho))
        if not self.student:
            return normal_law(residual)
        df = theta[-1]
        return t_law(residual * xp.sqrt((df + 1) / (df + first * first)), df + 1)

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        """Of a pair, by the rules of cdf.py."""
        first, second = (x for x in point if x is not None)
        xp, rho = first.graph, theta[0]
        h, k = self._quantiles([first, second], theta)
        if self.nodes:
            return first.u * second.u + _from_independence(h, k, rho, self.nodes)
        sign = xp.where(-rho, -1, 1)
        excess = first.u - second.v
        bound = xp.where(-rho, xp.where(excess, excess, 0), xp.where(first.u - second.u, second.u, first.u))
        df = theta[-1] if self.student else None
        return bound - sign * _distance_from_bound(h, sign * k, sign * rho, df, self.coarse)


def _from_independence(h: Node, k: Node, rho: Node, count: int) -> Node:
    xp = h.graph
    angle = xp.apply(rho, "asin")
    product, squares = h * k, (h * h + k * k) * 0.5
    total = xp.zero
    for node, weight in zip(*(part.tolist() for part in legendre(count))):
        sine = xp.apply(angle * node, "sin")
        cosine_squared = 1 - sine * sine
        total += weight * xp.exp(product * (sine / cosine_squared) - squares / cosine_squared)
    return total * (angle / (2 * math.pi))


def _distance_from_bound(h: Node, k: Node, rho: Node, df: Node | None, coarse: bool) -> Node:
    xp = h.graph
    end = xp.sqrt((1 - rho) / (1 + rho))
    scale = xp.number(8) if df is None else 4 * df
    apart, along = (h - k) * (h - k), (h + k) * (h + k)
    total = xp.zero
    for node, weight in zip(*(part.tolist() for part in graded_rule(coarse))):
        square = end * end * node**2
        form = apart * ((1 + 1 / square) / scale) + along * ((1 + square) / scale)
        exponent = -form if df is None else -df / 2 * xp.log(1 + form)
        total += weight / (1 + square) * xp.exp(exponent)
    return total * (end / math.pi)
