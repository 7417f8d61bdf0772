"""Roots of functions that are nearly straight, as the logit of a probability is in the logits of its limits.

A few secant steps find them. SciPy's root finder takes longer over its own bookkeeping than these functions take.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

FREE_STEPS = 6
"""After so many, every second step halves the bracket. That finds a jump too."""

MOST_STEPS = 120
"""Enough halvings to narrow any bracket of logits to its last digits."""

LARGEST_GAP = 1e3
"""An infinite gap would leave no secant."""


def secant_root(
    gap: Callable[[np.ndarray, np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, tolerance: float
) -> np.ndarray:
    """The zero or jump of each increasing `gap(x, row)`, or the nearer end where it keeps its sign.

    This is the method of Anderson and Björck.
    """
    rows = np.arange(len(low))
    at_ends = gap(np.concatenate([low, high]), np.concatenate([rows, rows])).clip(-LARGEST_GAP, LARGEST_GAP)
    at_low, at_high = at_ends.reshape(2, -1)
    roots = np.where(at_low >= 0, low, high)
    state = np.array([low, at_low, high, at_high])
    is_open = (at_low < 0) & (at_high > 0)
    for step in range(MOST_STEPS):
        rows = rows[is_open]
        if not len(rows):
            break
        far, at_far, last, at_last = state[:, is_open]
        must_halve = step >= FREE_STEPS and step % 2 == 1
        x = (far + last) / 2 if must_halve else last - at_last * (last - far) / (at_last - at_far)
        at_x = gap(x, rows).clip(-LARGEST_GAP, LARGEST_GAP)
        roots[rows] = x
        has_crossed = at_x * at_last < 0
        shrinking = 1 - at_x / at_last
        at_far = np.where(has_crossed, at_last, at_far * np.where(shrinking > 0, shrinking, 0.5))
        far = np.where(has_crossed, last, far)
        state = np.array([far, at_far, x, at_x])
        is_open = (np.abs(at_x) > tolerance) & (np.abs(x - far) > tolerance)
    return roots
