"""The chance of an event beyond a point, and the points that have a given chance.

Points are logits, one point a row. A *level* is the logit of a value w of the cdf. This module computes little itself:
it picks the cheapest method that is accurate enough for a chance of the size in question.
"""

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

ROUGH_KENDALL = 10 * ROUGH
EXACT_KENDALL = 1e-7
"""The largest estimated relative error at which a Kendall chance in plain doubles is used, if rough and if exact."""

PLAIN_NOISE = 1e-14
"""The absolute error of a long sum of differences of the cdf."""

COUNTED_NOISE = 5e-3
"""A chance that is counted on draws moves by about this share when one draw changes sides."""

COUNTED_DRAWS = 2**13
COUNTED_RATE = 0.3
"""This push puts a quarter of the draws in the last 1% of a column, and an eighth in its last 0.1%."""

EXACT_LEVEL = 1e-8
EXACT_CONTOUR = 1e-11
SIMULATED_CONTOUR = 1e-4
"""The tolerances of the root searches, in logits. None gains by going far below the error of the chance it solves."""

BRACKET_MARGIN = 1e-9
"""Under perfect dependence the root lies on the end of its bracket, and this keeps rounding from shutting it out."""

FIRST_LEVELS = 5
SECOND_LEVELS = np.linspace(-0.02, 0.02, 4)
"""A Kendall level is read off a polynomial through so many levels, and then off one through these near that root."""


class Chances:
    """The chances under one model. With `rough`, each is good to about 1%, and takes a fraction of the time."""

    def __init__(self, model: Model, rough: bool = False):
        self.model = model
        self.dim = model.dim
        self.rough = rough
        self._kendall_levels: dict[float, float] = {}

    @cached_property
    def _counted(self) -> Tails:
        draws, shares = upper_tail_draws(parts_of(self.model), start=1.0, rate=COUNTED_RATE, count=COUNTED_DRAWS)
        return CountedTails(draws, shares)

    def is_quick(self, chance: float) -> bool:
        """Whether a chance of this size can be found in plain doubles."""
        return chance >= (LEAST_QUICK_IF_ROUGH if self.rough else LEAST_QUICK)

    def tails_for(self, chance: float) -> Tails:
        """The quickest tails that are good enough for chances of about this size."""
        if not self.is_quick(chance):
            return self.model.tails
        if not self.model.cdf_is_costly:
            return QuickTails(self.model)
        if self.rough and chance >= 1 / COUNTED_DRAWS:
            return self._counted
        return self.model.tails

    def beyond(self, logits: np.ndarray, kind: str, tails: Tails | None = None) -> np.ndarray:
        """The chance that all coordinates are above the point's ("and"), that any is ("or"), or the cdf ("kendall")."""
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
        lowest = x.min(0)
        result = expit(-lowest)  # this is the answer if a limit is -inf, or if at most one is finite
        needs_copula = (lowest > -np.inf) & (np.isfinite(x).sum(0) > 1)
        if needs_copula.any():
            result[needs_copula] = tails.any_above(x[:, needs_copula])
        return result

    def _beyond_its_level(self, tails: Tails, x: np.ndarray) -> np.ndarray:
        """P(C(U) > C(x)). At an infinite level that is 1 - C(x), less any mass on which C is 0."""
        chance = self._any_above(tails, x)
        levels = -logit(chance)
        is_low = (chance > 0.5) & (x.min(0) > -np.inf)  # here C keeps more digits than 1 - C
        if is_low.any():
            levels[is_low] = logits_of_cdf(tails, x[:, is_low], is_high=np.zeros(is_low.sum(), dtype=bool))
        is_finite = np.isfinite(levels)
        if is_finite.any():
            chance[is_finite] = self.kendall_sf(levels[is_finite])
        is_zero = levels == -np.inf
        if is_zero.any() and has(self.model, HasKendall):
            chance[is_zero] = 1 - self.model.mass_at_zero()
        return chance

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
        """`kendall_sf` in plain doubles, or None where they are not enough."""
        smallest_tail = expit(-np.abs(levels).max())
        if self.model.cdf_is_costly or not self.is_quick(smallest_tail):
            return None
        if self.dim == 2:
            found, error = above_level_curves(QuickTails(self.model), levels, self.rough)
        elif has(self.model, HasKendall):
            found = 1 - self.model.kendall_cdf(Points(expit(levels)[None, None]))[0]
            error = np.zeros(1)
        else:
            return None
        tolerance = ROUGH_KENDALL if self.rough else EXACT_KENDALL
        return found if np.all(error + PLAIN_NOISE <= tolerance * found) else None

    def kendall_level(self, chance: float) -> float:
        """The logit of the w for which P(C(U) > w) is this chance."""
        if chance not in self._kendall_levels:
            self._kendall_levels[chance] = self._found_kendall_level(chance)
        return self._kendall_levels[chance]

    def _found_kendall_level(self, chance: float) -> float:
        """For a pair it is read off a few levels. Otherwise, or if that fails, it is searched for."""

        def gap(levels: np.ndarray) -> np.ndarray:
            return np.log(chance) - np.log(np.maximum(self.kendall_sf(levels), TINY))

        highest = float(-logit(chance))  # C(U) is at most each U_j, so its quantile lies below theirs
        if self.dim == 2:
            level = _read_off(gap, highest, passes=1 if self.rough else 2)
            if level is not None:
                return level
        return level_where_zero(gap, start=highest - 2, tolerance=self._level_tolerance())

    def _level_tolerance(self) -> float:
        if self.model.cdf_is_costly:
            return COUNTED_NOISE
        is_exact = not self.rough and (self.dim == 2 or has(self.model, HasKendall))
        return EXACT_LEVEL if is_exact else ROUGH

    def _contour_tolerance(self) -> float:
        if self.rough:
            return ROUGH
        return SIMULATED_CONTOUR if self.model.cdf_is_costly else EXACT_CONTOUR

    def contour(
        self, chance: float, kind: str, directions: np.ndarray, snap: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> np.ndarray:
        """The points with this "and" or "or" chance. Each is a row of `directions`, plus one number in all its logits.

        `snap` moves points to those that the margins can take. The chance may then jump past the one asked for.
        """
        of_one_margin = -logit(chance)
        tails = self.tails_for(chance)
        if kind == "or":  # the search is for the lowest coordinate, whose own tail is 1/d to all of the chance
            shifts = directions - directions.min(1)[:, None]
            low, high = of_one_margin - BRACKET_MARGIN, of_one_margin + np.log(self.dim) + 2
        else:  # the search is for the highest, whose own tail is at least the chance
            shifts = directions - directions.max(1)[:, None]
            low, high = LOWEST_LEVEL, of_one_margin + BRACKET_MARGIN
        if snap:
            low, high = LOWEST_LEVEL, -LOWEST_LEVEL

        def gap(along: np.ndarray, rows: np.ndarray) -> np.ndarray:
            points = along[:, None] + shifts[rows]
            found = self.beyond(snap(points) if snap else points, kind, tails)
            return logit(chance) - finite_logit(found)

        count = len(shifts)
        along = secant_root(gap, np.full(count, low), np.full(count, high), self._contour_tolerance())
        return along[:, None] + shifts


def _read_off(gap: Callable[[np.ndarray], np.ndarray], highest: float, passes: int) -> float | None:
    """The root of `gap` below `highest`, from a polynomial in the gap through several levels. None if they miss it.

    For a pair, a call at several levels costs little more than a call at one, so this beats any search by steps.
    """
    if highest > 0:
        # Under independence the root is near highest / 2, and under perfect dependence it is at highest.
        levels = np.linspace(highest / 2 - 2, highest, FIRST_LEVELS)
    else:
        levels = highest + np.linspace(-2, 0, FIRST_LEVELS)
    for _ in range(passes):
        gaps = gap(levels)
        rises_through_zero = gaps[0] < 0 < gaps[-1] and np.all(np.diff(gaps) > 0)
        if not rises_through_zero:
            return None
        coefficients = np.linalg.solve(np.vander(gaps / np.ptp(gaps)), levels)
        root = float(coefficients[-1])  # the constant term is the level at a gap of 0
        levels = root + SECOND_LEVELS
    return root
