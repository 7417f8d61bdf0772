"""Deriving a family's recurrence: the pieces of -psi', the steps, and their weights.

`symcop.runtime.recurrence` states the equations. Each spelling of psi, and each choice of the
term that is factored out of each sum, gives a valid recurrence. The search keeps the one with the
fewest negative weights, since those cancel, and then the smallest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from ..catalogue.declaration import FormulaError
from .formulas import Formulas, elementary
from .monomials import Algebra, Monomial, Pivots, Powers, constant
from .numeric import Trials
from .parse import T, U

MAX_STEPS = 40


class TooManySteps(FormulaError):
    """A kernel then takes its derivatives from power series, but they cannot be written out."""


@dataclass(frozen=True)
class Recurrence:
    """In t, or in u = psi(t) if psi has no closed form. `second` spells psi'' in several ways."""

    variable: sp.Symbol
    pieces: list[sp.Expr]
    steps: list[sp.Expr]
    start: list[list[sp.Expr]]
    growth: list[list[sp.Expr]]
    second: list[sp.Expr]


class _Candidate:
    def __init__(self, algebra: Algebra, flow: Monomial, pieces: list[Monomial], pivots: Pivots):
        self.pieces, self.pivots = pieces, pivots
        self.steps: list[Powers] = []
        self.rows: list[dict[Powers, sp.Expr]] = []
        queue = list(pieces)
        while queue and len(self.steps) <= MAX_STEPS:
            terms = [flow * term for term in algebra.log_derivative(queue.pop(0), pivots)]
            self.rows.append({term.powers: term.coefficient for term in terms})
            new = [term.powers for term in terms if term.powers not in self.steps]
            self.steps += new
            queue += [Monomial(sp.S.One, powers) for powers in new]
        self.complete = not queue

    def negatives(self, trials: Trials) -> list[int]:
        """How many terms have the wrong sign, at each trial point."""
        signs = [trials.signs(piece.expression) for piece in self.pieces]
        for row in self.rows:
            for powers, weight in row.items():
                step = trials.signs(Monomial(sp.S.One, powers).expression)
                signs.append([a * b for a, b in zip(step, trials.signs(weight))])
        return [sum(sign < 0 for sign in column) for column in zip(*signs)]

    def score(self, trials: Trials) -> tuple[int, ...]:
        negatives = self.negatives(trials)
        return (
            not self.complete,
            sum(map(bool, negatives)),
            len(self.steps) + len(self.pieces),
            sum(negatives),
        )

    def second_derivative(self) -> sp.Expr:
        rates = [sp.Add(*(Monomial(c, powers).expression for powers, c in row.items())) for row in self.rows]
        return sp.Add(*(piece.expression * rate for piece, rate in zip(self.pieces, rates)))


def negative_slope(formula: sp.Expr, algebra: Algebra) -> list[Monomial]:
    return [constant(-1) * term for term in algebra.derivative(algebra.terms(elementary(formula)), {})]


def _candidates(formula: sp.Expr, variable: sp.Symbol, trials: Trials) -> Iterator[_Candidate]:
    """Descend over the pivots, one sum at a time."""
    algebra = Algebra(variable, trials)
    pieces, flow = negative_slope(formula, algebra), constant(-1)
    if not pieces:
        raise FormulaError("the generator is constant; psi must fall from 1 to 0")
    if variable == U:  # -d/dt is d/du over -phi'(u)
        flow = constant(1) / algebra.sum_of(pieces)
        pieces = [flow]
    best = _Candidate(algebra, flow, pieces, {})
    yield best
    for atom, terms in list(algebra.sums.items()) * 2:
        for index, term in enumerate(terms):
            if term.powers and best.pivots.get(atom) != index and best.score(trials)[:3] > (0, 0, 3):
                yield (candidate := _Candidate(algebra, flow, pieces, {**best.pivots, atom: index}))
                best = min(best, candidate, key=lambda each: each.score(trials))


def derive_recurrence(formulas: Formulas) -> Recurrence:
    trials, variable = formulas.trials, T if formulas.psi else U
    found = [each for formula in formulas.psi or formulas.phi for each in _candidates(formula, variable, trials)]
    found.sort(key=lambda each: each.score(trials))
    best = found[0]
    if not best.complete:
        raise TooManySteps(f"the derivatives need more than {MAX_STEPS} distinct terms; simplify the formula")
    steps = best.steps or [()]
    rows = [[row.get(powers, sp.S.Zero) for powers in steps] for row in best.rows]
    rows += [] if best.steps else [[sp.S.Zero]]
    scales = [_scale([row[i] for row in rows], Monomial(sp.S.One, powers), trials) for i, powers in enumerate(steps)]
    rows = [[sp.factor(weight / scale) for weight, scale in zip(row, scales)] for row in rows]
    second = [each.second_derivative() for each in found[:4] if each.complete] if any(best.negatives(trials)) else []
    return Recurrence(
        variable,
        [piece.expression for piece in best.pieces],
        [Monomial(scale, powers).expression for scale, powers in zip(scales, steps)],
        rows[: len(best.pieces)],
        rows[len(best.pieces) :],
        second,
    )


def _scale(column: list[sp.Expr], step: Monomial, trials: Trials) -> sp.Expr:
    """The factor to move from the weights into their step: any that can overflow, and the sign."""
    weight = next((weight for weight in column if weight != 0), sp.S.One)
    scale = sp.Mul(*(factor for factor in sp.Mul.make_args(weight) if not factor.is_rational_function()))
    return scale * (trials.signs(scale * step.expression)[0] or 1)
