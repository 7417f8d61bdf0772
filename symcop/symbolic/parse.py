"""Formula text to SymPy, by walking Python's syntax tree against a whitelist. Nothing is evaluated."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import sympy as sp

from ..catalogue.declaration import FUNCTION_NAMES, FormulaError

MAX_DEPTH = 60
MAX_CONSTANT = 10**40
MAX_EXPONENT = 1000

T, U = sp.Symbol("t", positive=True), sp.Symbol("u", positive=True)

_SPELLED_OUT: dict[str, Callable[[Any], Any]] = {
    "ln": sp.log,
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
for _name, _base in _RECIPROCALS.items():
    _SPELLED_OUT[_name] = partial(lambda function, x: 1 / function(x), getattr(sp, _base))
    _SPELLED_OUT["a" + _name] = partial(lambda function, x: function(1 / x), getattr(sp, "a" + _base))
_FUNCTIONS = {name: _SPELLED_OUT.get(name) or getattr(sp, name) for name in FUNCTION_NAMES}
_FUNCTIONS |= {"arc" + name[1:]: function for name, function in _FUNCTIONS.items() if name[0] == "a"}
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


def parse(text: str, symbols: Mapping[str, sp.Symbol], label: str = "the formula") -> sp.Expr:
    source = text.replace("^", "**").replace("−", "-").strip()
    if stray := re.search(r"[^A-Za-z0-9_+\-*/()., ]", source):
        raise FormulaError(f"{label} contains {stray[0]!r}; use ASCII names, numbers, + - * / ** and ( )")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise FormulaError(
            f"{label} cannot be read ({getattr(error, 'msg', 'it is nested too deeply')}); "
            "check the brackets and write every product with *"
        ) from None
    try:
        return _Reader(source, {**_CONSTANTS, **symbols}).read(tree, 0)
    except FormulaError as error:
        raise FormulaError(f"{label} {error}") from None


class _Reader:
    def __init__(self, source: str, names: Mapping[str, Any]):
        self._source, self._names = source, names

    def read(self, node: ast.expr, depth: int) -> sp.Expr:
        if depth > MAX_DEPTH:
            raise FormulaError(f"is nested more than {MAX_DEPTH} levels deep; simplify it")
        return _within_limits(self._build(node, lambda child: self.read(child, depth + 1)))

    def _build(self, node: ast.expr, read: Callable[[ast.expr], sp.Expr]) -> sp.Expr:
        text = self._source[node.col_offset : node.end_col_offset]
        match node:
            case ast.Constant() if type(node.value) in (int, float):
                return _number(text)
            case ast.Name(id=name) if name in self._names:
                return self._names[name]
            case ast.Name(id=name):
                known = ", ".join(key for key in self._names if key not in _CONSTANTS)
                raise FormulaError(f"has the unknown symbol {name!r}; it may use {known}, or declare it in params")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                return -read(node.operand) if isinstance(sign, ast.USub) else read(node.operand)
            case ast.BinOp(op=ast.Pow()):
                return _power(read(node.left), read(node.right))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](read(node.left), read(node.right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
                if name in ("exp", "expm1"):
                    _check_exponent(value := read(argument))
                    return _FUNCTIONS[name](value)
                return _FUNCTIONS[name](read(argument))
        raise FormulaError(
            f"may not contain {text[:60]!r}; the functions, of one argument, are {', '.join(FUNCTION_NAMES)}"
        )


def _number(text: str) -> sp.Rational:
    """The decimal exactly as written, so that 0.1 is one tenth at any precision."""
    if len(text) > 60 or not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise FormulaError(f"has the number {text[:60]}; write plain decimals between 1e-40 and 1e40")
    return sp.Rational(*Fraction(text).as_integer_ratio())


def _largest_number(expression: sp.Expr) -> Any:
    return max([1, *map(abs, expression.atoms(sp.Rational))])


def _check_exponent(exponent: sp.Expr, inner: Any = 1) -> None:
    """SymPy computes integer powers eagerly, also through exp(n*log(x)), so this comes first."""
    if _largest_number(exponent) * inner > MAX_EXPONENT:
        raise FormulaError(f"has a number above {MAX_EXPONENT} in an exponent; rescale it")


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    _check_exponent(exponent, max([1, *(_largest_number(power.exp) for power in base.atoms(sp.Pow))]))
    return base**exponent


def _within_limits(expression: sp.Expr) -> sp.Expr:
    if expression.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.Abs):
        raise FormulaError("divides by zero, takes an absolute value, or is not real; correct it")
    too_long = any(max(abs(number.p), number.q) > MAX_CONSTANT for number in expression.atoms(sp.Rational))
    if too_long or (expression.is_number and not abs(expression.evalf()) <= MAX_CONSTANT):
        raise FormulaError("has a constant beyond 1e40 or of more than 40 digits; rescale it")
    return expression
