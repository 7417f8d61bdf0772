"""A bivariate declaration as SymPy: a cdf in u and v, or a Pickands function in t."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import sympy as sp

from ..catalogue.declaration import Declaration
from ..catalogue.errors import FormulaError
from .calls import absolute
from .kinks import Fork, Piece, split_at_kinks, with_kinks_shown
from .lowering import elementary
from .numeric import Point, Trials, evaluate
from .parse import T, U, V, parse
from .parsed import Parsed, refuse_unused, spread_parameters, symbols_of, typical_parameters
from .special import Kink, in_sympy

X, Y = sp.Dummy("x", positive=True), sp.Dummy("y", positive=True)
"""-log u and -log v."""

_TRIAL_PLACES = ({T: 0.31, U: 0.23, V: 0.61}, {T: 0.58, U: 0.87, V: 0.44})
"""One on each side of the diagonal. They are not round, so that nothing simplifies at them."""

_LOGITS_FOR_KINKS = (0.2, -0.7, 1.1, -1.6, 2.3, -3.1, 4.4, -7.0, 9.0)
"""Each axis of the grid on which kinks are sought, from the middle outwards."""
_POWER_OF_V = 1.1
"""The grid's v is raised to this power, since kinks often lie on the diagonal, and a point on one shows no side."""
_POINTS_FOR_SYMMETRY = 160
"""About two whole grids. A formula with kinks may be symmetric on some of its pieces, so it needs many points."""


@dataclass(frozen=True)
class BivariateFormulas(Parsed):
    """`formula` is the cdf in U and V, or the Pickands function in T."""

    formula: sp.Expr

    @property
    def is_extreme_value(self) -> bool:
        return self.declaration.pickands is not None

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """The formula, and each parameter that it raises to a real power.

        A kernel computes such a power through the parameter's log, so 0 is a pole of that parameter.
        """
        powers = sp.expand_power_base(self.formula).atoms(sp.Pow)
        raised = {power.base for power in powers if power.base in self.symbols and not power.exp.is_Integer}
        return (self.formula, *sorted(raised, key=str))

    @property
    def cdf(self) -> sp.Expr:
        if not self.is_extreme_value:
            return self.formula
        log_product = sp.log(U) + sp.log(V)
        return sp.exp(log_product * self.formula.subs(T, sp.log(V) / log_product))

    @property
    def is_exchangeable(self) -> bool:
        mirrored = self.formula.subs(T, 1 - T) if self.is_extreme_value else self.formula.xreplace({U: V, V: U})
        trials = self.trials
        if self.has_kinks:
            trials = Trials(_points_for_kinks(self.declaration)[:_POINTS_FOR_SYMMETRY])
        return trials.equals(self.formula - mirrored, 0)

    @property
    def has_kinks(self) -> bool:
        return self.formula.has(Kink)

    def pieces(self) -> Piece | Fork:
        if not self.has_kinks:
            return Piece(self.formula, self.trials)
        return split_at_kinks(self.formula, _points_for_kinks(self.declaration))

    def of_piece(self, piece: Piece) -> BivariateFormulas:
        return replace(self, formula=piece.formula, trials=piece.trials)

    @property
    def exponent(self) -> sp.Expr:
        """-log C = (x + y) A(y / (x + y)) for the Pickands function A, with x + y cancelled wherever it can be."""
        pickands = elementary(self.formula)
        plain = (X + Y) * pickands.subs(T, Y / (X + Y))
        cancelled = _exponent_with_sum_cancelled(pickands)
        is_right = self.trials.equals((cancelled - plain).subs({X: U, Y: V}), 0)
        return cancelled if is_right else plain


def _exponent_with_sum_cancelled(pickands: sp.Expr) -> sp.Expr:
    """(x + y) A(y / (x + y)). It assumes that the bases of all powers are positive, so the caller checks it."""
    total = sp.Dummy("s", positive=True)  # x + y, as one symbol that SymPy can cancel

    def is_power_of_sum(node: sp.Expr) -> bool:
        return node.is_Pow and node.base.is_Add and node.base.has(total)

    def with_total_pulled_out(power: sp.Pow) -> sp.Expr:
        factored = sp.factor_terms(power.base) ** power.exp
        return sp.powdenest(sp.expand_power_base(factored, force=True), force=True)

    formula = sp.expand_power_base(_in_x_and_y(pickands, total))
    formula = formula.replace(is_power_of_sum, with_total_pulled_out)
    return sp.Add(*(total * term for term in sp.Add.make_args(formula))).subs(total, X + Y)


def _is_linear(node: sp.Expr) -> bool:
    return bool(node.is_polynomial(T) and sp.degree(node, T) <= 1)


def _in_x_and_y(node: sp.Expr, total: sp.Dummy) -> sp.Expr:
    """The node at t = y / total, where each linear part f(t) is written as (f(0) x + f(1) y) / total."""
    if node.has(T) and node.is_polynomial(T) and sp.degree(node, T) == 1:
        at_zero, at_one = sp.expand(node.subs(T, 0)), sp.expand(node.subs(T, 1))
        return sp.factor_terms(at_zero * X + at_one * Y) / total
    if node.is_Add:
        linear_part = sp.Add(*filter(_is_linear, node.args))
        if linear_part.has(T):
            others = [_in_x_and_y(term, total) for term in node.args if not _is_linear(term)]
            return _in_x_and_y(linear_part, total) + sp.Add(*others)
    if not node.args:
        return node
    return node.func(*(_in_x_and_y(argument, total) for argument in node.args))


def _points_for_kinks(declaration: Declaration) -> list[Point]:
    """A grid of the square, with the t of each place, at parameters from all over their ranges."""
    axis = [1 / (1 + math.exp(-logit)) for logit in _LOGITS_FOR_KINKS]
    v_axis = [v**_POWER_OF_V for v in axis]
    places = [{U: u, V: v, T: math.log(v) / math.log(u * v)} for u in axis for v in v_axis]
    return [parameters | place for parameters in spread_parameters(declaration) for place in places]


def read_bivariate(declaration: Declaration) -> BivariateFormulas:
    """Parse and check the declared formula, and make each of its kinks explicit."""
    symbols = symbols_of(declaration)
    label = "cdf" if declaration.pickands is None else "pickands"
    variables = [U, V] if label == "cdf" else [T]
    formula = parse(declaration.formulas[label], {symbol.name: symbol for symbol in symbols}, label, variables)
    refuse_unused(symbols, [formula])

    points = [parameters | place for parameters in typical_parameters(declaration) for place in _TRIAL_PLACES]
    trials = Trials([point for point in points if evaluate(formula, point) is not None])
    if not trials.points:
        example = ", ".join(f"{variable.name} = {_TRIAL_PLACES[0][variable]}" for variable in variables)
        raise FormulaError(
            f"{label} is not a real number at ordinary points such as {example}; check the formula and the ranges"
        )

    formula = with_kinks_shown(formula, _points_for_kinks(declaration))
    # An Abs whose argument kept its sign on the grid may change it elsewhere, so it counts as a kink as well.
    formula = formula.replace(
        lambda node: isinstance(node, sp.Abs) and node.has(*variables), lambda node: absolute(node.args[0])
    )
    return BivariateFormulas(declaration, symbols, trials, formula)


class SymbolicBivariate:
    """A bivariate family's mathematics, as SymPy expressions in the symbols `u`, `v` and `params`."""

    u, v = sp.symbols("u v", positive=True)

    def __init__(self, declaration: Declaration):
        formulas = read_bivariate(declaration)
        self.params = {symbol.name: symbol for symbol in formulas.symbols}
        self.pickands = in_sympy(formulas.formula) if formulas.is_extreme_value else None
        self._cdf = formulas.cdf.xreplace({V: self.v})

    def cdf(self) -> sp.Expr:
        return in_sympy(self._cdf)

    def c1(self) -> sp.Expr:
        """dC/du, the probability that V <= v given U = u."""
        return in_sympy(self._cdf.diff(self.u))

    def c11(self) -> sp.Expr:
        """The second derivative of C in u."""
        return in_sympy(self._cdf.diff(self.u, 2))

    def pdf(self) -> sp.Expr:
        return in_sympy(self._cdf.diff(self.u, self.v))

    def score(self) -> dict[str, sp.Expr]:
        """By parameter, the derivative of the log-density."""
        density = self._cdf.diff(self.u, self.v)
        return {name: in_sympy(density.diff(symbol) / density) for name, symbol in self.params.items()}
