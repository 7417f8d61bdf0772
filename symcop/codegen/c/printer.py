"""A kernel's functions as C. The kernel is run in an arithmetic that computes nothing, and records each operation."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

INLINE_WIDTH = 48
"""A longer part gets a line and a name of its own, so that a call with two parts still fits a line."""

_NOUNS = {"add": "sum", "sub": "difference", "mul": "product", "over": "ratio", "neg": "negated"}


def _operator(name: str) -> Callable[[Term, Term | int], Term]:
    return lambda left, right: left.record.call(name, left, right)


def _reflected(name: str) -> Callable[[Term, Term | int], Term]:
    return lambda right, left: right.record.call(name, left, right)


@dataclass(frozen=True, eq=False)
class Term:
    """A call of the C function `name` on its `arguments`. Without arguments, `name` is the whole text."""

    record: Record
    name: str
    arguments: tuple[Term, ...]
    varying: bool
    """Whether it depends on the point, and not on the parameters alone."""

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("sub"), _reflected("sub")
    __mul__, __rmul__ = _operator("mul"), _reflected("mul")
    __truediv__, __rtruediv__ = _operator("over"), _reflected("over")

    def __neg__(self) -> Term:
        return self.record.call("neg", self)

    @property
    def is_literal(self) -> bool:
        """Whether it is a plain number, which depends on neither the point nor the parameters."""
        return not (self.varying or self.arguments or "theta" in self.name)


class Record:
    """The arithmetic that records. Its functions are those of balls.c, and it builds equal terms only once."""

    def __init__(self) -> None:
        self._terms: dict[tuple[object, ...], Term] = {}
        self.constants: dict[Term, str] = {}
        """The terms that depend on the parameters alone, each with the place where C keeps its value."""

    def leaf(self, text: str, varying: bool = False) -> Term:
        return self._terms.setdefault((text,), Term(self, text, (), varying))

    def point(self, name: str) -> SimpleNamespace:
        """The C variable `name`, of the type Point."""
        fields = {field: self.leaf(f"{name}.{field}", varying=True) for field in ("u", "v", "log_u", "log_v")}
        return SimpleNamespace(**fields)

    def number(self, value: Term | float, error: float = 0.0) -> Term:
        if isinstance(value, Term):
            return value
        digits = "NAN" if math.isnan(value) else repr(float(value))
        return self.leaf(f"rounded({digits})" if error else f"exact({digits})")

    def pi(self) -> Term:
        return self.leaf(f"rounded({math.pi!r})")

    def call(self, name: str, *given: Term | float) -> Term:
        arguments = tuple(map(self.number, given))
        varying = any(argument.varying for argument in arguments)
        return self._terms.setdefault((name, *arguments), Term(self, name, arguments, varying))

    def apply(self, argument: Term, name: str) -> Term:
        return self.call(f"{name}_of", argument)

    def __getattr__(self, name: str) -> Callable[..., Term]:
        """Any other function. In C most have the suffix _of, so that exp_of does not clash with exp."""
        return partial(self.call, name if name in ("log_ratio", "sharper") else f"{name}_of")


class Body:
    """C statements for some results. Shared or long parts get names.

    What depends on the parameters alone is looked up in `k`, except in the one body that `computes_constants`.
    """

    def __init__(self, results: Iterable[Term], computes_constants: bool = False):
        self._computes_constants = computes_constants
        self._uses: Counter[Term] = Counter()
        self._names: Counter[str] = Counter()
        self._texts: dict[Term, str] = {}
        self.lines: list[str] = []
        results = list(results)
        for term in results:
            self._count(term)
        self.results = [self._text(term) for term in results]

    def _is_looked_up(self, term: Term) -> bool:
        return not (self._computes_constants or term.varying or term.is_literal)

    def _count(self, term: Term) -> None:
        self._uses[term] += 1
        if self._uses[term] == 1 and not self._is_looked_up(term):
            for argument in term.arguments:
                self._count(argument)

    def _text(self, term: Term) -> str:
        if self._is_looked_up(term):
            constants = term.record.constants
            return constants.setdefault(term, f"k->at[{len(constants)}]")
        if not term.arguments:
            return term.name
        if term not in self._texts:
            arguments = ", ".join(map(self._text, term.arguments))
            text = f"{term.name}({arguments})"
            if self._uses[term] > 1 or len(text) > INLINE_WIDTH:
                text = self._assign(term, text)
            self._texts[term] = text
        return self._texts[term]

    def _assign(self, term: Term, text: str) -> str:
        noun = _NOUNS.get(term.name, term.name.removesuffix("_of"))
        self._names[noun] += 1
        name = f"{noun}_{self._names[noun]}"
        self.lines.append(f"Ball {name} = {text};")
        return name
