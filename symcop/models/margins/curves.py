"""A smooth, rising curve through given points, and its inverse."""

from __future__ import annotations

import numpy as np

MOST_STEPS = 40


def _spline_slopes(widths: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Of the cubic spline that ends in parabolas. Importing SciPy's takes longer than a whole fit."""
    if len(chords) == 1:
        return chords.repeat(2)
    lower, upper = np.append(widths[1:], 1.0), np.append(1.0, widths[:-1])
    diagonal = np.concatenate([[1.0], 2 * (widths[:-1] + widths[1:]), [1.0]])
    inner = 3 * (widths[1:] * chords[:-1] + widths[:-1] * chords[1:])
    matrix = np.diag(diagonal) + np.diag(lower, -1) + np.diag(upper, 1)
    return np.linalg.solve(matrix, np.concatenate([2 * chords[:1], inner, 2 * chords[-1:]]))


def _limited_slopes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Those of a cubic spline, held to where the curve keeps rising (Hyman 1983)."""
    chords = np.diff(y) / np.diff(x)
    least_chord = np.minimum(np.append(chords[0], chords), np.append(chords, chords[-1]))
    return np.clip(_spline_slopes(np.diff(x), chords), least_chord / 10, 2.5 * least_chord)


class RisingCurve:
    """Cubic between the points, and straight beyond them. `slopes` are those at the points, if they are known."""

    def __init__(self, x: np.ndarray, y: np.ndarray, slopes: np.ndarray | None = None):
        if x.shape != y.shape or len(x) < 2 or not (np.all(np.diff(x) > 0) and np.all(np.diff(y) > 0)):
            raise ValueError("the quantiles of a margin must rise; fit the model again")
        self.x, self.y = x, y
        slopes = _limited_slopes(x, y) if slopes is None else slopes
        widths = np.diff(x)
        chords = np.diff(y) / widths
        # Piece 0 lies before the first point, and the last piece after the last one.
        self._start = np.append(x[0], x)
        self._width = np.concatenate([[np.inf], widths, [np.inf]])
        self._height = np.append(y[0], y)
        self._chord = np.concatenate([slopes[:1], chords, slopes[-1:]])
        self._linear = np.append(slopes[0], slopes)
        self._square = np.pad((3 * chords - 2 * slopes[:-1] - slopes[1:]) / widths, 1)
        self._cube = np.pad((slopes[:-1] + slopes[1:] - 2 * chords) / widths**2, 1)

    def _rise(self, piece: np.ndarray, t: np.ndarray) -> np.ndarray:
        return t * (self._linear[piece] + t * (self._square[piece] + t * self._cube[piece]))

    def _slope(self, piece: np.ndarray, t: np.ndarray) -> np.ndarray:
        return self._linear[piece] + t * (2 * self._square[piece] + 3 * t * self._cube[piece])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        piece = np.searchsorted(self.x, x)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(x), x, self._height[piece] + self._rise(piece, x - self._start[piece]))

    def slope(self, x: np.ndarray) -> np.ndarray:
        piece = np.searchsorted(self.x, x)
        return self._slope(piece, x - self._start[piece])

    def inverse(self, y: np.ndarray) -> np.ndarray:
        """By Newton's method, from the chord of each piece."""
        piece = np.searchsorted(self.y, y)
        wanted = np.where(np.isfinite(y), y - self._height[piece], 0.0)
        least = np.where(piece == 0, -np.inf, 0.0)
        t = wanted / self._chord[piece]
        for _ in range(MOST_STEPS):
            step = (self._rise(piece, t) - wanted) / self._slope(piece, t)
            t = np.minimum(np.maximum(t - step, least), self._width[piece])
            # The error that is left is about the square of the last step.
            if not np.any(np.abs(step) > 1e-8 * (1 + np.abs(t))):
                break
        return np.where(np.isfinite(y), self._start[piece] + t, y)
