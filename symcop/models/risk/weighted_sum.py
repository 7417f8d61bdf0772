"""A weighted sum of a model's columns, as a function of the copula's draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...copulas.labels import Labelled, in_order
from ...copulas.model import Model
from ...copulas.parts import Parts
from ..conditions import Conditions
from ..margins import Margin


def weights_of_sum(weights: Labelled | None, columns: tuple[str, ...]) -> np.ndarray:
    """One weight for each column. They are 1 by default, and 0 for a column that a dict or series leaves out."""
    dim = len(columns)
    if weights is None:
        return np.ones(dim)
    complaint = f"weights must be {dim} finite numbers, one for each column of the sum, and not all of them 0"
    is_by_name = hasattr(weights, "items")
    if not is_by_name and np.shape(weights) != (dim,):  # type: ignore[arg-type]
        raise ValueError(complaint)
    found = in_order(weights, columns, dim, "weights", absent=dict.fromkeys(range(dim), 0.0))
    if found.shape != (dim,) or not np.isfinite(found).all() or not found.any():
        raise ValueError(complaint)
    return found


@dataclass(frozen=True)
class WeightedSum:
    """The sum of weights[j] X_j, in the rows that meet the `conditions`. Each product is a *term*."""

    model: Model
    parts: Parts
    """What the draws come from: the parts of a mixture, each with its weight, or else the model alone."""
    margins: Sequence[Margin]
    weights: np.ndarray
    conditions: Conditions

    @property
    def columns(self) -> list[int]:
        """Those whose weight is not 0."""
        return np.flatnonzero(self.weights).tolist()

    def tail_shapes(self) -> np.ndarray:
        """For each column, the shape of the tail that makes the sum large.

        It is 0 for a column that is not in the sum, and for one that the conditions bound on that side.
        """
        shapes = np.zeros(len(self.weights))
        for column in self.columns:
            upper = bool(self.weights[column] > 0)
            low, high = self.conditions.logits[column]
            if np.isinf(high if upper else low):
                shapes[column] = self.margins[column].tail_shape(upper)
        return shapes

    def _term(self, column: int, logits: np.ndarray) -> np.ndarray:
        weight = self.weights[column]
        low, high = self.conditions.values[column]
        if self.conditions.is_exact[column]:
            return np.full(logits.shape, weight * low)
        return weight * self.margins[column].at_logits(logits).clip(low, high)

    def terms(self, logits: np.ndarray) -> np.ndarray:
        """From draws of the copula, one coordinate a row, to one row for each of the `columns`."""
        return np.array([self._term(column, logits[column]) for column in self.columns])
