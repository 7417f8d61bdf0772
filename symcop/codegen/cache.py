"""The kernels of users' formulas, kept on disk. SymPy is imported only when one has to be derived."""

import contextlib
import hashlib
import json
import os
from functools import cache
from pathlib import Path

from ..catalogue.declaration import Declaration, Link
from ..support.atomic import write_atomically


def cache_folder() -> Path:
    if chosen := os.environ.get("SYMCOP_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("symcop")


@cache
def _engine_digest() -> str:
    """Changes whenever the code that derives kernels does, so that no entry can be stale."""
    package = Path(__file__).parent.parent
    files = sorted(path for part in ("symbolic", "codegen", "runtime") for path in (package / part).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _seal(key: str, source: str) -> str:
    return "# " + hashlib.sha256((key + source).encode()).hexdigest()


@cache
def cached_source(declaration: Declaration | Link) -> str:
    """An entry that is missing, damaged or cannot be written only costs a derivation."""
    key = hashlib.sha256((_engine_digest() + json.dumps(declaration.to_dict())).encode()).hexdigest()[:32]
    path = cache_folder() / f"kernel-{key}.py"
    with contextlib.suppress(OSError, UnicodeError):
        seal, _, source = path.read_text(encoding="utf-8").partition("\n")
        if seal == _seal(key, source):
            return source
    from .kernel import kernel_source

    source = kernel_source(declaration)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        write_atomically(path, f"{_seal(key, source)}\n{source}")
    return source
