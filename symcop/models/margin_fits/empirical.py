"""The data's own distribution, with a tail at each end: a Pareto tail, or a power law that runs to a known end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..margins.base import Margin
from ..margins.empirical import EmpiricalMargin
from ..margins.pieces import Tail
from .column import Column
from .heaps import LEAST_HEAP, without_heaps
from .kinds import LEAST_MASS, Rest
from .solution import Solution
from .tails import FittedTail, last_of_body

MOST_KNOTS = 2000
ROWS_FOR_POWER = 8


def _knots(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """And the cdf at each. A heap of equal values gets two knots, and so a mass."""
    exact, n = column.exact, column.n
    below, upto = (level[column.sides == 0] for level in column.levels)
    if column.step:
        return exact.values + column.step / 2, upto * n / (n + 1)
    is_heap = (exact.rows >= LEAST_HEAP) & (exact.rows > LEAST_MASS * column.rows.sum())
    # The i-th of n distinct rows is at i / (n + 1).
    middles = ((below + upto) * n + 1) / (2 * n + 2)
    sides = np.column_stack([below * n + 0.5, upto * n + 0.5]) / (n + 1)
    levels = np.where(is_heap[:, None], sides, middles[:, None])
    is_kept = np.column_stack([np.ones(len(exact), dtype=bool), is_heap])
    return exact.values.repeat(1 + is_heap), levels[is_kept]


def _thinned(knots: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(knots) <= MOST_KNOTS:
        return knots, levels
    inward = np.geomspace(1, len(knots) // 2, 100).astype(int) - 1
    heaps = np.flatnonzero(np.diff(knots) == 0)
    even = np.linspace(0, len(knots) - 1, MOST_KNOTS).astype(int)
    kept = np.unique(np.concatenate([even, inward, len(knots) - 1 - inward, heaps, heaps + 1]))
    return knots[kept], levels[kept]


def _power_tail(distances: np.ndarray, chances: np.ndarray) -> Tail:
    """The chance falls as a power of the distance from an end, at the rate of the knots nearest to that end."""
    inner = max(min(ROWS_FOR_POWER, len(distances) - 1), int(np.searchsorted(distances, distances[0], "right")))
    power = np.log(chances[inner] / chances[0]) / np.log(distances[inner] / distances[0])
    return Tail(float(-1 / power), float(distances[0] / power))


@dataclass(frozen=True)
class _Outline:
    knots: np.ndarray
    low: float
    high: float

    def margin(self, levels: np.ndarray, lower: Tail | None, upper: Tail | None) -> Margin:
        lower = lower or _power_tail(self.knots - self.low, levels)
        upper = upper or _power_tail(self.high - self.knots[::-1], 1 - levels[::-1])
        return EmpiricalMargin(self.knots, levels, lower, upper)


def _tail_from_knot(column: Column) -> FittedTail:
    threshold = float(column.exact.values[last_of_body(column)] + column.step / 2)
    return FittedTail.with_prior(without_heaps(column), threshold)


def _ending_at(threshold: float, knots: np.ndarray, levels: np.ndarray, column: Column) -> tuple[np.ndarray, ...]:
    """With a last knot at the threshold, above which lies the data's own share."""
    is_kept = knots < threshold
    if is_kept.sum() < 2:
        raise ValueError(f"too few values lie under the threshold {threshold:g}; lower it below them all, or raise it")
    level = column.levels[1][np.searchsorted(column.values, threshold, "right") - 1]
    last = (level * column.n + 0.5) / (column.n + 1)
    return np.append(knots[is_kept], threshold), np.append(np.minimum(levels[is_kept], last), last)


def empirical(rest: Rest, upper: FittedTail | None = None) -> Solution:
    """`upper` is a tail over a threshold that the user stated."""
    column, lower = rest.column, None
    knots, levels = _knots(column)
    if upper:
        knots, levels = _ending_at(upper.threshold, knots, levels, column)
    elif rest.high == np.inf:
        upper = _tail_from_knot(column)
    if rest.low == -np.inf:
        lower = _tail_from_knot(column.mirrored())
    slack = column.step / 4
    is_kept = (knots <= (upper.threshold if upper else np.inf) + slack) & (knots < rest.high)
    is_kept &= knots >= (-lower.threshold if lower else -np.inf) - slack
    knots, levels = _thinned(knots[is_kept], levels[is_kept])
    outline = _Outline(knots, rest.low, rest.high)

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        gaps = np.diff(levels, prepend=0.0, append=1.0).clip(min=1e-12)
        drawn = rng.dirichlet((column.n + 1) * gaps, count).clip(min=1e-12)
        drawn = drawn.cumsum(1)[:, :-1] / drawn.sum(1, keepdims=True)
        lowers = lower.draws(count, rng) if lower else [None] * count
        uppers = upper.draws(count, rng) if upper else [None] * count
        return [*map(outline.margin, drawn, lowers, uppers)]

    return Solution(
        outline.margin(levels, lower.best if lower else None, upper.best if upper else None), draw, "empirical"
    )
