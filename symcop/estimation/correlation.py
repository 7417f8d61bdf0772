"""Correlation matrices of the Gaussian and t copulas, by replicate."""

import numpy as np

from ..copulas.elliptical import apply_matrices, cholesky_or_nan, correlation_matrices
from ..runtime.basics import Real
from .concordance import normalised, pair_entries, second_moments

LEAST_EIGENVALUE = 1e-6


def nearest_correlation(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest positive definite ones, by Higham's alternating projections; and which were changed."""
    invalid = np.linalg.eigvalsh(matrices)[:, 0] < LEAST_EIGENVALUE / 2
    if not invalid.any():
        return matrices, invalid
    shifted, identity = matrices[invalid], np.eye(matrices.shape[-1])
    for _ in range(200):
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, LEAST_EIGENVALUE)[:, None]) @ vectors.swapaxes(1, 2)
        excess = (definite - 1) * identity
        shifted -= excess
        if np.abs(excess).max() < 1e-8:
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
    dim, rho = corr.shape[-1], corr[:, 0, 1]
    a, b, along = 1 + (dim - 1) * rho, 1 - rho, moments.sum((1, 2)) / dim
    across = (np.trace(moments, axis1=1, axis2=2) - along) / (dim - 1)
    step = ((along - a) / a**2 - (across - b) / b**2) / ((dim - 1) / a**2 + 1 / b**2)
    return step[:, None, None] * (1 - np.eye(dim))


def _moments_and_value(
    corr: np.ndarray, x: np.ndarray, plain: np.ndarray, df: Real | None
) -> tuple[np.ndarray, np.ndarray]:
    """The (weighted) second moments, and the part of the mean log-likelihood that depends on R."""
    lower = cholesky_or_nan(corr)
    half_log_determinant = np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(1)
    inverse = np.linalg.inv(np.where(np.isnan(lower), np.eye(len(x)), lower))
    if df is None:
        return plain, -half_log_determinant - ((inverse @ plain) * inverse).sum((1, 2)) / 2
    y = apply_matrices(inverse, x)
    square = np.einsum("dbn,dbn->bn", y, y) + df
    value = -half_log_determinant - ((df + len(x)) / 2 * np.log(square)).mean(1)
    return second_moments(x, (df + len(x)) / square), value


def likeliest_correlation(
    x: np.ndarray, df: Real | None, exchangeable: bool, tolerance: float, start: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Maximum likelihood for scores `x`, under a unit diagonal; and whether each replicate converged."""
    plain, propose = second_moments(x), _exchangeable_step if exchangeable else _scoring_step
    if start is None:
        start = averaged(normalised(plain)) if exchangeable else normalised(plain)
        start = start * (1 - 1e-9) + 1e-9 * np.eye(len(x))
    corr, share = start.copy(), np.ones(len(start))
    moments, value = _moments_and_value(corr, x, plain, df)
    for _ in range(500):
        step = propose(corr, moments)
        converged = np.abs(step).max((1, 2)) < tolerance
        if np.all(converged | (share < 1e-6)):
            break
        trial = corr + share[:, None, None] * step
        trial_moments, trial_value = _moments_and_value(trial, x, plain, df)
        better = trial_value >= value - 1e-13 * (1 + np.abs(value))
        corr[better], moments[better], value[better] = trial[better], trial_moments[better], trial_value[better]
        share = np.where(better, np.minimum(1, 1.5 * share), share / 2)
    return corr, np.abs(step).max((1, 2)) < max(tolerance, 1e-6)
