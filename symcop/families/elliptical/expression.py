"""The Gaussian and t copulas written into a graph.

It serves searches and bootstrap replicates, since its t laws are good only to about 1e-8.
"""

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

MOST_WITH_A_MATRIX = 5
"""A graph with a full matrix has at most this many columns. Its Hessian has about d^4 / 8 entries, so beyond that
Fisher scoring is quicker."""

MOST_EXCHANGEABLE = 128
"""With one correlation for all pairs, the graph grows only in proportion to the columns, and may have this many."""

Matrix = list[list[Node]]


def _sweep(matrix: Matrix, k: int) -> None:
    """Sweep a symmetric matrix on pivot k, in place. A sweep on every pivot leaves minus the inverse."""
    pivot = matrix[k][k]
    column = [row[k] for row in matrix]
    for i, j in itertools.combinations_with_replacement(range(len(matrix)), 2):
        if i == j == k:
            swept = -1 / pivot
        elif k in (i, j):
            other = j if i == k else i
            swept = column[other] / pivot
        else:
            swept = matrix[i][j] - column[i] * column[j] / pivot
        matrix[i][j] = matrix[j][i] = swept


def _form_of_matrix(xp: Graph, x: list[Node], entries: Theta) -> tuple[Node, Node]:
    """x' R^-1 x and log det R, from the entries above the diagonal. The log is NaN unless R is positive definite."""
    dim = len(x)
    matrix = [[xp.one] * dim for _ in range(dim)]
    for (i, j), entry in zip(itertools.combinations(range(dim), 2), entries):
        matrix[i][j] = matrix[j][i] = entry
    log_determinant = xp.zero
    for k in range(dim):
        log_determinant += xp.positive_log(matrix[k][k])
        _sweep(matrix, k)
    inverse = [[-entry for entry in row] for row in matrix]

    def term(i: int, j: int) -> Node:
        occurrences = 1 if i == j else 2
        return occurrences * inverse[i][j] * (x[i] * x[j])

    pairs = itertools.combinations_with_replacement(range(dim), 2)
    return xp.total(term(i, j) for i, j in pairs), log_determinant


def _form_of_one_correlation(xp: Graph, x: list[Node], rho: Node) -> tuple[Node, Node]:
    """The same where all pairs have one correlation. R has one eigenvalue along the diagonal, and one across it."""
    dim = len(x)
    across = 1 - rho
    along = 1 + (dim - 1) * rho
    mean = xp.total(x) / dim
    squares = xp.total((each - mean) * (each - mean) for each in x)
    log_determinant = (dim - 1) * xp.positive_log(across) + xp.positive_log(along)
    return squares / across + mean * mean * (dim / along), log_determinant


@dataclass(frozen=True)
class EllipticalExpression(Expression):
    """The parameters are the correlations above the diagonal, or one for all pairs, and then df if `student`."""

    student: bool
    dim: int
    one_correlation: bool = True
    nodes_from_independence: int | None = None
    """If given, the cdf is the Gaussian's integral from independence, with so many nodes. See cdf.py."""
    coarse: bool = False
    """Otherwise it is the integral from the Fréchet bound, by the coarse rule where an error of 1e-7 will do."""

    @property
    def size(self) -> int:
        correlations = 1 if self.one_correlation else math.comb(self.dim, 2)
        return correlations + 1 if self.student else correlations

    def is_small(self, dim: int) -> bool:
        return dim <= (MOST_EXCHANGEABLE if self.one_correlation else MOST_WITH_A_MATRIX)

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        entry = 0
        if not self.one_correlation:
            pairs = list(itertools.combinations(range(self.dim), 2))
            entry = pairs.index((min(first, second), max(first, second)))
        positions = (entry, self.size - 1) if self.student else (entry,)
        return replace(self, dim=2, one_correlation=True), positions

    def _scores(self, point: Sequence[Coordinate], theta: Theta) -> list[Node]:
        if self.student:
            return [t_quantile(x.score, theta[-1]).x for x in point]
        return [x.score for x in point]

    def log_density(self, point: Point, theta: Theta) -> Node:
        """The log-density of the joint law at the scores, less those of its margins."""
        xp = point[0].graph
        dim = len(point)
        x = self._scores(point, theta)
        if self.one_correlation:
            form, log_determinant = _form_of_one_correlation(xp, x, theta[0])
        else:
            form, log_determinant = _form_of_matrix(xp, x, theta)
        if not self.student:
            squares = xp.total(each * each for each in x)
            return (squares - form - log_determinant) * 0.5
        df = theta[-1]
        constant = log_gamma((df + dim) / 2) + (dim - 1) * log_gamma(df / 2) - dim * log_gamma((df + 1) / 2)
        log_terms = xp.total(t_quantile(each.score, df).log_term for each in point)
        of_margins = (df + 1) / 2 * log_terms
        of_joint = (df + dim) / 2 * xp.log1p(form / df)
        return of_margins - of_joint + (constant - log_determinant / 2)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        """The law of the second of two columns given the first, and 1 minus it."""
        xp = point[0].graph
        rho = theta[0]
        first, second = self._scores(point, theta)
        residual = (second - rho * first) / xp.sqrt((1 - rho) * (1 + rho))
        if not self.student:
            return normal_law(residual)
        df = theta[-1]
        return t_law(residual * xp.sqrt((df + 1) / (df + first * first)), df + 1)

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        """The cdf of two columns, by the integrals of cdf.py."""
        first, second = (x for x in point if x is not None)
        xp = first.graph
        rho = theta[0]
        h, k = self._scores([first, second], theta)
        if self.nodes_from_independence is not None:
            return first.u * second.u + _from_independence(h, k, rho, self.nodes_from_independence)
        sign = xp.where(-rho, -1, 1)
        excess = first.u - second.v
        lower_bound = xp.where(excess, excess, 0)
        upper_bound = xp.where(first.u - second.u, second.u, first.u)
        bound = xp.where(-rho, lower_bound, upper_bound)
        df = theta[-1] if self.student else None
        return bound - sign * _distance_from_bound(h, sign * k, sign * rho, df, self.coarse)


def _from_independence(h: Node, k: Node, rho: Node, count: int) -> Node:
    """C - uv, as in the function of this name in cdf.py."""
    xp = h.graph
    angle = xp.apply(rho, "asin")
    product = h * k
    squares = (h * h + k * k) * 0.5
    nodes, weights = legendre(count)
    total = xp.zero
    for node, weight in zip(nodes.tolist(), weights.tolist()):
        sine = xp.apply(angle * node, "sin")
        cosine_squared = 1 - sine * sine
        total += weight * xp.exp(product * (sine / cosine_squared) - squares / cosine_squared)
    return total * (angle / (2 * math.pi))


def _distance_from_bound(h: Node, k: Node, rho: Node, df: Node | None, coarse: bool) -> Node:
    """min(u, v) - C, as in the function of this name in cdf.py."""
    xp = h.graph
    end = xp.sqrt((1 - rho) / (1 + rho))
    scale = xp.number(4 * 2) if df is None else 4 * df  # the form Q enters as Q / 2, or as Q / df
    apart = (h - k) * (h - k)
    along = (h + k) * (h + k)
    nodes, weights = graded_rule(coarse)
    total = xp.zero
    for node, weight in zip(nodes.tolist(), weights.tolist()):
        square = end * end * node**2
        form = apart * ((1 + 1 / square) / scale) + along * ((1 + square) / scale)
        exponent = -form if df is None else -df / 2 * xp.log(1 + form)
        total += weight / (1 + square) * xp.exp(exponent)
    return total * (end / math.pi)
