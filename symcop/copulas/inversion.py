"""From Kendall's tau or Spearman's rho to a family's one free parameter.

A table of the measure is made once for each family and dimension. A batch of targets is read from it. A single target
is polished by SciPy's `brentq`, which for one number has less overhead than the batched `calculus.root_between`.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .parametrisation import Parametrisation

SPLINE_NODES = 129
TABLE_SIZE = 2**13
"""The measure is computed at the first number of points, and a spline through them is tabulated at the second."""

AT_THE_END = 1e-14
"""A target this near to the measure's least or greatest value is taken to be that value."""

REACHES = (1e-3, 0.1, 30.0)
"""The half-widths of the brackets that are tried round the table's answer, in search coordinates."""

ROOT_TOLERANCE = 1e-15
"""About the least that `brentq` accepts, which is four times the machine epsilon."""


def _measure(family: Parametrisation, measure: str, z: np.ndarray, dim: int) -> np.ndarray:
    """The `measure`, which is "tau" or "rho", at values `z` of the search coordinate."""
    theta = family.space(dim).to_theta(z[:, None])
    return getattr(family.model(theta, dim, relaxed=True), measure)()


@lru_cache(maxsize=128)
def _table(family: Parametrisation, measure: str, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Increasing values of the measure, from its least to its greatest, and the search coordinate of each."""
    from scipy.interpolate import CubicSpline

    space = family.space(dim)
    nodes = np.linspace(space.lower[0], space.upper[0], SPLINE_NODES)
    values = _measure(family, measure, nodes, dim)
    is_finite = np.isfinite(values)
    nodes = nodes[is_finite]
    z = np.linspace(nodes[0], nodes[-1], TABLE_SIZE)
    values = CubicSpline(nodes, values[is_finite])(z)
    lowest, highest = values.argmin(), values.argmax()
    direction = 1 if lowest <= highest else -1
    run = np.arange(lowest, highest + direction, direction)
    return np.maximum.accumulate(values[run]), z[run]


def _solved(family: Parametrisation, measure: str, target: float, dim: int) -> float:
    """The search coordinate of one target, to full precision; that of the nearer end if it is out of reach."""
    from scipy.optimize import brentq

    values, grid = _table(family, measure, dim)
    least, greatest = values[0], values[-1]
    if not least + AT_THE_END < target < greatest - AT_THE_END:
        return grid[0] if abs(target - least) < abs(target - greatest) else grid[-1]

    def gap(z: float) -> float:
        return _measure(family, measure, np.array([z]), dim)[0] - target

    start = float(np.interp(target, values, grid))
    for reach in REACHES:
        low, high = np.clip([start - reach, start + reach], grid.min(), grid.max())
        if gap(low) * gap(high) <= 0:
            return brentq(gap, low, high, xtol=ROOT_TOLERANCE, rtol=ROOT_TOLERANCE)
    return start


def invert_measure(
    family: Parametrisation, measure: str, targets: np.ndarray, dim: int
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters, and the values that they reach: the targets, kept within the family's range.

    A batch is read from a spline, to about 1e-6; a single value is solved to full precision.
    """
    space = family.space(dim)
    family.require_one_free(measure, len(space.free))
    values, grid = _table(family, measure, dim)
    is_single = len(targets) == 1
    z = np.array([_solved(family, measure, targets[0], dim)]) if is_single else np.interp(targets, values, grid)
    return space.to_theta(z[:, None]), np.clip(targets, values[0], values[-1])
