"""Distances of the Kendall process (Genest, Quessy and Rémillard 2006)."""

import numpy as np

from ..copulas.counting import row_counts
from ..runtime.points import Points
from .block import Block


def _curves(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """K_n at j / n for j < n, and the fitted K at j / n for j <= n."""
    n, replicates = block.batch.n, block.batch.replicates
    inner = block.kendall.kendall_cdf(Points(np.tile(np.arange(1, n) / n, (1, replicates, 1))))
    fitted = np.hstack([np.zeros((replicates, 1)), inner, np.ones((replicates, 1))])
    return np.cumsum(row_counts(block.batch.dominated, n + 1)[:, :n], axis=1) / n, fitted


def kendall_cvm(block: Block) -> np.ndarray:
    """n times the integral of (K_n - K)^2 dK; K_n is constant on each step, so each piece is a cube."""
    empirical, fitted = block.shared("kendall curves", lambda: _curves(block))
    before, after = fitted[:, :-1] - empirical, fitted[:, 1:] - empirical
    return block.batch.n / 3 * (after * after * after - before * before * before).sum(1)


def kendall_ks(block: Block) -> np.ndarray:
    empirical, fitted = block.shared("kendall curves", lambda: _curves(block))
    return np.sqrt(block.batch.n) * np.maximum(
        np.abs(fitted[:, :-1] - empirical), np.abs(fitted[:, 1:] - empirical)
    ).max(1)
