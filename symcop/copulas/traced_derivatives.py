"""The derivatives of a model with an expression: from its graph, and for the points in doubt from mpmath."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..core.program import Program
from ..core.running import by_row_with_errors
from ..runtime.arithmetics.context import Mp, mp
from ..runtime.basics import PrecisionError
from ..runtime.checked.settling import odds_of
from ..runtime.points import Points
from . import programs
from .calculus import chebyshev_rule
from .coordinates import rows_of
from .derivatives import TOLERANCE, Derivatives
from .expression import Expression
from .rotation import RotatedExpression
from .traced import TracedModel

REACH = 0.03
"""How far the nodes lie on each side of a 0/0. The nearest is then 0.004 away, where a Hessian keeps ten digits."""
_NODES, _TO_COEFFICIENTS = chebyshev_rule(12)
DIGITS = (80, 120, 240, 480, 960, 1920)
"""Of the differences in mpmath, whose step is a sixth of these digits. Two in a row must agree."""


def _stand(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.all(np.isfinite(values) & (errors <= TOLERANCE * np.maximum(1, np.abs(values))), axis=0)


def _at_each_alone(program: Program, theta: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One point that leaves the range of a double spoils the bounds of its whole block."""
    values, errors = by_row_with_errors(program, rows_of(Points(u[:, :, None])), theta, np.arange(u.shape[1]), 1)
    return values[..., 0], errors[..., 0]


def _across_a_limit(
    program: Program, theta: np.ndarray, u: np.ndarray, position: int, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """The formula cancels near a 0/0, but the derivatives are smooth there, and a polynomial joins the two sides."""
    nodes = np.repeat(theta, len(_NODES), axis=0)
    nodes[:, position] = limit + REACH * _NODES
    samples = np.zeros(len(_NODES), dtype=np.intp)
    values, errors = by_row_with_errors(program, rows_of(Points(u[:, None])), nodes, samples, u.shape[1])
    weights = chebyshev.chebvander((theta[:, position] - limit) / REACH, len(_NODES) - 1)[0] @ _TO_COEFFICIENTS
    with np.errstate(invalid="ignore", over="ignore"):
        left_out = np.abs(_TO_COEFFICIENTS[-2:] @ values).sum(1)
        return weights @ values, np.abs(weights) @ errors + left_out


def _from_graph(expression: Expression, theta: np.ndarray, u: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The results by point, and which points are still in doubt."""
    program = programs.checked_program(programs.score if order == 1 else programs.hessian, expression, len(u), False)
    found = by_row_with_errors(program, rows_of(Points(u[:, None])), theta, np.zeros(1, dtype=np.intp), u.shape[1])
    values, errors = found[0][:, 0], found[1][:, 0]
    doubtful = ~_stand(values, errors)
    attempts: list[Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]] = [
        lambda own, near=near: _across_a_limit(program, theta, own, *near)  # type: ignore[misc]
        for near in expression.limits
        if abs(theta[0, near[0]] - near[1]) < REACH / 2
    ]
    for attempt in (*attempts, lambda own: _at_each_alone(program, theta, own)):
        if doubtful.any():
            values[:, doubtful], errors = attempt(u[:, doubtful])
            doubtful[doubtful] = ~_stand(values[:, doubtful], errors)
    return values, doubtful


class _Differences:
    """At one precision. Each step goes into the valid range, so they serve on its edge too."""

    def __init__(self, precise: Any, count: int, order: int):
        self._step = mp.ldexp(1, -mp.prec // 6)
        self._sides = precise.inward
        self._pairs = [(i, j) for i in range(count) for j in range(i + 1)] if order == 2 else []
        steps = np.eye(count, dtype=int) * self._sides
        shifts = [0 * steps[0], *steps, *(steps[i] + steps[j] for i, j in self._pairs)]
        self._moved = [precise.moved([self._step * x for x in shift.tolist()]) for shift in shifts]

    def __call__(self, odds: list[Mp]) -> np.ndarray:
        densities = [moved.pdf(odds) for moved in self._moved]
        if not min(densities) > 0:
            return np.append(-np.inf, np.full(len(densities) - 1, np.nan))
        centre, *logs = map(mp.log, densities)
        slopes = [(log - centre) * side / self._step for log, side in zip(logs, self._sides)]
        bends = [
            (corner - logs[i] - logs[j] + centre) * self._sides[i] * self._sides[j] / self._step**2
            for corner, (i, j) in zip(logs[len(slopes) :], self._pairs)
        ]
        return np.array([float(x) for x in (centre, *slopes, *bends)])


def _from_mpmath(precise: Any, count: int, u: np.ndarray, flips: Sequence[bool], order: int) -> np.ndarray:
    """The results by point."""
    by_digits: dict[int, _Differences] = {}

    def settled(point: list[float]) -> np.ndarray:
        previous = None
        for digits in DIGITS:
            with mp.workdps(digits):
                if digits not in by_digits:
                    by_digits[digits] = _Differences(precise, count, order)
                try:
                    found = by_digits[digits]([odds_of(x, flip) for x, flip in zip(point, flips)])
                except (PrecisionError, ZeroDivisionError, OverflowError):
                    continue
            if previous is not None and np.allclose(found, previous, TOLERANCE / 10, TOLERANCE / 10, equal_nan=True):
                return found
            previous = found
        raise PrecisionError(
            f"the derivatives at the point {tuple(point[:6])} do not settle; they may be infinite, as where a "
            "parameter lies on the edge of its range. Move the parameter inside it"
        )

    return np.column_stack([settled(point) for point in u.T.tolist()])


def traced_derivatives(model: TracedModel, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
    """For one parameter value, at the points `u` with the coordinates `flips` replaced by 1 - u."""
    expression, theta = model.expression, model.theta
    count = theta.shape[1]
    if expression is None or not expression.is_small(len(u)):
        return Derivatives.unpacked(_from_mpmath(model.precise_kernel(), count, u, flips, order), count)
    turned = RotatedExpression(expression, tuple(flips)) if any(flips) else expression
    values, doubtful = _from_graph(turned, theta, u, order)
    if doubtful.any():
        values[:, doubtful] = _from_mpmath(model.precise_kernel(), count, u[:, doubtful], flips, order)
    return Derivatives.unpacked(values, count)
