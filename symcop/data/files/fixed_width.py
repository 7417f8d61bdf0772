"""Text whose columns are lined up with spaces, so that a cell may be empty or hold several words.

A *gutter* is a stretch of character positions that is blank in every line of data. The columns lie between gutters.
"""

from __future__ import annotations

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import is_number

FIXED = "fixed"
"""Stands for the delimiter of such a text."""

SAMPLED_LINES = 2000
TOP_LINES = 200
"""The gutters are found from about this many evenly spaced lines, and from all of the top ones, where titles end."""

ALIGNED_SHARE = 0.3
"""Numbers are lined up at a position if this share of the lines have one that starts, ends or has its point there."""

WORD = re.compile(r"-?\d+\.\d+(?=-\d+\.)|\d+(?=-999)|\S+")
"""Anything between spaces. A negative number that fills its field touches the one before, so 12.5-999.9 is two."""

_PHRASE = re.compile(r"\S+(?: \S+)*")  # words with single spaces between them, such as Little Elk River

Anchor = tuple[str, int]
"""The start, the end or the point of a number, and its position in the line."""


class Span(NamedTuple):
    """The character positions of one column, up to but not including `end`."""

    start: int
    end: int


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "replace"), np.uint32)


def _anchors(line: str) -> list[set[Anchor]]:
    """For each number in the line, the positions by which it could be lined up."""
    anchors = []
    for word in WORD.finditer(line):
        if is_number(word[0]):
            whole, _, _ = word[0].partition(".")
            anchors.append({("start", word.start()), ("end", word.end()), ("point", word.start() + len(whole))})
    return anchors


def _lines_of_data(lines: Sequence[str]) -> list[int]:
    """The places of the sampled lines whose numbers mostly line up with the others'. Those in a title do not."""
    stride = 1 + len(lines) // SAMPLED_LINES
    sampled = [k for k in range(len(lines)) if k % stride == 0 or k < TOP_LINES]
    numbers_by_line = {k: numbers for k in sampled if (numbers := _anchors(lines[k]))}
    all_numbers = [anchors for numbers in numbers_by_line.values() for anchors in numbers]
    counts = Counter(anchor for anchors in all_numbers for anchor in anchors)
    enough = max(2, ALIGNED_SHARE * len(numbers_by_line))
    usual = {anchor for anchor, count in counts.items() if count >= enough}

    def mostly_line_up(numbers: list[set[Anchor]]) -> bool:
        aligned = [anchors for anchors in numbers if anchors & usual]
        return len(aligned) > len(numbers) / 2

    return [k for k, numbers in numbers_by_line.items() if mostly_line_up(numbers)]


def _spans(lines: Sequence[str]) -> list[Span]:
    """The stretches between the gutters of these lines."""
    is_used = np.zeros(max(map(len, lines)) + 2, dtype=bool)  # with a blank at each end, so that edges come in pairs
    for line in lines:
        is_used[1 : len(line) + 1] |= code_points(line) != ord(" ")
    edges = np.flatnonzero(np.diff(is_used)).tolist()
    return list(map(Span, edges[::2], edges[1::2]))


def _nearest(spans: Sequence[Span], start: int, end: int) -> int:
    """The place of the span that overlaps these positions the most, or else lies nearest to them."""
    first = max(bisect.bisect_left(spans, (start, 0)) - 1, 0)
    last = min(bisect.bisect_left(spans, (end, 0)), len(spans) - 1)
    return max(range(first, last + 1), key=lambda k: min(end, spans[k].end) - max(start, spans[k].start))


def _cells(line: str, spans: Sequence[Span], pattern: re.Pattern[str] = WORD) -> list[str]:
    """One cell for each span, made of the words or phrases that are nearest to it."""
    cells = [""] * len(spans)
    for part in pattern.finditer(line):
        place = _nearest(spans, *part.span())
        cells[place] = f"{cells[place]} {part[0]}".lstrip()
    return cells


def _with_labels_whole(spans: list[Span], header: str, first_line: str) -> list[Span]:
    """The one space in a label such as "Gauge 12" or "1 Mar 2021" is not a gutter, unless both sides have a name."""
    names = _cells(header, spans, _PHRASE if "  " in header.strip() else WORD)
    cells = _cells(first_line, spans)
    joined = [spans[0]]
    for k in range(1, len(spans)):
        follows_a_word = not is_number(cells[k - 1])
        follows_a_day = len(cells[k - 1]) <= 2 and cells[k].isalpha()
        continues_a_label = not names[k] and (follows_a_word or follows_a_day)
        ends_a_label = not names[k - 1] and follows_a_word and not is_number(cells[k])
        is_one_space_on = spans[k].start == joined[-1].end + 1
        if is_one_space_on and (continues_a_label or ends_a_label):
            joined[-1] = Span(joined[-1].start, spans[k].end)
        else:
            joined.append(spans[k])
    return joined


def _heading_cells(line: str, spans: Sequence[Span]) -> list[str]:
    """Split by phrase if that fills as many columns, so that a long name stays whole. A title stays in one cell."""
    by_word = _cells(line, spans)
    if "  " not in line.strip() and not all(by_word[1:]):
        return [line.strip()]
    by_phrase = _cells(line, spans, _PHRASE)
    return by_phrase if by_phrase.count("") <= by_word.count("") else by_word


def _has_merged_numbers(rows: Sequence[list[str]]) -> bool:
    """Two numbers in one cell show that their columns have no gutter. "12 345" would even pass for one number."""
    return any(" " in cell and all(map(is_number, cell.split())) for row in rows for cell in row)


def _ends_in_misaligned_data(heading: Sequence[str], spans: Sequence[Span]) -> bool:
    """If the first rows of data are the ones that do not line up, they would pass for a title and a header."""
    numeric_lines = itertools.takewhile(lambda line: len(_anchors(line)) >= 2, reversed(heading))
    return _has_merged_numbers([_cells(line, spans) for line in numeric_lines])


def _aligned_rows(text: str) -> list[list[str]] | None:
    """The cells of every line; None if the columns do not line up."""
    lines = [line.expandtabs().rstrip() for line in re.split(r"\r\n?|\n", text)]
    data = _lines_of_data(lines)
    if len(data) < 2:
        return None
    heading = lines[: data[0]]
    body = lines[data[0] :]
    spans = _spans([lines[k] for k in data])
    if worded := [line for line in heading if re.search(r"\w", line)]:
        spans = _with_labels_whole(spans, header=worded[-1], first_line=body[0])
    rows = [_cells(line, spans) for line in body]
    if len(spans) < 2 or _has_merged_numbers(rows) or _ends_in_misaligned_data(heading, spans):
        return None
    return [_heading_cells(line, spans) for line in heading] + rows


def fixed_rows(text: str) -> list[list[str]]:
    rows = _aligned_rows(text)
    if rows is None:
        raise ValueError("the columns do not line up with a space between them; set --delimiter to another choice")
    return rows


def _is_mostly_numbers(words: Sequence[str]) -> bool:
    """At least half, apart from a label of two words."""
    return sum(map(is_number, words)) >= (len(words) - 2) / 2


def _splits_at_spaces(lines: Sequence[str]) -> bool:
    """Whether the header, if any, and each line of data have the same number of words."""
    numbered = [k for k, line in enumerate(lines) if any(word[-1].isdecimal() for word in line.split())]
    first = next((k for k in numbered[:SAMPLED_LINES] if _is_mostly_numbers(lines[k].split())), None)
    if first is None:
        return False
    widths = {len(lines[k].split()) for k in numbered if k >= first}
    if len(widths) > 1:
        return False
    header = next((line for line in reversed(lines[:first]) if any(map(str.isalpha, line))), "")
    unnamed = widths.pop() - len(header.removeprefix("# ").split())
    has_row_names = unnamed == 1 and "  " not in header  # R writes no name over them
    return not header or unnamed == 0 or has_row_names


def rows_if_fixed(text: str) -> list[list[str]] | None:
    """None if splitting at spaces will do, or if the columns do not line up."""
    if '"' in text or _splits_at_spaces(text.splitlines()):
        return None
    return _aligned_rows(text)
