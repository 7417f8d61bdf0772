"""The generator that a formula becomes once its limit at infinity is taken out."""

import sympy as sp

from ..catalogue.declaration import Declaration
from .deadline import deadline
from .formulas import read_formulas
from .numeric import evaluate
from .parse import T
from .special import Precise

MAX_SECONDS = 3.0


def rescaled_psi(declaration: Declaration, params: dict[str, float], floor: float) -> str | None:
    """(psi - L) / (1 - L), with L as a formula if SymPy finds one that has the value `floor` at these parameters."""
    formulas = read_formulas(declaration)
    if not formulas.psi:
        return None
    values = {symbol: params[symbol.name] for symbol in formulas.symbols}
    signed = {s: sp.Symbol(s.name, positive=x > 0, negative=x < 0) for s, x in values.items() if x}
    try:
        if formulas.psi[0].has(Precise):
            raise NotImplementedError("SymPy knows no limits of our own functions")
        with deadline(MAX_SECONDS):
            limit = sp.limit(formulas.psi[0].subs(signed), T, sp.oo).subs({b: a for a, b in signed.items()})
        found = evaluate(limit, values)
    except (TimeoutError, NotImplementedError, ValueError, TypeError):
        found = None
    text = str(limit) if found is not None and abs(found - floor) <= 1e-9 * floor + 1e-300 else repr(floor)
    return f"({formulas.psi[0]} - ({text}))/(1 - ({text}))"
