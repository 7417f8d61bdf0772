"""Draws from a posterior of a few parameters, by differential evolution Markov chains (ter Braak 2006).

Many *walkers* move at once. Each proposes a move along the difference of two others, so the moves take the posterior's
own shape. The last position of each walker is one draw.
"""

from __future__ import annotations

import numpy as np

from .search import Objective, derivatives_at, positive_inverse

LEAST_WALKERS = 40
"""The differences between the walkers must point in many directions, however few draws are wanted."""

STEPS = 40
"""Steps of each walker. They start from the normal approximation, and need only take on the skew."""

BEST_SCALE = 2.38
SCALE_FACTORS = (0.3, 1.3)
"""For a normal posterior of d parameters, the best move is 2.38 / sqrt(2 d) times the difference. A random factor
between these also gives the shorter moves that a skewed posterior needs."""

LEAST_START_CURVATURE = 1.0
"""No walker starts much more than a unit from the top, however flat the posterior is there."""

UNKNOWN_VARIANCE = 0.01
"""In units squared. The walkers start this close where the curvature cannot be measured."""

DEEPEST_START = 12
"""A walker that starts further below the top, in log-posterior, would take longer than the walk to come back."""

PULL_IN = -0.6
MOST_PULLS = 40
"""Such a walker is pulled in and sent to the other side of the top, away from any end of the law that it met."""


def _first_walkers(
    log_posterior: Objective, top: np.ndarray, units: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws from the normal approximation at the `top`, pulled in until each is possible, and their log-posteriors."""
    derivatives = derivatives_at(log_posterior, top, units)
    if derivatives is None:
        covariance = UNKNOWN_VARIANCE * np.eye(len(top))
    else:
        covariance = positive_inverse(derivatives.curvature, LEAST_START_CURVATURE)
    shifts = rng.standard_normal((count, len(top))) @ np.linalg.cholesky(covariance).T * units

    least = log_posterior(top[None])[0] - DEEPEST_START
    for _ in range(MOST_PULLS):
        logs = log_posterior(top + shifts)
        is_too_low = logs < least
        if not is_too_low.any():
            break
        shifts[is_too_low] *= PULL_IN
    return top + shifts, logs


def posterior_draws(
    log_posterior: Objective, top: np.ndarray, units: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """`count` draws, one a row. `top` is at or near the highest point, and `units` are the law's there."""
    size = max(count, LEAST_WALKERS)
    walkers, logs = _first_walkers(log_posterior, top, units, size, rng)
    partners = rng.integers(size, size=(STEPS, 2, size))
    scales = rng.uniform(*SCALE_FACTORS, (STEPS, size, 1)) * BEST_SCALE / np.sqrt(2 * len(top))
    # Metropolis's rule accepts a fall in log-posterior that is less than an exponential draw.
    allowed_falls = rng.standard_exponential((STEPS, size))
    for (first, second), scale, allowed_fall in zip(partners, scales, allowed_falls):
        proposals = walkers + scale * (walkers[first] - walkers[second])
        proposed_logs = log_posterior(proposals)
        is_accepted = proposed_logs > logs - allowed_fall
        walkers[is_accepted] = proposals[is_accepted]
        logs[is_accepted] = proposed_logs[is_accepted]
    return walkers[:count]
