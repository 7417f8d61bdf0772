"""The data's own distribution, with tails beyond it."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import TwoSided, as_floats
from .pieces import Tail

SMOOTHING = 0.05
"""The density is smoothed over this share of the data on each side, as the steps between single rows are noise."""


class EmpiricalMargin(TwoSided):
    """Straight between the `knots`, where the cdf is `levels`; a repeated knot is a mass. Tails lie beyond them."""

    def __init__(self, knots: ArrayLike, levels: ArrayLike, lower: Tail | None, upper: Tail | None):
        self.knots = as_floats(knots)
        self.levels = as_floats(levels)
        self.lower, self.upper = lower, upper
        self._lower_law = lower.law if lower else None
        self._upper_law = upper.law if upper else None
        self.name = "empirical"
        # A tail of a lower shape is no estimate, but a power law that runs to a known end.
        if upper and upper.shape > -1:
            self.name += f", with a Pareto tail of shape {upper.shape:.2f} above {amount(self.knots[-1])}"

    def _body(self, x: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """The cdf between the knots: from the right it holds a mass at x, and from the left it does not."""
        place = np.clip(np.searchsorted(self.knots, x, side), 1, len(self.knots) - 1)
        width = self.knots[place] - self.knots[place - 1]
        is_beyond = x >= self.knots[place] if side == "right" else x > self.knots[place]
        along = np.clip((x - self.knots[place - 1]) / np.where(width > 0, width, 1), 0, 1)
        share = np.where(width > 0, along, is_beyond)
        return self.levels[place - 1] + share * (self.levels[place] - self.levels[place - 1])

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        below = self.levels[0] * self._lower_law.sf(self.knots[0] - x) if self._lower_law else 0.0
        above = (1 - self.levels[-1]) * self._upper_law.sf(x - self.knots[-1]) if self._upper_law else 0.0
        if self.lower:  # rounding must leave no chance at the very end
            below = np.where(self.knots[0] - x >= self.lower.reach * (1 - 1e-14), 0.0, below)
        inside = np.where(x < self.knots[0], below, self._body(x, "right"))
        if upper:
            return np.where(x > self.knots[-1], above, 1 - inside)
        return np.where(x > self.knots[-1], 1 - above, inside)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        below, above = (1 - p, p) if upper else (p, 1 - p)
        x = np.interp(below, self.levels, self.knots)
        if self._lower_law:
            x = x - self._lower_law.isf(np.minimum(below / self.levels[0], 1))
        if self._upper_law:
            x = x + self._upper_law.isf(np.minimum(above / (1 - self.levels[-1]), 1))
        return np.asarray(x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        level = self._body(x, "right")
        low = np.maximum(level - SMOOTHING, self.levels[0])
        high = np.minimum(level + SMOOTHING, self.levels[-1])
        width = np.interp(high, self.levels, self.knots) - np.interp(low, self.levels, self.knots)
        below = above = np.array(-np.inf)
        if self._lower_law:
            below = np.log(self.levels[0]) + self._lower_law.logpdf(self.knots[0] - x)
        if self._upper_law:
            above = np.log1p(-self.levels[-1]) + self._upper_law.logpdf(x - self.knots[-1])
        return np.where(x < self.knots[0], below, np.where(x > self.knots[-1], above, np.log((high - low) / width)))

    @property
    def highest_step(self) -> float:
        return float(self.levels[1:][np.diff(self.knots) == 0].max(initial=0))

    def mass(self, x: ArrayLike) -> np.ndarray:
        x = as_floats(x)
        inside = (x >= self.knots[0]) & (x <= self.knots[-1])
        is_repeated = np.searchsorted(self.knots, x, "right") - np.searchsorted(self.knots, x) > 1
        if not is_repeated.any():
            return np.zeros(x.shape)[()]
        return np.where(inside & is_repeated, self._body(x, "right") - self._body(x, "left"), 0.0)[()]

    def to_dict(self) -> Structure:
        sides = {"lower": self.lower, "upper": self.upper}
        tails = {side: tail and [tail.shape, tail.scale] for side, tail in sides.items()}
        return {"kind": "empirical", "knots": self.knots, "levels": self.levels, **tails}
