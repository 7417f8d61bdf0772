"""Correlation matrices of the Gaussian and t copulas, by replicate."""

import numpy as np

from ..data.concordance import normalised, pair_entries, second_moments
from ..families.elliptical.laws import apply_matrices, cholesky_or_nan, correlation_matrices
from ..runtime.basics import Real
from .newton import ROUNDING_OF_HEIGHT

LEAST_EIGENVALUE = 1e-6
MOST_PROJECTIONS, UNIT_DIAGONAL = 200, 1e-8
"""The projections stop when the diagonal is this near to 1."""
MOST_SCORING_STEPS = 500
SHRINKING = 1e-9
"""Of a start towards the identity, so that it is positive definite even if two columns are equal."""
LEAST_SHARE = 1e-6
"""Of a step. One that has been halved down to this is lost in rounding."""
SETTLED = 1e-5
"""A step that is left over, and is smaller than this, still counts as convergence."""


def nearest_correlation(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest positive definite ones, by Higham's alternating projections; and which were changed."""
    invalid = np.linalg.eigvalsh(matrices)[:, 0] < LEAST_EIGENVALUE / 2
    if not invalid.any():
        return matrices, invalid
    shifted = matrices[invalid]
    identity = np.eye(matrices.shape[-1])
    for _ in range(MOST_PROJECTIONS):
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, LEAST_EIGENVALUE)[:, None]) @ vectors.swapaxes(1, 2)
        excess = (definite - 1) * identity
        shifted -= excess
        if np.abs(excess).max() < UNIT_DIAGONAL:
            break
    result = matrices.copy()
    result[invalid] = normalised(definite)
    return result, invalid


def averaged(matrices: np.ndarray) -> np.ndarray:
    return correlation_matrices(pair_entries(matrices).mean(1, keepdims=True), matrices.shape[-1])


def _scoring_step(corr: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Fisher scoring for R given second moments S: the next R is S - R L R, with L diagonal to keep R_jj = 1."""
    excess = np.diagonal(moments, axis1=1, axis2=2) - 1
    multipliers = np.linalg.solve(corr * corr, excess[..., None])
    return moments - corr @ (multipliers * corr) - corr


def _exchangeable_step(corr: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The same along R = (1 - rho) I + rho 11', whose eigenvalues are a (once) and b."""
    dim = corr.shape[-1]
    rho = corr[:, 0, 1]
    a, b = 1 + (dim - 1) * rho, 1 - rho
    along = moments.sum((1, 2)) / dim
    across = (np.trace(moments, axis1=1, axis2=2) - along) / (dim - 1)
    step = ((along - a) / a**2 - (across - b) / b**2) / ((dim - 1) / a**2 + 1 / b**2)
    return step[:, None, None] * (1 - np.eye(dim))


def _whitening(corr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse Cholesky factor, and minus half the log-determinant (NaN unless positive definite)."""
    lower = cholesky_or_nan(corr)
    inverse = np.linalg.inv(np.where(np.isnan(lower), np.eye(corr.shape[-1]), lower))
    return inverse, -np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(1)


def _squared_radii(inverse: np.ndarray, x: np.ndarray) -> np.ndarray:
    y = apply_matrices(inverse, x)
    return np.einsum("dbn,dbn->bn", y, y)


def _gaussian_value(inverse: np.ndarray, log_scale: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return log_scale - ((inverse @ moments) * inverse).sum((1, 2)) / 2


def likeliest_correlation(
    x: np.ndarray,
    df: Real | None,
    exchangeable: bool,
    tolerance: float,
    start: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Maximum likelihood for scores `x`, under a unit diagonal. Any `weights` of the rows have a mean of 1.

    Returns R, the part of the mean log-likelihood that depends on R, and whether each converged.
    For the t law this is an EM iteration: a step that raises the Gaussian likelihood of the
    reweighted moments raises the t likelihood too.
    """
    propose = _exchangeable_step if exchangeable else _scoring_step
    dim = len(x)
    by_row = 1.0 if weights is None else weights
    if start is None or df is None:
        moments = second_moments(x, None if weights is None else weights[None])
    if start is None:
        start = averaged(normalised(moments)) if exchangeable else normalised(moments)
        start = start * (1 - SHRINKING) + SHRINKING * np.eye(dim)
    corr = start.copy()
    share = np.ones(len(start))
    inverse, log_scale = _whitening(start)
    for steps_left in reversed(range(MOST_SCORING_STEPS)):
        if df is not None:
            radii = _squared_radii(inverse, x)
            moments = second_moments(x, by_row * (df + dim) / (df + radii))
        step = propose(corr, moments)
        size = np.abs(inverse @ step @ inverse.swapaxes(1, 2)).max((1, 2))
        if np.all((size < tolerance) | (share < LEAST_SHARE)) or not steps_left:
            break
        trial = corr + share[:, None, None] * step
        trial_inverse, trial_scale = _whitening(trial)
        value = _gaussian_value(inverse, log_scale, moments)
        better = _gaussian_value(trial_inverse, trial_scale, moments) >= value - ROUNDING_OF_HEIGHT * (
            1 + np.abs(value)
        )
        corr[better], inverse[better], log_scale[better] = trial[better], trial_inverse[better], trial_scale[better]
        share = np.where(better, np.minimum(1, 1.5 * share), share / 2)
    if df is None:
        return corr, _gaussian_value(inverse, log_scale, moments), size < max(tolerance, SETTLED)
    value = log_scale - (by_row * (df + dim) / 2 * np.log(1 + radii / df)).mean(1)
    return corr, value, size < max(tolerance, SETTLED)
