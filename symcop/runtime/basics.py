"""Types, limits and errors that the whole runtime shares."""

from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

Real: TypeAlias = Any
"""A float, or an array of floats that broadcasts against the points."""

SignedLog: TypeAlias = tuple[Real, Real, Real]
"""A number as (sign, log of its magnitude, absolute error of that log).

The error of the log is, to first order, the relative error of the number. This is a plain tuple because one is made
for nearly every operation on the log scale.
"""

WithError: TypeAlias = tuple[Real, Real]
"""Values, which are often logs, and a bound on their error."""

Kernel: TypeAlias = ModuleType | SimpleNamespace
"""The functions and constants that were generated from a formula."""

ROUNDING = 2.0**-53
"""The relative error of one addition, multiplication, division or square root in doubles."""

LIBRARY_ROUNDING = 2 * ROUNDING
"""The relative error allowed for exp, log, expm1 and log1p: one unit in the last place."""

TOLERANCE = 5e-11
"""The largest error bound with which a result is returned: half of the 1e-10 that symcop promises."""

TRUSTED_ERROR = 0.1
"""Error bounds are first-order. Up to this relative error a bound is believed, and so is the sign of its number."""

SIGN_MARGIN = 2
"""A number with an absolute error has a sure sign if it lies this many errors from 0."""

UNDERFLOW = 1e-300
"""The size below which a double may have lost digits to underflow, with some room above the true limit of 2e-308."""

LARGEST_EXPONENT = 700
"""Up to this size of x, exp(x) and exp(-x) are ordinary doubles. They cease to be at about 708."""

ABOVE_ZERO = 5e-324
BELOW_ONE = 1 - ROUNDING
"""These two are the doubles nearest to the ends of the open interval (0, 1)."""

LEAST_UNIFORM = 2.0**-54
"""What a uniform draw of exactly 0 is replaced by: half of the step between NumPy's draws."""

MAX_DIM = 1000
"""Beyond this dimension the scaled Taylor coefficients leave the range of a double."""


class PrecisionError(ArithmeticError):
    """Raised when no working precision within the limits gives trustworthy digits: ``except PrecisionError``."""


class NoCopula(ValueError):
    """Raised when a formula gives a negative density or an impossible probability: ``except NoCopula``."""
