"""Derivatives by differences, for a parameter in which there is no closed form, such as the df of a t copula."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import polynomial

from ..catalogue.ranges import Interval
from ..runtime.basics import PrecisionError
from .derivatives import TOLERANCE, Derivatives

_OFFSETS = np.arange(-5.0, 6)
"""The function is called at these multiples of the step."""

STEPS_IN_ROOM = 20
"""Five steps then go a quarter of the way to the end of a range, where a density often has a singularity."""

SHRINKINGS = (1, 0.3, 0.1, 0.03)
"""The step is tried at these shares of its length. The longest at which two rules agree has the least rounding."""


def _weights(count: int) -> np.ndarray:
    """The weights of the first two derivatives, as (derivative, offset), from the `count` middle offsets."""
    is_used = np.abs(_OFFSETS) <= count // 2
    to_coefficients = np.linalg.inv(polynomial.polyvander(_OFFSETS[is_used], count - 1))
    weights = np.zeros((2, len(_OFFSETS)))
    weights[0, is_used] = to_coefficients[1]
    weights[1, is_used] = 2 * to_coefficients[2]
    return weights


_FINE = _weights(len(_OFFSETS))
_COARSE = _weights(len(_OFFSETS) - 2)


def two_derivatives(function: Callable[[float], np.ndarray], step: float) -> np.ndarray:
    """The first two derivatives of `function` at 0, along a new first axis. It is called up to five steps away."""
    found = np.array(np.nan)
    for shrinking in SHRINKINGS:
        width = step * shrinking
        values = np.array([function(width * offset) for offset in _OFFSETS])
        changes = values - values[len(values) // 2]
        scale = np.array([width, width**2]).reshape(2, *[1] * (values.ndim - 1))
        fine = np.tensordot(_FINE, changes, 1) / scale
        coarse = np.tensordot(_COARSE, changes, 1) / scale
        agree = np.abs(fine - coarse) <= TOLERANCE * np.maximum(1, np.abs(fine))
        found = np.where(np.isnan(found) & agree, fine, found)
        if not np.isnan(found).any():
            return found
    raise PrecisionError("the derivatives cannot be found to 1e-8 here; use less extreme parameters or points")


def _room(value: float, span: Interval) -> float:
    """The distance to the nearer end of the range, but no more than about the size of the value itself."""
    return min(value - span.low, span.high - value, 1 + abs(value))


def by_differences(
    logs_at: Callable[[np.ndarray], np.ndarray], theta: np.ndarray, spans: Sequence[Interval], order: int
) -> Derivatives:
    """The derivatives for a kind of copula that has no expression. `spans` are the ranges of the entries of `theta`."""
    room = np.array([_room(value, span) for value, span in zip(theta, spans)])
    if not room.min() > 0:
        raise PrecisionError(
            "this family's derivatives are found numerically, which cannot be done on the edge of a parameter's "
            "range; move the parameter inside it"
        )
    lengths = room / STEPS_IN_ROOM
    steps = np.diag(lengths)

    def along(step: np.ndarray) -> np.ndarray:
        """The first two derivatives in s of the logs at theta + s step."""
        size = np.abs(step).max()
        found = two_derivatives(lambda shift: logs_at(theta + shift * step / size), size)
        return found * np.array([[size], [size**2]])

    slopes, bends = np.array([along(step) for step in steps]).swapaxes(0, 1)
    score = slopes.T / lengths
    if order == 1:
        return Derivatives(logs_at(theta), score, None)
    hessian = bends.T[..., None] * np.eye(len(theta))
    for i, j in zip(*np.triu_indices(len(theta), 1)):
        # Along the sum of two steps, the second derivative is H_ii + 2 H_ij + H_jj.
        _, joint_bend = along(steps[i] + steps[j])
        hessian[:, i, j] = hessian[:, j, i] = (joint_bend - bends[i] - bends[j]) / 2
    return Derivatives(logs_at(theta), score, hessian / np.outer(lengths, lengths))
