"""From the rows of one table to its named columns, without the titles above it and the totals or footnotes below."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...support.text import first_few
from .cells import is_missing, is_number, is_text
from .columns import UNNAMED
from .dates import are_dates
from .names import Header, find_header, names_in, unique_names
from .periods import coarser_rows
from .rows import Block, Row, disambiguated, filled_width, is_dated_like, numeric_columns
from .summaries import summary_rows
from .units import HOW_TO_REMOVE_UNITS, is_known_unit, unit_in

MOST_ROWS_LISTED = 20
"""A note on skipped rows gives the numbers of this many."""


@dataclass(frozen=True)
class Layout:
    """A table's names and cells, whatever format they came from. `Column` explains `row_numbers` and `aliases`."""

    names: list[str]
    columns: list[Row]
    row_numbers: Sequence[int]
    aliases: Sequence[Sequence[str]] = ()
    index_names: Collection[str] = ()
    """The columns that the file itself calls an index."""
    time_names: Collection[str] = ()
    """The columns that the file itself calls periods."""
    delimiter: str | None = None


def _has_row_names(names: Sequence[str], body: list[Row], delimiter: str | None) -> bool:
    """Whether the rows start with a label that has no name above it, as R writes them."""
    width = len(names) + 1
    if not names or filled_width(body[0]) != width or any(len(row) != width for row in body):
        return False
    labels = [str(row[0]) for row in body]
    if is_text(labels[0]):
        return True
    if not all(map(str.isdecimal, labels)):
        return False
    numbers = list(map(int, labels))
    if len(set(numbers)) < len(numbers):
        return False
    # Between commas, the extra field could come from a decimal comma, so the labels must look like a count.
    return delimiter != "," or numbers == sorted(numbers) or max(numbers) == len(numbers)


def _refuse_split_units(row: Row, row_number: int, extra_fields: int) -> None:
    """Between spaces "12 cfs" makes two fields. Say so if that accounts for all of a row's extra ones."""
    amounts = [
        f"{number} {word}"
        for number, word in itertools.pairwise(str(cell).rstrip(",;") for cell in row)
        if is_number(number) and is_known_unit(word) and unit_in(f"{number} {word}")
    ]
    if amounts and len(amounts) == extra_fields:
        raise ValueError(f"row {row_number} has {amounts[0]!r}, which is a number with a unit; {HOW_TO_REMOVE_UNITS}")


def _has_only_a_date(row: Row, data: Row) -> bool:
    return all(map(is_missing, row[1:])) and is_dated_like(row, data)


def _check_widths(names: Sequence[str], body: Block, delimiter: str | None) -> None:
    """Refuse rows whose cells may have slid into another column. Between spaces, even an empty cell causes that."""
    usual = Counter(map(len, body.rows)).most_common(1)[0][0]
    full_row = next(row for row in body.rows if len(row) == usual)
    most = len(names) or usual
    for number, row in zip(body.row_numbers, body.rows):
        width = filled_width(row)
        may_have_slid = delimiter == " " and len(row) != usual and not _has_only_a_date(row, full_row)
        if width > most or may_have_slid:
            expected = most if width > most else usual
            if delimiter == " ":
                _refuse_split_units(row, number, extra_fields=width - expected)
            raise ValueError(
                f"row {number} has {width} fields and the table has {expected}; quote the fields that hold "
                "the delimiter, fill the gaps with NA, or set --delimiter or --skip-rows"
            )
    if delimiter == " " and len(names) > usual:
        raise ValueError(
            f"the header has {len(names)} words and the rows {usual} fields; quote names with "
            "spaces, or set --skip-rows"
        )


def _note_skipped(row_numbers: Sequence[int], notes: list[str]) -> None:
    if not row_numbers:
        return
    listing = first_few(row_numbers, MOST_ROWS_LISTED)
    noun = "rows" if len(row_numbers) > 1 else "row"
    notes.append(f"Skipped as titles, totals or notes: {noun} {listing}.")


def _places_of_data(block: Block, header: Header, numeric: list[int], notes: list[str]) -> list[int]:
    """The rows below the header, without totals, and without the repeats of the header that appended files leave."""
    rows = block.rows
    start = header.data_start
    below = range(start, len(rows))
    left_out = {start + k for k in summary_rows(rows[start:], numeric)}
    for line in header.rows:
        left_out.update(k for k in below if rows[k] == rows[line])

    titles = [k for k in range(start) if k not in header.rows]
    _note_skipped([block.row_numbers[k] for k in [*titles, *sorted(left_out)]], notes)
    if len(header.rows) > 1:
        first, last = block.row_numbers[header.rows[0]], block.row_numbers[header.rows[-1]]
        notes.append(f"Rows {first} to {last} were read as the header, with any units.")

    places = [k for k in below if k not in left_out]
    coarser = coarser_rows([rows[k] for k in places], notes)
    return [place for k, place in enumerate(places) if k not in coarser]


def _header(block: Block, numeric: list[int], has_header: bool | None) -> Header:
    if has_header is None:
        return find_header(block, numeric)
    return Header([0], data_start=1) if has_header else Header([], data_start=0)


def _for_judging(block: Block) -> Block:
    """A stand-in for the block, in which numbers mark the data.

    A block with no column of numbers will be refused. So that the error can name the column at fault, numbers with
    units then mark the data, or else all that follows a date.
    """
    rows = [disambiguated(row) for row in block.rows]
    if not numeric_columns(rows):
        rows = [["0" if unit_in(cell) else cell for cell in row] for row in rows]
    if not numeric_columns(rows) and are_dates(rows[len(rows) // 2][:1]):
        rows = [[row[0], *["0"] * (len(row) - 1)] if re.search(r"\d", str(row[0])) else row for row in rows]
    return Block(rows, block.row_numbers)


def layout_of(block: Block, has_header: bool | None, delimiter: str | None, notes: list[str]) -> Layout:
    """`has_header` says whether the first row holds the names. If it is None, the header is looked for."""
    judged = _for_judging(block)
    numeric = numeric_columns(judged.rows)
    header = _header(judged, numeric, has_header)
    if header.data_start >= len(block.rows) or len(block.rows) == 1:
        raise ValueError("the file has a header or a single row, and no table of data; check that it is the right file")
    places = _places_of_data(judged, header, numeric, notes)
    body = Block([block.rows[k] for k in places], [block.row_numbers[k] for k in places])

    names, aliases = names_in([block.rows[k] for k in header.rows], numeric)
    if names and delimiter == " " and names[0] == "#":  # a header that is written as a comment
        del names[0]
    if _has_row_names(names, body.rows, delimiter):
        names.insert(0, "")
    _check_widths(names, body, delimiter)

    columns: list[Row] = list(itertools.zip_longest(*body.rows, fillvalue=""))
    has_unnamed_index = len(names) > 2 and not names[0] and all(names[1:3])
    return Layout(
        names=unique_names(names, len(columns)),
        columns=columns,
        row_numbers=body.row_numbers,
        aliases=aliases,
        index_names=[f"{UNNAMED}1"] if has_unnamed_index else [],
        delimiter=delimiter,
    )
