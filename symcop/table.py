"""An array of observations that remembers its column names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


class Table(np.ndarray):
    """A NumPy array with `columns`, which survive slicing and elementwise functions, and `notes` on its source."""

    columns: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    def __new__(cls, values: Any, columns: Sequence[str], notes: Sequence[str] = ()) -> Table:
        table = np.asarray(values, dtype=float).view(cls)
        table.columns, table.notes = tuple(columns), tuple(notes)
        return table

    def __getitem__(self, key: Any) -> Any:
        values = np.asarray(self)
        if self.columns and isinstance(key, str):
            return values[:, self.columns.index(key)]
        part, picked = values[key], key[1] if isinstance(key, tuple) and len(key) == 2 else slice(None)
        if self.columns and np.ndim(part) == 2 and np.ndim(names := np.array(self.columns)[picked]) == 1:
            return Table(part, names.tolist()) if len(names) == part.shape[1] else part
        return part

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if self.columns and array.shape == self.shape and array.dtype == float:
            return Table(array, self.columns)
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        return (Table, (np.asarray(self), self.columns, self.notes)) if self.columns else np.asarray(self).__reduce__()
