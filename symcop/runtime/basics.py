"""Types, limits and errors that the whole runtime shares."""

from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

Real: TypeAlias = Any
"""A float, or an array of floats that broadcasts against the points."""

Kernel: TypeAlias = ModuleType | SimpleNamespace
"""The functions and constants that were generated from a formula."""

ROUNDING = 2.0**-53
"""Relative error of one arithmetic operation; NumPy's elementary functions are within four."""

TOLERANCE = 5e-11
"""Largest error bound returned unchecked: half of the 1e-10 that symcop promises."""

MAX_DIM = 1000
"""Beyond this the scaled Taylor coefficients leave the range of a double."""


class PrecisionError(ArithmeticError):
    """No working precision within the limits gave trustworthy digits: ``except PrecisionError``."""


class NoCopula(ValueError):
    """A formula gave a negative density or an impossible probability: ``except NoCopula``."""
