"""The link h = phi_parent(psi_child(t)) of a nested copula, as one formula."""

from __future__ import annotations

import sympy as sp

from ..catalogue.declaration import Declaration, FormulaError, Link
from .formulas import Formulas, read_formulas, symbols_of
from .numeric import Trials, evaluate
from .parse import T, U


def _merged(formula: sp.Expr, trials: Trials) -> sp.Expr:
    """A power of a power, or the exp of a log, as one power. All bases here are positive."""

    def positive(base: sp.Expr) -> bool:
        return trials.sign(base) > 0

    def exp_of_log(node: sp.Expr) -> sp.Expr:
        factor, log = node.exp.as_independent(T, as_Add=False)
        return log.args[0] ** factor if isinstance(log, sp.log) else node

    formula = formula.replace(lambda x: isinstance(x, sp.exp), exp_of_log)
    formula = formula.replace(
        lambda x: x.is_Pow and x.base.is_Pow and positive(x.base.base), lambda x: x.base.base ** (x.base.exp * x.exp)
    )
    return formula.replace(
        lambda x: isinstance(x, sp.log) and x.args[0].subs(sp.exp(T), U).is_rational_function(U) and x.has(sp.exp(T)),
        lambda x: sp.log(sp.collect(sp.expand(sp.cancel(x.args[0])), sp.exp(T), sp.factor)),
    )


def read_link(link: Link) -> Formulas:
    """With -h in the place of psi, so that the recurrence gives h', -h'', ..., which a valid nesting keeps positive."""
    parent, child = read_formulas(link.parent), read_formulas(link.child)
    if not parent.phi or not child.psi:
        raise FormulaError("a link needs phi of the parent and psi of the child in closed form")
    if parent.has_kinks or child.has_kinks:
        raise FormulaError("a link needs smooth generators")
    declaration = Declaration(link.name, "-h(t)", None, link.ranges, is_link=True)
    symbols = symbols_of(declaration)
    outer = parent.phi[0].xreplace(dict(zip(parent.symbols, symbols)))
    inner = child.psi[0].xreplace(dict(zip(child.symbols, symbols[len(parent.symbols) :])))
    formula = outer.subs(U, inner)
    points = [dict(zip(symbols, row)) | {T: t} for row in declaration.typical_rows() for t in (0.07, 0.83)]
    trials = Trials([point for point in points if evaluate(formula, point)])
    if not trials.points:
        raise FormulaError("the link is undefined at ordinary parameters")
    merged = _merged(formula, trials)
    return Formulas(declaration, symbols, trials, (-(merged if trials.equals(merged - formula, 0) else formula),), ())
