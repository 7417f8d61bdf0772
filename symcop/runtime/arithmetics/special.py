"""Functions beyond exp and log, with the slopes that their error bounds need."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics import Real

# Each slope takes the argument and a module with exp, sqrt, sin, cos and pi: NumPy or mpmath.
SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "sin": lambda x, lib: lib.cos(x),
    "cos": lambda x, lib: lib.sin(x),
    "asin": lambda x, lib: 1 / lib.sqrt((1 - x) * (1 + x)),
    "acos": lambda x, lib: 1 / lib.sqrt((1 - x) * (1 + x)),
    "atan": lambda x, lib: 1 / (1 + x * x),
    "asinh": lambda x, lib: 1 / lib.sqrt(1 + x * x),
    "acosh": lambda x, lib: 1 / lib.sqrt((x - 1) * (x + 1)),
    "atanh": lambda x, lib: 1 / ((1 - x) * (1 + x)),
    "erf": lambda x, lib: 2 * lib.exp(-x * x) / lib.sqrt(lib.pi),
    "erfc": lambda x, lib: 2 * lib.exp(-x * x) / lib.sqrt(lib.pi),
    # exp(x^2) erfc(x). A bound, since the slope itself cancels; the second term is for negative x.
    "erfcx": lambda x, lib: 1.2 / (1 + x * x) + 2 * (abs(x) - x) * lib.exp((abs(x) - x) ** 2 / 4),
}

ODD_FUNCTIONS = frozenset({"sin", "asin", "atan", "asinh", "atanh", "erf"})
FALLING_FUNCTIONS = frozenset({"cos", "acos", "erfc"})
"""Those whose entry in `SLOPES` has the opposite sign of their slope."""


def special_value(name: str, x: Real) -> Real:
    if name.startswith("erf"):
        import scipy.special

        return getattr(scipy.special, name)(x)
    return getattr(np, name)(x)
