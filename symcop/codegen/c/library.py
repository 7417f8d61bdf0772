"""A kernel compiled for this processor, kept on disk, and called with a checked fallback."""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from ...runtime.cube import OnPoints
from ...runtime.points import Points
from ...support.atomic import write_atomically
from ..cache import cache_folder
from .source import c_sources

FUNCTIONS = ("cdf", "logpdf", "rosenblatt", "inverse_rosenblatt", "kendall_cdf")
_PLAIN = ["-std=c99", "-O2", "-fPIC", "-shared", "-fno-math-errno", "-fno-trapping-math"]
SECONDS = 120


def _processor() -> str:
    """The instructions that it has, or nothing where they cannot be read."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith("flags")), "")
    return ""


def _flag_sets(processor: str) -> list[list[str]]:
    """The fastest first. A binary is tuned to a processor only if its cache key can name that processor."""
    library, version = platform.libc_ver()
    if not processor or library != "glibc":
        return [_PLAIN]
    level = 1 + (tuple(map(int, version.split(".")[:2])) >= (2, 35))
    return [[*_PLAIN, "-march=native", "-fopenmp-simd", f"-DSYMCOP_SIMD={level}", "-Wl,--no-undefined"], _PLAIN]


def _built(compiler: list[str], sources: dict[str, str], flag_sets: list[list[str]]) -> bytes | None:
    with tempfile.TemporaryDirectory() as folder:
        for suffix, text in sources.items():
            Path(folder, f"kernel{suffix}").write_text(text, encoding="utf-8")
        for flags in flag_sets:
            with contextlib.suppress(OSError, subprocess.SubprocessError):
                command = [*compiler, *flags, "kernel.c", "-o", "kernel.so", "-lm"]
                subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=SECONDS)
                return Path(folder, "kernel.so").read_bytes()
    return None


def _binary(kernel: ModuleType) -> bytes | None:
    """An entry of the cache that is missing, damaged or cannot be written only costs a compilation."""
    compiler, processor = shlex.split(os.environ.get("CC") or "cc"), _processor()
    if not shutil.which(compiler[0]):
        return None
    sources, flag_sets = c_sources(kernel, "kernel"), _flag_sets(processor)
    key = hashlib.sha256(
        repr((sources, compiler, flag_sets, processor, platform.machine(), platform.libc_ver())).encode()
    )
    path = cache_folder() / f"compiled-{key.hexdigest()[:32]}.bin"
    with contextlib.suppress(OSError):
        sealed = path.read_bytes()
        if sealed[:32] == hashlib.sha256(key.digest() + sealed[32:]).digest():
            return sealed[32:]
    if binary := _built(compiler, sources, flag_sets):
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_atomically(path, hashlib.sha256(key.digest() + binary).digest() + binary)
    return binary


@cache
def compiled(kernel: ModuleType) -> Callable[..., int] | None:
    """The C function `NAME_evaluate`, or None where it cannot be built or loaded."""
    if (binary := _binary(kernel)) is None:
        return None
    for parent in (None, cache_folder()):  # a temporary folder may forbid running what is in it
        with (
            contextlib.suppress(OSError),
            tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder,
        ):
            (path := Path(folder, "kernel.so")).write_bytes(binary)
            function, address, size = ctypes.CDLL(str(path)).kernel_evaluate, ctypes.c_void_p, ctypes.c_size_t
            function.argtypes = [
                ctypes.c_int,
                address,
                ctypes.c_int,
                size,
                address,
                size,
                size,
                ctypes.c_double,
                address,
                address,
            ]
            function.restype = ctypes.c_long
            return function
    return None


class Shortcut:
    """Runs a function in C for one parameter value, and sends the doubtful points to its `checked` form."""

    def __init__(self, kernel: ModuleType, theta: np.ndarray, dim: int, tolerance: float):
        self.kernel, self.theta, self.dim, self.tolerance = kernel, np.array(theta, dtype=float), dim, tolerance

    def __call__(self, name: str, checked: OnPoints, points: Points) -> np.ndarray:
        function = compiled(self.kernel)
        if (
            function is None
            or points.index is not None
            or len(points.values) != (1 if name == "kendall_cdf" else self.dim)
        ):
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
