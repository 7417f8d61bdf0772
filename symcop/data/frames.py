"""Arrays and data frames as matrices of doubles."""

from typing import Any

import numpy as np

from ..runtime.basics import MAX_DIM

Data = Any
"""An array, or a pandas or Polars frame, with one observation a row. Neither library is imported to say so."""


def _is_numeric(column: Data) -> bool:
    try:
        array = np.asarray(column)
        return array.dtype.kind not in "cmMUS" and array.astype(float) is not None
    except (TypeError, ValueError):
        return False


def _frame_column(column: Data, name: str) -> np.ndarray:
    if hasattr(column, "isna") and column.dtype.kind not in "mM":  # pandas' own mark for a missing value
        column = column.to_numpy(na_value=np.nan, dtype=object if column.hasnans else None)
    if not _is_numeric(column):
        raise ValueError(f"column {name!r} is not numeric; drop it or convert it to numbers")
    return np.asarray(column).astype(float)


def as_matrix(x: Data) -> tuple[np.ndarray, tuple[str, ...]]:
    labels = getattr(x, "columns", None)
    if labels is not None and len(labels) and not isinstance(x, np.ndarray):
        columns = [x.iloc[:, j] if hasattr(x, "iloc") else x[label] for j, label in enumerate(labels)]
        values = np.column_stack([_frame_column(column, str(label)) for column, label in zip(columns, labels)])
    elif _is_numeric(x):
        if type(x) is np.ndarray:
            values = x.astype(float)
        else:  # it may be masked, or hold rows that are
            values = np.ma.filled(np.ma.asarray(x).astype(float), np.nan).view(np.ndarray)
    else:
        raise ValueError("the data must be a rectangular table of real numbers; to read a file, use read_data")
    if values.ndim != 2 or not 2 <= values.shape[1] <= MAX_DIM:
        raise ValueError(
            f"the data have shape {values.shape}; give a table of shape (n, d), "
            f"with one observation a row and 2 to {MAX_DIM} columns"
        )
    return values, tuple(map(str, range(values.shape[1]) if labels is None else labels))


def by_row(values: Data, x: Data, what: str) -> Data:
    """One value for each row of `x`. A pandas series is matched to a frame by their indexes, as pandas would."""
    if not (hasattr(values, "reindex") and hasattr(x, "iloc")) or values.index.equals(x.index):
        return values
    is_known = x.index.isin(values.index)
    if is_known.all() and values.index.is_unique:
        return values.reindex(x.index)
    is_unlabelled = any(index.tolist() == list(range(len(x))) for index in (values.index, x.index))
    if is_known.any() and not is_unlabelled:
        raise ValueError(f"the index of {what} is not that of the data; give one value for each row, or pass an array")
    return values
