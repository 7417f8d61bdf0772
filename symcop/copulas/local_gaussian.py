"""The local Gaussian likelihood, maximised for all points and replicates at once.

Near each point of a grid, a Gaussian density is fitted to the data, weighted by a Gaussian kernel round that point.
The likelihood needs only six weighted moments of the data. local_likelihood.py has one step of its maximisation.
"""

from dataclasses import dataclass

import numpy as np

from ..core.running import on_columns
from .floors import LEAST_LOG
from .local_likelihood import BEST, GOING_ON, HEIGHT, MOMENTS, N_MOMENTS, N_VARIABLES, SETTLED, TRIAL, local_step

LEAST_SUPPORT = 1.5
"""A point needs this many kernel-weighted observations to be fitted. One at the point itself counts as 1."""

KERNEL_VALUES_AT_ONCE = 2**17
LEAST_ROWS_AT_ONCE = 64
"""Rows are taken in batches whose kernel values fit in the cache, unless that would leave the products too short."""

LARGEST_VARIANCE = 0.85
LARGEST_START_RHO = 0.999
"""A start's weighted variance must stay below the kernel's, which is 1, and its correlation within (-1, 1)."""

MOST_STEPS = 80
"""A point that has not settled after this many steps is marked as not converged."""


@dataclass(frozen=True)
class LocalFit:
    """The fitted Gaussians, as (replicate, point). `mean` and `std` have the two variables along an axis before those.

    They are measured in bandwidths from the point, and are NaN unless `converged`. `support` is the kernel-weighted
    number of observations.
    """

    mean: np.ndarray
    std: np.ndarray
    rho: np.ndarray
    converged: np.ndarray
    support: np.ndarray


def checked_bandwidth(bandwidth: object) -> np.ndarray:
    """A user's `bandwidth`, as one number for each of the two variables."""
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
    _, replicates, n = x.shape
    middle = grid.mean(0)
    scaled = (x - middle[:, None, None]) / widths[:, None, None]
    p, q = ((grid - middle) / widths).T
    # The log of the kernel at (p, q) is linear in the same six terms, so both steps are matrix products.
    zero = np.zeros(len(grid))
    exponents = np.stack([-(p * p + q * q) / 2, p, q, zero - 0.5, zero, zero - 0.5], axis=1)
    sums = np.zeros((replicates, len(grid), N_MOMENTS))
    size = max(LEAST_ROWS_AT_ONCE, KERNEL_VALUES_AT_ONCE // (replicates * len(grid)))
    for first in range(0, n, size):
        x1, x2 = scaled[:, :, first : first + size]
        terms = np.stack([np.ones(x1.shape), x1, x2, x1 * x1, x1 * x2, x2 * x2], axis=1)
        with np.errstate(under="ignore"):
            sums += np.exp(exponents @ terms) @ terms.swapaxes(1, 2)

    # The moments s are about the middle of the grid, and the moments m about each point.
    m0, s1, s2, s11, s12, s22 = np.moveaxis(sums, 2, 0) / (2 * np.pi * n)
    m1 = s1 - p * m0
    m2 = s2 - q * m0
    m11 = s11 - p * (s1 + m1)
    m12 = s12 - p * s2 - q * m1
    m22 = s22 - q * (s2 + m2)
    return np.stack([m0, m1, m2, m11, m12, m22])


def _start(moments: np.ndarray) -> np.ndarray:
    """The variables of the Gaussian whose product with the kernel has the data's weighted mean m and covariance V.

    Its covariance is S = (V^-1 - I)^-1, and its mean is (I + S) m.
    """
    m1, m2, m11, m12, m22 = moments[1:] / moments[0]
    v11 = m11 - m1 * m1
    v22 = m22 - m2 * m2
    v12 = m12 - m1 * m2
    largest_eigenvalue = (v11 + v22) / 2 + np.hypot((v11 - v22) / 2, v12)
    v11, v22, v12 = np.array([v11, v22, v12]) * np.minimum(1, LARGEST_VARIANCE / largest_eigenvalue)

    det_v = v11 * v22 - v12**2
    det_rest = (1 - v11) * (1 - v22) - v12**2  # of I - V
    s11 = (v11 - det_v) / det_rest
    s22 = (v22 - det_v) / det_rest
    s12 = v12 / det_rest
    rho = np.clip(s12 / np.sqrt(s11 * s22), -LARGEST_START_RHO, LARGEST_START_RHO)
    mean1 = (1 + s11) * m1 + s12 * m2
    mean2 = s12 * m1 + (1 + s22) * m2
    return np.stack([mean1, mean2, np.log(s11) / 2, np.log(s22) / 2, np.arctanh(rho)])


def _first_state(moments: np.ndarray) -> np.ndarray:
    state = np.zeros((MOMENTS.stop, moments.shape[1]))
    with np.errstate(all="ignore"):
        state[TRIAL] = state[BEST] = _start(moments)
    state[HEIGHT] = LEAST_LOG
    state[MOMENTS] = moments
    return state


def fit_local_gaussians(moments: np.ndarray, n: int, iterations: int = MOST_STEPS) -> LocalFit:
    """The fits to the `weighted_moments` of `n` rows. Each step is taken only at the points that have not settled."""
    support = moments[0] * 2 * np.pi * n
    active = np.flatnonzero(support >= LEAST_SUPPORT)
    state = _first_state(moments.reshape(N_MOMENTS, -1)[:, active])
    estimates = np.full((N_VARIABLES, support.size), np.nan)
    for _ in range(iterations):
        if not len(active):
            break
        found = on_columns(local_step(), state)
        state[: MOMENTS.start] = found[:-1]
        outcome = found[-1]
        goes_on = outcome == GOING_ON
        if not goes_on.all():
            has_settled = outcome == SETTLED
            estimates[:, active[has_settled]] = state[TRIAL, has_settled]
            active = active[goes_on]
            state = state.compress(goes_on, axis=1)
    means, log_stds, (angle,) = np.split(estimates.reshape(N_VARIABLES, *support.shape), [2, 4])
    return LocalFit(mean=means, std=np.exp(log_stds), rho=np.tanh(angle), converged=~np.isnan(angle), support=support)
