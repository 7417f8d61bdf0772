"""The normal and t laws on arrays, and their correlation matrices."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...copulas.calculus import chebyshev_rule
from ...core.extension import compiled_core
from ...runtime.basics import PrecisionError, Real
from ...runtime.points import Points
from .quantiles import many_normal_quantiles, many_t_quantiles

DEGREE = 15
"""The polynomials that interpolate the t law and its quantiles have this degree."""

CELLS = 4
"""For the quantiles, this many of them cover 1 / df from 0 to 1."""

CONVERGED = 1e-11
"""An interpolant is used if its last coefficients are smaller."""

LONGEST_TABLE = 2**15
"""The most ranks for which interpolants are kept, which bounds the memory that they take."""

BELOW_ZERO = -1e-12
"""At the median both quantiles are 0, and this gives their ratio a value."""

LEAST_EIGENVALUE = 1e-12
"""Above this, rounding does not stop a Cholesky factor from being found."""

MANY_QUANTILES = 8000
"""Fewer quantiles would not repay a table or a program."""

LARGEST_SCORE = 1e150
"""A t quantile grows like p^(-1/df), and its square must be a double."""

_RULE = chebyshev_rule(DEGREE + 1)


def quantile(p: np.ndarray, df: Real | None) -> np.ndarray:
    """The normal or t quantiles of p. Many at once take the quicker ways of quantiles.py."""
    are_many = np.size(p) >= MANY_QUANTILES
    if df is None:
        return many_normal_quantiles(p) if are_many and compiled_core() else special.ndtri(p)
    if are_many and np.ndim(df) == 0 and df >= 1:
        return many_t_quantiles(p, float(df))
    return special.stdtrit(df, p)


def require_range(scores: np.ndarray, largest: float = LARGEST_SCORE) -> None:
    """Raise if a t score is too large to be squared."""
    if np.any(np.abs(scores) >= largest):
        raise PrecisionError(
            "the t quantiles of this point overflow; use a larger df, or a point further from the edge"
        )


def distribution(x: np.ndarray, df: Real | None) -> np.ndarray:
    return special.ndtr(x) if df is None else special.stdtr(df, x)


def log_radial_density(square: Real, dim: int, df: Real | None) -> Real:
    """The log-density of the standard law in `dim` dimensions, at squared radius `square`."""
    if df is None:
        return -square / 2 - dim / 2 * np.log(2 * np.pi)
    log_gamma_ratio = special.gammaln(dim / 2) - special.betaln(df / 2, dim / 2)  # of (df + dim) / 2 and df / 2
    constant = log_gamma_ratio - dim / 2 * np.log(df * np.pi)
    return constant - (df + dim) / 2 * np.log1p(square / df)


@lru_cache(maxsize=8)
def _quantile_cell(table: bytes, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The normal quantiles z of some probabilities, and Chebyshev coefficients of log(x / z) for their t quantiles x.

    That log is nearly linear in 1 / df. The probabilities come as bytes, so that they can be a key of the cache.
    """
    p = np.frombuffer(table)
    normal = special.ndtri(p)
    dfs = CELLS / (cell + (1 + _RULE.nodes[:, None]) / 2)
    logs = np.log(np.minimum(quantile(p, dfs), BELOW_ZERO) / np.minimum(normal, BELOW_ZERO))
    return normal, _RULE.to_coefficients @ logs


def _table_quantiles(p: np.ndarray, df: Real | None) -> np.ndarray:
    """The quantiles of p <= 1/2. A search meets the same ranks at many df, so they are interpolated, to 1e-11."""
    if df is None or len(p) > LONGEST_TABLE or not np.all(df > 1):
        return quantile(p, df)
    cells, places = np.divmod(CELLS / np.ravel(df), 1)
    found = np.empty((len(cells), len(p)))
    for cell in np.unique(cells):
        normal, coefficients = _quantile_cell(p.tobytes(), int(cell))
        own = cells == cell
        found[own] = normal * np.exp(_RULE.terms(2 * places[own] - 1) @ coefficients)
    return found if np.ndim(df) else found[0]


def distribution_by_rows(x: np.ndarray, df: np.ndarray) -> np.ndarray:
    """The t distribution function, with one df for each row of x.

    The normal score of x is w g(w^2), where w^2 = df log(1 + x^2 / df) and g is nearly flat. So g is interpolated over
    each row's range, and SciPy does the rows where that does not converge.
    """
    squares = df * np.log1p(x * x / df)
    top = squares.max(-1, keepdims=True)
    with np.errstate(all="ignore"):
        node_squares = top * (1 + _RULE.nodes) / 2
        node_x = np.sqrt(df * np.expm1(node_squares / df))
        g = special.ndtri(special.stdtr(df, -node_x)) / -np.sqrt(node_squares)
        coefficients = np.moveaxis(g @ _RULE.to_coefficients.T, -1, 0)[..., None]
        scores = chebyshev.chebval(squares * (2 / top) - 1, coefficients, tensor=False) * np.sqrt(squares)
    found = special.ndtr(np.copysign(scores, x))
    rough = ~(np.abs(coefficients[-2:, ..., 0]).max(0) < CONVERGED)
    if rough.any():
        found[rough] = special.stdtr(np.broadcast_to(df, top.shape)[rough], x[rough])
    return found


def value_scores(points: Points, df: Real | None) -> np.ndarray:
    """The quantiles of `points.values`. A table of ranks is symmetric, which halves the work."""
    values = points.values
    if points.index is None:
        scores = quantile(values, df) * (-1 if points.flipped else 1)
        if df is not None:
            require_range(scores)
        return scores
    lower = _table_quantiles(values[: (len(values) + 1) // 2], df)
    below_median = lower[..., : len(values) // 2]
    return np.concatenate([lower, -below_median[..., ::-1]], axis=-1)


def apply_matrices(matrices: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Each replicate's matrix times its points, which are laid out as (coordinate, replicate, observation)."""
    return np.matmul(matrices, x.swapaxes(0, 1)).swapaxes(0, 1)


def cholesky_or_nan(matrices: np.ndarray) -> np.ndarray:
    """The Cholesky factor of each matrix, or NaN for one that is not positive definite."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0]
        valid = (least > LEAST_EIGENVALUE)[:, None, None]
        factors = np.linalg.cholesky(np.where(valid, matrices, np.eye(matrices.shape[-1])))
        return np.where(valid, factors, np.nan)


@lru_cache(maxsize=8)
def above_diagonal(dim: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(dim, 1)


def correlation_matrices(entries: np.ndarray, dim: int) -> np.ndarray:
    """A matrix for each row of `entries`, which has those above the diagonal, or one for all of them."""
    matrices = np.ones((len(entries), dim, dim))
    rows, columns = above_diagonal(dim)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices
