"""The programs of a copula's expression. Each is written once in a process."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from ..core.bounds import with_errors, without_errors
from ..core.calculus import derivative, with_derivatives
from ..core.graph import Graph, Node
from ..core.program import Program
from ..core.widening import widened
from .coordinates import at_logit, flipped_where, given_coordinate
from .expression import Expression, Point, Positions, Theta

Question = Callable[[Expression, Point, Theta], list[Node]]
"""What a program computes. It is part of the key of that program, so it is a function at the top of a module."""
KEPT = 1024
"""Programs. One `select` uses about 300."""


def log_density(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return [expression.log_density(point, theta)]


def cdf(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return [expression.cdf(point, theta)]


def conditionals(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return [expression.conditional(point[:count], theta)[0] for count in range(2, len(point) + 1)]


def c11(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    """The derivative of C_1 in u_1."""
    first, second = point
    logit = first.graph.unknown()
    slope = derivative(expression.conditional([at_logit(logit), second], theta)[0], logit)
    return [first.graph.substituted([slope], logit, first.logit)[0] / (first.u * first.v)]


def quantiles(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return expression.quantiles(point, theta)


def score(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    log = expression.log_density(point, theta)
    return [log, *(derivative(log, parameter) for parameter in theta)]


def hessian(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return with_derivatives(expression.log_density(point, theta), theta)


def _traced(
    question: Question, expression: Expression, slots: int, rough: bool, flipped: bool = False
) -> tuple[list[Node], Theta]:
    xp = Graph(rough)
    theta = xp.parameters(expression.size)
    point = [given_coordinate(xp, slot) for slot in range(slots)]
    return question(expression, flipped_where([flipped] * slots, point), theta), theta


@lru_cache(maxsize=KEPT)
def checked_program(question: Question, expression: Expression, slots: int, flipped: bool) -> Program:
    """Its results are the answers, and then their error bounds. If `flipped`, its columns hold 1 - u."""
    return Program(with_errors(_traced(question, expression, slots, False, flipped)[0]), expression.size)


@lru_cache(maxsize=KEPT)
def rough_program(
    question: Question, expression: Expression, slots: int, free: Positions = (), wide: bool = False
) -> Program:
    """In plain doubles, for a search. With parameters that are `free`, one answer with its gradient and Hessian."""
    answers, theta = _traced(question, expression, slots, rough=True)
    if wide:
        answers = widened(answers)
    if free:
        answers = with_derivatives(answers[0], [theta[position] for position in free])
    return Program(without_errors(answers), expression.size)
