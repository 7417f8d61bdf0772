"""From what the user passed to a checked `Sample`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.cube import as_real_array
from ..support.checks import one_of
from .frames import Data, as_matrix, by_row
from .sample import Sample
from .table import Table, with_notes
from .timing import timing_of

LEAST_ROWS = 5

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


def _refuse_degenerate(sample: Sample) -> None:
    is_constant = sample.ordered[:, 0] == sample.ordered[:, -1]
    if is_constant.any():
        constant = [repr(name) for name, flag in zip(sample.names, is_constant) if flag]
        raise ValueError(f"column {', '.join(constant)} is constant, so it has no ranks; drop it")
    seen: dict[bytes, str] = {}
    points = sample.batch.points
    forms = [x.u if x.index is None else x.index for x in (points, points.flip([True] * sample.dim))]
    for name, ranks, reverse in zip(sample.names, *forms):
        if (twin := seen.get(key := ranks.tobytes())) is not None:
            raise ValueError(
                f"columns {twin!r} and {name!r} have identical or exactly reversed ranks, "
                "which no copula density describes; drop one of them"
            )
        seen[key] = seen[reverse.tobytes()] = name


def _flags(given: ArrayLike, rows: int, what: str) -> np.ndarray:
    marks = np.asarray(given)
    if marks.shape != (rows,) or marks.dtype.kind in "US" or not np.all((marks == 0) | (marks == 1)):
        raise ValueError(f"{what} needs one flag for each of the {rows:,} rows, each True or False (or 1 or 0)")
    return marks.astype(bool)


def _sides(x: Data, whole: Sample, preparation: Preparation) -> np.ndarray:
    sides = np.zeros(whole.values.shape, dtype=np.int8)
    for keyword, side in (("censored", 1), ("left_censored", -1)):
        given = getattr(preparation, keyword)
        if given is not None and not hasattr(given, "items"):
            raise ValueError(f'{keyword} must map a column to its flags, as in {keyword}={{"loss": flags}}')
        own = getattr(x, keyword) if isinstance(x, Table) else {}
        for key, flags in (own if given is None else given).items():
            what = f"{keyword}[{key!r}]"
            marked = _flags(by_row(flags, x, what), whole.n, what)
            column = whole.column(key)
            if np.any(sides[marked, column] == -side):
                raise ValueError(f"column {key!r} has a value that is censored on both sides; flag it on one")
            sides[marked, column] = side
    return sides


def _weights(given: ArrayLike, rows: int) -> np.ndarray:
    weights = as_real_array(given, "weights")
    if weights.shape != (rows,) or not np.all((weights >= 0) & (weights < np.inf)):
        raise ValueError(f"weights needs one finite number for each of the {rows:,} rows, none of them negative")
    return weights


def _on_their_scale(weights: np.ndarray) -> np.ndarray | None:
    """Whole numbers are counts. Others are relative, and get a mean of 1."""
    weights = weights / weights.mean() if np.any(weights % 1) else weights
    return None if np.allclose(weights, 1, rtol=1e-14, atol=0) else weights


def _too_few_rows(x: Data, count: int) -> ValueError:
    """The notes of a table say which rows and columns were left out as it was read."""
    problem = f"the data have {count} complete rows; at least {LEAST_ROWS} are needed, one observation a row"
    return ValueError(with_notes(problem, x.notes if isinstance(x, Table) else ()))


def prepare(x: Data, preparation: Preparation = AS_GIVEN) -> Sample:
    if isinstance(x, Sample):
        return x
    values, names = as_matrix(x)
    kept = _complete_rows(values, names, preparation.nan_policy)
    omitted, weights = int((~kept).sum()), None
    given = x.weights if preparation.weights is None and isinstance(x, Table) else preparation.weights
    if given is not None:
        weights = _weights(by_row(given, x, "weights"), len(values))
        kept &= weights > 0
    if (kept.sum() if weights is None or np.any(weights % 1) else weights[kept].sum()) < LEAST_ROWS:
        raise _too_few_rows(x, int(kept.sum()))
    sides = _sides(x, Sample(values, names), preparation)
    sides, values = (sides, np.array(values, order="F")) if kept.all() else (sides[kept], values[kept])
    if preparation.margins == "uniform" and not np.all((values > 0) & (values < 1)):
        raise ValueError(
            'with marginals="uniform" all values must lie strictly between 0 and 1; for raw data leave it out'
        )
    if sides.any() and (unknown := (sides != 0).all(0)).any():
        raise ValueError(f"every value of column {names[unknown.argmax()]!r} is censored; True must mark the censored")
    sample = Sample(
        values,
        names,
        omitted,
        preparation.margins,
        preparation.ties,
        sides if sides.any() else None,
        None if weights is None else _on_their_scale(weights[kept]),
        x.reading if isinstance(x, Table) else None,
        timing_of(x).without_gaps(kept),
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
    return Table(u, names) if isinstance(x, np.ndarray) else type(x)(dict(zip(names, u.T)))
