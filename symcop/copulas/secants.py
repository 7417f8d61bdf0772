"""Roots of functions that are nearly straight, as the logit of a probability is in the logits of its limits.

A few secant steps find them. They are not left to `calculus.root_between`, because SciPy's root finder takes longer
over its own bookkeeping than these functions take.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ..support.checks import NotApplicable
from .calculus import ByRow

FREE_STEPS = 6
"""After this many secant steps, every second step halves the bracket. That finds a jump too."""

MOST_STEPS = 120
"""Enough halvings to narrow any bracket of logits to its last digits."""

LARGEST_GAP = 1e3
"""Gaps are clipped to this size, since an infinite one would leave no secant."""

LONGEST_FIRST_STEP = 4
"""In logits. A gap that is huge at the start says little about how far away the root is."""

FARTHEST_LEVEL = 25.0
"""In logits. The search for a bracket ends here, at a probability of about 1e-11."""


def secant_root(gap: ByRow, low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
    """The zero or jump of each increasing `gap(x, rows)`, or the nearer end where it keeps its sign.

    This is the method of Anderson and Björck. The root stays between the `last` point and a `far` one. While the
    far one stays put, its gap is scaled down, which pulls the next secant towards it.
    """
    rows = np.arange(len(low))
    at_ends = gap(np.concatenate([low, high]), np.concatenate([rows, rows]))
    at_low, at_high = at_ends.clip(-LARGEST_GAP, LARGEST_GAP).reshape(2, -1)
    roots = np.where(at_low >= 0, low, high)
    brackets = np.array([low, at_low, high, at_high])
    is_open = (at_low < 0) & (at_high > 0)
    for step in range(MOST_STEPS):
        rows = rows[is_open]
        if not len(rows):
            break
        far, at_far, last, at_last = brackets[:, is_open]
        must_halve = step >= FREE_STEPS and step % 2 == 1
        x = (far + last) / 2 if must_halve else last - at_last * (last - far) / (at_last - at_far)
        at_x = gap(x, rows).clip(-LARGEST_GAP, LARGEST_GAP)
        roots[rows] = x
        has_crossed = at_x * at_last < 0
        shrinking = 1 - at_x / at_last
        at_far = np.where(has_crossed, at_last, at_far * np.where(shrinking > 0, shrinking, 0.5))
        far = np.where(has_crossed, last, far)
        brackets = np.array([far, at_far, x, at_x])
        is_open = (np.abs(at_x) > tolerance) & (np.abs(x - far) > tolerance)
    return roots


def level_where_zero(gap: Callable[[np.ndarray], np.ndarray], start: float, tolerance: float) -> float:
    """The root of one increasing `gap` of a logit, where each call is a whole simulation.

    This finds a bracket in as few calls as it can, and hands it to `secant_root`. A simulation may refuse a level as
    too far out. Such a level counts as beyond the root, and the refusal is raised only if the search ends at it.
    """
    refusals: dict[float, NotApplicable] = {}

    @cache
    def gap_at(level: float) -> float:
        try:
            return float(gap(np.array([level]))[0])
        except NotApplicable as refusal:
            refusals[level] = refusal
            return 1.0

    def gaps(levels: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.array([gap_at(level) for level in levels.tolist()])

    # Far out the slope is 1 or more, so a step as long as the gap passes the root.
    first_step = float(np.clip(gap_at(start), -LONGEST_FIRST_STEP, LONGEST_FIRST_STEP))
    near, far = start, start - first_step
    while abs(gap_at(far)) > tolerance:
        on_one_side = gap_at(near) * gap_at(far) > 0
        if not on_one_side or abs(far) >= FARTHEST_LEVEL:
            break
        near, far = far, far + 2 * (far - near)
    if abs(gap_at(far)) <= tolerance:
        return far
    low, high = np.sort([[near], [far]], axis=0)
    level = float(secant_root(gaps, low, high, tolerance)[0])
    if refusals and min(refusals) < level + 2 * tolerance:
        raise refusals[min(refusals)]
    return level
