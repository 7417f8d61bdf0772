"""Correlation matrices of the Gaussian and t copulas, for many replicates at once.

The likeliest matrix is found by Fisher scoring. Newton's method would need a Hessian of some d^4 / 4 entries, while a
step of scoring is a few products of d x d matrices. The data are *scores*: the normal or t quantiles of the ranks, laid
out as (coordinate, replicate, observation).
"""

from typing import NamedTuple

import numpy as np

from ..data.concordance import normalised, pair_entries, second_moments
from ..families.elliptical.laws import apply_matrices, cholesky_or_nan, correlation_matrices
from ..runtime.basics import Real
from .newton import ROUNDING_OF_HEIGHT

LEAST_EIGENVALUE = 1e-6
"""A repaired matrix has none smaller, so that its density can be computed."""
UNIT_DIAGONAL = 1e-8
MOST_PROJECTIONS = 200
"""The repair stops when the diagonal is that near to 1, or after this many rounds. It is then scaled to 1."""

SHRINKING = 1e-9
"""A start is moved this far towards the identity, so that it is positive definite even if two columns are equal."""
MOST_SCORING_STEPS = 500
"""Scoring converges only linearly, so it is allowed many more steps than Newton's method."""
REGROWTH = 1.5
"""The share of a step that is taken is halved after a failure, and grows back by this factor after a success."""
LEAST_SHARE = 1e-6
"""A step that has been halved down to this share is lost in rounding."""
SETTLED_STEP = 1e-5
"""If scoring stops with a step left over that is smaller than this, it has still converged."""


class CorrelationFit(NamedTuple):
    """For each replicate. `value` is the part of the mean log-likelihood that depends on the matrix."""

    corr: np.ndarray
    value: np.ndarray
    converged: np.ndarray


def nearest_correlation(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest positive definite correlation matrices, by Higham's alternating projections, and which changed."""
    invalid = np.linalg.eigvalsh(matrices)[:, 0] < LEAST_EIGENVALUE / 2
    if not invalid.any():
        return matrices, invalid
    shifted = matrices[invalid]
    identity = np.eye(matrices.shape[-1])
    for _ in range(MOST_PROJECTIONS):
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, LEAST_EIGENVALUE)[:, None]) @ vectors.swapaxes(1, 2)
        diagonal_excess = (definite - 1) * identity
        shifted -= diagonal_excess
        if np.abs(diagonal_excess).max() < UNIT_DIAGONAL:
            break
    result = matrices.copy()
    result[invalid] = normalised(definite)
    return result, invalid


def averaged(matrices: np.ndarray) -> np.ndarray:
    """Each matrix with its mean correlation in every entry off the diagonal."""
    return correlation_matrices(pair_entries(matrices).mean(1, keepdims=True), matrices.shape[-1])


def _scoring_step(corr: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The step from R, given second moments S. The next R is S - R L R, with the diagonal L that keeps R_jj = 1."""
    excess = np.diagonal(moments, axis1=1, axis2=2) - 1
    multipliers = np.linalg.solve(corr * corr, excess[..., None])
    return moments - corr @ (multipliers * corr) - corr


def _exchangeable_step(corr: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The step within the matrices (1 - rho) I + rho 11'. Their eigenvalue is a along the vector 1, and b across it."""
    dim = corr.shape[-1]
    rho = corr[:, 0, 1]
    a = 1 + (dim - 1) * rho
    b = 1 - rho
    variance_along = moments.sum((1, 2)) / dim
    variance_across = (np.trace(moments, axis1=1, axis2=2) - variance_along) / (dim - 1)
    score = (variance_along - a) / a**2 - (variance_across - b) / b**2
    information = (dim - 1) / a**2 + 1 / b**2
    return (score / information)[:, None, None] * (1 - np.eye(dim))


def _whitening(corr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse Cholesky factor, and minus half the log-determinant, which is NaN unless R is positive definite."""
    lower = cholesky_or_nan(corr)
    inverse = np.linalg.inv(np.where(np.isnan(lower), np.eye(corr.shape[-1]), lower))
    return inverse, -np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(1)


def _squared_radii(inverse: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """x' R^-1 x for each row x of the scores."""
    whitened = apply_matrices(inverse, scores)
    return np.einsum("dbn,dbn->bn", whitened, whitened)


def _gaussian_value(inverse: np.ndarray, log_scale: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """-(log det R + trace(R^-1 S)) / 2."""
    return log_scale - ((inverse @ moments) * inverse).sum((1, 2)) / 2


def _student_value(radii: np.ndarray, log_scale: np.ndarray, df: Real, dim: int, row_weights: Real) -> np.ndarray:
    """-(log det R + (df + d) mean log(1 + x' R^-1 x / df)) / 2."""
    return log_scale - (row_weights * (df + dim) / 2 * np.log(1 + radii / df)).mean(1)


def student_value_at(corr: np.ndarray, scores: np.ndarray, df: Real, weights: np.ndarray | None) -> np.ndarray:
    """The `value` that a `CorrelationFit` of a t copula would have at these matrices."""
    inverse, log_scale = _whitening(corr)
    row_weights = 1.0 if weights is None else weights
    return _student_value(_squared_radii(inverse, scores), log_scale, df, len(scores), row_weights)


def _start_from(moments: np.ndarray, exchangeable: bool) -> np.ndarray:
    start = averaged(normalised(moments)) if exchangeable else normalised(moments)
    return start * (1 - SHRINKING) + SHRINKING * np.eye(moments.shape[-1])


def likeliest_correlation(
    scores: np.ndarray,
    df: Real | None,
    *,
    exchangeable: bool,
    tolerance: float,
    start: np.ndarray | None,
    weights: np.ndarray | None,
) -> CorrelationFit:
    """The maximum-likelihood matrix with a unit diagonal. `df` is None for the Gaussian, and `weights` average 1.

    For the t law this is an EM iteration. The rows are reweighted at each step, and a step that raises the Gaussian
    likelihood of their moments raises the t likelihood too.
    """
    next_step = _exchangeable_step if exchangeable else _scoring_step
    dim = len(scores)
    row_weights = 1.0 if weights is None else weights
    if start is None or df is None:
        moments = second_moments(scores, None if weights is None else weights[None])
    corr = _start_from(moments, exchangeable) if start is None else start.copy()
    inverse, log_scale = _whitening(corr)
    share = np.ones(len(corr))

    for steps_left in reversed(range(MOST_SCORING_STEPS)):
        if df is not None:
            radii = _squared_radii(inverse, scores)
            moments = second_moments(scores, row_weights * (df + dim) / (df + radii))
        step = next_step(corr, moments)
        step_size = np.abs(inverse @ step @ inverse.swapaxes(1, 2)).max((1, 2))
        if np.all((step_size < tolerance) | (share < LEAST_SHARE)) or not steps_left:
            break

        trial = corr + share[:, None, None] * step
        trial_inverse, trial_log_scale = _whitening(trial)
        value = _gaussian_value(inverse, log_scale, moments)
        least_accepted = value - ROUNDING_OF_HEIGHT * (1 + np.abs(value))
        accepted = _gaussian_value(trial_inverse, trial_log_scale, moments) >= least_accepted
        corr[accepted] = trial[accepted]
        inverse[accepted] = trial_inverse[accepted]
        log_scale[accepted] = trial_log_scale[accepted]
        share = np.where(accepted, np.minimum(1, REGROWTH * share), share / 2)

    converged = step_size < max(tolerance, SETTLED_STEP)
    if df is None:
        return CorrelationFit(corr, _gaussian_value(inverse, log_scale, moments), converged)
    return CorrelationFit(corr, _student_value(radii, log_scale, df, dim, row_weights), converged)
