"""A graph rewritten so that its exponentials cannot overflow or underflow, as the runtime's log scale does for arrays.

Each number becomes exp(shift) * rest. Any shift would do, so it is held, and the derivatives come from the rest.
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
        """Of the magnitude."""
        return self.shift + self.rest.graph.log(self.rest)


def _exp(xp: Graph, x: Node) -> _Wide:
    shift = xp.held(xp.where(xp.abs(x) - USUAL, x, 0))
    return _Wide(shift, xp.exp(x - shift))


def _chosen(test: Node, a: _Wide, b: _Wide) -> _Wide:
    return _Wide(test.graph.where(test, a.shift, b.shift), test.graph.where(test, a.rest, b.rest))


def _on_one_scale(xp: Graph, a: _Wide, b: _Wide) -> tuple[Node, Node, Node]:
    shift = xp.where(a.shift - b.shift, a.shift, b.shift)
    return shift, xp.exp(a.shift - shift) * a.rest, xp.exp(b.shift - shift) * b.rest


def _of_log(xp: Graph, op: str, args: list[_Wide]) -> _Wide:
    """log(1 + x) is x where that is tiny, and comes from the shift where it is huge."""
    if op in ("log", "positive_log"):
        return _Wide(xp.zero, args[0].shift + xp.call(op, args[0].rest))
    whole, change = args if op == "log_near" else (_Wide(xp.zero, 1 + args[0].plain), args[0])
    usual = xp.where(change.shift - USUAL, change.log, xp.call("log_near", whole.plain, change.plain))
    usual = xp.where(-USUAL - whole.shift, whole.log, usual)
    return _chosen(-USUAL - xp.held(change.log), change, _Wide(xp.zero, usual))


def _of_step(node: Node, args: list[_Wide]) -> _Wide:
    xp, op, a = node.graph, node.op, args[0]
    if op == "exp":
        return _exp(xp, a.plain)
    if op == "expm1":
        usual = _chosen(a.plain - USUAL, _exp(xp, a.plain), _Wide(xp.zero, xp.expm1(a.plain)))
        return usual if a.shift is xp.zero else _chosen(-USUAL - xp.held(a.log), a, usual)
    if op == "root" or all(arg.shift is xp.zero for arg in args):
        return _Wide(xp.zero, xp.rebuilt(node, [arg.plain for arg in args]))
    if op in ("neg", "abs", "held"):
        return _Wide(a.shift, xp.rebuilt(node, [a.rest]))
    if op in ("mul", "div"):
        shift = a.shift + args[1].shift if op == "mul" else a.shift - args[1].shift
        return _Wide(shift, xp.rebuilt(node, [a.rest, args[1].rest]))
    if op in ("add", "sub", "sharper"):
        shift, *rests = _on_one_scale(xp, *args)
        return _Wide(shift, xp.rebuilt(node, rests))
    if op == "where":
        return _chosen(a.rest, args[1], args[2])
    if op in ("log", "positive_log", "log1p", "log_near"):
        return _of_log(xp, op, args)
    return _Wide(xp.zero, xp.rebuilt(node, [arg.plain for arg in args]))


def widened(results: Sequence[Node]) -> list[Node]:
    xp = results[0].graph
    known: dict[Node, _Wide] = {}
    for node in reachable(results):
        known[node] = _of_step(node, [known[arg] for arg in node.args]) if node.args else _Wide(xp.zero, node)
    return [known[result].plain for result in results]
