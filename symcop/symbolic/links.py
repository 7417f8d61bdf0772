"""The link h = phi_parent(psi_child(t)) of a nested copula, as one formula."""

from __future__ import annotations

import sympy as sp

from ..catalogue.declaration import Declaration, Link
from ..catalogue.errors import FormulaError
from .formulas import Formulas, read_formulas
from .numeric import Trials, evaluate
from .parse import T, U
from .parsed import symbols_of, typical_parameters

_TRIAL_TIMES = (0.07, 0.83)
"""The values of t at the trial points. They are not round, so that nothing simplifies at them."""


def _merged(formula: sp.Expr, trials: Trials) -> sp.Expr:
    """The formula with those operations of phi and psi merged that undo each other. The caller checks the result."""

    def exp_of_log_as_power(node: sp.Expr) -> sp.Expr:
        factor, rest = node.exp.as_independent(T, as_Add=False)
        return rest.args[0] ** factor if isinstance(rest, sp.log) else node

    def is_power_of_power(node: sp.Expr) -> bool:
        return node.is_Pow and node.base.is_Pow and trials.sign(node.base.base) > 0

    def as_one_power(node: sp.Expr) -> sp.Expr:
        return node.base.base ** (node.base.exp * node.exp)

    def is_log_of_fraction_in_exp(node: sp.Expr) -> bool:
        if not isinstance(node, sp.log) or not node.has(sp.exp(T)):
            return False
        return node.args[0].subs(sp.exp(T), U).is_rational_function(U)

    def with_fraction_cancelled(node: sp.Expr) -> sp.Expr:
        return sp.log(sp.collect(sp.expand(sp.cancel(node.args[0])), sp.exp(T), sp.factor))

    formula = formula.replace(lambda node: isinstance(node, sp.exp), exp_of_log_as_power)
    formula = formula.replace(is_power_of_power, as_one_power)
    return formula.replace(is_log_of_fraction_in_exp, with_fraction_cancelled)


def read_link(link: Link) -> Formulas:
    """The link with -h in the place of psi. Its recurrence gives h', -h'', ..., which a valid nesting keeps >= 0."""
    parent = read_formulas(link.parent)
    child = read_formulas(link.child)
    if not parent.phi or not child.psi:
        raise FormulaError("a link needs phi of the parent and psi of the child in closed form")
    if parent.has_kinks or child.has_kinks:
        raise FormulaError("a link needs smooth generators")

    declaration = Declaration(link.name, psi="-h(t)", phi=None, ranges=link.ranges, is_link=True)
    symbols = symbols_of(declaration)  # the parent's, then the child's
    outer = parent.phi[0].xreplace(dict(zip(parent.symbols, symbols)))
    inner = child.psi[0].xreplace(dict(zip(child.symbols, symbols[len(parent.symbols) :])))
    formula = outer.subs(U, inner)

    points = [parameters | {T: t} for parameters in typical_parameters(declaration) for t in _TRIAL_TIMES]
    trials = Trials([point for point in points if evaluate(formula, point)])
    if not trials.points:
        raise FormulaError("the link is undefined at ordinary parameters")
    merged = _merged(formula, trials)
    if trials.equals(merged - formula, 0):
        formula = merged
    return Formulas(declaration, symbols, trials, psi=(-formula,), phi=())
