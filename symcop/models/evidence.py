"""What the data say beside a model's answer: how many rows went beyond it, and whether it lies far past them all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..support.text import listed
from .about import About
from .conditions import Conditions
from .results import Tally

FAR_BEYOND = 5
"""An event that the data would hold only once in so many times their length is mostly the model's guess."""

ALL_COLUMNS = slice(None)


def censored_sides(sample: Sample) -> np.ndarray:
    """For each value, 1 if the real one is larger, -1 if it is smaller, and 0 if it is exact."""
    return np.zeros(sample.values.shape, dtype=int) if sample.sides is None else sample.sides


def censoring_warnings(sample: Sample) -> list[str]:
    """That a model of censored columns is about their real values, and not about the recorded ones."""
    sides = censored_sides(sample)
    capped = [repr(name) for name, column in zip(sample.names, sides.T) if column.max() > 0]
    floored = [repr(name) for name, column in zip(sample.names, sides.T) if column.min() < 0]
    warnings = []
    if capped:
        warnings.append(
            f"The answers are for {listed(capped)} before any cap, since the censored values are taken to be larger "
            "than recorded. They overstate the capped amounts, such as claims paid up to a policy limit; for those, "
            "fit the model without marking any values as censored."
        )
    if floored:
        warnings.append(
            f"The answers are for the real values of {listed(floored)}, which lie below the recorded limit where "
            "they are censored. They are not for the values as recorded."
        )
    return warnings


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
    """What a model knows of its data.

    One that was saved without its fit has the number of rows `n`, but no `sample`. One from `joint` has neither.
    """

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
        sides = censored_sides(sample)
        return Record(sample.values[is_kept], weights[is_kept], is_censored=sides[is_kept] != 0)
