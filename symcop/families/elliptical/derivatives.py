"""The derivatives of a Gaussian or t log-density: in closed form for the correlations, and by differences for df."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...copulas.derivatives import Derivatives
from ...copulas.differences import two_derivatives
from .laws import log_generator, quantile, require_range

LOG_DF_STEP = 0.05
"""The density changes over about one unit of log df, wherever the point lies."""


def _entry_derivatives(inverse: np.ndarray, y: np.ndarray, order: int) -> tuple[np.ndarray, ...]:
    """For each entry of R: those of -log det R / 2 and of x' R^-1 x, first and second. Here y = R^-1 x, by row."""
    i, j = np.triu_indices(len(inverse), 1)
    first = (-inverse[i, j], -2 * y[:, i] * y[:, j])
    if order == 1:
        return first
    ik, il, jk, jl = (inverse[np.ix_(a, b)] for a in (i, j) for b in (i, j))
    y_i, y_j, y_k, y_l = y[:, i, None], y[:, j, None], y[:, None, i], y[:, None, j]
    return *first, ik * jl + il * jk, 2 * (y_j * (y_l * ik + y_k * il) + y_i * (y_l * jk + y_k * jl))


def _common_derivatives(inverse: np.ndarray, y: np.ndarray, order: int) -> tuple[np.ndarray, ...]:
    """The same for one correlation that all pairs share."""
    others = y.sum(1, keepdims=True) - y
    product = inverse.sum(1, keepdims=True) - inverse
    bend = 2 * ((others @ inverse) * others).sum(1)
    first = (-np.trace(product)[None] / 2, -(y * others).sum(1, keepdims=True))
    return first if order == 1 else (*first, (product * product.T).sum()[None, None] / 2, bend[:, None, None])


def _in_correlations(corr: np.ndarray, shared: bool, x: np.ndarray, df: float | None, order: int) -> Derivatives:
    """`x` has the quantiles of one point in each row."""
    dim = len(corr)
    inverse = np.linalg.inv(corr)
    y = x @ inverse
    form = (x * y).sum(1)
    log = log_generator(form, dim, df) - np.linalg.slogdet(corr)[1] / 2 - log_generator(x * x, 1, df).sum(1)
    # For the t law the form enters through a log, whose slope goes into y, where it cannot overflow.
    weight = 0.5 if df is None else (df + dim) / 2
    y = y if df is None else y / np.sqrt(df + form)[:, None]
    derivatives = _common_derivatives if shared else _entry_derivatives
    own_slope, slope, *second = derivatives(inverse, y, order)
    if order == 1:
        return Derivatives(log, own_slope - weight * slope, None)
    own_bend, bend = second
    bend = bend if df is None else bend - slope[:, :, None] * slope[:, None]
    return Derivatives(log, own_slope - weight * slope, own_bend - weight * bend)


def elliptical_derivatives(
    corr: np.ndarray, shared: bool, df: float | None, u: np.ndarray, flips: Sequence[bool], order: int
) -> Derivatives:
    signs = np.where(flips, -1.0, 1.0) * np.where(u.T > 0.5, -1.0, 1.0)

    def at(df: float | None, order: int) -> Derivatives:
        x = signs * quantile(np.minimum(u, 1 - u).T, df)
        require_range(x)
        return _in_correlations(corr, shared, x, df, order)

    found = at(df, order)
    if df is None:
        return found
    by_log_df = two_derivatives(lambda shift: np.column_stack(at(df * np.exp(shift), 1)[:2]), LOG_DF_STEP)
    slopes = by_log_df[0] / df
    bend = (by_log_df[1, :, 0] - by_log_df[0, :, 0]) / df**2
    score = np.column_stack([found.score, slopes[:, 0]])
    if found.hessian is None:
        return Derivatives(found.log, score, None)
    hessian = np.pad(found.hessian, ((0, 0), (0, 1), (0, 1)))
    hessian[:, -1] = hessian[:, :, -1] = np.column_stack([slopes[:, 1:], bend])
    return Derivatives(found.log, score, hessian)
