"""The design event: the point of highest density among all those that have a given chance of being passed.

Those points form a contour. A *direction* is a set of logits, and picks the point of the contour that differs from it
by the same amount in each column. The search is over directions.

A mass and a density cannot be compared, so a point off the masses is preferred if there is one. The exception is a mass
at the bad end of a column, such as a dry river in a drought, which is likelier than any point near it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..copulas.boxes import OPPOSITE_TAILS, log_density
from ..copulas.chances import Chances
from ..copulas.floors import LEAST_LOG
from ..copulas.parts import draws_in_one_order, parts_of
from ..support.checks import NotApplicable
from .distribution import by_margin
from .events import Events
from .wording import amount

AGREEMENT = 0.02
"""A design event whose chance is further than this, in relative terms, from the one asked for is refused."""

MASS_PENALTY = 1e4
"""It is taken off the log-density for each value on a mass. It is so large that fewer such values always win."""

LARGEST_MISS = 9
"""A relative miss of the chance is cut to this, so that its product with `LEAST_LOG` stays finite."""

JUST_PAST = 1e-4
"""In logits. A search that ends this close past a mass has found the mass itself: 0, and not 0.0000001."""

FINEST_REACH = 1e-5
FINEST_ROUGH_REACH = 0.05
"""In logits. The search ends at this resolution. With rough or simulated chances, a finer one would chase noise."""

ROUNDS_PER_COLUMN = 40
"""A round moves along one axis. This only rules out an endless search."""


class Pattern(NamedTuple):
    """The trials of a round: so many `points` along each axis, as far as the reach to each side of the best so far."""

    points: int
    first_reach: float
    shrinking: float
    """The reach is divided by this when the search closes in."""


FOR_TWO_COLUMNS = Pattern(points=33, first_reach=6.0, shrinking=12)
FOR_MORE_COLUMNS = Pattern(points=5, first_reach=2.0, shrinking=4)
"""Two columns have one free direction, which a fine grid can scan. More columns need many cheap rounds."""


class Trials(NamedTuple):
    """Points of the contour as logits, one a row, and the score of each."""

    logits: np.ndarray
    scores: np.ndarray


def _best_trial(try_directions: Callable[[np.ndarray], Trials], chances: Chances) -> tuple[np.ndarray, float]:
    """The logits and the score of the best point, by a pattern search, since masses make the score jump."""
    dim = chances.dim
    pattern = FOR_TWO_COLUMNS if dim == 2 else FOR_MORE_COLUMNS
    axes = np.eye(dim)[:1] if dim == 2 else np.eye(dim)
    offsets = (np.linspace(-1, 1, pattern.points)[:, None, None] * axes).reshape(-1, dim)
    is_noisy = chances.rough or chances.model.cdf_is_costly
    finest_reach = FINEST_ROUGH_REACH if is_noisy else FINEST_REACH

    reach = pattern.first_reach
    direction = np.zeros(dim)
    for _ in range(ROUNDS_PER_COLUMN * dim):
        directions = np.vstack([direction, direction + reach * offsets])
        trials = try_directions(directions)
        best = int(trials.scores.argmax())
        direction = directions[best]
        has_moved = best > 0
        if dim == 2 or not has_moved:
            reach /= pattern.shrinking
        if reach < finest_reach:
            break
    return trials.logits[best], float(trials.scores[best])


def _masses_at_bad_end(events: Events) -> np.ndarray:
    """For each column, its least value if that has a mass and low values are the bad ones; else NaN."""
    values = np.full(len(events.margins), np.nan)
    if events.is_lower:
        for j in events.stepped:
            least = events.margins[j].ppf(0.0)
            if events.margins[j].mass(least) > 0:
                values[j] = least
    return values


class _Search:
    """The search for the design event of one `chance` and `kind`."""

    def __init__(self, events: Events, chance: float, kind: str):
        self._events = events
        self._chance = chance
        self._kind = kind
        self._contour = events.contour(chance, kind)
        self._bad_masses = _masses_at_bad_end(events)

    def _on_contour(self, chances: Chances, directions: np.ndarray, snapping: bool = False) -> np.ndarray:
        snap = self._events.snapped if snapping else None
        return chances.contour(self._contour.chance, self._contour.kind, directions, snap)

    def _log_densities(self, logits: np.ndarray, allows_masses: bool) -> np.ndarray:
        """A value on a mass gives -inf, or with `allows_masses` the penalty, which at the bad end is a reward."""
        events = self._events
        with np.errstate(all="ignore"):
            x = events.values(logits)
            of_margins = by_margin(events.margins, "logpdf", x)
            if events.stepped:
                mass = by_margin(events.margins, "mass", x)
                bonus = np.where(x == self._bad_masses, MASS_PENALTY, -MASS_PENALTY) if allows_masses else -np.inf
                of_margins = np.where(mass > 0, np.log(mass) + bonus, of_margins)
            of_copula = log_density(events.chances.model, logits.T.clip(-OPPOSITE_TAILS, None))
            return np.nan_to_num(of_margins.sum(1) + of_copula, nan=-np.inf, neginf=-np.inf)

    def _likeliest_off_masses(self) -> np.ndarray | None:
        """None if every point that was tried lies on a mass."""
        exact = self._events.chances
        model = exact.model
        # A simulated cdf of several parts, or of a vine, is too slow to ask a thousand times.
        is_slow = model.cdf_is_costly and (len(parts_of(model)) > 1 or draws_in_one_order(model))
        for_search = Chances(model, rough=True) if is_slow and not exact.rough else exact

        def try_directions(directions: np.ndarray) -> Trials:
            logits = self._on_contour(for_search, directions)
            return Trials(logits, self._log_densities(logits, allows_masses=False))

        logits, score = _best_trial(try_directions, for_search)
        if for_search is not exact:
            logits = self._on_contour(exact, logits[None])[0]
        if score == -np.inf and self._events.stepped:
            return None
        return logits

    def _likeliest_on_masses(self) -> np.ndarray:
        """At a mass the chance jumps, so a direction may have no point with the right chance."""
        exact = self._events.chances
        rough = Chances(exact.model, rough=True)
        chance, kind = self._contour

        def try_directions(directions: np.ndarray) -> Trials:
            logits = self._on_contour(rough, directions, snapping=True)
            reached = rough.beyond(self._events.snapped(logits), kind, rough.tails_for(chance))
            misses = np.abs(reached / chance - 1)
            if_hit = self._log_densities(logits, allows_masses=True)
            # Any hit beats every miss. If all miss, the nearest wins, and the refusal names it.
            if_missed = LEAST_LOG * misses.clip(max=LARGEST_MISS)
            return Trials(logits, np.where(misses < AGREEMENT / 2, if_hit, if_missed))

        logits, _ = _best_trial(try_directions, rough)
        return self._on_contour(exact, logits[None], snapping=True)[0]

    def _refuse_other_chance(self, x: np.ndarray) -> None:
        reached = float(self._events.chance(x, self._kind))
        if abs(reached / self._chance - 1) <= AGREEMENT:
            return
        nearest = amount(1 / reached if reached else np.inf, 3)
        raise NotApplicable(
            f'no event has exactly this return period of the kind "{self._kind}", because the period jumps at a value '
            f"that many rows share, such as 0; the nearest event comes once in {nearest} rows, and not once in "
            f"{amount(1 / self._chance, 3)}, so ask for another period or kind"
        )

    def _event_at(self, logits: np.ndarray) -> np.ndarray:
        """The values at these logits. With masses they are checked to have the right chance."""
        events = self._events
        x = events.values(logits[None])[0]
        if not events.stepped:
            return x
        toward_lower_values = JUST_PAST if events.is_lower else -JUST_PAST
        just_below = events.values(logits[None] + toward_lower_values)[0]
        x = np.where(by_margin(events.margins, "mass", just_below) > 0, just_below, x)
        self._refuse_other_chance(x)
        return x

    def likeliest(self) -> np.ndarray:
        if not np.isnan(self._bad_masses).all():
            with suppress(NotApplicable):  # no event on a mass has this chance
                x = self._event_at(self._likeliest_on_masses())
                if np.any(x == self._bad_masses):
                    return x
        logits = self._likeliest_off_masses()
        if logits is None:
            logits = self._likeliest_on_masses()
        return self._event_at(logits)


def likeliest_event(events: Events, chance: float, kind: str) -> np.ndarray:
    """The design event in the data's units. It raises NotApplicable if masses leave no event with this chance."""
    return _Search(events, chance, kind).likeliest()
