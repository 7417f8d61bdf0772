"""Evaluating SymPy expressions at trial points, to settle signs and check identities."""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp, precise_erfcx
from .special import Precise

DIGITS = 50


class erfcx(sp.Function):
    """exp(x^2) erfc(x)."""

    def _eval_is_positive(self) -> bool:
        return True


_RENAMED = {"erfcx": precise_erfcx, "Abs": abs}


def evaluate(expression: sp.Expr, values: Mapping[sp.Symbol, Mp]) -> Mp:
    """The value in mpmath, or None where it is not a finite real number."""
    with mp.workdps(max(DIGITS, mp.dps)):
        try:
            return _walk(expression, {symbol: mp.mpf(value) for symbol, value in values.items()})
        except (ArithmeticError, ValueError, TypeError):
            return None


def _walk(node: sp.Expr, known: dict[sp.Expr, Mp]) -> Mp:
    if node in known:
        return known[node]
    if node.is_Atom:
        value = mp.convert(node._to_mpmath(mp.prec))
    else:
        arguments = [_walk(argument, known) for argument in node.args]
        if not (node.is_Add or node.is_Mul or isinstance(node, sp.log | Precise)) and abs(arguments[-1]) > 1e300:
            raise OverflowError
        name = "fsum" if node.is_Add else "fprod" if node.is_Mul else "power" if node.is_Pow else None
        name = name or type(node).__name__
        function = node.precise if isinstance(node, Precise) else _RENAMED.get(name) or getattr(mp, name, None)
        if function is None:
            raise ValueError
        value = function(*([arguments] if node.is_Add or node.is_Mul else arguments))
    if isinstance(value, mp.mpc) or not mp.isfinite(value):
        raise ValueError
    known[node] = value
    return value


class Trials:
    """A few ordinary points of the parameters and the variable."""

    def __init__(self, points: Sequence[Mapping[sp.Symbol, Mp]]):
        self.points = points
        self._values: dict[sp.Expr, list[Mp]] = {}

    def values(self, expression: sp.Expr) -> list[Mp]:
        if expression not in self._values:
            self._values[expression] = [evaluate(expression, point) for point in self.points]
        return self._values[expression]

    def signs(self, expression: sp.Expr) -> list[int]:
        return [0 if value is None else int(mp.sign(value)) for value in self.values(expression)]

    def sign(self, expression: sp.Expr) -> int:
        """1 or -1 if it has that sign wherever it is defined, else 0."""
        signs = set(self.signs(expression)) - {0}
        return signs.pop() if len(signs) == 1 else 0

    def equals(self, expression: sp.Expr, number: int) -> bool:
        values = [value for value in self.values(expression) if value is not None]
        return bool(values) and all(abs(value - number) < 1e-35 for value in values)
