"""SymPy expressions to programs that do not cancel, however the formula was spelled.

A sum or a logarithm has several forms, all exact identities: as written; through expm1 or log1p;
and as its value at an anchor (u = 1, t = 0, theta = 0, ...) plus the change since. The error bounds
at the probes pick the form, or two when each is good on its own part of the range.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ..catalogue.declaration import FormulaError
from ..runtime.arithmetics.special import SLOPES
from ..runtime.basics import Real
from ..symbolic.numeric import Trials
from ..symbolic.parse import VARIABLES, T, U, V
from ..symbolic.special import SpecialCall
from .anchors import Anchor
from .graph import Graph, Node
from .identities import (
    COMPLEMENTS,
    complemented,
    other_forms,
    over_one_denominator,
    through_conjugate,
    with_scaled_erfc,
)

Pole = tuple[sp.Symbol, sp.Expr]
"""A parameter, and a value of it at which the formula is 0/0."""

_UNIT_FORMS = (U, 1 - U, V, 1 - V)
ACCEPTABLE_ERROR = 1e-13
WORTHWHILE_GAIN = 4.0
"""A costlier form must win about two digits, summed over the probes."""


class _Circular(Exception):
    """A form needs the very value that it is a form of."""


def lost_digits(node: Node, absolute: bool = False, counted: Real = True) -> float:
    """The log of the error beyond what is acceptable, summed over the probes that are `counted`."""
    probe = node.probe
    if absolute:
        value, error = probe.as_float()
        error = np.minimum(error / (1 + np.abs(value)), probe.error)
    else:
        error = probe.error / (1 + np.abs(probe.magnitude))
    error = np.where(np.isnan(error) | np.isnan(probe.magnitude), 1.0, error)
    error = error if counted is True else np.where(counted, error, 0.0)
    return float(np.log(np.clip(error, ACCEPTABLE_ERROR, 1.0) / ACCEPTABLE_ERROR).sum())


def _contradicts(a: Node, b: Node) -> bool:
    """Anchors are simplified assuming positive bases, so each form is checked against the first."""
    noise = a.probe.error + b.probe.error
    apart = (np.abs(a.probe.magnitude - b.probe.magnitude) > 1e-9 + 100 * noise) | (a.probe.sign != b.probe.sign)
    return bool(np.any(apart & (noise < 1e-3) & np.isfinite(a.probe.magnitude + b.probe.magnitude)))


class Rewriter:
    """`inputs` has the nodes of the symbols, and for u also those of 1 - u, log(u) and log(1 - u)."""

    def __init__(self, graph: Graph, inputs: dict[sp.Expr, Node], trials: Trials, poles: Sequence[Pole] = ()):
        self.graph, self.trials, self._inputs, self._poles = graph, trials, inputs, list(poles)
        self._done: dict[tuple[str, sp.Expr], Node | None] = {("value", key): node for key, node in inputs.items()}
        self._anchors: dict[Pole, Anchor] = {}
        self.counted: Real = True
        """The probes at which forms are judged."""

    def for_piece(self, trials: Trials, counted: Real) -> Rewriter:
        """One that builds in the same graph, for a formula that holds at only some of the probes."""
        other = Rewriter(self.graph, self._inputs, trials, self._poles)
        other.counted = counted
        return other

    def _once(self, kind: str, expression: sp.Expr, build: Callable[[sp.Expr], Node]) -> Node:
        key = (kind, expression)
        if key not in self._done:
            self._done[key] = None
            try:
                self._done[key] = build(expression)
            except _Circular:
                del self._done[key]
                raise
        if (node := self._done[key]) is None:
            raise _Circular
        return node

    def best(self, forms: Iterable[Callable[[], Node | None]], absolute: bool = False) -> Node:
        nodes: list[Node] = []
        loss = partial(lost_digits, absolute=absolute, counted=self.counted)
        for form in forms:
            try:
                node = form()
            except _Circular:
                continue
            if node is not None and not (nodes and _contradicts(nodes[0], node)):
                if loss(node) == 0:
                    return node
                nodes.append(node)
        if not nodes:
            raise _Circular
        least = min(map(loss, nodes))
        single = next(node for node in nodes if loss(node) < least + WORTHWHILE_GAIN)
        pairs = [self.graph.call("sharper", single, node) for node in nodes if node is not single]
        pair = min(pairs, key=loss, default=single)
        return pair if loss(pair) < least - 3 * WORTHWHILE_GAIN else single

    def best_spelling(self, spellings: Iterable[sp.Expr]) -> Node:
        return self.best(_later(self.value, spelling) for spelling in spellings)

    def value(self, expression: sp.Expr) -> Node:
        return self._once("value", expression, self._value)

    def log(self, expression: sp.Expr) -> Node:
        """The log of the magnitude, accurate also where that log is near 0."""
        return self._once("log", expression, lambda e: self.best(self._log_forms(e)))

    def rough_log(self, expression: sp.Expr) -> Node:
        """The log of the magnitude, where only its absolute error matters."""
        if expression.is_Mul:
            return self.graph.add(*map(self.rough_log, expression.args))
        if expression.is_Pow:
            return self.graph.mul(self.value(expression.exp), self.rough_log(expression.base))
        if (expression.is_Add or isinstance(expression, sp.log)) and ("log", expression) not in self._done:
            return self._log_of(self.value(expression))
        return self.log(expression)

    def _value(self, expression: sp.Expr) -> Node:
        graph = self.graph
        if expression.is_Rational:
            return graph.div(graph.integer(expression.p), graph.integer(expression.q))
        if expression is sp.E:
            return graph.call("exp", graph.integer(1))
        if expression is sp.pi:
            return graph.call("pi")
        if expression.is_Add:
            return self.best(self._sum_forms(expression))
        if expression.is_Mul or expression.is_Pow or isinstance(expression, sp.exp):
            fixed, varying = with_scaled_erfc(expression, self.trials).as_independent(*VARIABLES, as_Add=False)
            return graph.mul(self._product(fixed), self._product(varying))
        if isinstance(expression, sp.Abs):
            return graph.call("sqrt", graph.power(self.value(expression.args[0]), 2))
        if isinstance(expression, sp.log):
            return self.log(expression.args[0])
        if (name := type(expression).__name__) in SLOPES or isinstance(expression, SpecialCall):
            others = [_later(self.value, form) for form in other_forms(expression)]
            return self.best([lambda: graph.call(name, *map(self.value, expression.args)), *others])
        raise FormulaError(f"the formula leads to {expression}, which symcop cannot evaluate; write it another way")

    def _product(self, expression: sp.Expr) -> Node:
        """All real powers share one exp, which also keeps their product in range."""
        graph = self.graph
        above, below, logs = graph.integer(1), graph.integer(1), []
        for factor in sorted(sp.Mul.make_args(expression), key=sp.default_sort_key):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if isinstance(factor, sp.exp) or not (2 * power).is_Integer:
                logs.append(self.log(factor))
                continue
            node = self.value(base) if power.is_Integer else graph.call("sqrt", self.value(base))
            node = graph.power(node, abs(power.p))
            above, below = (graph.mul(above, node), below) if power > 0 else (above, graph.mul(below, node))
        if logs:
            above = graph.mul(above, graph.call("exp", graph.add(*logs)))
        return graph.div(above, below)

    def _sum_forms(self, total: sp.Add) -> Iterator[Callable[[], Node | None]]:
        terms = sorted(total.args, key=sp.default_sort_key)
        yield lambda: self.graph.add(*map(self.value, terms))
        if len(terms) == 2 and any(_is_exponential(term) for term in terms):
            yield _later(
                self._through_expm1, *sorted(terms, key=lambda term: (term.has(*VARIABLES), _is_exponential(term)))
            )
        for anchor in self._anchors_for(total):
            yield _later(anchor.value, total)
        if total.is_rational_function() and sp.count_ops(total) < 30 and max(_degrees(total)) < 6:
            yield lambda: self.value(sp.factor(total))
        if total.has(*COMPLEMENTS):
            yield lambda: self.value(sp.expand_mul(complemented(total)))
        if (quotient := through_conjugate(total, self.trials)) is not None:
            yield _later(self.value, quotient)
        if total.has(sp.exp) and (quotient := over_one_denominator(total)) is not None:
            yield _later(self.value, quotient)

    def _through_expm1(self, first: sp.Expr, second: sp.Expr) -> Node | None:
        """a + b = -a expm1(log(-b / a))."""
        if self.trials.sign(second / first) >= 0:
            return None
        return self.graph.mul(self.value(-first), self.graph.call("expm1", self.log(-second / first)))

    def _log_forms(self, expression: sp.Expr) -> Iterator[Callable[[], Node | None]]:
        graph = self.graph
        if expression in (1, -1, sp.E):
            yield lambda: graph.integer(int(expression is sp.E))
        elif isinstance(expression, sp.exp):
            yield lambda: self.value(expression.exp)
        elif expression.is_Pow:
            yield lambda: graph.mul(self.value(expression.exp), self.log(expression.base))
        else:
            if (scaled := with_scaled_erfc(expression, self.trials)) != expression:
                yield _later(self.log, scaled)
            if expression.is_Mul:
                yield lambda: graph.add(*map(self.log, sorted(expression.args, key=sp.default_sort_key)))
            else:
                yield lambda: self._log_of(self.value(expression))
            if isinstance(expression, sp.erf | sp.erfc):
                yield lambda: self._log_beside_constant(complemented(expression))
            if isinstance(expression, SpecialCall) and expression.func in COMPLEMENTS:
                yield lambda: self._log_beside_constant(complemented(expression))
            if expression.is_Add:
                yield lambda: self._log_beside_constant(expression)
            for anchor in [] if expression.is_Atom else self._anchors_for(expression):
                yield _later(anchor.log, expression)

    def _log_beside_constant(self, total: sp.Add) -> Node | None:
        fixed, rest = total.as_independent(*VARIABLES, as_Add=True) if total.has(*VARIABLES) else total.as_coeff_Add()
        if fixed == 0:
            return None
        return self.graph.add(self.log(fixed), self.log_ratio(total, fixed, self.value(rest)))

    def _log_of(self, node: Node) -> Node:
        node = node.arguments[0] if node.op == "neg" else node
        if node.op == "exp":
            return node.arguments[0]
        for argument in _UNIT_FORMS:
            if node is self._inputs.get(argument):
                return self._inputs[sp.log(argument)]
        return self.graph.call("log", node)

    def log_ratio(self, expression: sp.Expr, base: sp.Expr, change: Node) -> Node:
        """log(expression / base), given their difference."""
        if base == 1 and expression in _UNIT_FORMS:
            return self._inputs[sp.log(expression)]
        ratio = self.graph.div(change, self.value(base))
        if not np.any((ratio.probe.sign < 0) & (ratio.probe.magnitude > -0.1)):
            return self.graph.call("log1p", ratio)
        return self.graph.call("log_ratio", self.value(expression), self.value(base), change)

    def _anchors_for(self, expression: sp.Expr) -> list[Anchor]:
        if expression.has(*VARIABLES):
            places = [(T, 0)] if expression.has(T) else [(x, at) for x in (U, V) if expression.has(x) for at in (1, 0)]
            places += [pole for pole in self._poles if self.trials.equals(expression.subs(*pole), 0)]
        else:
            places = [(symbol, at) for symbol in sorted(expression.free_symbols, key=str) for at in (0, 1)]
            places += [pole for pole in self._poles if expression.has(pole[0]) and pole not in places]
        return [self._anchors.setdefault(place, Anchor(self, *place)) for place in places]


def _later(function: Callable[..., Node | None], *arguments: object) -> Callable[[], Node | None]:
    return lambda: function(*arguments)


def _is_exponential(term: sp.Expr) -> bool:
    return any(isinstance(f, sp.exp) or (f.is_Pow and not f.exp.is_Integer) for f in sp.Mul.make_args(term))


def _degrees(expression: sp.Expr) -> list[Any]:
    return [1, *(abs(power.exp) for power in expression.atoms(sp.Pow) if power.exp.is_Rational)]
