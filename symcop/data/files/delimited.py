"""From the bytes of a text file to rows of cells: its encoding and its delimiter."""

from __future__ import annotations

import codecs
import csv
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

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
HEAD = 4096
SAMPLED_BYTES = 2**20
SAMPLED_WORDS = 2000
SAMPLED_LINES = 300
SAMPLED_CELLS = 200
"""Enough of a file to tell text from binary, and to guess its encoding and its delimiter."""

TYPICAL_ROWS = 60
"""The last of the sampled rows, which lie below any titles."""

CHUNK = 2**21
"""Characters that are counted at a time."""

_UNLIKE_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
"""Three accented letters in a row, or a byte that cp1252 lacks."""

_LEGACY = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949"]
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def _is_common_chinese(words: bytes) -> bool:
    """Whether all are among the commonest characters of GB 2312, which the library often takes for Korean."""
    if not re.fullmatch(rb"(?:[ -~]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+", words) or not re.search(
        rb"[\xb0-\xfe]{4}", words
    ):
        return False
    # Korean shares those below 0xC9, so many of them and none above are Korean.
    leads = re.findall(rb"([\xb0-\xd7])[\xa1-\xfe]", words)
    return max(leads) > b"\xc8" or len(leads) < 4


def _legacy_encoding(raw: bytes) -> str:
    """Western European, unless the words that are not ASCII make better sense in another code page."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", raw[:SAMPLED_BYTES])[:SAMPLED_WORDS])
    if _is_common_chinese(words):
        return "gb18030"
    if not _UNLIKE_WESTERN.search(words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_LEGACY).best()
    return best.encoding if best else "cp1252"


def _evident_encoding(raw: bytes) -> str | None:
    """From a byte-order mark, or from the zeros that UTF-16 gives to every other byte of a digit."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:HEAD]
    if marked or head.count(0) <= len(head) / 4:
        return marked
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _guessed_text(raw: bytes, notes: list[str]) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        encoding = _legacy_encoding(raw)
        notes.append(f"The file is not UTF-8 and was read as {encoding}; if names look wrong, set --encoding.")
        return raw.decode(encoding, errors="replace")


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _evident_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _guessed_text(raw, notes)
    except (UnicodeError, LookupError):
        raise ValueError(
            f"the file cannot be read as {encoding}; name its encoding with --encoding, or save it as UTF-8"
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08]", text[:HEAD]):
        raise ValueError("the file is not text, xlsx or Parquet; save it as one of those")
    return text


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = (line[1] + "\n" for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class _TypicalRow(NamedTuple):
    numbers: float
    other_cells: float


def _typical_row(text: str, delimiter: str) -> _TypicalRow:
    try:
        rows = [row[:SAMPLED_CELLS] for row in _rows(text, delimiter) if any(row)][-TYPICAL_ROWS:]
    except csv.Error:
        rows = []
    if not rows:
        return _TypicalRow(0, 0)
    counts = [sum(map(is_number, row)) for row in rows]
    upper_quartile = sorted(counts)[3 * len(counts) // 4]  # so that missing values do not lower it
    return _TypicalRow(upper_quartile, statistics.median(len(row) - count for row, count in zip(rows, counts)))


def _find_delimiter(text: str) -> str:
    """A tab, semicolon or bar that separates numbers wins: commas and spaces also occur inside them."""
    sample = "\n".join(text[:SAMPLED_BYTES].splitlines()[:SAMPLED_LINES])
    for delimiter in "\t;|":
        numbers, other_cells = _typical_row(sample, delimiter)
        if numbers >= 2 or (numbers and other_cells):
            return delimiter

    def merit(delimiter: str) -> tuple[float, float]:
        numbers, other_cells = _typical_row(sample, delimiter)
        return min(numbers, 2), numbers - other_cells

    return max(", ", key=merit)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return cell.count("\n") > 1 and cell.count(delimiter) > 1 and re.search(r"\d\n", cell) is not None


def _check_size(text: str, delimiter: str) -> None:
    """Count rows and the fields of the widest, outside quotation marks, before any cell is made."""
    rows = 0
    widest = 0
    pending = 0  # the delimiters of a row that the last chunk cut short
    open_quotes = 0
    newline = "\n" if "\n" in text else "\r"
    for first in range(0, len(text), CHUNK):
        codes = np.frombuffer(text[first : first + CHUNK].encode("utf-32-le", "replace"), np.uint32)
        is_delimiter = codes == ord(delimiter)
        if delimiter == " ":  # a run of spaces and tabs is one
            is_delimiter |= codes == ord("\t")
            is_delimiter[:-1] &= ~is_delimiter[1:]
        is_quoted = (np.cumsum(codes == ord('"'), dtype=np.uint8) + np.uint8(open_quotes)) & 1
        line_ends = np.flatnonzero(codes == ord(newline))
        places = np.flatnonzero(is_delimiter & (is_quoted == 0))
        counts = np.diff(np.searchsorted(places, line_ends), prepend=-pending, append=len(places))
        rows += int((np.diff(line_ends, prepend=-3) > 2).sum())  # a shorter line is empty
        widest = max(widest, int(counts.max()) + 1)
        pending = int(counts[-1])
        open_quotes = int(is_quoted[-1])
        check_shape(rows, widest - 1 if delimiter == " " else widest)  # a row may start with spaces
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


def _split_at(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    has_quotes = '"' in text
    try:
        for row in _rows(text, delimiter):
            if has_quotes and any(_swallows_rows(cell, delimiter) for cell in row if "\n" in cell):
                raise csv.Error("a quotation mark is not closed")
            rows.append(row)
            if len(rows) % 1024 == 1:
                check_shape(len(rows), len(row))
    except csv.Error as error:
        raise ValueError(
            f"row {len(rows) + 1} cannot be read ({error}); check its quotation marks, or set --delimiter"
        ) from None
    return rows


def split(text: str, given: str | None) -> tuple[list[list[str]], str]:
    """The rows, and the delimiter, which is found unless it is `given`."""
    if hint := re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text):  # a first line that Excel obeys
        text = text[hint.end() :]
        given = given or hint[1]
    if given == FIXED:
        _check_size(text, " ")
        return fixed_rows(text), FIXED
    delimiter = _NAMES.get(given, given) if given else _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"the delimiter must be one character, tab, space or fixed, not {delimiter!r}")
    _check_size(text, delimiter)
    if delimiter != " ":
        return _split_at(text, delimiter), delimiter
    if not given and (aligned := rows_if_fixed(text)):
        return aligned, FIXED
    return _of_one_width(_split_at(text, delimiter)), delimiter
