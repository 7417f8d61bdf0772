"""Formulas as monomials in atoms, and the logarithmic derivative of each atom.

An *atom* is the variable, a sum, an exponential or another function. A *monomial* is a constant times powers of atoms,
where "constant" means free of the variable. Sums that differ by a monomial factor, such as e^t - a and 1 - a e^-t,
are one atom.

The *pivot* of a sum is a term that is factored out before the sum is differentiated. With the pivot e^t, the
logarithmic derivative of e^t - a is written 1 + a/(e^t - a). Without one it is e^t/(e^t - a).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import sympy as sp

from .numeric import Trials
from .special import SpecialCall, as_one_fraction

Powers: TypeAlias = tuple[tuple[sp.Expr, sp.Expr], ...]
"""Pairs of an atom and its exponent, in a fixed order."""
Pivots: TypeAlias = Mapping[sp.Expr, int]
"""For some of the sums, the index of the term that is their pivot."""


@dataclass(frozen=True)
class Monomial:
    coefficient: sp.Expr
    powers: Powers = ()

    def __mul__(self, other: Monomial) -> Monomial:
        merged = dict(self.powers)
        for atom, power in other.powers:
            merged[atom] = merged.get(atom, 0) + power
        kept = [(atom, power) for atom, power in merged.items() if power != 0]
        kept.sort(key=lambda item: item[0].sort_key())
        return Monomial(self.coefficient * other.coefficient, tuple(kept))

    def __pow__(self, power: sp.Expr) -> Monomial:
        powers = tuple((atom, sp.expand_mul(own * power)) for atom, own in self.powers)
        return Monomial(self.coefficient**power, powers)

    def __truediv__(self, other: Monomial) -> Monomial:
        return self * other**sp.S.NegativeOne

    @property
    def expression(self) -> sp.Expr:
        return sp.Mul(self.coefficient, *(atom**power for atom, power in self.powers))


def constant(value: sp.Expr) -> Monomial:
    return Monomial(sp.sympify(value))


def collected(terms: Iterable[Monomial]) -> list[Monomial]:
    """The same sum, with the terms that have equal powers added up."""
    totals: dict[Powers, sp.Expr] = {}
    for term in terms:
        earlier = totals.get(term.powers)
        totals[term.powers] = term.coefficient if earlier is None else sp.factor(earlier + term.coefficient)
    return [Monomial(total, powers) for powers, total in totals.items() if total != 0]


class _ChainRule(NamedTuple):
    """The logarithmic derivative of a function is `outer` times the derivative of the sum of the terms `inner`."""

    outer: Monomial
    inner: list[Monomial]


class Algebra:
    """Monomials in one variable x. Atoms are signed so that they are positive where that is possible.

    Each atom is recorded when it is first met, with what its derivative needs.
    """

    def __init__(self, x: sp.Symbol, trials: Trials):
        self.x = x
        self._trials = trials
        self.sums: dict[sp.Expr, list[Monomial]] = {}
        """The terms of each atom that is a sum."""
        self._known_sums: dict[frozenset[Monomial], Monomial] = {}
        """Each of those sums divided by each of its terms, under the set of terms that this leaves."""
        self._log_arguments: dict[sp.Expr, Monomial] = {}
        self._whole_bases: dict[sp.Expr, Monomial] = {}
        """Bases of real powers that stay one atom, since some of their factors are negative."""
        self._chain_rules: dict[sp.Expr, _ChainRule] = {}

    def terms(self, expression: sp.Expr) -> list[Monomial]:
        """The expression as a sum of monomials."""
        factor, rest = expression.as_independent(self.x, as_Add=False)
        if not rest.is_Add:
            return [self.monomial(expression)]
        fixed, varying = rest.as_independent(self.x, as_Add=True)
        terms = [constant(fixed)]
        for part in sorted(sp.Add.make_args(varying), key=sp.default_sort_key):
            terms += self.terms(part)
        return collected(constant(factor) * term for term in terms)

    def monomial(self, expression: sp.Expr) -> Monomial:
        """The expression as one monomial. A sum becomes an atom."""
        if not expression.has(self.x):
            return constant(expression)
        if expression == self.x:
            return _atom(expression)
        if expression.is_Mul:
            return _product(map(self.monomial, expression.args))
        if expression.is_Add:
            return self.sum_of(self.terms(expression))
        if isinstance(expression, sp.exp):
            return _product(map(self._exponential, self.terms(expression.exp)))
        if expression.is_Pow:
            return self._power(expression.base, expression.exp)
        return self._function(expression)

    def _power(self, base: sp.Expr, power: sp.Expr) -> Monomial:
        inner = self.monomial(base)
        factors = [inner.coefficient, *(atom for atom, _ in inner.powers)]
        if power.is_Integer or all(self._trials.sign(factor) > 0 for factor in factors):
            return inner**power
        self._whole_bases[base] = inner
        return _atom(base) ** power

    def _exponential(self, term: Monomial) -> Monomial:
        """exp(c m) as the atom exp(m) to the power c, or as a^c if m is log(a)."""
        if not term.powers:
            return constant(sp.exp(term.coefficient))
        unit = Monomial(sp.S.One, term.powers)
        sign, log = unit.expression.as_coeff_Mul()
        if isinstance(log, sp.log):
            return self._power(log.args[0], sign * term.coefficient)
        atom = sp.exp(unit.expression)
        self._chain_rules[atom] = _ChainRule(constant(1), [unit])
        return _atom(atom) ** term.coefficient

    def _function(self, call: sp.Expr) -> Monomial:
        sign = self._trials.sign(call) or 1
        atom = sign * call
        if isinstance(call, sp.log):
            self._log_arguments[atom] = self.monomial(call.args[0])
        elif atom not in self._chain_rules:
            # A function may occur in its own derivatives, as sin and Lambert's W do. This entry ends that recursion.
            self._chain_rules[atom] = _ChainRule(constant(0), [])
            self._chain_rules[atom] = self._chain_rule(call, sign)
        return constant(sign) * _atom(atom)

    def _chain_rule(self, call: sp.Expr, sign: int) -> _ChainRule:
        atom = _atom(sign * call)
        if isinstance(call, SpecialCall):  # the slope of its argument goes into the outer part, where it may cancel
            slope = call.fdiff(len(call.args)) * as_one_fraction(call.args[-1].diff(self.x))
            return _ChainRule(constant(sign) * self.monomial(slope) / atom, [_atom(self.x)])
        outer = constant(sign) * self.monomial(call.fdiff()) / atom
        return _ChainRule(outer, self.terms(call.args[0]))

    def sum_of(self, terms: list[Monomial]) -> Monomial:
        """The sum as one monomial: a multiple of a sum that is already an atom, or else a new atom."""
        if not terms:
            return constant(0)
        if len(terms) == 1:
            return terms[0]
        key = _relative_to(terms, terms[0])
        if key in self._known_sums:
            return self._known_sums[key] * terms[0]
        sign = constant(self._trials.sign(sp.Add(*(term.expression for term in terms))) or 1)
        terms = [sign * term for term in terms]
        atom = sp.Add(*(term.expression for term in terms))
        self.sums[atom] = terms
        for term in terms:
            self._known_sums[_relative_to(terms, term)] = _atom(atom) / term
        return sign * _atom(atom)

    def log_derivative(self, monomial: Monomial, pivots: Pivots) -> list[Monomial]:
        """The terms of d log(monomial) / dx."""
        return collected(
            constant(power) * term for atom, power in monomial.powers for term in self._of_atom(atom, pivots)
        )

    def derivative(self, terms: Iterable[Monomial], pivots: Pivots) -> list[Monomial]:
        return collected(term * part for term in terms for part in self.log_derivative(term, pivots))

    def _of_atom(self, atom: sp.Expr, pivots: Pivots) -> list[Monomial]:
        """The terms of d log(atom) / dx."""
        if atom == self.x:
            return [constant(1) / _atom(atom)]
        if atom in self.sums:
            terms = self.sums[atom]
            pivot = terms[pivots[atom]] if atom in pivots else constant(1)
            rest = self.derivative((term / pivot for term in terms), pivots)
            return self.log_derivative(pivot, pivots) + [term * pivot / _atom(atom) for term in rest]
        if atom in self._log_arguments:
            sign, _ = atom.as_coeff_Mul()
            scale = constant(sign) / _atom(atom)
            return [scale * term for term in self.log_derivative(self._log_arguments[atom], pivots)]
        if atom in self._whole_bases:
            return self.log_derivative(self._whole_bases[atom], pivots)
        rule = self._chain_rules[atom]
        return [rule.outer * term for term in self.derivative(rule.inner, pivots)]


def _atom(expression: sp.Expr) -> Monomial:
    return Monomial(sp.S.One, ((expression, sp.S.One),))


def _product(factors: Iterable[Monomial]) -> Monomial:
    result = constant(1)
    for factor in factors:
        result = result * factor
    return result


def _relative_to(terms: list[Monomial], pivot: Monomial) -> frozenset[Monomial]:
    return frozenset(term / pivot for term in terms)
