"""The special functions, min, max and abs as a formula spells them, with the limits on their arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import sympy as sp

from ..catalogue.declaration import FormulaError
from . import special
from .operations import MAX_EXPONENT, largest_number, within_limits

MOST_RIVALS = 8
"""Arguments of one min or max."""


class Signature(NamedTuple):
    usage: str
    builders: dict[int, Callable[..., sp.Expr]]
    """By the number of arguments."""


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return special.gamma(a) * special.gamma(b) / special.gamma(a + b)


def _regularised_between(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """SymPy's incomplete beta functions take both ends of their integral."""
    below, up_to = (end if end in (0, 1) else special.betainc(a, b, end) for end in (low, high))
    return up_to - below


def _polygamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    if not (order.is_Integer and order >= 0):
        raise FormulaError(f"has polygamma of the order {order}; its order must be a whole number from 0 on")
    return special.polygamma(order, x)


def _lambertw(x: sp.Expr, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch not in (0, -1):
        raise FormulaError(f"has lambertw on the branch {branch}; the real branches are 0 and -1")
    return special.lambertw(branch, x)


def _extreme(kind: type, *rivals: sp.Expr) -> sp.Expr:
    return reduce(kind, rivals)


def _of_any_number(kind: type) -> dict[int, Callable[..., sp.Expr]]:
    return dict.fromkeys(range(2, MOST_RIVALS + 1), partial(_extreme, kind))


def absolute(x: sp.Expr) -> sp.Expr:
    return special.Max(x, -x)


SIGNATURES = {
    "gamma": Signature("gamma(x)", {1: special.gamma}),
    "loggamma": Signature("loggamma(x)", {1: partial(special.polygamma, -1)}),
    "digamma": Signature("digamma(x)", {1: partial(special.polygamma, 0)}),
    "polygamma": Signature("polygamma(n, x)", {2: _polygamma}),
    "beta": Signature("beta(a, b)", {2: _beta}),
    "lowergamma": Signature("lowergamma(a, x)", {2: special.lowergamma}),
    "uppergamma": Signature("uppergamma(a, x)", {2: special.uppergamma}),
    "expint": Signature("expint(n, x)", {2: special.expint}),
    "betainc": Signature(
        "betainc(a, b, x)", {3: special.betainc, 4: lambda a, b, *ends: _beta(a, b) * _regularised_between(a, b, *ends)}
    ),
    "besselk": Signature("besselk(nu, x)", {2: special.besselk}),
    "lambertw": Signature("lambertw(x)", {1: _lambertw, 2: _lambertw}),
    "normcdf": Signature("normcdf(x)", {1: special.normcdf}),
    "tcdf": Signature("tcdf(x, df)", {2: lambda x, df: special.tcdf(df, x)}),
    "min": Signature("min(x, y)", _of_any_number(special.Min)),
    "max": Signature("max(x, y)", _of_any_number(special.Max)),
    "abs": Signature("abs(x)", {1: absolute}),
}

OTHER_SPELLINGS = {
    "betainc_regularized": Signature("betainc_regularized(a, b, 0, x)", {4: _regularised_between}),
    "Gamma": Signature("Γ(x) or Γ(a, x)", {1: special.gamma, 2: special.uppergamma}),
    "Phi": SIGNATURES["normcdf"],
}
"""SymPy's, and those of print."""


def call(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    signature = OTHER_SPELLINGS.get(name) or SIGNATURES[name]
    if len(arguments) not in signature.builders:
        hint = ", or declare it in params if it is a parameter" if name in ("beta", "gamma") else ""
        if name == "gamma" and len(arguments) == 2:
            hint = ", or lowergamma(a, x) or uppergamma(a, x) for an incomplete one"
        raise FormulaError(f"gives {name} {len(arguments)} argument(s); write {signature.usage}{hint}")
    result = signature.builders[len(arguments)](*arguments)
    for each in result.atoms(special.SpecialCall):
        _check_size(name, each)
    return within_limits(result)


def _check_size(name: str, made: sp.Expr) -> None:
    """A shape, or the argument of the gamma function, acts as an exponent does."""
    for argument in made.args if isinstance(made, special.gamma) or made.is_number else made.args[:-1]:
        size = abs(argument.evalf()) if argument.is_number else largest_number(argument)
        if not size <= MAX_EXPONENT:
            raise FormulaError(f"has a number above {MAX_EXPONENT} in an argument of {name}; rescale it")
