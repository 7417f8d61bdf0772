"""The programs of a copula's expression. Each is written once in a process.

The first functions here are the *questions*: each says which results a program computes. The last two make a program
of a question, with error bounds or without.
"""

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
"""How many programs of each sort are kept. One `select` uses about 300."""


def log_density(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return [expression.log_density(point, theta)]


def cdf(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return [expression.cdf(point, theta)]


def conditionals(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    """The Rosenblatt transform after the first coordinate."""
    return [expression.conditional(point[:count], theta)[0] for count in range(2, len(point) + 1)]


def c11(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    """The derivative of C_1 in u_1. It is taken in the logit of u_1, and divided by du/dlogit = u (1 - u)."""
    first, second = point
    xp = first.graph
    logit = xp.unknown()
    law, _ = expression.conditional([at_logit(logit), second], theta)
    (slope,) = xp.substituted([derivative(law, logit)], logit, first.logit)
    return [slope / (first.u * first.v)]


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
    """The answers and the parameters, in a new graph with `slots` coordinates."""
    xp = Graph(rough)
    theta = xp.parameters(expression.size)
    point = [given_coordinate(xp, slot) for slot in range(slots)]
    return question(expression, flipped_where([flipped] * slots, point), theta), theta


@lru_cache(maxsize=KEPT)
def checked_program(question: Question, expression: Expression, slots: int, flipped: bool) -> Program:
    """Its results are the answers, and then their error bounds. If `flipped`, its columns hold 1 - u."""
    answers, _ = _traced(question, expression, slots, rough=False, flipped=flipped)
    return Program(with_errors(answers), expression.size)


@lru_cache(maxsize=KEPT)
def rough_program(
    question: Question, expression: Expression, slots: int, free: Positions = (), wide: bool = False
) -> Program:
    """A program without error bounds, for a search.

    If some parameters are `free`, its results are the first answer, and its gradient and Hessian in those. A `wide`
    one is slower, and its exponentials cannot overflow.
    """
    answers, theta = _traced(question, expression, slots, rough=True)
    if wide:
        answers = widened(answers)
    if free:
        answers = with_derivatives(answers[0], [theta[position] for position in free])
    return Program(without_errors(answers), expression.size)
