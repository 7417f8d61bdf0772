"""A straight-line program under construction. Each node knows its value and error at the probes."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..runtime.arithmetics.functions.table import SPECIALS
from ..runtime.arithmetics.logscale import LogScale
from ..runtime.arithmetics.special import SLOPES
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
    """`op` is an operator, a method of the arithmetic, "input" or "integer"; the last two have a `label`."""

    op: str
    arguments: tuple[Node, ...]
    label: Any
    probe: LogScale
    varying: bool

    def is_integer(self, value: int) -> bool:
        return self.op == "integer" and self.label == value

    def always(self, sign: int) -> bool:
        """Whether it has this sign at every probe where it is known."""
        known = np.isfinite(self.probe.magnitude) & (self.probe.error < 1)
        return not np.any(known & (self.probe.sign != sign))


class Graph:
    """Equal nodes are built once. Signs and parameter-only factors move outwards, where they are cheap."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}

    def input(self, label: str, probe: LogScale, varying: bool) -> Node:
        if varying:  # computed from a double, so not exact
            probe = LogScale(probe.sign, probe.magnitude, 2 * ROUNDING * (1 + np.abs(probe.magnitude)))
        return self._nodes.setdefault(("input", label), Node("input", (), label, probe, varying))

    def integer(self, value: int) -> Node:
        if value < 0:
            return self.neg(self.integer(-value))
        return self._nodes.setdefault(("integer", value), Node("integer", (), value, LogScale.number(value), False))

    def call(self, op: str, *arguments: Node) -> Node:
        key = (op, *map(id, arguments))
        if key not in self._nodes:
            probes = [argument.probe for argument in arguments]
            function: Any = OPERATORS.get(op) or getattr(LogScale, op, None)
            if op in SPECIALS:
                probe = LogScale.special(op, *probes)
            else:
                probe = probes[0].apply(op) if op in SLOPES else function(*probes)
            if op != "neg":  # logs hold numbers near 1 better than the doubles that will run the kernel
                probe = LogScale(probe.sign, probe.magnitude, probe.error + ROUNDING)
            self._nodes[key] = Node(op, arguments, None, probe, any(a.varying for a in arguments))
        return self._nodes[key]

    def choose(self, test: Node, positive: Node, otherwise: Node) -> Node:
        return positive if positive is otherwise else self.call("choose", test, positive, otherwise)

    def undefined(self) -> Node:
        return self.input('xp.number(float("nan"))', LogScale.number(np.nan), varying=False)

    def _split(self, node: Node) -> tuple[Node, Node]:
        """As (parameter-only factor, the rest)."""
        if not node.varying:
            return node, self.integer(1)
        if node.op == "neg":
            return self.integer(-1), node.arguments[0]
        if node.op == "*" and not node.arguments[0].varying:
            return node.arguments[0], node.arguments[1]
        return self.integer(1), node

    def _scaled(self, factor: Node, rest: Node) -> Node:
        if rest.is_integer(1) or factor.is_integer(0):
            return factor
        if factor.op == "neg" and factor.arguments[0].is_integer(1):
            return self.call("neg", rest)
        return rest if factor.is_integer(1) else self.call("*", factor, rest)

    def neg(self, node: Node) -> Node:
        if node.varying:
            factor, rest = self._split(node)
            return self._scaled(self.neg(factor), rest)
        return node.arguments[0] if node.op == "neg" else node if node.is_integer(0) else self.call("neg", node)

    def _plain(self, op: str, a: Node, b: Node) -> Node:
        if a.op == "neg" or b.op == "neg":
            return self.neg(self._plain(op, *((a.arguments[0], b) if a.op == "neg" else (a, b.arguments[0]))))
        if b.is_integer(1) or a.is_integer(0):
            return a
        if op == "/":
            return self.integer(1) if a is b else self.call(op, a, b)
        if a.is_integer(1) or b.is_integer(0):
            return b
        for x, y in ((a, b), (b, a)):
            if y.op == "/" and y.arguments[0].is_integer(1):
                return self._plain("/", x, y.arguments[1])
        return self.call(op, a, b)

    def _product(self, op: str, a: Node, b: Node) -> Node:
        (factor_a, rest_a), (factor_b, rest_b) = self._split(a), self._split(b)
        return self._scaled(self._plain(op, factor_a, factor_b), self._plain(op, rest_a, rest_b))

    def mul(self, a: Node, b: Node) -> Node:
        return self._product("*", a, b)

    def div(self, a: Node, b: Node) -> Node:
        return self._product("/", a, b)

    def add(self, *terms: Node) -> Node:
        total = self.integer(0)
        for term in sorted(terms, key=lambda node: node.varying):
            if total.is_integer(0) or term.is_integer(0):
                total = term if total.is_integer(0) else total
            elif term.op == "neg":
                total = self.call("-", total, term.arguments[0])
            else:
                total = self.call("-", term, total.arguments[0]) if total.op == "neg" else self.call("+", total, term)
        return total

    def power(self, base: Node, exponent: int) -> Node:
        if exponent < 0:
            return self.div(self.integer(1), self.power(base, -exponent))
        if exponent < 2:
            return base if exponent else self.integer(1)
        half = self.power(base, exponent // 2)
        return self.mul(self.mul(half, half), self.power(base, exponent % 2))
