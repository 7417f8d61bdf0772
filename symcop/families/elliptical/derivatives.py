"""The derivatives of a Gaussian or t log-density: in closed form for the correlations, and by differences for df."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...copulas.derivatives import Derivatives
from ...copulas.differences import two_derivatives
from .laws import above_diagonal, log_radial_density, quantile, require_range

LOG_DF_STEP = 0.05
"""The step of the differences in log df. The density changes over about one unit of that, wherever the point lies."""


class _Slopes(NamedTuple):
    """Derivatives in the correlations: of -log det R / 2, and for each point of the form x' R^-1 x."""

    of_determinant: np.ndarray
    of_form: np.ndarray


def _by_entry(inverse: np.ndarray, y: np.ndarray, order: int) -> _Slopes:
    """The derivatives of this order in the entries (i, j) and (k, l) of R. Each row of y is R^-1 x for one point."""
    i, j = above_diagonal(len(inverse))
    if order == 1:
        return _Slopes(-inverse[i, j], -2 * y[:, i] * y[:, j])
    ik, il, jk, jl = (inverse[np.ix_(rows, columns)] for rows in (i, j) for columns in (i, j))
    y_i, y_j = y[:, i, None], y[:, j, None]
    y_k, y_l = y[:, None, i], y[:, None, j]
    of_form = 2 * (y_j * (y_l * ik + y_k * il) + y_i * (y_l * jk + y_k * jl))
    return _Slopes(ik * jl + il * jk, of_form)


def _by_common_correlation(inverse: np.ndarray, y: np.ndarray, order: int) -> _Slopes:
    """The same in one correlation that all pairs share. The slope of R is then J, with ones off the diagonal."""
    y_j = y.sum(1, keepdims=True) - y
    inverse_j = inverse.sum(1, keepdims=True) - inverse
    if order == 1:
        return _Slopes(-np.trace(inverse_j)[None] / 2, -(y * y_j).sum(1, keepdims=True))
    of_determinant = (inverse_j * inverse_j.T).sum() / 2
    of_form = 2 * ((y_j @ inverse) * y_j).sum(1)
    return _Slopes(of_determinant[None, None], of_form[:, None, None])


def _in_correlations(corr: np.ndarray, shared: bool, x: np.ndarray, df: float | None, order: int) -> Derivatives:
    """The log-density and its derivatives in the correlations.

    `x` has the scores of one point in each row. If `shared`, all pairs have one correlation.
    """
    dim = len(corr)
    inverse = np.linalg.inv(corr)
    y = x @ inverse
    form = (x * y).sum(1)
    log_joint = log_radial_density(form, dim, df) - np.linalg.slogdet(corr)[1] / 2
    log = log_joint - log_radial_density(x * x, 1, df).sum(1)
    if df is None:
        weight = 0.5
    else:  # the form enters through log(df + form), whose slope goes into y, where it cannot overflow
        weight = (df + dim) / 2
        y = y / np.sqrt(df + form)[:, None]
    slopes = _by_common_correlation if shared else _by_entry
    first = slopes(inverse, y, 1)
    score = first.of_determinant - weight * first.of_form
    if order == 1:
        return Derivatives(log, score, None)
    second = slopes(inverse, y, 2)
    bend = second.of_form
    if df is not None:
        bend = bend - first.of_form[:, :, None] * first.of_form[:, None]
    return Derivatives(log, score, second.of_determinant - weight * bend)


def elliptical_derivatives(
    corr: np.ndarray, shared: bool, df: float | None, u: np.ndarray, flips: Sequence[bool], order: int
) -> Derivatives:
    """The log-density and its derivatives at the points u, with the coordinates `flips` replaced by 1 - u.

    The last parameter is df, if there is one.
    """
    tails = np.minimum(u, 1 - u).T
    signs = np.where(flips, -1.0, 1.0) * np.where(u.T > 0.5, -1.0, 1.0)

    def at(df: float | None, order: int) -> Derivatives:
        x = signs * quantile(tails, df)
        require_range(x)
        return _in_correlations(corr, shared, x, df, order)

    found = at(df, order)
    if df is None:
        return found

    def log_and_score(shift_in_log_df: float) -> np.ndarray:
        moved = at(df * np.exp(shift_in_log_df), 1)
        return np.column_stack([moved.log, moved.score])

    first, second = two_derivatives(log_and_score, LOG_DF_STEP)
    by_df = first / df
    score = np.column_stack([found.score, by_df[:, 0]])
    if found.hessian is None:
        return Derivatives(found.log, score, None)
    twice_by_df = (second[:, 0] - first[:, 0]) / df**2
    hessian = np.pad(found.hessian, ((0, 0), (0, 1), (0, 1)))
    hessian[:, -1] = hessian[:, :, -1] = np.column_stack([by_df[:, 1:], twice_by_df])
    return Derivatives(found.log, score, hessian)
