"""One sample on the unit cube, as it is handed to a family that finds its own structure or estimate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..catalogue.ranges import Interval
from .parametrisation import Parametrisation


class Narrowed(NamedTuple):
    """A bivariate family with a narrower range for each parameter, and perhaps a point to start from."""

    family: Parametrisation
    spans: tuple[Interval, ...]
    start: np.ndarray | None = None


PairFits = list[tuple[np.ndarray, float]]
"""For each family, the estimate and its log-likelihood."""

PairFitter = Callable[[np.ndarray, np.ndarray | None, Sequence[Narrowed]], PairFits]
"""It takes two exact columns on the unit square, the rows' weights, and the families to fit."""


@dataclass(frozen=True)
class Observations:
    """One observation a row. A tied or censored value lies between `low` and `high`, and `u` is its middle.

    All three are equal for a value that is exact. `weights` that are whole numbers are counts.
    """

    u: np.ndarray
    low: np.ndarray
    high: np.ndarray
    weights: np.ndarray | None = None
    fitter: PairFitter | None = None
    """How to fit a pair. The estimator hands it down, since a family cannot import from that higher layer."""

    def fit_pair(self, u: np.ndarray, families: Sequence[Narrowed]) -> PairFits:
        assert self.fitter is not None
        return self.fitter(u, self.weights, families)

    def flipped(self, flips: Sequence[bool]) -> Observations:
        """The same sample with 1 - u in place of u in the marked columns."""
        return replace(
            self,
            u=np.where(flips, 1 - self.u, self.u),
            low=np.where(flips, 1 - self.high, self.low),
            high=np.where(flips, 1 - self.low, self.high),
        )
