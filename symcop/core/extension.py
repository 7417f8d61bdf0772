"""Whether the compiled core is in use. Without it, NumPy does the same work more slowly."""

from __future__ import annotations

import hashlib
import importlib
import os
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

WIDEST = 8
WIDTHS = {"baseline": 2, "avx2": 4}
"""The most doubles in a vector: by default, and for each value of SYMCOP_COMPILED that sets a lower limit."""


class _Choice(NamedTuple):
    module: ModuleType | None
    description: str


def _is_stale(module: ModuleType) -> bool:
    """In a checkout, the C sources can change after the core was built. A wheel does not carry them."""
    files = sorted(Path(__file__).with_name("c").glob("*.[ch]"))
    if not files:
        return False
    sources = b"".join(path.read_bytes() for path in files)
    return hashlib.sha256(sources).hexdigest() != module.SOURCES


@cache
def _choice() -> _Choice:
    """Made once in a process, when the core is first needed."""
    wanted = os.environ.get("SYMCOP_COMPILED", "").strip().lower()
    if wanted == "0":
        return _Choice(None, "NumPy, since SYMCOP_COMPILED=0 turns the compiled core off")
    try:
        module = importlib.import_module(f"{__package__}._compiled")
    except ImportError:
        return _Choice(None, "NumPy, since the compiled core was not built; install again with GCC or Clang at hand")
    if _is_stale(module):
        return _Choice(None, "NumPy, since the compiled core is older than its sources; install again")
    vectors = module.choose_vectors(WIDTHS.get(wanted, WIDEST))
    return _Choice(module, f"compiled core, {vectors}")


def compiled_core() -> ModuleType | None:
    """The extension module, or None if NumPy must do its work."""
    return _choice().module


def core_description() -> str:
    """What `symcop --version` says."""
    return _choice().description
