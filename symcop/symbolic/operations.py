"""The operations that a formula may use, each with the limits that keep SymPy from long computations."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import sympy as sp

from ..catalogue.declaration import FUNCTION_NAMES, FormulaError

MAX_CONSTANT = 10**40
MAX_EXPONENT = 1000

_SPELLED_OUT: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "ln": sp.log,
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
for _name, _base in _RECIPROCALS.items():
    _SPELLED_OUT[_name] = partial(lambda function, x: 1 / function(x), getattr(sp, _base))
    _SPELLED_OUT["a" + _name] = partial(lambda function, x: function(1 / x), getattr(sp, "a" + _base))
FUNCTIONS = {name: _SPELLED_OUT.get(name) or getattr(sp, name) for name in FUNCTION_NAMES}
FUNCTIONS |= {"arc" + name[1:]: function for name, function in FUNCTIONS.items() if name[0] == "a"}


def apply(name: str, argument: sp.Expr) -> sp.Expr:
    if name in ("exp", "expm1"):
        _check_exponent(argument)
    return within_limits(FUNCTIONS[name](argument))


def number(text: str) -> sp.Rational:
    """The decimal exactly as written, so that 0.1 is one tenth at any precision."""
    if len(text) > 60 or not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise FormulaError(f"has the number {text[:60]}; write plain decimals between 1e-40 and 1e40")
    return sp.Rational(*Fraction(text).as_integer_ratio())


def largest_number(expression: sp.Expr) -> sp.Rational:
    return max([1, *map(abs, expression.atoms(sp.Rational))])


def _check_exponent(exponent: sp.Expr, inner: sp.Rational = 1) -> None:
    """SymPy computes integer powers eagerly, also through exp(n*log(x)), so this comes first."""
    if largest_number(exponent) * inner > MAX_EXPONENT:
        raise FormulaError(f"has a number above {MAX_EXPONENT} in an exponent; rescale it")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    _check_exponent(exponent, max([1, *(largest_number(each.exp) for each in base.atoms(sp.Pow))]))
    return within_limits(base**exponent)


def within_limits(expression: sp.Expr) -> sp.Expr:
    if expression.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.re):
        raise FormulaError("divides by zero, or is not real; correct it")
    too_long = any(max(abs(each.p), each.q) > MAX_CONSTANT for each in expression.atoms(sp.Rational))
    if too_long or (expression.is_number and not abs(expression.evalf()) <= MAX_CONSTANT):
        raise FormulaError("has a constant beyond 1e40 or of more than 40 digits; rescale it")
    return expression
