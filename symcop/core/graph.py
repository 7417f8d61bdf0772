"""An arithmetic that computes nothing, and writes each step down as a node of a graph.

A kernel runs in it as it does in any other arithmetic, and like the others it is called `xp`. Equal steps are one node.

A node's `op` is one of these:

- A leaf: "constant", "parameter", "column" (of the data), or "unknown" (of an equation).
- Arithmetic: "add", "sub", "mul", "div", "neg", "abs", or a function of functions.py.
- "where", "sharper", "held", "quiet", "least" or "root", which the methods with those names explain, or "log_near",
  which `log_ratio` does.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

Operand: TypeAlias = "Node | float"

CONSTANT, QUIET, SCALAR, ROW = range(4)
"""A node's *level* says how often it is computed: never, once for each parameter vector, or once for each row.

The middle two are both scalars. A quiet one is allowed to overflow; see `Graph.quiet`.
"""

NUDGE = 1e-5
"""How far a search keeps from a value at which a formula is 0/0. Second derivatives lose 1e-16 / NUDGE^2 there."""

_MOST_EXACT = 2.0**26
"""Sums and products of whole numbers below this are exact, and can be folded."""

_SIMPLIFIED = ("add", "sub", "mul", "div", "neg", "where", "sharper")
"""The steps whose method of `Graph`, which has the same name, may find a simpler node."""


class Node:
    """One step: `op` applied to `args`. A leaf has a `label` instead, such as its value or its position.

    `depends` has one bit set for each parameter and each unknown that the value changes with.

    Nodes run in the order of `rank`, which is (place, order of creation). A derivative or an error takes the place of
    the step that it belongs to. So it runs right after that step, whose register can then be freed soon.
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
    if a.op != "constant" or b.op != "constant":
        return False
    return all(abs(x.label) < _MOST_EXACT and x.label % 1 == 0 for x in (a, b))


class Graph:
    """It makes the nodes, and simplifies each where it can. A `rough` graph is for a search, without error bounds."""

    def __init__(self, rough: bool):
        self.rough = rough
        self.beside: Node | None = None
        """While it is set, new nodes are ranked beside this one."""
        self.unknowns = 0
        """The bits of `Node.depends` that stand for unknowns."""
        self.nudges: dict[Node, Node] = {}
        """By parameter, how far it was moved off a 0/0."""
        self.memory: dict[Hashable, Any] = {}
        """For derivatives and other work that is asked for more than once."""
        self._nodes: dict[Hashable, Node] = {}
        self._bits = 0
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def _add_node(self, key: Hashable, node: Node, place: int) -> Node:
        """`place` is the latest among those of the node's arguments, before which it cannot run."""
        number = len(self._nodes)
        if self.beside is None:
            node.rank = (number, number)
        else:
            node.rank = (max(place, self.beside.rank[0]), number)
        self._nodes[key] = node
        return node

    def _leaf(self, op: str, label: Hashable, level: int, depends: int = 0) -> Node:
        key = (op, label)
        if node := self._nodes.get(key):
            return node
        return self._add_node(key, Node(self, op, (), label, level, depends), place=0)

    def call(self, op: str, *args: Node) -> Node:
        """The node of this step, without any simplification."""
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
            depends &= ~args[0].depends  # a root does not vary with its own unknown
        return self._add_node(key, Node(self, op, args, None, level, depends), place)

    def _new_bit(self) -> int:
        self._bits += 1
        return 1 << self._bits

    def number(self, value: Operand, error: float = 0.0) -> Node:
        """A constant. The other arithmetics need its `error`, but here bounds.py works that out."""
        if isinstance(value, Node):
            return value
        is_nan = value != value  # all NaNs must be one object to be one key
        return self._leaf("constant", math.nan if is_nan else float(value), CONSTANT)

    def pi(self) -> Node:
        return self.number(math.pi)

    def parameters(self, count: int) -> list[Node]:
        return [self._leaf("parameter", k, SCALAR, self._new_bit()) for k in range(count)]

    def column(self, label: Hashable) -> Node:
        return self._leaf("column", label, ROW)

    def unknown(self) -> Node:
        """A new variable, to be solved for by `root` or replaced by `substituted`."""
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
        """The terms are put in a fixed order, so that a + b and b + a are one node."""
        if a is self.zero:
            return b
        if b is self.zero:
            return a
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
        """Signs and scalar factors are gathered into the first argument, so that each row takes one product."""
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
        """The function of functions.py with this name, at x."""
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
        """log |x|."""
        x = self.number(x)
        if x.op == "neg":
            return self.log(x.args[0])
        if x.op == "exp":
            return x.args[0]
        return self.memory.get(("log", x)) or self.call("log", x)

    def split_exponentials(self, x: Node) -> tuple[Node, Node]:
        """The nodes (a, b) with x = exp(a) b, where `a` gathers all the exponential factors of x."""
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
        """log x, which is NaN for a negative x. Exponential factors of x are never computed, so cannot overflow."""
        exponent, factor = self.split_exponentials(x)
        return exponent if factor is self.one else exponent + self.call("positive_log", factor)

    def log_ratio(self, x: Operand, base: Operand, change: Operand) -> Node:
        """log(x / base), given change = x - base. Near a ratio of 1 it is taken from the change, by log1p."""
        return self.call("log_near", self.number(x) / base, self.number(change) / base)

    def sharper(self, a: Operand, b: Operand) -> Node:
        """Of two forms of one number, the one with the smaller error."""
        a, b = self.number(a), self.number(b)
        return a if a is b else self.call("sharper", a, b)

    def where(self, test: Operand, positive: Operand, otherwise: Operand) -> Node:
        """`positive` where the test is above 0, and `otherwise` where it is not, or is NaN."""
        test = self.number(test)
        positive = self.number(positive)
        otherwise = self.number(otherwise)
        if positive is otherwise:
            return positive
        if test.op == "constant":
            return positive if test.label > 0 else otherwise
        return self.call("where", test, positive, otherwise)

    def choose(self, test: Operand, positive: Operand, otherwise: Operand) -> Node:
        """`where`, at a kink of a kernel. Outside a search, a point exactly on it gives NaN, and so is redone."""
        if not self.rough:
            otherwise = self.where(-test, otherwise, math.nan)
        return self.where(test, positive, otherwise)

    def abs(self, x: Node) -> Node:
        return self.abs(x.args[0]) if x.op in ("neg", "abs") else self.call("abs", x)

    def held(self, x: Node) -> Node:
        """x as it was computed, with no error and no derivative. It is for a scale that cancels from the result."""
        return self.call("held", x)

    def quiet(self, x: Node) -> Node:
        """A copy of a parameter that has no derivative.

        What is computed from such copies alone may overflow or underflow without putting the rows in doubt.
        """
        return self.call("quiet", x)

    def least(self, x: Node) -> Node:
        """The least that x can truly be: its value less its error bound. Like `held`, it has no derivative."""
        return self.call("least", x)

    def root(self, unknown: Node, gap: Node, start: Operand) -> Node:
        """The value of `unknown` at which the increasing function `gap` is 0."""
        return self.call("root", unknown, gap, self.number(start))

    def total(self, terms: Iterable[Operand]) -> Node:
        return sum(terms, self.zero)  # type: ignore[arg-type, return-value]

    def off_limits(self, parameter: Node, limits: Sequence[tuple[float, int]]) -> Node:
        """In a search, the parameter kept `NUDGE` away from each *limit*: a value at which the formula is 0/0.

        Each limit comes with the side, 1 or -1, on which the parameter is valid.
        """
        if not self.rough:
            return parameter
        shift = self.zero
        for limit, side in limits:
            is_near = NUDGE - self.abs(parameter - limit)
            shift = self.where(is_near, limit + side * NUDGE - parameter, shift)
        if shift is self.zero:
            return parameter
        self.nudges[parameter] = self.held(shift)
        return parameter + self.nudges[parameter]

    def rebuilt(self, node: Node, args: Sequence[Node]) -> Node:
        """The same step on other arguments."""
        if all(new is old for new, old in zip(args, node.args)):
            return node
        if node.op in _SIMPLIFIED:
            return getattr(self, node.op)(*args)
        return self.call(node.op, *args)

    def substituted(self, results: Sequence[Node], unknown: Node, value: Node) -> list[Node]:
        """Copies of the results, with `value` in place of `unknown`."""
        copies = {unknown: value}
        for node in reachable(results, unknown.depends):
            if node is not unknown:
                copies[node] = self.rebuilt(node, [copies.get(arg, arg) for arg in node.args])
        return [copies.get(result, result) for result in results]
