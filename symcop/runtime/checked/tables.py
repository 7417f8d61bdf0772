"""A table of a smooth function that only mpmath can evaluate, so that many points can share a few evaluations.

The real line is cut into cells of equal width. A cell that holds many of the points gets a Chebyshev polynomial, and
is halved if that does not converge. Other points are evaluated one by one.

Unlike the polynomial in generators/interpolated.py, this table is kept between calls, covers an unbounded range, and
gives slopes. Its cells lie at fixed places, so a value does not depend on which others were asked for before.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from ..basics import LIBRARY_ROUNDING, ROUNDING, PrecisionError

_CELL_WIDTH = 2.0
_CELL_DEGREE = 23
"""In log t or logit u our functions are analytic to about 1.5 from the real line. Such a cell then gains 12 digits."""

_NODE_ROUNDING = 3 * ROUNDING
"""A node x is rounded by up to `ROUNDING` * |x|, and interpolation on 24 nodes magnifies what that does by up to 3."""

_NARROWEST_CELL = _CELL_WIDTH / 8
"""After three halvings that did not converge, evaluating the points is likely to be cheaper than a fourth."""

_FARTHEST_CELL = 1e6
"""Farther from 0, the rounding of a cell's nodes alone would exceed the tolerances."""

_WORTH_A_CELL = 12
"""A cell is built for this many distinct points in one call, which is half as many as it has nodes."""

_REMEMBERED_POINTS = 4096
"""So many of the points that were evaluated one by one are kept, since ranks bring the same ones again and again."""

_TAIL_COEFFICIENTS = 3
_TAIL_MARGIN = 3
"""The error of truncation is taken to be the largest of the last few coefficients, times this margin."""

_CELL_ROUNDING = 8 * ROUNDING
_ALLOWED_CELL_ROUNDING = 64 * ROUNDING
"""As shares of the summed sizes of the coefficients: an estimate of the rounding of a polynomial's value, and the
error that is allowed on top of the tolerance, since no halving could remove it."""


def _cosine_transform(count: int) -> np.ndarray:
    """The matrix that turns values at the nodes cos(pi (j + 1/2) / count) into Chebyshev coefficients.

    NumPy's `Chebyshev.interpolate` builds it by a recurrence, which rounds by more than `_CELL_ROUNDING` allows. Here
    each entry is one cosine, whose angle is first brought below 2 pi in whole numbers.
    """
    k = np.arange(count)
    multiples = np.outer(k, 2 * k + 1) % (4 * count)
    matrix = np.cos(multiples * np.pi / (2 * count)) * 2 / count
    matrix[0] /= 2
    return matrix


_CELL_NODES = chebyshev.chebpts1(_CELL_DEGREE + 1)[::-1]
_CELL_TRANSFORM = _cosine_transform(_CELL_DEGREE + 1)


class _Cell(NamedTuple):
    polynomial: Chebyshev
    error: float


class MendingTable:
    """`function` maps a double to a value and the size of its slope. Where it raises `PrecisionError`, both are NaN."""

    def __init__(self, function: Callable[[float], tuple[float, float]], tolerance: float):
        self._function = function
        self._tolerance = tolerance
        self._remembered = lru_cache(maxsize=_REMEMBERED_POINTS)(self._evaluated)
        self._cells: dict[tuple[float, float], _Cell | None] = {}

    def _evaluated(self, x: float) -> tuple[float, float]:
        try:
            return self._function(x)
        except PrecisionError:
            return np.nan, np.nan

    def _new_cell(self, low: float, width: float) -> _Cell | None:
        """The polynomial from `low` to `low + width`, or None unless its last coefficients show it has converged."""
        nodes = low + width / 2 + width / 2 * _CELL_NODES
        values = np.array([self._evaluated(x)[0] for x in nodes.tolist()])
        mean = values.mean()  # it is left out of the transform, so that its rounding enters only one coefficient
        coefficients = _CELL_TRANSFORM @ (values - mean)
        coefficients[0] += mean
        sizes = np.abs(coefficients)
        error = _TAIL_MARGIN * sizes[-_TAIL_COEFFICIENTS:].max() + _CELL_ROUNDING * sizes.sum()
        if not error < self._tolerance + _ALLOWED_CELL_ROUNDING * sizes.sum():
            return None
        polynomial = Chebyshev(coefficients, domain=(low, low + width))
        largest_slope = np.abs(polynomial.deriv().coef).sum()
        from_nodes = _NODE_ROUNDING * np.abs(nodes).max() * largest_slope
        return _Cell(polynomial, error + from_nodes)

    def _within_cell(self, x: np.ndarray, low: float, width: float) -> np.ndarray:
        """The three rows of a result, for points that all lie in one cell."""
        distinct, positions = np.unique(x, return_inverse=True)
        if len(distinct) < _WORTH_A_CELL or width < _NARROWEST_CELL or abs(low) > _FARTHEST_CELL:
            values, slopes = np.array([self._remembered(each) for each in distinct.tolist()]).T[:, positions]
            return np.stack([values, slopes, LIBRARY_ROUNDING * np.abs(values)])
        if (low, width) not in self._cells:
            self._cells[low, width] = self._new_cell(low, width)
        cell = self._cells[low, width]
        if cell is None:
            return self(x, width / 2)
        return np.stack([cell.polynomial(x), cell.polynomial.deriv()(x), np.full(len(x), cell.error)])

    def __call__(self, x: np.ndarray, width: float = _CELL_WIDTH) -> np.ndarray:
        """Three rows for finite x: the values, their slopes (up to sign) and their absolute errors."""
        result = np.empty((3, len(x)))
        lows = np.floor(x / width) * width
        for low in np.unique(lows).tolist():
            is_inside = lows == low
            result[:, is_inside] = self._within_cell(x[is_inside], low, width)
        return result
