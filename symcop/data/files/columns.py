"""A named column of cells, and its conversion to numbers with one decimal mark for all of them."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...support.text import how_many
from ..sums import last_decimal
from .cells import (
    CURRENCY,
    DASHES,
    NOT_MEASURED,
    Cell,
    bare,
    is_accounting_zero,
    is_amount_word,
    is_missing,
    is_number,
    is_text,
    is_trace,
    is_zero_word,
    number_in,
    read_number,
    split_bound,
    split_mark,
)
from .dates import SAMPLED_DATES, Times, read_times
from .missing_codes import MISSING_CODES

SAMPLED_CELLS = 300
"""Enough to tell what a column holds."""

FINEST_TRACE_DECIMALS = 6
"""Values with more decimals than this were computed, and say nothing about the gauge's resolution."""

NEAR_ZERO_SHARE = 1 / 2
"""A word such as "Dry" is 0 only if the column's least value is at most this share of its largest.

The water level of a dry well, in metres above the sea, is not 0.
"""

MOST_STAND_IN_WORDS = 5
LEAST_DISTINCT_NUMBERS = 3
"""Words stand in for measurements, as "Ice" does, if there are this few different ones, among this many numbers."""

MOST_MARKS_LISTED = 5
LONGEST_QUOTE = 40
"""A message quotes this many characters of a cell."""

UNNAMED = "column "
"""A column with no name is called this, and then its position."""

_YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "<", ">", "censored"}
_NO = {"", "0", "false", "f", "no", "n", "nein", "non", "falsch", "=", "uncensored"}


def rough_numbers(cells: Sequence[Cell]) -> np.ndarray:
    """Each cell by whichever decimal mark reads it, and NaN for all else. They serve to judge a column or date it."""
    return np.array([number_in(cell) for cell in cells], dtype=float)


def _are_lettered_labels(cells: Sequence[Cell]) -> bool:
    """Such as 12A and 12B: whole numbers that all have a letter, and those are the first few of the alphabet."""
    parts = [split_mark(cell) for cell in cells]
    letters = "".join(sorted({mark.lower() for _, mark in parts}))
    are_lettered = all(len(mark) == 1 and str(number).isdecimal() for number, mark in parts)
    return are_lettered and letters.startswith("ab")


def _misleads_numpy(cell: Cell) -> bool:
    """NumPy would read True as 1, and "1_2" as 12."""
    return isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell)


def _looks_plain(text: str) -> bool:
    """Whether it starts and ends as a plain number does, and so can have no bound and no mark."""
    return text[-1:].isdecimal() and (text[0] == "-" or text[0].isdecimal())


def _trace_amount(values: np.ndarray) -> float:
    """Half a unit of the last decimal, which is more than nothing and less than anything measured."""
    measured = values[np.isfinite(values)]
    resolution = last_decimal(measured, FINEST_TRACE_DECIMALS)
    least_positive = measured[measured > 0].min(initial=1)
    return min(resolution, least_positive) / 2


def _come_down_to_zero(values: np.ndarray) -> bool:
    """Whether they are amounts, such as rain or flow, of which 0 is a natural value."""
    measured = values[np.isfinite(values) & ~np.isin(values, MISSING_CODES)]
    return len(measured) > 0 and bool(0 <= measured.min() <= NEAR_ZERO_SHARE * measured.max())


class Origin(NamedTuple):
    """The file that a column comes from, if there are several, and its delimiter, if it is text."""

    file: str = ""
    delimiter: str | None = None


class Converted(NamedTuple):
    """A column's numbers, with NaN where missing, and the places of the cells that are neither missing nor finite."""

    values: np.ndarray
    unreadable: list[int]


@dataclass(eq=False)
class Column:
    """The cells below one name. Columns compare by identity, so they serve as keys."""

    name: str
    cells: Sequence[Cell]
    row_numbers: Sequence[int]
    """Where each cell stands in the file, from 1."""
    origin: Origin = Origin()
    aliases: Sequence[str] = ()
    """Its own cells in a header of several rows. The user may call it by any of them."""
    is_index: bool = False
    """Whether the file itself calls it an index."""
    is_time: bool = False
    """Whether the file itself calls it dates or periods."""
    is_joined: bool = False
    """Whether it holds the dates on which series were joined, oldest first."""
    shared_name: str = ""
    """Its name in its own file, such as "Close", if another of the joined files has that name too."""
    dropped_newest: Sequence[str] = ()
    """The dates after the last one that all joined series share, on which it had a value."""

    @property
    def is_unnamed(self) -> bool:
        return self.name.startswith(UNNAMED)

    def place(self, row: int) -> str:
        """Where a user finds this cell, as in "row 12 of flow.csv"."""
        in_file = f"row {self.row_numbers[row]}"
        return f"{in_file} of {self.origin.file}" if self.origin.file else in_file

    @cached_property
    def is_filled(self) -> np.ndarray:
        return np.array([not is_missing(cell) for cell in self.cells])

    @cached_property
    def sample(self) -> list[Cell]:
        """Some of the cells that are not missing, from all over the column. It is empty only if the column is."""
        stride = max(1, len(self.cells) // SAMPLED_CELLS)
        evenly_spaced = [cell for cell in self.cells[::stride] if not is_missing(cell)]
        return evenly_spaced or [cell for cell in self.cells if not is_missing(cell)][:SAMPLED_CELLS]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its cells are numbers. Words such as "Trace" and "Dry" count, if it has any number at all."""
        numbers = [cell for cell in self.sample if is_number(cell)]
        amount_words = sum(map(is_amount_word, self.sample))
        if len(numbers) + amount_words <= len(self.sample) / 2 or _are_lettered_labels(numbers):
            return False
        return bool(numbers) or any(map(is_number, set(self.cells)))  # the sample may miss a desert's few wet days

    def stand_in_words(self) -> list[str]:
        """The few words that stand in place of numbers, the commonest first; none if it is a column of labels."""
        if len({cell for cell in self.sample if is_text(cell)}) > MOST_STAND_IN_WORDS:
            return []
        distinct = [cell for cell, _ in Counter(self.cells).most_common()]
        if sum(map(is_number, distinct)) < LEAST_DISTINCT_NUMBERS:
            return []
        words = [str(cell).strip()[:LONGEST_QUOTE] for cell in distinct if is_text(cell) and not is_amount_word(cell)]
        return words[:MOST_STAND_IN_WORDS]

    def times(self, date_order: str | None) -> list[Times]:
        """Each way to read the cells as times. A few cells are tried first, since most texts are not dates."""
        if date_order not in self._times:
            may_be_dates = read_times(self.sample[:SAMPLED_DATES], date_order)
            self._times[date_order] = read_times(self.cells, date_order) if may_be_dates else []
        return self._times[date_order]

    @cached_property
    def _times(self) -> dict[str | None, list[Times]]:
        return {}

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark, "." or ",", that reads more of its cells.

        It is "" if the choice does not matter, as for whole numbers. It is None if the choice matters but the cells do
        not settle it, as for 1,234. All the cells are looked at only if the sample does not settle it.
        """
        for cells in (self.sample, self.cells):
            texts = [cell for cell in map(bare, cells) if isinstance(cell, str) and ("." in cell or "," in cell)]
            both_ways = [(read_number(text, "."), read_number(text, ",")) for text in texts]
            only_point = sum(point is not None and comma is None for point, comma in both_ways)
            only_comma = sum(point is None and comma is not None for point, comma in both_ways)
            if only_point != only_comma:
                return "." if only_point > only_comma else ","
        return None if any(point != comma for point, comma in both_ways) else ""

    def sides(self) -> np.ndarray:
        """1 for a cell such as >500, -1 for <2.0, and else 0."""
        if not any(isinstance(cell, str) and split_bound(cell)[0] for cell in set(self.cells)):
            return np.zeros(len(self.cells), dtype=np.int8)
        return np.array([split_bound(cell)[0] for cell in self.cells], dtype=np.int8)

    def flags(self) -> np.ndarray:
        """The cells as truth values. An empty one means no."""
        words = ["" if is_missing(cell) else str(cell).strip().lower().removesuffix(".0") for cell in self.cells]
        for row, word in enumerate(words):
            if word not in _YES and word not in _NO:
                raise ValueError(
                    f"the flags {self.name!r} have {word[:LONGEST_QUOTE]!r} in {self.place(row)}; "
                    "use 1 and 0, or yes and no"
                )
        return np.array([word in _YES for word in words])

    def convert(self, decimal_mark: str) -> Converted:
        """Read every cell. NumPy does it at once where all of them are plain numbers."""
        if decimal_mark == "." and not any(map(_misleads_numpy, self.cells)):
            with contextlib.suppress(ValueError, TypeError):
                values = np.array(self.cells, dtype=float)
                return Converted(values, np.flatnonzero(np.isinf(values)).tolist())
        numbers = [self._number(cell, decimal_mark) for cell in self.cells]
        values = np.array(numbers, dtype=float)
        unreadable = [k for k, number in enumerate(numbers) if number is None or abs(number) == np.inf]
        zeros = [k for k in np.flatnonzero(np.isnan(values)).tolist() if is_zero_word(self.cells[k])]
        if zeros and _come_down_to_zero(values):
            values[zeros] = 0.0
            unreadable = sorted(set(unreadable) - set(zeros))
        traces = [k for k in unreadable if is_trace(self.cells[k])]
        if traces and not np.any((values < 0) & ~np.isin(values, MISSING_CODES)):  # no amount of rain is negative
            values[traces] = _trace_amount(values)
            unreadable = sorted(set(unreadable) - set(traces))
        return Converted(values, unreadable)

    def _number(self, cell: Cell, decimal_mark: str) -> float | None:
        if self._is_dash_for_zero(cell):
            return 0.0
        if is_missing(cell) or str(cell).strip() in NOT_MEASURED:
            return np.nan
        number = read_number(cell, decimal_mark)
        return read_number(bare(cell), decimal_mark) if number is None else number

    @cached_property
    def _is_money(self) -> bool:
        return any(isinstance(cell, str) and CURRENCY.search(cell) for cell in self.sample)

    def _is_dash_for_zero(self, cell: Cell) -> bool:
        """Among amounts of money a dash means 0, and not a missing value."""
        return self._is_money and (is_accounting_zero(cell) or str(cell).strip() in DASHES)

    def notes(self, values: np.ndarray) -> list[str]:
        """Notes on the cells that were read as these `values` but are not plain numbers."""
        odd = {k: cell for k, cell in enumerate(self.cells) if isinstance(cell, str) and not _looks_plain(cell)}
        unbounded = (split_bound(cell)[1] for cell in odd.values())
        marks = Counter(mark for _, mark in map(split_mark, unbounded) if mark)
        traces = [k for k, cell in odd.items() if is_trace(cell)]
        zeros = Counter(cell.strip() for k, cell in odd.items() if is_zero_word(cell) and values[k] == 0)

        notes = []
        if marks:
            listing = ", ".join(f"{count:,} with {mark!r}" for mark, count in marks.most_common(MOST_MARKS_LISTED))
            notes.append(f"Column {self.name!r} has marked values ({listing}); their numbers were read as they stand.")
        if traces:
            notes.append(
                f"In column {self.name!r}, {self.cells[traces[0]]!r} is a trace, too little to measure, "
                f"and was read as {values[traces[0]]:g} ({how_many(len(traces), 'row')})."
            )
        for word, count in zeros.items():
            notes.append(
                f"In column {self.name!r}, {word!r} was read as 0 ({how_many(count, 'row')}). "
                "If it marks a missing value, name it in --na-values."
            )
        if self._is_money and any(map(self._is_dash_for_zero, odd.values())):
            notes.append(f"A dash among amounts of money was read as 0, in {self.name!r}.")
        return notes


def settled_decimal_mark(column: Column, columns: Sequence[Column]) -> str:
    """1,234 and 1.234 can each be read in two ways. The column's other cells, or else its file's, may settle it."""
    if column.decimal_mark is not None:
        return column.decimal_mark or "."
    neighbours = [other for other in columns if other.origin == column.origin and other.is_numeric]
    marks_shown = {other.decimal_mark for other in neighbours if other.decimal_mark}
    if len(marks_shown) == 1:
        return marks_shown.pop()

    # A file with semicolons may have points between its thousands. In any other, a point in every cell is decimal.
    delimiter = column.origin.delimiter
    texts = [cell for cell in map(bare, column.cells) if isinstance(cell, str) and is_number(cell)]
    if delimiter == "," or (delimiter != ";" and all("." in cell for cell in texts)):
        return "."
    example = next(cell for cell in texts if read_number(cell, ".") != read_number(cell, ","))
    raise ValueError(
        f"in column {column.name!r}, {example!r} may have a decimal mark or a thousands separator; "
        "settle it with --decimal point or --decimal comma"
    )
