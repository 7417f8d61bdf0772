"""The special functions, min, max and abs as a formula calls them, with the limits on their arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import sympy as sp

from ..catalogue.errors import FormulaError
from . import special
from .operations import MAX_EXPONENT, largest_number, within_limits

MOST_ARGUMENTS = 8
"""Of one min or max. Each argument adds a smooth piece that has to be derived on its own."""


class Signature(NamedTuple):
    usage: str
    """How a message tells the user to call it."""
    builders: dict[int, Callable[..., sp.Expr]]
    """For each number of arguments that it takes, what builds the expression."""


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return special.gamma(a) * special.gamma(b) / special.gamma(a + b)


def _regularised_between(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """SymPy's incomplete beta functions take both ends of their integral."""

    def up_to(end: sp.Expr) -> sp.Expr:
        return end if end in (0, 1) else special.betainc(a, b, end)

    return up_to(high) - up_to(low)


def _unregularised_between(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    return _beta(a, b) * _regularised_between(a, b, low, high)


def _polygamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    if not (order.is_Integer and order >= 0):
        raise FormulaError(f"has polygamma of the order {order}; its order must be 0, 1, 2 or another whole number")
    return special.polygamma(order, x)


def _lambertw(x: sp.Expr, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch not in (0, -1):
        raise FormulaError(f"has lambertw on the branch {branch}; the real branches are 0 and -1")
    return special.lambertw(branch, x)


def _min_or_max(kind: type[special.Kink]) -> dict[int, Callable[..., sp.Expr]]:
    """The builders for any number of arguments: min(x, y, z) is min(min(x, y), z)."""
    return dict.fromkeys(range(2, MOST_ARGUMENTS + 1), lambda *arguments: reduce(kind, arguments))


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
    "betainc": Signature("betainc(a, b, x)", {3: special.betainc, 4: _unregularised_between}),
    "besselk": Signature("besselk(nu, x)", {2: special.besselk}),
    "lambertw": Signature("lambertw(x)", {1: _lambertw, 2: _lambertw}),
    "normcdf": Signature("normcdf(x)", {1: special.normcdf}),
    "tcdf": Signature("tcdf(x, df)", {2: lambda x, df: special.tcdf(df, x)}),
    "min": Signature("min(x, y)", _min_or_max(special.Min)),
    "max": Signature("max(x, y)", _min_or_max(special.Max)),
    "abs": Signature("abs(x)", {1: absolute}),
}

OTHER_NAMES = {
    "betainc_regularized": Signature("betainc_regularized(a, b, 0, x)", {4: _regularised_between}),
    "Gamma": Signature("Γ(x) or Γ(a, x)", {1: special.gamma, 2: special.uppergamma}),
    "Phi": SIGNATURES["normcdf"],
}
"""The names that SymPy and books use for some of those functions."""


def call(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    signature = OTHER_NAMES.get(name) or SIGNATURES[name]
    if len(arguments) not in signature.builders:
        raise _wrong_count(name, len(arguments), signature)
    result = signature.builders[len(arguments)](*arguments)
    for each in result.atoms(special.SpecialCall):
        _check_size(name, each)
    return within_limits(result)


def _wrong_count(name: str, count: int, signature: Signature) -> FormulaError:
    given = "one argument" if count == 1 else f"{count} arguments"
    advice = f"write {signature.usage}"
    if name == "gamma" and count == 2:
        advice += ", or lowergamma(a, x) or uppergamma(a, x) for an incomplete gamma function"
    elif name in ("beta", "gamma"):
        advice += f", or declare {name} in params if it is a parameter"
    return FormulaError(f"calls {name} with {given}; {advice}")


def _check_size(name: str, built: special.SpecialCall) -> None:
    """A large shape, or a large argument of the gamma function, makes huge numbers just as a large exponent does."""
    limits_every_argument = isinstance(built, special.gamma) or built.is_number
    limited = built.args if limits_every_argument else built.shapes
    for argument in limited:
        size = abs(argument.evalf()) if argument.is_number else largest_number(argument)
        if not size <= MAX_EXPONENT:
            raise FormulaError(f"has a number above {MAX_EXPONENT} in an argument of {name}; use a smaller one")
