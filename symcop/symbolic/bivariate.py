"""A bivariate declaration as SymPy: a cdf in u and v, or a Pickands function, and spellings of their derivatives."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from ..catalogue.declaration import Declaration, FormulaError
from .calls import absolute
from .deadline import deadline
from .formulas import Parsed, elementary, refuse_unused, spread_parameters, symbols_of
from .kinks import Fork, Piece, Point, split_at_kinks, with_kinks_shown
from .numeric import Trials, evaluate
from .parse import T, U, V, parse
from .special import Kink, SpecialCall, in_sympy

X, Y = sp.Dummy("x", positive=True), sp.Dummy("y", positive=True)
"""-log u and -log v."""

TIDYING_SECONDS = 2.5

_LOGITS_FOR_KINKS = (0.2, -0.7, 1.1, -1.6, 2.3, -3.1, 4.4, -7.0, 9.0)


@dataclass(frozen=True)
class BivariateFormulas(Parsed):
    """`formula` is the cdf in U and V, or the Pickands function in T."""

    formula: sp.Expr

    @property
    def is_extreme_value(self) -> bool:
        return self.declaration.pickands is not None

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """A parameter's power is a log in the kernel, so a parameter that is raised to one is only approached at 0."""
        raised = {
            p.base
            for p in sp.expand_power_base(self.formula).atoms(sp.Pow)
            if p.base.is_Symbol and not p.exp.is_Integer
        }
        return (self.formula, *sorted(raised & set(self.symbols), key=str))

    @property
    def cdf(self) -> sp.Expr:
        if not self.is_extreme_value:
            return self.formula
        return sp.exp((sp.log(U) + sp.log(V)) * self.formula.subs(T, sp.log(V) / (sp.log(U) + sp.log(V))))

    @property
    def is_exchangeable(self) -> bool:
        mirrored = self.formula.subs(T, 1 - T) if self.is_extreme_value else self.formula.xreplace({U: V, V: U})
        trials = Trials(_places_for_kinks(self.declaration, self.symbols)[:160]) if self.has_kinks else self.trials
        return trials.equals(self.formula - mirrored, 0)

    @property
    def has_kinks(self) -> bool:
        return self.formula.has(Kink)

    def pieces(self) -> Piece | Fork:
        if not self.has_kinks:
            return Piece(self.formula, self.trials)
        return split_at_kinks(self.formula, _places_for_kinks(self.declaration, self.symbols))

    def of_piece(self, piece: Piece) -> BivariateFormulas:
        return replace(self, formula=piece.formula, trials=piece.trials)

    @property
    def exponent(self) -> sp.Expr:
        """-log C = (x + y) A(y / (x + y)), with x + y taken out of every part that is homogeneous."""
        total = sp.Dummy("s", positive=True)

        def linear(node: sp.Expr) -> sp.Expr:
            if node.has(T) and node.is_polynomial(T) and sp.degree(node, T) == 1:
                return sp.factor_terms(sp.expand(node.subs(T, 0)) * X + sp.expand(node.subs(T, 1)) * Y) / total
            if node.is_Add and (
                part := sp.Add(*(a for a in node.args if a.is_polynomial(T) and sp.degree(a, T) < 2))
            ).has(T):
                return linear(part) + sp.Add(
                    *(linear(a) for a in node.args if not (a.is_polynomial(T) and sp.degree(a, T) < 2))
                )
            return node.func(*map(linear, node.args)) if node.args else node

        def pulled_out(power: sp.Pow) -> sp.Expr:
            return sp.powdenest(sp.expand_power_base(sp.factor_terms(power.base) ** power.exp, force=True), force=True)

        formula = sp.expand_power_base(linear(elementary(self.formula)))
        formula = formula.replace(lambda node: node.is_Pow and node.base.is_Add and node.base.has(total), pulled_out)
        found = sp.Add(*(total * term for term in sp.Add.make_args(formula))).subs(total, X + Y)
        plain = (X + Y) * elementary(self.formula).subs(T, Y / (X + Y))
        return found if self.trials.equals((found - plain).subs({X: U, Y: V}), 0) else plain


def _places_for_kinks(declaration: Declaration, symbols: tuple[sp.Symbol, ...]) -> list[Point]:
    """A grid of the square, or of t, at parameters from all over their ranges."""
    shares = [1 / (1 + math.exp(-logit)) for logit in _LOGITS_FOR_KINKS]
    places = [{U: u, V: v**1.1, T: math.log(v**1.1) / math.log(u * v**1.1)} for u in shares for v in shares]
    return [dict(zip(symbols, row)) | place for row in spread_parameters(declaration) for place in places]


def read_bivariate(declaration: Declaration) -> BivariateFormulas:
    symbols, (label, text) = symbols_of(declaration), *declaration.formulas.items()
    variables = [T] if label == "pickands" else [U, V]
    formula = parse(text, {symbol.name: symbol for symbol in symbols}, label, variables)
    refuse_unused(symbols, [formula])
    places = ({T: 0.31, U: 0.23, V: 0.61}, {T: 0.58, U: 0.87, V: 0.44})
    points = [dict(zip(symbols, row)) | place for row in declaration.typical_rows() for place in places]
    trials = Trials([point for point in points if evaluate(formula, point) is not None])
    if not trials.points:
        raise FormulaError(
            f"{label} is undefined at ordinary points such as {'t = 0.31' if T in variables else '(0.23, 0.61)'}"
        )
    formula = with_kinks_shown(formula, _places_for_kinks(declaration, symbols))
    # What kept its sign at those places may change it elsewhere, so it is a kink as well.
    formula = formula.replace(lambda x: isinstance(x, sp.Abs) and x.has(*variables), lambda x: absolute(x.args[0]))
    return BivariateFormulas(declaration, symbols, trials, formula)


def without_vanishing(slope: sp.Expr, trials: Trials) -> sp.Expr:
    """In the slope of x F(a) + y F(b), the terms with the density of F often add up to 0, which SymPy cannot see."""
    laws = [call for call in slope.atoms(SpecialCall, sp.erf, sp.erfc, sp.atan) if call.has(T)]
    terms = [term for term in sp.Add.make_args(slope) if term.has(T) and not term.has(*laws)]
    return slope - sp.Add(*terms) if laws and terms and trials.equals(sp.Add(*terms), 0) else slope


def tidied(expression: sp.Expr) -> sp.Expr:
    """Terms that differ by whole powers of one sum go over one denominator, where most of them cancel exactly."""
    sums: dict[sp.Expr, sp.Dummy] = {}
    roots: dict[tuple[sp.Expr, sp.Expr], sp.Dummy] = {}

    def hidden(node: sp.Expr) -> sp.Expr:
        if node.is_Pow and node.base.is_Add and not (node.exp.is_Integer and node.exp > 0):
            exponent = sp.expand(node.exp)
            whole = sp.floor(exponent.as_coeff_Add()[0])
            root = roots.setdefault((node.base, exponent - whole), sp.Dummy()) if exponent != whole else 1
            return root * sums.setdefault(node.base, sp.Dummy()) ** whole
        if isinstance(node, sp.Function):
            return roots.setdefault((node, sp.S.One), sp.Dummy())
        return node.func(*map(hidden, node.args)) if node.is_Add or node.is_Mul else node

    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand_mul(hidden(expression))):
        rest, key = term.as_independent(*roots.values(), as_Add=False) if roots else (term, sp.S.One)
        groups[key] += rest
    shown = {dummy: base for base, dummy in sums.items()}
    total = sp.S.Zero
    for key, part in groups.items():
        least = sp.Mul(*(s ** min(term.as_coeff_exponent(s)[1] for term in sp.Add.make_args(part)) for s in shown))
        inner = sp.expand(sp.expand_mul(part / least).xreplace(shown), power_exp=True, log=False)
        inner = sp.factor(inner) if inner.is_rational_function() else sp.factor_terms(inner)
        total += sp.powsimp(
            (key * least).xreplace(shown | {d: base**power for (base, power), d in roots.items()}) * inner,
            combine="exp",
        )
    return total


def spellings(*expressions: sp.Expr) -> Iterator[sp.Expr]:
    """Of one quantity: each tidied, if that is quick, and then as it is."""
    for expression in expressions:
        with contextlib.suppress(TimeoutError, sp.PolynomialError):
            if sp.count_ops(expression) < 400:
                with deadline(TIDYING_SECONDS):
                    neat = tidied(expression)
                yield neat
    yield from expressions


class SymbolicBivariate:
    """Expressions in `u`, `v` and `params`."""

    u, v = sp.symbols("u v", positive=True)

    def __init__(self, declaration: Declaration):
        formulas = read_bivariate(declaration)
        self.params = {symbol.name: symbol for symbol in formulas.symbols}
        self.pickands = in_sympy(formulas.formula) if formulas.is_extreme_value else None
        self._cdf = formulas.cdf.xreplace({V: self.v})

    def cdf(self) -> sp.Expr:
        return in_sympy(self._cdf)

    def c1(self) -> sp.Expr:
        return in_sympy(self._cdf.diff(self.u))

    def c11(self) -> sp.Expr:
        return in_sympy(self._cdf.diff(self.u, 2))

    def pdf(self) -> sp.Expr:
        return in_sympy(self._cdf.diff(self.u, self.v))

    def score(self) -> dict[str, sp.Expr]:
        """By parameter, the derivative of the log-density."""
        density = self._cdf.diff(self.u, self.v)
        return {name: in_sympy(density.diff(symbol) / density) for name, symbol in self.params.items()}
