"""An expression as its value at an anchor plus the change since, with no subtraction of near-equals.

The rules are those of divided differences: exp(A + D) - exp(A) = exp(A) expm1(D), and so on.
Where an expression has no finite value at the anchor, that value is taken as 0, which is still exact.
"""

from __future__ import annotations

from typing import Protocol

import sympy as sp

from ..symbolic.numeric import Trials
from ..symbolic.special import SpecialCall, betainc, gamma, lowergamma, normcdf, polygamma_gap, tcdf, uppergamma
from .graph import Graph, Node


class Rewriter(Protocol):
    """What gives each part of an expression its best form. Anchors are one source of forms."""

    graph: Graph
    trials: Trials

    def value(self, expression: sp.Expr) -> Node: ...

    def log(self, expression: sp.Expr) -> Node: ...

    def log_ratio(self, expression: sp.Expr, base: sp.Expr, change: Node) -> Node: ...


class Anchor:
    def __init__(self, rewriter: Rewriter, symbol: sp.Symbol, at: sp.Expr):
        self._rewriter, self._graph, self._symbol, self._at = rewriter, rewriter.graph, symbol, sp.S(at)
        self._splits: dict[sp.Expr, tuple[sp.Expr, Node]] = {}

    def value(self, expression: sp.Expr) -> Node:
        base, change = self._split(expression)
        return self._graph.add(self._rewriter.value(base), change)

    def log(self, expression: sp.Expr) -> Node | None:
        base, change = self._split(expression)
        if base == 0 or self._rewriter.trials.sign(expression / base) <= 0:
            return None
        return self._graph.add(self._rewriter.log(base), self._rewriter.log_ratio(expression, base, change))

    def _split(self, expression: sp.Expr) -> tuple[sp.Expr, Node]:
        if not expression.has(self._symbol):
            return expression, self._graph.integer(0)
        if expression not in self._splits:
            base, change = self._by_rule(expression) or (sp.S.Zero, self._rewriter.value(expression))
            self._splits[expression] = self._tidy(base), change
        return self._splits[expression]

    def _tidy(self, base: sp.Expr) -> sp.Expr:
        if base.is_Atom:
            return base
        simple = next((n for n in (0, 1, -1) if self._rewriter.trials.equals(base, n)), None)
        if simple is not None:
            return sp.Integer(simple)
        if base.is_Pow and base.base.is_Pow and self._rewriter.trials.sign(base.base.base) > 0:
            return base.base.base ** (base.base.exp * base.exp)
        return base

    def _by_rule(self, expression: sp.Expr) -> tuple[sp.Expr, Node] | None:
        graph, value = self._graph, self._rewriter.value
        if expression == self._symbol:
            return self._at, graph.neg(value(1 - expression)) if self._at == 1 else value(expression - self._at)
        if expression.is_Add:
            parts = [self._split(term) for term in sorted(expression.args, key=sp.default_sort_key)]
            return sp.Add(*(base for base, _ in parts)), graph.add(*(change for _, change in parts))
        if expression.is_Mul:
            return self._of_product(expression)
        if expression.is_Pow:
            return self._of_power(expression)
        if isinstance(expression, SpecialCall):
            return self._of_special(expression)
        base, change = self._split(expression.args[0])
        if isinstance(expression, sp.exp):
            return self._of_exponential(expression, sp.exp(base), change)
        if isinstance(expression, sp.log):
            if self._rewriter.trials.sign(expression.args[0] / base if base != 0 else base) <= 0:
                return None
            return sp.log(base), self._rewriter.log_ratio(expression.args[0], base, change)
        if base == 0 and isinstance(expression, sp.cos):
            return sp.S.One, value(-2 * sp.sin(expression.args[0] / 2) ** 2)
        if base == 0 and isinstance(expression, sp.erfc):
            return sp.S.One, value(-sp.erf(expression.args[0]))
        return None

    def _of_special(self, call: SpecialCall) -> tuple[sp.Expr, Node] | None:
        graph, value = self._graph, self._rewriter.value
        *shapes, x = call.args
        if any(shape.has(self._symbol) for shape in shapes):
            return None
        base, change = self._split(x)
        if isinstance(call, polygamma_gap) and base != 0:  # a second difference, taken in the other order
            order, b = shapes
            far, near = (graph.call("polygamma_gap", value(order), change, value(at)) for at in (base + b, base))
            return polygamma_gap(order, b, base), graph.add(far, graph.neg(near))
        if base != 0:
            return None
        if isinstance(call, uppergamma):
            return gamma(*shapes), value(-lowergamma(*call.args))
        if isinstance(call, normcdf):
            return sp.S.Half, value(sp.erf(x / sp.sqrt(2)) / 2)
        if isinstance(call, tcdf) and (x.is_positive or x.is_negative):
            return sp.S.Half, value(sp.sign(x) * betainc(sp.S.Half, shapes[0] / 2, x**2 / (shapes[0] + x**2)) / 2)
        return None

    def _of_product(self, product: sp.Mul) -> tuple[sp.Expr, Node] | None:
        graph, value = self._graph, self._rewriter.value
        fixed, moving = product.as_independent(self._symbol, as_Add=False)
        factors = sorted(sp.Mul.make_args(moving), key=sp.default_sort_key)
        parts = [self._split(factor) for factor in factors]
        if len(parts) > 1 and any(base == 0 for base, _ in parts):
            return None
        (base, change), so_far = parts[0], factors[0]
        for factor, (factor_base, factor_change) in zip(factors[1:], parts[1:]):
            change = graph.add(graph.mul(change, value(factor_base)), graph.mul(value(so_far), factor_change))
            base, so_far = base * factor_base, so_far * factor
        return fixed * base, graph.mul(value(fixed), change)

    def _of_power(self, power: sp.Pow) -> tuple[sp.Expr, Node] | None:
        graph, rewriter = self._graph, self._rewriter
        (base, change), (exponent, shift) = self._split(power.base), self._split(power.exp)
        if base == 0 or rewriter.trials.sign(power.base / base) <= 0:
            return None
        if power.exp == -1:
            return 1 / base, graph.div(change, graph.mul(rewriter.value(-base), rewriter.value(power.base)))
        growth = graph.mul(shift, rewriter.log(power.base))
        if not change.is_integer(0):
            growth = graph.add(
                growth, graph.mul(rewriter.value(exponent), rewriter.log_ratio(power.base, base, change))
            )
        return self._of_exponential(power, base**exponent, growth)

    def _of_exponential(self, expression: sp.Expr, base: sp.Expr, growth: Node) -> tuple[sp.Expr, Node]:
        """The expression is base * exp(growth). Scale by the larger of the two, so expm1 cannot overflow."""
        graph, value, base = self._graph, self._rewriter.value, self._tidy(base)
        if growth.always(1) and not base.is_number:
            return base, graph.mul(graph.neg(value(expression)), graph.call("expm1", graph.neg(growth)))
        return base, graph.mul(value(base), graph.call("expm1", growth))
