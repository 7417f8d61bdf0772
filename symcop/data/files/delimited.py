"""From the bytes of a text file to rows of cells: its encoding and its delimiter."""

from __future__ import annotations

import codecs
import csv
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator

import numpy as np

from .cells import is_mark, is_number
from .fixed_width import FIXED, WORD, fixed_rows, rows_if_fixed
from .limits import check_shape

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949"]
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def _legacy_encoding(raw: bytes) -> str:
    """Western European, unless the words that are not ASCII make better sense in another code page."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", raw[: 2**20])[:2000])
    if re.fullmatch(rb"(?:[ -~]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+", words) and re.search(rb"[\xb0-\xfe]{4}", words):
        # Only the commonest Chinese characters. Korean shares those below 0xC9, so a few cannot tell the two apart.
        leads = re.findall(rb"([\xb0-\xd7])[\xa1-\xfe]", words)
        if max(leads) > b"\xc8" or len(leads) < 4:
            return "gb18030"
    found = (
        from_bytes(words, cp_isolation=_LEGACY) if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words) else None
    )
    return best.encoding if found and (best := found.best()) else "cp1252"


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    head = raw[:4096]
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = raw.decode(encoding := _legacy_encoding(raw), errors="replace")
            notes.append(f"The file is not UTF-8 and was read as {encoding}; if names look wrong, set --encoding.")
    except (UnicodeError, LookupError):
        raise ValueError(
            f"the file cannot be read as {encoding}; name its encoding with --encoding, or save it as UTF-8"
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise ValueError("the file is not text, xlsx or Parquet; save it as one of those")
    return text


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = (line[1] + "\n" for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _typical_row(text: str, delimiter: str) -> tuple[float, float]:
    """How many numbers, and how many other cells."""
    try:
        rows = [row for row in _rows(text, delimiter) if any(row)][-60:]
    except csv.Error:
        return 0, 0
    counts = [sum(map(is_number, row[:200])) for row in rows] or [0]
    return sorted(counts)[3 * len(counts) // 4], statistics.median(
        [len(row[:200]) - n for row, n in zip(rows, counts)] or [0]
    )


def _find_delimiter(text: str) -> str:
    """A tab, semicolon or bar that separates numbers wins: commas and spaces also occur inside them."""
    sample = "\n".join(text[: 2**20].splitlines()[:300])
    found = {delimiter: _typical_row(sample, delimiter) for delimiter in "\t;|, "}
    for delimiter in "\t;|":
        if found[delimiter][0] >= 2 or (found[delimiter][0] and found[delimiter][1]):
            return delimiter
    return max(", ", key=lambda delimiter: (min(found[delimiter][0], 2), found[delimiter][0] - found[delimiter][1]))


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return cell.count("\n") > 1 and cell.count(delimiter) > 1 and re.search(r"\d\n", cell) is not None


def _check_size(text: str, delimiter: str) -> None:
    """Count rows and the fields of the widest, outside quotation marks, before any cell is made."""
    rows = widest = pending = quoted = 0
    newline = "\n" if "\n" in text else "\r"
    for first in range(0, len(text), 2**21):
        codes = np.frombuffer(text[first : first + 2**21].encode("utf-32-le", "replace"), np.uint32)
        marks = codes == ord(delimiter)
        if delimiter == " ":
            marks |= codes == 9
            marks[:-1] &= ~marks[1:]
        parity = np.cumsum(codes == 34, dtype=np.uint8) + np.uint8(quoted) & 1
        ends, places = np.flatnonzero(codes == ord(newline)), np.flatnonzero(marks & (parity == 0))
        counts = np.diff(np.searchsorted(places, ends), prepend=-pending, append=len(places))
        rows += int((np.diff(ends, prepend=-3) > 2).sum())
        widest, pending, quoted = max(widest, int(counts.max()) + 1), int(counts[-1]), int(parity[-1])
        check_shape(rows, widest - (delimiter == " "))
    check_shape(text.count(newline) // 3, 1)  # empty rows cost little, but not nothing


def _mended(row: list[str], width: int) -> list[str]:
    """At spaces, "969 e" is split although it is one value, and "12.5-999.9" is not although it is two."""
    if len(row) < width:
        cells = [part for cell in row for part in WORD.findall(cell)]
    else:
        cells = row[:1]
        for before, cell in itertools.pairwise(row):
            if is_mark(cell) and is_number(before):
                cells[-1] += f" {cell}"
            else:
                cells.append(cell)
    return cells if len(cells) == width else row


def _of_one_width(rows: list[list[str]]) -> list[list[str]]:
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0] if any(rows) else 0
    return [row if len(row) == width else _mended(row, width) for row in rows]


def split(text: str, delimiter: str | None) -> tuple[list[list[str]], str]:
    if hint := re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if delimiter == FIXED:
        _check_size(text, " ")
        return fixed_rows(text), FIXED
    is_given = bool(delimiter)
    delimiter = _NAMES.get(delimiter, delimiter) if delimiter else _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"the delimiter must be one character, tab, space or fixed, not {delimiter!r}")
    _check_size(text, delimiter)
    if delimiter == " " and not is_given and (aligned := rows_if_fixed(text)):
        return aligned, FIXED
    rows: list[list[str]] = []
    quoted = '"' in text
    try:
        for row in _rows(text, delimiter):
            if quoted and any(_swallows_rows(cell, delimiter) for cell in row if "\n" in cell):
                raise csv.Error("a quotation mark is not closed")
            rows.append(row)
            if len(rows) % 1024 == 1:
                check_shape(len(rows), len(row))
    except csv.Error as error:
        raise ValueError(
            f"row {len(rows) + 1} cannot be read ({error}); check its quotation marks, or set --delimiter"
        ) from None
    return _of_one_width(rows) if delimiter == " " else rows, delimiter
