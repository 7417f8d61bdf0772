"""The derivatives of a model with an expression: from its graph, and for the points in doubt from mpmath.

Results are laid out as `Derivatives.unpacked` takes them: one row for the log-density and for each derivative, and
one column for each point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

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

_ACROSS = chebyshev_rule(12)

DIGITS = (80, 120, 240, 480, 960, 1920)
"""The precisions at which differences are taken in mpmath. Two in a row must agree."""

STEP_SHARE = 6
"""A difference's step is 10^(-digits / this). Its own error is then of that size, and the rounding far smaller."""

AGREEMENT = TOLERANCE / 10
"""How closely the results at two precisions must agree."""

SHOWN_COORDINATES = 6
"""A message shows no more of a point."""


def _stand(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For each point, whether all its results are accurate enough."""
    with np.errstate(invalid="ignore"):
        is_accurate = errors <= TOLERANCE * np.maximum(1, np.abs(values))
    return np.all(np.isfinite(values) & is_accurate, axis=0)


def _at_each_row_of_theta(program: Program, theta: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors as (result, row of theta, point)."""
    samples = np.zeros(len(theta), dtype=np.intp)
    return by_row_with_errors(program, rows_of(Points(u[:, None])), theta, samples, u.shape[1])


def _at_each_alone(program: Program, theta: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With each point as a sample of its own, since one that overflows spoils the bounds of its whole block."""
    samples = np.arange(u.shape[1])
    values, errors = by_row_with_errors(program, rows_of(Points(u[:, :, None])), theta, samples, width=1)
    return values[..., 0], errors[..., 0]


def _across_a_limit(
    program: Program, theta: np.ndarray, u: np.ndarray, position: int, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """The formula cancels near a 0/0, but the derivatives are smooth there, and a polynomial joins the two sides."""
    nodes = np.repeat(theta, len(_ACROSS.nodes), axis=0)
    nodes[:, position] = limit + REACH * _ACROSS.nodes
    values, errors = _at_each_row_of_theta(program, nodes, u)
    weights = _ACROSS.weights((theta[:, position] - limit) / REACH)[0]
    with np.errstate(invalid="ignore", over="ignore"):
        last_coefficients = _ACROSS.to_coefficients[-2:] @ values
        return weights @ values, np.abs(weights) @ errors + np.abs(last_coefficients).sum(1)


def _from_graph(expression: Expression, theta: np.ndarray, u: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The results, and which points are still in doubt after two more attempts in doubles."""
    question = programs.score if order == 1 else programs.hessian
    program = programs.checked_program(question, expression, len(u), False)
    values, errors = (found[:, 0] for found in _at_each_row_of_theta(program, theta, u))
    doubtful = ~_stand(values, errors)

    def replace_doubtful(new_values: np.ndarray, new_errors: np.ndarray) -> None:
        values[:, doubtful] = new_values
        doubtful[doubtful] = ~_stand(new_values, new_errors)

    for position, limit in expression.limits:
        if doubtful.any() and abs(theta[0, position] - limit) < REACH / 2:
            replace_doubtful(*_across_a_limit(program, theta, u[:, doubtful], position, limit))
    if doubtful.any():
        replace_doubtful(*_at_each_alone(program, theta, u[:, doubtful]))
    return values, doubtful


class _Differences:
    """One-sided differences at one precision. Each step goes into the valid range, so they serve on its edge too."""

    def __init__(self, precise: Any, count: int, order: int):
        self._step = mp.ldexp(1, -mp.prec // STEP_SHARE)
        self._sides = precise.inward
        self._pairs = []
        if order == 2:
            self._pairs = [(i, j) for i in range(count) for j in range(i + 1)]
        steps = np.eye(count, dtype=int) * self._sides
        double_steps = [steps[i] + steps[j] for i, j in self._pairs]
        shifts = np.array([np.zeros(count, dtype=int), *steps, *double_steps]).tolist()
        self._moved = [precise.moved([self._step * x for x in shift]) for shift in shifts]

    def __call__(self, odds: list[Mp]) -> np.ndarray:
        """The results at one point."""
        densities = [moved.pdf(odds) for moved in self._moved]
        if not min(densities) > 0:
            return np.append(-np.inf, np.full(len(densities) - 1, np.nan))
        centre, *logs = map(mp.log, densities)
        slopes = [(log - centre) * side / self._step for log, side in zip(logs, self._sides)]
        bends = []
        for corner, (i, j) in zip(logs[len(slopes) :], self._pairs):
            second_difference = corner - logs[i] - logs[j] + centre
            bends.append(second_difference * self._sides[i] * self._sides[j] / self._step**2)
        return np.array([float(x) for x in (centre, *slopes, *bends)])


def _from_mpmath(precise: Any, count: int, u: np.ndarray, flips: Sequence[bool], order: int) -> np.ndarray:
    """The results for `count` parameters, by differences at a precision that is raised until they settle."""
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
            if previous is not None and np.allclose(found, previous, AGREEMENT, AGREEMENT, equal_nan=True):
                return found
            previous = found
        raise PrecisionError(
            f"the derivatives at the point {tuple(point[:SHOWN_COORDINATES])} do not settle; they may be infinite, "
            "as where a parameter lies on the edge of its range. Move the parameter inside it"
        )

    return np.column_stack([settled(point) for point in u.T.tolist()])


def traced_derivatives(model: TracedModel, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
    """For one parameter value, at the points `u` with the coordinates `flips` replaced by 1 - u."""
    expression = model.expression
    theta = model.theta
    count = theta.shape[1]
    if expression is None or not expression.is_small(len(u)):
        return Derivatives.unpacked(_from_mpmath(model.precise_kernel(), count, u, flips, order), count)
    turned = RotatedExpression(expression, tuple(flips)) if any(flips) else expression
    values, doubtful = _from_graph(turned, theta, u, order)
    if doubtful.any():
        values[:, doubtful] = _from_mpmath(model.precise_kernel(), count, u[:, doubtful], flips, order)
    return Derivatives.unpacked(values, count)
