"""Arrays and data frames as matrices of doubles."""

from typing import Any

import numpy as np

from ..runtime.basics import MAX_DIM

Data = Any
"""An array, or a pandas or Polars frame, with one observation a row. Neither library is imported to say so."""

_TIME_KINDS = "mM"
_NOT_REAL_KINDS = "cUS" + _TIME_KINDS
"""NumPy's kinds of complex numbers, texts and times. It may convert them to doubles, but that would hide a mistake."""


def _is_numeric(column: Data) -> bool:
    try:
        array = np.asarray(column)
        if array.dtype.kind in _NOT_REAL_KINDS:
            return False
        array.astype(float)
    except (TypeError, ValueError):
        return False
    return True


def _frame_column(column: Data, name: str) -> np.ndarray:
    if hasattr(column, "isna") and column.dtype.kind not in _TIME_KINDS:  # pandas has its own mark for a missing value
        column = column.to_numpy(na_value=np.nan, dtype=object if column.hasnans else None)
    if not _is_numeric(column):
        raise ValueError(f"column {name!r} is not numeric; drop it or convert it to numbers")
    return np.asarray(column).astype(float)


def _frame_values(frame: Data) -> np.ndarray:
    """pandas' columns are taken by position, since their labels may repeat."""
    columns = []
    for j, label in enumerate(frame.columns):
        column = frame.iloc[:, j] if hasattr(frame, "iloc") else frame[label]
        columns.append(_frame_column(column, str(label)))
    return np.column_stack(columns)


def _array_values(x: Data) -> np.ndarray:
    if not _is_numeric(x):
        raise ValueError("the data must be a rectangular table of real numbers; to read a file, use read_data")
    if type(x) is np.ndarray:
        return x.astype(float)
    masked = np.ma.asarray(x).astype(float)  # it may be masked, or hold rows that are
    return np.ma.filled(masked, np.nan).view(np.ndarray)


def as_matrix(x: Data) -> tuple[np.ndarray, tuple[str, ...]]:
    """The values, with NaN where missing, and the columns' names. Columns with none are called "0", "1" and so on."""
    labels = getattr(x, "columns", None)
    is_frame = labels is not None and len(labels) > 0 and not isinstance(x, np.ndarray)
    values = _frame_values(x) if is_frame else _array_values(x)
    if values.ndim != 2 or not 2 <= values.shape[1] <= MAX_DIM:
        raise ValueError(
            f"the data have shape {values.shape}; give a table of shape (n, d), "
            f"with one observation a row and 2 to {MAX_DIM} columns"
        )
    if labels is None:
        labels = range(values.shape[1])
    return values, tuple(map(str, labels))


def by_row(values: Data, x: Data, what: str) -> Data:
    """One value for each row of `x`. A pandas series is matched to a frame by their indexes, as pandas would."""
    are_pandas = hasattr(values, "reindex") and hasattr(x, "iloc")
    if not are_pandas or values.index.equals(x.index):
        return values
    is_known = x.index.isin(values.index)
    if is_known.all() and values.index.is_unique:
        return values.reindex(x.index)
    # Where one index only counts the rows, or the two have nothing in common, the rows are matched by position.
    is_unlabelled = any(index.tolist() == list(range(len(x))) for index in (values.index, x.index))
    if is_known.any() and not is_unlabelled:
        raise ValueError(f"the index of {what} is not that of the data; give one value for each row, or pass an array")
    return values
