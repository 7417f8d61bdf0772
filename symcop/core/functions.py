"""Each function of one argument: its derivative, the error that it adds, and its form in NumPy.

The error that it passes on follows from the derivative. Its form in C has the same name in c/core.h.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..runtime.arithmetics.applied import applied_value
from .graph import Graph, Node

_ERF_SLOPE = 2 / math.sqrt(math.pi)


class Function(NamedTuple):
    slope: Callable[[Graph, Node, Node], Node]
    """The derivative, from the graph, the argument and the function's value there."""
    roundings: float
    """Its own relative error, in roundings of 1.1e-16."""
    reach: Callable[[Graph, Node], Node] | None = None
    """The distance from the argument to a point where the slope is infinite, if there is one."""
    in_numpy: Callable[[np.ndarray], np.ndarray] | None = None
    """Its form on arrays, unless NumPy or SciPy has that under the same name."""


def _to_zero(xp: Graph, x: Node) -> Node:
    return x


def _to_one(xp: Graph, x: Node) -> Node:
    return 1 - xp.abs(x)


def _to_minus_one(xp: Graph, x: Node) -> Node:
    return 1 + x


def _arcsine_root(xp: Graph, x: Node) -> Node:
    """sqrt(1 - x^2), in a form that does not cancel."""
    return xp.sqrt((1 - x) * (1 + x))


def _log_of_size(x: np.ndarray) -> np.ndarray:
    return np.log(np.abs(x))


FUNCTIONS = {
    "exp": Function(lambda xp, x, value: value, roundings=3),
    "expm1": Function(lambda xp, x, value: xp.exp(x), roundings=5),
    "log": Function(lambda xp, x, value: 1 / x, roundings=3, reach=_to_zero, in_numpy=_log_of_size),
    "positive_log": Function(lambda xp, x, value: 1 / x, roundings=3, reach=_to_zero, in_numpy=np.log),
    "log1p": Function(lambda xp, x, value: 1 / (1 + x), roundings=4, reach=_to_minus_one),
    "sqrt": Function(lambda xp, x, value: 0.5 / value, roundings=1, reach=_to_zero),
    "sin": Function(lambda xp, x, value: xp.apply(x, "cos"), roundings=8),
    "cos": Function(lambda xp, x, value: -xp.apply(x, "sin"), roundings=8),
    "asin": Function(lambda xp, x, value: 1 / _arcsine_root(xp, x), roundings=8, reach=_to_one),
    "acos": Function(lambda xp, x, value: -1 / _arcsine_root(xp, x), roundings=8, reach=_to_one),
    "atan": Function(lambda xp, x, value: 1 / (1 + x * x), roundings=8),
    "asinh": Function(lambda xp, x, value: 1 / xp.sqrt(1 + x * x), roundings=8),
    "acosh": Function(lambda xp, x, value: 1 / xp.sqrt((x - 1) * (x + 1)), roundings=8, reach=_to_one),
    "atanh": Function(lambda xp, x, value: 1 / ((1 - x) * (1 + x)), roundings=8, reach=_to_one),
    "erf": Function(lambda xp, x, value: _ERF_SLOPE * xp.exp(-x * x), roundings=8),
    # SciPy's erfc loses x^2 roundings, which is 700 where it is about to underflow.
    "erfc": Function(lambda xp, x, value: -_ERF_SLOPE * xp.exp(-x * x), roundings=700),
    "erfcx": Function(lambda xp, x, value: 2 * x * value - _ERF_SLOPE, roundings=16),
}


def in_numpy(name: str, x: np.ndarray) -> np.ndarray:
    own = FUNCTIONS[name].in_numpy
    return own(x) if own else applied_value(name, x)
