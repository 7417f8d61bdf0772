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


@cache
def compiled(kernel: ModuleType) -> Callable[..., int]:
    """The C function `NAME_evaluate`. Raises `CannotCompile`."""
    try:
        sources = c_sources(kernel, "kernel")
    except NotApplicable as reason:
        raise CannotCompile(str(reason).partition(". ")[0]) from None
    function: Any = compiled_function(sources, "kernel_evaluate")
    address, size, whole = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    function.argtypes = [whole, address, whole, size, address, size, size, ctypes.c_double, address, address]
    function.restype = ctypes.c_long
    return function


class Shortcut:
    """Runs a function in C for one parameter value, and sends the doubtful points to its `checked` form."""

    def __init__(self, kernel: ModuleType, theta: np.ndarray, dim: int, tolerance: float):
        self.kernel, self.theta, self.dim, self.tolerance = kernel, np.array(theta, dtype=float), dim, tolerance

    def __call__(self, name: str, checked: OnPoints, points: Points) -> np.ndarray:
        if points.index is not None or len(points.values) != (1 if name == "kendall_cdf" else self.dim):
            return checked(points)
        try:
            function = compiled(self.kernel)
        except CannotCompile:  # a compiled family has been sent to a process that has no compiler
            return checked(points)
        stored = points.values.reshape(len(points.values), -1)
        x, n = np.ascontiguousarray(1 - stored if points.flipped else stored, dtype=float), stored.shape[1]
        out, ok = np.empty(x.shape if "rosenblatt" in name else n), np.empty(n, dtype=bool)
        arrays = (x.ctypes.data, 1, n, self.tolerance, out.ctypes.data, ok.ctypes.data)
        doubtful = function(FUNCTIONS.index(name), self.theta.ctypes.data, self.dim, n, *arrays)
        if doubtful < 0:
            return checked(points)
        if points.flipped:  # C takes its points as exact, so those for which 1 - u was rounded are in doubt
            ok &= (1 - x == stored).all(0)
        if (doubtful or points.flipped) and not ok.all():
            out[..., ~ok] = checked(Points(stored[:, None, ~ok], None, points.flipped))[..., 0, :]
        return out.reshape(*out.shape[:-1], *points.shape[1:])
