"""What every parsed declaration has: symbols, trial points, and the parameter values at which its formula is 0/0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..catalogue.declaration import Declaration
from ..catalogue.errors import FormulaError
from .numeric import Trials, evaluate
from .parse import T, U, V

HIGHEST_DENOMINATOR_DEGREE = 6
"""The roots of a denominator of higher degree are not sought, since factoring it may be slow."""

_INSIDE_THE_SUPPORT = {U: 0.9, V: 0.8, T: 1e-3}
"""So near the top corner that a copula is positive there, even one that is 0 on part of the square."""

Limits = dict[str, tuple[tuple[float, int], ...]]
"""By parameter: each value at which the formula is 0/0, with the side (1 or -1) from which to approach it."""


class Pole(NamedTuple):
    """A value of a parameter at which the formula is 0/0 or otherwise degenerates, as Frank's does at theta = 0."""

    symbol: sp.Symbol
    value: sp.Expr


@dataclass(frozen=True)
class Parsed:
    """The symbols of a declaration, and points at which to try expressions in them."""

    declaration: Declaration
    symbols: tuple[sp.Symbol, ...]
    trials: Trials

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """The expressions to search for poles. A parameter value is one if it makes any of them 0 or undefined."""
        raise NotImplementedError

    def poles(self) -> list[Pole]:
        """The poles inside each parameter's range, or at an end of it."""
        found = []
        for symbol, (_, span) in zip(self.symbols, self.declaration.ranges):
            candidates = {-1.0, 0.0, 1.0, span.low, span.high, *self._roots_of_denominators(symbol)}
            for value in sorted(candidates):
                if math.isfinite(value) and span.low <= value <= span.high and self._degenerates(symbol, value):
                    found.append(Pole(symbol, sp.Rational(value)))
        return found

    def limits(self) -> Limits:
        """The poles that a user may give as a parameter. Each is approached from above, unless the range ends there."""
        ranges = dict(self.declaration.ranges)
        found: Limits = {}
        for pole in self.poles():
            name = pole.symbol.name
            value = float(pole.value)
            if value in ranges[name]:
                side = -1 if value == ranges[name].high else 1
                found[name] = (*found.get(name, ()), (value, side))
        return found

    def _roots_of_denominators(self, symbol: sp.Symbol) -> set[float]:
        """The roots of the denominators that are polynomials in this parameter alone.

        Only those that a double holds exactly count, since a parameter can never equal the others.
        """
        powers = {power for formula in self.expressions for power in formula.atoms(sp.Pow)}
        denominators = {power.base for power in powers if power.exp.is_negative}
        roots = set()
        for denominator in denominators:
            is_own_polynomial = denominator.free_symbols == {symbol} and denominator.is_polynomial(symbol)
            if is_own_polynomial and sp.degree(denominator, symbol) <= HIGHEST_DENOMINATOR_DEGREE:
                roots.update(sp.Poly(denominator, symbol).ground_roots())
        return {float(root) for root in roots if root.is_Rational and sp.Rational(float(root)) == root}

    def _degenerates(self, symbol: sp.Symbol, value: float) -> bool:
        point = {**self.trials.points[0], symbol: value, **_INSIDE_THE_SUPPORT}
        return any(evaluate(formula, point) in (None, 0) for formula in self.expressions)


def symbols_of(declaration: Declaration) -> tuple[sp.Symbol, ...]:
    return tuple(
        sp.Symbol(name, positive=True) if span.low >= 0 else sp.Symbol(name, real=True)
        for name, span in declaration.ranges
    )


def typical_parameters(declaration: Declaration) -> list[dict[sp.Symbol, float]]:
    """A few unremarkable values of all the parameters, by symbol."""
    symbols = symbols_of(declaration)
    return [dict(zip(symbols, row)) for row in declaration.typical_rows()]


def spread_parameters(declaration: Declaration) -> list[dict[sp.Symbol, float]]:
    """The typical values, and then each parameter in turn near both ends of its range."""
    symbols = symbols_of(declaration)
    rows = declaration.varied_rows([span.outlying() for _, span in declaration.ranges])
    return [dict(zip(symbols, row)) for row in rows]


def refuse_unused(symbols: Sequence[sp.Symbol], formulas: Sequence[sp.Expr]) -> None:
    for symbol in symbols:
        if not any(formula.has(symbol) for formula in formulas):
            raise FormulaError(f"the parameter {symbol} does not occur in the formula; remove it from params")
