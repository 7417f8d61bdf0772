"""Each function of one argument: its derivative, the error that it adds, and its form in NumPy.

The error that it passes on follows from the derivative. Its form in C has the same name in c/core.h.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..runtime.arithmetics.special import special_value
from .graph import Graph, Node

_ERF_SLOPE = 2 / math.sqrt(math.pi)


class Function(NamedTuple):
    slope: Callable[[Graph, Node, Node], Node]
    """From the graph, the argument and the value."""
    roundings: float
    """Its own relative error, in roundings of 1.1e-16."""
    reach: Callable[[Graph, Node], Node] | None = None
    """The distance from the argument to a point where the slope is infinite, if there is one."""
    in_numpy: Callable[[np.ndarray], np.ndarray] | None = None
    """Unless NumPy or SciPy has it under the same name."""


def _to_zero(xp: Graph, x: Node) -> Node:
    return x


def _to_one(xp: Graph, x: Node) -> Node:
    return 1 - xp.abs(x)


FUNCTIONS = {
    "exp": Function(lambda xp, x, value: value, 3),
    "expm1": Function(lambda xp, x, value: xp.exp(x), 5),
    "log": Function(lambda xp, x, value: 1 / x, 3, _to_zero, lambda x: np.log(np.abs(x))),
    "positive_log": Function(lambda xp, x, value: 1 / x, 3, _to_zero, np.log),
    "log1p": Function(lambda xp, x, value: 1 / (1 + x), 4, lambda xp, x: 1 + x),
    "sqrt": Function(lambda xp, x, value: 0.5 / value, 1, _to_zero),
    "sin": Function(lambda xp, x, value: xp.apply(x, "cos"), 8),
    "cos": Function(lambda xp, x, value: -xp.apply(x, "sin"), 8),
    "asin": Function(lambda xp, x, value: 1 / xp.sqrt((1 - x) * (1 + x)), 8, _to_one),
    "acos": Function(lambda xp, x, value: -1 / xp.sqrt((1 - x) * (1 + x)), 8, _to_one),
    "atan": Function(lambda xp, x, value: 1 / (1 + x * x), 8),
    "asinh": Function(lambda xp, x, value: 1 / xp.sqrt(1 + x * x), 8),
    "acosh": Function(lambda xp, x, value: 1 / xp.sqrt((x - 1) * (x + 1)), 8, _to_one),
    "atanh": Function(lambda xp, x, value: 1 / ((1 - x) * (1 + x)), 8, _to_one),
    "erf": Function(lambda xp, x, value: _ERF_SLOPE * xp.exp(-x * x), 8),
    # SciPy's erfc loses x^2 roundings, which is 700 where it is about to underflow.
    "erfc": Function(lambda xp, x, value: -_ERF_SLOPE * xp.exp(-x * x), 700),
    "erfcx": Function(lambda xp, x, value: 2 * x * value - _ERF_SLOPE, 16),
}


def in_numpy(name: str, x: np.ndarray) -> np.ndarray:
    own = FUNCTIONS[name].in_numpy
    return own(x) if own else special_value(name, x)
