"""Family files (TOML) and generated modules, as they are read from disk."""

import os
from pathlib import Path
from typing import Any

from ..support.stored_files import read_small_text, read_toml

FAMILY_FORMAT = 3
"""Format 3 adds special functions, min, max and abs, and ranges that depend on other parameters."""

# In a generated module, the kernel lies between these two lines.
KERNEL_MARK = "# ---- kernel ----\n"
RUNTIME_MARK = "# ---- runtime ----\n"


def read_family_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keyword arguments for `declare`. A file that gives no name lends the family its own."""
    content = read_toml(path, "family file", FAMILY_FORMAT)
    if unknown := sorted(set(content) - {"name", "psi", "phi", "cdf", "pickands", "params"}):
        raise ValueError(
            f"{path} has the unknown key {unknown[0]!r}; "
            "the keys are format, name, psi, phi, cdf, pickands and [params]"
        )
    return {"name": Path(path).stem, **content}


def read_kernel_file(path: str | os.PathLike[str]) -> str:
    """The kernel inside a generated module. It is code, and runs when the family is used."""
    _, mark, rest = read_small_text(path, "generated module").partition(KERNEL_MARK)
    if not mark or RUNTIME_MARK not in rest:
        raise ValueError(f"{path} is not a complete module from symcop generate; generate it again")
    return rest.partition(RUNTIME_MARK)[0].strip() + "\n"
