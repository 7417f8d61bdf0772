"""The local Gaussian likelihood, maximised for all points and replicates at once."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

LEAST_SUPPORT = 1.5
"""Kernel-weighted observations near a point (one at the point itself counts 1) below which it is flagged."""

_LOWER = np.tril_indices(5)


@dataclass(frozen=True)
class LocalFit:
    """By (replicate, point), in bandwidths from the point. Estimates are NaN unless `converged`."""

    mean: np.ndarray
    std: np.ndarray
    rho: np.ndarray
    converged: np.ndarray
    support: np.ndarray


def checked_bandwidth(bandwidth: object) -> np.ndarray:
    try:
        widths = np.broadcast_to(np.asarray(bandwidth, dtype=float), (2,))
    except (TypeError, ValueError):
        widths = np.zeros(2)
    if not np.all((widths > 0) & (widths < np.inf)):
        raise ValueError(f"bandwidth must be a positive number, or one for each variable, not {bandwidth!r}")
    return widths


def weighted_moments(x: np.ndarray, grid: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Kernel-weighted means of 1, x1, x2, x1^2, x1 x2, x2^2 about each grid point, in bandwidths.

    `x` has shape (2, replicates, n) and `grid` (points, 2); the result has (6, replicates, points).
    """
    middle = grid.mean(0)
    (a, b), centres = (x - middle[:, None, None]) / widths[:, None, None], (grid - middle) / widths
    sums = np.zeros((x.shape[1], len(grid), 6))
    # The log of the kernel is linear in the same six terms, so both steps are matrix products.
    p, q = centres.T
    exponents = np.stack([-(p * p + q * q) / 2, p, q, 0 * p - 0.5, 0 * p, 0 * p - 0.5], axis=1)
    width = max(64, 2**17 // (x.shape[1] * len(grid)))
    for first in range(0, x.shape[2], width):
        s, t = a[:, first : first + width], b[:, first : first + width]
        terms = np.stack([np.ones(s.shape), s, t, s * s, s * t, t * t], axis=1)
        with np.errstate(under="ignore"):
            sums += np.exp(exponents @ terms) @ terms.swapaxes(1, 2)
    m0, s1, s2, s11, s12, s22 = np.moveaxis(sums, 2, 0) / (2 * np.pi * x.shape[2])
    m1, m2 = s1 - p * m0, s2 - q * m0
    return np.stack([m0, m1, m2, s11 - p * (s1 + m1), s12 - p * s2 - q * m1, s22 - q * (s2 + m2)])


def _start(moments: np.ndarray) -> np.ndarray:
    """The Gaussian whose product with the kernel has the weighted mean and covariance of the data."""
    a, b, aa, ab, bb = moments[1:] / moments[0]
    va, vb, cov = aa - a * a, bb - b * b, ab - a * b
    largest = (va + vb) / 2 + np.hypot((va - vb) / 2, cov)
    va, vb, cov = np.array([va, vb, cov]) * np.minimum(1, 0.85 / largest)  # V must stay below the kernel's I
    determinant, own = (1 - va) * (1 - vb) - cov**2, va * vb - cov**2
    var1, var2, cross = (va - own) / determinant, (vb - own) / determinant, cov / determinant
    rho = np.clip(cross / np.sqrt(var1 * var2), -0.999, 0.999)
    mean1, mean2 = (1 + var1) * a + cross * b, cross * a + (1 + var2) * b
    return np.stack([mean1, mean2, np.log(var1) / 2, np.log(var2) / 2, np.arctanh(rho)])


def _newton_step(gradient: np.ndarray, hessian: object, damping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve (-H + damping |diag H|) step = g by elimination along the points; also whether it was definite."""
    matrix = np.empty((5, 6, gradient.shape[1]))
    matrix[_LOWER] = matrix[_LOWER[::-1]] = -np.array(hessian)
    matrix[:, 5] = gradient
    definite = np.ones(gradient.shape[1], dtype=bool)
    for i in range(5):
        matrix[i, i] += damping * np.abs(matrix[i, i])
    for i in range(5):
        definite &= matrix[i, i] > 0
        row = matrix[i] / matrix[i, i]
        matrix -= matrix[:, i, None] * row
        matrix[i] = row
    return matrix[:, 5], definite


def fit_local_gaussians(moments: np.ndarray, n: int, iterations: int = 80) -> LocalFit:
    """Damped Newton steps in (mean, log std, atanh rho), on the points that have not yet converged."""
    kernel = importlib.import_module("symcop.generated.local_likelihood").value_gradient_hessian
    shape, flat = moments.shape[1:], moments.reshape(6, -1)
    support = flat[0] * 2 * np.pi * n
    result = np.full((5, flat.shape[1]), np.nan)
    active: Any = np.flatnonzero(support >= LEAST_SUPPORT)
    with np.errstate(all="ignore"):
        trial = _start(flat[:, active])
        best, best_value, damping = trial, np.full(len(active), -np.inf), np.zeros(len(active))
        for _ in range(iterations):
            if not len(active):
                break
            value, gradient, hessian = kernel(*trial[:2], *np.exp(trial[2:4]), np.tanh(trial[4]), *flat[:, active])
            better = value >= best_value - 1e-13 * np.abs(best_value)
            step, definite = _newton_step(np.array(gradient), hessian, damping)
            size = np.abs(step).max(0)
            done = better & definite & (damping == 0) & (size < 2e-5)
            result[:, active[done]] = (trial + step)[:, done]
            best, best_value = np.where(better, trial, best), np.where(better, value, best_value)
            trial = np.where(better & definite, trial + step / np.maximum(1, size / 2), (best + trial) / 2)
            damping = np.where(definite, np.where(damping > 1e-3, damping / 8, 0.0), np.maximum(6 * damping, 0.01))
            keep = ~done & (damping < 1e8) & (np.abs(best[2:]).max(0) < 12)
            active, trial, best, best_value, damping = (
                a[..., keep] for a in (active, trial, best, best_value, damping)
            )
    result = result.reshape(5, *shape)
    return LocalFit(result[:2], np.exp(result[2:4]), np.tanh(result[4]), ~np.isnan(result[4]), support.reshape(shape))
