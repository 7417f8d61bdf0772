"""Finding the table among a file's rows: titles above it, its header, and totals or footnotes below."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .cells import is_missing, is_number, read_number
from .limits import check_shape

Row = Sequence[Any]
_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|summe|mean|average|median)\s*:?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`numbers` are those of the body's rows in the file, from 1."""

    names: list[str]
    columns: list[Row]
    numbers: list[int]


def _filled(row: Row) -> int:
    """The width without empty cells at the end."""
    width = len(row)
    while width and (row[width - 1] is None or (isinstance(row[width - 1], str) and not row[width - 1].strip())):
        width -= 1
    return width


def _is_text(cell: Any) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _numeric_columns(rows: list[Row]) -> list[int]:
    sample = rows[len(rows) // 2 :][:: max(1, len(rows) // 100)]
    columns = itertools.zip_longest(*sample, fillvalue="")
    return [j for j, cells in enumerate(columns) if sum(map(is_number, cells)) > sum(map(_is_text, cells))]


def _is_numbered_header(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Names such as 0, 1, 2 or 2019, 2020 over columns of fractions; or a word over a column of dates."""

    def values(cells: Row) -> list[float]:
        return [
            read_number(cells[j], ".") or read_number(cells[j], ",") or 0.0
            for j in numeric
            if j < len(cells) and not is_missing(cells[j])
        ]

    def has_digit(cells: Row) -> bool:
        return bool(re.search(r"\d", str(cells[0])))

    first = values(row)
    counting = len(first) > 1 and all(b - a == 1 and a % 1 == 0 for a, b in itertools.pairwise(first))
    if counting and all(any(x % 1 for x in values(cells)) for cells in below[:5]):
        return True
    return 0 not in numeric and _is_text(row[0]) and not has_digit(row) and all(map(has_digit, below))


def _looks_like_units(row: Row) -> bool:
    cells = [str(cell).strip() for cell in row if not is_missing(cell)]
    return len(set(cells)) < len(cells) or all(re.fullmatch(r"[\[(].*[\])]|[-=_ ]+|%|\S*/\S*", cell) for cell in cells)


def _find_start(rows: list[Row]) -> tuple[int | None, int]:
    """The places of the header, if any, and of the first row of data."""
    numeric = _numeric_columns(rows)

    def count(test: Any, row: Row) -> int:
        return sum(test(row[j]) for j in numeric if j < len(row))

    least = min(2, len(numeric))
    first = next((k for k, row in enumerate(rows) if count(is_number, row) >= least and not count(_is_text, row)), 0)
    worded = [
        k
        for k in range(first)
        if count(_is_text, rows[k]) >= least
        or (_filled(rows[k]) > 1 and not count(is_number, rows[k]) and any(map(_is_text, rows[k][1:])))
    ]
    if worded:
        return worded[-1] - (worded[-1] - 1 in worded and _looks_like_units(rows[worded[-1]])), worded[-1] + 1
    start = next((k for k, row in enumerate(rows) if count(is_number, row)), 0)
    if len(rows) > start + 5 and _is_numbered_header(rows[start], rows[start + 1 : start + 30], numeric):
        return start, start + 1
    return None, start


def _footer_start(rows: list[Row], start: int) -> int:
    def is_footer(row: Row) -> bool:
        words = [cell.strip() for cell in row if isinstance(cell, str) and _is_text(cell)]
        return bool(words) and (
            _SUMMARY.fullmatch(words[0]) is not None or (_is_text(row[0]) and not any(map(is_number, row)))
        )

    end = len(rows)
    while end > max(start + 1, len(rows) - 10) and is_footer(rows[end - 1]):
        end -= 1
    return end


def _name(cell: Any) -> str:
    return "" if cell is None else f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split())


def _names(header: Row, width: int) -> list[str]:
    names = [_name(cell) or f"column {j}" for j, cell in enumerate([*header, *[""] * width][:width], 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {j})" for j, name in enumerate(names, 1)]


def _check_widths(header: Row, body: list[Row], numbers: list[int], delimiter: str | None) -> None:
    """Cells that slid into another column would be read as that column's."""
    usual = Counter(map(len, body)).most_common(1)[0][0]
    for number, row in zip(numbers, body):
        too_long = len(row) > usual and _filled(row) > max(usual, len(header))
        if too_long or (header and _filled(row) > len(header)) or (delimiter == " " and len(row) != usual):
            raise ValueError(
                f"row {number} has {_filled(row)} fields and the table has {len(header) or usual}; "
                "quote the fields that hold "
                "the delimiter, fill the gaps with NA, or set --delimiter or --skip-rows"
            )
    if delimiter == " " and len(header) > usual:
        raise ValueError(
            f"the header has {len(header)} words and the rows {usual} fields; quote names with "
            "spaces, or set --skip-rows"
        )


def find_table(
    all_rows: list[Any], header: bool | None, skip_rows: int, delimiter: str | None, notes: list[str]
) -> Layout:
    kept = [(k, row) for k, row in enumerate(all_rows[skip_rows:], skip_rows + 1) if _filled(row)]
    if not kept:
        raise ValueError("the file holds no rows; check that it is the right file")
    numbers, rows = [k for k, _ in kept], [row for _, row in kept]
    check_shape(len(rows), max(map(len, rows)))
    top, start = _find_start(rows) if header is None else (0, 1) if header else (None, 0)
    end = _footer_start(rows, start)
    if start >= end or len(rows) == 1:
        raise ValueError("the file has a header or a single row, and no table of data; check that it is the right file")
    if skipped := [numbers[k] for k in [*range(start), *range(end, len(rows))] if k != top]:
        notes.append(
            f"Skipped as titles, totals or notes: row{'s' * (len(skipped) > 1)} {', '.join(map(str, skipped[:12]))}."
        )
    names, body = [] if top is None else list(rows[top]), rows[start:end]
    if names and delimiter == " " and names[0] == "#":
        del names[0]
    if (
        names
        and len(names) == len(body[0]) - 1 == _filled(body[0]) - 1
        and (_is_text(body[0][0]) or [r[0] for r in body[:3]] == list("123"))
    ):
        names.insert(0, "")  # R writes no name over its row names
    _check_widths(names, body, numbers[start:end], delimiter)
    columns: list[Row] = list(itertools.zip_longest(*body, fillvalue=""))
    return Layout(_names(names, len(columns)), columns, numbers[start:end])
