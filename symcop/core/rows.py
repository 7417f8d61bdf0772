"""What a program reads: columns of numbers, with the rows of all samples one after another."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from .program import Program


class Column(NamedTuple):
    """Row i is values[i], or values[index_[i]] if there is an index. Both arrays are flat and contiguous."""

    values: np.ndarray
    index_: np.ndarray | None = None


class Rows:
    """Sample s has the rows from offsets[s] up to offsets[s + 1]. Each column is made when it is first read."""

    def __init__(self, column: Callable[[Any], Column], offsets: np.ndarray, weights: np.ndarray | None = None):
        self.offsets = offsets
        self.weights = weights
        self._make = column
        self._columns: dict[Hashable, Column] = {}

    def column(self, label: Hashable) -> Column:
        if label not in self._columns:
            self._columns[label] = self._make(label)
        return self._columns[label]

    def for_core(self, program: Program) -> tuple[object, ...]:
        """The columns that this program reads, the offsets and the weights, as c/module.c takes them."""
        return tuple(map(self.column, program.columns)), self.offsets, self.weights


def even_offsets(samples: int, n: int) -> np.ndarray:
    """The offsets of samples that each have `n` rows."""
    return np.arange(samples + 1) * n


def flat(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=float).ravel()
