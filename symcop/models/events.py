"""Events in one tail of a joint model: their chances, and the likeliest event that has a given chance.

The lower tail is the upper tail of the copula turned upside down. Logits here are in that turned frame.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from ..copulas.boxes import OPPOSITE_TAILS, log_density
from ..copulas.chances import KINDS, ROUGH, Chances, level_where_zero
from ..copulas.level_regions import SAME_LEVEL, Steps, beyond_stepped_level
from ..copulas.model import Model
from ..copulas.parts import draws_in_one_order, parts_of, upside_down
from ..support.checks import NotApplicable, one_of
from .margins import Margin
from .wording import amount

TAILS = ("upper", "lower")

AGREEMENT = 0.02
"""A design event whose own chance is further than this, in relative terms, from the one asked for is refused."""

MASS_PENALTY = 1e4
"""Taken off the log-density for each value that lies on a mass, so that an event with none is always preferred."""

JUST_PAST = 1e-4
"""In logits. A search that ends this close past a mass has found the mass itself: 0, and not 0.0000001."""


def is_lower(tail: str) -> bool:
    return one_of(tail, "tail", TAILS) == "lower"


def by_margin(margins: Sequence[Margin], method: str, x: np.ndarray) -> np.ndarray:
    """One method of each margin, on its own column of points of shape (..., dim)."""
    return np.stack([getattr(margin, method)(x[..., j]) for j, margin in enumerate(margins)], axis=-1)


class Events:
    """A value is passed by those above it in the upper tail, and by those at or below it in the lower tail."""

    def __init__(self, model: Model, margins: Sequence[Margin], tail: str, rough: bool):
        self.is_lower = is_lower(tail)
        self.margins = margins
        self.chances = Chances(upside_down(model) if self.is_lower else model, rough)
        self._sign = -1.0 if self.is_lower else 1.0
        self._stepped = [j for j, margin in enumerate(margins) if margin.highest_step > 0]

    def logits(self, x: np.ndarray) -> np.ndarray:
        return self._sign * by_margin(self.margins, "logits", x)

    def values(self, logits: np.ndarray) -> np.ndarray:
        return by_margin(self.margins, "at_logits", self._sign * logits)

    def _snapped(self, logits: np.ndarray) -> np.ndarray:
        """The logits of the values at these logits. They differ only inside a mass."""
        snapped = np.array(logits)
        for j in self._stepped:
            margin = self.margins[j]
            snapped[:, j] = self._sign * margin.logits(margin.at_logits(self._sign * logits[:, j]))
        return snapped

    def passes(self, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
        return rows <= x if self.is_lower else rows > x

    def rows_beyond(self, rows: np.ndarray, x: np.ndarray, kind: str) -> np.ndarray:
        """Which of the rows are beyond the point x. For the Kendall kind, the model's cdf decides."""
        if kind != "kendall":
            return np.asarray((np.all if kind == "and" else np.any)(self.passes(rows, x), axis=1))
        rest = self.chances.beyond(self.logits(x), "or")
        limit = rest * (1 + SAME_LEVEL if self.is_lower else 1 - SAME_LEVEL)
        logits = self.logits(rows)
        is_beyond = expit(-logits.min(1)) < limit  # no cdf is above its least coordinate
        judge = Chances(self.chances.model, rough=is_beyond.sum() > 20)
        is_beyond[is_beyond] = judge.beyond(logits[is_beyond], "or", judge.tails_for(float(rest))) < limit
        return is_beyond

    def chance(self, x: np.ndarray, kind: str) -> np.ndarray:
        """Of a row beyond each point."""
        logits = self.logits(x)
        if kind != "kendall" or not self._stepped:
            return self._beyond(logits, kind)
        found = [self._kendall_chance(point) for point in logits.reshape(-1, len(self.margins))]
        return np.reshape(found, logits.shape[:-1])[()]

    def _beyond(self, logits: np.ndarray, kind: str) -> np.ndarray:
        if self.chances.rough and not self.chances.model.cdf_is_costly:
            found = self.chances.beyond(logits, kind, self.chances.tails_for(1.0))
            if self.chances.is_quick(float(np.min(found, initial=1.0))):
                return found
        return self.chances.beyond(logits, kind)

    def _kendall_chance(self, logits: np.ndarray) -> float:
        rest = float(self.chances.beyond(logits, "or"))
        if 0 < rest < 1 and self._has_step_beyond(-logit(rest)):
            return self._stepped_kendall_sf(-logit(rest))
        return float(self.chances.beyond(logits, "kendall"))

    def _has_step_beyond(self, level: float) -> bool:
        if self.is_lower:
            return bool(self._stepped)
        return any(self.margins[j].highest_step >= expit(level) * (1 - SAME_LEVEL) for j in self._stepped)

    def _stepped_kendall_sf(self, level: float) -> float:
        least = np.full(len(self.margins), level)
        if not self.is_lower:  # a draw anywhere in a mass takes the cdf at its top
            least = by_margin(self.margins, "logits_before", self.values(least[None]))[0].clip(max=level)
        steps = Steps(self._snapped, least, counts_ties=self.is_lower)
        return beyond_stepped_level(self.chances.model, level, steps, self.chances.rough)

    def _as_plain(self, chance: float, kind: str) -> tuple[float, str]:
        """A Kendall period is an "or" period of another length."""
        if one_of(kind, "kind of return period", KINDS) != "kendall":
            return chance, kind
        level = self.chances.kendall_level(chance)
        if self._has_step_beyond(level):

            def gap(levels: np.ndarray) -> np.ndarray:
                return np.log(chance) - np.log([self._stepped_kendall_sf(x) for x in levels.tolist()])

            level = level_where_zero(gap, level, ROUGH)
        return float(expit(-level)), "or"

    def curve(self, chance: float, kind: str, directions: np.ndarray) -> np.ndarray:
        """The values that have this chance, along the diagonal from each direction."""
        snap = self._snapped if self._stepped else None
        return self.values(self.chances.contour(*self._as_plain(chance, kind), directions, snap))

    @cached_property
    def _worst_masses(self) -> np.ndarray:
        """By column, its least value if that has a mass and low values are bad, as with a dry river; else NaN."""
        worst = np.full(len(self.margins), np.nan)
        if not self.is_lower:
            return worst
        for j in self._stepped:
            least = self.margins[j].ppf(0.0)
            worst[j] = least if self.margins[j].mass(least) > 0 else np.nan
        return worst

    def _heights(self, logits: np.ndarray, on_mass: float) -> np.ndarray:
        """The log-density, less `on_mass` for each value that lies on a mass, but more for one at the bad end."""
        with np.errstate(all="ignore"):
            x = self.values(logits)
            own = by_margin(self.margins, "logpdf", x)
            if self._stepped:
                mass = by_margin(self.margins, "mass", x)
                is_favoured = (x == self._worst_masses) & np.isfinite(on_mass)
                own = np.where(mass > 0, np.log(mass) + np.where(is_favoured, on_mass, -on_mass), own)
            shared = log_density(self.chances.model, logits.T.clip(-OPPOSITE_TAILS, None))
            return np.nan_to_num(own.sum(1) + shared, nan=-np.inf, neginf=-np.inf)

    def _searcher(self) -> Chances:
        """A simulated cdf of several parts, or of a vine, is too slow to ask a thousand times."""
        model = self.chances.model
        is_slow = model.cdf_is_costly and (len(parts_of(model)) > 1 or draws_in_one_order(model))
        return Chances(model, rough=True) if is_slow and not self.chances.rough else self.chances

    def _likeliest_off_masses(self, chance: float, kind: str) -> np.ndarray | None:
        searcher = self._searcher()

        def trial(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            logits = searcher.contour(chance, kind, directions)
            return logits, self._heights(logits, np.inf)

        logits, height = _highest(trial, searcher)
        if searcher is not self.chances:
            logits = self.chances.contour(chance, kind, logits[None])[0]
        return None if height == -np.inf and self._stepped else logits

    def _likeliest_on_masses(self, chance: float, kind: str) -> np.ndarray:
        searcher = Chances(self.chances.model, rough=True)

        def trial(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            logits = searcher.contour(chance, kind, directions, self._snapped)
            found = searcher.beyond(self._snapped(logits), kind, searcher.tails_for(chance))
            miss = np.abs(found / chance - 1)
            # If every direction jumps past the chance, the nearest miss is what the refusal names.
            return logits, np.where(
                miss < AGREEMENT / 2, self._heights(logits, MASS_PENALTY), -1e300 * miss.clip(max=9)
            )

        return self.chances.contour(chance, kind, _highest(trial, searcher)[0][None], self._snapped)[0]

    def design_event(self, chance: float, kind: str) -> np.ndarray:
        plain = self._as_plain(chance, kind)
        # A mass at the bad end is likelier than any point of a density, if an event on it has this chance.
        if not np.isnan(self._worst_masses).all():
            with suppress(NotApplicable):
                x = self._event_at(self._likeliest_on_masses(*plain), chance, kind)
                if np.any(x == self._worst_masses):
                    return x
        logits = self._likeliest_off_masses(*plain)
        if logits is None:
            logits = self._likeliest_on_masses(*plain)
        return self._event_at(logits, chance, kind)

    def _event_at(self, logits: np.ndarray, chance: float, kind: str) -> np.ndarray:
        x = self.values(logits[None])[0]
        if not self._stepped:
            return x
        before = self.values(logits[None] - self._sign * JUST_PAST)[0]
        x = np.where(by_margin(self.margins, "mass", before) > 0, before, x)
        self._check_chance(x, chance, kind)
        return x

    def _check_chance(self, x: np.ndarray, chance: float, kind: str) -> None:
        found = float(self.chance(x, kind))
        if not abs(found / chance - 1) <= AGREEMENT:
            raise NotApplicable(
                f'no event has this "{kind}" period, since the period jumps at a value that has a mass; '
                f"the nearest event comes once in {amount(1 / found if found else np.inf, 3)} rows, and not once in "
                f"{amount(1 / chance, 3)}, so ask for another period or kind"
            )


def _highest(
    trial: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], chances: Chances
) -> tuple[np.ndarray, float]:
    """A pattern search along each axis. `trial` gives the points in some directions, and their heights."""
    dim = chances.dim
    axes, steps, reach = (np.eye(2)[:1], 33, 6.0) if dim == 2 else (np.eye(dim), 5, 2.0)
    offsets = (np.linspace(-1, 1, steps)[:, None, None] * axes).reshape(-1, dim)
    finest = 0.05 if chances.rough or chances.model.cdf_is_costly else 1e-5
    best = np.zeros(dim)
    for _ in range(40 * dim):
        directions = np.vstack([best, best + reach * offsets])
        points, heights = trial(directions)
        choice = int(heights.argmax())
        best = directions[choice]
        if dim == 2:
            reach /= 12
        elif choice == 0:
            reach /= 4
        if reach < finest:
            break
    return points[choice], float(heights[choice])
