"""Integrals, roots and polynomial interpolation, for many problems at once and each to a stated error.

The problems are numbered as rows. A function that is integrated or solved is called as `function(x, rows)`, with two
flat arrays of one length: `x[i]` belongs to the problem `rows[i]`. Problems that are finished drop out of later calls.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.special import expit

from ..runtime.basics import Real

ByRow = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function of the values `x`, and of the row to which each belongs."""

FINE_NODES = 12
CHECKING_NODES = 9
CLOSED_CHECKING_NODES = 11
"""A panel's integral comes from the first rule, and its error from the difference to one of the others.

Those have an odd count, and so a node in the middle. Two rules without one would agree on any jump near there.
"""

INSIDE_THE_END = 1e-10
"""Lobatto's end nodes lie this share of the panel inside it, so that they are on its own side of a jump at the end."""

MAX_HALVINGS = 40
"""A panel is then 1e-12 of its first width, and its nodes can hardly be told apart."""

MAX_PANELS = 200
"""For one integral. An integrand that needs more is noisy, and halving would never end."""

FEW_PANELS = 8
CUTS_AT_A_JUMP = 16
"""If only a few panels are still in doubt after two rounds, they hold jumps, on which finer cuts close in sooner."""

HEAD_START = 0.1
"""Pass this to `integrate` as `known`, and take it off again, to make its relative tolerance act as an absolute one."""

DENORMAL_NOISE = 1e-320
"""Two rules that differ by less have underflowed, and count as agreeing."""

LARGEST_GAP = 1e6
"""Gaps are clipped to this size, since an infinite one would leave the root finder nothing to interpolate."""

NO_SIGN_CHANGE = -1
"""The status from SciPy's root finder where the function has one sign at both ends."""

DEGREE = 24
WIDEST_PIECE = 12
"""The degree of the polynomials in `interpolated`, and the widest range on which one is likely to converge."""

TANH_SINH_REACH = 2.9
"""The outermost nodes are then 4e-13 from the ends, and doubles still tell them from 1."""


@cache
def legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Lobatto's nodes and weights on (0, 1). Unlike Gauss's, they include the two ends."""
    polynomial = np.polynomial.Legendre.basis(count - 1)
    nodes = np.array([-1, *polynomial.deriv().roots(), 1])
    weights = 1 / (count * (count - 1) * polynomial(nodes) ** 2)
    return np.clip((nodes + 1) / 2, INSIDE_THE_END, 1 - INSIDE_THE_END), weights


def tanh_sinh(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1) that crowd both ends, for an integrand that is singular there."""
    x = np.linspace(-TANH_SINH_REACH, TANH_SINH_REACH, count)
    spacing = x[1] - x[0]
    nodes = expit(np.pi * np.sinh(x))
    return nodes, spacing * np.pi * np.cosh(x) * nodes * (1 - nodes)


class _Panels(NamedTuple):
    """Intervals that are still to be integrated, and the row of each."""

    rows: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def cut(self, chosen: np.ndarray, count: int) -> "_Panels":
        """The chosen panels, each cut into `count` equal ones."""
        shares = np.linspace(0, 1, count + 1)[:, None]
        edges = (1 - shares) * self.low[chosen] + shares * self.high[chosen]
        return _Panels(np.tile(self.rows[chosen], count), edges[:-1].ravel(), edges[1:].ravel())

    def integrals(self, integrand: ByRow, closed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The integral over each panel, and its error."""
        nodes, weights = legendre(FINE_NODES)
        checking_nodes, checking_weights = lobatto(CLOSED_CHECKING_NODES) if closed else legendre(CHECKING_NODES)
        widths = (self.high - self.low)[:, None]
        y = self.low[:, None] + widths * np.append(nodes, checking_nodes)
        rows = np.repeat(self.rows, y.shape[1])
        values = integrand(y.ravel(), rows).reshape(y.shape) * widths
        integrals = values[:, :FINE_NODES] @ weights
        return integrals, np.abs(integrals - values[:, FINE_NODES:] @ checking_weights)


def integrate(
    integrand: ByRow, edges: np.ndarray, tolerance: float, known: Real = 0.0, closed: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """`known` plus the integral of a positive function over each row of `edges`, and the absolute errors.

    A row of `edges` holds the ends of its first panels. Panels are halved until two rules agree to `tolerance` of the
    whole, so the first ones must be fine enough to notice every peak. With `closed`, one rule includes the ends of
    the panel. Only that is sure to notice a jump or a kink near an end.
    """
    count = len(edges)
    starts, ends = edges[:, :-1], edges[:, 1:]
    has_width = ends > starts
    panels = _Panels(np.nonzero(has_width)[0], starts[has_width], ends[has_width])
    total = known + np.zeros(count)
    error = np.zeros(count)
    for halvings in range(MAX_HALVINGS + 1):
        rows = panels.rows
        if not len(rows):
            break
        integrals, errors = panels.integrals(integrand, closed)
        whole = total + np.bincount(rows, integrals, count)
        is_rough = errors > tolerance * whole[rows] + DENORMAL_NOISE
        may_be_cut = (np.bincount(rows)[rows] < MAX_PANELS) & (halvings < MAX_HALVINGS)
        to_cut = is_rough & may_be_cut
        done = ~to_cut
        total += np.bincount(rows[done], integrals[done], count)
        error += np.bincount(rows[done], errors[done], count)
        only_jumps_are_left = closed and halvings > 1 and to_cut.sum() < FEW_PANELS
        panels = panels.cut(to_cut, CUTS_AT_A_JUMP if only_jumps_are_left else 2)
    return total, error


def root_between(gap: ByRow, low: np.ndarray, high: np.ndarray, tolerance: float = 1e-13) -> np.ndarray:
    """The zero or jump of each increasing `gap(x, rows)`, or the nearer end where it keeps its sign."""
    from scipy.optimize.elementwise import find_root

    def bounded(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.clip(gap(x, rows.astype(np.intp)), -LARGEST_GAP, LARGEST_GAP)

    rows = np.arange(len(low))
    found = find_root(bounded, (low, high), args=(rows,), tolerances={"xatol": tolerance, "fatol": tolerance})
    nearer_end = np.where(found.f_bracket[0] > 0, low, high)
    return np.where(found.status == NO_SIGN_CHANGE, nearer_end, found.x)


def root_near(gap: ByRow, start: np.ndarray, limit: float) -> np.ndarray:
    """As `root_between`, in a bracket that grows from `start` as far as plus or minus `limit`."""
    start = np.clip(start, -limit, limit)
    rows = np.arange(len(start))
    near, far = start.copy(), start.copy()
    direction = np.where(gap(start, rows) < 0, 1.0, -1.0)
    reach = 2.0
    while len(rows):
        near[rows] = far[rows]
        far[rows] = np.clip(far[rows] + direction[rows] * reach, -limit, limit)
        falls_short = gap(far[rows], rows) * direction[rows] < 0
        rows = rows[falls_short & (np.abs(far[rows]) < limit)]
        reach *= 2
    return root_between(gap, np.minimum(near, far), np.maximum(near, far))


class ChebyshevRule(NamedTuple):
    """Interpolation on (-1, 1) by the polynomial through a function's values at fixed nodes."""

    nodes: np.ndarray
    to_coefficients: np.ndarray
    """The matrix that takes the values at the nodes to the coefficients of the Chebyshev series."""

    def terms(self, x: np.ndarray) -> np.ndarray:
        """T_0(x), T_1(x), ... along a new last axis. `terms(x) @ coefficients` is the polynomial at x."""
        return chebyshev.chebvander(x, len(self.nodes) - 1)

    def weights(self, x: np.ndarray) -> np.ndarray:
        """What the value at each node counts for at x. `weights(x) @ values` is the polynomial at x."""
        return self.terms(x) @ self.to_coefficients


@cache
def chebyshev_rule(count: int) -> ChebyshevRule:
    """The rule with `count` nodes, whose polynomial has the degree `count - 1`."""
    nodes = chebyshev.chebpts1(count)
    return ChebyshevRule(nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))


def interpolated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, tolerance: float) -> np.ndarray:
    """A costly `function` at sorted, distinct x: through polynomials where x is dense and they converge.

    A polynomial is used if its last three coefficients are below `tolerance`. Otherwise the range is halved, until so
    few points are left that it is as cheap to call the function on them.
    """
    if len(x) <= 2 * DEGREE:
        return function(x)
    low, high = x[0], x[-1]
    if high - low < WIDEST_PIECE:
        polynomial = Chebyshev.interpolate(function, DEGREE, (low, high))
        if np.abs(polynomial.coef[-3:]).max() < tolerance:
            return polynomial(x)
    middle = max(np.searchsorted(x, (low + high) / 2), 1)
    return np.concatenate([interpolated(function, half, tolerance) for half in np.split(x, [middle])])
