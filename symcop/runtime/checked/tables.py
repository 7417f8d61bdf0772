"""A smooth function that only mpmath can evaluate, made quick where many points need it."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from ..basics import ROUNDING, PrecisionError

WIDTH, DEGREE, HALVINGS = 2.0, 23, 3
"""In log t or logit u, where our functions are analytic about 1.5 from the real line: a cell then gains 12 digits."""

WORTH_A_CELL = 12
"""Points in one call. The choice does not look at earlier calls, so that a result does not depend on them."""


class MendingTable:
    """`function` maps a double to a value and its slope, or raises `PrecisionError`, which gives NaN here."""

    def __init__(self, function: Callable[[float], tuple[float, float]], tolerance: float):
        self._function, self._tolerance = function, tolerance
        self._at = lru_cache(maxsize=4096)(self._tried)
        self._cells: dict[tuple[float, float], tuple[Chebyshev, float] | None] = {}

    def _tried(self, x: float) -> tuple[float, float]:
        try:
            return self._function(x)
        except PrecisionError:
            return np.nan, np.nan

    def _cell(self, low: float, width: float) -> tuple[Chebyshev, float] | None:
        """A polynomial and its error, if its last coefficients show that it has converged."""
        if (low, width) not in self._cells:
            curve = Chebyshev.interpolate(
                lambda xs: np.array([self._tried(x)[0] for x in xs.tolist()]), DEGREE, (low, low + width)
            )
            size = np.abs(curve.coef)
            error = 3 * size[-3:].max() + 8 * ROUNDING * size.sum()
            self._cells[low, width] = (curve, error) if error < self._tolerance + 64 * ROUNDING * size.sum() else None
        return self._cells[low, width]

    def __call__(self, x: np.ndarray, width: float = WIDTH) -> np.ndarray:
        """Rows of values, slopes and absolute errors, for finite x."""
        result, lows = np.empty((3, len(x))), np.floor(x / width) * width
        for low in np.unique(lows).tolist():
            own = lows == low
            distinct, back = np.unique(x[own], return_inverse=True)
            if len(distinct) < WORTH_A_CELL or width < WIDTH / 2**HALVINGS or abs(low) > 1e6:
                result[:2, own] = np.array([self._at(each) for each in distinct.tolist()]).T[:, back]
                result[2, own] = 2 * ROUNDING * np.abs(result[0, own])
            elif cell := self._cell(low, width):
                result[0, own], result[1, own], result[2, own] = cell[0](x[own]), cell[0].deriv()(x[own]), cell[1]
            else:
                result[:, own] = self(x[own], width / 2)
        return result
