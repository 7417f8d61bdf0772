"""A straight-line program under construction. Each node knows its value and error at the probes."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..runtime.arithmetics.applied import SLOPES
from ..runtime.arithmetics.functions.table import SPECIALS
from ..runtime.arithmetics.logscale import LogScale
from ..runtime.basics import ROUNDING

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}


@dataclass(frozen=True, eq=False)
class Node:
    """One operation, whose `op` is an operator, a method of the arithmetic, "input" or "integer"."""

    op: str
    arguments: tuple[Node, ...]
    label: Any
    """The Python text of an input, or the value of an integer. Other nodes have None."""
    probe: LogScale
    """Its value and error bound at each probe."""
    varying: bool
    """Whether it depends on the point, and not on the parameters alone."""

    @property
    def is_reciprocal(self) -> bool:
        return self.op == "/" and self.arguments[0].is_integer(1)

    def is_integer(self, value: int) -> bool:
        return self.op == "integer" and self.label == value

    def always(self, sign: int) -> bool:
        """Whether it has this sign at every probe where it is known."""
        known = np.isfinite(self.probe.magnitude) & (self.probe.error < 1)
        return not np.any(known & (self.probe.sign != sign))


def _applied(op: str, probes: list[LogScale]) -> LogScale:
    if op in SPECIALS:
        return LogScale.special(op, *probes)
    if op in SLOPES:
        return probes[0].apply(op)
    function: Any = OPERATORS.get(op) or getattr(LogScale, op)
    return function(*probes)


class Graph:
    """Builds nodes, each only once.

    Signs and factors that depend on the parameters alone move outwards, where they are multiplied once and not at
    each point. So a product is held as (such a factor) * (the rest).
    """

    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}

    def input(self, label: str, probe: LogScale, varying: bool) -> Node:
        if varying:  # computed from a double, so not exact
            probe = LogScale(probe.sign, probe.magnitude, 2 * ROUNDING * (1 + np.abs(probe.magnitude)))
        return self._nodes.setdefault(("input", label), Node("input", (), label, probe, varying))

    def integer(self, value: int) -> Node:
        if value < 0:
            return self.neg(self.integer(-value))
        node = Node("integer", (), value, LogScale.number(value), varying=False)
        return self._nodes.setdefault(("integer", value), node)

    def undefined(self) -> Node:
        return self.input('xp.number(float("nan"))', LogScale.number(np.nan), varying=False)

    def call(self, op: str, *arguments: Node) -> Node:
        """The node for this operation just as it is given, with nothing simplified."""
        key = (op, *map(id, arguments))
        if key not in self._nodes:
            probe = _applied(op, [argument.probe for argument in arguments])
            if op != "neg":  # logs hold numbers near 1 better than the doubles that will run the kernel
                probe = LogScale(probe.sign, probe.magnitude, probe.error + ROUNDING)
            varying = any(argument.varying for argument in arguments)
            self._nodes[key] = Node(op, arguments, None, probe, varying)
        return self._nodes[key]

    def choose(self, test: Node, positive: Node, otherwise: Node) -> Node:
        return positive if positive is otherwise else self.call("choose", test, positive, otherwise)

    def neg(self, node: Node) -> Node:
        if node.varying:
            factor, rest = self._split(node)
            return self._scaled(self.neg(factor), rest)
        if node.op == "neg":
            return node.arguments[0]
        return node if node.is_integer(0) else self.call("neg", node)

    def add(self, *terms: Node) -> Node:
        """The terms that depend on the parameters alone are added first."""
        total = self.integer(0)
        for term in sorted(terms, key=lambda node: node.varying):
            total = self._sum(total, term)
        return total

    def mul(self, a: Node, b: Node) -> Node:
        a_factor, a_rest = self._split(a)
        b_factor, b_rest = self._split(b)
        return self._scaled(self._product(a_factor, b_factor), self._product(a_rest, b_rest))

    def div(self, a: Node, b: Node) -> Node:
        a_factor, a_rest = self._split(a)
        b_factor, b_rest = self._split(b)
        return self._scaled(self._quotient(a_factor, b_factor), self._quotient(a_rest, b_rest))

    def power(self, base: Node, exponent: int) -> Node:
        """By repeated squaring."""
        if exponent < 0:
            return self.div(self.integer(1), self.power(base, -exponent))
        if exponent == 0:
            return self.integer(1)
        if exponent == 1:
            return base
        half = self.power(base, exponent // 2)
        return self.mul(self.mul(half, half), self.power(base, exponent % 2))

    def _split(self, node: Node) -> tuple[Node, Node]:
        """The node as a factor that depends on the parameters alone, and the rest."""
        if not node.varying:
            return node, self.integer(1)
        if node.op == "neg":
            return self.integer(-1), node.arguments[0]
        if node.op == "*" and not node.arguments[0].varying:
            return node.arguments[0], node.arguments[1]
        return self.integer(1), node

    def _scaled(self, factor: Node, rest: Node) -> Node:
        """The inverse of `_split`."""
        if rest.is_integer(1) or factor.is_integer(0):
            return factor
        if factor.op == "neg" and factor.arguments[0].is_integer(1):
            return self.call("neg", rest)
        return rest if factor.is_integer(1) else self.call("*", factor, rest)

    def _sum(self, a: Node, b: Node) -> Node:
        if a.is_integer(0):
            return b
        if b.is_integer(0):
            return a
        if b.op == "neg":
            return self.call("-", a, b.arguments[0])
        if a.op == "neg":
            return self.call("-", b, a.arguments[0])
        return self.call("+", a, b)

    def _product(self, a: Node, b: Node) -> Node:
        """a * b, with signs taken out, factors of 0 and 1 resolved, and a * (1 / x) as a / x."""
        if a.op == "neg":
            return self.neg(self._product(a.arguments[0], b))
        if b.op == "neg":
            return self.neg(self._product(a, b.arguments[0]))
        if b.is_integer(1) or a.is_integer(0):
            return a
        if a.is_integer(1) or b.is_integer(0):
            return b
        if b.is_reciprocal:
            return self._quotient(a, b.arguments[1])
        if a.is_reciprocal:
            return self._quotient(b, a.arguments[1])
        return self.call("*", a, b)

    def _quotient(self, a: Node, b: Node) -> Node:
        if a.op == "neg":
            return self.neg(self._quotient(a.arguments[0], b))
        if b.op == "neg":
            return self.neg(self._quotient(a, b.arguments[0]))
        if b.is_integer(1) or a.is_integer(0):
            return a
        return self.integer(1) if a is b else self.call("/", a, b)
