"""The data of one column, as its distinct values with their weights and censoring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.censoring import censored_cdf

WEIGHT_ROUNDING = 1e-9
"""A sum of weights that passes a number of rows by less than this has only reached it."""


class StepCdf(NamedTuple):
    """The data's own cdf, just below each entry of a column and at it."""

    below: np.ndarray
    at: np.ndarray


@dataclass(frozen=True, eq=False)
class Column:
    """One *entry* for each distinct pair of a value and a side, sorted by value. `len` counts the entries."""

    values: np.ndarray
    sides: np.ndarray
    """0 for an exact value. For a censored one, 1 if the real value is larger, and -1 if it is smaller."""
    weights: np.ndarray
    """What each entry counts for in a likelihood."""
    rows: np.ndarray
    """The number of observations in each entry. It differs from the weight only where weights are relative."""
    step: float = 0.0
    """If not 0, each value was rounded, and stands for an interval of this width."""

    @classmethod
    def of(cls, x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None = None) -> Column:
        """Whole weights are counts of rows. Others are relative, and are scaled to sum to the effective sample size."""
        if weights is None:
            weights = np.ones(len(x))
        rows = weights
        if np.any(weights % 1):
            rows = np.ones(len(x))
            weights = weights * weights.sum() / (weights @ weights)
        return cls(np.asarray(x, dtype=float), np.asarray(sides), weights, rows)._merged()

    @classmethod
    def joined(cls, parts: Sequence[Column]) -> Column:
        """All the entries of the parts, which need not be sorted, and share one step."""
        return cls(
            values=np.concatenate([part.values for part in parts]),
            sides=np.concatenate([part.sides for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
            rows=np.concatenate([part.rows for part in parts]),
            step=parts[0].step,
        )._merged()

    def _merged(self) -> Column:
        """Sorted, with equal entries as one."""
        order = np.lexsort((self.sides, self.values))
        values = self.values[order]
        sides = self.sides[order]
        is_new = (np.diff(values) != 0) | (np.diff(sides) != 0)
        starts = np.flatnonzero(np.append(True, is_new))
        weights = np.add.reduceat(self.weights[order], starts)
        rows = np.add.reduceat(self.rows[order], starts)
        return Column(values[starts], sides[starts], weights, rows, self.step)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def n(self) -> float:
        """The sample size, as a likelihood counts it."""
        return float(self.weights.sum())

    def where(self, chosen: np.ndarray) -> Column:
        return Column(self.values[chosen], self.sides[chosen], self.weights[chosen], self.rows[chosen], self.step)

    @cached_property
    def exact(self) -> Column:
        """The entries that are not censored."""
        return self.where(self.sides == 0)

    @property
    def is_censored(self) -> bool:
        """Whether any entry is censored."""
        return bool(self.sides.any())

    @cached_property
    def cdf(self) -> StepCdf:
        """Kaplan and Meier's estimate, which is the empirical cdf if nothing is censored."""
        return StepCdf(*censored_cdf(self.values, self.sides, self.weights))

    def taken_as_exact(self) -> Column:
        """Without its rounding. Censored values stay censored."""
        return replace(self, step=0.0)

    def mirrored(self) -> Column:
        """The column of -x. Code that is written for the top of a column gets at the bottom this way."""
        return Column(-self.values[::-1], -self.sides[::-1], self.weights[::-1], self.rows[::-1], self.step)

    def measured_from(self, origin: float) -> Column:
        return replace(self, values=self.values - origin)

    def with_censored(self, value: float, side: int, weight: float) -> Column:
        """With one more entry, which is censored at the `value` on this `side`."""
        weights = np.array([weight])
        entry = Column(np.array([value]), np.array([side]), weights, rows=weights)
        return Column.joined([self, entry])

    def _is_above(self, threshold: float) -> np.ndarray:
        """Which entries are known to be above the threshold."""
        return (self.values > threshold) & (self.sides >= 0)

    def excesses(self, threshold: float) -> Column:
        """How far the rows above the threshold pass it."""
        return self.where(self._is_above(threshold)).measured_from(threshold)

    def censored_above(self, threshold: float) -> Column:
        """Of the rows above the threshold, this keeps only the fact that they are above it."""
        is_above = self._is_above(threshold)
        # A rounded value stands for an interval, and the one that starts at the threshold is centred here.
        value = threshold + self.step / 2
        return self.where(~is_above).with_censored(value, side=1, weight=self.weights[is_above].sum())

    def thinned(self, growth: float) -> Column:
        """Fewer entries with nearly the same likelihood.

        The values at each end stay. Inwards they are grouped, in groups that grow by the share `growth`, and two
        entries with the group's mean and deviation stand for each.
        """
        by_side = [self.where(self.sides == side) for side in np.unique(self.sides)]
        return Column.joined([_thinned(part, growth) for part in by_side])


def _thinned(column: Column, growth: float) -> Column:
    """`Column.thinned`, for entries that all have one side. The result is not sorted."""
    half = len(column) // 2
    if half <= 4 / growth:  # no group would have more than about four entries, which saves little
        return column
    from_an_end = np.geomspace(1, half, int(np.log(half) / growth)).astype(int)
    starts = np.unique(np.concatenate([[0], from_an_end, len(column) - from_an_end]))
    ends = np.append(starts[1:], len(column))

    weights = np.add.reduceat(column.weights, starts)
    means = np.add.reduceat(column.weights * column.values, starts) / weights
    squares = column.weights * (column.values - means.repeat(ends - starts)) ** 2
    deviations = np.sqrt(np.add.reduceat(squares, starts) / weights)

    least, greatest = column.values[starts], column.values[ends - 1]
    values = np.clip([means - deviations, means + deviations], least, greatest).ravel()
    halves = np.tile(weights / 2, 2)
    return Column(values, np.full(len(values), column.sides[0]), weights=halves, rows=halves, step=column.step)
