"""Text whose columns are lined up with spaces, so that a cell may be empty or hold several words.

A *gutter* is a stretch of character positions that is blank in every line of data. The columns lie between gutters.
"""

from __future__ import annotations

import bisect
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .cells import is_number

FIXED = "fixed"
"""Stands for the delimiter of such a text."""

SAMPLED_LINES = 2000

ALIGNED_SHARE = 0.3
"""Numbers are lined up at a position if this share of the lines have one that starts, ends or has its point there."""

Span = tuple[int, int]
WORD = re.compile(
    r"-?\d+\.\d+(?=-\d+\.)|\d+(?=-999)|\S+"
)  # a number that fills its field touches the one before: 12.5-999.9
_PHRASE = re.compile(r"\S+(?: \S+)*")


def _anchors(line: str) -> list[set[tuple[str, int]]]:
    """For each number in the line, the positions by which it could be lined up."""
    numbers = [word for word in WORD.finditer(line) if is_number(word[0])]
    return [
        {("start", word.start()), ("end", word.end()), ("point", word.start() + len(word[0].partition(".")[0]))}
        for word in numbers
    ]


def _lines_of_data(lines: Sequence[str]) -> list[int]:
    """Among a sample of the lines. A title may hold numbers too, but they do not line up with the others."""
    stride = 1 + len(lines) // SAMPLED_LINES
    sampled = {k: _anchors(lines[k]) for k in range(len(lines)) if k % stride == 0 or k < SAMPLED_LINES // 10}
    numbered = {k: numbers for k, numbers in sampled.items() if numbers}
    counts = Counter(anchor for numbers in numbered.values() for number in numbers for anchor in number)
    usual = {anchor for anchor, count in counts.items() if count >= max(2, ALIGNED_SHARE * len(numbered))}
    return [k for k, numbers in numbered.items() if 2 * sum(bool(x & usual) for x in numbers) > len(numbers)]


def _spans(lines: Sequence[str]) -> list[Span]:
    is_used = np.zeros(max(map(len, lines)) + 2, dtype=bool)
    for line in lines:
        is_used[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le", "replace"), np.uint32) != ord(" ")
    edges = np.flatnonzero(np.diff(is_used)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def _nearest(spans: Sequence[Span], start: int, end: int) -> int:
    """The span that overlaps these positions the most, or else lies nearest to them."""
    last = min(bisect.bisect_left(spans, (end, 0)), len(spans) - 1)
    first = max(bisect.bisect_left(spans, (start, 0)) - 1, 0)
    return max(range(first, last + 1), key=lambda k: min(end, spans[k][1]) - max(start, spans[k][0]))


def _cells(line: str, spans: Sequence[Span], pattern: re.Pattern[str] = WORD) -> list[str]:
    cells = [""] * len(spans)
    for part in pattern.finditer(line):
        place = _nearest(spans, *part.span())
        cells[place] = f"{cells[place]} {part[0]}".lstrip()
    return cells


def _joined_words(spans: list[Span], header: str, first_line: str) -> list[Span]:
    """One space is no gutter in a label such as "Gauge 12" or "1 Mar 2021", unless the header names what follows."""
    names = _cells(header, spans, _PHRASE if "  " in header.strip() else WORD)
    cells = _cells(first_line, spans)
    joined = [spans[0]]
    for k in range(1, len(spans)):
        follows_a_word = not is_number(cells[k - 1])
        follows_a_day = len(cells[k - 1]) <= 2 and cells[k].isalpha()
        is_one_label = not names[k] and (follows_a_word or follows_a_day)
        is_one_label |= not names[k - 1] and follows_a_word and not is_number(cells[k])
        if is_one_label and spans[k][0] == joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], spans[k][1])
        else:
            joined.append(spans[k])
    return joined


def _heading_cells(line: str, spans: Sequence[Span]) -> list[str]:
    """By phrase if that names as many columns, so that a long name stays whole. A title stays in one cell."""
    by_phrase, by_word = _cells(line, spans, _PHRASE), _cells(line, spans)
    if "  " not in line.strip() and not all(by_word[1:]):
        return [line.strip()]
    return by_phrase if sum(map(bool, by_phrase)) >= sum(map(bool, by_word)) else by_word


def _has_merged_numbers(rows: Sequence[list[str]]) -> bool:
    """Two numbers in one cell show that their columns have no gutter. "12 345" would even pass for one number."""
    return any(" " in cell and all(map(is_number, cell.split())) for row in rows for cell in row)


def _aligned_rows(text: str) -> list[list[str]] | None:
    lines = [line.expandtabs().rstrip() for line in re.split(r"\r\n?|\n", text)]
    data = _lines_of_data(lines)
    if len(data) < 2:
        return None
    spans = _spans([lines[k] for k in data])
    headings = [line for line in lines[: data[0]] if re.search(r"\w", line)]
    if headings:
        spans = _joined_words(spans, headings[-1], lines[data[0]])
    body = [_cells(line, spans) for line in lines[data[0] :]]
    if len(spans) < 2 or _has_merged_numbers(body):
        return None
    return [*(_heading_cells(line, spans) for line in lines[: data[0]]), *body]


def fixed_rows(text: str) -> list[list[str]]:
    rows = _aligned_rows(text)
    if rows is None:
        raise ValueError("the columns do not line up with a space between them; set --delimiter to another choice")
    return rows


def _splits_at_spaces(lines: Sequence[str]) -> bool:
    """Whether the header, if any, and each line of data have the same number of words."""
    numbered = [k for k, line in enumerate(lines) if any(word[-1].isdecimal() for word in line.split())]
    first = next((k for k in numbered[:SAMPLED_LINES] if _is_mostly_numbers(lines[k].split())), None)
    if first is None or len(counts := {len(lines[k].split()) for k in numbered if k >= first}) > 1:
        return False
    header = next((line for line in reversed(lines[:first]) if any(map(str.isalpha, line))), "")
    unnamed = counts.pop() - len(header.removeprefix("# ").split())
    return not header or unnamed == 0 or (unnamed == 1 and "  " not in header)  # R has no name over its row names


def _is_mostly_numbers(words: Sequence[str]) -> bool:
    """A label of two words is allowed for."""
    return 2 * sum(map(is_number, words)) >= len(words) - 2


def rows_if_fixed(text: str) -> list[list[str]] | None:
    """None if splitting at spaces will do, or if the columns do not line up."""
    return None if '"' in text or _splits_at_spaces(text.splitlines()) else _aligned_rows(text)
