"""The data's own distribution: a cdf that is straight between knots, with a generalised Pareto tail at each end."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import TwoSided, as_floats
from .pieces import Tail

SMOOTHING = 0.05
"""The density is averaged over this share of the data on each side, as the gaps between single rows are noise."""

END_ROUNDING = 1e-14
"""Relative. A value this close to the end of the lower tail is at that end, where the cdf must be exactly 0."""


class EmpiricalMargin(TwoSided):
    """The cdf is `levels` at the `knots`, and a knot that is repeated is a mass.

    The `lower` and `upper` tails describe the distance below the first knot and above the last.
    """

    def __init__(self, knots: ArrayLike, levels: ArrayLike, lower: Tail | None, upper: Tail | None):
        self.knots = as_floats(knots)
        self.levels = as_floats(levels)
        self.lower, self.upper = lower, upper
        self._lower_law = lower.law if lower else None
        self._upper_law = upper.law if upper else None
        self.name = self._in_words()

    def _in_words(self) -> str:
        """It leaves out the tails that only run to a known end: those from 0 up, and those of shape -1 or less."""
        tails = []
        if self.lower and self.lower.shape > -1 and self.knots[0] < 0:
            tails.append(f"{self.lower.in_words} below {amount(self.knots[0])}")
        if self.upper and self.upper.shape > -1:
            tails.append(f"{self.upper.in_words} above {amount(self.knots[-1])}")
        return f"empirical, with {' and '.join(tails)}" if tails else "empirical"

    def _body_cdf(self, x: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """The cdf between the first knot and the last: P(X <= x) from the right, and P(X < x) from the left."""
        place = np.clip(np.searchsorted(self.knots, x, side), 1, len(self.knots) - 1)
        start, end = self.knots[place - 1], self.knots[place]
        width = end - start
        share_of_width = np.clip((x - start) / np.where(width > 0, width, 1), 0, 1)
        # A segment without width is a mass, which x has either passed or not.
        has_passed = x >= end if side == "right" else x > end
        share = np.where(width > 0, share_of_width, has_passed)
        low, high = self.levels[place - 1], self.levels[place]
        return low + share * (high - low)

    def _lower_tail_cdf(self, x: np.ndarray) -> np.ndarray | float:
        if self.lower is None or self._lower_law is None:
            return 0.0
        distance = self.knots[0] - x
        is_past_end = distance >= self.lower.greatest_excess * (1 - END_ROUNDING)
        return np.where(is_past_end, 0.0, self.levels[0] * self._lower_law.sf(distance))

    def _upper_tail_sf(self, x: np.ndarray) -> np.ndarray | float:
        if self._upper_law is None:
            return 0.0
        return (1 - self.levels[-1]) * self._upper_law.sf(x - self.knots[-1])

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        cdf = np.where(x < self.knots[0], self._lower_tail_cdf(x), self._body_cdf(x, "right"))
        tail_sf = self._upper_tail_sf(x)
        is_in_upper_tail = x > self.knots[-1]
        if upper:
            return np.where(is_in_upper_tail, tail_sf, 1 - cdf)
        return np.where(is_in_upper_tail, 1 - tail_sf, cdf)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        below, above = (1 - p, p) if upper else (p, 1 - p)
        x = np.interp(below, self.levels, self.knots)
        # Between the knots the ratio is cut to 1, where a tail's excess is 0.
        if self._lower_law:
            x = x - self._lower_law.isf(np.minimum(below / self.levels[0], 1))
        if self._upper_law:
            x = x + self._upper_law.isf(np.minimum(above / (1 - self.levels[-1]), 1))
        return np.asarray(x)

    def _smoothed_logpdf(self, x: np.ndarray) -> np.ndarray:
        level = self._body_cdf(x, "right")
        low = np.maximum(level - SMOOTHING, self.levels[0])
        high = np.minimum(level + SMOOTHING, self.levels[-1])
        width = np.interp(high, self.levels, self.knots) - np.interp(low, self.levels, self.knots)
        return np.log((high - low) / width)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        in_lower_tail = in_upper_tail = np.array(-np.inf)
        if self._lower_law:
            in_lower_tail = np.log(self.levels[0]) + self._lower_law.logpdf(self.knots[0] - x)
        if self._upper_law:
            in_upper_tail = np.log1p(-self.levels[-1]) + self._upper_law.logpdf(x - self.knots[-1])
        logs = np.where(x > self.knots[-1], in_upper_tail, self._smoothed_logpdf(x))
        return np.where(x < self.knots[0], in_lower_tail, logs)

    @property
    def highest_step(self) -> float:
        tops_of_masses = self.levels[1:][np.diff(self.knots) == 0]
        return float(tops_of_masses.max(initial=0))

    def mass(self, x: ArrayLike) -> np.ndarray:
        x = as_floats(x)
        knots_at_x = np.searchsorted(self.knots, x, "right") - np.searchsorted(self.knots, x, "left")
        has_mass = knots_at_x > 1
        if not has_mass.any():
            return np.zeros(x.shape)[()]
        return np.where(has_mass, self._body_cdf(x, "right") - self._body_cdf(x, "left"), 0.0)[()]

    def to_dict(self) -> Structure:
        return {
            "kind": "empirical",
            "knots": self.knots,
            "levels": self.levels,
            "lower": self.lower.to_list() if self.lower else None,
            "upper": self.upper.to_list() if self.upper else None,
        }
