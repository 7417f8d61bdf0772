"""Distances of a sample w from the uniform law. Each takes the logits of w, laid out as (replicate, observation).

Those "on the grid" are Berg and Bakken's forms. They compare F(t) = #(w <= t) / (n + 1) with t at t = j / (n + 1).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from ..copulas.counting import row_counts

SEGMENTS = 25
"""Berg and Bakken's two L2 distances cut the unit interval into so many."""

PEARSON_CELLS = 10
"""With so few, 50 rows give the five a cell that Pearson's statistic is usually held to need."""

EDGE_MARGIN = 1e-9
"""A w that is this near to the edge of a cell, in widths of a cell, is on it but for the rounding of its logit."""

SILVERMAN = 1.06 * 12**-0.5
"""Silverman's bandwidth for the uniform law is this times n^(-1/5)."""

KERNEL_REACH = 9
"""Beyond so many bandwidths the kernel is under 1e-17."""


def ad(logits: np.ndarray) -> np.ndarray:
    """Anderson and Darling's: -n - the mean of (2j - 1) (log w_j + log(1 - w_(n+1-j))), with w sorted."""
    ordered = np.sort(logits)
    n = logits.shape[1]
    # log(1 - w) = log w - logit, which folds the two sums of that form into one.
    falling_odd_numbers = 2 * np.arange(n, 0, -1) - 1
    return -n - 2 * log_expit(ordered).sum(1) + (ordered * falling_odd_numbers).sum(1) / n


def _gaps_from_even(logits: np.ndarray) -> np.ndarray:
    """The sorted w, less the evenly spaced (j - 1/2) / n."""
    n = logits.shape[1]
    return expit(np.sort(logits)) - (np.arange(n) + 0.5) / n


def cvm(logits: np.ndarray) -> np.ndarray:
    """Cramér and von Mises's: n times the integral of the squared error of the empirical distribution function."""
    n = logits.shape[1]
    return 1 / (12 * n) + (_gaps_from_even(logits) ** 2).sum(1)


def ks(logits: np.ndarray) -> np.ndarray:
    """Kolmogorov and Smirnov's: sqrt(n) times the greatest error of the empirical distribution function."""
    n = logits.shape[1]
    return np.sqrt(n) * (np.abs(_gaps_from_even(logits)).max(1) + 0.5 / n)


def _cell_counts(logits: np.ndarray, count: int) -> np.ndarray:
    """The counts in so many equal cells, each of which includes its upper edge."""
    cells = np.ceil(expit(logits) * count - EDGE_MARGIN).astype(np.intp) - 1
    return row_counts(np.clip(cells, 0, count - 1), count)


class _OnGrid(NamedTuple):
    """`empirical` is F at the levels `t`, for each replicate."""

    empirical: np.ndarray
    t: np.ndarray
    n: int


def _on_grid(logits: np.ndarray) -> _OnGrid:
    n = logits.shape[1]
    counts = _cell_counts(logits, n + 1)[:, :n]
    return _OnGrid(empirical=np.cumsum(counts, axis=1) / (n + 1), t=np.arange(1, n + 1) / (n + 1), n=n)


def ad_grid(logits: np.ndarray) -> np.ndarray:
    empirical, t, n = _on_grid(logits)
    variance = t * (1 - t)
    return n / (n + 1) * ((empirical - t) ** 2 / variance).sum(1)


def cvm_grid(logits: np.ndarray) -> np.ndarray:
    """n times the integral of (F - t)^2, with F constant from each level to the next."""
    empirical, t, n = _on_grid(logits)
    step = 1 / (n + 1)
    terms = empirical * (empirical - 2 * t - step)
    return n / 3 + n / (n + 1) * terms.sum(1)


def ks_grid(logits: np.ndarray) -> np.ndarray:
    """The greatest error of F, at each level and just before the next."""
    empirical, t, n = _on_grid(logits)
    errors = empirical - t
    step = 1 / (n + 1)
    return np.sqrt(n) * np.maximum(np.abs(errors), np.abs(errors - step)).max(1)


def ksad(logits: np.ndarray) -> np.ndarray:
    """The greatest error of F over t (1 - t), which is taken at its level or the next, whichever makes it less."""
    empirical, t, n = _on_grid(logits)
    variance = t * (1 - t)
    next_variance = np.append(variance[1:], np.inf)
    return np.sqrt(n) * (np.abs(empirical - t) / np.minimum(variance, next_variance)).max(1)


def l2_kde(logits: np.ndarray) -> np.ndarray:
    """n times the mean squared error of a density estimate by a Gaussian kernel, which is reflected at 0 and 1."""
    w = expit(logits)
    n = logits.shape[1]
    width = SILVERMAN * n ** (-1 / 5)
    reach = KERNEL_REACH * width

    def mean_kernel(centre: float) -> np.ndarray:
        return np.exp(-(((w - centre) / width) ** 2) / 2).mean(1)

    total = np.zeros(len(w))
    for middle in (np.arange(SEGMENTS) + 0.5) / SEGMENTS:
        images = [image for image in (middle, -middle, 2 - middle) if -reach < image < 1 + reach]
        density = sum(map(mean_kernel, images)) / (width * np.sqrt(2 * np.pi))
        total += (density - 1) ** 2
    return n / SEGMENTS * total


def l2_bin(logits: np.ndarray) -> np.ndarray:
    """n times the sum of the squared errors of the segments' shares."""
    n = logits.shape[1]
    shares = _cell_counts(logits, SEGMENTS) / n
    return n * ((shares - 1 / SEGMENTS) ** 2).sum(1)


def pearson(logits: np.ndarray) -> np.ndarray:
    expected = logits.shape[1] / PEARSON_CELLS
    return ((_cell_counts(logits, PEARSON_CELLS) - expected) ** 2).sum(1) / expected


STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "ad": ad,
    "cvm": cvm,
    "ks": ks,
    "ad-grid": ad_grid,
    "cvm-grid": cvm_grid,
    "ks-grid": ks_grid,
    "ksad": ksad,
    "l2-kde": l2_kde,
    "l2-bin": l2_bin,
    "pearson": pearson,
}
