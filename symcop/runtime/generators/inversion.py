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

GRID = 2 * np.sinh(np.linspace(-8, 8, 321))


class Starts:
    """Rough inverses of a falling function, from its logs on `GRID` at one of the parameter values."""

    def __init__(self, values: LogScale):
        sign, log, error = (np.broadcast_to(part, (1, len(GRID)))[0] for part in values.as_log())
        usable = (sign > 0) & (error < 1e-3 * np.maximum(1, np.abs(log))) & np.isfinite(log)
        x, y = GRID[usable], -log[usable]
        rising = y > np.append(-np.inf, np.maximum.accumulate(y)[:-1])[: len(y)]
        self._x, self._y = (x[rising], y[rising]) if rising.sum() > 1 else (np.arange(2.0), np.arange(2.0))

    def __call__(self, log: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arguments, and the slopes there."""
        y = -np.nan_to_num(log)
        cell = np.clip(np.searchsorted(self._y, y), 1, len(self._y) - 1) - 1
        slope = (np.diff(self._y) / np.diff(self._x))[cell]
        return self._x[cell] + (np.clip(y, self._y[0], self._y[-1]) - self._y[cell]) / slope, slope


def quick_root(gap: Gap, x: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, float]:
    """In plain doubles, with one error for the block. Whatever goes wrong is left to `careful_root`."""
    value = gap(x)[0]
    step = np.clip(value / slope, -2, 2) + 1e-4  # so that each point measures its own slope at least once
    for attempt in range(16):
        x, before = x - step, value
        value, noise = gap(x)
        wide = np.abs(step) > 1e-6
        slope = np.where(wide, (before - value) / np.where(wide, step, 1.0), slope)
        if not (flattest := float(np.min(slope))) > 0:
            break
        step = value / slope
        size = float(np.abs(step).max())
        if size < max(1e-11, min(noise / flattest / 20, 1e-7)):
            return x - step, noise / flattest + size / 500 + ROUNDING * float(np.abs(x).max())
        step = step if size < 2 else np.clip(step, -2 * (attempt + 1), 2 * (attempt + 1))
    raise FloatingPointError("the secants need a bracket here")


def careful_root(gap: Gap, start: np.ndarray, target: Real) -> tuple[np.ndarray, np.ndarray]:
    """A root, and its error from the residual and the noise. That is a first-order bound, so a large one is none."""

    def with_slope(x: np.ndarray) -> tuple[Real, Real, Real, Real]:
        width = 1e-5 + 1e-8 * np.abs(x)
        values, noise = np.broadcast_arrays(*gap(np.stack([x, x - width])))
        return values[0], (values[0] - values[1]) / width, noise[0], noise.sum(0) / width

    def quieted(x: np.ndarray) -> tuple[Real, Real]:
        value, slope, noise, _ = with_slope(x)
        return np.where(is_noise(value, noise), 0.0, value), slope

    root = solve_increasing(quieted, start, limit=1e15)
    residual, slope, noise, slope_error = with_slope(root)
    error = (np.abs(residual) + noise) / (slope - slope_error) + rounding_of(root)
    sound = (error >= 0) & (error < 1e-3 + 1e-13 * np.abs(root)) & (np.abs(root) < 1e15) & (slope > slope_error)
    return root, np.where(sound & (noise < 0.01 + 1e-9 * np.abs(target)), error, np.inf)
