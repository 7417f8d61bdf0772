"""A climb without derivatives: it tries points all around, moves to the best, and shortens its step if none is higher.

It takes over at the kinks where Newton's method stalls. SciPy's Nelder-Mead would take one replicate at a time.
"""

from __future__ import annotations

import numpy as np

from .newton import CONVERGED, UNFINISHED, Climb
from .objective import Objective

FIRST_STEP = 0.1
"""In the search coordinates. It is short, since Newton's method has already come near the top."""
SHORTENING = 0.4
"""The step is multiplied by this after a round that found nothing higher."""
LEAST_STEP = 1e-6
STEP_PER_TOLERANCE = 5
"""A climb has converged when its step is down to `LEAST_STEP`, or to the tolerance divided by this."""
MOST_ROUNDS = 200
"""Thirteen rounds shorten the first step to the least, so most of these are left for moving."""
RANDOM_DIRECTIONS = 6
"""For each parameter after the first. They change in each round, so that one soon runs along the crest of a kink."""
SEED = 0
"""It is fixed, so that the same data always get the same estimate."""


def _directions(rng: np.random.Generator, count: int) -> np.ndarray:
    """Unit vectors along the axes and in some random directions, and then their opposites."""
    drawn = rng.standard_normal((RANDOM_DIRECTIONS * (count - 1), count))
    directions = np.vstack([np.eye(count), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])
    return np.vstack([directions, -directions])


def by_compass(objective: Objective, start: np.ndarray, replicates: np.ndarray, tolerance: float) -> Climb:
    """Climb from each row of `start`."""
    rng = np.random.default_rng(SEED)
    z = start.copy()
    heights = objective.values(start, replicates)
    count = z.shape[1]
    steps = np.full(len(z), FIRST_STEP)
    least_step = max(tolerance / STEP_PER_TOLERANCE, LEAST_STEP)
    for _ in range(MOST_ROUNDS):
        active = np.flatnonzero(steps > least_step)
        if not len(active):
            break
        directions = _directions(rng, count)
        moves = steps[active, None, None] * directions
        trials = np.clip(z[active, None] + moves, objective.lower, objective.upper)
        values = objective.values(trials.reshape(-1, count), replicates[active].repeat(len(directions)))
        values = values.reshape(len(active), -1)

        best = values.argmax(1)
        highest = values.max(1)
        is_higher = highest > heights[active]
        z[active[is_higher]] = trials[is_higher, best[is_higher]]
        heights[active] = np.maximum(heights[active], highest)
        steps[active[~is_higher]] *= SHORTENING
    return Climb(z, heights, np.where(steps > least_step, UNFINISHED, CONVERGED))
