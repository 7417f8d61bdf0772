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
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from .limits import MAX_BYTES, MEGABYTE, Refusal

MOST_LAYERS = 3
"""How often a file is unpacked. A gz file within a tar.gz takes this many."""

CHUNK_BYTES = 4 * MEGABYTE
"""A stream is read this much at a time, so that one past the limit is refused before all of it is in memory."""

MOST_FILES_LISTED = 12

# A format is known by its signature, the bytes that it starts with.
_ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TAR = b"ustar"
_TAR_OFFSET = 257  # the signature follows the first file's name and attributes
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNSUPPORTED = {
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

_WORKBOOK_ENTRIES = {"[Content_Types].xml", "content.xml"}
"""A zip archive with one of these is a workbook of Excel or of OpenDocument."""

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".dat", ".xlsx", ".xls", ".parquet", ".dta", ".gz"}
_HIDDEN_OR_FOLDER = re.compile(r"(^|/)(\.[^/]|__MACOSX)|/$")  # data/.DS_Store, __MACOSX/a.csv or data/

_UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class Unpacked(NamedTuple):
    """A file's bytes, and the user's `sheet` unless it has been used up in choosing that file from an archive."""

    raw: bytes
    sheet: str | int | None


def _within_limit(stream: IO[bytes] | io.BufferedIOBase, what: str = "the unpacked file") -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(CHUNK_BYTES):
        content.write(chunk)
        if content.tell() > MAX_BYTES:
            raise _too_large(what)
    return content.getvalue()


def _too_large(what: object) -> ValueError:
    return ValueError(
        f"{what} is larger than the limit of {MAX_BYTES // MEGABYTE} MB; keep a part of it, or pass an array in Python"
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
    names = [name for name in names if not _HIDDEN_OR_FOLDER.search(name)]
    names = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES] or names
    if not names:
        raise ValueError("the archive is empty; check that it is the right file")
    if len(names) == 1:
        sheet_names_the_file = str(sheet) in (names[0], PurePosixPath(names[0]).name)
        return names[0], None if sheet_names_the_file else sheet
    if sheet is None:
        listing = ", ".join(map(repr, names[:MOST_FILES_LISTED]))
        raise ValueError(f"the archive holds {listing}; choose one with --sheet")
    return chosen_part(names, sheet), None


def is_workbook(raw: bytes) -> bool:
    """A zip file too damaged to list its entries counts as one, and is refused when it is read."""
    if raw.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(raw)):
        return not _WORKBOOK_ENTRIES.isdisjoint(zipfile.ZipFile(io.BytesIO(raw)).namelist())
    return raw.startswith((_ZIP, _OLD_EXCEL))


def _unpacked_once(raw: bytes, sheet: str | int | None, notes: list[str]) -> Unpacked | None:
    """None if the file is not packed."""
    for signature, opener in _COMPRESSED.items():
        if re.match(signature, raw):
            return Unpacked(_within_limit(opener(io.BytesIO(raw))), sheet)
    if raw.startswith((_ZIP, _EMPTY_ZIP)) and not is_workbook(raw):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        name, sheet = _member(archive.namelist(), sheet)
        notes.append(f"Read {name!r} from the archive.")
        return Unpacked(_within_limit(archive.open(name)), sheet)
    if raw.startswith(_TAR, _TAR_OFFSET):
        with tarfile.open(fileobj=io.BytesIO(raw)) as tar:
            name, sheet = _member([entry.name for entry in tar if entry.isfile()], sheet)
            notes.append(f"Read {name!r} from the archive.")
            return Unpacked(_within_limit(tar.extractfile(name) or io.BytesIO()), sheet)
    return None


def unpacked(raw: bytes, sheet: str | int | None, notes: list[str]) -> Unpacked:
    """The file inside all the packing. One in a format that is known but not read is refused by that name."""
    for _ in range(MOST_LAYERS):
        try:
            inner = _unpacked_once(raw, sheet, notes)
        except _UNPACKING_ERRORS as error:
            raise ValueError(f"the file cannot be unpacked ({error}); compress it again, with no password") from None
        if inner is None:
            break
        raw, sheet = inner
    for signature, kind in _UNSUPPORTED.items():
        if re.match(signature, raw):
            raise ValueError(f"the file is {kind}, which symcop does not read; save it as CSV, xlsx or Parquet")
    return Unpacked(raw, sheet)
