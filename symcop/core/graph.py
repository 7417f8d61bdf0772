"""An arithmetic that computes nothing, and writes each step down as a node of a graph.

A kernel runs in it as it does in any other arithmetic. Equal steps are one node.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

Operand: TypeAlias = "Node | float"

CONSTANT, QUIET, SCALAR, ROW = range(4)
"""What a node varies with: nothing, the parameters, or the row. A quiet scalar may overflow without harm."""
NUDGE = 1e-5
"""How far a search keeps from a value at which a formula is 0/0. Second derivatives lose 1e-16 / NUDGE^2 there."""
_MOST_EXACT = 2.0**26
"""Sums and products of whole numbers below this are exact, and can be folded."""


class Node:
    """`depends` has a bit for each parameter and unknown that the value changes with.

    Nodes run in the order of `rank`, which puts a derivative or an error beside the step that it belongs to.
    """

    __slots__ = ("graph", "op", "args", "label", "level", "depends", "rank")

    def __init__(self, graph: Graph, op: str, args: tuple[Node, ...], label: Any, level: int, depends: int):
        self.graph = graph
        self.op = op
        self.args = args
        self.label = label
        self.level = level
        self.depends = depends
        self.rank = (0, 0)

    def __add__(self, other: Operand) -> Node:
        return self.graph.add(self, self.graph.number(other))

    def __sub__(self, other: Operand) -> Node:
        return self.graph.sub(self, self.graph.number(other))

    def __rsub__(self, other: float) -> Node:
        return self.graph.sub(self.graph.number(other), self)

    def __mul__(self, other: Operand) -> Node:
        if not isinstance(other, Node | int | float):
            return NotImplemented
        return self.graph.mul(self, self.graph.number(other))

    def __truediv__(self, other: Operand) -> Node:
        return self.graph.div(self, self.graph.number(other))

    def __rtruediv__(self, other: float) -> Node:
        return self.graph.div(self.graph.number(other), self)

    def __neg__(self) -> Node:
        return self.graph.neg(self)

    __radd__ = __add__
    __rmul__ = __mul__


def reachable(results: Iterable[Node], bits: int | None = None) -> list[Node]:
    """The results and all that they need, each after its arguments; with `bits`, only what depends on those."""
    seen: set[Node] = set()
    pending = list(results)
    while pending:
        node = pending.pop()
        if node not in seen and (bits is None or node.depends & bits):
            seen.add(node)
            pending += node.args
    return sorted(seen, key=attrgetter("rank"))


def _are_small_integers(a: Node, b: Node) -> bool:
    return a.op == b.op == "constant" and all(abs(x.label) < _MOST_EXACT and x.label % 1 == 0 for x in (a, b))


class Graph:
    """A `rough` one is for a search, which runs without error bounds."""

    def __init__(self, rough: bool):
        self.rough = rough
        self.beside: Node | None = None
        """While it is set, new nodes are ranked beside this one."""
        self.unknowns = 0
        self.nudges: dict[Node, Node] = {}
        """By parameter, how far it was moved off a 0/0."""
        self.memory: dict[Hashable, Any] = {}
        """For derivatives and other work that is asked for more than once."""
        self._nodes: dict[Hashable, Node] = {}
        self._bits = 0
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def _add_node(self, key: Hashable, node: Node, place: int) -> Node:
        number = len(self._nodes)
        node.rank = (number if self.beside is None else max(place, self.beside.rank[0]), number)
        self._nodes[key] = node
        return node

    def _leaf(self, op: str, label: Hashable, level: int, depends: int = 0) -> Node:
        key = (op, label)
        return self._nodes.get(key) or self._add_node(key, Node(self, op, (), label, level, depends), 0)

    def call(self, op: str, *args: Node) -> Node:
        """The node of this step, as it is."""
        key = (op, args)
        if node := self._nodes.get(key):
            return node
        level = depends = place = 0
        for arg in args:
            depends |= arg.depends
            if arg.level > level:
                level = arg.level
            if arg.rank[0] > place:
                place = arg.rank[0]
        if op == "quiet":
            level = QUIET
        elif op == "root":
            level = ROW
            depends &= ~args[0].depends
        return self._add_node(key, Node(self, op, args, None, level, depends), place)

    def _new_bit(self) -> int:
        self._bits += 1
        return 1 << self._bits

    def number(self, value: Operand, error: float = 0.0) -> Node:
        if isinstance(value, Node):
            return value
        return self._leaf("constant", math.nan if value != value else float(value), CONSTANT)

    def pi(self) -> Node:
        return self.number(math.pi)

    def parameters(self, count: int) -> list[Node]:
        return [self._leaf("parameter", k, SCALAR, self._new_bit()) for k in range(count)]

    def column(self, label: Hashable) -> Node:
        return self._leaf("column", label, ROW)

    def unknown(self) -> Node:
        bit = self._new_bit()
        self.unknowns |= bit
        return self._leaf("unknown", bit, ROW, bit)

    def neg(self, x: Node) -> Node:
        if x.op == "constant":
            return self.number(0.0 - x.label)
        if x.op == "neg":
            return x.args[0]
        if x.op == "mul" and x.args[0].level < x.level == ROW:
            return self.mul(self.neg(x.args[0]), x.args[1])
        return self.call("neg", x)

    def add(self, a: Node, b: Node) -> Node:
        if a is self.zero or b is self.zero:
            return b if a is self.zero else a
        if b.op == "neg":
            return self.sub(a, b.args[0])
        if a.op == "neg":
            return self.sub(b, a.args[0])
        if _are_small_integers(a, b):
            return self.number(a.label + b.label)
        return self.call("add", a, b) if a.rank < b.rank else self.call("add", b, a)

    def sub(self, a: Node, b: Node) -> Node:
        if a is b:
            return self.zero
        if a is self.zero or b.op in ("neg", "constant"):
            return self.add(a, self.neg(b))
        if a.op == "neg":
            return self.neg(self.add(a.args[0], b))
        return self.call("sub", a, b)

    def mul(self, a: Node, b: Node) -> Node:
        """Signs and factors that do not vary by row move together, where they cost nothing."""
        if (b.level, b.rank) < (a.level, a.rank):
            a, b = b, a
        if a is self.zero or b is self.one:
            return a
        if b is self.zero or a is self.one:
            return b
        if a.op == "constant" and a.label == -1:
            return self.neg(b)
        if a.level < b.level == ROW:
            if b.op == "neg":
                return self.mul(self.neg(a), b.args[0])
            if b.op == "mul" and b.args[0].level < ROW:
                return self.mul(self.mul(a, b.args[0]), b.args[1])
        elif a.op == "neg":
            return self.neg(self.mul(a.args[0], b))
        elif b.op == "neg":
            return self.neg(self.mul(a, b.args[0]))
        return self.number(a.label * b.label) if _are_small_integers(a, b) else self.call("mul", a, b)

    def div(self, a: Node, b: Node) -> Node:
        if a is self.zero or b is self.one:
            return a
        if b.op == "neg":
            return self.neg(self.div(a, b.args[0]))
        if a.op == "neg":
            return self.neg(self.div(a.args[0], b))
        if b.level < a.level == ROW:
            return self.mul(self.div(self.one, b), a)
        return self.call("div", a, b)

    def apply(self, x: Operand, name: str) -> Node:
        """A function of functions.py."""
        return self.call(name, self.number(x))

    def exp(self, x: Operand) -> Node:
        return self.one if x is self.zero else self.apply(x, "exp")

    def expm1(self, x: Operand) -> Node:
        return self.apply(x, "expm1")

    def log1p(self, x: Operand) -> Node:
        return self.apply(x, "log1p")

    def sqrt(self, x: Operand) -> Node:
        return self.apply(x, "sqrt")

    def log(self, x: Operand) -> Node:
        """The logarithm of the magnitude."""
        x = self.number(x)
        if x.op == "neg":
            return self.log(x.args[0])
        if x.op == "exp":
            return x.args[0]
        return self.memory.get(("log", x)) or self.call("log", x)

    def split_exponentials(self, x: Node) -> tuple[Node, Node]:
        """As (a, b) with x = exp(a) b."""
        if x.op == "exp":
            return x.args[0], self.one
        if x.op not in ("mul", "div", "neg"):
            return self.zero, x
        exponents, factors = zip(*map(self.split_exponentials, x.args))
        if x.op == "neg":
            return exponents[0], -factors[0]
        if x.op == "mul":
            return exponents[0] + exponents[1], factors[0] * factors[1]
        return exponents[0] - exponents[1], factors[0] / factors[1]

    def positive_log(self, x: Node) -> Node:
        """NaN for a negative number. Its exponential factors are never computed, so they cannot overflow."""
        exponent, factor = self.split_exponentials(x)
        return exponent if factor is self.one else exponent + self.call("positive_log", factor)

    def log_ratio(self, x: Operand, base: Operand, change: Operand) -> Node:
        """log(x / base), given change = x - base."""
        return self.call("log_near", self.number(x) / base, self.number(change) / base)

    def sharper(self, a: Operand, b: Operand) -> Node:
        """Of two forms of one number, the one with the smaller error."""
        a, b = self.number(a), self.number(b)
        return a if a is b else self.call("sharper", a, b)

    def where(self, test: Operand, positive: Operand, otherwise: Operand) -> Node:
        test, positive, otherwise = self.number(test), self.number(positive), self.number(otherwise)
        if test.op == "constant" or positive is otherwise:
            return positive if positive is otherwise or test.label > 0 else otherwise
        return self.call("where", test, positive, otherwise)

    def choose(self, test: Operand, positive: Operand, otherwise: Operand) -> Node:
        """At a kink of a kernel. A point exactly on it is left to the checked path, unless this is a search."""
        return self.where(test, positive, otherwise if self.rough else self.where(-test, otherwise, math.nan))

    def abs(self, x: Node) -> Node:
        return self.abs(x.args[0]) if x.op in ("neg", "abs") else self.call("abs", x)

    def held(self, x: Node) -> Node:
        """The value as it was computed, without error or derivative: for a scale, of which any would do."""
        return self.call("held", x)

    def quiet(self, x: Node) -> Node:
        """A copy of a parameter. What is computed from such copies alone may overflow, and does not vary."""
        return self.call("quiet", x)

    def least(self, x: Node) -> Node:
        """The value less its error bound, held."""
        return self.call("least", x)

    def root(self, unknown: Node, gap: Node, start: Operand) -> Node:
        """The value of `unknown` at which the increasing function `gap` is 0."""
        return self.call("root", unknown, gap, self.number(start))

    def total(self, terms: Iterable[Operand]) -> Node:
        return sum(terms, self.zero)  # type: ignore[arg-type, return-value]

    def off_limits(self, parameter: Node, limits: Sequence[tuple[float, int]]) -> Node:
        """For a search, moved away from the values at which a formula is 0/0, to their valid side."""
        if not self.rough:
            return parameter
        shift = self.zero
        for limit, side in limits:
            shift = self.where(NUDGE - self.abs(parameter - limit), limit + side * NUDGE - parameter, shift)
        if shift is self.zero:
            return parameter
        self.nudges[parameter] = self.held(shift)
        return parameter + self.nudges[parameter]

    def rebuilt(self, node: Node, args: Sequence[Node]) -> Node:
        """The same step on other arguments."""
        if all(new is old for new, old in zip(args, node.args)):
            return node
        if node.op in ("add", "sub", "mul", "div", "neg", "where", "sharper"):
            return getattr(self, node.op)(*args)
        return self.call(node.op, *args)

    def substituted(self, results: Sequence[Node], unknown: Node, value: Node) -> list[Node]:
        copies = {unknown: value}
        for node in reachable(results, unknown.depends):
            if node is not unknown:
                copies[node] = self.rebuilt(node, [copies.get(arg, arg) for arg in node.args])
        return [copies.get(result, result) for result in results]
