"""The normal and t laws, and their matrices. A df of None stands for the normal throughout."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...runtime.basics import PrecisionError, Real
from ...runtime.points import Points


def quantile(p: np.ndarray, df: Real | None) -> np.ndarray:
    return special.ndtri(p) if df is None else special.stdtrit(df, p)


def require_range(scores: np.ndarray, largest: float = 1e150) -> None:
    """A t quantile grows like p^(-1/df), and its square must be a double."""
    if np.any(np.abs(scores) >= largest):
        raise PrecisionError(
            "the t quantiles of this point overflow; use a larger df, or a point further from the edge"
        )


def distribution(x: np.ndarray, df: Real | None) -> np.ndarray:
    return special.ndtr(x) if df is None else special.stdtr(df, x)


def log_generator(square: Real, dim: int, df: Real | None) -> Real:
    """The log-density of the standard law in `dim` dimensions, at squared radius `square`."""
    if df is None:
        return -square / 2 - dim / 2 * np.log(2 * np.pi)
    constant = special.gammaln(dim / 2) - special.betaln(df / 2, dim / 2) - dim / 2 * np.log(df * np.pi)
    return constant - (df + dim) / 2 * np.log1p(square / df)


def _table_quantiles(p: np.ndarray, df: Real | None) -> np.ndarray:
    """For p <= 1/2. With many df they are interpolated, to 1e-8: log(x / z) is nearly linear in 1 / df."""
    if df is None or np.size(df) < 30 or not 1e-3 < np.ptp(1 / df) < 0.6:
        return quantile(p, df)
    nodes, normal = chebyshev.chebpts1(14), np.minimum(special.ndtri(p), -1e-12)
    ends = [np.min(1 / df), np.max(1 / df)]
    logs = np.log(np.minimum(quantile(p, 1 / np.interp(nodes, [-1, 1], ends)[:, None]), -1e-12) / normal)
    weights = chebyshev.chebvander(np.interp(1 / df[:, 0], ends, [-1, 1]), 13) @ np.linalg.inv(
        chebyshev.chebvander(nodes, 13)
    )
    return normal * np.exp(weights @ logs)


def value_scores(points: Points, df: Real | None) -> np.ndarray:
    """The quantiles of `points.values`. A table of ranks is symmetric, which halves the work."""
    values = points.values
    if points.index is None:
        scores = quantile(values, df) * (-1 if points.flipped else 1)
        if df is not None:
            require_range(scores)
        return scores
    lower = _table_quantiles(values[: (len(values) + 1) // 2], df)
    return np.concatenate([lower, -lower[..., : len(values) // 2][..., ::-1]], axis=-1)


def apply_matrices(matrices: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.matmul(matrices, x.swapaxes(0, 1)).swapaxes(0, 1)


def cholesky_or_nan(matrices: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        valid = (np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0] > 1e-12)[:, None, None]
        return np.where(valid, np.linalg.cholesky(np.where(valid, matrices, np.eye(matrices.shape[-1]))), np.nan)


def correlation_matrices(entries: np.ndarray, dim: int) -> np.ndarray:
    matrices = np.ones((len(entries), dim, dim))
    rows, columns = np.triu_indices(dim, 1)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices
