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

from ..cache import KEY_LENGTH, cache_folder, write_entry

_PLAIN = ["-std=c99", "-O2", "-fPIC", "-shared", "-fvisibility=default", "-fno-math-errno", "-fno-trapping-math"]
"""The flags that every build has. Those about errno and traps let the compiler vectorise, and change no result."""

COMPILER_SECONDS = 120
"""It ends a compiler that hangs. A kernel takes far less."""

GLIBC_WITH_MORE_VECTOR_FUNCTIONS = (2, 35)
"""From this version on, glibc has vector forms of expm1, erf and the inverse functions too."""

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CannotCompile(Exception):
    """There is no compiled form of a kernel on this machine. The message says why."""


def _processor() -> str:
    """The line that lists this processor's instructions, or nothing where it cannot be read."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith("flags")), "")
    return ""


def _flag_sets(processor: str) -> list[list[str]]:
    """The sets of flags to try, the fastest first. A binary is tuned only to a processor that its cache key names."""
    library, version = platform.libc_ver()
    if not processor or library != "glibc":
        return [_PLAIN]
    major_and_minor = tuple(map(int, version.split(".")[:2]))
    level = 2 if major_and_minor >= GLIBC_WITH_MORE_VECTOR_FUNCTIONS else 1
    vector = [*_PLAIN, "-march=native", "-fopenmp-simd", f"-DSYMCOP_SIMD={level}", "-Wl,--no-undefined"]
    # For some processors GCC would take half of the width, which suits short loops and not these.
    width = 512 if "avx512f" in processor else 256
    return [[*vector, f"-mprefer-vector-width={width}"], vector, _PLAIN]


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
        raise CannotCompile(f"the environment variable CC has an unclosed quote: {text}") from None
    if not shutil.which(command[0]):
        raise CannotCompile(
            f"there is no C compiler {command[0]}; install one, or name it in the environment variable CC"
        )
    return command


def _built(compiler: list[str], sources: dict[str, str], flags: list[str]) -> bytes:
    """Run the compiler in a temporary folder, and return the shared library that it makes."""
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for suffix, text in sources.items():
                Path(folder, f"kernel{suffix}").write_text(text, encoding="utf-8")
            command = [*compiler, *flags, "kernel.c", "-o", "kernel.so", "-lm"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=COMPILER_SECONDS)
            return Path(folder, "kernel.so").read_bytes()
    except subprocess.CalledProcessError as failure:
        lines = failure.stderr.decode(errors="replace").strip().splitlines() or [f"exit status {failure.returncode}"]
        raise CannotCompile(f"{compiler[0]} failed: {lines[0]}") from None
    except subprocess.TimeoutExpired:
        raise CannotCompile(f"{compiler[0]} took more than {COMPILER_SECONDS} s") from None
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


def _checksum(key: bytes, binary: bytes) -> bytes:
    """What an entry of the cache starts with. It shows whether the rest is whole and belongs to this key."""
    return hashlib.sha256(key + binary).digest()


def compiled_function(sources: dict[str, str], name: str) -> Callable[..., int]:
    """The C function `name`, from the texts of kernel.c and kernel.h, which `sources` holds by suffix.

    Only a binary that loads is cached. An entry that is missing, damaged or cannot be written only costs a compilation.
    """
    compiler = _compiler()
    processor = _processor()
    flag_sets = _flag_sets(processor)
    about = (sources, compiler, flag_sets, processor, platform.machine(), platform.libc_ver())
    key = hashlib.sha256(repr(about).encode()).digest()
    path = cache_folder() / f"compiled-{key.hex()[:KEY_LENGTH]}.bin"
    with contextlib.suppress(OSError, CannotCompile):
        entry = path.read_bytes()
        checksum, binary = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
        if checksum == _checksum(key, binary):
            return _loaded(binary, name)

    for flags in flag_sets:
        try:
            binary = _built(compiler, sources, flags)
            function = _loaded(binary, name)
        except CannotCompile as failure:
            reason = failure
            continue
        with contextlib.suppress(OSError):
            write_entry(path, _checksum(key, binary) + binary)
        return function
    raise reason
