"""An Archimedean declaration as SymPy: psi and phi, in each spelling that could be found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from ..catalogue.declaration import Declaration
from ..catalogue.errors import FormulaError
from .direction import check_direction
from .invert import invert
from .kinks import Fork, Piece, split_at_kinks, with_kinks_shown
from .lowering import needs_series
from .numeric import Point, Trials, evaluate
from .parse import VARIABLES, T, U, parse
from .parsed import Parsed, refuse_unused, spread_parameters, symbols_of, typical_parameters
from .special import Kink

INVERSE_TOLERANCE = 1e-13
"""The relative error up to which two formulas count as inverses. It leaves room for the rounding of doubles."""

MOST_SPELLINGS = 2
"""Of psi, and of phi. Inverting the inverse often gives a new spelling, and each one costs a derivation."""

# The values of u, or of t if only psi is given, at the trial points. They are not round, so that nothing simplifies.
_TRIAL_LEVELS = (0.23, 0.55, 0.91)
_TRIAL_TIMES = (0.07, 0.31, 0.83)

_FAR_EXPONENTS = (-80, -50, -30, 30, 50)
_TIMES_FOR_KINKS = tuple(1.07 * 1.3**k for k in sorted([*range(-20, 21), *_FAR_EXPONENTS], key=abs))
"""Where to look for kinks: densely from 0.006 to 200, and at a few values beyond. Those nearest to 1 come first."""
_RISING_TIMES = sorted(_TIMES_FOR_KINKS)[3:]
"""The same in order, from the start of the dense part."""
_A_LITTLE_LATER = 1.001
"""Psi is still falling at t if it is lower at this multiple of t."""


@dataclass(frozen=True)
class Formulas(Parsed):
    """`psi` and `phi` each list spellings, with the declared one first. One without a closed form has none."""

    psi: tuple[sp.Expr, ...]
    phi: tuple[sp.Expr, ...]

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return self.psi + self.phi

    @property
    def has_kinks(self) -> bool:
        return any(formula.has(Kink) for formula in self.psi)

    @property
    def by_series(self) -> bool:
        """Whether the derivatives must come from power series, since no finite recurrence gives them."""
        return self.has_kinks or any(map(needs_series, self.psi or self.phi))

    def pieces(self) -> Piece | Fork:
        """Psi, cut at its kinks."""
        points = [point | {T: time} for point in spread_parameters(self.declaration) for time in _TIMES_FOR_KINKS]
        return split_at_kinks(self.psi[0], points)


def read_formulas(declaration: Declaration, closed_inverse: bool = True) -> Formulas:
    """Parse and check the declared formulas. With `closed_inverse`, also try to invert them."""
    symbols = symbols_of(declaration)
    names = {symbol.name: symbol for symbol in symbols}
    psi = _read(declaration.psi, "psi", T, names)
    phi = _read(declaration.phi, "phi", U, names)
    refuse_unused(symbols, psi + phi)
    if psi and not phi:
        psi = [with_kinks_shown(psi[0], _points_before_the_end(psi[0], declaration))]
    if phi and any(formula.has(Kink) for formula in psi + phi):
        raise FormulaError("a generator with min, max or abs cannot be given by phi; give psi alone")
    if psi:
        check_direction(psi[0], "psi", T, typical_parameters(declaration))
    if phi:
        check_direction(phi[0], "phi", U, typical_parameters(declaration))

    trials = Trials(_trial_points(declaration, psi, phi))
    if psi and phi and not _gives(psi[0], U, trials):
        raise FormulaError("psi and phi are not inverses of each other; correct one, or give only one")
    psi = [_without_abs(formula, trials) for formula in psi]
    phi = [_without_abs(formula, trials) for formula in phi]
    if closed_inverse:
        for _ in range(MOST_SPELLINGS):
            psi = _with_inverse(psi, T, of=phi, solved_for=U, trials=trials)
            phi = _with_inverse(phi, U, of=psi, solved_for=T, trials=trials)
    return Formulas(declaration, symbols, trials, tuple(psi), tuple(phi))


def _read(text: str | None, label: str, variable: sp.Symbol, names: dict[str, sp.Symbol]) -> list[sp.Expr]:
    """The spellings known so far: the declared one, if there is one."""
    if text is None:
        return []
    formula = parse(text, names, label, [variable], ends_at_zero=variable == T)
    if not formula.has(variable):
        raise FormulaError(f"{label} must depend on {variable}")
    return [formula]


def _with_inverse(
    spellings: list[sp.Expr], variable: sp.Symbol, *, of: list[sp.Expr], solved_for: sp.Symbol, trials: Trials
) -> list[sp.Expr]:
    """The `spellings`, which are in `variable`, and the inverse of the last formula in `of` if it is new and right."""
    if not of or len(spellings) >= MOST_SPELLINGS:
        return spellings
    inverse = invert(of[-1], solved_for, variable, trials)
    if inverse is None:
        return spellings
    inverse = _without_abs(inverse, trials)
    if inverse in spellings or not _gives(inverse, solved_for, trials):
        return spellings
    return [*spellings, inverse]


def _without_abs(formula: sp.Expr, trials: Trials) -> sp.Expr:
    """SymPy writes the root of a square as Abs(x). Where x keeps one sign, that is x or -x."""

    def keeps_its_sign(node: sp.Expr) -> bool:
        return isinstance(node, sp.Abs) and node.has(*VARIABLES) and trials.sign(node.args[0]) != 0

    return formula.replace(keeps_its_sign, lambda node: trials.sign(node.args[0]) * node.args[0])


def _points_before_the_end(psi: sp.Expr, declaration: Declaration) -> Iterator[Point]:
    """Points at which psi is still falling. What changes sign only where psi reaches 0 makes no kink."""
    for parameters in typical_parameters(declaration):
        for time in _RISING_TIMES:
            point = parameters | {T: time}
            value = evaluate(psi, point)
            later = evaluate(psi, parameters | {T: _A_LITTLE_LATER * time})
            if value is None or later is None or not 0 < later < value:
                break
            yield point


def _trial_points(declaration: Declaration, psi: list[sp.Expr], phi: list[sp.Expr]) -> list[Point]:
    """Points with u = psi(t), strictly inside the support."""
    points: list[Point] = []
    for parameters in typical_parameters(declaration):
        if phi:
            pairs = [(evaluate(phi[0], parameters | {U: u}), u) for u in _TRIAL_LEVELS]
        else:
            pairs = [(t, evaluate(psi[0], parameters | {T: t})) for t in _TRIAL_TIMES]
        for t, u in pairs:
            if t is not None and u is not None and t > 0 and 0 < u < 1:
                points.append(parameters | {T: t, U: u})
    if not points:
        raise FormulaError(
            "this is not a generator: psi must fall from psi(0) = 1 towards 0, "
            "and phi must be positive on (0, 1) with phi(1) = 0"
        )
    return points


def _gives(formula: sp.Expr, result: sp.Symbol, trials: Trials) -> bool:
    """Whether the formula has the value of the variable `result` at every trial point."""
    pairs = zip(trials.values(formula), trials.values(result))
    return all(value is not None and abs(value / wanted - 1) < INVERSE_TOLERANCE for value, wanted in pairs)
