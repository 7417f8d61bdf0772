"""Checked data, with its ranks, ties and censoring."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .assumptions import RankedValues, data_warnings, heavily_tied
from .censoring import CensoredPattern, batch_of, column_ends
from .ranks import Batch, KnownMargins, Pattern, RankPattern
from .table import Cautions
from .timing import UNDATED, Timing

Key = str | int
"""A column's name, or its position from 0."""

Pair = tuple[Key, Key] | list[str] | list[int]

MOST_INSPECTED_ROWS = 10**5
"""To look for heavy ties and for warnings, rows that come as counts are written out to about this many at most."""

SHUFFLING_SEED = 0
"""Rows that are written out from counts are shuffled. Any fixed seed will do: it only makes results repeat."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked data: one observation a row, with no missing value."""

    values: np.ndarray
    names: tuple[str, ...]
    omitted: int = 0
    """How many rows were dropped for missing values."""
    margins: str = "ranks"
    """It is "uniform" for values that lie between 0 and 1 already, and are not ranked."""
    ties: str = "auto"
    sides: np.ndarray | None = None
    """The censoring of each value: 1 where the real value is larger, -1 where it is smaller, and else 0."""
    weights: np.ndarray | None = None
    """Whole numbers that count the rows, or else relative weights with a mean of 1."""
    reading: Mapping[str, object] | None = None
    """The keywords of `read_data` that gave the table."""
    timing: Timing = UNDATED
    """The dates and transforms of the whole table. The method `rows` does not cut the dates to the rows it takes."""
    cautions: Cautions = field(default_factory=dict)
    """The doubts that reading raised, by column. Those about this sample's columns come first in its `warnings`."""

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def count(self) -> int:
        """The number of observations: the rows, or the sum of weights that are counts."""
        return self.n if self.weights is None else round(self.weights.sum())

    @property
    def dim(self) -> int:
        return self.values.shape[1]

    @cached_property
    def ordered(self) -> np.ndarray:
        """One sorted column in each row."""
        return np.sort(self.values.T)

    def _counted_out(self, rows: np.ndarray) -> np.ndarray:
        """Each row as often as its count says, or in that proportion if that is too many, and shuffled."""
        if self.weights is None or self.count == self.n:
            return rows
        share = min(1, MOST_INSPECTED_ROWS / self.count)
        repeats = np.ceil(self.weights * share).astype(int)
        return np.random.default_rng(SHUFFLING_SEED).permutation(rows.repeat(repeats, axis=0))

    @cached_property
    def ties_as_intervals(self) -> bool:
        """Whether a tie is taken as the interval of ranks that it covers, and not as their average."""
        if self.margins == "uniform" or self.ties == "average":
            return False
        if self.ties == "intervals":
            return True
        ordered = self.ordered if self.weights is None else np.sort(self._counted_out(self.values).T)
        return bool(heavily_tied(ordered).any())

    @cached_property
    def pattern(self) -> Pattern:
        if self.sides is not None:
            return CensoredPattern(self.values.T, self.sides.T, self.ties_as_intervals)
        if self.margins == "uniform":
            return KnownMargins(self.dim, self.n)
        return RankPattern(self.ordered, self.ties_as_intervals)

    @cached_property
    def batch(self) -> Batch:
        """The data on the unit cube, as a batch of one replicate."""
        columns = np.ascontiguousarray(self.values.T)[:, None]
        if self.margins == "uniform":
            sides = 0 if self.sides is None else self.sides.T[:, None]
            low = np.where(sides < 0, 0.0, columns)
            high = np.where(sides > 0, 1.0, columns)
            return batch_of(np.stack([low, high]), self.weights)
        if self.weights is None and isinstance(self.pattern, RankPattern):
            return self.pattern.rank(columns)
        sides = np.zeros(self.values.shape) if self.sides is None else self.sides
        ends = [column_ends(x, side, self.ties_as_intervals, self.weights) for x, side in zip(self.values.T, sides.T)]
        return batch_of(np.stack(ends, axis=1)[:, :, None], self.weights)

    @property
    def censored_inside(self) -> float:
        """The largest share of a column that is censored with exact values beyond it, so that its ranks are unknown."""
        if self.sides is None:
            return 0.0
        shares = []
        for x, side in zip(self.values.T, self.sides.T):
            exact = x[side == 0]
            on_the_right = (side > 0) & (x < exact.max())
            on_the_left = (side < 0) & (x > exact.min())
            shares.append(np.mean(on_the_right | on_the_left))
        return float(max(shares))

    def rows(self, chosen: np.ndarray) -> Sample:
        """Some of the rows, with their ties treated as those of the whole are."""
        return replace(
            self,
            values=self.values[chosen],
            sides=None if self.sides is None else self.sides[chosen],
            weights=None if self.weights is None else self.weights[chosen],
            ties="intervals" if self.ties_as_intervals else "average",
        )

    @property
    def u(self) -> np.ndarray:
        """The pseudo-observations, in the shape of `values`."""
        return self.batch.points.u[:, 0].T

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        values = self._counted_out(self.values)
        u = self._counted_out(self.u)
        from_reading = [caution for name in self.names for caution in self.cautions.get(name, ())]
        from_values = data_warnings(RankedValues(values, u, self.names, self.ties_as_intervals, self.timing))
        return (*dict.fromkeys(from_reading), *from_values)

    def column(self, key: Key) -> int:
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < self.dim:
            return int(key)
        raise ValueError(
            f"there is no column {key!r}; give a position from 0 to {self.dim - 1} or one of {list(self.names)}"
        )

    def select(self, keys: Sequence[Key]) -> Sample:
        chosen = [self.column(key) for key in keys]
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"a column is named twice in {list(keys)}; name each once")
        sides = None if self.sides is None else self.sides[:, chosen]
        if sides is not None and not sides.any():
            sides = None
        names = tuple(self.names[j] for j in chosen)
        return replace(self, values=self.values[:, chosen], names=names, sides=sides)

    def pairs(self) -> list[tuple[str, str]]:
        return list(itertools.combinations(self.names, 2))

    def pair(self, pair: Pair | None, what: str) -> Sample:
        """The two columns that a bivariate method works on. `what` names the method, for the error."""
        if pair is None and self.dim > 2:
            raise ValueError(f"{what} takes two columns and the data have {self.dim}; name them, as in pair=(0, 1)")
        if pair is not None and (isinstance(pair, str) or np.shape(pair) != (2,)):
            raise ValueError(f"pair must name two columns, as in pair=(0, 1), not {pair!r}")
        return self if pair is None else self.select(pair)
