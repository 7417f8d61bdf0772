"""A censored column's distribution by Kaplan and Meier, and replicates that are censored as the data are.

`sides` has one entry for each value: 1 where the real value is larger (censored on the right), -1 where it is smaller
(on the left), and 0 where it is exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..copulas.floors import TINY
from ..copulas.model import Model
from ..runtime.points import Points
from .intervals import Intervals
from .ranks import Batch, Pattern, interval_ends

MOST_ITERATIONS = 2000
CONVERGED = 1e-9
"""Turnbull's iteration stops at a change in the cdf that is far below the step of one row, or after so many rounds."""

WIDE_STEP = 0.1
"""A step of the cdf that is higher than this is represented by its middle, and not by its top."""

_NO_TIE = [-2.0, -1.0]
"""A span below the unit interval. It heads each list of ties, so that every draw has one that starts below it."""


def _product_limit(exact: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """Kaplan and Meier's cdf at each distinct value, 1 - prod(1 - exact / at risk), from the counts at those values.

    A value that is censored at the level of an exact one is taken to lie above it.
    """
    at_risk = np.cumsum((exact + censored)[::-1])[::-1]
    return 1 - np.cumprod(1 - exact / np.maximum(at_risk, TINY))


def _self_consistent(exact: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Turnbull's cdf for censoring on both sides, from the counts at each distinct value.

    Each round shares the left-censored rows out among the values below them, in proportion to the current masses, and
    then treats them as exact.
    """
    exact = np.append(0.0, exact)  # the first place stands for all that lies below the least value
    right = np.append(0.0, right)
    cdf = np.linspace(0, 1, len(exact) + 2)[1:-1]
    for _ in range(MOST_ITERATIONS):
        masses = np.diff(cdf, prepend=0.0)
        rows_per_mass = np.cumsum((left / np.maximum(cdf[:-1], TINY))[::-1])[::-1]
        shared_out = masses * np.append(rows_per_mass, 0)
        previous = cdf
        cdf = _product_limit(exact + shared_out, right)
        if np.abs(cdf - previous).max() < CONVERGED:
            break
    return cdf


def censored_cdf(
    values: np.ndarray, sides: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The estimated cdf just below each value, and at it."""
    _, place = np.unique(values, return_inverse=True)
    row_weights = np.ones(len(values)) if weights is None else weights
    exact, right, left = (np.bincount(place, np.where(sides == side, row_weights, 0.0)) for side in (0, 1, -1))
    if not left.any():
        cdf = np.append(0.0, _product_limit(exact, right))
    elif not right.any():
        mirrored = _product_limit(exact[::-1], left[::-1])
        cdf = np.append(1 - mirrored[::-1], 1.0)
    else:
        cdf = _self_consistent(exact, right, left)
    return cdf[place], cdf[place + 1]


def _row_count(n: int, weights: np.ndarray | None) -> float:
    """How many rows a column stands for. Among relative weights, the lightest row counts as one."""
    if weights is None:
        return n
    return weights.sum() / weights.min() if np.any(weights % 1) else weights.sum()


def _are_tied(values: np.ndarray, sides: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each row, whether its value was observed exactly more than once."""
    _, place = np.unique(values, return_inverse=True)
    counts = 1 if weights is None or np.any(weights % 1) else weights
    exact_rows = np.bincount(place, np.where(sides == 0, counts, 0))
    return exact_rows[place] > 1


def column_ends(
    values: np.ndarray, sides: np.ndarray, ties_as_intervals: bool, weights: np.ndarray | None = None
) -> np.ndarray:
    """The interval that each value covers on the unit scale, as a row of lower ends and a row of upper ends.

    A censored value reaches 0 or 1. An exact one is a point, unless it is tied and `ties_as_intervals` is set.
    """
    if sides.min() < 0 and sides.max() <= 0:  # the mirror image of a column that is censored on the right
        return 1 - column_ends(-values, -sides, ties_as_intervals, weights)[::-1]
    below, upto = censored_cdf(values, sides, weights)
    is_wide = _are_tied(values, sides, weights) if ties_as_intervals else np.zeros(len(values), dtype=bool)
    total = _row_count(len(values), weights)
    low, high = interval_ends(below, upto, is_wide, total)
    scale = total / (total + 1)  # as ranks are divided by n + 1, to stay below 1
    if sides.any():  # an exact value takes the product-limit estimate itself, as is usual
        is_narrow = ~is_wide & (upto - below <= WIDE_STEP)
        low = np.where(is_narrow, upto * scale, low)
        high = np.where(is_narrow, upto * scale, high)
    half_a_row = 0.5 / total  # keeps the interval below the least value from being empty
    right_and_left = [sides > 0, sides < 0]
    low = np.select(right_and_left, [upto * scale, 0.0], low)
    high = np.select(right_and_left, [1.0, np.maximum(below, half_a_row) * scale], high)
    return np.stack([low, high])


def batch_of(ends: np.ndarray, weights: np.ndarray | None = None) -> Batch:
    """From ends laid out as (low and high, coordinate, replicate, observation)."""
    low, high = ends
    intervals = Intervals(low, high) if np.any(low < high) else None
    return Batch(Points((low + high) / 2), intervals=intervals, weights=weights)


@dataclass(frozen=True)
class _Limits:
    """The law of the level at which a column is censored on one side. The last level is inf: no censoring."""

    levels: np.ndarray
    cdf: np.ndarray

    @classmethod
    def of(cls, levels: np.ndarray, censored: np.ndarray) -> _Limits:
        """For the right side, by Kaplan and Meier with the roles exchanged: an exact row hides its limit."""
        distinct, place = np.unique(levels, return_inverse=True)
        cdf = _product_limit(np.bincount(place, censored), np.bincount(place, ~censored))
        return cls(np.append(distinct, np.inf), cdf)

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.levels[np.searchsorted(self.cdf, rng.random(n))]


class CensoredPattern(Pattern):
    """Each replicate draws its own limits, independently of its values, and estimates its margins afresh."""

    def __init__(self, values: np.ndarray, sides: np.ndarray, ties_as_intervals: bool):
        """`values` and `sides` have one column of the data in each row."""
        self.dim, self.n = values.shape
        self._ties_as_intervals = ties_as_intervals
        self._right: list[_Limits] = []
        self._left: list[_Limits] = []
        self._ties: list[np.ndarray] = []
        for x, side in zip(values, sides):
            below, upto = censored_cdf(x, side)
            middle = (below + upto) / 2
            self._right.append(_Limits.of(np.where(side > 0, upto, middle), side > 0))
            self._left.append(_Limits.of(-np.where(side < 0, below, middle), side < 0))
            spans, counts = np.unique(np.column_stack([below, upto])[side == 0], axis=0, return_counts=True)
            self._ties.append(np.vstack([_NO_TIE, spans[counts > 1]]))

    def _observed(self, column: int, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The ends of uniform draws `u`, once they are tied and censored as this column of the data is."""
        ties = self._ties[column]
        tie_low, tie_high = ties[np.searchsorted(ties[:, 0], u) - 1].T
        x = np.where(u <= tie_high, (tie_low + tie_high) / 2, u)
        top = self._right[column].draw(rng, self.n)
        bottom = -self._left[column].draw(rng, self.n)
        sides = np.select([x > top, x < bottom], [1, -1], 0)
        observed = np.select([sides > 0, sides < 0], [top, bottom], x)
        return column_ends(observed, sides, self._ties_as_intervals)

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        u = model.sample(rng, (replicates, self.n))
        ends = np.array([[self._observed(j, row, rng) for row in column] for j, column in enumerate(u)])
        return batch_of(ends.transpose(2, 0, 1, 3))
