"""What the data say beside a model's answer: how many rows went beyond it, and whether it lies far past them all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from .about import About
from .conditions import Conditions
from .results import Tally

FAR_BEYOND = 5
"""An event that the data would hold only once in so many times their length is mostly the model's guess."""

ALL_COLUMNS = slice(None)


@dataclass(frozen=True)
class Record:
    """Rows that a model was fitted to. `values` and `is_censored` have the shape (row, column)."""

    values: np.ndarray
    weights: np.ndarray
    is_censored: np.ndarray

    @property
    def rows(self) -> float:
        return float(self.weights.sum())

    def tally(
        self, is_beyond: np.ndarray, chance: float | None, columns: np.ndarray | slice | int = ALL_COLUMNS
    ) -> Tally:
        """The count of the rows that are beyond an answer.

        `chance` is the model's for one row, and `columns` are those that decide whether a row is beyond.
        """
        return Tally(
            count=float(self.weights @ is_beyond),
            rows=self.rows,
            expected=None if chance is None else chance * self.rows,
            has_censored=bool(self.is_censored[:, columns].any()),
        )


class Evidence(NamedTuple):
    """What a model knows of its data. A saved model has their number `n` and no `sample`; a built one has neither."""

    about: About
    n: int | None
    sample: Sample | None

    def cautions(self, chance: float) -> tuple[str, ...]:
        """A sentence, if an event that has this chance in each row lies far beyond the data."""
        if self.n is None or self.about.is_draw:
            return ()
        if chance * self.n * FAR_BEYOND < 1:
            return (f"This lies far beyond the data ({self.n:,} rows), so it is an extrapolation of the fitted tails.",)
        return ()

    def record(self, conditions: Conditions | None = None) -> Record | None:
        """The rows that meet the conditions.

        None if there are none, if a continuous column is given exactly, or for a drawn model, which needs no check.
        """
        sample = self.sample
        if sample is None or self.about.is_draw:
            return None
        if conditions and conditions.is_exact.any():
            return None
        is_kept = conditions.met_by(sample.values) if conditions else np.ones(sample.n, dtype=bool)
        if not is_kept.any():
            return None
        weights = np.ones(sample.n) if sample.weights is None else sample.weights
        sides = np.zeros(sample.values.shape) if sample.sides is None else sample.sides
        return Record(sample.values[is_kept], weights[is_kept], is_censored=sides[is_kept] != 0)
