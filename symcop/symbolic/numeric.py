"""Evaluating SymPy expressions at trial points, to settle signs and check identities.

SymPy can seldom prove that an expression is positive, or is 0. Trying it at a few ordinary points is quick.
"""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp, precise_erfcx
from .special import OwnFunction

DIGITS = 50
"""The least precision of an evaluation."""
EQUAL_WITHIN = 1e-35
"""Values this close count as equal, which leaves room for 15 of the digits to cancel."""
LARGEST_ARGUMENT = 1e300
"""A larger argument counts as an overflow, since mpmath would need as many digits to take its exp or its sine."""

Point = Mapping[sp.Symbol, Mp]
"""A value for each parameter and variable."""


class erfcx(sp.Function):
    """exp(x^2) erfc(x)."""

    def _eval_is_positive(self) -> bool:
        return True


_RENAMED = {"erfcx": precise_erfcx, "Abs": abs}


def evaluate(expression: sp.Expr, values: Point) -> Mp:
    """The value in mpmath, or None where it is not a finite real number."""
    with mp.workdps(max(DIGITS, mp.dps)):
        try:
            return _walk(expression, {symbol: mp.mpf(value) for symbol, value in values.items()})
        except (ArithmeticError, ValueError, TypeError):
            return None


def _function_of(node: sp.Expr) -> Callable[..., Mp]:
    """What computes a power or a call in mpmath."""
    if isinstance(node, OwnFunction):
        return node.precise
    if node.is_Pow:
        return mp.power
    name = type(node).__name__
    function = _RENAMED.get(name) or getattr(mp, name, None)
    if function is None:
        raise ValueError(f"mpmath has no {name}")
    return function


def _applied(node: sp.Expr, arguments: list[Mp]) -> Mp:
    if node.is_Add:
        return mp.fsum(arguments)
    if node.is_Mul:
        return mp.fprod(arguments)
    if not isinstance(node, sp.log | OwnFunction) and abs(arguments[-1]) > LARGEST_ARGUMENT:
        raise OverflowError
    return _function_of(node)(*arguments)


def _walk(node: sp.Expr, known: dict[sp.Expr, Mp]) -> Mp:
    """The value of a node. `known` has the symbols, and gathers each part so that it is computed once."""
    if node in known:
        return known[node]
    if node.is_Atom:
        value = mp.convert(node._to_mpmath(mp.prec))
    else:
        value = _applied(node, [_walk(argument, known) for argument in node.args])
    if isinstance(value, mp.mpc) or not mp.isfinite(value):
        raise ValueError
    known[node] = value
    return value


class Trials:
    """A few ordinary points of the parameters and the variable."""

    def __init__(self, points: Sequence[Point]):
        self.points = points
        self._values: dict[sp.Expr, list[Mp]] = {}

    def values(self, expression: sp.Expr) -> list[Mp]:
        if expression not in self._values:
            self._values[expression] = [evaluate(expression, point) for point in self.points]
        return self._values[expression]

    def signs(self, expression: sp.Expr) -> list[int]:
        """The sign at each point, with 0 where the expression is undefined."""
        return [0 if value is None else int(mp.sign(value)) for value in self.values(expression)]

    def sign(self, expression: sp.Expr) -> int:
        """1 or -1 if it has that sign wherever it is defined, else 0."""
        signs = set(self.signs(expression)) - {0}
        return signs.pop() if len(signs) == 1 else 0

    def equals(self, expression: sp.Expr, number: int) -> bool:
        """Whether it is defined at some of the points, and equals this number at all of those."""
        values = [value for value in self.values(expression) if value is not None]
        return bool(values) and all(abs(value - number) < EQUAL_WITHIN for value in values)
