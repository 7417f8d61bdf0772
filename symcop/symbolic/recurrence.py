"""Deriving the one recurrence that gives every derivative of psi.

-psi' is written as a sum of *pieces* P. Then a few functions X, the *steps*, are found such that each -P'/P and each
-X'/X is a weighted sum of the steps, with weights that depend on the parameters alone. Differentiating a product of a
piece and steps then only multiplies it by one more step. These pieces have nothing to do with those between kinks.
`symcop.runtime.derivatives.recurrence` evaluates the result.

Each spelling of psi, and each choice of pivots (see `monomials`), gives a valid recurrence. The search keeps the one
with the fewest negative weights, since those cancel, and then the smallest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..catalogue.errors import FormulaError
from .formulas import Formulas
from .lowering import elementary
from .monomials import Algebra, Monomial, Pivots, Powers, constant
from .numeric import Trials
from .parse import T, U

MAX_STEPS = 40
"""A search that has found this many steps, and still meets new ones, is taken never to close."""
SMALL_SIZE = 3
"""Pieces and steps together. With one piece and two steps a point costs O(k), so the search looks no further."""
SPELLINGS_OF_SECOND = 4
"""So many of the best recurrences each give a spelling of psi''. Each costs time when the kernel is written."""


class TooManySteps(FormulaError):
    """A kernel then takes its derivatives from power series, but they cannot be written out."""


@dataclass(frozen=True)
class Recurrence:
    variable: sp.Symbol
    """t, or u = psi(t) if psi has no closed form."""
    pieces: list[sp.Expr]
    steps: list[sp.Expr]
    start: list[list[sp.Expr]]
    """For each piece P, the weights of the steps in -P'/P."""
    growth: list[list[sp.Expr]]
    """For each step X, the weights of the steps in -X'/X."""
    second: list[sp.Expr]
    """Spellings of psi'', if the recurrence has negative weights and so may cancel. Otherwise it is empty."""


class _Score(NamedTuple):
    """Lower is better, and the fields are compared in order."""

    is_incomplete: bool
    points_with_negatives: int
    size: int
    negatives: int

    @property
    def is_good_enough(self) -> bool:
        return not self.is_incomplete and self.points_with_negatives == 0 and self.size <= SMALL_SIZE


class _Candidate:
    """The recurrence for one choice of pivots. `flow` is the factor that turns d/dx into -d/dt.

    Each term of a logarithmic derivative is a weight times a step. A new step is differentiated in its turn, until no
    new ones appear.
    """

    def __init__(self, algebra: Algebra, flow: Monomial, pieces: list[Monomial], pivots: Pivots):
        self.pieces = pieces
        self.pivots = pivots
        self.steps: list[Powers] = []
        self.rows: list[dict[Powers, sp.Expr]] = []
        """For each piece and then each step, the weights by step."""
        queue = list(pieces)
        while queue and len(self.steps) <= MAX_STEPS:
            terms = [flow * term for term in algebra.log_derivative(queue.pop(0), pivots)]
            self.rows.append({term.powers: term.coefficient for term in terms})
            new = [term.powers for term in terms if term.powers not in self.steps]
            self.steps += new
            queue += [Monomial(sp.S.One, powers) for powers in new]
        self.is_complete = not queue

    def negatives(self, trials: Trials) -> list[int]:
        """At each trial point, how many of the pieces and of the weighted steps are negative."""
        signs = [trials.signs(piece.expression) for piece in self.pieces]
        for row in self.rows:
            for powers, weight in row.items():
                step_signs = trials.signs(Monomial(sp.S.One, powers).expression)
                signs.append([a * b for a, b in zip(step_signs, trials.signs(weight))])
        return [at_point.count(-1) for at_point in zip(*signs)]

    def score(self, trials: Trials) -> _Score:
        negatives = self.negatives(trials)
        return _Score(
            is_incomplete=not self.is_complete,
            points_with_negatives=len(negatives) - negatives.count(0),
            size=len(self.steps) + len(self.pieces),
            negatives=sum(negatives),
        )

    def second_derivative(self) -> sp.Expr:
        """psi'', which is the sum of P times -P'/P over the pieces."""
        terms = []
        for piece, row in zip(self.pieces, self.rows):
            rate = sp.Add(*(Monomial(weight, powers).expression for powers, weight in row.items()))
            terms.append(piece.expression * rate)
        return sp.Add(*terms)


def negative_slope(formula: sp.Expr, algebra: Algebra) -> list[Monomial]:
    """The terms of minus the derivative of the formula."""
    terms = algebra.terms(elementary(formula))
    return [constant(-1) * term for term in algebra.derivative(terms, pivots={})]


def _candidates(formula: sp.Expr, variable: sp.Symbol, trials: Trials) -> Iterator[_Candidate]:
    """Recurrences for one spelling. From the best so far, the pivot of one sum at a time is changed."""
    algebra = Algebra(variable, trials)
    pieces = negative_slope(formula, algebra)
    if not pieces:
        raise FormulaError("the generator is constant; psi must fall from 1 to 0")
    flow = constant(-1)
    if variable == U:  # the formula is phi, so -d/dt is d/du over -phi'(u), and -psi' is 1 over -phi'(u)
        flow = constant(1) / algebra.sum_of(pieces)
        pieces = [flow]

    best = _Candidate(algebra, flow, pieces, pivots={})
    yield best
    sums = list(algebra.sums.items())
    for atom, terms in sums + sums:  # twice, since the best pivot of one sum may depend on that of a later one
        for index, term in enumerate(terms):
            if best.score(trials).is_good_enough:
                return
            if term.powers and best.pivots.get(atom) != index:
                candidate = _Candidate(algebra, flow, pieces, {**best.pivots, atom: index})
                yield candidate
                if candidate.score(trials) < best.score(trials):
                    best = candidate


def derive_recurrence(formulas: Formulas) -> Recurrence:
    """The best recurrence over all spellings of psi, or of phi if psi has no closed form."""
    trials = formulas.trials
    variable = T if formulas.psi else U
    found = [each for formula in formulas.psi or formulas.phi for each in _candidates(formula, variable, trials)]
    found.sort(key=lambda each: each.score(trials))
    best = found[0]
    if not best.is_complete:
        raise TooManySteps(f"the derivatives need more than {MAX_STEPS} distinct terms; simplify the formula")

    second = []
    if any(best.negatives(trials)):
        second = [each.second_derivative() for each in found[:SPELLINGS_OF_SECOND] if each.is_complete]
    steps, rows = _steps_and_weights(best, trials)
    return Recurrence(
        variable=variable,
        pieces=[piece.expression for piece in best.pieces],
        steps=steps,
        start=rows[: len(best.pieces)],
        growth=rows[len(best.pieces) :],
        second=second,
    )


def _steps_and_weights(candidate: _Candidate, trials: Trials) -> tuple[list[sp.Expr], list[list[sp.Expr]]]:
    """The steps as expressions, and a full row of weights for each piece and then each step."""
    if not candidate.steps:  # psi is linear, but a kernel expects a step, so it gets the step 1 with no weight
        return [sp.S.One], [[sp.S.Zero] for _ in range(len(candidate.pieces) + 1)]
    steps = []
    rows: list[list[sp.Expr]] = [[] for _ in candidate.rows]
    for powers in candidate.steps:
        column = [row.get(powers, sp.S.Zero) for row in candidate.rows]
        scale = _scale(column, Monomial(sp.S.One, powers), trials)
        steps.append(Monomial(scale, powers).expression)
        for row, weight in zip(rows, column):
            row.append(sp.factor(weight / scale))
    return steps, rows


def _scale(column: list[sp.Expr], step: Monomial, trials: Trials) -> sp.Expr:
    """The factor to move from a step's weights into the step: what can overflow, and a sign to make it positive."""
    weight = next((weight for weight in column if weight != 0), sp.S.One)
    scale = sp.Mul(*(factor for factor in sp.Mul.make_args(weight) if not factor.is_rational_function()))
    sign = trials.signs(scale * step.expression)[0] or 1
    return scale * sign
