"""A censored column's distribution by Kaplan and Meier, and replicates that are censored as the data are."""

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
"""A change in a cdf that is far below the step of one row."""

WIDE_STEP = 0.1
"""A step of the cdf that is higher than this is represented by its middle, and not by its top."""


def _product_limit(exact: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """The cdf at each distinct value, from its counts. At a tie, the exact values come first."""
    at_risk = np.cumsum((exact + censored)[::-1])[::-1]
    return 1 - np.cumprod(1 - exact / np.maximum(at_risk, TINY))


def _self_consistent(exact: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Turnbull's iteration: what is censored on the left is shared out below, and the rest is as for one side."""
    exact = np.append(0.0, exact)  # the first place stands for all that lies below the least value
    right = np.append(0.0, right)
    cdf = np.linspace(0, 1, len(exact) + 2)[1:-1]
    for _ in range(MOST_ITERATIONS):
        masses = np.diff(cdf, prepend=0.0)
        rows_per_mass = np.cumsum((left / np.maximum(cdf[:-1], TINY))[::-1])[::-1]
        previous = cdf
        cdf = _product_limit(exact + masses * np.append(rows_per_mass, 0), right)
        if np.abs(cdf - previous).max() < CONVERGED:
            break
    return cdf


def censored_cdf(
    values: np.ndarray, sides: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The cdf just below each value and at it. `sides` is 1 where the real value is larger, and -1 where smaller."""
    _, place = np.unique(values, return_inverse=True)
    size = np.ones(len(values)) if weights is None else weights
    exact, right, left = (np.bincount(place, size * (sides == side)) for side in (0, 1, -1))
    if not left.any():
        cdf = np.append(0.0, _product_limit(exact, right))
    elif not right.any():
        cdf = np.append(1 - _product_limit(exact[::-1], left[::-1])[::-1], 1.0)
    else:
        cdf = _self_consistent(exact, right, left)
    return cdf[place], cdf[place + 1]


def column_ends(
    values: np.ndarray, sides: np.ndarray, wide_ties: bool, weights: np.ndarray | None = None
) -> np.ndarray:
    """Rows of lower and upper ends on the unit interval."""
    if sides.min() < 0 and sides.max() <= 0:  # the mirror image of a column that is censored on the right
        return 1 - column_ends(-values, -sides, wide_ties, weights)[::-1]
    below, upto = censored_cdf(values, sides, weights)
    _, place = np.unique(values, return_inverse=True)
    are_counts = weights is not None and not np.any(weights % 1)
    exact_rows = np.bincount(place, (sides == 0) * (weights if are_counts else 1))
    tied = (exact_rows[place] > 1) & wide_ties
    total = len(values) if weights is None else weights.sum() / (1 if are_counts else weights.min())
    low, high = interval_ends(below, upto, tied, total)
    scale = total / (total + 1)
    if sides.any():  # the product-limit estimate itself, as is usual
        is_narrow = ~tied & (upto - below <= WIDE_STEP)
        low = np.where(is_narrow, upto * scale, low)
        high = np.where(is_narrow, upto * scale, high)
    censored = [sides > 0, sides < 0]
    low = np.select(censored, [upto * scale, 0.0], low)
    high = np.select(censored, [1.0, np.maximum(below, 0.5 / total) * scale], high)
    return np.stack([low, high])


def batch_of(ends: np.ndarray, weights: np.ndarray | None = None) -> Batch:
    """From ends laid out as (low and high, coordinate, replicate, observation)."""
    low, high = ends
    return Batch(
        Points((low + high) / 2), intervals=Intervals(low, high) if np.any(low < high) else None, weights=weights
    )


@dataclass(frozen=True)
class _Limits:
    """The levels at which a column is censored on one side, and their distribution; the rest is never censored."""

    levels: np.ndarray
    cdf: np.ndarray

    @classmethod
    def of(cls, levels: np.ndarray, censored: np.ndarray) -> _Limits:
        """For the right side. Here the censored rows are the events, and an exact row at their level outlasts none."""
        distinct, place = np.unique(levels, return_inverse=True)
        cdf = _product_limit(np.bincount(place, censored), np.bincount(place, ~censored))
        return cls(np.append(distinct, np.inf), cdf)

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.levels[np.searchsorted(self.cdf, rng.random(n))]


class CensoredPattern(Pattern):
    """Each replicate draws its own limits, independently of its values, and estimates its margins afresh."""

    def __init__(self, values: np.ndarray, sides: np.ndarray, wide_ties: bool):
        """Both have one column of the data in each row."""
        self.dim, self.n = values.shape
        self._wide_ties = wide_ties
        self._right: list[_Limits] = []
        self._left: list[_Limits] = []
        self._ties: list[np.ndarray] = []
        for x, side in zip(values, sides):
            below, upto = censored_cdf(x, side)
            middle = (below + upto) / 2
            self._right.append(_Limits.of(np.where(side > 0, upto, middle), side > 0))
            self._left.append(_Limits.of(-np.where(side < 0, below, middle), side < 0))
            spans, counts = np.unique(np.column_stack([below, upto])[side == 0], axis=0, return_counts=True)
            below_all = [-2.0, -1.0]  # so that every draw has a tie that starts below it
            self._ties.append(np.vstack([below_all, spans[counts > 1]]))

    def _observed(self, column: int, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        ties = self._ties[column]
        low, high = ties[np.searchsorted(ties[:, 0], u) - 1].T
        x = np.where(u <= high, (low + high) / 2, u)
        top = self._right[column].draw(rng, self.n)
        bottom = -self._left[column].draw(rng, self.n)
        sides = np.select([x > top, x < bottom], [1, -1], 0)
        return column_ends(np.select([sides > 0, sides < 0], [top, bottom], x), sides, self._wide_ties)

    def draw(self, model: Model, rng: np.random.Generator, replicates: int) -> Batch:
        u = model.sample(rng, (replicates, self.n))
        ends = np.array([[self._observed(j, row, rng) for row in column] for j, column in enumerate(u)])
        return batch_of(ends.transpose(2, 0, 1, 3))
