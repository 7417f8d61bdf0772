"""Other spellings of the derivatives of a bivariate formula, in which terms that would cancel are gone."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from .deadline import deadline
from .numeric import Trials
from .parse import T
from .special import SpecialCall

# Tidying expands products, which can take very long. It only spares rounding errors, so it may be given up.
MOST_OPERATIONS = 400
MAX_SECONDS = 2.5


def spellings(*expressions: sp.Expr) -> Iterator[sp.Expr]:
    """Spellings of one quantity: first each of these equal expressions tidied, if that is quick, then each as it is."""
    for expression in expressions:
        with contextlib.suppress(TimeoutError, sp.PolynomialError):
            if sp.count_ops(expression) < MOST_OPERATIONS:
                with deadline(MAX_SECONDS):
                    neat = _tidied(expression)
                yield neat
    yield from expressions


def without_vanishing(slope: sp.Expr, trials: Trials) -> sp.Expr:
    """In the slope of x F(a) + y F(b), the terms with the density of F often add up to 0, which SymPy cannot see."""
    cdfs = [call for call in slope.atoms(SpecialCall, sp.erf, sp.erfc, sp.atan) if call.has(T)]
    density_terms = [term for term in sp.Add.make_args(slope) if term.has(T) and not term.has(*cdfs)]
    if cdfs and density_terms and trials.equals(sp.Add(*density_terms), 0):
        return slope - sp.Add(*density_terms)
    return slope


class _Placeholders:
    """Symbols that stand for the parts of an expression that are not to be expanded.

    The power S^(a + 2) of a sum S becomes r s^2, where s stands for S and r for S^a. A call becomes one symbol.
    """

    def __init__(self) -> None:
        self.sums: dict[sp.Expr, sp.Dummy] = {}
        self.powers: dict[tuple[sp.Expr, sp.Expr], sp.Dummy] = {}
        """By base and exponent. A call is its own first power."""

    def put_into(self, node: sp.Expr) -> sp.Expr:
        if node.is_Pow and node.base.is_Add and not (node.exp.is_Integer and node.exp > 0):
            return self._for_power_of_sum(node.base, sp.expand(node.exp))
        if isinstance(node, sp.Function):
            return self.powers.setdefault((node, sp.S.One), sp.Dummy())
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.put_into, node.args))
        return node

    def _for_power_of_sum(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        whole = sp.floor(exponent.as_coeff_Add()[0])
        rest = sp.S.One
        if exponent != whole:
            rest = self.powers.setdefault((base, exponent - whole), sp.Dummy())
        return rest * self.sums.setdefault(base, sp.Dummy()) ** whole


def _tidied(expression: sp.Expr) -> sp.Expr:
    """Terms that differ by whole powers of one sum go over one denominator, where most of them cancel exactly."""
    placeholders = _Placeholders()
    terms = sp.Add.make_args(sp.expand_mul(placeholders.put_into(expression)))
    sums = {symbol: base for base, symbol in placeholders.sums.items()}
    powers = {symbol: base**exponent for (base, exponent), symbol in placeholders.powers.items()}

    # Terms can cancel only if they share their calls and their fractional powers.
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        rest, shared = term.as_independent(*powers, as_Add=False) if powers else (term, sp.S.One)
        groups[shared] += rest

    total = sp.S.Zero
    for shared, group in groups.items():
        common = sp.Mul(*(symbol ** _lowest_exponent(group, symbol) for symbol in sums))
        inner = sp.expand(sp.expand_mul(group / common).xreplace(sums), power_exp=True, log=False)
        inner = sp.factor(inner) if inner.is_rational_function() else sp.factor_terms(inner)
        outer = (shared * common).xreplace(sums | powers)
        total += sp.powsimp(outer * inner, combine="exp")
    return total


def _lowest_exponent(total: sp.Expr, symbol: sp.Dummy) -> sp.Expr:
    return min(term.as_coeff_exponent(symbol)[1] for term in sp.Add.make_args(total))
