"""The local Gaussian likelihood, maximised for all points and replicates at once."""

from dataclasses import dataclass

import numpy as np

from ..core.running import on_columns
from .local_likelihood import BEST, GOING_ON, HEIGHT, MOMENTS, SETTLED, TRIAL, local_step

LEAST_SUPPORT = 1.5
"""Kernel-weighted observations near a point (one at the point itself counts 1) below which it is flagged."""
NO_HEIGHT = -1e300
"""Below that of any trial, and finite so that it can be subtracted."""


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


def _first_state(moments: np.ndarray) -> np.ndarray:
    state = np.zeros((MOMENTS.stop, moments.shape[1]))
    with np.errstate(all="ignore"):
        state[TRIAL] = state[BEST] = _start(moments)
    state[HEIGHT] = NO_HEIGHT
    state[MOMENTS] = moments
    return state


def fit_local_gaussians(moments: np.ndarray, n: int, iterations: int = 80) -> LocalFit:
    """Newton's method, on the points that have not yet settled."""
    support = moments[0] * 2 * np.pi * n
    active = np.flatnonzero(support >= LEAST_SUPPORT)
    state = _first_state(moments.reshape(6, -1)[:, active])
    result = np.full((5, support.size), np.nan)
    for _ in range(iterations):
        if not len(active):
            break
        found = on_columns(local_step(), state)
        state[: MOMENTS.start], outcome = found[:-1], found[-1]
        if outcome.any():
            result[:, active[outcome == SETTLED]] = state[TRIAL, outcome == SETTLED]
            active, state = active[outcome == GOING_ON], state.compress(outcome == GOING_ON, axis=1)
    result = result.reshape(5, *support.shape)
    return LocalFit(result[:2], np.exp(result[2:4]), np.tanh(result[4]), ~np.isnan(result[4]), support)
