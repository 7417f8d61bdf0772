"""From a graph to the operations that the core has, with the bound on each result's error as more such operations.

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
"""How far back a search looks for cancellation when it chooses between two forms."""


class Bounded(NamedTuple):
    """The error is at most ``relative * |value| + absolute``. The first is known before any row is seen."""

    value: Node
    relative: float
    absolute: Node

    def plus_error(self, other: Node) -> Node:
        return _size_add(self.value, self.value.graph.number(self.relative), self.absolute + other)

    @property
    def error(self) -> Node:
        return self.plus_error(self.value.graph.zero)


def _size_add(x: Node, factor: Node, rest: Node) -> Node:
    """|x| factor + rest."""
    xp = x.graph
    if factor is xp.zero:
        return rest
    if x.level < ROW:
        return xp.abs(x) * factor + rest
    return xp.call("size_add", x.args[0] if x.op == "neg" else x, factor, rest)


def _small(error: Node) -> Node:
    """Infinite unless the error is small enough for a bound from a slope to hold."""
    return error if error.op == "constant" else error.graph.call("small", error)


def _share(x: Bounded) -> Node:
    """The whole error over the size of the value."""
    xp = x.value.graph
    return _small(xp.abs(x.absolute / x.value)) + x.relative if x.absolute is not xp.zero else xp.number(x.relative)


def _of_function(name: str, x: Bounded, value: Node) -> Bounded:
    xp, function = value.graph, FUNCTIONS[name]
    if name in _LOGS:
        return Bounded(value, function.roundings, _share(x))
    if name == "sqrt":
        return Bounded(value, function.roundings, value * _share(x))
    if x.error is xp.zero:
        return Bounded(value, function.roundings, xp.zero)
    if name == "log1p":
        return Bounded(value, function.roundings, _small(x.error / (1 + x.value)))
    error = _small(x.error)
    if function.reach:
        reach = xp.abs(function.reach(xp, x.value))
        error = _small(error / reach) * reach
    # One more than the value would do for expm1, but for a rounding that the value's own error covers.
    slope = value + 1 if name == "expm1" else function.slope(xp, x.value, value)
    return Bounded(value, function.roundings, _size_add(slope, error, xp.zero))


def _of_log_near(whole: Bounded, change: Bounded, value: Node) -> Bounded:
    xp = value.graph
    far = whole.error
    error = xp.where(change.value + 0.5, xp.where(1 - change.value, change.error, far), far)
    argument = xp.where(change.value + 0.5, xp.where(1 - change.value, 1 + change.value, whole.value), whole.value)
    return Bounded(value, FUNCTIONS["log1p"].roundings, _small(xp.abs(error / argument)))


def _prefers_first(first: Node, second: Node) -> Node:
    """Positive if the first of two errors is the smaller, or the second is NaN."""
    return first.graph.where(second + 1, second - first, 1)


def _chosen(test: Node, first: Bounded, second: Bounded) -> Bounded:
    xp = test.graph
    relative = max(first.relative, second.relative)
    return Bounded(xp.where(test, first.value, second.value), relative, xp.where(test, first.absolute, second.absolute))


def _of_where(test: Bounded, first: Bounded, second: Bounded) -> Bounded:
    """A choice whose test is within its own error of 0 is in doubt."""
    xp, found = test.value.graph, _chosen(test.value, first, second)
    if test.absolute is xp.zero:
        return found
    is_sure = xp.abs(test.value) - 2 * ROUNDING * test.absolute
    return found._replace(absolute=xp.where(is_sure, found.absolute, math.inf))


def _of_root(node: Node, known: dict[Node, Bounded]) -> Bounded:
    """What is left of the equation at the root, and its noise there, over its slope."""
    xp, (unknown, gap, start) = node.graph, node.args
    equation, slope = _bounded([gap, derivative(gap, unknown)], known)
    root = xp.call("root", unknown, equation.value, known[start].value, slope.value)
    steepness = xp.abs(slope.value)
    steepness = xp.where(steepness - _STEEPEST, _STEEPEST, steepness)
    error = _size_add(equation.value, xp.number(1 / ROUNDING), equation.error) / steepness
    return Bounded(root, 0, _small(xp.substituted([error], unknown, root)[0]))


def _of_arithmetic(op: str, a: Bounded, b: Bounded, value: Node) -> Bounded:
    xp = value.graph
    if op in ("add", "sub"):
        return Bounded(value, 1, a.plus_error(b.error))
    relative = a.relative + b.relative + 1
    if op == "mul":
        return Bounded(value, relative, _size_add(a.value, b.absolute, _size_add(b.value, a.absolute, xp.zero)))
    own = xp.zero if a.absolute is xp.zero else xp.abs(a.absolute / b.value)
    return Bounded(value, relative, _size_add(value, _share(b._replace(relative=0)), own))


def _of_step(node: Node, args: list[Bounded]) -> Bounded:
    xp, op = node.graph, node.op
    if op == "constant":
        is_exact = not math.isfinite(node.label) or (abs(node.label) < 2**33 and node.label * 2**20 % 1 == 0)
        return Bounded(node, 0 if is_exact else 1, xp.zero)
    if not args:
        return Bounded(node, 0, xp.zero)
    if op in ("held", "least"):
        return Bounded(args[0].value - (ROUNDING * args[0].error if op == "least" else 0), 0, xp.zero)
    if op == "sharper":
        return _chosen(_prefers_first(args[0].error, args[1].error), *args)
    if op == "where":
        return _of_where(*args)
    value = xp.rebuilt(node, [arg.value for arg in args])
    if op in ("neg", "abs", "quiet"):
        return args[0]._replace(value=value)
    if op == "log_near":
        return _of_log_near(args[0], args[1], value)
    return _of_function(op, args[0], value) if op in FUNCTIONS else _of_arithmetic(op, args[0], args[1], value)


def _bounded(results: Sequence[Node], known: dict[Node, Bounded]) -> list[Bounded]:
    xp = results[0].graph
    for node in reachable(results):
        if node not in known:
            xp.beside = node
            known[node] = _of_root(node, known) if node.op == "root" else _of_step(node, [known[x] for x in node.args])
    return [known[result] for result in results]


def with_errors(results: Sequence[Node]) -> list[Node]:
    """The results, and then the bound on the absolute error of each."""
    found = _bounded(results, {})
    results[0].graph.beside = None
    return [x.value for x in found] + [ROUNDING * x.error for x in found]


def _size_of_terms(xp: Graph, x: Node, depth: int = _CANCELLING_DEPTH) -> Node:
    """About what the rounding error of x is proportional to."""
    if x.op in ("add", "sub", "mul", "neg") and depth:
        sizes = [_size_of_terms(xp, arg, depth - 1) for arg in x.args]
        return sizes[0] * sizes[1] if x.op == "mul" else xp.total(sizes)
    return xp.abs(x) + 1 if x.op in _LOGS else xp.abs(x)


def _plain(results: Sequence[Node], known: dict[Node, Node]) -> list[Node]:
    xp = results[0].graph
    for node in reachable(results):
        if node in known:
            continue
        xp.beside = node
        args = [known[arg] for arg in node.args]
        if node.op in ("held", "least", "quiet"):
            known[node] = args[0]
        elif node.op == "sharper":
            known[node] = xp.where(_prefers_first(*(_size_of_terms(xp, arg) for arg in args)), *args)
        elif node.op == "root":
            known[node] = xp.call("root", *args, *_plain([derivative(node.args[1], node.args[0])], known))
        else:
            known[node] = xp.rebuilt(node, args)
    return [known[result] for result in results]


def without_errors(results: Sequence[Node]) -> list[Node]:
    return _plain(results, {})
