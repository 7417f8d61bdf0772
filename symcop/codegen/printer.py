"""Program nodes to the body of a Python function."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import TypeAlias

from ..runtime.arithmetics.functions.table import SPECIALS
from ..runtime.arithmetics.special import SLOPES
from .graph import Node

Result: TypeAlias = "Node | Sequence[Result]"

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3}
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "/": "ratio", "neg": "negated", "choose": "chosen"}
_ATOM = 4
_INLINE_WIDTH = 48


def _nodes_in(result: Result) -> Iterator[Node]:
    if isinstance(result, Node):
        yield result
    else:
        for part in result:
            yield from _nodes_in(part)


class FunctionBody:
    """Lines that compute `result`, a node or nested tuples of nodes. Shared or long parts get names."""

    def __init__(self, result: Result, taken: Collection[str]):
        self._uses: Counter[Node] = Counter()
        self._texts: dict[Node, tuple[str, int]] = {}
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
            return self._operand(result, 0)
        return "(" + ", ".join(map(self._nested, result)) + ("," if len(result) == 1 else "") + ")"

    def _operand(self, node: Node, precedence: int, lifted: bool = False) -> str:
        if node not in self._texts:
            text, own = self._expression(node)
            shared = self._uses[node] > 1 and not _is_literal(node)
            if node.arguments and (shared or len(text) > _INLINE_WIDTH):
                text, own = self._assign(node, text), _ATOM
            self._texts[node] = text, own
        text, own = self._texts[node]
        if lifted and _is_literal(node):
            return f"xp.number({text})"
        return f"({text})" if own < precedence else text

    def _assign(self, node: Node, text: str) -> str:
        noun = _NOUNS.get(node.op, node.op)
        name = next(name for i in range(1, 10**6) if (name := f"{noun}_{i}") not in self._taken)
        self._taken.add(name)
        self.lines.append(f"{name} = {text}")
        return name

    def _expression(self, node: Node) -> tuple[str, int]:
        if node.op == "integer" and node.label > 2**53:
            return f"xp.number({node.label}, 2.0**-53)", _ATOM
        if node.op in ("input", "integer"):
            return str(node.label), _ATOM
        if node.op == "neg":
            return "-" + self._operand(node.arguments[0], 3), 3
        if own := _PRECEDENCE.get(node.op):
            left, right = node.arguments  # two bare integers would be divided as floats
            return (
                f"{self._operand(left, own, _is_literal(right))} {node.op} {self._operand(right, own + 1)}",
                own,
            )
        arguments = [self._operand(a, 0, lifted=i != 1 or node.op != "log_ratio") for i, a in enumerate(node.arguments)]
        if node.op in SLOPES:
            return f'xp.apply({arguments[0]}, "{node.op}")', _ATOM
        if node.op in SPECIALS:
            return f'xp.special("{node.op}", {", ".join(arguments)})', _ATOM
        return f"xp.{node.op}({', '.join(arguments)})", _ATOM


def _is_literal(node: Node) -> bool:
    return (node.op == "integer" and node.label <= 2**53) or (node.op == "neg" and _is_literal(node.arguments[0]))
