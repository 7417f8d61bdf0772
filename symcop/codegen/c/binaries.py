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
from collections.abc import Callable
from pathlib import Path

from ...support.atomic import write_atomically
from ..cache import cache_folder

_PLAIN = ["-std=c99", "-O2", "-fPIC", "-shared", "-fvisibility=default", "-fno-math-errno", "-fno-trapping-math"]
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


class CannotCompile(Exception):
    """Its message says why."""


def _compiler() -> list[str]:
    """The command in CC. A backslash is part of a path, and so is a space in the path of a program that exists."""
    text = os.environ.get("CC", "").strip() or "cc"
    if shutil.which(text):
        return [text]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split = True
    words.escape = words.commenters = ""
    try:
        command = list(words)
    except ValueError:
        raise CannotCompile(f"CC has an unclosed quote: {text}") from None
    if not shutil.which(command[0]):
        raise CannotCompile(f"there is no C compiler {command[0]}; install one, or name it in CC")
    return command


def _built(compiler: list[str], sources: dict[str, str], flags: list[str]) -> bytes:
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for suffix, text in sources.items():
                Path(folder, f"kernel{suffix}").write_text(text, encoding="utf-8")
            command = [*compiler, *flags, "kernel.c", "-o", "kernel.so", "-lm"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=SECONDS)
            return Path(folder, "kernel.so").read_bytes()
    except subprocess.CalledProcessError as failure:
        lines = failure.stderr.decode(errors="replace").strip().splitlines() or [f"exit status {failure.returncode}"]
        raise CannotCompile(f"{compiler[0]} failed: {lines[0]}") from None
    except subprocess.TimeoutExpired:
        raise CannotCompile(f"{compiler[0]} took more than {SECONDS} s") from None
    except OSError as failure:
        raise CannotCompile(f"{compiler[0]} could not work in the temporary folder: {failure}") from None


def _loaded(binary: bytes, name: str) -> Callable[..., int]:
    for parent in (None, cache_folder()):  # a temporary folder may forbid running what is in it
        try:
            with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
                path = Path(folder, "kernel.so")
                path.write_bytes(binary)
                return getattr(ctypes.CDLL(str(path)), name)
        except AttributeError:
            raise CannotCompile(f"the binary does not export {name}; check the flags in CC") from None
        except OSError as failure:
            reason = failure
    raise CannotCompile(f"the binary does not load: {reason}")


def compiled_function(sources: dict[str, str], name: str) -> Callable[..., int]:
    """From the texts of kernel.c and kernel.h, by suffix. Only a binary that loads is kept.

    An entry of the cache that is missing, damaged or cannot be written only costs a compilation.
    """
    compiler, processor = _compiler(), _processor()
    flag_sets = _flag_sets(processor)
    about = (sources, compiler, flag_sets, processor, platform.machine(), platform.libc_ver())
    key = hashlib.sha256(repr(about).encode())
    path = cache_folder() / f"compiled-{key.hexdigest()[:32]}.bin"
    with contextlib.suppress(OSError, CannotCompile):
        sealed = path.read_bytes()
        if sealed[:32] == hashlib.sha256(key.digest() + sealed[32:]).digest():
            return _loaded(sealed[32:], name)
    for flags in flag_sets:
        try:
            binary = _built(compiler, sources, flags)
            function = _loaded(binary, name)
        except CannotCompile as failure:
            reason = failure
            continue
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_atomically(path, hashlib.sha256(key.digest() + binary).digest() + binary)
        return function
    raise reason
