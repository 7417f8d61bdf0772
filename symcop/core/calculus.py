"""Derivatives of a graph, as more nodes of the same graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .functions import FUNCTIONS
from .graph import Graph, Node, reachable

_Rule = Callable[[Graph, Node, list[Node]], Node]
"""A node's derivative, from the node and the derivatives `d` of its arguments."""

_RULES: dict[str, _Rule] = {
    "add": lambda xp, node, d: d[0] + d[1],
    "sub": lambda xp, node, d: d[0] - d[1],
    "neg": lambda xp, node, d: -d[0],
    "mul": lambda xp, node, d: d[0] * node.args[1] + node.args[0] * d[1],
    "div": lambda xp, node, d: (d[0] - node * d[1]) * (1 / node.args[1]),
    "abs": lambda xp, node, d: xp.where(node.args[0], d[0], -d[0]),
    "where": lambda xp, node, d: xp.where(node.args[0], d[1], d[2]),
    "sharper": lambda xp, node, d: xp.sharper(*d),  # equal forms have equal derivatives
    "log_near": lambda xp, node, d: d[0] * (1 / node.args[0]),
    "held": lambda xp, node, d: xp.zero,
    "quiet": lambda xp, node, d: xp.zero,
    "least": lambda xp, node, d: xp.zero,
}


def _of_root(root: Node, variable: Node) -> Node:
    """The derivative of a root, by the implicit function theorem."""
    unknown, gap, _ = root.args
    ratio = -derivative(gap, variable) / derivative(gap, unknown)
    return root.graph.substituted([ratio], unknown, root)[0]


def derivative(result: Node, variable: Node) -> Node:
    """The derivative of `result` in a parameter or an unknown, by the chain rule from the leaves up."""
    xp = result.graph
    known: dict[Node, Node] = xp.memory.setdefault(("derivatives", variable), {variable: xp.one})
    was_beside = xp.beside
    for node in reachable([result], variable.depends):
        if node in known:
            continue
        xp.beside = node
        inner = [known.get(arg, xp.zero) for arg in node.args]
        if node.op == "root":
            known[node] = _of_root(node, variable)
        elif node.op in FUNCTIONS:
            known[node] = FUNCTIONS[node.op].slope(xp, node.args[0], node) * inner[0]
        else:
            known[node] = _RULES[node.op](xp, node, inner)
    xp.beside = was_beside
    return known.get(result, xp.zero)


def with_derivatives(result: Node, variables: Sequence[Node]) -> list[Node]:
    """The value, the gradient, and the lower triangle of the Hessian row by row."""
    xp = result.graph
    gradient = [derivative(result, variable) for variable in variables]
    hessian = []
    for i, slope in enumerate(gradient):
        hessian.append([derivative(slope, variable) for variable in variables[: i + 1]])
    # Where a parameter was moved off a 0/0, one step of the Taylor series leads back to where it was.
    for k, variable in enumerate(variables):
        nudge = xp.nudges.get(variable, xp.zero)
        result = result - nudge * gradient[k]
        column = [hessian[max(i, k)][min(i, k)] for i in range(len(variables))]
        gradient = [slope - nudge * bend for slope, bend in zip(gradient, column)]
    return [result, *gradient, *(entry for row in hessian for entry in row)]
