"""The ends of a parameter's range, which may be formulas in earlier parameters, such as 1/p.

Such a formula is parsed, and its tree is evaluated here node by node. It is never run as code.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce

import numpy as np

from .basics import Real

END_ROUNDING = 1e-15
"""A value that is meant to lie on an end may miss it by this share of its size, as 0.1 misses 1 - 0.9."""

_END_CONSTANTS = {"pi": np.pi, "e": np.e, "inf": np.inf}
_END_OPERATORS: dict[type, Callable[..., Real]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
END_FUNCTIONS: dict[str, Callable[..., Real]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "abs", "sin", "cos", "tan")},
    "ln": np.log,
    "min": lambda *rivals: reduce(np.minimum, rivals),
    "max": lambda *rivals: reduce(np.maximum, rivals),
}


def _value_of_end(node: ast.expr, values: Mapping[str, Real]) -> Real:
    """The value of one node of the tree. Only numbers, names, and the operators and functions above are allowed."""
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return np.float64(node.value)  # type: ignore[arg-type]
    if isinstance(node, ast.Name):
        return np.asarray(values[node.id], dtype=float)
    if isinstance(node, ast.BinOp) and type(node.op) in _END_OPERATORS:
        left = _value_of_end(node.left, values)
        right = _value_of_end(node.right, values)
        return _END_OPERATORS[type(node.op)](left, right)
    if isinstance(node, ast.UnaryOp) and type(node.op) in _END_OPERATORS:
        return _END_OPERATORS[type(node.op)](_value_of_end(node.operand, values))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        if len(node.args) != 1 and node.func.id not in ("min", "max"):
            raise SyntaxError(f"{node.func.id} takes one argument")
        function = END_FUNCTIONS[node.func.id]
        return function(*(_value_of_end(argument, values) for argument in node.args))
    raise SyntaxError("the end of a range is a number or a short formula")


@cache
def _tree_of_end(text: str) -> ast.expr:
    return ast.parse(text.replace("^", "**"), mode="eval").body


def end_value(text: str, values: Mapping[str, Real]) -> Real:
    """The value of the formula `text`, given the `values` of the earlier parameters under their Python names.

    Raises SyntaxError or TypeError for a formula that is not allowed, and KeyError for an unknown name.
    """
    with np.errstate(all="ignore"):
        return _value_of_end(_tree_of_end(text), {**_END_CONSTANTS, **values})


def lies_between(value: Real, low: Real, high: Real, low_closed: bool, high_closed: bool) -> Real:
    """Whether `value` is in the range. A closed end allows for `END_ROUNDING`."""
    slack = END_ROUNDING * np.abs(value)
    above = value >= low - slack if low_closed else value > low
    below = value <= high + slack if high_closed else value < high
    return above & below
