"""`generate`: a family as a file that runs without symcop."""

from __future__ import annotations

import inspect
import os
from pathlib import Path
from typing import Any

from ..catalogue.files import KERNEL_MARK
from ..codegen.loading import module_name
from ..codegen.standalone import standalone_source
from ..copulas.abilities import FromFormula
from ..families.names import family as find_family
from ..support.atomic import write_atomically
from ..support.checks import NotApplicable
from ..support.suffixes import MODULE, suffix_of


def generate(family: Any, path: str | os.PathLike[str] = ".", language: str = "python") -> Path:
    """Write an Archimedean family as one self-contained module, into a folder or to a .py file; return its path."""
    found = find_family(family)
    if not isinstance(found, FromFormula) or found.held:
        raise NotApplicable(f"generate takes a formula, unrotated and with no parameter held, not {found.name}")
    if not Path(path).is_dir() and not os.fspath(path).endswith(("/", os.sep)):
        suffix_of(path, MODULE)
    target = Path(path) if Path(path).suffix == ".py" else Path(path) / f"{module_name(found.name)}.py"
    if target.exists() and KERNEL_MARK.strip().encode() not in target.read_bytes():
        raise FileExistsError(f"{target} exists and was not written by symcop generate; move it, or name another file")
    source = standalone_source(found.declaration, found.kernel, found.source or inspect.getsource(found.kernel))
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, source)
    return target
