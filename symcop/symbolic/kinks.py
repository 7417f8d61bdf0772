"""A formula with min, max or abs, as a tree of smooth formulas.

A *kink* is a place where a min, max or abs changes from one of its arguments to the other. Its *switch* is the
expression that changes sign there, such as v - u for min(u, v). A *piece* is the smooth formula that is left once the
sign of every switch is known.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from ..catalogue.errors import FormulaError
from .calls import absolute
from .numeric import Point, Trials, evaluate
from .parse import VARIABLES
from .special import Kink

MOST_PIECES = 40
"""Each piece is derived on its own, and all of them must be done within the time limit of one kernel."""

TRIALS_PER_PIECE = 6
POINTS_TRIED_PER_PIECE = 60
"""A piece takes about `TRIALS_PER_PIECE` trial points, spread over this many of the most ordinary points in it."""

# Beyond these, a formula takes too long to factor in the search for a hidden square.
MOST_OPERATIONS_TO_FACTOR = 80
HIGHEST_ROOT = 20

_SOME_POINTS = slice(0, 81, 4)
"""A quick look at signs takes every fourth point of the first 81, which are the first grid of a bivariate formula."""


@dataclass(frozen=True)
class Piece:
    """A smooth formula, with trial points from the region where it holds."""

    formula: sp.Expr
    trials: Trials


@dataclass(frozen=True)
class Fork:
    """What holds where the switch is positive, and what holds elsewhere.

    A side is None if no point was seen to reach it, and it is undefined or there would be too many pieces. The kernel
    gives NaN on such a side, so it cannot give a wrong number there.
    """

    switch: sp.Expr
    positive: Piece | Fork | None
    otherwise: Piece | Fork | None


def _signs(expression: sp.Expr, points: Sequence[Point]) -> list[int]:
    """The sign at each point, with 0 where the expression is undefined."""
    return Trials(points).signs(expression)


def _factored(total: sp.Expr) -> sp.Expr:
    """SymPy would take u^(7/8) and u^(7/16) for unrelated, so each variable becomes a whole power of a root of it."""
    powers = [each for each in total.atoms(sp.Pow) if each.base in VARIABLES and each.exp.is_Rational]
    to_roots = {}
    from_roots = {}
    for variable in {each.base for each in powers if not each.exp.is_Integer}:
        unit = sp.gcd([each.exp for each in powers if each.base == variable] + [sp.S.One])
        if unit * HIGHEST_ROOT >= 1:
            root = sp.Dummy(positive=True)
            to_roots[variable] = root ** (1 / unit)
            from_roots[root] = variable**unit
    return sp.factor(total.xreplace(to_roots)).xreplace(from_roots)


def _root_of_square(power: sp.Pow, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr:
    """(a^2 b)^p as abs(a)^(2p) b^p, for each squared factor a of the base that changes sign."""
    factors = [power.base]
    if sp.count_ops(power.base) <= MOST_OPERATIONS_TO_FACTOR:
        with contextlib.suppress(sp.PolynomialError):
            factors = sp.Mul.make_args(_factored(power.base))
    squares = [each for each in factors if each.is_Pow and each.exp.is_even and changes_sign(each.base)]
    if not squares:
        return power
    rest = sp.Mul(*(each for each in factors if each not in squares))
    return rest**power.exp * sp.Mul(*(absolute(each.base) ** (each.exp * power.exp) for each in squares))


def with_kinks_shown(formula: sp.Expr, places: Iterable[Point]) -> sp.Expr:
    """The formula with a `Kink` for each root of a square, such as sqrt(u^2 - 2uv + v^2), that has a kink.

    It has one if what is squared takes both signs at the `places`.
    """
    points = cache(lambda: list(places))  # most formulas never need them

    def changes_sign(expression: sp.Expr) -> bool:
        return expression.has(*VARIABLES) and {-1, 1} <= set(_signs(expression, points()))

    def may_be_root_of_square(node: sp.Expr) -> bool:
        if not node.is_Pow or node.exp.is_Integer:
            return False
        if not (node.base.has(sp.Add) and node.base.has(*VARIABLES)):
            return False
        if not node.base.is_Add:
            return True
        # A sum of positive terms never reaches 0, and could take long to factor.
        return any(-1 in _signs(term, points()[_SOME_POINTS]) for term in node.base.args)

    formula = formula.replace(may_be_root_of_square, lambda node: _root_of_square(node, changes_sign))
    return formula.replace(
        lambda node: isinstance(node, sp.Abs) and changes_sign(node.args[0]), lambda node: absolute(node.args[0])
    )


def _on_one_side(formula: sp.Expr, switch: sp.Expr, side: int) -> sp.Expr:
    """The formula where `switch` has the sign `side`. That settles each kink whose switch is a multiple of it."""

    def settled(kink: Kink) -> sp.Expr:
        ratio = sp.factor_terms(kink.switch) / sp.factor_terms(switch)
        if not ratio.is_number and ratio.is_rational_function():
            ratio = sp.cancel(ratio)
        if not (ratio.is_positive or ratio.is_negative):
            return kink
        first, second = kink.args
        return first if (side * ratio).is_positive else second

    return formula.replace(lambda node: isinstance(node, Kink), settled)


def _piece(formula: sp.Expr, points: Sequence[Point]) -> Piece | None:
    # max(x, 0)^p leaves 0^p, which is 0 wherever the formula is defined at all.
    formula = formula.replace(lambda node: node.is_Pow and node.base == 0, lambda node: sp.S.Zero)
    if not points and formula.has(sp.zoo, sp.nan, sp.oo, sp.I):
        return None
    defined = [point for point in points[:POINTS_TRIED_PER_PIECE] if evaluate(formula, point) is not None]
    stride = max(1, len(defined) // TRIALS_PER_PIECE)
    return Piece(formula, Trials(defined[::stride]))


class _Splitter:
    """Cuts one formula, and counts its pieces. `keeps_unseen` keeps also the sides that no point reaches."""

    def __init__(self, keeps_unseen: bool):
        self._keeps_unseen = keeps_unseen
        self._count = 0

    def split(self, formula: sp.Expr, points: Sequence[Point]) -> Piece | Fork | None:
        """Fork at an innermost kink, and cut both sides in turn. `points` lie in the present region."""
        innermost = [kink for kink in formula.atoms(Kink) if not kink.switch.has(Kink)]
        if not innermost:
            self._count += 1
            if self._count > MOST_PIECES:
                raise FormulaError(f"min, max and abs cut the formula into more than {MOST_PIECES} pieces; simplify it")
            return _piece(formula, points)

        kink = min(innermost, key=sp.default_sort_key)
        first, second = kink.args
        if kink.switch.is_number:
            return self.split(formula.xreplace({kink: first if kink.switch > 0 else second}), points)
        signs = _signs(kink.switch, points)
        if points and not any(signs):  # the two arguments are equal throughout this region
            return self.split(formula.xreplace({kink: first}), points)

        def on_side(side: int) -> Piece | Fork | None:
            own = [point for point, sign in zip(points, signs) if sign == side]
            if not own and not self._keeps_unseen:
                return None
            return self.split(_on_one_side(formula, kink.switch, side), own)

        positive = on_side(1)
        otherwise = on_side(-1)
        if positive is None and otherwise is None:
            return None
        return Fork(kink.switch, positive, otherwise)


def split_at_kinks(formula: sp.Expr, points: Sequence[Point]) -> Piece | Fork:
    """`points` cover the variables and the parameters, with the most ordinary ones first."""
    try:
        tree = _Splitter(keeps_unseen=True).split(formula, points)
    except FormulaError:  # too many pieces
        tree = _Splitter(keeps_unseen=False).split(formula, points)
    assert tree is not None
    return tree
