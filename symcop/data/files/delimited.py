"""From text to rows of cells, at the delimiter that is given or that best separates its numbers."""

from __future__ import annotations

import csv
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .cells import is_mark, is_number
from .fixed_width import FIXED, WORD, code_points, fixed_rows, rows_if_fixed
from .limits import check_shape
from .units import is_amount

SAMPLED_CHARACTERS = 2**20
SAMPLED_LINES = 300
SAMPLED_FIELDS = 200
"""Enough of a file, and of each of its lines, to find the delimiter."""

TYPICAL_ROWS = 60
"""Only this many of the last sampled rows are judged, since they lie below any titles."""

CHUNK = 2**21
"""The characters that are counted at a time, which bounds the memory that counting takes."""

ROWS_BETWEEN_CHECKS = 1024
"""While rows are split, their size is checked this often. Stray quotation marks can hide it from the first count."""

EMPTY_ROWS_PER_ROW = 3
"""Empty rows cost little memory, but not none, so this many count as one towards the limit."""

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_EXCEL_HINT = re.compile(r'"?sep=(?P<delimiter>.)"?[ \t,;]*(?=[\r\n])')  # a first line such as sep=;


class _TypicalRow(NamedTuple):
    """How many of a row's cells are numbers, and how many are not."""

    numbers: float
    other_cells: float


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = (line[1] + "\n" for line in _LINE.finditer(text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _typical_row(text: str, delimiter: str, counts_as_number: Callable[[str], bool]) -> _TypicalRow:
    try:
        rows = [row[:SAMPLED_FIELDS] for row in _rows(text, delimiter) if any(row)][-TYPICAL_ROWS:]
    except csv.Error:
        rows = []
    if not rows:
        return _TypicalRow(0, 0)
    counts = [sum(map(counts_as_number, row)) for row in rows]
    upper_quartile = sorted(counts)[3 * len(counts) // 4]  # so that missing values do not lower it
    other_cells = statistics.median(len(row) - count for row, count in zip(rows, counts))
    return _TypicalRow(upper_quartile, other_cells)


def _best_delimiter(sample: str, counts_as_number: Callable[[str], bool]) -> str:
    """A tab, semicolon or bar that separates numbers wins, since commas and spaces also occur inside numbers."""
    for delimiter in ("\t", ";", "|"):
        numbers, other_cells = _typical_row(sample, delimiter, counts_as_number)
        if numbers >= 2 or (numbers and other_cells):
            return delimiter

    def merit(delimiter: str) -> tuple[float, float]:
        """First whether it gives two numbers, and then how few other cells it leaves."""
        numbers, other_cells = _typical_row(sample, delimiter, counts_as_number)
        return min(numbers, 2), numbers - other_cells

    best = max((",", " "), key=merit)
    if _typical_row(sample, best, counts_as_number).numbers >= 2:
        return best

    # A record may start with months of "Dry" or "Ice". Its delimiter then parts a date from a word, and no numbers.
    for delimiter in ("\t", ";", "|", ",", " "):
        numbers, other_cells = _typical_row(sample, delimiter, counts_as_number)
        if numbers + other_cells >= 2:
            return best if numbers else delimiter
    return best


def _find_delimiter(text: str) -> str:
    """Numbers with units count only if the plain ones make no table, so that the error can then name their column."""
    sample = "\n".join(text[:SAMPLED_CHARACTERS].splitlines()[:SAMPLED_LINES])
    delimiter = _best_delimiter(sample, is_number)
    if _typical_row(sample, delimiter, is_number).numbers >= 2:
        return delimiter
    with_units = _best_delimiter(sample, is_amount)
    return with_units if _typical_row(sample, with_units, is_amount).numbers >= 2 else delimiter


def _check_size(text: str, delimiter: str) -> None:
    """Count the rows, and the fields of the widest outside quotation marks, before any cell takes up memory."""
    rows = 0
    widest = 0
    pending = 0  # the delimiters of a row that the last chunk cut short
    open_quotes = 0  # 1 if the last chunk ended within quotation marks
    newline = "\n" if "\n" in text else "\r"
    for first in range(0, len(text), CHUNK):
        codes = code_points(text[first : first + CHUNK])
        is_delimiter = codes == ord(delimiter)
        if delimiter == " ":  # a run of spaces and tabs is one
            is_delimiter |= codes == ord("\t")
            is_delimiter[:-1] &= ~is_delimiter[1:]
        quote_parity = (np.cumsum(codes == ord('"'), dtype=np.uint8) + np.uint8(open_quotes)) & 1
        line_ends = np.flatnonzero(codes == ord(newline))
        delimiters = np.flatnonzero(is_delimiter & (quote_parity == 0))
        per_line = np.diff(np.searchsorted(delimiters, line_ends), prepend=-pending, append=len(delimiters))

        # A line of two characters is only its ending. The chunk's first line may be longer than it looks.
        line_lengths = np.diff(line_ends, prepend=-3)
        rows += int((line_lengths > 2).sum())
        widest = max(widest, int(per_line.max()) + 1)
        pending = int(per_line[-1])
        open_quotes = int(quote_parity[-1])
        check_shape(rows, widest - 1 if delimiter == " " else widest)  # a row may start with spaces
    check_shape(text.count(newline) // EMPTY_ROWS_PER_ROW, 1)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell holds what look like several rows of data."""
    return cell.count("\n") > 1 and cell.count(delimiter) > 1 and re.search(r"\d\n", cell) is not None


def _split_at(text: str, delimiter: str) -> list[list[str]]:
    """The rows as the csv module reads them, except that a quotation mark which is never closed is refused."""
    rows: list[list[str]] = []
    has_quotes = '"' in text
    try:
        for row in _rows(text, delimiter):
            if has_quotes and any(_swallows_rows(cell, delimiter) for cell in row if "\n" in cell):
                raise csv.Error("a quotation mark is not closed")
            rows.append(row)
            if len(rows) % ROWS_BETWEEN_CHECKS == 1:
                check_shape(len(rows), len(row))
    except csv.Error as error:
        raise ValueError(
            f"row {len(rows) + 1} cannot be read ({error}); check its quotation marks, or set --delimiter"
        ) from None
    return rows


def _with_numbers_parted(row: list[str]) -> list[str]:
    return [part for cell in row for part in WORD.findall(cell)]


def _with_marks_attached(row: list[str]) -> list[str]:
    cells = row[:1]
    for before, cell in itertools.pairwise(row):
        if is_mark(cell) and is_number(before):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _brought_to_width(row: list[str], width: int) -> list[str]:
    """Splitting at spaces leaves "12.5-999.9" whole and parts "969 e". That is put right if it gives this width."""
    cells = _with_numbers_parted(row) if len(row) < width else _with_marks_attached(row)
    return cells if len(cells) == width else row


def _split_at_spaces(text: str) -> list[list[str]]:
    rows = _split_at(text, " ")
    widths = Counter(len(row) for row in rows if row)
    if not widths:
        return rows
    usual = widths.most_common(1)[0][0]
    return [row if len(row) == usual else _brought_to_width(row, usual) for row in rows]


def split(text: str, given: str | None) -> tuple[list[list[str]], str]:
    """The rows, and the delimiter, which is found unless it is `given`."""
    if hint := _EXCEL_HINT.match(text):
        text = text[hint.end() :]
        given = given or hint["delimiter"]
    if given == FIXED:
        _check_size(text, " ")
        return fixed_rows(text), FIXED
    delimiter = _DELIMITER_NAMES.get(given, given) if given else _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"the delimiter must be one character, tab, space or fixed, not {delimiter!r}")
    _check_size(text, delimiter)
    if delimiter != " ":
        return _split_at(text, delimiter), delimiter
    if not given and (aligned := rows_if_fixed(text)):
        return aligned, FIXED
    return _split_at_spaces(text), delimiter
