"""From Kendall's tau or Spearman's rho to a family's one free parameter."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .parametrisation import Parametrisation


def _measure(family: Parametrisation, measure: str, z: np.ndarray, dim: int) -> np.ndarray:
    return getattr(family.model(family.space(dim).to_theta(z[:, None]), dim, relaxed=True), measure)()


@lru_cache(maxsize=128)
def _table(family: Parametrisation, measure: str, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The measure, increasing, on a fine grid of the search coordinate."""
    from scipy.interpolate import CubicSpline

    space = family.space(dim)
    nodes = np.linspace(space.lower[0], space.upper[0], 129)
    values = _measure(family, measure, nodes, dim)
    nodes, values = nodes[np.isfinite(values)], values[np.isfinite(values)]
    z = np.linspace(nodes[0], nodes[-1], 2**13)
    values = CubicSpline(nodes, values)(z)
    lowest, highest = values.argmin(), values.argmax()
    run = np.arange(lowest, highest + 1) if lowest <= highest else np.arange(lowest, highest - 1, -1)
    return np.maximum.accumulate(values[run]), z[run]


def invert_measure(
    family: Parametrisation, measure: str, targets: np.ndarray, dim: int
) -> tuple[np.ndarray, np.ndarray]:
    """A batch is read from a spline, to about 1e-6; a single value is solved to full precision."""
    from scipy.optimize import brentq

    space = family.space(dim)
    family.require_one_free(measure, len(space.free))
    values, grid = _table(family, measure, dim)
    z, reached = np.interp(targets, values, grid), np.clip(targets, values[0], values[-1])
    if len(targets) == 1 and values[0] + 1e-14 < targets[0] < values[-1] - 1e-14:

        def gap(x: float) -> float:
            return _measure(family, measure, np.array([x]), dim)[0] - targets[0]

        for reach in (1e-3, 0.1, 30.0):
            low, high = np.clip([z[0] - reach, z[0] + reach], grid.min(), grid.max())
            if gap(low) * gap(high) <= 0:
                z[0] = brentq(gap, low, high, xtol=1e-15, rtol=1e-15)
                break
    elif len(targets) == 1:
        z[0] = grid[0 if abs(targets[0] - values[0]) < abs(targets[0] - values[-1]) else -1]
    return space.to_theta(z[:, None]), reached
