"""The parameter values at which a formula gives copulas of a dimension, found by search."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..catalogue.declaration import Interval
from ..copulas.space import Axis, Space
from ..runtime.checked.verdict import Validity
from ..support.checks import NotApplicable

RESOLUTION = 2e-8

Admits = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ValidSet:
    """A box around the valid parameters, whether they fill it, and one of them."""

    ranges: dict[str, Interval]
    is_box: bool
    member: np.ndarray


def find_valid_set(
    name: str,
    declared: dict[str, Interval],
    held: np.ndarray,
    failing: Admits,
    validity: Callable[[np.ndarray], Validity],
    dim: int,
) -> ValidSet:
    """`failing` gives for each parameter vector the lowest dimension in which it fails."""

    def admits(theta: np.ndarray) -> np.ndarray:
        return failing(theta) > dim

    space = Space(list(declared.values()), held)
    candidates = _candidates(space)
    orders = failing(candidates)
    if orders.max() <= dim:
        best = candidates[orders == orders.max()]
        reason = validity(best[[len(best) // 2]])
        raise NotApplicable(f"{name} gives no copula in dimension {dim} at any parameter value tried: {reason}")
    valid, invalid = candidates[orders > dim], candidates[orders <= dim]
    member, ranges, is_box = valid[len(valid) // 2], dict(declared), True
    for index, axis in zip(space.free.tolist(), space.axes):
        others = [other for other in space.free.tolist() if other != index and len(invalid)]
        extremes = [valid[pick(valid[:, other])] for other in others for pick in (np.argmin, np.argmax)]
        parts = [_valid_part(axis, _along(admits, point, index), point[index]) for point in (member, *extremes)]
        ranges[list(declared)[index]] = _shared_ends(parts, axis.span)
        is_box = is_box and len(set(parts)) == 1
    holes = [all(value in span for value, span in zip(row, ranges.values())) for row in invalid]
    return ValidSet(ranges, is_box and not any(holes), member)


def _candidates(space: Space) -> np.ndarray:
    if not space.axes:
        return space.held[None]
    corners = np.array(list(itertools.product(*(axis.usual() for axis in space.axes))))
    return space.to_theta(space.scan() if len(space.axes) == 1 else np.concatenate([space.scan(), corners]))


def _along(admits: Admits, point: np.ndarray, index: int) -> Admits:
    """Validity on the line through `point` on which one parameter varies."""

    def works(values: np.ndarray) -> np.ndarray:
        theta = np.tile(point, (len(values), 1))
        theta[:, index] = values
        return admits(theta)

    return works


def _shared_ends(parts: list[Interval], declared: Interval) -> Interval:
    """An end that moves with the other parameters is left as it was declared."""
    low = parts[0] if len({part.low for part in parts}) == 1 else declared
    high = parts[0] if len({part.high for part in parts}) == 1 else declared
    return Interval(low.low, high.high, low.low_closed, high.high_closed)


def _valid_part(axis: Axis, works: Admits, inside: float) -> Interval:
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


def _boundary(works: Admits, good: float, bad: float) -> float:
    while abs(good - bad) > RESOLUTION:
        values = np.linspace(good, bad, 17)
        first_bad = np.append(works(values[1:-1]), False).argmin() + 1
        good, bad = values[first_bad - 1], values[first_bad]
    simple = float(Fraction(good).limit_denominator(1000))
    return simple if abs(simple - good) < 2 * RESOLUTION and works(np.array([simple]))[0] else float(good)
