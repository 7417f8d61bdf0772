"""The inverse of psi or phi where it has no closed form: a start from a table, then Newton's method.

Both are solved between log t and logit u, where they are nearly straight.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetics.logscale import LogScale, rounding_of
from ..basics import ROUNDING, Real
from ..roots import solve_increasing

Gap = Callable[[np.ndarray], tuple[Real, Real, Real]]
"""An increasing function's values, slopes and absolute errors."""

GRID = 2 * np.sinh(np.linspace(-8, 8, 321))


class Starts:
    """Rough inverses of a falling function, from its logs on `GRID` at one of the parameter values."""

    def __init__(self, values: LogScale):
        sign, log, error = (np.broadcast_to(part, (1, len(GRID)))[0] for part in values.as_log())
        usable = (sign > 0) & (error < 1e-3 * np.maximum(1, np.abs(log))) & np.isfinite(log)
        x, y = GRID[usable], -log[usable]
        rising = y >= np.maximum.accumulate(y)
        self._x, self._y = (x[rising], y[rising]) if len(x) else (np.zeros(1), np.zeros(1))

    def __call__(self, log: Real) -> np.ndarray:
        return np.interp(-np.nan_to_num(log), self._y, self._x)


def quick_root(gap: Gap, x: np.ndarray) -> tuple[np.ndarray, float]:
    """In plain doubles, with one error for the block. Whatever goes wrong is left to `careful_root`."""
    for _ in range(12):
        value, slope, noise = gap(x)
        step, flattest = value / slope, float(np.min(slope))
        if not flattest > 0:
            break
        size = float(np.abs(step).max())
        x = x - (step if size < 2 else np.clip(step, -2, 2))
        if size < 1e-7:  # the next step would be about its square
            return x, noise / flattest + 100 * size**2 + ROUNDING * float(np.abs(x).max())
    raise FloatingPointError("Newton's method needs a bracket here")


def careful_root(gap: Gap, start: np.ndarray, target: Real) -> tuple[np.ndarray, np.ndarray]:
    """A root, and its error from the residual and the noise. That is a first-order bound, so a large one is none."""
    root = solve_increasing(lambda x: gap(x)[:2], start, limit=1e15)
    residual, slope, noise = gap(root)
    error = (np.abs(residual) + noise) / np.abs(slope) + rounding_of(root)
    sound = (error < 1e-3 + 1e-13 * np.abs(root)) & (np.abs(root) < 1e15) & (noise < 0.01 + 1e-9 * np.abs(target))
    return root, np.where(sound, error, np.inf)
