"""Newton's method in a box, for many objectives at once, with derivatives by differences."""

import itertools
from collections.abc import Callable

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From coordinates (rows, parameters) and the numbers of those rows, to values on the scale of a log-likelihood."""

STEP = 3e-4
"""Balances the truncation error of a central difference, 1e-8 in the estimate, against rounding."""


def quadratic_model(
    objective: Objective, z: np.ndarray, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Value, gradient and Hessian at z, from a stencil that is moved to stay inside the box."""
    count, centre = z.shape[1], np.clip(z, lower + STEP, upper - STEP)
    unit = STEP * np.eye(count)
    value = objective(centre, rows)
    above, below = (np.stack([objective(centre + sign * step, rows) for step in unit], 1) for sign in (1, -1))
    hessian = (above + below - 2 * value[:, None])[:, :, None] * np.eye(count) / STEP**2
    for i, j in itertools.combinations(range(count), 2):
        corner = objective(centre + unit[i] + unit[j], rows)
        hessian[:, i, j] = hessian[:, j, i] = (corner - above[:, i] - above[:, j] + value) / STEP**2
    gradient, shift = (above - below) / (2 * STEP), z - centre
    change = np.einsum("bij,bj->bi", hessian, shift)
    return value + ((gradient + change / 2) * shift).sum(1), gradient + change, hessian


def _ascent(gradient: np.ndarray, hessian: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The Newton step in the free coordinates, with each curvature made negative and the step at most 1."""
    if gradient.shape[1] == 1:
        return gradient * free / np.maximum(np.abs(hessian[:, 0]), np.abs(gradient) + 1e-9)
    curvatures, axes = np.linalg.eigh(hessian * (free[:, :, None] & free[:, None]))
    slopes = np.einsum("bij,bi->bj", axes, gradient * free)
    return np.einsum("bij,bj->bi", axes, slopes / np.maximum(np.abs(curvatures), np.abs(slopes) + 1e-9)) * free


def _step_in_box(
    z: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next point, and the gain that the uncut step promises."""

    def blocked(direction: np.ndarray) -> np.ndarray:
        return ((z <= lower) & (direction < 0)) | ((z >= upper) & (direction > 0))

    free = ~blocked(gradient)
    step = _ascent(gradient, hessian, free)
    for _ in range(z.shape[1] - 1):
        if blocked(step).any():
            free &= ~blocked(step)
            step = _ascent(gradient, hessian, free)
    room = np.where(step == 0, np.inf, (np.where(step > 0, upper, lower) - z) / step)
    share = np.minimum(1, room.min(1, keepdims=True))
    target = np.where(room <= share, np.where(step > 0, upper, lower), z + share * step)
    return target, (gradient * step).sum(1)


def maximise(
    objective: Objective, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The maximisers, their values, and whether each converged: a last step that promised less than `tolerance`."""
    best, best_value = start.copy(), np.full(len(start), -np.inf)
    converged = np.zeros(len(start), dtype=bool)
    rows, trial = np.arange(len(start)), start
    for _ in range(200):
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            value, gradient, hessian = quadratic_model(objective, trial, rows, lower, upper)
            finite = np.isfinite(hessian).all((1, 2))
            gradient[~finite], hessian[~finite] = 0.0, 0.0
            target, gain = _step_in_box(trial, gradient, hessian, lower, upper)
        better = finite & (value >= best_value[rows] - 1e-13 * np.abs(value))
        best[rows[better]], best_value[rows[better]] = trial[better], value[better]
        done = better & (gain < tolerance)
        best[rows[done]] = target[done]
        stuck = ~better & (np.abs(trial - best[rows]).max(1) < max(1e-7, tolerance / 100))
        converged[rows] = done | (stuck & finite)  # no higher point nearby: a kink, or the noise of the objective
        trial = np.where(better[:, None], target, 0.7 * best[rows] + 0.3 * trial)[~(done | stuck)]
        rows = rows[~(done | stuck)]
        if not len(rows):
            break
    return best, best_value, converged
