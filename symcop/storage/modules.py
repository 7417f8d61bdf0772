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

LANGUAGES = ("python", "c")


def _write(sources: dict[Path, str], mark: str) -> None:
    """A file is replaced only if it holds the `mark` of generated code. If one does not, none is written."""
    for target in sources:
        if target.exists() and mark.encode() not in target.read_bytes():
            raise FileExistsError(f"{target} exists and was not written by symcop generate; move it, or name another")
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, source)


def _names_a_folder(path: str | os.PathLike[str]) -> bool:
    return Path(path).is_dir() or os.fspath(path).endswith(("/", os.sep))


def _file_in(path: str | os.PathLike[str], name: str, suffix: str) -> Path:
    """The `path` itself if it has this suffix, and else the file of this `name` in that folder."""
    target = Path(path)
    return target if target.suffix == suffix else target / (name + suffix)


def _generate_python(family: FromFormula, name: str, path: str | os.PathLike[str]) -> Path:
    if not _names_a_folder(path):
        suffix_of(path, MODULE)  # it refuses a wrong one
    target = _file_in(path, name, ".py")
    kernel_source = family.source or inspect.getsource(family.kernel)
    _write({target: standalone_source(family.declaration, family.kernel, kernel_source)}, KERNEL_MARK.strip())
    return target


def _generate_c(family: FromFormula, name: str, path: str | os.PathLike[str]) -> Path:
    if not _names_a_folder(path):
        suffix_of(path, C_SOURCE)  # it refuses a wrong one
    target = _file_in(path, c_name(name), ".c")
    # The file's name is the prefix of its functions, so it must be a valid name in C.
    target = target.with_stem(c_name(target.stem))
    by_suffix = c_sources(family.kernel, target.stem)
    _write({target.with_suffix(suffix): source for suffix, source in by_suffix.items()}, C_MARK)
    return target


def generate(family: FamilyLike, path: str | os.PathLike[str] = ".", language: str = "python") -> Path:
    """Write a `family` from a formula as code that stands alone, and return its path: ``generate("joe", "kernels/")``.

    `path` is a folder or a file. The `language` "python" gives one module; "c" gives NAME.c, with NAME.h beside it.
    """
    found = find_family(family)
    language = one_of(str(language).lower(), "language", LANGUAGES)
    if not isinstance(found, FromFormula) or found.held:
        raise NotApplicable(
            f"generate takes a family that comes from a formula, unrotated and with no parameter held, not {found.name}"
        )
    found.ranges(2)  # this refuses a mistyped formula
    name = module_name(found.name)
    if language == "c":
        return _generate_c(found, name, path)
    return _generate_python(found, name, path)
