"""`generate`: a family as a file that runs without symcop."""

from __future__ import annotations

import inspect
import os
from pathlib import Path

from ..catalogue.files import KERNEL_MARK
from ..codegen.c.source import C_MARK, c_name, c_sources
from ..codegen.loading import module_name
from ..codegen.standalone import standalone_source
from ..copulas.abilities import FromFormula
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.atomic import write_atomically
from ..support.checks import NotApplicable, one_of
from ..support.suffixes import C_SOURCE, MODULE, suffix_of


def _write(sources: dict[Path, str], mark: str) -> None:
    for target in sources:
        if target.exists() and mark.encode() not in target.read_bytes():
            raise FileExistsError(f"{target} exists and was not written by symcop generate; move it, or name another")
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, source)


def generate(family: FamilyLike, path: str | os.PathLike[str] = ".", language: str = "python") -> Path:
    """Write a `family` from a formula as code that stands alone, and return its path: ``generate("joe", "kernels/")``.

    `path` is a folder or a file. The `language` "python" gives one module; "c" gives NAME.c, with NAME.h beside it.
    """
    found, is_c = find_family(family), one_of(str(language).lower(), "language", ("python", "c")) == "c"
    if not isinstance(found, FromFormula) or found.held:
        raise NotApplicable(f"generate takes a formula, unrotated and with no parameter held, not {found.name}")
    suffix, name, target = ".c" if is_c else ".py", module_name(found.name), Path(path)
    if not target.is_dir() and not os.fspath(path).endswith(("/", os.sep)):
        suffix_of(path, C_SOURCE if is_c else MODULE)
    if target.suffix != suffix:
        target /= (c_name(name) if is_c else name) + suffix
    if is_c:
        target = target.with_stem(c_name(target.stem))
        _write({target.with_suffix(end): text for end, text in c_sources(found.kernel, target.stem).items()}, C_MARK)
    else:
        source = standalone_source(found.declaration, found.kernel, found.source or inspect.getsource(found.kernel))
        _write({target: source}, KERNEL_MARK.strip())
    return target
