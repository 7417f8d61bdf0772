"""From columns of cells to columns of numbers: the decimal mark, bounds, stray words and codes."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cells import CURRENCY, DASHES, Cell, is_accounting_zero, is_missing, is_number, read_number, split_bound

_CODES = [
    sign * x for sign in (-1, 1) for x in (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
]
_CODES += [-9, -9.99, -888, -8888, -9998, -32767, -32768, 1e20, 1e30, -1e30]

_YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "<", ">", "censored"}
_NO = {"", "0", "false", "f", "no", "n", "nein", "non", "falsch", "=", "uncensored"}


@dataclass
class Column:
    name: str
    cells: Sequence[Cell]

    @cached_property
    def present(self) -> list[Cell]:
        """A sample of the cells that are not missing."""
        spread = [cell for cell in self.cells[:: max(1, len(self.cells) // 300)] if not is_missing(cell)]
        return spread or [cell for cell in self.cells if not is_missing(cell)][:300]

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(is_number, self.present)) > len(self.present)

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if the cells show it; "" if it makes no difference."""
        for cells in (self.present, self.cells):
            pairs = [
                (read_number(c, "."), read_number(c, ","))
                for _, c in map(split_bound, cells)
                if isinstance(c, str) and ("." in c or "," in c)
            ]
            point, comma = (
                sum(b is None and a is not None for a, b in pairs),
                sum(a is None and b is not None for a, b in pairs),
            )
            if point != comma:
                return "." if point > comma else ","
        return None if any(a != b for a, b in pairs) else ""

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

    def flags(self, numbers: Sequence[int]) -> np.ndarray:
        words = [str(cell).strip().lower().removesuffix(".0") if not is_missing(cell) else "" for cell in self.cells]
        for number, word in zip(numbers, words):
            if word not in _YES | _NO:
                raise ValueError(
                    f"the flags {self.name!r} have {word[:40]!r} in row {number}; use 1 and 0, or yes and no"
                )
        return np.array([word in _YES for word in words])

    def values(self, mark: str) -> tuple[np.ndarray, list[int]]:
        """The numbers, NaN where missing; and the places of the cells that are neither."""
        if mark == "." and not any(
            isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell) for cell in self.cells
        ):
            with contextlib.suppress(ValueError, TypeError):
                values = np.array(self.cells, dtype=float)
                return values, np.flatnonzero(np.isinf(values)).tolist()
        numbers = [
            0.0 if self.is_zero(cell) else np.nan if is_missing(cell) else read_number(split_bound(cell)[1], mark)
            for cell in self.cells
        ]
        return np.array(numbers, dtype=float), [k for k, x in enumerate(numbers) if x is None or abs(x) == np.inf]


def decimal_mark(column: Column, others: Sequence[Column], delimiter: str | None) -> str:
    """1,234 and 1.234 can each be read in two ways; the other columns may settle it."""
    if column.mark is not None:
        return column.mark or "."
    if len(shown := {other.mark for other in others if other.is_numeric and other.mark}) == 1:
        return str(shown.pop())
    texts = [cell for cell in column.cells if isinstance(cell, str) and is_number(cell)]
    if delimiter == "," or (delimiter != ";" and all("." in cell for cell in texts)):
        return "."
    example = next(cell for cell in texts if read_number(cell, ".") != read_number(cell, ","))
    raise ValueError(
        f"in column {column.name!r}, {example!r} may have a decimal mark or a thousands separator; "
        "settle it with --decimal point or --decimal comma"
    )


def without_codes(name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """With NaN for a code such as -99 that lies far from all else. One that is merely the extreme gets a note."""
    codes = [code for code in _CODES if code in values]
    others = values[np.isfinite(values) & ~np.isin(values, codes)]
    for code in codes if len(others) > 2 else ():
        gap, count = max(others.min() - code, code - others.max()), int(np.sum(values == code))
        if (
            gap > 3 * np.ptp(others)
            or (code < 0 <= others.min() and (code < -10 or count > 1))
            or (code < -90 and gap > -code / 2)
        ):
            values = np.where(values == code, np.nan, values)
            notes.append(f"{code:g} in column {name!r} was taken as missing ({count:,} rows); --keep-codes keeps it.")
        elif gap > 0 and (count > 1 or code < -90):
            notes.append(
                f"Column {name!r} has {code:g} in {count:,} rows; "
                f"if it marks a missing value, add --na-values={code:g}."
            )
    return values
