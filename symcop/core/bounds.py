"""From a graph to the operations that the core has, with or without a bound on each result's error.

The steps "held", "least" and "sharper" depend on errors, and are resolved here either way. The bounds are more nodes.
They use two operations of their own, "size_add" and "small", which the functions with those names explain.

Errors are counted in roundings of 1.1e-16, and to first order. They leave out overflow and underflow, which whoever
runs the operations must watch for.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..runtime.basics import ROUNDING
from .calculus import derivative
from .functions import FUNCTIONS
from .graph import ROW, Graph, Node, reachable

_LOGS = ("log", "positive_log")

_STEEPEST = 8.0
"""The largest slope of an equation that is believed, since one that has cancelled can come out at any size."""

_CANCELLING_DEPTH = 3
"""How many steps back a search looks for cancellation when it chooses between two forms."""

_EXACT_BELOW = 2**33
_EXACT_DENOMINATOR = 2**20
"""A constant below the first that is a multiple of one over the second, such as 3 or 1/8, is taken to be exact."""


class Bounded(NamedTuple):
    """The error is at most ``relative * |value| + absolute``. The first is known before any row is seen."""

    value: Node
    relative: float
    absolute: Node

    def plus_error(self, other: Node) -> Node:
        """The whole error, plus another."""
        relative = self.value.graph.number(self.relative)
        return _size_add(self.value, relative, self.absolute + other)

    @property
    def error(self) -> Node:
        return self.plus_error(self.value.graph.zero)


def _size_add(x: Node, factor: Node, rest: Node) -> Node:
    """|x| factor + rest, as one operation if x varies by row."""
    xp = x.graph
    if factor is xp.zero:
        return rest
    if x.level < ROW:
        return xp.abs(x) * factor + rest
    return xp.call("size_add", x.args[0] if x.op == "neg" else x, factor, rest)


def _small(error: Node) -> Node:
    """The error itself if it is small enough for a first-order bound to hold, and otherwise infinity."""
    return error if error.op == "constant" else error.graph.call("small", error)


def _relative_error(x: Bounded) -> Node:
    """The whole error over the size of the value."""
    xp = x.value.graph
    if x.absolute is xp.zero:
        return xp.number(x.relative)
    return _small(xp.abs(x.absolute / x.value)) + x.relative


def _passed_on(name: str, x: Bounded, value: Node) -> Node:
    """The absolute error that a function's `value` inherits from its argument x: that of x, times the slope."""
    xp = value.graph
    function = FUNCTIONS[name]
    if name in _LOGS:
        return _relative_error(x)
    if name == "sqrt":
        return value * _relative_error(x)
    if x.error is xp.zero:
        return xp.zero
    if name == "log1p":
        return _small(x.error / (1 + x.value))
    error = _small(x.error)
    if function.reach:  # the slope holds only if the error is small beside the distance to a singularity
        reach = xp.abs(function.reach(xp, x.value))
        error = _small(error / reach) * reach
    # The slope of expm1 is its value plus 1. That saves an exp, and the value's own error covers what it rounds away.
    slope = value + 1 if name == "expm1" else function.slope(xp, x.value, value)
    return _size_add(slope, error, xp.zero)


def _of_log_near(whole: Bounded, change: Bounded, value: Node) -> Bounded:
    """The core takes log1p(change) if the change is between -1/2 and 1, and else log |whole|."""
    xp = value.graph
    error_of_whole = whole.error
    is_above = change.value + 0.5
    is_below = 1 - change.value

    def either(near: Node, far: Node) -> Node:
        return xp.where(is_above, xp.where(is_below, near, far), far)

    error = either(change.error, error_of_whole)
    argument = either(1 + change.value, whole.value)
    return Bounded(value, FUNCTIONS["log1p"].roundings, _small(xp.abs(error / argument)))


def _prefers_first(first: Node, second: Node) -> Node:
    """Positive if the first of two errors is the smaller, or the second is NaN."""
    return first.graph.where(second + 1, second - first, 1)


def _chosen(test: Node, first: Bounded, second: Bounded) -> Bounded:
    xp = test.graph
    return Bounded(
        value=xp.where(test, first.value, second.value),
        relative=max(first.relative, second.relative),
        absolute=xp.where(test, first.absolute, second.absolute),
    )


def _of_where(test: Bounded, first: Bounded, second: Bounded) -> Bounded:
    """A choice whose test is within its own error of 0 is in doubt."""
    xp = test.value.graph
    found = _chosen(test.value, first, second)
    if test.absolute is xp.zero:
        return found
    is_sure = xp.abs(test.value) - 2 * ROUNDING * test.absolute
    return found._replace(absolute=xp.where(is_sure, found.absolute, math.inf))


def _of_root(node: Node, known: dict[Node, Bounded]) -> Bounded:
    """The error of a root is what is left of the equation there, plus the equation's own error, over its slope."""
    xp = node.graph
    unknown, gap, start = node.args
    equation, slope = _bounded([gap, derivative(gap, unknown)], known)
    root = xp.call("root", unknown, equation.value, known[start].value, slope.value)
    steepness = xp.abs(slope.value)
    steepness = xp.where(steepness - _STEEPEST, _STEEPEST, steepness)
    error = _size_add(equation.value, xp.number(1 / ROUNDING), equation.error) / steepness
    (error_at_root,) = xp.substituted([error], unknown, root)
    return Bounded(root, 0, _small(error_at_root))


def _of_arithmetic(op: str, a: Bounded, b: Bounded, value: Node) -> Bounded:
    """A sum adds up absolute errors, and a product or a quotient relative ones. Each also rounds once itself."""
    xp = value.graph
    if op in ("add", "sub"):
        return Bounded(value, 1, a.plus_error(b.error))
    relative = a.relative + b.relative + 1
    if op == "mul":
        from_a = _size_add(b.value, a.absolute, xp.zero)
        return Bounded(value, relative, _size_add(a.value, b.absolute, from_a))
    from_a = xp.zero if a.absolute is xp.zero else xp.abs(a.absolute / b.value)
    rest_of_b = _relative_error(b._replace(relative=0))
    return Bounded(value, relative, _size_add(value, rest_of_b, from_a))


def _is_exact(constant: float) -> bool:
    if not math.isfinite(constant):
        return True
    return abs(constant) < _EXACT_BELOW and constant * _EXACT_DENOMINATOR % 1 == 0


def _of_step(node: Node, args: list[Bounded]) -> Bounded:
    """Any node but a root, given its arguments with their bounds."""
    xp = node.graph
    op = node.op
    if op == "constant":
        return Bounded(node, 0 if _is_exact(node.label) else 1, xp.zero)
    if not args:
        return Bounded(node, 0, xp.zero)
    first = args[0]
    if op == "held":
        return Bounded(first.value, 0, xp.zero)
    if op == "least":
        return Bounded(first.value - ROUNDING * first.error, 0, xp.zero)
    if op == "sharper":
        return _chosen(_prefers_first(first.error, args[1].error), first, args[1])
    if op == "where":
        return _of_where(*args)
    value = xp.rebuilt(node, [arg.value for arg in args])
    if op in ("neg", "abs", "quiet"):
        return first._replace(value=value)
    if op == "log_near":
        return _of_log_near(first, args[1], value)
    if op in FUNCTIONS:
        return Bounded(value, FUNCTIONS[op].roundings, _passed_on(op, first, value))
    return _of_arithmetic(op, first, args[1], value)


def _bounded(results: Sequence[Node], known: dict[Node, Bounded]) -> list[Bounded]:
    """The results with their bounds. `known` holds the nodes that are done, and grows."""
    xp = results[0].graph
    for node in reachable(results):
        if node in known:
            continue
        xp.beside = node
        if node.op == "root":
            known[node] = _of_root(node, known)
        else:
            known[node] = _of_step(node, [known[arg] for arg in node.args])
    return [known[result] for result in results]


def with_errors(results: Sequence[Node]) -> list[Node]:
    """The results, and then the bound on the absolute error of each."""
    found = _bounded(results, {})
    results[0].graph.beside = None
    return [x.value for x in found] + [ROUNDING * x.error for x in found]


def _size_of_terms(xp: Graph, x: Node, depth: int = _CANCELLING_DEPTH) -> Node:
    """A cheap stand-in for the error of x: the size that it would have if none of its terms cancelled."""
    if x.op in ("add", "sub", "mul", "neg") and depth:
        sizes = [_size_of_terms(xp, arg, depth - 1) for arg in x.args]
        return sizes[0] * sizes[1] if x.op == "mul" else xp.total(sizes)
    return xp.abs(x) + 1 if x.op in _LOGS else xp.abs(x)


def _plain(results: Sequence[Node], known: dict[Node, Node]) -> list[Node]:
    """As `_bounded`, with no bounds."""
    xp = results[0].graph
    for node in reachable(results):
        if node in known:
            continue
        xp.beside = node
        args = [known[arg] for arg in node.args]
        if node.op in ("held", "least", "quiet"):
            known[node] = args[0]
        elif node.op == "sharper":
            first, second = args
            first_is_sharper = _prefers_first(_size_of_terms(xp, first), _size_of_terms(xp, second))
            known[node] = xp.where(first_is_sharper, first, second)
        elif node.op == "root":
            unknown, gap, _ = node.args
            (slope,) = _plain([derivative(gap, unknown)], known)
            known[node] = xp.call("root", *args, slope)
        else:
            known[node] = xp.rebuilt(node, args)
    return [known[result] for result in results]


def without_errors(results: Sequence[Node]) -> list[Node]:
    """The results in operations that the core has, for a program that carries no bounds."""
    return _plain(results, {})
