"""Frames, series and dicts, put in the order of a model's columns.

Names decide. If only some of them are the model's, that is an error. If none is, position decides, with a warning
where both sides have names. The labels 0, 1, 2 ... that pandas and symcop give to unnamed columns are not names.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.cube import as_cube_array, as_real_array
from ..support.checks import whole_number
from ..support.text import listed

Names: TypeAlias = Sequence[str] | None
ByColumn: TypeAlias = Mapping[str, ArrayLike] | Mapping[int, ArrayLike] | Mapping[str | int, ArrayLike]
"""Values keyed by a column's name, or by its position from 0."""

Labelled: TypeAlias = ArrayLike | ByColumn

TO_THE_USER = 5
"""The `stacklevel` of a warning about names, which passes over the calls within this module and its caller."""


class Position(int):
    """A key that is a position from 0, even in a model whose columns are labelled with numbers."""


def numbered(dim: int) -> tuple[str, ...]:
    """The labels of columns that have no names."""
    return tuple(map(str, range(dim)))


def are_names(labels: Names) -> bool:
    """Whether these are real names, and not just the numbers of the columns in some order."""
    return labels is not None and sorted(labels) != sorted(numbered(len(labels)))


def _quoted(names: Sequence[str]) -> str:
    return listed([repr(name) for name in names])


def _refuse_repeats(labels: Sequence[str]) -> None:
    repeated = [label for label in dict.fromkeys(labels) if labels.count(label) > 1]
    if repeated:
        raise ValueError(f"{_quoted(repeated)} is given more than once; name each column once")


def _matched_by_name(labels: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether `labels` are to be looked up by name. If not, the values are taken in the order in which they come."""
    if list(labels) == list(columns):
        return False
    foreign = [label for label in labels if label not in columns]
    if not foreign:
        _refuse_repeats(labels)
        return True
    if not (are_names(labels) and are_names(columns)):
        return False
    if len(foreign) < len(labels) or len(labels) != len(columns):
        raise ValueError(
            f"the model has no column {_quoted(foreign)}; its columns are {_quoted(columns)}, "
            "so rename or drop the others"
        )
    warnings.warn(
        f"none of {_quoted(labels)} is a column of the model, so they are taken in order as {_quoted(columns)}",
        stacklevel=TO_THE_USER,
    )
    return False


def order_of(labels: Names, columns: Names) -> list[int]:
    """The positions among `labels` of each of the model's `columns`."""
    if labels is None or columns is None or not _matched_by_name(labels, columns):
        return list(range(len(labels or columns or ())))
    missing = [name for name in columns if name not in labels]
    if missing:
        raise ValueError(f"there is no value for {_quoted(missing)}; give one for each of {_quoted(columns)}")
    return [labels.index(name) for name in columns]


def position_of(key: object, columns: Names, dim: int) -> int:
    """The position of the column that `key` names, or `key` itself if it is a valid position from 0."""
    if not isinstance(key, str):
        return whole_number(key, "a column", 0, dim - 1)
    if columns is not None and key in columns:
        return columns.index(key)
    names = f" or one of {_quoted(columns)}" if columns and are_names(columns) else ""
    raise ValueError(f"there is no column {key!r}; give a position from 0 to {dim - 1}{names}")


def labels_of(x: object) -> tuple[str, ...] | None:
    """The columns of a frame or a table, the index of a series, or the fields of a named tuple."""
    attributes = ["column_names", "columns", "_fields"]
    if hasattr(x, "iloc"):  # a list has an `index` too, which is a method
        attributes.append("index")
    for attribute in attributes:
        labels = getattr(x, attribute, None)
        if labels is not None:
            return tuple(map(str, labels))
    return None


def labelled(x: ArrayLike) -> tuple[ArrayLike, tuple[str, ...] | None]:
    """The values, and their labels. The fields of a NumPy record array become its last axis."""
    if isinstance(x, np.ndarray | np.void) and x.dtype.names:
        return np.stack([x[name] for name in x.dtype.names], axis=-1), x.dtype.names
    if type(x) is np.ndarray:
        return x, None
    return x, labels_of(x)


def names_of_matrix(params: Mapping[str, object]) -> tuple[str, ...] | None:
    """The columns of a correlation matrix that came as a frame, as from ``frame.corr()``."""
    for value in params.values():
        labels = labels_of(value)
        if are_names(labels):
            return labels
    return None


def _as_label(key: object, columns: Names) -> object:
    """In a dict, a whole number is a position, unless a column has that number for its name."""
    is_number = isinstance(key, int | np.integer) and not isinstance(key, Position)
    if is_number and columns and are_names(columns) and str(key) in columns:
        return str(key)
    return key


def by_position(given: object, columns: Names, dim: int, what: str) -> dict[int, ArrayLike]:
    """A dict or series that names some of the columns, with positions for its keys."""
    if not hasattr(given, "items"):
        raise ValueError(f"{what} must map columns to values, as in {what}={{0: 0.95}}")
    pairs = []
    for key, value in given.items():
        position = position_of(_as_label(key, columns), columns, dim)
        pairs.append((position, value))
    labels = columns or numbered(dim)
    _refuse_repeats([labels[position] for position, _ in pairs])
    return dict(pairs)


def _on_one_index(values: list[Any], what: str) -> list[Any]:
    """The same values, with any pandas series among them put in the order of the first one's rows."""
    series = [value for value in values if hasattr(value, "reindex")]
    if all(each.index.equals(series[0].index) for each in series):
        return values
    index = series[0].index
    if not all(each.index.is_unique and set(each.index) == set(index) for each in series):
        raise ValueError(f"the series in {what} have different indexes; put them in one frame, or pass arrays")
    return [value.reindex(index) if hasattr(value, "reindex") else value for value in values]


def _label_of_key(key: object, columns: Sequence[str]) -> str:
    """A dict's key as a label. It need not be one of the `columns`."""
    label = _as_label(key, columns)
    if isinstance(label, str):
        return label
    return columns[position_of(label, None, len(columns))]


def _stacked(x: ByColumn, columns: Sequence[str], what: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """A dict's values side by side, and their labels."""
    labels = tuple(_label_of_key(key, columns) for key in x)
    values = [as_real_array(value, what) for value in _on_one_index(list(x.values()), what)]
    shapes = {value.shape for value in values if value.ndim}
    if len(shapes) > 1 or not values:
        raise ValueError(f"{what} needs one number for each column, or arrays of the same length")
    return np.stack(np.broadcast_arrays(*values), axis=-1), labels


def in_order(
    x: Labelled, columns: Names, dim: int, what: str = "x", absent: Mapping[int, float] | None = None
) -> np.ndarray:
    """`x` as points of shape (..., dim), in the order of `columns`. `what` is its name in messages.

    Where `x` names its columns, it may leave out those whose positions are in `absent`, which gives their values.
    """
    if isinstance(x, Mapping):
        columns = columns or numbered(dim)
        values, labels = _stacked(x, columns, what)
    else:
        unlabelled, own_labels = labelled(x)
        if columns is None or own_labels is None:
            return as_cube_array(unlabelled, dim)
        values = as_real_array(unlabelled, what)
        labels = own_labels
    is_by_name = set(labels) <= set(columns) and (isinstance(x, Mapping) or are_names(labels))
    if absent and is_by_name:
        for j, value in absent.items():
            if columns[j] not in labels:
                filler = np.full((*values.shape[:-1], 1), value)
                values = np.concatenate([values, filler], axis=-1)
                labels = (*labels, columns[j])
    return as_cube_array(values[..., order_of(labels, columns)], dim)
