"""The parameter values at which a formula gives copulas of a dimension, found by search."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..catalogue.declaration import Declaration, Interval
from ..copulas.space import Axis, Space
from ..runtime.checked.verdict import Validity
from ..support.checks import NotApplicable

RESOLUTION = 2e-8
"""Of an edge, relative to the larger of 1 and itself."""
MARGIN = 2e-7
"""An edge that is no simple fraction is moved inside by this share, which is more than a check of validity can miss."""
_FAR_VALUES = (-1e4, -1e3, -200.0, 200.0, 1e3, 1e4)

Admits = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ValidSet:
    """A box around the valid parameters, whether they fill it, and one of them."""

    ranges: dict[str, Interval]
    is_box: bool
    member: np.ndarray


def find_valid_set(
    name: str,
    declaration: Declaration,
    held: np.ndarray,
    failing: Admits,
    validity: Callable[[np.ndarray], Validity],
    dim: int,
    looks_far: bool,
) -> ValidSet:
    """`failing` gives for each parameter vector the lowest dimension in which it fails."""

    def admits(theta: np.ndarray) -> np.ndarray:
        return failing(theta) > dim

    declared = dict(declaration.ranges)
    space = Space(list(declared.values()), held)
    candidates = _candidates(space)
    orders = failing(candidates)
    if space.axes and (orders.max() <= dim or declaration.dependent):  # a scan may miss a narrow valid set
        further = np.where(np.isnan(held), _central_rows(declaration), held)
        candidates, orders = np.vstack([candidates, further]), np.append(orders, failing(further))
    if orders.max() <= dim:
        best = candidates[orders == orders.max()]
        reason = validity(best[[len(best) // 2]])
        raise NotApplicable(f"{name} gives no copula in dimension {dim} at any parameter value tried: {reason}")
    valid, invalid = candidates[orders > dim], candidates[orders <= dim]
    member, ranges, is_box = valid[len(valid) // 2], dict(declared), True
    for index, axis in zip(space.free.tolist(), space.axes):
        others = [other for other in space.free.tolist() if other != index and len(invalid)]
        extremes = [valid[pick(valid[:, other])] for other in others for pick in (np.argmin, np.argmax)]
        far = _FAR_VALUES if looks_far else ()
        lines = [_Line(axis, _along(admits, point, index), point[index], far) for point in (member, *extremes)]
        (low, low_is_shared), (high, high_is_shared) = (_shared_edge(lines, side) for side in (-1, 1))
        ranges[list(declared)[index]] = _cut(axis.span, low, high)
        is_box = is_box and low_is_shared and high_is_shared
    holes = [all(value in span for value, span in zip(row, ranges.values())) for row in invalid]
    return ValidSet(ranges, is_box and not any(holes) and not declaration.dependent, member)


def _candidates(space: Space) -> np.ndarray:
    if not space.axes:
        return space.held[None]
    corners = np.array(list(itertools.product(*(axis.usual() for axis in space.axes))))
    return space.to_theta(space.scan() if len(space.axes) == 1 else np.concatenate([space.scan(), corners]))


def _central_rows(declaration: Declaration) -> np.ndarray:
    """Typical values, and the same moved towards 0, where a perturbation of a copula is still one."""
    typical = np.array(declaration.typical_rows())
    has_zero = np.array([span.low <= 0 <= span.high for _, span in declaration.ranges], dtype=bool)
    return np.vstack([typical * np.where(has_zero, share, 1.0) for share in (1.0, 0.1, 1e-3)])


def _along(admits: Admits, point: np.ndarray, index: int) -> Admits:
    """Validity on the line through `point` on which one parameter varies."""

    def works(values: np.ndarray) -> np.ndarray:
        theta = np.tile(point, (len(values), 1))
        theta[:, index] = values
        return admits(theta)

    return works


class _Line:
    """Validity along one parameter, at a few values on both sides of one that is `inside`."""

    def __init__(self, axis: Axis, works: Admits, inside: float, far: Sequence[float]):
        marks = [mark + shift for mark in (0.0, 1.0) for shift in (-1e-8, 0, 1e-8)]
        marks = [mark for mark in marks if axis.least < mark < axis.most]
        marks += [value for value in far if axis.least <= value <= axis.most]
        marks += [end for end in (axis.span.low, axis.span.high) if far and end in axis.span]
        self.works, self.inside = works, inside
        self.values = np.unique([*axis.from_z(np.linspace(*axis.usual(), 17)), *marks, inside])
        self.fails = ~works(self.values)

    def bracket(self, side: int) -> tuple[float, float] | None:
        """The last value that works on this side, and the first that fails."""
        beyond = side * (self.values - self.inside) >= 0
        values, fails = self.values[beyond][::side], self.fails[beyond][::side]
        return (values[max(fails.argmax() - 1, 0)], values[fails.argmax()]) if fails.any() else None


def _shared_edge(lines: list[_Line], side: int) -> tuple[float | None, bool]:
    """The edge that all the lines have on this side, and whether they agree. One that moves is left as declared."""
    brackets = [line.bracket(side) for line in lines]
    if len({bracket and bracket[1] for bracket in brackets}) > 1:
        return None, False
    if brackets[0] is None:
        return None, True
    edge = _boundary(lines[0].works, *brackets[0])
    across = np.array([edge, edge + side * 5 * MARGIN * max(1, abs(edge))])
    is_shared = all(line.works(across).tolist() == [True, False] for line in lines[1:])
    return edge if is_shared else None, is_shared


def _cut(span: Interval, low: float | None, high: float | None) -> Interval:
    return Interval(
        span.low if low is None else low,
        span.high if high is None else high,
        span.low_closed or low is not None,
        span.high_closed or high is not None,
    )


def _boundary(works: Admits, good: float, bad: float) -> float:
    inside = good
    while abs(good - bad) > RESOLUTION * max(1, abs(good)):
        values = np.linspace(good, bad, 9)
        first_bad = np.append(works(values[1:-1]), False).argmin() + 1
        good, bad = values[first_bad - 1], values[first_bad]
    simple = float(Fraction(good).limit_denominator(1000))
    is_near = abs(simple - good) < 2 * RESOLUTION * max(1, abs(good))
    if is_near and works(np.array([simple]))[0]:
        return simple
    return float(good + np.sign(inside - good) * min(MARGIN * abs(good), abs(inside - good)))
