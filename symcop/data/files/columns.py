"""From columns of cells to columns of numbers: the decimal mark, stray words, and what to set aside."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np

from .cells import is_missing, is_number, read_number

_INDEX_NAME = re.compile(
    r"(.*[ _.])?(id|no|nr|index|idx|row|obs|date|time|timestamp|year|month|day)"
    r"\.?|#|column 1|unnamed: 0|__index_level_\d+__"
)
_DATE_FORMATS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%m/%d/%y",
)


@dataclass
class Column:
    name: str
    cells: Sequence[Any]

    @cached_property
    def present(self) -> list[Any]:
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
                for c in cells
                if isinstance(c, str) and ("." in c or "," in c)
            ]
            point, comma = (
                sum(b is None and a is not None for a, b in pairs),
                sum(a is None and b is not None for a, b in pairs),
            )
            if point != comma:
                return "." if point > comma else ","
        return None if any(a != b for a, b in pairs) else ""

    def values(self, mark: str) -> tuple[np.ndarray, list[int]]:
        """The numbers, NaN where missing; and the places of the cells that are neither."""
        if mark == "." and not any(
            isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell) for cell in self.cells
        ):
            with contextlib.suppress(ValueError, TypeError):
                values = np.array(self.cells, dtype=float)
                return values, np.flatnonzero(np.isinf(values)).tolist()
        numbers = [np.nan if is_missing(cell) else read_number(cell, mark) for cell in self.cells]
        return np.array(numbers, dtype=float), [k for k, x in enumerate(numbers) if x is None or abs(x) == np.inf]

    def runs_backwards(self) -> bool:
        """Whether these are dates, the newest first."""
        cells = [cell.isoformat() if isinstance(cell, date) else str(cell).removesuffix(".0") for cell in self.present]
        for form in _DATE_FORMATS:
            with contextlib.suppress(ValueError):
                days = [datetime.strptime(re.split(r"[T ]\d", cell.strip())[0], form) for cell in cells]
                if len(days) > 1 and days[0] > days[-1] and days == sorted(days, reverse=True):
                    return True
        return False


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


def reason_to_set_aside(name: str, values: np.ndarray) -> str | None:
    values = values[np.isfinite(values)]
    steps, named = np.diff(values), _INDEX_NAME.fullmatch(name.lower())
    if len(values) < 3:
        return None
    if not steps.any():
        return "constant"
    whole, ordered = not np.any(values % 1), np.all(steps >= 0) or np.all(steps <= 0)
    if whole and np.all(
        (values >= 18000101) & (values <= 22001231) & (values % 100 <= 31) & (values // 100 % 100 <= 12)
    ):
        return "dates"
    if (whole and np.mean(np.abs(steps) == 1) > 0.9 and ordered) or np.array_equal(
        np.sort(values), np.arange(len(values))
    ):
        return "row numbers"
    if named and (ordered or (whole and name != "column 1" and (not named[1] or named[2] == "id"))):
        return "dates or row numbers"
    return None
