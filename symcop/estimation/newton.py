"""Newton's method in a box, for many objectives at once, with derivatives by differences."""

from collections.abc import Callable
from functools import cache

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From coordinates (rows, parameters) and the numbers of those rows, to values on the scale of a log-likelihood."""

STEP = 3e-4
"""Balances the truncation error of a central difference, 1e-8 in the estimate, against rounding."""


TOGETHER = 24
"""Up to this many rows, a call costs mostly its overhead, so all their trial points go in one."""


def at_each(objective: Objective, trials: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For `trials` laid out as (trial, row, parameter)."""
    if len(rows) > TOGETHER:
        return np.stack([objective(z, rows) for z in trials])
    return objective(trials.reshape(-1, trials.shape[2]), np.tile(rows, len(trials))).reshape(trials.shape[:2])


@cache
def stencil(count: int) -> np.ndarray:
    """The centre, a step up and down each axis, and one for each pair of axes."""
    unit, (first, second) = np.eye(count), np.triu_indices(count, 1)
    return np.concatenate([np.zeros((1, count)), unit, -unit, unit[first] + unit[second]])


def differences(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and Hessian along new last axes, from values on the `stencil` along the first."""
    values = np.moveaxis(values, 0, -1)
    centre, above, below, corners = values[..., :1], *np.split(values[..., 1:], [count, 2 * count], axis=-1)
    hessian = (above + below - 2 * centre)[..., None] * np.eye(count)
    if count > 1:
        i, j = np.triu_indices(count, 1)
        hessian[..., i, j] = hessian[..., j, i] = corners - above[..., i] - above[..., j] + centre
    return (above - below) / (2 * STEP), hessian / STEP**2


def quadratic_model(
    objective: Objective, z: np.ndarray, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Value, gradient and Hessian at z, from a stencil that is moved to stay inside the box."""
    count, centre = z.shape[1], np.clip(z, lower + STEP, upper - STEP)
    values = at_each(objective, centre + STEP * stencil(count)[:, None], rows)
    (gradient, hessian), value, shift = differences(values, count), values[0], z - centre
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
    objective: Objective, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: float, steps: int = 100
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The maximisers, their values, and whether each converged: a last step that promised less than `tolerance`."""
    best, best_value = start.copy(), np.full(len(start), -np.inf)
    converged = np.zeros(len(start), dtype=bool)
    rows, trial = np.arange(len(start)), start
    for _ in range(steps):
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
