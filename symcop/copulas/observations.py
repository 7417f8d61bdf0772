"""One sample on the unit cube, as it is handed to a family that finds its own structure or estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Observations:
    """One observation a row. A tied or censored value lies between `low` and `high`, and `u` is its middle.

    All three are equal for a value that is exact. `weights` that are whole numbers are counts.
    """

    u: np.ndarray
    low: np.ndarray
    high: np.ndarray
    weights: np.ndarray | None = None

    def flipped(self, flips: Sequence[bool]) -> Observations:
        """With 1 - u in place of u in the marked columns."""
        return Observations(
            np.where(flips, 1 - self.u, self.u),
            np.where(flips, 1 - self.high, self.low),
            np.where(flips, 1 - self.low, self.high),
            self.weights,
        )
