"""An array of observations that remembers its column names, and how it was read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .timing import UNDATED, Timing

Flags = dict[str, np.ndarray]

Cautions = Mapping[str, Sequence[str]]
"""By column, the doubts that reading raised about its values. They become warnings of every fit that uses it."""


def _checked_flags(flags: Mapping[str, ArrayLike] | None, columns: Sequence[str], rows: int) -> Flags:
    checked = {name: np.array(marks, dtype=bool) for name, marks in (flags or {}).items()}
    for name, marks in checked.items():
        if name not in columns or marks.shape != (rows,):
            raise ValueError(f"the censoring flags of {name!r} must name a column and give one flag a row")
    return checked


def with_notes(problem: str, notes: Sequence[str]) -> str:
    """An error's message, followed by the notes on reading that may explain it."""
    return f"{problem}. Notes from reading the file: {' '.join(notes)}" if notes else problem


def _same_order(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether the two columns rank the rows alike, ties included."""
    order = np.argsort(before)
    return np.array_equal(np.sign(np.diff(before[order])), np.sign(np.diff(after[order])))


class Table(np.ndarray):
    """The numbers of a file with the names of their columns, from ``read_data("flows.csv")``.

    A NumPy array with `columns`, which survive slicing and elementwise functions, and `notes` on its source.

    `censored` and `left_censored` map a column's name to one flag a row: True where the real value is larger, or
    smaller. They follow their rows through slicing, and through functions that keep or reverse a column's order.
    A table that has any is read-only, so that its rows cannot move away from their flags.
    `reading` holds the keywords of `read_data` that give this very table again, or None.

    `dates`, `step`, `interval` and `transforms` say when the rows were observed and what was done to them.
    `weights` has one weight a row, or is None. Dates and weights follow their rows as the flags do.
    """

    columns: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    reading: dict[str, Any] | None = None
    timing: Timing = UNDATED
    """The dates and the transforms in one object. Read them as `dates`, `step`, `interval` and `transforms`."""
    weights: np.ndarray | None = None
    censored: Flags
    left_censored: Flags
    cautions: Cautions
    """By column, doubts about its values, such as a 999.9 that may mean "missing". Fits repeat them as warnings."""

    def __new__(
        cls,
        values: ArrayLike,
        columns: Sequence[str],
        notes: Sequence[str] = (),
        censored: Mapping[str, ArrayLike] | None = None,
        left_censored: Mapping[str, ArrayLike] | None = None,
        reading: Mapping[str, Any] | None = None,
        timing: Timing = UNDATED,
        weights: ArrayLike | None = None,
        cautions: Cautions | None = None,
    ) -> Table:
        table = np.asarray(values, dtype=float).view(cls)
        table.columns = tuple(columns)
        table.notes = tuple(notes)
        table.censored = _checked_flags(censored, columns, len(table))
        table.left_censored = _checked_flags(left_censored, columns, len(table))
        table.reading = None if reading is None else dict(reading)
        table.timing = timing
        table.weights = None if weights is None else np.array(weights, dtype=float)
        table.cautions = {name: tuple(doubts) for name, doubts in (cautions or {}).items() if name in columns}
        for what, own in (("date", table.dates), ("weight", table.weights)):
            if own is not None and own.shape != (len(table),):
                raise ValueError(f"a table of {len(table):,} rows needs one {what} a row, not {own.size:,}")
        if table.censored or table.left_censored or weights is not None:
            table.flags.writeable = False
        return table

    @property
    def dates(self) -> np.ndarray | None:
        """One datetime64 a row, or None."""
        return self.timing.dates

    @property
    def step(self) -> str | None:
        """The time between rows, such as "1 day"; None if there are no dates, or uneven ones."""
        return self.timing.step

    @property
    def interval(self) -> float | None:
        """The years that one row stands for; None if there are no dates."""
        return self.timing.interval

    @property
    def transforms(self) -> tuple[str, ...]:
        """What was done to the values: "log-returns", "garch", both in that order, or nothing."""
        return self.timing.transforms

    def __array_finalize__(self, source: object) -> None:
        """A view that NumPy makes by itself, such as a transpose, has no names and no flags."""
        self.censored = {}
        self.left_censored = {}
        self.cautions = {}

    def _part(self, values: np.ndarray, names: list[str], rows: Any) -> Table:
        """The table of the `values` that the index `rows` picked from the columns `names`."""
        if not (self.censored or self.left_censored) and self.dates is None and self.weights is None:
            return Table(values, names, timing=self.timing, cautions=self.cautions)
        kept = np.arange(len(self))[rows].ravel()
        if len(kept) != len(values):  # the index mixed cells of several rows
            return Table(values, names)

        def of_part(flags: Flags) -> Flags:
            return {name: marks[kept] for name, marks in flags.items() if name in names}

        return Table(
            values,
            names,
            censored=of_part(self.censored),
            left_censored=of_part(self.left_censored),
            timing=self.timing.of_rows(kept),
            weights=None if self.weights is None else self.weights[kept],
            cautions=self.cautions,
        )

    def __getitem__(self, key: Any) -> Any:
        """A name gives that column. Any other index acts as on an array, and gives a table if whole columns remain."""
        values = np.asarray(self)
        if self.columns and isinstance(key, str):
            return values[:, self.columns.index(key)]
        part = values[key]
        if not self.columns or np.ndim(part) != 2:
            return part
        has_column_index = isinstance(key, tuple) and len(key) == 2
        rows, columns = key if has_column_index else (key, slice(None))
        names = np.array(self.columns)[columns]
        if rows is None or np.ndim(names) != 1 or len(names) != part.shape[1]:
            return part
        return self._part(part, names.tolist(), rows)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """The result of an elementwise function. If it reverses a column's order, the flags change sides."""
        if not self.columns or array.shape != self.shape or array.dtype != float:
            return np.asarray(array)[()]
        right: Flags = {}
        left: Flags = {}
        for flags, same_side, other_side in ((self.censored, right, left), (self.left_censored, left, right)):
            for name, marks in flags.items():
                after = np.asarray(array)[:, self.columns.index(name)]
                if _same_order(self[name], after):
                    same_side[name] = marks
                elif _same_order(self[name], -after):
                    other_side[name] = marks
        return Table(
            array,
            self.columns,
            censored=right,
            left_censored=left,
            timing=self.timing,
            weights=self.weights,
            cautions=self.cautions,
        )

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in (np.sort, np.partition):  # each would part the rows of a copy from their flags
            return function(np.asarray(args[0]), *args[1:], **kwargs)
        return super().__array_function__(function, types, args, kwargs)

    def _other_arguments(self) -> tuple[Any, ...]:
        """The constructor's arguments after the values, in order, since pickle passes them by position."""
        return (
            self.columns,
            self.notes,
            self.censored,
            self.left_censored,
            self.reading,
            self.timing,
            self.weights,
            self.cautions,
        )

    def copy(self, order: Any = "C") -> np.ndarray:  # type: ignore[override]
        """A copy with the same names, notes, dates, weights and censoring."""
        values = np.asarray(self).copy(order)
        return Table(values, *self._other_arguments()) if self.columns else values

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Any:
        return self.copy()

    def __reduce__(self) -> Any:
        if not self.columns:
            return np.asarray(self).__reduce__()
        return Table, (np.asarray(self), *self._other_arguments())
