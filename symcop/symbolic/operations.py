"""The operations that a formula may use, each with the limits that keep SymPy from long computations."""

import re
from collections.abc import Callable
from fractions import Fraction

import sympy as sp

from ..catalogue.declaration import FUNCTION_NAMES
from ..catalogue.errors import FormulaError
from .numeric import evaluate

# SymPy computes with whole numbers exactly, so 9^9^9 would never finish. These two limits keep its numbers short.
MAX_CONSTANT = 10**40
MAX_EXPONENT = 1000

LONGEST_NUMBER = 60
"""Characters, which leaves room for the 40 digits of a constant, its point and its exponent."""
LONGEST_QUOTE = 60
"""A message quotes this many characters of a word or number at most."""

SIGN_DIGITS = 2
"""SymPy finds the sign of a constant by evaluating it to this many digits."""

Function = Callable[[sp.Expr], sp.Expr]

_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}


def _reciprocal_of(function: Function) -> Function:
    return lambda x: 1 / function(x)


def _at_reciprocal(function: Function) -> Function:
    return lambda x: function(1 / x)


def _elementary_functions() -> dict[str, Function]:
    """By name. Those that a kernel lacks are written through others: cot(x) is 1/tan(x), and acot(x) is atan(1/x)."""
    rewritten: dict[str, Function] = {
        "ln": sp.log,
        "log1p": lambda x: sp.log(1 + x),
        "expm1": lambda x: sp.exp(x) - 1,
    }
    for name, base in _RECIPROCALS.items():
        rewritten[name] = _reciprocal_of(getattr(sp, base))
        rewritten["a" + name] = _at_reciprocal(getattr(sp, "a" + base))
    functions = {name: rewritten.get(name) or getattr(sp, name) for name in FUNCTION_NAMES}
    long_names = {"arc" + name[1:]: function for name, function in functions.items() if name.startswith("a")}
    return functions | long_names


FUNCTIONS = _elementary_functions()


def apply(name: str, argument: sp.Expr) -> sp.Expr:
    if name in ("exp", "expm1"):
        _check_exponent(argument)
    result = FUNCTIONS[name](argument)
    if result.is_number:
        _refuse_misjudged(result, name)
    return within_limits(result)


def _refuse_misjudged(constant: sp.Expr, name: str) -> None:
    """Refuse a constant such as acos(1 - 1e-30), which SymPy finds to be 0 or infinite once it rounds the argument.

    SymPy then holds contradictory facts about it, and consults them in a random order, so that a whole product may or
    may not become 0. A log is safe, since its sign comes from an exact rule.
    """
    if isinstance(constant, sp.log) or constant.evalf(SIGN_DIGITS) not in (sp.S.Zero, sp.oo, -sp.oo):
        return
    if value := evaluate(constant, {}):
        raise FormulaError(
            f"has {name} of a constant that is too near a special value, such as 1, to be used safely; "
            f"write the result, {float(value)!r}, in its place"
        )


def number(text: str) -> sp.Rational:
    """The decimal exactly as written, so that 0.1 is one tenth at any precision."""
    if len(text) > LONGEST_NUMBER or not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise FormulaError(
            f"has the number {text[:LONGEST_QUOTE]}, which is too long, too large or too small; "
            "use numbers between 1e-40 and 1e40"
        )
    return sp.Rational(*Fraction(text).as_integer_ratio())


def largest_number(expression: sp.Expr) -> sp.Rational:
    return max([1, *map(abs, expression.atoms(sp.Rational))])


def _check_exponent(exponent: sp.Expr, inner_exponent: sp.Rational = 1) -> None:
    """Call it before building a power, which SymPy computes at once, even when it is written as exp(n*log(x))."""
    if largest_number(exponent) * inner_exponent > MAX_EXPONENT:
        raise FormulaError(f"has a number above {MAX_EXPONENT} in an exponent; use a smaller one")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    inner_exponents = [largest_number(each.exp) for each in base.atoms(sp.Pow)]
    _check_exponent(exponent, max(inner_exponents, default=1))
    return within_limits(base**exponent)


def within_limits(expression: sp.Expr) -> sp.Expr:
    """The expression itself, unless it is infinite, is not real, or holds too long a number."""
    if expression.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.re):
        raise FormulaError("has a part that is infinite or not a real number, such as 1/0 or sqrt(-1); correct it")
    too_long = any(max(abs(each.p), each.q) > MAX_CONSTANT for each in expression.atoms(sp.Rational))
    if too_long or (expression.is_number and not abs(expression.evalf()) <= MAX_CONSTANT):
        raise FormulaError("has a constant beyond 1e40 or of more than 40 digits; rescale or round it")
    return expression
