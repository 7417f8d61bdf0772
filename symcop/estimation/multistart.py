"""The highest maximum of one sample's likelihood, which may have several hills and some spikes.

Rough climbs start from points of a scan that lie well apart. The highest that does not end on a spike is then finished.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from .climbing import climb_over_ridges, climb_safely, scan_safely
from .likelihood import Likelihood
from .newton import CONVERGED, Climb
from .objective import Objective, first_replicate
from .spikes import is_spike
from .starts import CLEAR_DEPENDENCE, Starts

STARTS_APART = 1.2
"""Starts that are closer than this, in the search coordinates, would climb the same hill."""
SAME_HILL = 0.5
"""Two climbs that end closer than this have found the same hill."""
ROUGH_TOLERANCE = 1e-3
"""The gain at which the climbs from many starts stop. Only the highest of them goes on."""
REHEARSAL_TOLERANCE = 0.05
"""The gain at which a climb on a part of the rows stops, since it need only show which hill it is on."""
HOPELESS = 6.0
"""A hill whose log-likelihood is this far behind on a part of the rows is dropped. More rows would widen the gap."""


class _Candidate(NamedTuple):
    """One point that may be the maximum, and whether it is already as precise as was asked."""

    found: Climb
    is_finished: bool

    @property
    def height(self) -> float:
        return self.found.heights[0]


def _candidates_of(found: Climb, is_finished: np.ndarray) -> list[_Candidate]:
    return [_Candidate(found.at([place]), finished) for place, finished in enumerate(is_finished.tolist())]


def _highest_apart(points: np.ndarray, values: np.ndarray, count: int, apart: float) -> np.ndarray:
    """Up to `count` points with the highest values, passing over any that lies near a higher one."""
    chosen = [int(values.argmax())]
    while len(chosen) < count:
        distances = np.abs(points - points[chosen[-1]]).sum(1)
        values = np.where(distances > apart, values, -np.inf)
        best = int(values.argmax())
        if values[best] == -np.inf:
            break
        chosen.append(best)
    return points[chosen]


def _rehearsed(on_few_rows: Objective, points: np.ndarray) -> np.ndarray:
    """One point on each hill that climbs on a part of the rows find, or the same points if those show too little."""
    found = climb_over_ridges(on_few_rows, points, first_replicate(len(points)), REHEARSAL_TOLERANCE)
    top = found.heights.max()
    is_clear = top > CLEAR_DEPENDENCE and (found.outcomes == CONVERGED).all()
    if not is_clear:
        return points
    hopeful_heights = np.where(found.heights > top - HOPELESS, found.heights, -np.inf)
    return _highest_apart(found.z, hopeful_heights, len(points), SAME_HILL)


def _rough_climbs(likelihood: Likelihood, points: np.ndarray, tolerance: float) -> list[_Candidate]:
    """`tolerance` is the one that the final answer must meet."""
    found = climb_over_ridges(likelihood, points, first_replicate(len(points)), ROUGH_TOLERANCE)
    rough_is_enough = tolerance >= ROUGH_TOLERANCE
    return _candidates_of(found, rough_is_enough & (found.outcomes == CONVERGED))


def _first_climbs(likelihood: Likelihood, starts: Starts, tolerance: float) -> list[_Candidate]:
    """Rough climbs from the best starts, or one full climb if there is only one start."""
    points = _highest_apart(starts.grid, starts.values, starts.climbs, STARTS_APART)
    if len(points) > 1 and starts.rehearsal is not None:
        points = _rehearsed(starts.rehearsal, points)
    if len(points) > 1:
        return _rough_climbs(likelihood, points, tolerance)

    found = climb_safely(likelihood, points, first_replicate(), tolerance)
    if starts.climbs == 1 and likelihood.on_bound(found.z)[0] and found.heights[0] > CLEAR_DEPENDENCE:
        # A likelihood that rises into its bound can have a higher maximum just inside.
        second_best = starts.grid[np.argsort(-starts.values)[1:2]]
        return _rough_climbs(likelihood, np.vstack([found.z, second_best]), tolerance)
    return [_Candidate(found, is_finished=found.outcomes[0] == CONVERGED)]


def _as_they_stand(likelihood: Likelihood, points: np.ndarray) -> list[_Candidate]:
    heights = likelihood.scan(points, first_replicate())[:, 0]
    unmoved = Climb(points, heights, np.full(len(points), CONVERGED))
    return _candidates_of(unmoved, np.ones(len(points), dtype=bool))


def _finished(likelihood: Likelihood, candidate: _Candidate, tolerance: float) -> Climb:
    if candidate.is_finished:
        return candidate.found
    return climb_safely(likelihood, candidate.found.z, first_replicate(), tolerance)


def _first_without_spike(likelihood: Likelihood, candidates: list[_Candidate], tolerance: float) -> Climb | None:
    def ends_on_spike(found: Climb) -> bool:
        return is_spike(likelihood.family, likelihood.space.to_theta(found.z)[0], likelihood.batch)

    for candidate in candidates:
        if candidate.height > -np.inf and not ends_on_spike(candidate.found):
            finished = _finished(likelihood, candidate, tolerance)
            # A climb that had converged hardly moves when it is finished, but any other may yet run into a spike.
            if candidate.found.outcomes[0] == CONVERGED or not ends_on_spike(finished):
                return finished
    return None


def best_maximum(likelihood: Likelihood, starts: Starts, tolerance: float) -> Climb:
    """The highest maximum that is no spike, or the highest spike if there is nothing else."""
    candidates = _first_climbs(likelihood, starts, tolerance)
    if not any(candidate.height > -np.inf for candidate in candidates):
        # A row that the scan left out lies outside the support, or beyond plain doubles. So scan all the rows.
        objective, values = scan_safely(likelihood, starts.grid, first_replicate())
        likelihood = cast(Likelihood, objective)
        starts = starts._replace(values=values[:, 0], rehearsal=None)
        candidates = _first_climbs(likelihood, starts, tolerance)
    if starts.climbs == 1 and len(candidates) == 1:
        return candidates[0].found

    if starts.fallbacks is not None:
        candidates += _as_they_stand(likelihood, starts.fallbacks)
    highest_first = np.argsort([-candidate.height for candidate in candidates], kind="stable")
    candidates = [candidates[place] for place in highest_first]
    best = _first_without_spike(likelihood, candidates, tolerance)
    if best is not None:
        return best
    if starts.rehearsal is not None:  # which may have dropped the only hill that is no spike
        return best_maximum(likelihood, starts._replace(rehearsal=None), tolerance)
    return _finished(likelihood, candidates[0], tolerance)
