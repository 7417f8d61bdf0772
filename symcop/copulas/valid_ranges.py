"""The parameter ranges in which an Archimedean family gives copulas of a dimension, found by search."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ..catalogue.declaration import Interval
from ..checks import NotApplicable
from ..runtime.validity import check_validity, survey
from .space import Axis, Space

if TYPE_CHECKING:
    from .archimedean import ArchimedeanFamily

RESOLUTION = 2e-8


def valid_ranges(family: ArchimedeanFamily, dim: int) -> dict[str, Interval]:
    """With several parameters, each range is the one through a valid point in the middle of the others."""
    ranges = dict(family.declaration.ranges)
    space = Space(list(ranges.values()), family.held_vector(dim))
    candidates = space.to_theta(space.scan()) if space.axes else space.held[None]
    orders = survey(family.generator(candidates), dim)[0]
    if orders.max() <= dim:
        reason = check_validity(family.generator(candidates[[len(orders) - 1 - orders[::-1].argmax()]]), dim)
        raise NotApplicable(f"{family.name} gives no copula in dimension {dim} at any parameter value tried: {reason}")
    valid = candidates[orders > dim]
    for index, axis in zip(space.free.tolist(), space.axes):

        def works(values: np.ndarray, index: int = index) -> np.ndarray:
            theta = np.tile(valid[len(valid) // 2], (len(values), 1))
            theta[:, index] = values
            return survey(family.generator(theta), dim)[0] > dim

        ranges[family.parameters[index]] = _valid_part(axis, works, valid[len(valid) // 2, index])
    return ranges


def _valid_part(axis: Axis, works: Callable[[np.ndarray], np.ndarray], inside: float) -> Interval:
    landmarks = [
        value for mark in (0.0, 1.0) for value in (mark - 1e-8, mark, mark + 1e-8) if axis.least < value < axis.most
    ]
    values = np.unique([*axis.from_z(np.linspace(*axis.usual(), 17)), *landmarks, inside])
    failed = values[~works(values)]
    span, below, above = axis.span, failed[failed < inside], failed[failed > inside]
    low = _boundary(works, values[values > below[-1]][0], below[-1]) if len(below) else None
    high = _boundary(works, values[values < above[0]][-1], above[0]) if len(above) else None
    return Interval(
        span.low if low is None else low,
        span.high if high is None else high,
        span.low_closed or low is not None,
        span.high_closed or high is not None,
    )


def _boundary(works: Callable[[np.ndarray], np.ndarray], good: float, bad: float) -> float:
    while abs(good - bad) > RESOLUTION:
        values = np.linspace(good, bad, 17)
        first_bad = np.append(works(values[1:-1]), False).argmin() + 1
        good, bad = values[first_bad - 1], values[first_bad]
    simple = float(Fraction(good).limit_denominator(1000))
    return simple if abs(simple - good) < 2 * RESOLUTION and works(np.array([simple]))[0] else float(good)
