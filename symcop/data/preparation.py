"""From what the user passed to a checked `Sample`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.cube import as_real_array
from ..runtime.points import Points
from ..support.checks import one_of
from ..support.text import how_many
from .frames import Data, as_matrix, by_row
from .sample import Sample
from .table import Table, with_notes
from .timing import timing_of

LEAST_ROWS = 5
"""With fewer rows there are too few orders of the ranks for an estimate to mean anything."""

EQUAL_WEIGHTS = 1e-14
"""Weights that are this near to their mean differ by rounding alone, and are dropped."""

Censoring = Mapping[str, ArrayLike] | Mapping[int, ArrayLike] | None


@dataclass(frozen=True)
class Preparation:
    """The keywords that say how data are to be taken."""

    nan_policy: str = "raise"
    margins: str = "ranks"
    ties: str = "auto"
    censored: Censoring = None
    left_censored: Censoring = None
    weights: ArrayLike | None = None

    def __post_init__(self) -> None:
        one_of(self.margins, "marginals", ("ranks", "uniform"))
        one_of(self.ties, "choice for ties", ("auto", "average", "intervals"))


AS_GIVEN = Preparation()


def _complete_rows(values: np.ndarray, names: tuple[str, ...], nan_policy: str) -> np.ndarray:
    missing = np.isnan(values)
    one_of(nan_policy, "nan_policy", ("raise", "omit"))
    if not missing.any():
        return np.ones(len(values), dtype=bool)
    if nan_policy == "raise":
        places = ", ".join(f"{count} in column {name!r}" for name, count in zip(names, missing.sum(0)) if count)
        raise ValueError(f'the data have missing values (NaN): {places}; pass nan_policy="omit" to drop those rows')
    return ~missing.any(1)


def _column_keys(points: Points) -> list[bytes]:
    """Keys that are equal for equal columns."""
    columns = points.u if points.index is None else points.index
    return [column.tobytes() for column in columns]


def _refuse_degenerate(sample: Sample) -> None:
    """Refuse a constant column, and two columns of which one is a monotone function of the other."""
    is_constant = sample.ordered[:, 0] == sample.ordered[:, -1]
    if is_constant.any():
        constant = [repr(name) for name, flag in zip(sample.names, is_constant) if flag]
        raise ValueError(f"column {', '.join(constant)} is constant, so it has no ranks; drop it")
    points = sample.batch.points
    flipped = points.flip([True] * sample.dim)
    name_by_ranks: dict[bytes, str] = {}
    for name, ranks, reversed_ranks in zip(sample.names, _column_keys(points), _column_keys(flipped)):
        if (twin := name_by_ranks.get(ranks)) is not None:
            raise ValueError(
                f"columns {twin!r} and {name!r} have identical or exactly reversed ranks, "
                "which no copula density describes; drop one of them"
            )
        name_by_ranks[ranks] = name
        name_by_ranks[reversed_ranks] = name


def _flags(given: ArrayLike, rows: int, what: str) -> np.ndarray:
    marks = np.asarray(given)
    if marks.shape != (rows,) or marks.dtype.kind in "US" or not np.all((marks == 0) | (marks == 1)):
        raise ValueError(f"{what} needs one flag for each of the {rows:,} rows, each True or False (or 1 or 0)")
    return marks.astype(bool)


def _sides(x: Data, whole: Sample, preparation: Preparation) -> np.ndarray:
    """As `Sample.sides`, before any row is dropped. Flags that are passed take the place of a table's own."""
    sides = np.zeros(whole.values.shape, dtype=np.int8)
    for keyword, side in (("censored", 1), ("left_censored", -1)):
        given = getattr(preparation, keyword)
        if given is not None and not hasattr(given, "items"):
            raise ValueError(f'{keyword} must map a column to its flags, as in {keyword}={{"loss": flags}}')
        if given is None:
            given = getattr(x, keyword) if isinstance(x, Table) else {}
        for key, flags in given.items():
            what = f"{keyword}[{key!r}]"
            marked = _flags(by_row(flags, x, what), whole.n, what)
            column = whole.column(key)
            if np.any(sides[marked, column] == -side):
                raise ValueError(f"column {key!r} has a value that is censored on both sides; flag it on one")
            sides[marked, column] = side
    return sides


def _weights(x: Data, given: ArrayLike | None, rows: int) -> np.ndarray | None:
    """Those that are `given`, or else a table's own."""
    if given is None and isinstance(x, Table):
        given = x.weights
    if given is None:
        return None
    weights = as_real_array(by_row(given, x, "weights"), "weights")
    if weights.shape != (rows,) or not np.all((weights >= 0) & (weights < np.inf)):
        raise ValueError(f"weights needs one finite number for each of the {rows:,} rows, none of them negative")
    return weights


def _on_their_scale(weights: np.ndarray) -> np.ndarray | None:
    """Whole numbers are counts. Others are relative, and get a mean of 1."""
    if np.any(weights % 1):
        weights = weights / weights.mean()
    return None if np.allclose(weights, 1, rtol=EQUAL_WEIGHTS, atol=0) else weights


def _check_enough_rows(x: Data, is_kept: np.ndarray, weights: np.ndarray | None) -> None:
    """The error carries a table's notes, which say which rows and columns were left out as it was read."""
    rows = int(is_kept.sum())
    observations = rows if weights is None or np.any(weights % 1) else weights[is_kept].sum()
    if observations < LEAST_ROWS:
        problem = (
            f"the data have {how_many(rows, 'complete row')}; at least {LEAST_ROWS} are needed, one observation a row"
        )
        raise ValueError(with_notes(problem, x.notes if isinstance(x, Table) else ()))


def _check_values(values: np.ndarray, sides: np.ndarray, names: tuple[str, ...], margins: str) -> None:
    if margins == "uniform" and not np.all((values > 0) & (values < 1)):
        raise ValueError(
            'with marginals="uniform" all values must lie strictly between 0 and 1; for raw data leave it out'
        )
    if sides.any() and (is_all_censored := sides.all(0)).any():
        raise ValueError(
            f"every value of column {names[is_all_censored.argmax()]!r} is censored; "
            "the flags must be True only for the censored values"
        )


def prepare(x: Data, preparation: Preparation = AS_GIVEN) -> Sample:
    """The data as a `Sample`, without the rows that have a missing value or a weight of 0. A sample stays as it is."""
    if isinstance(x, Sample):
        return x
    values, names = as_matrix(x)
    is_complete = _complete_rows(values, names, preparation.nan_policy)
    weights = _weights(x, preparation.weights, len(values))
    is_kept = is_complete if weights is None else is_complete & (weights > 0)
    _check_enough_rows(x, is_kept, weights)

    sides = _sides(x, Sample(values, names), preparation)
    if is_kept.all():
        values = np.array(values, order="F")  # the columns are sorted and ranked one by one
    else:
        values = values[is_kept]
        sides = sides[is_kept]
    _check_values(values, sides, names, preparation.margins)
    sample = Sample(
        values=values,
        names=names,
        omitted=int((~is_complete).sum()),
        margins=preparation.margins,
        ties=preparation.ties,
        sides=sides if sides.any() else None,
        weights=None if weights is None else _on_their_scale(weights[is_kept]),
        reading=x.reading if isinstance(x, Table) else None,
        timing=timing_of(x).without_gaps(is_kept),
        cautions=x.cautions if isinstance(x, Table) else {},
    )
    _refuse_degenerate(sample)
    return sample


class _HasColumns(Protocol):
    @property
    def columns(self) -> object: ...


Frame = TypeVar("Frame", bound=_HasColumns)


@overload
def pseudo_obs(x: Frame, *, nan_policy: str = ...) -> Frame: ...
@overload
def pseudo_obs(x: ArrayLike, *, nan_policy: str = ...) -> np.ndarray: ...
def pseudo_obs(x: Data, *, nan_policy: str = "raise") -> np.ndarray | _HasColumns:
    """Average ranks over n + 1, by column, as in ``pseudo_obs(x)``.

    `x` is an array, or a pandas or Polars frame, which comes back as one. `nan_policy` is "raise" or "omit".
    """
    values, names = as_matrix(x)
    complete = _complete_rows(values, names, nan_policy)
    if not complete.any():
        raise ValueError("the data have no complete row; give at least one")
    u = Sample(values[complete], names, ties="average").u.copy()
    if hasattr(x, "iloc"):
        return type(x)(u, index=x.index[complete], columns=x.columns)
    if getattr(x, "columns", None) is None:
        return u
    if isinstance(x, np.ndarray):
        return Table(u, names)
    return type(x)(dict(zip(names, u.T)))  # a Polars frame
