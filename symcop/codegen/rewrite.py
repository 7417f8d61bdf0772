"""SymPy expressions to programs that do not cancel, however the formula was spelled.

A sum or a logarithm has several *forms*, all exact identities: as written; through expm1 or log1p; as its value at an
anchor plus the change since (`anchors`); and a few more (`identities`). Each part of an expression takes the form
whose error bounds at the probes are best (`judging`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import sympy as sp

from ..catalogue.errors import FormulaError
from ..runtime.arithmetics.applied import SLOPES
from ..runtime.basics import Real
from ..symbolic.numeric import Trials
from ..symbolic.parse import VARIABLES, T, U, V
from ..symbolic.parsed import Pole
from ..symbolic.special import SpecialCall
from .anchors import Anchor
from .graph import Graph, Node
from .identities import (
    COMPLEMENTS,
    complemented,
    other_form,
    over_one_denominator,
    through_conjugate,
    with_scaled_erfc,
)
from .judging import most_accurate

Form = Callable[[], Node | None]
"""It builds one form of an expression, or gives None if that form does not apply. Most are never built."""

# Only a rational function below these limits is factored, since SymPy may be slow on a larger one.
MOST_OPERATIONS_TO_FACTOR = 30
HIGHEST_POWER_TO_FACTOR = 6

NEAR_MINUS_ONE = -0.1
"""If r is negative and log |r| is above this, log1p(r) would lose digits in 1 + r."""

_UNIT_INPUTS = (U, 1 - U, V, 1 - V)
"""A kernel is given these and their logs."""


class _Circular(Exception):
    """A form needs the very value that it is a form of."""


class Rewriter:
    """Builds the best form of each expression in a graph.

    `inputs` has the nodes of the symbols, and for u also those of 1 - u, log(u) and log(1 - u). `counted` is the mask
    of the probes at which forms are judged.
    """

    def __init__(
        self, graph: Graph, inputs: dict[sp.Expr, Node], trials: Trials, poles: Sequence[Pole], counted: Real = True
    ):
        self.graph = graph
        self.trials = trials
        self.counted = counted
        self._inputs = inputs
        self._poles = poles
        self._anchors: dict[tuple[sp.Symbol, sp.Expr], Anchor] = {}
        # None marks an expression that is still being built.
        self._values: dict[sp.Expr, Node | None] = dict(inputs)
        self._logs: dict[sp.Expr, Node | None] = {}

    def for_piece(self, trials: Trials, counted: Real) -> Rewriter:
        """A rewriter that builds in the same graph, for a formula that holds at only some of the probes."""
        return Rewriter(self.graph, self._inputs, trials, self._poles, counted)

    def best(self, forms: Iterable[Form], absolute: bool = False) -> Node:
        """The most accurate of these forms. `absolute` says that the absolute error is what matters."""
        node = most_accurate(self.graph, _built(forms), absolute=absolute, counted=self.counted)
        if node is None:
            raise _Circular
        return node

    def best_spelling(self, spellings: Iterable[sp.Expr]) -> Node:
        return self.best(partial(self.value, spelling) for spelling in spellings)

    def value(self, expression: sp.Expr) -> Node:
        return _once(self._values, expression, self._build_value)

    def log(self, expression: sp.Expr) -> Node:
        """The log of the magnitude, accurate also where that log is near 0."""
        return _once(self._logs, expression, self._build_log)

    def rough_log(self, expression: sp.Expr) -> Node:
        """The log of the magnitude, where only its absolute error matters."""
        if expression.is_Mul:
            return self.graph.add(*map(self.rough_log, expression.args))
        if expression.is_Pow:
            return self.graph.mul(self.value(expression.exp), self.rough_log(expression.base))
        if (expression.is_Add or isinstance(expression, sp.log)) and expression not in self._logs:
            return self._log_of(self.value(expression))
        return self.log(expression)

    def log_ratio(self, expression: sp.Expr, base: sp.Expr, change: Node) -> Node:
        """log(expression / base), given their difference."""
        if base == 1 and expression in _UNIT_INPUTS:
            return self._inputs[sp.log(expression)]
        ratio = self.graph.div(change, self.value(base))
        if np.any((ratio.probe.sign < 0) & (ratio.probe.magnitude > NEAR_MINUS_ONE)):
            return self.graph.call("log_ratio", self.value(expression), self.value(base), change)
        return self.graph.call("log1p", ratio)

    def _build_value(self, expression: sp.Expr) -> Node:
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
        if type(expression).__name__ in SLOPES or isinstance(expression, SpecialCall):
            return self.best(self._call_forms(expression))
        raise FormulaError(f"the formula leads to {expression}, which symcop cannot evaluate; write it another way")

    def _product(self, expression: sp.Expr) -> Node:
        """Whole and half powers are multiplied out. The others share one exp, which keeps their product in range."""
        graph = self.graph
        above = below = graph.integer(1)
        logs = []
        for factor in sorted(sp.Mul.make_args(expression), key=sp.default_sort_key):
            base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
            if isinstance(factor, sp.exp) or not (2 * exponent).is_Integer:
                logs.append(self.log(factor))
                continue
            root = self.value(base) if exponent.is_Integer else graph.call("sqrt", self.value(base))
            node = graph.power(root, abs(exponent.p))
            if exponent > 0:
                above = graph.mul(above, node)
            else:
                below = graph.mul(below, node)
        if logs:
            above = graph.mul(above, graph.call("exp", graph.add(*logs)))
        return graph.div(above, below)

    def _call_forms(self, call: sp.Expr) -> Iterator[Form]:
        yield lambda: self.graph.call(type(call).__name__, *map(self.value, call.args))
        if (other := other_form(call)) is not None:
            yield partial(self.value, other)

    def _sum_forms(self, total: sp.Add) -> Iterator[Form]:
        """The forms of a sum, starting with the sum as it is written."""
        terms = sorted(total.args, key=sp.default_sort_key)
        yield lambda: self.graph.add(*map(self.value, terms))
        if len(terms) == 2 and any(map(_is_exponential, terms)):
            simpler, other = sorted(terms, key=lambda term: (term.has(*VARIABLES), _is_exponential(term)))
            yield partial(self._through_expm1, simpler, other)
        for anchor in self._anchors_for(total):
            yield partial(anchor.value, total)
        if _is_easy_to_factor(total):
            yield lambda: self.value(sp.factor(total))
        if total.has(*COMPLEMENTS):
            yield lambda: self.value(sp.expand_mul(complemented(total)))
        if (quotient := through_conjugate(total, self.trials)) is not None:
            yield partial(self.value, quotient)
        if total.has(sp.exp) and (quotient := over_one_denominator(total)) is not None:
            yield partial(self.value, quotient)

    def _through_expm1(self, a: sp.Expr, b: sp.Expr) -> Node | None:
        """a + b = -a expm1(log(-b / a)), for terms of opposite signs."""
        if self.trials.sign(b / a) >= 0:
            return None
        return self.graph.mul(self.value(-a), self.graph.call("expm1", self.log(-b / a)))

    def _build_log(self, expression: sp.Expr) -> Node:
        if expression in (1, -1):
            return self.graph.integer(0)
        if expression is sp.E:
            return self.graph.integer(1)
        if isinstance(expression, sp.exp):
            return self.value(expression.exp)
        if expression.is_Pow:
            return self.graph.mul(self.value(expression.exp), self.log(expression.base))
        return self.best(self._log_forms(expression))

    def _log_forms(self, expression: sp.Expr) -> Iterator[Form]:
        scaled = with_scaled_erfc(expression, self.trials)
        if scaled != expression:
            yield partial(self.log, scaled)
        if expression.is_Mul:
            yield lambda: self.graph.add(*map(self.log, sorted(expression.args, key=sp.default_sort_key)))
        else:
            yield lambda: self._log_of(self.value(expression))
        if isinstance(expression, sp.erf | sp.erfc | SpecialCall) and expression.func in COMPLEMENTS:
            yield lambda: self._log_beside_constant(complemented(expression))
        if expression.is_Add:
            yield partial(self._log_beside_constant, expression)
        if not expression.is_Atom:
            for anchor in self._anchors_for(expression):
                yield partial(anchor.log, expression)

    def _log_beside_constant(self, total: sp.Add) -> Node | None:
        """log(c + x) = log(c) + log1p(x / c), where c is the part without variables, or else without parameters."""
        if total.has(*VARIABLES):
            fixed, rest = total.as_independent(*VARIABLES, as_Add=True)
        else:
            fixed, rest = total.as_coeff_Add()
        if fixed == 0:
            return None
        return self.graph.add(self.log(fixed), self.log_ratio(total, fixed, self.value(rest)))

    def _log_of(self, node: Node) -> Node:
        """The log of the magnitude of a node, with no new operation if the graph has that log already."""
        if node.op == "neg":
            node = node.arguments[0]
        if node.op == "exp":
            return node.arguments[0]
        for argument in _UNIT_INPUTS:
            if node is self._inputs.get(argument):
                return self._inputs[sp.log(argument)]
        return self.graph.call("log", node)

    def _anchors_for(self, expression: sp.Expr) -> list[Anchor]:
        """Anchors at the places where this expression may cancel."""
        if expression.has(*VARIABLES):
            places = _ends_of_variables(expression)
            places += [pole for pole in self._poles if self.trials.equals(expression.subs(pole.symbol, pole.value), 0)]
        else:
            places = [(symbol, at) for symbol in sorted(expression.free_symbols, key=str) for at in (0, 1)]
            places += [pole for pole in self._poles if expression.has(pole.symbol) and pole not in places]
        return [self._anchors.setdefault((symbol, at), Anchor(self, symbol, at)) for symbol, at in places]


def _once(done: dict[sp.Expr, Node | None], expression: sp.Expr, build: Callable[[sp.Expr], Node]) -> Node:
    """Build the node of an expression, unless it is in `done`. To ask for it while it is being built is circular."""
    if expression not in done:
        done[expression] = None
        try:
            done[expression] = build(expression)
        except _Circular:
            del done[expression]
            raise
    node = done[expression]
    if node is None:
        raise _Circular
    return node


def _built(forms: Iterable[Form]) -> Iterator[Node]:
    """The nodes of the forms that apply and are not circular, each built only when it is asked for."""
    for form in forms:
        try:
            node = form()
        except _Circular:
            continue
        if node is not None:
            yield node


def _ends_of_variables(expression: sp.Expr) -> list[tuple[sp.Symbol, sp.Expr]]:
    if expression.has(T):
        return [(T, 0)]
    return [(variable, end) for variable in (U, V) if expression.has(variable) for end in (1, 0)]


def _is_exponential(term: sp.Expr) -> bool:
    """Whether one of its factors is an exponential, or a power that is not whole."""
    factors = sp.Mul.make_args(term)
    return any(isinstance(factor, sp.exp) or (factor.is_Pow and not factor.exp.is_Integer) for factor in factors)


def _is_easy_to_factor(total: sp.Add) -> bool:
    if not total.is_rational_function() or sp.count_ops(total) >= MOST_OPERATIONS_TO_FACTOR:
        return False
    return all(abs(power.exp) < HIGHEST_POWER_TO_FACTOR for power in total.atoms(sp.Pow) if power.exp.is_Rational)
