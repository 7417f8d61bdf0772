"""The kernels of users' formulas, kept on disk. SymPy is imported only when one has to be derived."""

import contextlib
import hashlib
import json
import os
import stat
from functools import cache
from pathlib import Path

from ..catalogue.declaration import Declaration, Link
from ..support.atomic import write_atomically

KEY_LENGTH = 32
"""Hexadecimal digits of a hash in the name of an entry. That is 128 bits, so no two keys meet by chance."""


def cache_folder() -> Path:
    if chosen := os.environ.get("SYMCOP_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("symcop")


def write_entry(path: Path, content: str | bytes) -> None:
    """Entries are code that will be run, so a new cache folder is closed to other users."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=stat.S_IRWXU)
    write_atomically(path, content)


@cache
def _engine_digest() -> str:
    """Changes whenever the code that derives kernels does, so that no entry can be stale."""
    package = Path(__file__).parent.parent
    folders = ("catalogue", "symbolic", "codegen", "runtime")
    files = sorted(path for part in folders for path in (package / part).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _checksum_line(key: str, source: str) -> str:
    """The first line of an entry, which shows whether the rest is whole and belongs to this key."""
    return "# " + hashlib.sha256((key + source).encode()).hexdigest()


@cache
def cached_source(declaration: Declaration | Link) -> str:
    """The source of the kernel. An entry that is missing, damaged or cannot be written only costs a derivation."""
    about = _engine_digest() + json.dumps(declaration.to_dict())
    key = hashlib.sha256(about.encode()).hexdigest()[:KEY_LENGTH]
    path = cache_folder() / f"kernel-{key}.py"
    with contextlib.suppress(OSError, UnicodeError):
        first_line, _, source = path.read_text(encoding="utf-8").partition("\n")
        if first_line == _checksum_line(key, source):
            return source
    from .kernel import kernel_source

    source = kernel_source(declaration)
    with contextlib.suppress(OSError):
        write_entry(path, f"{_checksum_line(key, source)}\n{source}")
    return source
