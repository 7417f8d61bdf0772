"""The rows that a model was fitted to, as a check on its answers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from .conditions import Conditions
from .results import Tally


@dataclass(frozen=True)
class Record:
    values: np.ndarray
    weights: np.ndarray
    is_censored: np.ndarray

    @classmethod
    def of(cls, sample: Sample | None, conditions: Conditions | None = None) -> Record | None:
        """The rows that meet the conditions. None if there are none, or if a continuous column is given exactly."""
        if sample is None or (conditions and conditions.is_exact.any()):
            return None
        kept = conditions.met_by(sample.values) if conditions else np.ones(sample.n, dtype=bool)
        if not kept.any():
            return None
        weights = np.ones(sample.n) if sample.weights is None else sample.weights
        sides = np.zeros(sample.values.shape) if sample.sides is None else sample.sides
        return cls(sample.values[kept], weights[kept], sides[kept] != 0)

    @property
    def rows(self) -> float:
        return float(self.weights.sum())

    def tally(self, is_beyond: np.ndarray, chance: float | None, columns: np.ndarray | slice = slice(None)) -> Tally:
        """`chance` is the model's for one row, and `columns` are those that decide whether a row is beyond."""
        expected = None if chance is None else chance * self.rows
        return Tally(float(self.weights @ is_beyond), self.rows, expected, bool(self.is_censored[:, columns].any()))
