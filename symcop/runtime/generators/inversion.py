"""The inverse of psi or phi where it has no closed form: a start from a table, then secants.

Both are solved between log t and logit u, where they are nearly straight. Slopes come from differences, since a
formula's derivative may cancel where the formula does not.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetics.logscale import LogScale, rounding_of
from ..basics import ROUNDING, Real
from ..roots import is_noise, solve_increasing

Gap = Callable[[np.ndarray], tuple[Real, Real]]
"""An increasing function's values and their absolute errors."""

GRID = 2 * np.sinh(np.linspace(-8, 8, 161))
OWN_STARTS = 32
"""Up to this many parameter values have a table each. More are the replicates of a bootstrap, which lie close."""


class Starts:
    """Rough inverses of a falling function, from its logs on `GRID`: one row, or one for each replicate."""

    def __init__(self, values: LogScale):
        sign, log, error, _ = np.broadcast_arrays(*values.as_log(), GRID[None])
        usable = (sign > 0) & (error < 1e-3 * np.maximum(1, np.abs(log))) & np.isfinite(log)
        y = np.where(usable, -log, -np.inf)
        rising = y > np.maximum.accumulate(np.pad(y[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf), axis=1)
        self._tables = [(GRID[own], row[own]) if own.sum() > 1 else (GRID, GRID) for row, own in zip(y, rising)]

    def __call__(self, log: np.ndarray) -> np.ndarray:
        """The arguments, and the slopes there."""
        found, targets = np.empty((2, *log.shape)), -np.nan_to_num(log)
        for row, (x, y) in enumerate(self._tables):
            own = (..., row, slice(None)) if len(self._tables) > 1 else (...,)
            cell = np.clip(np.searchsorted(y, targets[own]), 1, len(y) - 1) - 1
            found[1][own] = slope = (np.diff(y) / np.diff(x))[cell]
            found[0][own] = x[cell] + (np.clip(targets[own], y[0], y[-1]) - y[cell]) / slope
        return found


def secants(gap: Gap, x: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, Real]:
    """The last points, the steps that remain, the slopes and the noise. A point that goes astray ends as NaN."""
    value = gap(x)[0]
    step = np.clip(value / slope, -2, 2) + 1e-4  # so that each point measures its own slope at least once
    for attempt in range(15):
        x, before = x - step, value
        value, noise = gap(x)
        wide = np.abs(step) > 1e-6
        slope = np.where(wide, (before - value) / np.where(wide, step, 1.0), slope)
        step, previous = value / slope, step
        size = np.fmax.reduce(np.abs(step), axis=None)
        if not size > 1e-11 or (size < 1e-7 and not size < 0.2 * np.fmax.reduce(np.abs(previous), axis=None)):
            break
        step = step if size < 2 else np.clip(step, -2 * (attempt + 1), 2 * (attempt + 1))
    return x, step, slope, noise


def quick_root(gap: Gap, start: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, float]:
    """In plain doubles, with one error for the block. A point that goes astray raises, or with traps off is NaN."""
    x, step, slope, noise = secants(gap, start, slope)
    good = (np.abs(step) < 1e-7) & (slope > 0)
    if not good.all():
        if np.geterr()["invalid"] == "raise" or not good.any():
            raise FloatingPointError("the secants need a bracket here")
        return np.where(good, x - step, np.nan), np.inf
    return x - step, noise / float(slope.min()) + float(np.abs(step).max()) / 500 + ROUNDING * float(np.abs(x).max())


def careful_root(gap: Gap, start: np.ndarray, target: Real) -> tuple[np.ndarray, np.ndarray]:
    """A root, and its error from the residual and the noise. That is a first-order bound, so a large one is none."""

    def with_slope(x: np.ndarray) -> tuple[Real, Real, Real, Real]:
        width = 1e-5 + 1e-8 * np.abs(x)
        values, noise = np.broadcast_arrays(*gap(np.stack([x, x - width])))
        return values[0], (values[0] - values[1]) / width, noise[0], noise.sum(0) / width

    def quieted(x: np.ndarray) -> tuple[Real, Real]:
        value, slope, noise, _ = with_slope(x)
        return np.where(is_noise(value, noise), 0.0, value), slope

    root = start
    residual, slope, noise, slope_error = with_slope(root)
    if not np.all(np.abs(residual) <= noise + 4 * rounding_of(root) * slope):
        root = solve_increasing(quieted, start, limit=1e15)
        residual, slope, noise, slope_error = with_slope(root)
    error = (np.abs(residual) + noise) / (slope - slope_error) + rounding_of(root)
    sound = (error >= 0) & (error < 1e-3 + 1e-13 * np.abs(root)) & (np.abs(root) < 1e15) & (slope > slope_error)
    return root, np.where(sound & (noise < 0.01 + 1e-9 * np.abs(target)), error, np.inf)
