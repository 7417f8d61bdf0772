"""From columns of cells to columns of numbers: the decimal mark, bounds, stray words and codes."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .cells import (
    CURRENCY,
    DASHES,
    NOT_MEASURED,
    Cell,
    bare,
    is_accounting_zero,
    is_missing,
    is_number,
    is_trace,
    read_number,
    split_bound,
    split_mark,
)
from .dates import Times, readings

_CODES = [
    sign * x for sign in (-1, 1) for x in (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
]
_CODES += [-9, -9.99, -888, -8888, -9998, -32767, -32768, 1e20, 1e30, -1e30]

FAR_RANGES = 3
"""No measurement lies this many times the range of all the others beyond them."""

LARGE_NEGATIVE = -90
"""A code below this is suspect even if it occurs once; -9 might well be a temperature."""

SAMPLED_CELLS = 300
"""Enough to tell what a column holds."""

MOST_DECIMALS = 6
MOST_MARKS_LISTED = 5

_YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "<", ">", "censored"}
_NO = {"", "0", "false", "f", "no", "n", "nein", "non", "falsch", "=", "uncensored"}


def _are_lettered_labels(numbers: Sequence[Cell]) -> bool:
    """Such as 12A and 12B: whole numbers that all have a letter, and those are the first few of the alphabet."""
    parts = [split_mark(cell) for cell in numbers]
    letters = "".join(sorted({mark.lower() for _, mark in parts}))
    are_lettered = all(len(mark) == 1 and str(rest).isdecimal() for rest, mark in parts)
    return are_lettered and len(letters) > 1 and letters.startswith("ab")


def _misleads_numpy(cell: Cell) -> bool:
    """It would read True as 1, and "1_2" as 12."""
    return isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell)


def _trace_amount(values: np.ndarray) -> float:
    """Half a unit of the last decimal, which is more than nothing and less than anything measured."""
    measured = values[np.isfinite(values)]
    decimals = next((k for k in range(MOST_DECIMALS) if np.array_equal(measured.round(k), measured)), MOST_DECIMALS)
    return min(10.0**-decimals, measured[measured > 0].min(initial=1)) / 2


class Origin(NamedTuple):
    """The file that a column comes from, if there are several, and its delimiter, if it is text."""

    file: str = ""
    delimiter: str | None = None


@dataclass(eq=False)
class Column:
    """`numbers` are the rows of the cells in the file. `aliases` are the column's own cells in the header rows."""

    name: str
    cells: Sequence[Cell]
    numbers: Sequence[int]
    origin: Origin = Origin()
    aliases: Sequence[str] = ()
    is_label: bool = False
    """Whether the file itself calls it an index."""
    is_time: bool = False
    """Whether the file itself calls it dates or periods."""
    is_joined: bool = False
    """Whether it holds the dates on which series were joined, oldest first."""

    def place(self, row: int) -> str:
        """Where a user finds this cell."""
        return f"row {self.numbers[row]}" + (f" of {self.origin.file}" if self.origin.file else "")

    def readings(self, date_order: str | None) -> list[Times]:
        """Each way to read the cells as times. A few cells are tried first, since most texts are no dates."""
        if date_order not in self._readings:
            may_be_dates = readings(self.present[:40], date_order)
            self._readings[date_order] = readings(self.cells, date_order) if may_be_dates else []
        return self._readings[date_order]

    @cached_property
    def _readings(self) -> dict[str | None, list[Times]]:
        return {}

    @cached_property
    def filled(self) -> np.ndarray:
        return np.array([not is_missing(cell) for cell in self.cells])

    @cached_property
    def present(self) -> list[Cell]:
        """A sample of the cells that are not missing."""
        spread = [cell for cell in self.cells[:: max(1, len(self.cells) // SAMPLED_CELLS)] if not is_missing(cell)]
        return spread or [cell for cell in self.cells if not is_missing(cell)][:SAMPLED_CELLS]

    @cached_property
    def is_numeric(self) -> bool:
        numbers = [cell for cell in self.present if is_number(cell)]
        traces = sum(map(is_trace, self.present)) if numbers else 0
        return 2 * (len(numbers) + traces) > len(self.present) and not _are_lettered_labels(numbers)

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if the cells show it; "" if it makes no difference."""
        for cells in (self.present, self.cells):
            texts = [cell for cell in map(bare, cells) if isinstance(cell, str) and ("." in cell or "," in cell)]
            both_ways = [(read_number(text, "."), read_number(text, ",")) for text in texts]
            only_point = sum(point is not None and comma is None for point, comma in both_ways)
            only_comma = sum(point is None and comma is not None for point, comma in both_ways)
            if only_point != only_comma:
                return "." if only_point > only_comma else ","
        return None if any(point != comma for point, comma in both_ways) else ""

    @cached_property
    def _is_money(self) -> bool:
        return any(isinstance(cell, str) and CURRENCY.search(cell) for cell in self.present)

    def is_zero(self, cell: Cell) -> bool:
        """Accountants write a dash for nothing."""
        return self._is_money and (is_accounting_zero(cell) or str(cell).strip() in DASHES)

    def sides(self) -> np.ndarray:
        """1 for a cell such as >500, -1 for <2.0, and else 0."""
        if not any(isinstance(cell, str) and split_bound(cell)[0] for cell in set(self.cells)):
            return np.zeros(len(self.cells), dtype=np.int8)
        return np.array([split_bound(cell)[0] for cell in self.cells], dtype=np.int8)

    def flags(self) -> np.ndarray:
        words = [str(cell).strip().lower().removesuffix(".0") if not is_missing(cell) else "" for cell in self.cells]
        for row, word in enumerate(words):
            if word not in _YES | _NO:
                raise ValueError(
                    f"the flags {self.name!r} have {word[:40]!r} in {self.place(row)}; use 1 and 0, or yes and no"
                )
        return np.array([word in _YES for word in words])

    def values(self, mark: str) -> tuple[np.ndarray, list[int]]:
        """The numbers, NaN where missing; and the places of the cells that are neither."""
        if mark == "." and not any(map(_misleads_numpy, self.cells)):
            with contextlib.suppress(ValueError, TypeError):
                values = np.array(self.cells, dtype=float)
                return values, np.flatnonzero(np.isinf(values)).tolist()
        numbers = [self._number(cell, mark) for cell in self.cells]
        values = np.array(numbers, dtype=float)
        strays = [k for k, x in enumerate(numbers) if x is None or abs(x) == np.inf]
        traces = [k for k in strays if is_trace(self.cells[k])]
        if traces and not np.any((values < 0) & ~np.isin(values, _CODES)):  # no amount of rain is negative
            values[traces] = _trace_amount(values)
            strays = sorted(set(strays) - set(traces))
        return values, strays

    def _number(self, cell: Cell, mark: str) -> float | None:
        if self.is_zero(cell):
            return 0.0
        if is_missing(cell) or str(cell).strip() in NOT_MEASURED:
            return np.nan
        number = read_number(cell, mark)
        return read_number(bare(cell), mark) if number is None else number

    def remarks(self, values: np.ndarray) -> list[str]:
        """On the cells that were read as these numbers, but are not plain ones."""
        texts = [(k, cell) for k, cell in enumerate(self.cells) if isinstance(cell, str) and not cell.isdecimal()]
        odd = [(k, cell) for k, cell in texts if not (cell[-1:].isdecimal() and cell[0] in "-0123456789")]
        remarks = []
        if marks := Counter(filter(None, (split_mark(split_bound(cell)[1])[1] for _, cell in odd))):
            listing = ", ".join(f"{count:,} with {mark!r}" for mark, count in marks.most_common(MOST_MARKS_LISTED))
            remarks.append(
                f"Column {self.name!r} has marked values ({listing}); their numbers were read as they stand."
            )
        if traces := [k for k, cell in odd if is_trace(cell)]:
            remarks.append(
                f"In column {self.name!r}, {self.cells[traces[0]]!r} is a trace, too little to measure, "
                f"and was read as {values[traces[0]]:g} ({len(traces):,} rows)."
            )
        if self.is_zero("-") and any(self.is_zero(cell) for _, cell in odd):
            remarks.append(f"A dash among amounts of money was read as 0, in {self.name!r}.")
        return remarks


def decimal_mark(column: Column, columns: Sequence[Column]) -> str:
    """1,234 and 1.234 can each be read in two ways; the other columns of its file may settle it."""
    others = [other for other in columns if other.origin == column.origin]
    delimiter = column.origin.delimiter
    if column.mark is not None:
        return column.mark or "."
    if len(shown := {other.mark for other in others if other.is_numeric and other.mark}) == 1:
        return str(shown.pop())
    texts = [cell for cell in map(bare, column.cells) if isinstance(cell, str) and is_number(cell)]
    if delimiter == "," or (delimiter != ";" and all("." in cell for cell in texts)):
        return "."
    example = next(cell for cell in texts if read_number(cell, ".") != read_number(cell, ","))
    raise ValueError(
        f"in column {column.name!r}, {example!r} may have a decimal mark or a thousands separator; "
        "settle it with --decimal point or --decimal comma"
    )


def _is_clearly_a_code(code: float, count: int, gap: float, others: np.ndarray) -> bool:
    """`gap` is how far it lies outside the range of the `others`."""
    is_far = gap > FAR_RANGES * np.ptp(others)
    is_the_only_negative = code < 0 <= others.min() and (code < -10 or count > 1)
    lies_well_below = code < LARGE_NEGATIVE and gap > -code / 2
    return bool(is_far or is_the_only_negative or lies_well_below)


def without_codes(name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """With NaN for a code such as -99 that lies far from all else. One that is merely the extreme gets a note."""
    codes = [code for code in _CODES if code in values]
    others = values[np.isfinite(values) & ~np.isin(values, codes)]
    if len(others) <= 2:
        return values
    for code in codes:
        gap = max(others.min() - code, code - others.max())
        count = int(np.sum(values == code))
        if _is_clearly_a_code(code, count, gap, others):
            values = np.where(values == code, np.nan, values)
            notes.append(f"{code:g} in column {name!r} was taken as missing ({count:,} rows); --keep-codes keeps it.")
        elif gap > 0 and (count > 1 or code < LARGE_NEGATIVE):
            notes.append(
                f"Column {name!r} has {code:g} in {count:,} rows; "
                f"if it marks a missing value, add --na-values={code:g}."
            )
    return values
