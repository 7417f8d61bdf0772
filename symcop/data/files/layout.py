"""Finding the table among a file's rows: titles above it, its header, and totals or footnotes below."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .cells import TRACES, Cell, is_missing, is_number, is_text, is_trace, read_number, split_mark
from .periods import coarser_rows
from .summaries import summary_rows

Row = Sequence[Cell]
_UNIT = re.compile(
    r"[\[(].*[\])]|[-=_+: ]+|.*[/^%°²³$€£¥‰].*|\d+[sdn]|in .{1,12}|(m|c|k|h|d|µ|u)?(m[23]?|g|l|s|w|wh|pa|j|t)"
    r"|cfs|cms|ft|in|inch(es)?|h|hrs?|hours?|min|days?|years?"
    r"|yr|mo|dy|mn|sec|nmi|ppm|ppb|deg ?[cft]?|[mk]?(usd|eur|gbp|chf|dkk)|units?",
    re.IGNORECASE,
)
MOST_LISTED = 20
"""Of the rows that a note says were skipped."""

LONGEST_NAME = 40
"""A longer text above the header is a title."""

_LENGTH = re.compile(r"\d+[sdnh]")


@dataclass(frozen=True)
class Layout:
    """`numbers` are those of the body's rows in the file, from 1. `aliases` are a column's cells in the header rows.

    `labels` name the columns that the file itself calls an index, and `times` those that it calls periods.
    """

    names: list[str]
    columns: list[Row]
    numbers: Sequence[int]
    aliases: Sequence[Sequence[str]] = ()
    labels: Collection[str] = ()
    times: Collection[str] = ()


class Block(NamedTuple):
    """The rows of a file that hold one table, without empty ones, and their `numbers` in the file."""

    rows: list[Row]
    numbers: list[int]

    @classmethod
    def of(cls, rows: Iterable[Row], numbers: Iterable[int]) -> Block:
        kept = [(row, number) for row, number in zip(rows, numbers) if filled_width(row)]
        return cls([row for row, _ in kept], [number for _, number in kept])


def filled_width(row: Row) -> int:
    """The width without empty cells at the end."""
    width = len(row)
    while width and ((last := row[width - 1]) is None or (isinstance(last, str) and not last.strip())):
        width -= 1
    return width


def _names_look_like_numbers(row: Row) -> bool:
    """Such as the horizons 1d and 5d, or the field widths 10d and 8n under a USGS header."""
    if not (isinstance(row[-1], str) and _LENGTH.fullmatch(row[-1])):
        return False
    numbers = [str(cell) for cell in row if is_number(cell)]
    return len(numbers) > 1 and all(map(_LENGTH.fullmatch, numbers))


def disambiguated(row: Row) -> Row:
    """For telling data from names. Beside a number or a date T is a trace of rain, but a header's T is a name."""
    if _names_look_like_numbers(row):
        return [f"({cell})" for cell in row]
    if TRACES.isdisjoint(row):
        return row
    others = [cell for cell in row if not is_trace(cell) and not is_missing(cell)]
    is_data = any(is_number(cell) or str(cell)[0].isdecimal() for cell in others) if others else len(row) > 1
    return ["0" if is_trace(cell) else cell for cell in row] if is_data else row


def numeric_columns(rows: list[Row]) -> list[int]:
    sample = rows[len(rows) // 2 :][:: max(1, len(rows) // 100)]
    columns = itertools.zip_longest(*sample, fillvalue="")
    return [j for j, cells in enumerate(columns) if sum(map(is_number, cells)) > sum(map(is_text, cells))]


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

    def marks(cells: Row) -> list[bool]:
        return [split_mark(cells[j])[1].isalpha() for j in numeric if j < len(cells)]

    if all(marks(row)) and not any(any(marks(cells)) for cells in below):  # names such as 1d and 5d
        return True
    first = values(row)
    counting = len(first) > 1 and all(b - a == 1 and a % 1 == 0 for a, b in itertools.pairwise(first))
    if counting and all(any(x % 1 for x in values(cells)) for cells in below[:5]):
        return True
    return 0 not in numeric and is_text(row[0]) and not has_digit(row) and all(map(has_digit, below))


def _looks_like_units(row: Row, numeric: list[int]) -> bool:
    cells = [_name(row[j]) for j in numeric if j < len(row) and not is_missing(row[j])]
    return all(_UNIT.fullmatch(cell.removeprefix("#")) for cell in cells)


def _heads_columns(row: Row, numeric: list[int], below: Row) -> bool:
    """Whether a row above the header is more of it, and no title."""
    cells = [(j, _name(cell)) for j, cell in enumerate(row) if not is_missing(cell)]
    if all(str(each[0]).startswith("#") for each in (row, below)):  # names over units, both written as comments
        return filled_width(row) == filled_width(below) and _looks_like_units(below, numeric[1:])
    is_remark = any(len(text) > LONGEST_NAME or re.search(r"^#|[:=]", text) for _, text in cells)
    if is_remark or filled_width(row) > filled_width(below):
        return False
    words = [j for j, text in cells if is_text(text)]
    names_below = [_name(cell) for cell in below if not is_missing(cell)]
    if len(words) > 1 and len(set(names_below)) * len(words) == len(names_below):  # one over each "Date, Close"
        return True
    return (
        len(words) > 1
        and words[-1] >= numeric[0]
        and (len(words) > 2 or words[-1] >= numeric[min(1, len(numeric) - 1)])
    )


def _starts_alike(row: Row, data: Row) -> bool:
    """With a date or a year, as the data do. Such a row is no header, though it may say "Ice" in every column."""
    shapes = [re.sub(r"\d+", "9", _name(cells[0])) for cells in (row, data)]
    return shapes[0] == shapes[1] and "9" in shapes[0]


def _is_rule(row: Row) -> bool:
    return re.fullmatch(r"[-=_+:]{4,}", "".join(map(_name, row))) is not None


def _is_one_name(row: Row) -> bool:
    name = _name(row[0])
    return filled_width(row) == 1 and any(map(str.isalpha, name)) and not any(map(str.isdecimal, name))


def _find_start(rows: list[Row], numbers: list[int], numeric: list[int]) -> tuple[list[int], int]:
    """The places of the header's rows, and of the first row of data."""

    def count(test: Callable[[Cell], bool], row: Row) -> int:
        return sum(test(row[j]) for j in numeric if j < len(row))

    least = min(2, len(numeric))
    first = next((k for k, row in enumerate(rows) if count(is_number, row) >= least and not count(is_text, row)), 0)

    def is_worded(row: Row) -> bool:
        has_only_words = filled_width(row) > 1 and not count(is_number, row) and any(map(is_text, row[1:]))
        return has_only_words or count(is_text, row) >= least

    worded = [k for k in range(first) if is_worded(rows[k])]
    worded = [k for k in worded if not _starts_alike(rows[k], rows[first])] or worded
    if worded and numeric:
        top = last = worded[-1]
        while (
            top > max(0, last - 3)
            and numbers[top - 1] == numbers[top] - 1
            and _heads_columns(rows[top - 1], numeric, rows[last])
        ):
            top -= 1
        # pandas gives the name of the index a row of its own
        named = last + 1 < first and _is_one_name(rows[last + 1])
        end = last + 1 + named
        is_underlined = end < first and _is_rule(rows[end])
        return list(range(top, end)), end + is_underlined
    start = next((k for k, row in enumerate(rows) if count(is_number, row)), 0)
    if len(rows) > start + 5 and _is_numbered_header(rows[start], rows[start + 1 : start + 30], numeric):
        return [start], start + 1
    return [], start


def _name(cell: Cell) -> str:
    return "" if cell is None else f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split())


def unique_names(header: Row, width: int) -> list[str]:
    names = [_name(cell) or f"column {j}" for j, cell in enumerate([*header, *[""] * width][:width], 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {j})" for j, name in enumerate(names, 1)]


def _joined_header(header: list[Row], numeric: list[int]) -> tuple[list[str], list[list[str]]]:
    """The names, and each column's own cells. A merged cell is stored in its first column, and spreads to the right."""
    if len(header) == 1:
        return [_name(cell) for cell in header[0]], []
    cells = [[_name(cell) for cell in column] for column in itertools.zip_longest(*header)]
    naming = [
        k for k, row in enumerate(header) if k == 0 or filled_width(row) == 1 or not _looks_like_units(row, numeric)
    ]
    lowest = max(k for k in naming if k == 0 or filled_width(header[k]) > 1)
    for before, column in itertools.pairwise(cells):
        if column[lowest]:
            column[:lowest] = [own or left for own, left in zip(column[:lowest], before)]

    def name(column: list[str]) -> str:
        parts = [column[k] for k in naming if column[k]]
        return " ".join(dict.fromkeys(parts))

    return [name(column) for column in cells], cells


def _has_row_names(names: Sequence[str], body: list[Row], delimiter: str | None) -> bool:
    """R writes no name over them. With commas, a decimal comma could look the same, so they must count upwards."""
    if not names or len(names) != filled_width(body[0]) - 1 or any(len(row) != len(names) + 1 for row in body):
        return False
    first = [str(row[0]) for row in body]
    if is_text(first[0]) or not all(map(str.isdecimal, first)):
        return is_text(first[0])
    values = list(map(int, first))
    return len(set(values)) == len(values) and (
        delimiter != "," or values == sorted(values) or max(values) == len(values)
    )


def _check_widths(header: Row, body: list[Row], numbers: list[int], delimiter: str | None) -> None:
    """Cells that slid into another column would be read as that column's."""
    usual = Counter(map(len, body)).most_common(1)[0][0]
    for number, row in zip(numbers, body):
        width = filled_width(row)
        is_too_long = width > (len(header) or usual)
        if is_too_long or (delimiter == " " and len(row) != usual):
            expected = len(header) if is_too_long and header else usual
            raise ValueError(
                f"row {number} has {width} fields and the table has {expected}; quote the fields that hold "
                "the delimiter, fill the gaps with NA, or set --delimiter or --skip-rows"
            )
    if delimiter == " " and len(header) > usual:
        raise ValueError(
            f"the header has {len(header)} words and the rows {usual} fields; quote names with "
            "spaces, or set --skip-rows"
        )


def _note_skipped(numbers: Sequence[int], notes: list[str]) -> None:
    if not numbers:
        return
    listing = ", ".join(map(str, numbers[:MOST_LISTED]))
    if len(numbers) > MOST_LISTED:
        listing += f" and {len(numbers) - MOST_LISTED} more"
    notes.append(f"Skipped as titles, totals or notes: {'rows' if len(numbers) > 1 else 'row'} {listing}.")


def _places_of_data(block: Block, top: list[int], start: int, numeric: list[int], notes: list[str]) -> list[int]:
    """From `start` on, without totals and repeats of the header's rows `top`."""
    rows = block.rows
    left_out = {start + k for k in summary_rows(rows[start:], numeric)}
    left_out |= {k for line in top for k in range(start, len(rows)) if rows[k] == rows[line]}  # of appended files
    _note_skipped([block.numbers[k] for k in [*range(start), *sorted(left_out)] if k not in top], notes)
    if len(top) > 1:
        first, last = block.numbers[top[0]], block.numbers[top[-1]]
        notes.append(f"Rows {first} to {last} were read as the header, with any units.")
    places = [k for k in range(start, len(rows)) if k not in left_out]
    coarser = coarser_rows([rows[k] for k in places], notes)
    return [place for k, place in enumerate(places) if k not in coarser]


def find_table(block: Block, header: bool | None, delimiter: str | None, notes: list[str]) -> Layout:
    """`header` says whether the first row holds the names; if it is None, the header is looked for."""
    plain = Block([disambiguated(row) for row in block.rows], block.numbers)
    numeric = numeric_columns(plain.rows)
    if header is None:
        top, start = _find_start(plain.rows, plain.numbers, numeric)
    else:
        top, start = ([0], 1) if header else ([], 0)
    if start >= len(plain.rows) or len(plain.rows) == 1:
        raise ValueError("the file has a header or a single row, and no table of data; check that it is the right file")
    places = _places_of_data(plain, top, start, numeric, notes)
    body = [block.rows[k] for k in places]
    numbers = [block.numbers[k] for k in places]

    names, aliases = _joined_header([block.rows[k] for k in top], numeric) if top else ([], [])
    if names and delimiter == " " and names[0] == "#":  # a header that is written as a comment
        del names[0]
    if _has_row_names(names, body, delimiter):
        names.insert(0, "")
    _check_widths(names, body, numbers, delimiter)
    columns: list[Row] = list(itertools.zip_longest(*body, fillvalue=""))
    has_unnamed_index = len(names) > 2 and not names[0] and all(names[1:3])
    return Layout(
        unique_names(names, len(columns)), columns, numbers, aliases, ["column 1"] if has_unnamed_index else []
    )
