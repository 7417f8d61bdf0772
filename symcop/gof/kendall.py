"""Distances of the Kendall process (Genest, Quessy and Rémillard 2006).

K is the distribution function of C(U) under the fitted copula, and K_n that of the empirical copula at the data.
"""

import numpy as np

from ..copulas.counting import row_counts
from ..runtime.points import Points
from .block import Block


def _curves(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """K_n at j / n for j < n, and the fitted K at j / n for j <= n."""
    n = block.batch.n
    replicates = block.batch.replicates
    levels = np.tile(np.arange(1, n) / n, (1, replicates, 1))
    inner = block.kendall.kendall_cdf(Points(levels))
    fitted = np.hstack([np.zeros((replicates, 1)), inner, np.ones((replicates, 1))])
    empirical = np.cumsum(row_counts(block.batch.dominated, n + 1)[:, :n], axis=1) / n
    return empirical, fitted


def _gaps(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """K - K_n at the start and at the end of each step of K_n."""
    empirical, fitted = block.shared("kendall curves", lambda: _curves(block))
    return fitted[:, :-1] - empirical, fitted[:, 1:] - empirical


def kendall_cvm(block: Block) -> np.ndarray:
    """n times the integral of (K_n - K)^2 dK; K_n is constant on each step, so each piece is a cube."""
    before, after = _gaps(block)
    differences_of_cubes = after * after * after - before * before * before  # products are quicker than powers
    return block.batch.n / 3 * differences_of_cubes.sum(1)


def kendall_ks(block: Block) -> np.ndarray:
    """sqrt(n) times the greatest |K_n - K|."""
    before, after = _gaps(block)
    return np.sqrt(block.batch.n) * np.maximum(np.abs(before), np.abs(after)).max(1)
