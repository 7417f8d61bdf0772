"""A formula with min, max or abs, as smooth pieces and the switches that choose between them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from ..catalogue.declaration import FormulaError
from .calls import absolute
from .numeric import Trials, evaluate
from .parse import VARIABLES
from .special import Kink

MOST_PIECES = 40
_MOST_TRIALS = 6
_LARGEST_RADICAND = 80
"""Operations. To factor a larger one takes too long."""
_HIGHEST_ROOT = 20

Point = Mapping[sp.Symbol, float]


@dataclass(frozen=True)
class Piece:
    """`trials` lie where the piece holds."""

    formula: sp.Expr
    trials: Trials


@dataclass(frozen=True)
class Fork:
    """A side is None if no point was seen to reach it, and it is undefined or there would be too many pieces.

    The kernel is undefined there, so it cannot be wrong.
    """

    switch: sp.Expr
    positive: Piece | Fork | None
    otherwise: Piece | Fork | None


def pieces_of(tree: Piece | Fork | None) -> Iterator[Piece]:
    if isinstance(tree, Fork):
        yield from pieces_of(tree.positive)
        yield from pieces_of(tree.otherwise)
    elif tree is not None:
        yield tree


def _signs(expression: sp.Expr, points: Sequence[Point]) -> list[int]:
    """0 also where it is undefined."""
    values = (evaluate(expression, point) for point in points)
    return [0 if not value else 1 if value > 0 else -1 for value in values]


def _factored(total: sp.Expr) -> sp.Expr:
    """SymPy would take u^(7/8) and u^(7/16) for unrelated, so each variable becomes a whole power of a root of it."""
    powers = [each for each in total.atoms(sp.Pow) if each.base in VARIABLES and each.exp.is_Rational]
    there, back = {}, {}
    for variable in {each.base for each in powers if not each.exp.is_Integer}:
        unit = sp.gcd([each.exp for each in powers if each.base == variable] + [sp.S.One])
        if unit * _HIGHEST_ROOT >= 1:
            root = sp.Dummy(positive=True)
            there[variable], back[root] = root ** (1 / unit), variable**unit
    return sp.factor(total.xreplace(there)).xreplace(back)


def _root_of_square(power: sp.Pow, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr:
    """The power with abs around each factor that is squared in its base, if one of those changes sign."""
    factors = [power.base]
    if sp.count_ops(power.base) <= _LARGEST_RADICAND:
        with contextlib.suppress(sp.PolynomialError):
            factors = sp.Mul.make_args(_factored(power.base))
    squares = [each for each in factors if each.is_Pow and each.exp.is_even and changes_sign(each.base)]
    if not squares:
        return power
    rest = sp.Mul(*(each for each in factors if each not in squares))
    return rest**power.exp * sp.Mul(*(absolute(each.base) ** (each.exp * power.exp) for each in squares))


def with_kinks_shown(formula: sp.Expr, places: Iterable[Point]) -> sp.Expr:
    """A root of a square is an absolute value, however the square is spelled. One that keeps its sign stays."""
    points = cache(lambda: list(places))

    def changes_sign(expression: sp.Expr) -> bool:
        return expression.has(*VARIABLES) and {-1, 1} <= set(_signs(expression, points()))

    def may_be_root_of_square(node: sp.Expr) -> bool:
        """A sum of positive terms is none, and could take long to factor."""
        if not (node.is_Pow and not node.exp.is_Integer and node.base.has(sp.Add) and node.base.has(*VARIABLES)):
            return False
        if not node.base.is_Add:
            return True
        return any(-1 in _signs(term, points()[:81:4]) for term in node.base.args)

    formula = formula.replace(may_be_root_of_square, lambda node: _root_of_square(node, changes_sign))
    return formula.replace(
        lambda node: isinstance(node, sp.Abs) and changes_sign(node.args[0]), lambda node: absolute(node.args[0])
    )


def _on_one_side(formula: sp.Expr, switch: sp.Expr, side: int) -> sp.Expr:
    """With each kink settled that has this switch, or a multiple of it."""

    def settled(kink: Kink) -> sp.Expr:
        ratio = sp.factor_terms(kink.switch) / sp.factor_terms(switch)
        ratio = ratio if ratio.is_number or not ratio.is_rational_function() else sp.cancel(ratio)
        if not (ratio.is_positive or ratio.is_negative):
            return kink
        return kink.args[0 if (side * ratio).is_positive else 1]

    return formula.replace(lambda node: isinstance(node, Kink), settled)


def _piece(formula: sp.Expr, points: Sequence[Point]) -> Piece | None:
    """Powers of 0 are 0 wherever the formula is defined at all."""
    formula = formula.replace(lambda node: node.is_Pow and node.base == 0, lambda node: sp.S.Zero)
    if not points and formula.has(sp.zoo, sp.nan, sp.oo, sp.I):
        return None
    defined = [point for point in points[: 10 * _MOST_TRIALS] if evaluate(formula, point) is not None]
    return Piece(formula, Trials(defined[:: max(1, len(defined) // _MOST_TRIALS)]))


def _split(formula: sp.Expr, points: Sequence[Point], budget: Iterator[int], keeps_unseen: bool) -> Piece | Fork | None:
    innermost = [kink for kink in formula.atoms(Kink) if not kink.switch.has(Kink)]
    if not innermost:
        if next(budget, None) is None:
            raise FormulaError(f"min, max and abs cut the formula into more than {MOST_PIECES} pieces; simplify it")
        return _piece(formula, points)
    kink = min(innermost, key=sp.default_sort_key)
    signs = _signs(kink.switch, points)
    if kink.switch.is_number:
        return _split(formula.xreplace({kink: kink.args[0 if kink.switch > 0 else 1]}), points, budget, keeps_unseen)
    if points and not any(signs):
        return _split(formula.xreplace({kink: kink.args[0]}), points, budget, keeps_unseen)
    sides = []
    for side in (1, -1):
        own = [point for point, sign in zip(points, signs) if sign == side]
        is_wanted = own or keeps_unseen
        sides.append(_split(_on_one_side(formula, kink.switch, side), own, budget, keeps_unseen) if is_wanted else None)
    return Fork(kink.switch, *sides) if any(sides) else None


def split_at_kinks(formula: sp.Expr, points: Sequence[Point]) -> Piece | Fork:
    """`points` cover the variables and the parameters, with the most ordinary ones first."""
    try:
        tree = _split(formula, points, iter(range(MOST_PIECES)), keeps_unseen=True)
    except FormulaError:
        tree = _split(formula, points, iter(range(MOST_PIECES)), keeps_unseen=False)
    assert tree is not None
    return tree
