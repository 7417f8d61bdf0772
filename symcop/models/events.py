"""The chance of an event in one tail of a joint model, and the curve of the events that have a given chance.

An event is a row beyond a point: in all columns ("and"), in any column ("or"), or by its joint cdf ("kendall").
The lower tail is the upper tail of the copula turned upside down. Logits here are in that turned frame, so that higher
is always worse. A *stepped* column is one whose margin has masses, at which its cdf jumps.

These are not the events of `symcop.events`, which are the peaks or maxima that it takes from a long record.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..copulas.chances import KINDS, ROUGH, Chances
from ..copulas.level_regions import SAME_LEVEL, Steps, beyond_level_region
from ..copulas.model import Model
from ..copulas.parts import upside_down
from ..copulas.secants import level_where_zero
from ..support.checks import one_of
from .distribution import by_margin
from .margins import Margin

TAILS = ("upper", "lower")

FEW_ROWS = 20
"""The joint cdf of more rows of a record than this is only computed roughly, since each may be a simulation."""

CURVE_DIRECTIONS = np.column_stack([np.sinh(np.linspace(-3, 3, 61)), np.zeros(61)])
"""The points of a return curve, as differences of the two logits: close together at its bend, and out to 10."""


def is_lower(tail: str) -> bool:
    return one_of(tail, "tail", TAILS) == "lower"


class Contour(NamedTuple):
    """The points whose event of this `kind`, "and" or "or", has this `chance`."""

    chance: float
    kind: str


class Events:
    """The events in one `tail` of a model.

    A value is passed by those above it in the upper tail, and by those at or below it in the lower tail.
    """

    def __init__(self, model: Model, margins: Sequence[Margin], tail: str, rough: bool):
        self.is_lower = is_lower(tail)
        self.tail = tail
        self.margins = margins
        self.chances = Chances(upside_down(model) if self.is_lower else model, rough)
        self.stepped = [j for j, margin in enumerate(margins) if margin.highest_step > 0]
        self._sign = -1.0 if self.is_lower else 1.0

    def logits(self, x: np.ndarray) -> np.ndarray:
        return self._sign * by_margin(self.margins, "logits", x)

    def values(self, logits: np.ndarray) -> np.ndarray:
        return by_margin(self.margins, "at_logits", self._sign * logits)

    def snapped(self, logits: np.ndarray) -> np.ndarray:
        """The logits of the values at these logits, one point a row. Only those inside a mass move, to its edge."""
        snapped = np.array(logits)
        for j in self.stepped:
            margin = self.margins[j]
            values = margin.at_logits(self._sign * logits[:, j])
            snapped[:, j] = self._sign * margin.logits(values)
        return snapped

    def passes(self, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For each row and column, whether it passes the point x."""
        return rows <= x if self.is_lower else rows > x

    def rows_beyond(self, rows: np.ndarray, x: np.ndarray, kind: str) -> np.ndarray:
        """Which of the rows are beyond the point x."""
        if kind == "kendall":
            return self._rows_beyond_level(rows, x)
        passes = self.passes(rows, x)
        return np.asarray(passes.all(1) if kind == "and" else passes.any(1))

    def _rows_beyond_level(self, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A row has a higher joint cdf than x if its "or" chance, which is 1 less that cdf, is smaller."""
        or_chance = self.chances.beyond(self.logits(x), "or")
        # A tie counts in the lower tail, and not in the upper.
        limit = or_chance * (1 + SAME_LEVEL if self.is_lower else 1 - SAME_LEVEL)
        logits = self.logits(rows)
        # The "or" chance is at least that of any one column, which rules out most rows at no cost.
        may_be_beyond = expit(-logits.min(1)) < limit
        chances = Chances(self.chances.model, rough=may_be_beyond.sum() > FEW_ROWS)
        of_rows = chances.beyond(logits[may_be_beyond], "or", chances.tails_for(float(or_chance)))
        is_beyond = np.zeros(len(rows), dtype=bool)
        is_beyond[may_be_beyond] = of_rows < limit
        return is_beyond

    def chance(self, x: np.ndarray, kind: str) -> np.ndarray:
        """The chance that a row is beyond each of the points x, which have the shape (..., dim)."""
        logits = self.logits(x)
        if kind == "kendall" and self.stepped:
            chances = [self._kendall_chance_with_steps(point) for point in logits.reshape(-1, len(self.margins))]
            return np.reshape(chances, logits.shape[:-1])[()]
        if self.chances.rough and not self.chances.model.cdf_is_costly:
            # Plain doubles are tried first. They are enough unless some chance is tiny.
            quick = self.chances.beyond(logits, kind, self.chances.tails_for(1.0))
            if self.chances.is_quick(float(np.min(quick, initial=1.0))):
                return quick
        return self.chances.beyond(logits, kind)

    def _kendall_chance_with_steps(self, logits: np.ndarray) -> float:
        or_chance = float(self.chances.beyond(logits, "or"))
        if 0 < or_chance < 1:
            level = -logit(or_chance)
            if self._has_step_beyond(level):
                return self._stepped_kendall_sf(level)
        return float(self.chances.beyond(logits, "kendall"))

    def _has_step_beyond(self, level: float) -> bool:
        """Whether a mass may lie where the joint cdf is above this logit. If none does, the copula's answer holds."""
        if self.is_lower:
            return bool(self.stepped)
        cdf = expit(level) * (1 - SAME_LEVEL)
        return any(self.margins[j].highest_step >= cdf for j in self.stepped)

    def _stepped_kendall_sf(self, level: float) -> float:
        """The simulated chance that the joint cdf of a row is above this logit."""
        least = np.full(len(self.margins), level)
        if not self.is_lower:
            # A draw anywhere in a mass takes the cdf at its top, so the draws must start from its bottom.
            values = self.values(least[None])
            least = by_margin(self.margins, "logits_before", values)[0].clip(max=level)
        steps = Steps(self.snapped, least, counts_ties=self.is_lower)
        return beyond_level_region(self.chances.model, level, self.chances.rough, steps)

    def contour(self, chance: float, kind: str) -> Contour:
        """The points that have this chance. Those of one Kendall chance share a joint cdf, and so an "or" chance."""
        if one_of(kind, "kind of return period", KINDS) != "kendall":
            return Contour(chance, kind)
        level = self.chances.kendall_level(chance)
        if self._has_step_beyond(level):

            def gap(levels: np.ndarray) -> np.ndarray:
                return np.log(chance) - np.log([self._stepped_kendall_sf(each) for each in levels.tolist()])

            level = level_where_zero(gap, level, ROUGH)
        return Contour(float(expit(-level)), "or")

    def curve(self, chance: float, kind: str) -> np.ndarray:
        """For two columns, points that have this chance, one a row and in the data's units."""
        contour = self.contour(chance, kind)
        snap = self.snapped if self.stepped else None
        return self.values(self.chances.contour(contour.chance, contour.kind, CURVE_DIRECTIONS, snap))
