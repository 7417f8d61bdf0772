"""The chance of an event beyond a point, and the points that have a given chance. Points are logits, one a row."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from ..runtime.points import Points
from ..support.checks import one_of
from .abilities import HasKendall, has
from .floors import TINY, finite_logit
from .level_curves import KnowsKendallTail, above_level_curves, beyond_level_curves, logits_of_cdf
from .level_regions import beyond_level_region
from .model import Model
from .parts import draws_in_one_order, parts_of
from .pushing import upper_tail_draws
from .quick_tails import CountedTails, QuickTails
from .secants import level_where_zero, secant_root
from .tails import Tails

KINDS = ("and", "or", "kendall")

LEAST_QUICK = 1e-4
LEAST_QUICK_IF_ROUGH = 1e-8
"""Down to these chances, plain doubles leave the digits that an exact answer, or a rough one, needs."""

LOWEST_LEVEL = -25.0
"""In logits. A point that low is passed in all rows but one in 10^11."""

ROUGH = 1e-3
"""The relative error that a rough answer may have from any one step."""

EXACT_KENDALL = 1e-7
PLAIN_NOISE = 1e-14
"""The relative error of a Kendall chance by quadrature, and the absolute one of a long sum of differences."""

COUNTED_NOISE = 5e-3
"""A chance that is counted on draws moves by about this share when one draw changes sides."""

COUNTED_DRAWS = 2**13
COUNTED_RATE = 0.3
"""This push puts a quarter of the draws in the last 1% of a column, and an eighth in its last 0.1%."""


class Chances:
    """With `rough`, each is good to about 1%, and takes a fraction of the time."""

    def __init__(self, model: Model, rough: bool = False):
        self.model = model
        self.dim = model.dim
        self.rough = rough
        self._kendall_levels: dict[float, float] = {}

    @cached_property
    def _counted(self) -> Tails:
        return CountedTails(*upper_tail_draws(parts_of(self.model), 1.0, COUNTED_RATE, COUNTED_DRAWS))

    def is_quick(self, chance: float) -> bool:
        return chance >= (LEAST_QUICK_IF_ROUGH if self.rough else LEAST_QUICK)

    def tails_for(self, chance: float) -> Tails:
        """The quickest that are good enough for chances of about this size."""
        if not self.is_quick(chance):
            return self.model.tails
        if not self.model.cdf_is_costly:
            return QuickTails(self.model)
        return self._counted if self.rough and chance >= 1 / COUNTED_DRAWS else self.model.tails

    def beyond(self, logits: np.ndarray, kind: str, tails: Tails | None = None) -> np.ndarray:
        """Of all coordinates being above the point's ("and"), of any ("or"), or of the cdf ("kendall")."""
        kinds = {"and": self._all_above, "or": self._any_above, "kendall": self._beyond_its_level}
        function = kinds[one_of(kind, "kind of return period", KINDS)]
        x = logits.reshape(-1, self.dim).T
        result = np.full(x.shape[1], np.nan)
        known = ~np.isnan(x).any(0)
        if known.any():
            result[known] = function(tails or self.model.tails, x[:, known])
        return result.reshape(logits.shape[:-1])[()]

    def _all_above(self, tails: Tails, x: np.ndarray) -> np.ndarray:
        return tails.orthant(x, [True] * self.dim)[0]

    def _any_above(self, tails: Tails, x: np.ndarray) -> np.ndarray:
        result = expit(-x.min(0))
        inside = (x.min(0) > -np.inf) & (np.isfinite(x).sum(0) > 1)
        if inside.any():
            result[inside] = tails.any_above(x[:, inside])
        return result

    def _beyond_its_level(self, tails: Tails, x: np.ndarray) -> np.ndarray:
        rest = self._any_above(tails, x)
        levels = -logit(rest)
        is_low = (rest > 0.5) & (x.min(0) > -np.inf)
        if is_low.any():
            levels[is_low] = logits_of_cdf(tails, x[:, is_low], np.zeros(is_low.sum(), dtype=bool))
        inside = np.isfinite(levels)
        if inside.any():
            rest[inside] = self.kendall_sf(levels[inside])
        if np.any(levels == -np.inf) and has(self.model, HasKendall):
            rest[levels == -np.inf] = 1 - self.model.mass_at_zero()
        return rest

    def kendall_sf(self, levels: np.ndarray) -> np.ndarray:
        """P(C(U) > w) at logits of w: by formula, by quadrature at d=2, and else simulated."""
        tails = self.model.tails
        if self.rough or not has(tails, KnowsKendallTail):
            found = self._quick_kendall_sf(levels)
            if found is not None:
                return found
        if has(tails, KnowsKendallTail):
            return tails.kendall_sf(levels, self.dim)
        if self.dim == 2 and not draws_in_one_order(self.model):
            return beyond_level_curves(tails, levels, upper=True)
        return np.array([beyond_level_region(self.model, level, self.rough) for level in levels.tolist()])

    def _quick_kendall_sf(self, levels: np.ndarray) -> np.ndarray | None:
        """In plain doubles; None where they are not enough."""
        if self.model.cdf_is_costly or not self.is_quick(expit(-np.abs(levels).max())):
            return None
        if self.dim == 2:
            found, error = above_level_curves(QuickTails(self.model), levels, self.rough)
        elif has(self.model, HasKendall):
            found, error = 1 - self.model.kendall_cdf(Points(expit(levels)[None, None]))[0], np.zeros(1)
        else:
            return None
        return found if np.all(error + PLAIN_NOISE <= (10 * ROUGH if self.rough else EXACT_KENDALL) * found) else None

    def kendall_level(self, chance: float) -> float:
        """The logit of the w for which P(C(U) > w) is this chance."""
        if chance not in self._kendall_levels:
            self._kendall_levels[chance] = self._found_kendall_level(chance)
        return self._kendall_levels[chance]

    def _found_kendall_level(self, chance: float) -> float:
        def gap(levels: np.ndarray) -> np.ndarray:
            return np.log(chance) - np.log(np.maximum(self.kendall_sf(levels), TINY))

        highest = float(-logit(chance))  # C(U) is at most each U_j, so its quantile lies below theirs
        level = _read_off(gap, highest, passes=1 if self.rough else 2) if self.dim == 2 else None
        if level is not None:
            return level
        if self.model.cdf_is_costly:
            return level_where_zero(gap, highest - 2, COUNTED_NOISE)
        is_exact = not self.rough and (self.dim == 2 or has(self.model, HasKendall))
        return level_where_zero(gap, highest - 2, 1e-8 if is_exact else ROUGH)

    def contour(
        self, chance: float, kind: str, directions: np.ndarray, snap: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> np.ndarray:
        """The points with this "and" or "or" chance, along the diagonal from each row of `directions`.

        `snap` moves points to those that the margins can take. The chance may then jump past the one asked for.
        """
        centre = -logit(chance)
        tails = self.tails_for(chance)
        if kind == "or":  # the lowest coordinate is near the level of one margin alone
            shifts = directions - directions.min(1)[:, None]
            low, high = centre - 1e-9, centre + np.log(self.dim) + 2
        else:  # the highest is below that level
            shifts = directions - directions.max(1)[:, None]
            low, high = LOWEST_LEVEL, centre + 1e-9

        def points(along: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return snap(along[:, None] + shifts[rows]) if snap else along[:, None] + shifts[rows]

        def gap(along: np.ndarray, rows: np.ndarray) -> np.ndarray:
            found = self.beyond(points(along, rows), kind, tails)
            return logit(chance) - finite_logit(found)

        rows = np.arange(len(shifts))
        tolerance = ROUGH if self.rough else 1e-4 if self.model.cdf_is_costly else 1e-11
        ends = [np.full(len(rows), end) for end in ((LOWEST_LEVEL, -LOWEST_LEVEL) if snap else (low, high))]
        return secant_root(gap, ends[0], ends[1], tolerance)[:, None] + shifts


def _read_off(gap: Callable[[np.ndarray], np.ndarray], highest: float, passes: int) -> float | None:
    """The root from calls at several levels, each of which costs little more than one level does."""
    levels = np.linspace(highest / 2 - 2, highest, 5) if highest > 0 else highest + np.linspace(-2, 0, 5)
    for _ in range(passes):
        gaps = gap(levels)
        if not (gaps[0] < 0 < gaps[-1] and np.all(np.diff(gaps) > 0)):
            return None
        root = float(np.linalg.solve(np.vander(gaps / np.ptp(gaps)), levels)[-1])
        levels = root + np.linspace(-0.02, 0.02, 4)
    return root
