"""From a path to the bytes of one table: compressed files and archives, within the limit on size."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import IO

from .limits import MAX_BYTES, Refusal

_STREAMS = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_OTHERS = {
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"\$FL[23]@": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"\x89HDF|CDF[\x01\x02]|MATLAB \d": "an HDF5, NetCDF or MATLAB file",
    rb"ARROW1": "a Feather file",
    rb"\x93NUMPY|\x80[\x04\x05]\x95": "a NumPy file or a pickle",
    rb"%PDF-": "a PDF",
    rb"SQLite format": "an SQLite database",
}
MOST_LAYERS = 3
"""Of packing, as in a gz file within a tar.gz."""

_TABLES = {".csv", ".tsv", ".tab", ".dat", ".xlsx", ".xls", ".parquet", ".dta", ".gz"}


def _within_limit(stream: IO[bytes] | io.BufferedIOBase, what: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(2**22):
        content.write(chunk)
        if content.tell() > MAX_BYTES:
            raise _too_large(what)
    return content.getvalue()


def _too_large(what: object) -> ValueError:
    return ValueError(
        f"{what} is larger than the limit of {MAX_BYTES >> 20} MB; keep a part of it, or pass an array in Python"
    )


def bytes_of(source: str | os.PathLike[str] | bytes) -> bytes:
    if isinstance(source, bytes):
        return source
    if source == "-":
        return _within_limit(sys.stdin.buffer, "the input")
    if not os.path.exists(source) or os.path.isdir(source):
        raise FileNotFoundError(f"there is no file {source}; check the path")
    if os.path.getsize(source) > MAX_BYTES:
        raise _too_large(source)
    with open(source, "rb") as file:
        return _within_limit(file, str(source))


def chosen_part(names: Sequence[str], sheet: str | int) -> str:
    """A sheet or a file in an archive, by name or by position from 1."""
    for name in names:
        if str(sheet) in (name, PurePosixPath(name).name):
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise Refusal(f"there is no sheet {sheet!r}; set --sheet to a position from 1 or to one of {list(names)}")


def _member(names: Sequence[str], sheet: str | int | None) -> tuple[str, str | int | None]:
    """The file to read, and what is left of `sheet` for a workbook inside."""
    names = [name for name in names if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", name)]
    names = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLES] or names
    if not names:
        raise ValueError("the archive is empty; check that it is the right file")
    if len(names) == 1:
        return names[0], None if str(sheet) in (names[0], PurePosixPath(names[0]).name) else sheet
    if sheet is None:
        raise ValueError(f"the archive holds {', '.join(map(repr, names[:12]))}; choose one with --sheet")
    return chosen_part(names, sheet), None


def is_workbook(raw: bytes) -> bool:
    if raw.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(raw)):
        return bool({"[Content_Types].xml", "content.xml"} & set(zipfile.ZipFile(io.BytesIO(raw)).namelist()))
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _opened_once(raw: bytes, sheet: str | int | None, notes: list[str]) -> tuple[bytes, str | int | None] | None:
    for magic, opener in _STREAMS.items():
        if re.match(magic, raw):
            return _within_limit(opener(io.BytesIO(raw)), "the unpacked file"), sheet  # type: ignore[operator]
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(raw):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        name, sheet = _member(archive.namelist(), sheet)
        notes.append(f"Read {name!r} from the archive.")
        return _within_limit(archive.open(name), "the unpacked file"), sheet
    if raw[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(raw)) as tar:
            name, sheet = _member([entry.name for entry in tar if entry.isfile()], sheet)
            notes.append(f"Read {name!r} from the archive.")
            return _within_limit(tar.extractfile(name) or io.BytesIO(), "the unpacked file"), sheet
    return None


def unpacked(raw: bytes, sheet: str | int | None, notes: list[str]) -> tuple[bytes, str | int | None]:
    for _ in range(MOST_LAYERS):
        try:
            if (opened := _opened_once(raw, sheet, notes)) is None:
                break
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            tarfile.TarError,
        ) as error:
            raise ValueError(f"the file cannot be unpacked ({error}); compress it again, with no password") from None
        raw, sheet = opened
    for magic, kind in _OTHERS.items():
        if re.match(magic, raw):
            raise ValueError(f"the file is {kind}, which symcop does not read; save it as CSV, xlsx or Parquet")
    return raw, sheet
