"""An expression as its value at an anchor plus the change since, with no subtraction of near-equals.

An *anchor* is a value of one symbol near which formulas tend to cancel, such as u = 1, t = 0 or theta = 0. In
(1 + t)^a - 1 the values at t = 0 cancel exactly, in SymPy, and what is left to compute is expm1(a log1p(t)).

The rules are those of divided differences: exp(A + D) - exp(A) = exp(A) expm1(D), and so on. Where no rule applies, or
the expression has no finite value at the anchor, that value is taken as 0, which is still exact.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import sympy as sp

from ..symbolic.numeric import Trials
from ..symbolic.special import SpecialCall, betainc, gamma, lowergamma, normcdf, polygamma_gap, tcdf, uppergamma
from .graph import Graph, Node


class Rewriter(Protocol):
    """What an anchor needs of `rewrite.Rewriter`, which in turn asks anchors for forms."""

    graph: Graph
    trials: Trials

    def value(self, expression: sp.Expr) -> Node: ...

    def log(self, expression: sp.Expr) -> Node: ...

    def log_ratio(self, expression: sp.Expr, base: sp.Expr, change: Node) -> Node: ...


class Split(NamedTuple):
    """An expression as base + change. The `base` is its value at the anchor."""

    base: sp.Expr
    change: Node


class Anchor:
    """Forms of expressions about the place `symbol` = `at`."""

    def __init__(self, rewriter: Rewriter, symbol: sp.Symbol, at: sp.Expr):
        self._rewriter = rewriter
        self._graph = rewriter.graph
        self._trials = rewriter.trials
        self._symbol = symbol
        self._at = sp.S(at)
        self._splits: dict[sp.Expr, Split] = {}

    def value(self, expression: sp.Expr) -> Node:
        base, change = self._split(expression)
        return self._graph.add(self._value(base), change)

    def log(self, expression: sp.Expr) -> Node | None:
        """log(base) + log(expression / base), or None if that ratio is not always positive."""
        base, change = self._split(expression)
        if not self._keeps_sign(expression, base):
            return None
        return self._graph.add(self._rewriter.log(base), self._rewriter.log_ratio(expression, base, change))

    def _value(self, expression: sp.Expr) -> Node:
        """The best form of a part, which need not be about this anchor."""
        return self._rewriter.value(expression)

    def _keeps_sign(self, expression: sp.Expr, base: sp.Expr) -> bool:
        return base != 0 and self._trials.sign(expression / base) > 0

    def _split(self, expression: sp.Expr) -> Split:
        if not expression.has(self._symbol):
            return Split(expression, self._graph.integer(0))
        if expression not in self._splits:
            base, change = self._by_rule(expression) or Split(sp.S.Zero, self._value(expression))
            self._splits[expression] = Split(self._simplified(base), change)
        return self._splits[expression]

    def _simplified(self, base: sp.Expr) -> sp.Expr:
        """The base as 0, 1 or -1 if it equals one of them, which SymPy may not see, and with nested powers merged."""
        if base.is_Atom:
            return base
        for number in (0, 1, -1):
            if self._trials.equals(base, number):
                return sp.Integer(number)
        if base.is_Pow and base.base.is_Pow and self._trials.sign(base.base.base) > 0:
            inner = base.base
            return inner.base ** (inner.exp * base.exp)
        return base

    def _by_rule(self, expression: sp.Expr) -> Split | None:
        if expression == self._symbol:
            return self._of_symbol()
        if expression.is_Add:
            return self._of_sum(expression)
        if expression.is_Mul:
            return self._of_product(expression)
        if expression.is_Pow:
            return self._of_power(expression)
        if isinstance(expression, SpecialCall):
            return self._of_special(expression)
        return self._of_elementary(expression)

    def _of_symbol(self) -> Split:
        if self._at == 1:  # a kernel is given 1 - u exactly
            return Split(self._at, self._graph.neg(self._value(1 - self._symbol)))
        return Split(self._at, self._value(self._symbol - self._at))

    def _of_sum(self, total: sp.Add) -> Split:
        parts = [self._split(term) for term in sorted(total.args, key=sp.default_sort_key)]
        return Split(sp.Add(*(part.base for part in parts)), self._graph.add(*(part.change for part in parts)))

    def _of_product(self, product: sp.Mul) -> Split | None:
        """One factor at a time: a b - a0 b0 = (a - a0) b0 + a (b - b0)."""
        graph = self._graph
        fixed, moving = product.as_independent(self._symbol, as_Add=False)
        factors = sorted(sp.Mul.make_args(moving), key=sp.default_sort_key)
        parts = [self._split(factor) for factor in factors]
        if len(parts) > 1 and any(part.base == 0 for part in parts):
            return None
        so_far = factors[0]
        base, change = parts[0]
        for factor, part in zip(factors[1:], parts[1:]):
            from_earlier = graph.mul(change, self._value(part.base))
            from_this = graph.mul(self._value(so_far), part.change)
            change = graph.add(from_earlier, from_this)
            base *= part.base
            so_far *= factor
        return Split(fixed * base, graph.mul(self._value(fixed), change))

    def _of_power(self, power: sp.Pow) -> Split | None:
        """x^p = x0^p0 exp((p - p0) log x + p0 log(x / x0))."""
        graph = self._graph
        x = self._split(power.base)
        p = self._split(power.exp)
        if not self._keeps_sign(power.base, x.base):
            return None
        if power.exp == -1:  # 1/x - 1/x0 = (x - x0) / (-x0 x)
            below = graph.mul(self._value(-x.base), self._value(power.base))
            return Split(1 / x.base, graph.div(x.change, below))
        growth = graph.mul(p.change, self._rewriter.log(power.base))
        if not x.change.is_integer(0):
            from_base = graph.mul(self._value(p.base), self._rewriter.log_ratio(power.base, x.base, x.change))
            growth = graph.add(growth, from_base)
        return self._of_exponential(power, x.base**p.base, growth)

    def _of_exponential(self, expression: sp.Expr, base: sp.Expr, growth: Node) -> Split:
        """For an expression that is base * exp(growth).

        Its change is base * expm1(growth). It is also -expression * expm1(-growth), whose expm1 cannot overflow where
        the growth is positive.
        """
        graph = self._graph
        base = self._simplified(base)
        if growth.always(1) and not base.is_number:
            change = graph.mul(graph.neg(self._value(expression)), graph.call("expm1", graph.neg(growth)))
        else:
            change = graph.mul(self._value(base), graph.call("expm1", growth))
        return Split(base, change)

    def _of_elementary(self, call: sp.Expr) -> Split | None:
        x = call.args[0]
        base, change = self._split(x)
        if isinstance(call, sp.exp):
            return self._of_exponential(call, sp.exp(base), change)
        if isinstance(call, sp.log) and self._keeps_sign(x, base):
            return Split(sp.log(base), self._rewriter.log_ratio(x, base, change))
        if isinstance(call, sp.cos) and base == 0:
            return Split(sp.S.One, self._value(-2 * sp.sin(x / 2) ** 2))
        if isinstance(call, sp.erfc) and base == 0:
            return Split(sp.S.One, self._value(-sp.erf(x)))
        return None

    def _of_special(self, call: SpecialCall) -> Split | None:
        if any(shape.has(self._symbol) for shape in call.shapes):
            return None
        x = call.args[-1]
        base, change = self._split(x)
        if base != 0:
            return self._of_polygamma_gap(call, base, change) if isinstance(call, polygamma_gap) else None
        if isinstance(call, uppergamma):
            return Split(gamma(*call.shapes), self._value(-lowergamma(*call.args)))
        if isinstance(call, normcdf):
            return Split(sp.S.Half, self._value(sp.erf(x / sp.sqrt(2)) / 2))
        if isinstance(call, tcdf) and (x.is_positive or x.is_negative):
            (df,) = call.shapes
            return Split(sp.S.Half, self._value(sp.sign(x) * betainc(sp.S.Half, df / 2, x**2 / (df + x**2)) / 2))
        return None

    def _of_polygamma_gap(self, call: polygamma_gap, base: sp.Expr, change: Node) -> Split:
        """Its change is a second difference, over b and over `change`. That over `change` is taken first."""
        graph = self._graph
        order, b = call.shapes
        far = graph.call("polygamma_gap", self._value(order), change, self._value(base + b))
        near = graph.call("polygamma_gap", self._value(order), change, self._value(base))
        return Split(polygamma_gap(order, b, base), graph.add(far, graph.neg(near)))
