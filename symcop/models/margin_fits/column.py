"""One column, as its distinct values and their weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.censoring import censored_cdf


@dataclass(frozen=True, eq=False)
class Column:
    """Records, sorted by value. `sides` is 1 where the real value is larger, -1 where it is smaller, and else 0.

    `rows` counts the observations of each record, and `weights` is their worth in a likelihood. With a `step`, each
    value was rounded and stands for an interval of that width.
    """

    values: np.ndarray
    sides: np.ndarray
    weights: np.ndarray
    rows: np.ndarray
    step: float = 0.0

    @classmethod
    def of(cls, x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None = None) -> Column:
        """Whole weights are counts. Others are relative, and are worth the equal rows that would be as precise."""
        weights = np.ones(len(x)) if weights is None else weights
        rows = weights
        if np.any(weights % 1):
            rows = np.ones(len(x))
            weights = weights * weights.sum() / (weights @ weights)
        return cls(np.asarray(x, dtype=float), np.asarray(sides), weights, rows).merged()

    def merged(self) -> Column:
        """Sorted, with equal records as one."""
        order = np.lexsort((self.sides, self.values))
        values, sides = self.values[order], self.sides[order]
        starts = np.flatnonzero(np.append(True, (np.diff(values) != 0) | (np.diff(sides) != 0)))
        weights, rows = (np.add.reduceat(x[order], starts) for x in (self.weights, self.rows))
        return Column(values[starts], sides[starts], weights, rows, self.step)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def n(self) -> float:
        return float(self.weights.sum())

    def where(self, chosen: np.ndarray) -> Column:
        return Column(self.values[chosen], self.sides[chosen], self.weights[chosen], self.rows[chosen], self.step)

    @cached_property
    def exact(self) -> Column:
        return self.where(self.sides == 0)

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The cdf just below each record and at it, by Kaplan and Meier."""
        return censored_cdf(self.values, self.sides, self.weights)

    def mirrored(self) -> Column:
        return Column(-self.values[::-1], -self.sides[::-1], self.weights[::-1], self.rows[::-1], self.step)

    def measured_from(self, origin: float) -> Column:
        return replace(self, values=self.values - origin)

    def with_censored(self, value: float, side: int, weight: float) -> Column:
        parts = zip((self.values, self.sides, self.weights, self.rows), (value, side, weight, weight))
        values, sides, weights, rows = (np.append(own, new) for own, new in parts)
        return Column(values, sides, weights, rows, self.step).merged()

    def _is_above(self, threshold: float) -> np.ndarray:
        return (self.values > threshold) & (self.sides >= 0)

    def excesses(self, threshold: float) -> Column:
        return self.where(self._is_above(threshold)).measured_from(threshold)

    def censored_above(self, threshold: float) -> Column:
        """Of the rows above `threshold`, it keeps only that they are so."""
        is_above = self._is_above(threshold)
        return self.where(~is_above).with_censored(threshold + self.step / 2, 1, self.weights[is_above].sum())

    def thinned(self, growth: float) -> Column:
        """Fewer records with nearly the same likelihood.

        The values at each end stay. Inwards they are grouped, in groups that grow by the share `growth`, and two
        records with the group's mean and deviation stand for each.
        """
        parts = [self.where(self.sides == side)._thinned(growth) for side in np.unique(self.sides)]
        fields = ("values", "sides", "weights", "rows")
        values, sides, weights, rows = (np.concatenate([getattr(part, name) for part in parts]) for name in fields)
        return Column(values, sides, weights, rows, self.step).merged()

    def _thinned(self, growth: float) -> Column:
        half = len(self) // 2
        if half <= 4 / growth:
            return self
        inward = np.geomspace(1, half, int(np.log(half) / growth)).astype(int)
        starts = np.unique(np.concatenate([[0], inward, len(self) - inward]))
        ends = np.append(starts[1:], len(self))
        weights = np.add.reduceat(self.weights, starts)
        means = np.add.reduceat(self.weights * self.values, starts) / weights
        squares = self.weights * (self.values - means.repeat(ends - starts)) ** 2
        deviations = np.sqrt(np.add.reduceat(squares, starts) / weights)
        values = np.clip([means - deviations, means + deviations], self.values[starts], self.values[ends - 1])
        halves = np.tile(weights / 2, 2)
        return Column(values.ravel(), np.full(len(halves), self.sides[0]), halves, halves, self.step)
