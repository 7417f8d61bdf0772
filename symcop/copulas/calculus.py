"""Integrals, roots and interpolation for many problems at once, each to a stated error."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.special import expit

from ..runtime.basics import Real

MAX_HALVINGS = 40
MAX_PANELS = 200
"""For one integral. An integrand that needs more is noisy, and halving would never end."""

FEW_PANELS = 8
CUTS_AT_A_JUMP = 16
"""Few panels that are still in doubt after two rounds hold a jump, on which finer cuts close in sooner."""

DENORMAL_NOISE = 1e-320
"""Two rules that differ by less have underflowed, and count as agreeing."""

LARGEST_GAP = 1e6
"""An infinite gap would leave the root finder nothing to interpolate."""

NO_SIGN_CHANGE = -1
"""The status from SciPy's root finder where the function has one sign at both ends."""

DEGREE = 24
WIDEST_PIECE = 12
"""Of an interpolating polynomial. None is tried on a wider range, where it would seldom converge."""

TANH_SINH_REACH = 2.9
"""The outermost nodes are then 4e-13 from the ends, and doubles still tell them from 1."""


@cache
def legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Lobatto's nodes and weights on (0, 1). The two ends lie just inside, on their own side of any jump there."""
    polynomial = np.polynomial.Legendre.basis(count - 1)
    nodes = np.array([-1, *polynomial.deriv().roots(), 1])
    return np.clip((nodes + 1) / 2, 1e-10, 1 - 1e-10), 1 / (count * (count - 1) * polynomial(nodes) ** 2)


@cache
def chebyshev_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev's nodes on (-1, 1), and the matrix from a function's values there to its series' coefficients."""
    nodes = chebyshev.chebpts1(count)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1))


def integrate(
    integrand: Callable[[np.ndarray, np.ndarray], np.ndarray],
    edges: np.ndarray,
    tolerance: float,
    known: Real = 0.0,
    closed: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """`known` plus the integral of a positive function over each row of `edges`, and the absolute errors.

    `integrand(y, row)` takes nodes and the row that each belongs to. Panels are halved until two rules agree
    to `tolerance` of the whole, so the first ones must be fine enough to notice every peak. Only a `closed`
    rule is sure to notice a jump or a kink near the end of a panel.
    """
    count = len(edges)
    # One rule has a node in the middle. Two without would agree on any jump near there.
    coarse_nodes, coarse_weights = lobatto(11) if closed else legendre(9)
    nodes, weights = legendre(12)
    has_width = edges[:, 1:] > edges[:, :-1]
    rows = np.nonzero(has_width)[0]
    low, high = edges[:, :-1][has_width], edges[:, 1:][has_width]
    total = known + np.zeros(count)
    error = np.zeros(count)
    for halvings in range(MAX_HALVINGS + 1):
        if not len(rows):
            break
        widths = (high - low)[:, None]
        y = low[:, None] + widths * np.append(nodes, coarse_nodes)
        values = integrand(y.ravel(), np.repeat(rows, y.shape[1])).reshape(y.shape) * widths
        parts = values[:, : len(nodes)] @ weights
        doubt = np.abs(parts - values[:, len(nodes) :] @ coarse_weights)
        whole = total + np.bincount(rows, parts, count)
        halve = doubt > tolerance * whole[rows] + DENORMAL_NOISE
        halve &= (np.bincount(rows)[rows] < MAX_PANELS) & (halvings < MAX_HALVINGS)
        total += np.bincount(rows[~halve], parts[~halve], count)
        error += np.bincount(rows[~halve], doubt[~halve], count)
        count_of_cuts = CUTS_AT_A_JUMP if closed and halvings > 1 and halve.sum() < FEW_PANELS else 2
        shares = np.linspace(0, 1, count_of_cuts + 1)[:, None]
        cuts = (1 - shares) * low[halve] + shares * high[halve]
        rows = np.tile(rows[halve], count_of_cuts)
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
    return total, error


def root_between(
    gap: Callable[[np.ndarray, np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, tolerance: float = 1e-13
) -> np.ndarray:
    """The zero or jump of each increasing `gap(x, row)`, or the nearer end where it keeps its sign."""
    from scipy.optimize.elementwise import find_root

    def bounded(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.clip(gap(x, rows.astype(np.intp)), -LARGEST_GAP, LARGEST_GAP)

    limits = {"xatol": tolerance, "fatol": tolerance}
    found = find_root(bounded, (low, high), args=(np.arange(len(low)),), tolerances=limits)
    nearer_end = np.where(found.f_bracket[0] > 0, low, high)
    return np.where(found.status == NO_SIGN_CHANGE, nearer_end, found.x)


def root_near(gap: Callable[[np.ndarray, np.ndarray], np.ndarray], start: np.ndarray, limit: float) -> np.ndarray:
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


def interpolated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, tolerance: float) -> np.ndarray:
    """A costly `function` at sorted, distinct x: through polynomials where x is dense and they converge."""
    if len(x) <= 2 * DEGREE:
        return function(x)
    if x[-1] - x[0] < WIDEST_PIECE:
        polynomial = Chebyshev.interpolate(function, DEGREE, (x[0], x[-1]))
        if np.abs(polynomial.coef[-3:]).max() < tolerance:
            return polynomial(x)
    halves = np.split(x, [max(np.searchsorted(x, (x[0] + x[-1]) / 2), 1)])
    return np.concatenate([interpolated(function, half, tolerance) for half in halves])


def tanh_sinh(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1) that crowd both ends."""
    x = np.linspace(-TANH_SINH_REACH, TANH_SINH_REACH, count)
    nodes = expit(np.pi * np.sinh(x))
    return nodes, (x[1] - x[0]) * np.pi * np.cosh(x) * nodes * (1 - nodes)
