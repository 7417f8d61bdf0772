"""The inverse of psi or phi where it has no closed form: a start from a table, then secant steps.

Both are solved between log t and logit u, where they are nearly straight. So a few secant steps suffice, in about two
thirds of the time that `solve_increasing` takes. That general root finder takes over where they fail.
Slopes come from differences, since a formula's derivative may cancel where the formula does not.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log, rounding_of
from ..arithmetics.protocol import Arithmetic
from ..arithmetics.signs import ROUNDING_OF_HUGE_LOG
from ..basics import ROUNDING, Real, WithError
from ..roots import is_noise, solve_increasing

Gap = Callable[[np.ndarray], WithError]
"""An increasing function whose zero is wanted. It gives values and their absolute errors."""

START_GRID = 2 * np.sinh(np.linspace(-8, 8, 161))
"""Logs or logits, a fifth apart in the middle and reaching to 3,000."""

MOST_START_TABLES = 32
"""Up to this many parameter values have a table each. More are the replicates of a bootstrap, which lie close."""

_START_ERROR = 1e-3
"""A value may enter a table of starts with this error in its log, as a share of the larger of 1 and that log."""

_MOST_SECANTS = 15
"""A point that has not converged after this many secant steps is left to `solve_increasing`."""

_LONGEST_SECANT = 2
"""The first secant step is at most this long, and the k-th after it at most k times as long."""

_FIRST_NUDGE = 1e-4
"""It is added to the first step, so that even a point that starts on its root measures its own slope."""

_SHORTEST_CHORD = 1e-6
"""Over a shorter step, rounding would spoil the slope, so the one before is kept."""

_FINAL_STEP = 1e-11
"""The secants stop when all their steps are below this size."""

_NEARLY_FINAL_STEP = 1e-7
"""They also stop when all are below this size and have stalled, since they are then following noise."""

_STALLING = 0.2
"""They have stalled if the largest step is more than this share of the largest one before."""

_LAST_STEP_GAIN = 500
"""The last step is taken without a check, and is trusted to divide the distance to the root by this."""

_HANDED_OVER_STEP = 1e-3
"""A point whose remaining step is below this has come near its root. Any other starts again on the log scale."""

_DIFFERENCE_WIDTH = 1e-5
_WIDTH_PER_UNIT = 1e-8
"""On the log scale, a slope is a difference over the first of these plus the second times |x|."""

_FARTHEST_ROOT = 1e15
"""A larger log is rounded by more than 0.1."""

_LARGEST_ROOT_ERROR = 1e-3
"""The bound on a root is first-order, and is believed only below this size."""

_ROOT_ERROR_PER_UNIT = 1e-13
"""That size grows by this share of |root|, which allows for the rounding of a huge log."""

_LARGEST_GAP_NOISE = 0.01
"""Nor is the bound believed where the function's own error is above this."""


class Starts:
    """Rough inverses of a falling function, by linear interpolation in its logs on `START_GRID`.

    `values` has one row, or one for each replicate.
    """

    def __init__(self, values: LogScale):
        sign, log, error, _ = np.broadcast_arrays(*values.as_log(), START_GRID[None])
        is_accurate = error < _START_ERROR * np.maximum(1, np.abs(log))
        is_usable = (sign > 0) & is_accurate & np.isfinite(log)
        self._tables = [self._rising_part(y) for y in np.where(is_usable, -log, -np.inf)]

    @staticmethod
    def _rising_part(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points (x, y) at which y exceeds all before it. If there are not two, the line y = x stands in."""
        highest_before = np.maximum.accumulate(np.append(-np.inf, y[:-1]))
        is_rising = y > highest_before
        if is_rising.sum() < 2:
            return START_GRID, START_GRID
        return START_GRID[is_rising], y[is_rising]

    def __call__(self, log: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arguments at which the function has about these logs, and the slopes of minus its log there."""
        starts, slopes = np.empty((2, *log.shape))
        all_targets = -np.nan_to_num(log)
        for row, (x, y) in enumerate(self._tables):
            part = (..., row, slice(None)) if len(self._tables) > 1 else (...,)
            targets = all_targets[part]
            cell = np.clip(np.searchsorted(y, targets), 1, len(y) - 1) - 1
            slope = (np.diff(y) / np.diff(x))[cell]
            rise = np.clip(targets, y[0], y[-1]) - y[cell]
            starts[part] = x[cell] + rise / slope
            slopes[part] = slope
        return starts, slopes


class _Secants(NamedTuple):
    """Where the secant steps ended. `root` includes the last `step`, and `noise` is the error of the function."""

    x: np.ndarray
    step: np.ndarray
    slope: np.ndarray
    noise: Real

    @property
    def root(self) -> np.ndarray:
        return self.x - self.step


def _largest_known(steps: np.ndarray) -> float:
    """The largest size, leaving out NaN."""
    return np.fmax.reduce(np.abs(steps), axis=None)


def _secants(gap: Gap, x: np.ndarray, slope: np.ndarray) -> _Secants:
    """Take secant steps from x, beginning with this `slope`. A point that goes astray ends as NaN."""
    value, _ = gap(x)
    step = np.clip(value / slope, -_LONGEST_SECANT, _LONGEST_SECANT) + _FIRST_NUDGE
    for attempt in range(1, _MOST_SECANTS + 1):
        last_value = value
        last_step = step
        x = x - last_step
        value, noise = gap(x)
        is_long = np.abs(last_step) > _SHORTEST_CHORD
        slope = np.where(is_long, (last_value - value) / np.where(is_long, last_step, 1.0), slope)
        step = value / slope

        size = _largest_known(step)
        if not size > _FINAL_STEP:
            break
        if size < _NEARLY_FINAL_STEP and not size < _STALLING * _largest_known(last_step):
            break
        if size >= _LONGEST_SECANT:
            step = np.clip(step, -_LONGEST_SECANT * attempt, _LONGEST_SECANT * attempt)
    return _Secants(x, step, slope, noise)


def _with_block_error(found: _Secants) -> tuple[np.ndarray, float]:
    """The roots with one error for all: the function's noise over its slope, what the last step left, and rounding.

    If a point went astray this raises, or gives NaN there where NumPy ignores floating-point errors.
    """
    has_converged = (np.abs(found.step) < _NEARLY_FINAL_STEP) & (found.slope > 0)
    if not has_converged.all():
        if np.geterr()["invalid"] == "raise" or not has_converged.any():
            raise FloatingPointError("the secants need a bracket here")
        return np.where(has_converged, found.root, np.nan), np.inf
    from_noise = found.noise / float(found.slope.min())
    from_last_step = float(np.abs(found.step).max()) / _LAST_STEP_GAIN
    rounding = ROUNDING * float(np.abs(found.x).max())
    return found.root, from_noise + from_last_step + rounding


class _Tangent(NamedTuple):
    """A function's value and slope at some points, with their absolute errors."""

    value: Real
    noise: Real
    slope: Real
    slope_error: Real


def _tangent(gap: Gap, x: np.ndarray) -> _Tangent:
    width = _DIFFERENCE_WIDTH + _WIDTH_PER_UNIT * np.abs(x)
    values, noise = np.broadcast_arrays(*gap(np.stack([x, x - width])))
    slope = (values[0] - values[1]) / width
    return _Tangent(values[0], noise[0], slope, slope_error=noise.sum(0) / width)


def _with_own_errors(gap: Gap, start: np.ndarray, target: Real) -> tuple[np.ndarray, np.ndarray]:
    """The roots, each with the error (|residual| + noise) / slope. `start` is improved if it is not a root yet."""

    def value_and_slope(x: np.ndarray) -> tuple[Real, Real]:
        value, noise, slope, _ = _tangent(gap, x)
        return np.where(is_noise(value, noise), 0.0, value), slope

    root = start
    residual, noise, slope, slope_error = _tangent(gap, root)
    if not np.all(np.abs(residual) <= noise + 4 * rounding_of(root) * slope):
        root = solve_increasing(value_and_slope, start, limit=_FARTHEST_ROOT)
        residual, noise, slope, slope_error = _tangent(gap, root)
    error = (np.abs(residual) + noise) / (slope - slope_error) + rounding_of(root)

    is_sound = (slope > slope_error) & (np.abs(root) < _FARTHEST_ROOT)
    is_sound &= (error >= 0) & (error < _LARGEST_ROOT_ERROR + _ROOT_ERROR_PER_UNIT * np.abs(root))
    is_sound &= noise < _LARGEST_GAP_NOISE + ROUNDING_OF_HUGE_LOG * np.abs(target)
    return root, np.where(is_sound, error, np.inf)


def inverse_in(
    xp: Arithmetic, gap: Callable[[Arithmetic, np.ndarray], WithError], starts: Starts, target: np.ndarray
) -> Linear | LogScale:
    """exp(x) in the arithmetic `xp`, for the x at which the log of a falling function is `target`.

    `gap` takes an arithmetic and x, and gives `target` less that log. The secants always run in `Linear`, which brings
    most points to their root at a tenth of the cost of `LogScale`.
    """
    start, slope = starts(target)
    found = _secants(partial(gap, Linear), start, slope)
    if xp is Linear:
        root, error = _with_block_error(found)
        return Linear(root, 0.0, error).exp()
    better_start = np.where(np.abs(found.step) < _HANDED_OVER_STEP, found.root, start)
    return from_log(*_with_own_errors(partial(gap, LogScale), better_start, target))
