"""Derivatives by differences, for a parameter in which there is no closed form, such as the df of a t copula."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import polynomial

from ..catalogue.declaration import Interval
from ..runtime.basics import PrecisionError
from .derivatives import TOLERANCE, Derivatives

_OFFSETS = np.arange(-5.0, 6)


def _weights(count: int) -> np.ndarray:
    """Of the first two derivatives, from the `count` middle offsets."""
    used = np.abs(_OFFSETS) <= count // 2
    weights = np.zeros((2, len(_OFFSETS)))
    weights[:, used] = np.linalg.inv(polynomial.polyvander(_OFFSETS[used], count - 1))[1:3] * [[1], [2]]
    return weights


_FINE, _COARSE = _weights(11), _weights(9)
_SHARE_OF_ROOM = 20
"""Five steps then go a quarter of the way to the end of a range, where a density often has a singularity."""
SHRINKINGS = (1, 0.3, 0.1, 0.03)
"""Of the step. The first that leaves no trace of itself has the least rounding error."""


def two_derivatives(function: Callable[[float], np.ndarray], step: float) -> np.ndarray:
    """Of `function` at 0, along a new first axis. It is called no further than five steps away."""
    found = np.array(np.nan)
    for shrinking in SHRINKINGS:
        width = step * shrinking
        values = np.array([function(width * offset) for offset in _OFFSETS])
        changes = values - values[len(values) // 2]
        scale = np.array([width, width**2]).reshape(2, *[1] * (values.ndim - 1))
        fine, coarse = (np.tensordot(weights, changes, 1) / scale for weights in (_FINE, _COARSE))
        agree = np.abs(fine - coarse) <= TOLERANCE * np.maximum(1, np.abs(fine))
        found = np.where(np.isnan(found) & agree, fine, found)
        if not np.isnan(found).any():
            return found
    raise PrecisionError("the derivatives cannot be found to 1e-8 here; use less extreme parameters or points")


def by_differences(
    logs_at: Callable[[np.ndarray], np.ndarray], theta: np.ndarray, spans: Sequence[Interval], order: int
) -> Derivatives:
    """For a kind of copula that has no expression. `spans` are the ranges of the entries of `theta`."""
    room = np.array([min(x - span.low, span.high - x, 1 + abs(x)) for x, span in zip(theta, spans)])
    if not room.min() > 0:
        raise PrecisionError("this family's derivatives are differences, which need parameters inside their range")
    steps = np.diag(room / _SHARE_OF_ROOM)

    def along(step: np.ndarray) -> np.ndarray:
        size = np.abs(step).max()
        found = two_derivatives(lambda shift: logs_at(theta + shift * step / size), size)
        return found * np.array([[size], [size**2]])

    axes = np.array([along(step) for step in steps])
    score = axes[:, 0].T / steps.diagonal()
    if order == 1:
        return Derivatives(logs_at(theta), score, None)
    hessian = axes[:, 1].T[..., None] * np.eye(len(theta))
    for i, j in zip(*np.triu_indices(len(theta), 1)):
        hessian[:, i, j] = hessian[:, j, i] = (along(steps[i] + steps[j])[1] - axes[i, 1] - axes[j, 1]) / 2
    return Derivatives(logs_at(theta), score, hessian / np.outer(steps.diagonal(), steps.diagonal()))
