"""A declaration as SymPy: its symbols, and psi and phi in each spelling that could be found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from ..catalogue.declaration import Declaration, FormulaError
from ..runtime.arithmetics.context import Mp
from .direction import check_direction
from .invert import invert
from .kinks import Fork, Piece, split_at_kinks, with_kinks_shown
from .lowering import lowered, needs_series
from .numeric import Trials, evaluate
from .parse import VARIABLES, T, U, V, parse
from .special import Kink

_TRIAL_LEVELS = (0.23, 0.55, 0.91)
_TRIAL_TIMES = (0.07, 0.31, 0.83)
_TIMES_FOR_KINKS = tuple(1.07 * 1.3**k for k in sorted([*range(-20, 21), -80, -50, -30, 30, 50], key=abs))


@dataclass(frozen=True)
class Parsed:
    """The symbols of a declaration, and points at which to try expressions in them."""

    declaration: Declaration
    symbols: tuple[sp.Symbol, ...]
    trials: Trials

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """Those that are never 0 or undefined for a copula."""
        raise NotImplementedError

    def poles(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Parameter values at which a formula degenerates, inside their range or at an end of it."""
        found = []
        for symbol, (_, span) in zip(self.symbols, self.declaration.ranges):
            candidates = {-1.0, 0.0, 1.0, span.low, span.high, *self._roots_of_denominators(symbol)}
            values = [x for x in sorted(candidates) if span.low <= x <= span.high and abs(x) < float("inf")]
            found += [(symbol, sp.Rational(x)) for x in values if self._degenerates(symbol, x)]
        return found

    def limits(self) -> dict[str, tuple[tuple[float, int], ...]]:
        """Those inside the range, each with the side from which to approach."""
        found: dict[str, tuple[tuple[float, int], ...]] = {}
        for symbol, value in self.poles():
            if float(value) in (span := dict(self.declaration.ranges)[symbol.name]):
                found[symbol.name] = (
                    *found.get(symbol.name, ()),
                    (float(value), -1 if float(value) == span.high else 1),
                )
        return found

    def _roots_of_denominators(self, symbol: sp.Symbol) -> set[float]:
        """Those that a double holds exactly; a parameter can only come near the others."""
        bases = {p.base for formula in self.expressions for p in formula.atoms(sp.Pow) if p.exp.is_negative}
        own = [base for base in bases if base.free_symbols == {symbol} and base.is_polynomial(symbol)]
        roots = {root for base in own if sp.degree(base, symbol) < 7 for root in sp.Poly(base, symbol).ground_roots()}
        return {float(root) for root in roots if root.is_Rational and sp.Rational(float(root)) == root}

    def _degenerates(self, symbol: sp.Symbol, value: float) -> bool:
        point = {**self.trials.points[0], symbol: value, U: 0.9, V: 0.8, T: 1e-3}
        return any(evaluate(formula, point) in (None, 0) for formula in self.expressions)


@dataclass(frozen=True)
class Formulas(Parsed):
    """`psi` and `phi` list equal expressions, the declared one first; one list may be empty."""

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
        """Whether no finite recurrence gives the derivatives."""
        return self.has_kinks or any(map(needs_series, self.psi or self.phi))

    def pieces(self) -> Piece | Fork:
        return split_at_kinks(self.psi[0], _times_for_kinks(self.declaration, self.symbols))


def spread_parameters(declaration: Declaration) -> list[tuple[float, ...]]:
    """The typical ones, then each parameter near both ends of its range."""
    rows = declaration.typical_rows()
    for index, (_, span) in enumerate(declaration.ranges):
        rows += [(*rows[0][:index], value, *rows[0][index + 1 :]) for value in span.outlying()]
    return rows


def _before_the_end(
    psi: sp.Expr, declaration: Declaration, symbols: Sequence[sp.Symbol]
) -> Iterator[dict[sp.Symbol, float]]:
    """Points at which psi is still falling. What changes sign only where psi ends makes no kink."""
    for row in declaration.typical_rows():
        for time in sorted(_TIMES_FOR_KINKS)[3:]:
            point = {**dict(zip(symbols, row)), T: time}
            value, further = evaluate(psi, point), evaluate(psi, {**point, T: 1.001 * time})
            if value is None or further is None or not 0 < further < value:
                break
            yield point


def _times_for_kinks(declaration: Declaration, symbols: Sequence[sp.Symbol]) -> list[dict[sp.Symbol, float]]:
    rows = spread_parameters(declaration)
    return [{**dict(zip(symbols, row)), T: time} for row in rows for time in _TIMES_FOR_KINKS]


def symbols_of(declaration: Declaration) -> tuple[sp.Symbol, ...]:
    return tuple(
        sp.Symbol(name, **{"positive" if span.low >= 0 else "real": True}) for name, span in declaration.ranges
    )


def refuse_unused(symbols: Sequence[sp.Symbol], formulas: Sequence[sp.Expr]) -> None:
    if unused := [symbol for symbol in symbols if not any(formula.has(symbol) for formula in formulas)]:
        raise FormulaError(f"the parameter {unused[0]} does not occur in the formula; remove it from params")


def read_formulas(declaration: Declaration, closed_inverse: bool = True) -> Formulas:
    symbols = symbols_of(declaration)
    names = {symbol.name: symbol for symbol in symbols}
    psi = _read(declaration.psi, "psi", T, names)
    phi = _read(declaration.phi, "phi", U, names)
    refuse_unused(symbols, psi + phi)
    if psi and not phi:
        psi = [with_kinks_shown(psi[0], _before_the_end(psi[0], declaration, symbols))]
    if phi and any(formula.has(Kink) for formula in psi + phi):
        raise FormulaError("min, max and abs may cut psi into pieces, but not phi; give psi alone")
    typical = [dict(zip(symbols, row)) for row in declaration.typical_rows()]
    for label, variable, given in (("psi", T, psi), ("phi", U, phi)):
        if given:
            check_direction(given[0], label, variable, typical)
    trials = Trials(_trial_points(declaration, symbols, psi, phi))
    if psi and phi and not _undoes(psi[0], U, trials):
        raise FormulaError("psi and phi are not inverses of each other; correct one, or give only one")
    psi, phi = ([without_abs(formula, trials) for formula in given] for given in (psi, phi))
    for source, x, target, y in [(phi, U, psi, T), (psi, T, phi, U)] * 2 if closed_inverse else []:
        inverse = invert(source[-1], x, y, trials) if source and len(target) < 2 else None
        if (
            inverse is not None
            and (inverse := without_abs(inverse, trials)) not in target
            and _undoes(inverse, x, trials)
        ):
            target.append(inverse)
    return Formulas(declaration, symbols, trials, tuple(psi), tuple(phi))


def without_abs(formula: sp.Expr, trials: Trials) -> sp.Expr:
    """SymPy writes the root of a square as Abs. A generator is smooth, so what varies inside one keeps its sign."""
    return formula.replace(
        lambda node: isinstance(node, sp.Abs) and node.has(*VARIABLES) and trials.sign(node.args[0]) != 0,
        lambda node: trials.sign(node.args[0]) * node.args[0],
    )


def _read(text: str | None, label: str, variable: sp.Symbol, names: dict[str, sp.Symbol]) -> list[sp.Expr]:
    if text is None:
        return []
    formula = parse(text, names, label, [variable], ends_at_zero=variable == T)
    if not formula.has(variable):
        raise FormulaError(f"{label} must depend on {variable}")
    return [formula]


def _trial_points(
    declaration: Declaration, symbols: Sequence[sp.Symbol], psi: list[sp.Expr], phi: list[sp.Expr]
) -> list[dict[sp.Symbol, Mp]]:
    """Points with u = psi(t), strictly inside the support."""
    points = []
    for row in declaration.typical_rows():
        for level, time in zip(_TRIAL_LEVELS, _TRIAL_TIMES):
            point: dict[sp.Symbol, Mp] = dict(zip(symbols, row))
            t = evaluate(phi[0], {**point, U: level}) if phi else time
            u = level if phi else evaluate(psi[0], {**point, T: time})
            if t is not None and u is not None and t > 0 and 0 < u < 1:
                points.append({**point, T: t, U: u})
    if not points:
        raise FormulaError(
            "this is not a generator: psi must fall from psi(0) = 1 towards 0, "
            "and phi must be positive on (0, 1) with phi(1) = 0"
        )
    return points


def _undoes(formula: sp.Expr, result: sp.Symbol, trials: Trials) -> bool:
    pairs = zip(trials.values(formula), trials.values(result))
    return all(value is not None and abs(value / wanted - 1) < 1e-13 for value, wanted in pairs)


def elementary(formula: sp.Expr) -> sp.Expr:
    """With hyperbolic functions, tan and variable exponents written through exp, sin and cos."""
    formula = lowered(formula)
    formula = formula.replace(sp.tan, lambda x: sp.sin(x) / sp.cos(x))
    formula = formula.replace(sp.cot, lambda x: sp.cos(x) / sp.sin(x))
    formula = formula.replace(sp.tanh, lambda x: (1 - sp.exp(-2 * x)) / (1 + sp.exp(-2 * x)))
    formula = formula.replace(sp.sinh, lambda x: (sp.exp(x) - sp.exp(-x)) / 2)
    formula = formula.replace(sp.cosh, lambda x: (sp.exp(x) + sp.exp(-x)) / 2)
    return formula.replace(
        lambda node: node.is_Pow and node.exp.has(*VARIABLES), lambda node: sp.exp(node.exp * sp.log(node.base))
    )
