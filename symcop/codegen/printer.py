"""Program nodes to the body of a Python function."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..runtime.arithmetics.applied import SLOPES
from ..runtime.arithmetics.functions.table import SPECIALS
from .graph import Node

Result: TypeAlias = "Node | Sequence[Result]"

INLINE_WIDTH = 48
"""A longer part gets a line and a name of its own, so that an operation on two parts still fits a line."""
LARGEST_EXACT_INTEGER = 2**53
"""A larger one may be rounded when it becomes a double."""

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
_OF_NEGATION = 3
_OF_ATOM = 4
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "/": "ratio", "neg": "negated", "choose": "chosen"}


class _Code(NamedTuple):
    text: str
    precedence: int = _OF_ATOM


def _nodes_in(result: Result) -> Iterator[Node]:
    if isinstance(result, Node):
        yield result
    else:
        for part in result:
            yield from _nodes_in(part)


def _is_literal(node: Node) -> bool:
    """Whether it is printed as a bare Python integer."""
    if node.op == "neg":
        return _is_literal(node.arguments[0])
    return node.op == "integer" and node.label <= LARGEST_EXACT_INTEGER


class FunctionBody:
    """Lines that compute `result`, a node or nested tuples of nodes. Shared or long parts get names not yet `taken`."""

    def __init__(self, result: Result, taken: Collection[str]):
        self._uses: Counter[Node] = Counter()
        self._codes: dict[Node, _Code] = {}
        self._taken = set(taken)
        self.lines: list[str] = []
        for node in _nodes_in(result):
            self._count(node)
        self.operations = sum(1 for node in self._uses if node.arguments)
        returned = self._nested(result)
        self.lines.append(f"return {returned}")

    def _count(self, node: Node) -> None:
        self._uses[node] += 1
        if self._uses[node] == 1:
            for argument in node.arguments:
                self._count(argument)

    def _nested(self, result: Result) -> str:
        if isinstance(result, Node):
            return self._operand(result)
        parts = ", ".join(map(self._nested, result))
        return f"({parts},)" if len(result) == 1 else f"({parts})"

    def _operand(self, node: Node, precedence: int = 0) -> str:
        """The text for a node, in brackets if it binds less tightly than `precedence`."""
        if node not in self._codes:
            code = self._expression(node)
            is_shared = self._uses[node] > 1 and not _is_literal(node)
            if node.arguments and (is_shared or len(code.text) > INLINE_WIDTH):
                code = _Code(self._assign(node, code.text))
            self._codes[node] = code
        code = self._codes[node]
        return f"({code.text})" if code.precedence < precedence else code.text

    def _number(self, node: Node, precedence: int = 0) -> str:
        """As `_operand`, but a bare integer is made a number of the arithmetic."""
        if _is_literal(node):
            return f"xp.number({self._operand(node)})"
        return self._operand(node, precedence)

    def _assign(self, node: Node, text: str) -> str:
        noun = _NOUNS.get(node.op, node.op)
        names = (f"{noun}_{number}" for number in itertools.count(1))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        self.lines.append(f"{name} = {text}")
        return name

    def _expression(self, node: Node) -> _Code:
        if node.op == "integer" and node.label > LARGEST_EXACT_INTEGER:
            return _Code(f"xp.number({node.label}, 2.0**-53)")
        if node.op in ("input", "integer"):
            return _Code(str(node.label))
        if node.op == "neg":
            return _Code("-" + self._operand(node.arguments[0], _OF_NEGATION), _OF_NEGATION)
        if node.op in _PRECEDENCE:
            return self._binary(node)
        return _Code(self._call(node))

    def _binary(self, node: Node) -> _Code:
        left, right = node.arguments
        precedence = _PRECEDENCE[node.op]
        # Python would divide two bare integers as floats, with no error bound.
        left_text = self._number(left, precedence) if _is_literal(right) else self._operand(left, precedence)
        right_text = self._operand(right, precedence + 1)
        return _Code(f"{left_text} {node.op} {right_text}", precedence)

    def _call(self, node: Node) -> str:
        if node.op == "log_ratio":  # its base may be a bare integer
            x, base, change = node.arguments
            return f"xp.log_ratio({self._number(x)}, {self._operand(base)}, {self._number(change)})"
        arguments = ", ".join(map(self._number, node.arguments))
        if node.op in SLOPES:
            return f'xp.apply({arguments}, "{node.op}")'
        if node.op in SPECIALS:
            return f'xp.special("{node.op}", {arguments})'
        return f"xp.{node.op}({arguments})"
