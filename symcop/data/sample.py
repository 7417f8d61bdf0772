"""Checking raw data, and turning it into pseudo-observations."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.basics import MAX_DIM
from ..support.checks import one_of
from .assumptions import Observed, data_warnings
from .ranks import Batch, KnownMargins, Pattern, RankPattern
from .table import Table

LEAST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked data: one observation a row, with no missing value."""

    values: np.ndarray
    names: tuple[str, ...]
    omitted: int = 0
    margins: str = "ranks"

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def dim(self) -> int:
        return self.values.shape[1]

    @cached_property
    def pattern(self) -> Pattern:
        return KnownMargins(self.dim, self.n) if self.margins == "uniform" else RankPattern(np.sort(self.values.T))

    @cached_property
    def batch(self) -> Batch:
        return self.pattern.rank(np.ascontiguousarray(self.values.T)[:, None])

    @property
    def u(self) -> np.ndarray:
        return self.batch.points.u[:, 0].T

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(data_warnings(Observed(self.values, self.u, self.names)))

    def column(self, key: Any) -> int:
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < self.dim:
            return int(key)
        raise ValueError(
            f"there is no column {key!r}; give a position from 0 to {self.dim - 1} or one of {list(self.names)}"
        )

    def select(self, keys: Any) -> Sample:
        chosen = [self.column(key) for key in keys]
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"a column is named twice in {list(keys)}; name each once")
        return Sample(self.values[:, chosen], tuple(self.names[j] for j in chosen), self.omitted, self.margins)

    def pairs(self) -> list[tuple[str, str]]:
        return list(itertools.combinations(self.names, 2))

    def pair(self, pair: Any, what: str) -> Sample:
        """The two columns that a bivariate method works on."""
        if pair is None and self.dim > 2:
            raise ValueError(f"{what} takes two columns and the data have {self.dim}; name them, as in pair=(0, 1)")
        if pair is not None and (isinstance(pair, str) or np.shape(pair) != (2,)):
            raise ValueError(f"pair must name two columns, as in pair=(0, 1), not {pair!r}")
        return self if pair is None else self.select(pair)


def _is_numeric(column: Any) -> bool:
    try:
        array = np.asarray(column)
        return array.dtype.kind not in "cmMUS" and array.astype(float) is not None
    except (TypeError, ValueError):
        return False


def _frame_column(column: Any, name: str) -> np.ndarray:
    if hasattr(column, "isna") and column.dtype.kind not in "mM":  # pandas' own mark for a missing value
        column = column.to_numpy(na_value=np.nan, dtype=object if column.hasnans else None)
    if not _is_numeric(column):
        raise ValueError(f"column {name!r} is not numeric; drop it or convert it to numbers")
    return np.asarray(column).astype(float)


def as_matrix(x: Any) -> tuple[np.ndarray, tuple[str, ...]]:
    labels = getattr(x, "columns", None)
    if labels is not None and len(labels) and not isinstance(x, np.ndarray):
        columns = [x.iloc[:, j] if hasattr(x, "iloc") else x[label] for j, label in enumerate(labels)]
        values = np.column_stack([_frame_column(column, str(label)) for column, label in zip(columns, labels)])
    elif _is_numeric(x):
        values = np.ma.filled(np.ma.asarray(x).astype(float), np.nan).view(np.ndarray)
    else:
        raise ValueError("the data must be a rectangular table of real numbers; to read a file, use read_data")
    if values.ndim != 2 or not 2 <= values.shape[1] <= MAX_DIM:
        raise ValueError(
            f"the data have shape {values.shape}; give a table of shape (n, d), "
            f"with one observation a row and 2 to {MAX_DIM} columns"
        )
    return values, tuple(map(str, range(values.shape[1]) if labels is None else labels))


def _complete_rows(values: np.ndarray, names: tuple[str, ...], nan_policy: str) -> np.ndarray:
    missing = np.isnan(values)
    if one_of(nan_policy, "nan_policy", ("raise", "omit")) == "raise" and missing.any():
        places = ", ".join(f"{count} in column {name!r}" for name, count in zip(names, missing.sum(0)) if count)
        raise ValueError(f'the data have missing values (NaN): {places}; pass nan_policy="omit" to drop those rows')
    return ~missing.any(1)


def _refuse_degenerate(sample: Sample) -> None:
    constant = [name for name, column in zip(sample.names, sample.values.T) if np.all(column == column[0])]
    if constant:
        raise ValueError(f"column {', '.join(map(repr, constant))} is constant, so it has no ranks; drop it")
    seen: dict[bytes, str] = {}
    for name, ranks, reverse in zip(
        sample.names, sample.batch.points.u, sample.batch.points.flip([True] * sample.dim).u
    ):
        if (twin := seen.get(ranks.tobytes())) is not None:
            raise ValueError(
                f"columns {twin!r} and {name!r} have identical or exactly reversed ranks, "
                "which no copula density describes; drop one of them"
            )
        seen[ranks.tobytes()] = seen[reverse.tobytes()] = name


def prepare(x: Any, nan_policy: str = "raise", margins: str = "ranks") -> Sample:
    if isinstance(x, Sample):
        return x
    values, names = as_matrix(x)
    kept = values[_complete_rows(values, names, nan_policy)]
    if len(kept) < LEAST_ROWS:
        raise ValueError(
            f"the data have {len(kept)} complete rows; at least {LEAST_ROWS} are needed, one observation a row"
        )
    if one_of(margins, "margins", ("ranks", "uniform")) == "uniform" and not np.all((kept > 0) & (kept < 1)):
        raise ValueError(
            'with margins="uniform" all values must lie strictly between 0 and 1; for raw data leave it out'
        )
    sample = Sample(kept, names, len(values) - len(kept), margins)
    _refuse_degenerate(sample)
    return sample


def pseudo_obs(x: Any, *, nan_policy: str = "raise") -> Any:
    """Average ranks over n + 1, by column. A pandas or Polars frame comes back as one, with its names."""
    values, names = as_matrix(x)
    complete = _complete_rows(values, names, nan_policy)
    if not complete.any():
        raise ValueError("the data have no complete row; give at least one")
    u = Sample(values[complete], names).u.copy()
    if hasattr(x, "iloc"):
        return type(x)(u, index=x.index[complete], columns=x.columns)
    if getattr(x, "columns", None) is None:
        return u
    return Table(u, names) if isinstance(x, np.ndarray) else type(x)(dict(zip(names, u.T)))
