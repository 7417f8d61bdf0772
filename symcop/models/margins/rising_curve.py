"""A smooth, rising curve through given points, and its inverse.

SciPy has such splines, but importing `scipy.interpolate` takes longer than a whole fit.
"""

from __future__ import annotations

import numpy as np

MOST_STEPS = 40
"""Newton's method needs a few steps on a cubic that is nearly straight. This only rules out an endless loop."""

SETTLED_STEP = 1e-8
"""The error left after a Newton step is about the step's square, and so here within the rounding of a double."""

LEAST_SLOPE_DIVISOR = 10
GREATEST_SLOPE_FACTOR = 2.5
"""A slope is held between these multiples of the flatter chord beside it.

A cubic keeps rising if its slopes are between 0 and 3 times its chord. The inverse needs some room on both sides.
"""


def _spline_slopes(widths: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """The slopes, at its points, of the cubic spline whose first and last segments are parabolas."""
    if len(chords) == 1:
        return chords.repeat(2)
    diagonal = np.concatenate([[1.0], 2 * (widths[:-1] + widths[1:]), [1.0]])
    below_diagonal = np.append(widths[1:], 1.0)
    above_diagonal = np.append(1.0, widths[:-1])
    matrix = np.diag(diagonal) + np.diag(below_diagonal, -1) + np.diag(above_diagonal, 1)
    inner = 3 * (widths[1:] * chords[:-1] + widths[:-1] * chords[1:])
    right_side = np.concatenate([2 * chords[:1], inner, 2 * chords[-1:]])
    return np.linalg.solve(matrix, right_side)


def _rising_slopes(widths: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """The slopes of a cubic spline, limited so that the curve keeps rising (Hyman 1983)."""
    chord_before = np.append(chords[0], chords)
    chord_after = np.append(chords, chords[-1])
    flatter = np.minimum(chord_before, chord_after)
    return np.clip(_spline_slopes(widths, chords), flatter / LEAST_SLOPE_DIVISOR, GREATEST_SLOPE_FACTOR * flatter)


class RisingCurve:
    """Cubic between the points (x, y), and straight beyond them. `slopes` are those at the points, if they are known.

    Segment 0 lies before the first point, and the last segment after the last point. At a distance t from the start
    of a segment, the curve is height + linear t + square t² + cube t³.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, slopes: np.ndarray | None = None):
        are_points = x.shape == y.shape and len(x) >= 2
        if not (are_points and np.all(np.diff(x) > 0) and np.all(np.diff(y) > 0)):
            raise ValueError("the quantiles of a margin must rise; fit the model again")
        self.x, self.y = x, y
        widths = np.diff(x)
        chords = np.diff(y) / widths
        if slopes is None:
            slopes = _rising_slopes(widths, chords)
        left, right = slopes[:-1], slopes[1:]
        self._start = np.append(x[0], x)
        self._width = np.concatenate([[np.inf], widths, [np.inf]])
        self._chord = np.concatenate([slopes[:1], chords, slopes[-1:]])
        self._height = np.append(y[0], y)
        self._linear = np.append(slopes[0], slopes)
        self._square = np.pad((3 * chords - 2 * left - right) / widths, 1)
        self._cube = np.pad((left + right - 2 * chords) / widths**2, 1)

    def _rise(self, segment: np.ndarray, t: np.ndarray) -> np.ndarray:
        return t * (self._linear[segment] + t * (self._square[segment] + t * self._cube[segment]))

    def _slope(self, segment: np.ndarray, t: np.ndarray) -> np.ndarray:
        return self._linear[segment] + t * (2 * self._square[segment] + 3 * t * self._cube[segment])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        segment = np.searchsorted(self.x, x)
        with np.errstate(invalid="ignore"):
            y = self._height[segment] + self._rise(segment, x - self._start[segment])
        return np.where(np.isinf(x), x, y)

    def slope(self, x: np.ndarray) -> np.ndarray:
        segment = np.searchsorted(self.x, x)
        return self._slope(segment, x - self._start[segment])

    def inverse(self, y: np.ndarray) -> np.ndarray:
        """The x at each y, by Newton's method from the chord of its segment.

        Every cdf of an averaged margin comes through here. The slope is known and the start is close, so the shared
        root finders, which use neither and keep a bracket, would only add work.
        """
        segment = np.searchsorted(self.y, y)
        wanted_rise = np.where(np.isfinite(y), y - self._height[segment], 0.0)
        least_t = np.where(segment == 0, -np.inf, 0.0)
        t = wanted_rise / self._chord[segment]
        for _ in range(MOST_STEPS):
            step = (self._rise(segment, t) - wanted_rise) / self._slope(segment, t)
            t = np.minimum(np.maximum(t - step, least_t), self._width[segment])
            if not np.any(np.abs(step) > SETTLED_STEP * (1 + np.abs(t))):
                break
        return np.where(np.isfinite(y), self._start[segment] + t, y)
