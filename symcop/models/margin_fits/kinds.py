"""What a column is: rounded or not, counts or grades, with masses at single values, peaks over a threshold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ..margins.laws import mean_and_deviation, weighted_quantiles
from .column import Column

COARSE = 0.1
"""A step under this share of the quartile range changes a fit too little to matter."""

MOST_GRADES = 12
LARGEST_COUNT = 200
MOST_COUNTS = 60
"""Whole numbers that are larger, or take more values than this, are as well described by a density."""

TOP_OF_A_SCALE = 10
"""Marks and ratings seldom go higher, and need not reach down to 1."""

ROWS_AT_A_FULL_END = 5
SHARE_AT_A_FULL_END = 0.1
"""The last value of a rounded measurement seldom holds so many rows, and the values at both ends hardly ever."""

MOST_MASSES = 3
LEAST_MASS = 0.02
ABOVE_NEIGHBOURS = 3
ABOVE_OTHER_TIES = 4
"""A value has a mass if it has so many times the rows of others. Round numbers that all attract rows have none."""

NEAR_AN_END = 30
"""A tie at an end is a floor or a cap, however small its share, if so many values next to it have nothing like it."""


def _is_tied(column: Column) -> bool:
    """Whether a fair share of the values repeat, and not merely one of them."""
    return bool(np.mean(column.exact.rows > 1) > 0.2)


def rounding_step(column: Column) -> float:
    """The spacing of the grid on which the values lie, if it is coarse; else 0. The grid need not pass through 0."""
    exact = column.exact
    if len(exact) < 3 or not _is_tied(column):
        return 0.0
    gaps = np.diff(exact.values)
    multiples = gaps / gaps.min()
    # Units that were converted and rounded again leave the grid a little uneven.
    if np.abs(multiples - multiples.round()).max() > 0.02 or np.mean(multiples < 1.5) < 0.3:
        return 0.0
    step = gaps.sum() / multiples.round().sum()
    low, high = weighted_quantiles(exact.values, exact.weights, [0.25, 0.75])
    return float(step) if step >= COARSE * (high - low) else 0.0


def is_whole(column: Column) -> bool:
    return bool(column.values[0] >= 0 and not np.any(column.values % 1) and _is_tied(column))


def has_few_counts(column: Column) -> bool:
    few = len(column) < MOST_COUNTS and len(column) <= column.rows.sum() / 2
    return is_whole(column) and few and column.values[-1] < LARGEST_COUNT


def has_few_values(column: Column) -> bool:
    """A short list, nearly all of whose values repeat."""
    return len(column.exact) <= MOST_GRADES and bool(np.mean(column.exact.rows > 1) >= 0.75)


def are_small_counts(column: Column) -> bool:
    """Whole numbers that start at 0 or 1, or marks of which several reach the top of their scale."""
    are_marks = column.values[-1] == TOP_OF_A_SCALE and column.rows[-1] > 1
    return has_few_counts(column) and bool(column.values[0] <= 1 or are_marks)


def has_full_top(column: Column) -> bool:
    return bool(column.rows[-1] >= max(ROWS_AT_A_FULL_END, SHARE_AT_A_FULL_END * column.rows.sum()))


def is_graded(column: Column) -> bool:
    """Few values that are no rounded measurements.

    They lie on no grid; or on one that starts at its own first step, as 10, 20, 30 and 40 do; or they stop short at
    both ends, where measurements would thin out.
    """
    if not has_few_values(column):
        return False
    starts_low = 0 <= column.values[0] <= 1.01 * column.step
    stops_short = has_full_top(column) and has_full_top(column.mirrored()) and not column.sides.any()
    return bool(not column.step or starts_low or stops_short)


def _piles_up(column: Column) -> bool:
    """Whether the least value has far more rows than those next to it."""
    if column.sides[0] != 0 or len(column) < 2:
        return False
    rows = column.rows
    if rows[0] < ABOVE_NEIGHBOURS * rows[1:6].max():
        return False
    return bool(rows[0] >= LEAST_MASS * rows.sum() or rows[0] >= ABOVE_NEIGHBOURS * rows[1:NEAR_AN_END].max())


def _towering(rows: np.ndarray) -> np.ndarray:
    """The positions of the few largest counts that stand far above all the others."""
    order = np.argsort(-rows)[: MOST_MASSES + 1]
    top = rows[order]
    stands = (top[:-1] >= ABOVE_OTHER_TIES * top[1:]) & (top[:-1] >= LEAST_MASS * rows.sum())
    return order[: np.flatnonzero(stands).max(initial=-1) + 1]


def mass_places(column: Column) -> np.ndarray:
    """Which records have a chance of their own. A density through such a tie has an unbounded likelihood."""
    has_mass = np.zeros(len(column), dtype=bool)
    has_mass[0] = _piles_up(column) or (column.values[0] == 0 and column.sides[0] == 0)
    has_mass[-1] = _piles_up(column.mirrored()) or (column.values[-1] == 1 and has_mass[0] and column.values[0] == 0)
    others = np.flatnonzero(~has_mass & (column.sides == 0))
    has_mass[others[_towering(column.rows[others])]] = True
    return has_mass & (column.sides == 0)


@dataclass(frozen=True)
class Rest:
    """The rows of a column that have no mass. They lie between `low` and `high`, which hold the weights `at_ends`."""

    column: Column
    low: float
    high: float
    at_ends: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, column: Column, has_mass: np.ndarray) -> Rest:
        low, high = -np.inf, np.inf
        at_low = at_high = 0.0
        if has_mass[0]:
            low, at_low = float(column.values[0]), float(column.weights[0])
        elif column.values[0] > 0:
            low = 0.0
        if has_mass[-1]:
            high, at_high = float(column.values[-1]), float(column.weights[-1])
        return cls(column.where(~has_mass), low, high, (at_low, at_high))

    def seen_by(self, start: float, end: float) -> tuple[Column, float, int]:
        """The rows for a law that runs from `start` to `end`, and what its log-likelihood and parameter count gain.

        A law that passes a floor or a cap takes the rows there as censored. One that stops at it needs their share as
        one more parameter. So the likelihoods of both kinds can be compared.
        """
        column, apart = self.column, []
        ends = zip((self.low, self.high), (-1, 1), self.at_ends, (start < self.low, end > self.high))
        for value, side, weight, passes in ends:
            if weight and passes:
                column = column.with_censored(value, side, weight)
            elif weight:
                apart.append(weight)
        weights = np.array([column.n, *apart])
        return column, float(xlogy(weights, weights / weights.sum()).sum()), len(apart)


def _least_spacing(column: Column) -> float:
    """The mean gap between rows in the lowest quarter."""
    quartile = weighted_quantiles(column.values, column.weights, [0.25])[0]
    spread = quartile - column.values[0] or mean_and_deviation(column.values, column.weights)[1]
    return float(spread / (column.n / 4))


def threshold_of(column: Column) -> float:
    """Just under the least value, so that a row as low as that one stays possible."""
    return float(column.values[0] - (column.step or _least_spacing(column)) / 2)


def rows_missing_near_zero(column: Column) -> float:
    """How many rows would lie between 0 and the least value, if they went on as densely as they end."""
    return abs(float(column.values[0])) / _least_spacing(column)


def is_densest_at_least(column: Column) -> bool:
    """Whether the rows crowd at the least value and thin out from there, with some allowance for chance."""
    if np.any(column.sides < 0):
        return False
    marks = weighted_quantiles(column.values, column.weights, [0.0, 0.15, 0.5, 0.85])
    first, second, third = np.diff(marks) / [0.15, 0.35, 0.35]
    allowance = 1 + 4 / np.sqrt(column.n)
    return bool(first < allowance * second and first < third)
