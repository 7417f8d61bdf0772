"""A climb without derivatives, for an objective with kinks: it tries points all around, and then a shorter step."""

from __future__ import annotations

import numpy as np

from .newton import CONVERGED, UNFINISHED, Climb
from .search import Search

STEPS_BEFORE_COMPASS = 25
"""Of Newton's method, which needs far fewer on a smooth objective."""
_FIRST_STEP = 0.1
_MOST_ROUNDS = 200
_DIRECTIONS_A_PARAMETER = 6


def by_compass(search: Search, start: np.ndarray, rows: np.ndarray, tolerance: float) -> Climb:
    """The directions change in each round, so that one of them soon runs along the ridge that a kink makes."""
    rng = np.random.default_rng(0)
    z, heights = start.copy(), search.values(start, rows)
    count = z.shape[1]
    steps = np.full(len(z), _FIRST_STEP)
    least_step = max(tolerance / 5, 1e-6)
    for _ in range(_MOST_ROUNDS):
        own = np.flatnonzero(steps > least_step)
        if not len(own):
            break
        drawn = rng.standard_normal((_DIRECTIONS_A_PARAMETER * (count - 1), count))
        directions = np.vstack([np.eye(count), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])
        moves = steps[own, None, None] * np.vstack([directions, -directions])
        trials = np.clip(z[own, None] + moves, search.lower, search.upper)
        values = search.values(trials.reshape(-1, count), rows[own].repeat(trials.shape[1])).reshape(len(own), -1)
        best = values.argmax(1)
        is_higher = values.max(1) > heights[own]
        z[own[is_higher]] = trials[is_higher, best[is_higher]]
        heights[own] = np.maximum(heights[own], values.max(1))
        steps[own] *= np.where(is_higher, 1.0, 0.4)
    return Climb(z, heights, np.where(steps > least_step, UNFINISHED, CONVERGED))
