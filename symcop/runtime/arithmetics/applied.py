"""The trigonometric, inverse hyperbolic and error functions, which a kernel reaches by ``xp.apply(x, name)``.

An error dx in the argument moves such a function by |slope| * dx, so each is listed with its slope. Functions that
take further arguments, or that leave the range of a double, are in functions/.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics import ROUNDING, Real

APPLIED_ROUNDING = 4 * ROUNDING
"""The relative error allowed for NumPy's and SciPy's values of these functions: two units in the last place."""

# Each takes the argument and a module with exp, sqrt, sin, cos and pi: NumPy or mpmath.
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
    # erfcx is exp(x^2) erfc(x). The formula for its slope cancels, so this is an upper bound on the slope's size.
    # The second term is 0 for positive x, and 4 |x| exp(x^2) for negative x.
    "erfcx": lambda x, lib: 1.2 / (1 + x * x) + 2 * (abs(x) - x) * lib.exp((abs(x) - x) ** 2 / 4),
}

ODD_FUNCTIONS = frozenset({"sin", "asin", "atan", "asinh", "atanh", "erf"})
"""Near 0, these equal their slope times x."""

FALLING_FUNCTIONS = frozenset({"cos", "acos", "erfc"})
"""The slope of these is minus their entry in `SLOPES`."""

PERIODIC_FUNCTIONS = frozenset({"sin", "cos"})
"""The slope of these vanishes at their peaks, so their bounds include the second-order term dx^2."""

STEEP_FUNCTIONS = frozenset({"asin", "acos", "acosh"})
STEEP_GAIN = 3
"""The slope of these is infinite at 1, but they move like a square root there: by less than STEEP_GAIN * sqrt(dx)."""


def applied_value(name: str, x: Real) -> Real:
    """The function of that name, in doubles."""
    if name.startswith("erf"):
        import scipy.special

        return getattr(scipy.special, name)(x)
    return getattr(np, name)(x)
