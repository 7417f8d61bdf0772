"""Fitting the margin "empirical": the data's own distribution, with a tail at each end.

An open end gets a generalised Pareto tail. An end that is known, such as 0 or a cap, gets a power law that runs to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..margins.base import Margin
from ..margins.empirical import EmpiricalMargin
from ..margins.pieces import Tail
from .column import Column
from .masses import LEAST_MASS, Rest
from .round_amounts import LEAST_HEAP, without_heaps
from .solution import Solution
from .tails import FittedTail, last_of_body

EVEN_KNOTS = 2000
KNOTS_AT_AN_END = 100
"""A longer record keeps so many evenly spaced knots, and so many more near each end. Its saved file stays small."""

KNOTS_FOR_POWER = 8
"""The power at a known end is measured over so many knots: more would be less noisy, but further from the end."""

LEAST_GAP = 1e-12
"""In the cdf. Dirichlet's law needs positive weights, and the levels of a drawn margin must rise."""


class Knots(NamedTuple):
    """The points of a cdf. A value that is repeated is a mass."""

    values: np.ndarray
    levels: np.ndarray

    def where(self, chosen: np.ndarray) -> Knots:
        return Knots(self.values[chosen], self.levels[chosen])


def _knots(column: Column) -> Knots:
    """The i-th of n distinct rows is at the level i / (n + 1). A large tie gets two knots, and so a mass."""
    exact = column.exact
    n = column.n
    is_exact = column.sides == 0
    below, at = column.cdf.below[is_exact], column.cdf.at[is_exact]
    if column.step:  # the cdf is known at the top of each value's interval
        return Knots(exact.values + column.step / 2, at * n / (n + 1))

    gets_mass = (exact.rows >= LEAST_HEAP) & (exact.rows > LEAST_MASS * column.rows.sum())
    middles = ((below + at) * n + 1) / (2 * n + 2)
    bottoms = (below * n + 0.5) / (n + 1)
    tops = (at * n + 0.5) / (n + 1)
    # Every entry is given two knots, and only a mass keeps its second.
    levels = np.column_stack([np.where(gets_mass, bottoms, middles), tops])
    is_kept = np.column_stack([np.ones(len(exact), dtype=bool), gets_mass])
    return Knots(exact.values.repeat(2), levels.ravel()).where(is_kept.ravel())


def _thinned(knots: Knots) -> Knots:
    """Fewer knots, among which are all those of masses."""
    count = len(knots.values)
    if count <= EVEN_KNOTS:
        return knots
    even = np.linspace(0, count - 1, EVEN_KNOTS).astype(int)
    near_bottom = np.geomspace(1, count // 2, KNOTS_AT_AN_END).astype(int) - 1
    near_top = count - 1 - near_bottom
    masses = np.flatnonzero(np.diff(knots.values) == 0)
    return knots.where(np.unique(np.concatenate([even, near_bottom, near_top, masses, masses + 1])))


def _power_tail(distances: np.ndarray, chances: np.ndarray) -> Tail:
    """A tail whose chance falls as a power of the distance from a known end, at the rate of the knots nearest to it.

    That is the generalised Pareto law of shape -1 / power.
    """
    first_distinct = int(np.searchsorted(distances, distances[0], "right"))
    inner = max(min(KNOTS_FOR_POWER, len(distances) - 1), first_distinct)
    log_chance_ratio = np.log(chances[inner] / chances[0])
    power = log_chance_ratio / np.log(distances[inner] / distances[0])
    return Tail(shape=float(-1 / power), scale=float(distances[0] / power))


def _margin(knots: Knots, rest: Rest, lower: Tail | None, upper: Tail | None) -> Margin:
    """An end without a tail runs to the end of the `rest`."""
    values, levels = knots
    lower = lower or _power_tail(values - rest.low, levels)
    upper = upper or _power_tail(rest.high - values[::-1], 1 - levels[::-1])
    return EmpiricalMargin(values, levels, lower, upper)


def _tail_from_a_knot(column: Column) -> FittedTail:
    threshold = float(column.exact.values[last_of_body(column)] + column.step / 2)
    return FittedTail.with_prior(without_heaps(column), threshold)


def _ending_at(threshold: float, knots: Knots, column: Column) -> Knots:
    """With a last knot at the threshold, above which lies the data's own share."""
    kept = knots.where(knots.values < threshold)
    if len(kept.values) < 2:
        raise ValueError(f"too few values lie under the threshold {threshold:g}; lower it below them all, or raise it")
    last_entry = np.searchsorted(column.values, threshold, "right") - 1
    level = (column.cdf.at[last_entry] * column.n + 0.5) / (column.n + 1)
    return Knots(np.append(kept.values, threshold), np.append(np.minimum(kept.levels, level), level))


def _between_tails(knots: Knots, rest: Rest, lower: FittedTail | None, upper: FittedTail | None) -> Knots:
    """The knots of the body. The threshold of the `lower` tail is in the mirrored column."""
    # The knot at a rounded column's threshold must not be lost to rounding.
    slack = rest.column.step / 4
    is_kept = knots.values < rest.high
    if upper:
        is_kept &= knots.values <= upper.threshold + slack
    if lower:
        is_kept &= knots.values >= -lower.threshold - slack
    return knots.where(is_kept)


def _draw_levels(levels: np.ndarray, n: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """The levels of the knots, one draw a row. The gaps between the levels of sorted rows have Dirichlet's law."""
    gaps = np.diff(levels, prepend=0.0, append=1.0).clip(min=LEAST_GAP)
    drawn_gaps = rng.dirichlet((n + 1) * gaps, count).clip(min=LEAST_GAP)
    return drawn_gaps.cumsum(1)[:, :-1] / drawn_gaps.sum(1, keepdims=True)


def empirical(rest: Rest, upper: FittedTail | None = None) -> Solution:
    """`upper` is a tail over a threshold that the user stated."""
    column = rest.column
    knots = _knots(column)
    if upper:
        knots = _ending_at(upper.threshold, knots, column)
    elif rest.high == np.inf:
        upper = _tail_from_a_knot(column)
    lower = _tail_from_a_knot(column.mirrored()) if rest.low == -np.inf else None
    knots = _thinned(_between_tails(knots, rest, lower, upper))

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        drawn_levels = _draw_levels(knots.levels, column.n, count, rng)
        lower_tails = lower.draws(count, rng) if lower else [None] * count
        upper_tails = upper.draws(count, rng) if upper else [None] * count
        return [
            _margin(Knots(knots.values, levels), rest, lower_tail, upper_tail)
            for levels, lower_tail, upper_tail in zip(drawn_levels, lower_tails, upper_tails)
        ]

    margin = _margin(knots, rest, lower.best if lower else None, upper.best if upper else None)
    return Solution(margin, draw, choice="empirical")
