"""Reading the small, versioned files that symcop stores."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

MEGABYTE = 2**20
MAX_BYTES = 4 * MEGABYTE
"""A family file or a plan is a few lines long. Something this large is another file, named by mistake."""


_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")


def read_small_text(path: str | os.PathLike[str], kind: str, limit: int = MAX_BYTES) -> str:
    """The text of a file, as any common editor saves it. Errors call the file by its `kind`, such as "plan"."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"the {kind} {path} does not exist; check the path")
    if Path(path).stat().st_size > limit:
        raise ValueError(f"{path} is larger than {limit // MEGABYTE} MB, too large for a {kind}")
    raw = Path(path).read_bytes()
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeError:
        raise ValueError(f"{path} is not UTF-8 text; save the {kind} as UTF-8") from None


def check_format(found: object, known: int, path: object) -> None:
    """Refuses a file whose format number is not from 1 to `known`."""
    if found is None:
        raise ValueError(f"{path} does not give its format; it needs the entry format = {known}")
    if type(found) is not int or not 1 <= found <= known:
        newer = type(found) is int and found > known
        fix = "upgrade symcop to read it" if newer else f"it needs the entry format = {known}"
        raise ValueError(f"{path} has format {found!r}, and this symcop reads format {known}; {fix}")


def read_toml(path: str | os.PathLike[str], kind: str, known_format: int) -> dict[str, Any]:
    """The entries of a TOML file, without its format number, which must not exceed `known_format`."""
    text = read_small_text(path, kind)
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_quoting_advice(text, str(error))}") from None
    check_format(content.pop("format", None), known_format, path)
    return content


def _quoting_advice(text: str, error: str) -> str:
    """A further sentence for a TOML `error` if its line has a common mistake in quoting, and else nothing."""
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", error)  # an error at the end of the text names no line
    line = lines[int(place[1]) - 1] if place else lines[-1]
    unquoted = _QUOTED.sub("''", line).partition("#")[0]

    if re.search("[“”‘’]", unquoted):
        return ". Use straight quotes, \" or ', in place of curly ones"
    for key in re.findall(r"(?:^|[{,])\s*([^\s=,']+)\s*=", unquoted):
        if not key.isascii() or "\\" in key:
            return f". A name with Greek letters or a backslash needs quotes: write '{key}' = ..."
    if re.search(r'"[^"]*\\', line):
        return r". Put text with backslashes, such as LaTeX, between single quotes, as in '\ln(u)'"
    has_no_quotes = not set(line) & set("'\"")
    if "=" in unquoted and has_no_quotes and "overwrite" not in error:  # a repeated key is no matter of quotes
        return '. Text, such as a name, a formula or a range, needs quotes, as in "[1, inf)"'
    return ""
