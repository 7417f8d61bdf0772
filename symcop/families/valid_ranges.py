"""The parameter values at which a formula gives copulas of a dimension, found by search.

A scan finds some valid parameters. Through a few of them, lines are drawn along each parameter. Where all the lines
become invalid at one value, that *edge* ends the parameter's range. An edge that moves with the other parameters leaves
the range as it was declared, and the valid set is then no box.

A mistyped formula is often a copula only where the mistyped term vanishes, as at theta = 0. Such valid parameters are
*isolated*: the smallest general change makes them invalid. `isolated_member` finds that case.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..catalogue.declaration import Declaration
from ..catalogue.ranges import Interval
from ..copulas.space import Axis, Space
from ..runtime.checked.verdict import Validity
from ..support.checks import NotApplicable

RESOLUTION = 2e-8
"""How closely an edge is located, relative to the larger of 1 and itself."""
MARGIN = 2e-7
"""An edge that is no simple fraction is moved inside by this share, which is more than a check of validity can miss."""
CLEARLY_BEYOND = 5 * MARGIN
"""A value this far outside an edge is invalid, although the edge was moved inside."""
LARGEST_DENOMINATOR = 1000
"""Of a simple fraction. Edges such as Clayton's -1/(d - 1) are fractions, and should be given exactly."""

# A call that judges many values costs little more than a call that judges one.
VALUES_PER_LINE = 17
VALUES_PER_ROUND = 9

_DELICATE_VALUES = (0.0, 1.0)
_BESIDE = 1e-8
"""Edges often lie at the delicate values, so a line has those, and values this far to each side."""
_FAR_VALUES = (-1e4, -1e3, -200.0, 200.0, 1e3, 1e4)
"""Values beyond the usual ones, for families whose edges may be far out."""
_TOWARDS_ZERO = (1.0, 0.1, 1e-3)
"""Factors for typical values. A small enough perturbation of a copula is often still one."""

_NUDGE = 1e-6
"""Valid parameters are isolated if each change of about this size fails. It is far above `RESOLUTION`."""
_NUDGE_RATIO = 0.83
"""Each parameter is nudged by this share of the previous one's nudge, so that two equal ones do not stay equal."""
_MOST_ROWS_NUDGED = 8
"""Each row that is nudged costs a check of validity in every direction, so only about this many are."""

Admits = Callable[[np.ndarray], np.ndarray]
"""For each of some parameter values, whether it gives a copula."""


@dataclass(frozen=True)
class ValidSet:
    """A box around the valid parameters, whether they fill it, and one of them."""

    ranges: dict[str, Interval]
    is_box: bool
    member: np.ndarray


class _Edge(NamedTuple):
    value: float | None
    """None if the declared end stands."""
    is_shared: bool
    """Whether it is the same on all the lines."""


_NO_EDGE = _Edge(None, is_shared=True)
_MOVING_EDGE = _Edge(None, is_shared=False)


def find_valid_set(
    name: str,
    declaration: Declaration,
    dim: int,
    *,
    held: np.ndarray,
    failing: Callable[[np.ndarray], np.ndarray],
    validity: Callable[[np.ndarray], Validity],
    looks_far: bool,
) -> ValidSet:
    """The valid parameters of the family `name`. `held` has NaN for those that are free.

    `failing` gives the lowest dimension in which each row of parameters fails, and `validity` says why one row does.
    """

    def admits(theta: np.ndarray) -> np.ndarray:
        return failing(theta) > dim

    ranges = dict(declaration.ranges)
    space = Space(list(ranges.values()), held)
    candidates, fails_at = _scan(space, declaration, failing, dim)
    if fails_at.max() <= dim:
        nearly_valid = candidates[fails_at == fails_at.max()]
        reason = validity(_middle(nearly_valid)[None])
        advice = ". Check the typing of the formula and of its ranges" if dim == 2 else ""
        raise NotApplicable(f"{name} gives no copula in dimension {dim} at any parameter value tried: {reason}{advice}")

    valid = candidates[fails_at > dim]
    invalid = candidates[fails_at <= dim]
    member = _middle(valid)
    free = space.free.tolist()
    is_box = not declaration.dependent
    for index, axis in zip(free, space.axes):
        points = [member]
        if len(invalid):
            points += _extremes(valid, [other for other in free if other != index])
        lines = [_Line(axis, admits, point, index, looks_far) for point in points]
        low = _shared_edge(lines, valid[:, index], side=-1)
        high = _shared_edge(lines, valid[:, index], side=1)
        ranges[declaration.parameters[index]] = _cut(axis.span, low.value, high.value)
        is_box = is_box and low.is_shared and high.is_shared
    has_holes = any(_is_in_box(row, ranges) for row in invalid)
    return ValidSet(ranges, is_box and not has_holes, member)


class Isolated(NamedTuple):
    """Parameters that give a copula, and ordinary ones that give none."""

    valid: np.ndarray
    invalid: np.ndarray


def isolated_member(
    declaration: Declaration, held: np.ndarray, failing: Callable[[np.ndarray], np.ndarray]
) -> Isolated | None:
    """An example, if some parameters give a copula of two columns but all of those are isolated. Otherwise None.

    `held` and `failing` are as for `find_valid_set`.
    """
    dim = 2
    is_free = np.isnan(held)
    typical = np.where(is_free, np.array(declaration.typical_rows()), held)
    if not is_free.any() or np.any(failing(typical) > dim):  # typical values are not round, so none is isolated
        return None

    ranges = dict(declaration.ranges)
    candidates, fails_at = _scan(Space(list(ranges.values()), held), declaration, failing, dim)
    valid = candidates[fails_at > dim]
    if not len(valid):
        return None
    stride = max(1, len(valid) // _MOST_ROWS_NUDGED)
    for row in valid[::stride]:
        nearby = np.array([each for each in _nudged(row, is_free) if _is_in_box(each, ranges)])
        if not len(nearby) or np.any(failing(nearby) > dim):
            return None
    return Isolated(valid=_middle(valid), invalid=typical[0])


def _nudged(row: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """Rows in which all the free parameters have moved a little, in every combination of up and down."""
    sizes = _NUDGE * _NUDGE_RATIO ** np.arange(len(row)) * np.maximum(1, np.abs(row))
    directions = itertools.product(*[(-1, 1) if free else (0,) for free in is_free])
    return row + sizes * np.array(list(directions))


def _is_in_box(row: np.ndarray, ranges: dict[str, Interval]) -> bool:
    return all(value in span for value, span in zip(row, ranges.values()))


def _scan(
    space: Space, declaration: Declaration, failing: Callable[[np.ndarray], np.ndarray], dim: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of parameters from all over the space, and the lowest dimension in which each fails."""
    candidates = _candidates(space)
    fails_at = failing(candidates)
    if space.axes and (fails_at.max() <= dim or declaration.dependent):  # the grid may miss a narrow valid set
        further = np.where(np.isnan(space.held), _central_rows(declaration), space.held)
        return np.vstack([candidates, further]), np.append(fails_at, failing(further))
    return candidates, fails_at


def _middle(rows: np.ndarray) -> np.ndarray:
    return rows[len(rows) // 2]


def _candidates(space: Space) -> np.ndarray:
    """The rows of a fit's scan and, with several free parameters, the corners of their usual values."""
    if not space.axes:
        return space.held[None]
    if len(space.axes) == 1:
        return space.to_theta(space.scan())
    corners = np.array(list(itertools.product(*(axis.usual() for axis in space.axes))))
    return space.to_theta(np.concatenate([space.scan(), corners]))


def _central_rows(declaration: Declaration) -> np.ndarray:
    """Typical values, and the same moved towards 0 in each parameter whose range reaches it."""
    typical = np.array(declaration.typical_rows())
    has_zero = np.array([span.low <= 0 <= span.high for _, span in declaration.ranges], dtype=bool)
    return np.vstack([typical * np.where(has_zero, factor, 1.0) for factor in _TOWARDS_ZERO])


def _extremes(rows: np.ndarray, columns: Sequence[int]) -> list[np.ndarray]:
    """For each of these columns, the rows in which it is least and greatest."""
    found = []
    for column in columns:
        found += [rows[rows[:, column].argmin()], rows[rows[:, column].argmax()]]
    return found


class _Bracket(NamedTuple):
    good: float
    bad: float


class _Line:
    """Validity at a few values of the parameter `index`, with the others as in the valid `point`."""

    def __init__(self, axis: Axis, admits: Admits, point: np.ndarray, index: int, looks_far: bool):
        self._admits = admits
        self._point = point
        self._index = index
        self._values = np.unique([*_values_along(axis, looks_far), point[index]])
        self._fails = ~self.works(self._values)

    def works(self, values: np.ndarray) -> np.ndarray:
        theta = np.tile(self._point, (len(values), 1))
        theta[:, self._index] = values
        return self._admits(theta)

    def bracket(self, side: int) -> _Bracket | None:
        """Going down (-1) or up (1) from the point, the last value that works and the first that fails, if one does."""
        on_this_side = side * (self._values - self._point[self._index]) >= 0
        values = self._values[on_this_side][::side]
        fails = self._fails[on_this_side][::side]
        if not fails.any():
            return None
        first_bad = fails.argmax()
        return _Bracket(values[max(first_bad - 1, 0)], values[first_bad])


def _values_along(axis: Axis, looks_far: bool) -> list[float]:
    low, high = axis.usual()
    values = list(axis.from_z(np.linspace(low, high, VALUES_PER_LINE)))
    delicate = [value + shift for value in _DELICATE_VALUES for shift in (-_BESIDE, 0, _BESIDE)]
    values += [value for value in delicate if axis.least < value < axis.most]
    if looks_far:
        values += [value for value in _FAR_VALUES if axis.least <= value <= axis.most]
        values += [end for end in (axis.span.low, axis.span.high) if end in axis.span]
    return values


def _shared_edge(lines: list[_Line], known_valid: np.ndarray, side: int) -> _Edge:
    """The edge on the lower (-1) or upper (1) side. It is located on the first line, and confirmed on the others.

    `known_valid` are the values that this parameter has in the valid rows of the scan.
    """
    brackets = [line.bracket(side) for line in lines]
    first_failures = {None if bracket is None else bracket.bad for bracket in brackets}
    if len(first_failures) > 1:
        return _MOVING_EDGE
    if brackets[0] is None:
        return _NO_EDGE
    edge = _located(lines[0].works, brackets[0])
    beyond = edge + side * CLEARLY_BEYOND * max(1, abs(edge))
    # Lines through corners of the valid set may all fail at once, although the set reaches further between them.
    if len(lines) > 1 and np.any(side * (known_valid - beyond) > 0):
        return _MOVING_EDGE
    for line in lines[1:]:
        works_at_edge, works_beyond = line.works(np.array([edge, beyond]))
        if works_beyond or not works_at_edge:
            return _MOVING_EDGE
    return _Edge(edge, is_shared=True)


def _cut(span: Interval, low: float | None, high: float | None) -> Interval:
    """The span with these edges as closed ends."""
    if low is not None:
        span = replace(span, low=low, low_closed=True)
    if high is not None:
        span = replace(span, high=high, high_closed=True)
    return span


def _located(works: Admits, bracket: _Bracket) -> float:
    """The edge in a bracket: a simple fraction if one fits, and else a value just inside.

    No root finder serves here, since `works` says only yes or no, and is best asked about many values at once.
    """
    good, bad = bracket
    while abs(good - bad) > RESOLUTION * max(1, abs(good)):
        values = np.linspace(good, bad, VALUES_PER_ROUND)
        verdicts = np.concatenate([[True], works(values[1:-1]), [False]])
        first_bad = verdicts.argmin()
        good, bad = values[first_bad - 1], values[first_bad]

    simple = float(Fraction(good).limit_denominator(LARGEST_DENOMINATOR))
    is_near = abs(simple - good) < 2 * RESOLUTION * max(1, abs(good))
    if is_near and works(np.array([simple]))[0]:
        return simple
    room = bracket.good - good
    return float(good + np.sign(room) * min(MARGIN * abs(good), abs(room)))
