"""A compiled kernel, called with a checked fallback."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ...runtime.cube import OnPoints
from ...runtime.points import Points
from ...support.checks import NotApplicable
from .binaries import CannotCompile, compiled_function
from .source import c_sources

FUNCTIONS = ("cdf", "logpdf", "rosenblatt", "inverse_rosenblatt", "kendall_cdf")
"""In the order in which `NAME_evaluate` numbers them; see interface.h."""


@cache
def compiled(kernel: ModuleType) -> Callable[..., int]:
    """The C function `NAME_evaluate`. Raises `CannotCompile`."""
    try:
        sources = c_sources(kernel, "kernel")
    except NotApplicable as reason:
        cause, _, _ = str(reason).partition(". ")  # the advice that follows is for `generate`
        raise CannotCompile(cause) from None
    function: Any = compiled_function(sources, "kernel_evaluate")
    function.argtypes = [
        ctypes.c_int,  # function
        ctypes.c_void_p,  # theta
        ctypes.c_int,  # dim
        ctypes.c_size_t,  # n
        ctypes.c_void_p,  # x
        ctypes.c_size_t,  # row_step
        ctypes.c_size_t,  # column_step
        ctypes.c_double,  # tolerance
        ctypes.c_void_p,  # out
        ctypes.c_void_p,  # ok
    ]
    function.restype = ctypes.c_long
    return function


class Shortcut:
    """Runs a function in C for one parameter value, and sends the doubtful points to its `checked` form."""

    def __init__(self, kernel: ModuleType, theta: np.ndarray, dim: int, tolerance: float):
        self.kernel = kernel
        self.theta = np.array(theta, dtype=float)
        self.dim = dim
        self.tolerance = tolerance

    def __call__(self, name: str, checked: OnPoints, points: Points) -> np.ndarray:
        """The function `name` at these points, in the shape that `checked` would give."""
        coordinates = 1 if name == "kendall_cdf" else self.dim
        if points.index is not None or len(points.values) != coordinates:
            return checked(points)
        try:
            function = compiled(self.kernel)
        except CannotCompile:  # a compiled family has been sent to a process that has no compiler
            return checked(points)

        stored = points.values.reshape(coordinates, -1)
        n = stored.shape[1]
        x = np.ascontiguousarray(1 - stored if points.flipped else stored, dtype=float)
        out = np.empty(x.shape if "rosenblatt" in name else n)
        ok = np.empty(n, dtype=bool)
        doubtful = function(
            FUNCTIONS.index(name),
            self.theta.ctypes.data,
            self.dim,
            n,
            x.ctypes.data,
            1,  # the step from one point to the next
            n,  # the step from one coordinate to the next
            self.tolerance,
            out.ctypes.data,
            ok.ctypes.data,
        )
        if doubtful < 0:  # too many dimensions, or no memory
            return checked(points)

        if points.flipped:  # C takes its points as exact, so those for which 1 - u was rounded are in doubt
            ok &= (1 - x == stored).all(0)
        if (doubtful or points.flipped) and not ok.all():
            out[..., ~ok] = checked(Points(stored[:, None, ~ok], None, points.flipped))[..., 0, :]
        return out.reshape(*out.shape[:-1], *points.shape[1:])
