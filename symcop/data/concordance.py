"""Matrices of Kendall's tau-b and Spearman's rho, by replicate."""

import numpy as np

from ..copulas.counting import count_dominated
from ..families.elliptical.laws import above_diagonal
from .ranks import Batch


def _by_dominance(batch: Batch) -> np.ndarray:
    """Concordant less discordant pairs: those ordered alike, less those ordered alike after one flip."""
    n, codes = batch.n, batch.codes
    excess = np.empty((batch.replicates, batch.dim, batch.dim))
    for i in range(batch.dim):
        excess[:, i, i] = n * n - (codes[i] + 1).sum(-1)
        for j in range(i):
            alike = (batch.dominated if batch.dim == 2 else count_dominated(codes[[i, j]], n)).sum(-1)
            if batch.has_ties:
                flipped = count_dominated(np.stack([codes[i], n - 1 - codes[j]]), n).sum(-1)
            else:
                flipped = n * (n + 3) // 2 - alike
            excess[:, i, j] = excess[:, j, i] = alike - flipped
    return excess


def _by_signs(batch: Batch) -> np.ndarray:
    """Twice the same counts, as a product of sign matrices, which wins in high dimensions."""
    excess = np.zeros((batch.replicates, batch.dim, batch.dim))
    rows = max(1, 2**18 // (batch.n * batch.dim))
    for total, codes in zip(excess, batch.codes.swapaxes(0, 1).astype(np.float32)):
        for first in range(0, batch.n, rows):
            signs = np.clip(codes[:, first : first + rows, None] - codes[:, None], -1, 1).reshape(batch.dim, -1)
            total += signs @ signs.T
    return excess


def normalised(matrices: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    return matrices / (scale[:, :, None] * scale[:, None])


def second_moments(x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    rows = x.swapaxes(0, 1)
    return (rows if weights is None else rows * weights[:, None]) @ rows.swapaxes(1, 2) / x.shape[2]


def kendall_taus(batch: Batch) -> np.ndarray:
    return normalised(_by_signs(batch) if batch.n < 20 * batch.dim else _by_dominance(batch))


def spearman_rhos(batch: Batch) -> np.ndarray:
    ranks = batch.codes if batch.points.index is None and batch.intervals is None else batch.points.u
    return normalised(second_moments(ranks - ranks.mean(-1, keepdims=True)))


def pair_entries(matrices: np.ndarray) -> np.ndarray:
    rows, columns = above_diagonal(matrices.shape[-1])
    return matrices[:, rows, columns]


def mean_tau(batch: Batch) -> float:
    """Over all pairs of columns of one sample."""
    if batch.mean_tau is None:
        batch.mean_tau = float(pair_entries(kendall_taus(batch)).mean())
    return batch.mean_tau
