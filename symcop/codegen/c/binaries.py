"""C source compiled for this processor, kept on disk, and loaded."""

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
from pathlib import Path

from ...support.atomic import write_atomically
from ..cache import cache_folder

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
    vector = [*_PLAIN, "-march=native", "-fopenmp-simd", f"-DSYMCOP_SIMD={level}", "-Wl,--no-undefined"]
    # For some processors GCC would take half of the width, which suits short loops and not these.
    return [[*vector, f"-mprefer-vector-width={512 if 'avx512f' in processor else 256}"], vector, _PLAIN]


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


def _binary(sources: dict[str, str]) -> bytes | None:
    """An entry of the cache that is missing, damaged or cannot be written only costs a compilation."""
    compiler, processor = shlex.split(os.environ.get("CC") or "cc"), _processor()
    if not shutil.which(compiler[0]):
        return None
    flag_sets = _flag_sets(processor)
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


def loaded(sources: dict[str, str]) -> ctypes.CDLL | None:
    """From the texts of kernel.c and kernel.h, by suffix. None where they cannot be built or loaded."""
    if (binary := _binary(sources)) is None:
        return None
    for parent in (None, cache_folder()):  # a temporary folder may forbid running what is in it
        with (
            contextlib.suppress(OSError),
            tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder,
        ):
            (path := Path(folder, "kernel.so")).write_bytes(binary)
            return ctypes.CDLL(str(path))
    return None
