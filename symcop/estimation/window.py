"""Refits of one or two parameters from a few values that all replicates share.

At a shared value the generator is evaluated once per rank and its coefficients once in all. The
objective is smooth across the few standard errors that estimates span, so a polynomial through
seven such values a parameter locates each maximum to a few hundredths of a standard error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .newton import maximise

AGREEMENT = 0.03
"""How far dropping the last terms may move a maximiser, in half-widths; its own error is several times less."""

_BUT_LAST = np.arange(7) < 6
_NODES = chebyshev.chebpts2(7)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, 6))
_GRID = np.linspace(-1, 1, 129)
_ON_GRID = chebyshev.chebvander(_GRID, 6)


@dataclass(frozen=True)
class Window:
    """A box in the search coordinates."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def around(cls, pilot: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Window:
        on_bound = (pilot.min(0) <= lower) | (pilot.max(0) >= upper)
        middle, reach = pilot.mean(0), 4 * np.maximum(pilot.std(0), np.where(on_bound, 0.02, 1e-6))
        return cls(tuple(np.maximum(lower, middle - reach)), tuple(np.minimum(upper, middle + reach)))

    def successors(self, z: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[Window, np.ndarray]:
        """For maximisers of one parameter that are not trusted, the next window of each: beside this one, or inside."""
        (low,), (high,), width = self.low, self.high, self.high[0] - self.low[0]
        spans = [(low - width, low + width / 8), (high - width / 8, high + width)]
        spans += [(low, low + 0.6 * width), (high - 0.6 * width, high)]
        outside = [(z[:, 0] <= low) & (low > lower[0]), (z[:, 0] >= high) & (high < upper[0])]
        choice = np.select([*outside, z[:, 0] <= low + width / 2, z[:, 0] <= high], range(4), -1)
        windows = [Window((max(a, lower[0]),), (min(b, upper[0]),)) for a, b in spans]
        return {window: np.flatnonzero(choice == k) for k, window in enumerate(windows) if np.any(choice == k)}

    def place(self, x: np.ndarray) -> np.ndarray:
        """From [-1, 1], with the ends kept exact."""
        return np.column_stack([np.interp(column, [-1, 1], ends) for column, *ends in zip(x.T, self.low, self.high)])

    @property
    def nodes(self) -> np.ndarray:
        return self.place(
            np.stack(np.meshgrid(*[_NODES] * len(self.low), indexing="ij"), -1).reshape(-1, len(self.low))
        )

    def weights(self, z: np.ndarray) -> np.ndarray:
        """Those that interpolate from the nodes of a one-parameter window to z."""
        return chebyshev.chebvander(np.interp(z[:, 0], [*self.low, *self.high], [-1, 1]), 6) @ _TO_COEFFICIENTS

    def maximisers(self, values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From values (replicates, nodes); and which to trust: those inside, where the polynomial has converged."""
        finite = np.isfinite(values).all(1)
        peak = _peak_of_curve if len(self.low) == 1 else _peak_of_surface
        x, rougher = np.split(peak(np.where(finite[:, None], values, 0.0)), 2)
        inside = ((x > -1) | (self.low <= lower)) & ((x < 1) | (self.high >= upper))
        return np.where(finite[:, None], self.place(x), np.nan), finite & (
            inside & (np.abs(x - rougher) < AGREEMENT)
        ).all(1)


def _peak_of_curve(values: np.ndarray) -> np.ndarray:
    """Those of the polynomials, then those of the polynomials without their last terms."""
    coefficients = values @ _TO_COEFFICIENTS.T
    curve, rows = (
        np.concatenate([coefficients, coefficients * _BUT_LAST]) @ _ON_GRID.T,
        np.arange(2 * len(values)),
    )
    middle = np.clip(curve.argmax(1), 1, len(_GRID) - 2)
    left, centre, right = (curve[rows, middle + offset] for offset in (-1, 0, 1))
    bend = np.maximum(2 * centre - left - right, 1e-300)
    x = _GRID[middle] + (_GRID[1] - _GRID[0]) * np.clip(right - left, -4 * bend, 4 * bend) / (2 * bend)
    return np.clip(x, -1, 1)[:, None]


def _peak_of_surface(values: np.ndarray) -> np.ndarray:
    coefficients = _TO_COEFFICIENTS @ values.reshape(-1, 7, 7) @ _TO_COEFFICIENTS.T
    coefficients = np.concatenate([coefficients, coefficients * np.outer(_BUT_LAST, _BUT_LAST)])

    def height(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        first, second = chebyshev.chebvander(x.T, 6)
        return (first[:, None] @ coefficients[rows] @ second[..., None]).ravel()

    coarse = (_ON_GRID[::8] @ coefficients @ _ON_GRID[::8].T).reshape(len(coefficients), -1).argmax(1)
    start = _GRID[::8][np.column_stack(np.divmod(coarse, len(_GRID[::8])))]
    x, _, converged = maximise(height, start, -np.ones(2), np.ones(2), 1e-2)
    return np.where(converged[:, None], x, np.nan)
