"""A graph rewritten so that its exponentials cannot overflow or underflow, as the runtime's log scale does for arrays.

Each number becomes a *wide* one, exp(shift) * rest. Any shift would do, so it is `held`, and the derivatives come from
the rest. A number of the usual size has a shift of 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .graph import Graph, Node, reachable

USUAL = 40.0
"""Up to this size an exponent is left alone. Beyond it, 1 + x is x or 1 in doubles."""


class _Wide(NamedTuple):
    shift: Node
    rest: Node

    @property
    def plain(self) -> Node:
        return self.rest.graph.exp(self.shift) * self.rest

    @property
    def log(self) -> Node:
        """The log of the magnitude."""
        return self.shift + self.rest.graph.log(self.rest)


def _exp(xp: Graph, x: Node) -> _Wide:
    shift = xp.held(xp.where(xp.abs(x) - USUAL, x, 0))
    return _Wide(shift, xp.exp(x - shift))


def _chosen(test: Node, a: _Wide, b: _Wide) -> _Wide:
    return _Wide(test.graph.where(test, a.shift, b.shift), test.graph.where(test, a.rest, b.rest))


def _on_one_scale(xp: Graph, a: _Wide, b: _Wide) -> tuple[Node, Node, Node]:
    """The larger of the two shifts, and the rest of each number at that shift."""
    shift = xp.where(a.shift - b.shift, a.shift, b.shift)
    return shift, xp.exp(a.shift - shift) * a.rest, xp.exp(b.shift - shift) * b.rest


def _narrow(x: Node) -> _Wide:
    return _Wide(x.graph.zero, x)


def _on_plain_values(node: Node, args: list[_Wide]) -> _Wide:
    return _narrow(node.graph.rebuilt(node, [arg.plain for arg in args]))


def _itself_where_tiny(x: _Wide, otherwise: _Wide) -> _Wide:
    """For log1p and expm1, which equal a tiny argument, and can then keep its shift."""
    is_tiny = -USUAL - x.rest.graph.held(x.log)
    return _chosen(is_tiny, x, otherwise)


def _log_near_one(xp: Graph, whole: _Wide, change: _Wide) -> _Wide:
    """log(whole), where whole = 1 + change. It comes from a shift where the change is huge or the whole is tiny."""
    change_is_huge = change.shift - USUAL
    log = xp.where(change_is_huge, change.log, xp.call("log_near", whole.plain, change.plain))
    whole_is_tiny = -USUAL - whole.shift
    log = xp.where(whole_is_tiny, whole.log, log)
    return _itself_where_tiny(change, _narrow(log))


def _expm1(xp: Graph, x: _Wide) -> _Wide:
    is_huge = x.plain - USUAL
    found = _chosen(is_huge, _exp(xp, x.plain), _narrow(xp.expm1(x.plain)))
    return found if x.shift is xp.zero else _itself_where_tiny(x, found)


def _of_step(node: Node, args: list[_Wide]) -> _Wide:
    """The node as a wide number, given its arguments as such."""
    xp = node.graph
    op = node.op
    a = args[0]
    if op == "exp":
        return _exp(xp, a.plain)
    if op == "expm1":
        return _expm1(xp, a)
    if op == "root" or all(arg.shift is xp.zero for arg in args):
        return _on_plain_values(node, args)
    if op in ("neg", "abs", "held"):
        return _Wide(a.shift, xp.rebuilt(node, [a.rest]))
    if op in ("mul", "div"):
        b = args[1]
        shift = a.shift + b.shift if op == "mul" else a.shift - b.shift
        return _Wide(shift, xp.rebuilt(node, [a.rest, b.rest]))
    if op in ("add", "sub", "sharper"):
        shift, *rests = _on_one_scale(xp, a, args[1])
        return _Wide(shift, xp.rebuilt(node, rests))
    if op == "where":
        return _chosen(a.rest, args[1], args[2])
    if op in ("log", "positive_log"):
        return _narrow(a.shift + xp.call(op, a.rest))
    if op == "log1p":
        return _log_near_one(xp, whole=_narrow(1 + a.plain), change=a)
    if op == "log_near":
        return _log_near_one(xp, whole=a, change=args[1])
    return _on_plain_values(node, args)


def widened(results: Sequence[Node]) -> list[Node]:
    """The same results, computed through wide numbers."""
    known: dict[Node, _Wide] = {}
    for node in reachable(results):
        known[node] = _of_step(node, [known[arg] for arg in node.args]) if node.args else _narrow(node)
    return [known[result].plain for result in results]
