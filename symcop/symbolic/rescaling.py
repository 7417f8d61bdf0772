"""Advice for a psi that falls to a limit L above 0: the generator (psi - L) / (1 - L), as text."""

import sympy as sp

from ..catalogue.declaration import Declaration
from ..runtime.basics import UNDERFLOW
from .deadline import deadline
from .formulas import read_formulas
from .numeric import evaluate
from .parse import T
from .special import OwnFunction

MAX_SECONDS = 3.0
"""The limit is wanted only for a message, which can give a number in its place."""
AGREEMENT = 1e-9
"""How closely, relatively, SymPy's limit must match the one that was computed in doubles."""


def rescaled_psi(declaration: Declaration, params: dict[str, float], floor: float) -> str | None:
    """(psi - L) / (1 - L), with L as a formula if SymPy finds one that has the value `floor` at these parameters."""
    formulas = read_formulas(declaration)
    if not formulas.psi:
        return None
    psi = formulas.psi[0]
    values = {symbol: params[symbol.name] for symbol in formulas.symbols}
    limit = _limit_at_infinity(psi, values)
    value = None if limit is None else evaluate(limit, values)
    agrees = value is not None and abs(value - floor) <= AGREEMENT * floor + UNDERFLOW
    text = str(limit) if agrees else repr(floor)
    return f"({psi} - ({text}))/(1 - ({text}))"


def _limit_at_infinity(psi: sp.Expr, values: dict[sp.Symbol, float]) -> sp.Expr | None:
    """The limit for parameters that have the signs of these `values`, or None if SymPy cannot find it."""
    if psi.has(OwnFunction):  # SymPy knows no limits of our own functions
        return None
    signed = {
        symbol: sp.Symbol(symbol.name, positive=value > 0, negative=value < 0)
        for symbol, value in values.items()
        if value != 0
    }
    unsigned = {new: old for old, new in signed.items()}
    try:
        with deadline(MAX_SECONDS):
            return sp.limit(psi.subs(signed), T, sp.oo).subs(unsigned)
    except (TimeoutError, NotImplementedError, ValueError, TypeError):
        return None
