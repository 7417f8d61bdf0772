"""Kendall's tau-b and Spearman's rho of every pair of columns, in the shape (replicate, column, column)."""

import numpy as np

from ..copulas.counting import count_dominated
from ..families.elliptical.laws import above_diagonal
from .ranks import Batch

FEW_ROWS_PER_COLUMN = 20
"""With fewer rows than this for each column, one product of sign matrices is used in place of a count for each pair."""

SIGNS_AT_ONCE = 2**18
"""They take a megabyte, and their sums are exact in single precision."""


def _by_dominance(batch: Batch) -> np.ndarray:
    """Concordant less discordant pairs of rows. The diagonal has the pairs that are not tied.

    The concordant pairs are counted as those in which one row dominates the other, and the discordant ones likewise
    with the second column reversed.
    """
    n = batch.n
    codes = batch.codes
    excess = np.empty((batch.replicates, batch.dim, batch.dim))
    for i in range(batch.dim):
        excess[:, i, i] = n * n - (codes[i] + 1).sum(-1)
        for j in range(i):
            dominated = batch.dominated if batch.dim == 2 else count_dominated(codes[[i, j]], n)
            concordant = dominated.sum(-1)
            if batch.has_ties:
                discordant = count_dominated(np.stack([codes[i], n - 1 - codes[j]]), n).sum(-1)
            else:  # each of the n (n - 1) / 2 pairs is in one count, and each row dominates itself in both
                discordant = n * (n + 3) // 2 - concordant
            excess[:, i, j] = excess[:, j, i] = concordant - discordant
    return excess


def _by_signs(batch: Batch) -> np.ndarray:
    """Twice what `_by_dominance` gives, as the sum of sign(x_a - x_b) sign(y_a - y_b) over all rows a and b."""
    excess = np.zeros((batch.replicates, batch.dim, batch.dim))
    rows = max(1, SIGNS_AT_ONCE // (batch.n * batch.dim))
    for total, codes in zip(excess, batch.codes.swapaxes(0, 1).astype(np.float32)):
        for first in range(0, batch.n, rows):
            some_rows = codes[:, first : first + rows, None]
            signs = np.clip(some_rows - codes[:, None], -1, 1).reshape(batch.dim, -1)
            total += signs @ signs.T
    return excess


def normalised(matrices: np.ndarray) -> np.ndarray:
    """Scaled to a unit diagonal, as a covariance matrix is to give correlations."""
    scale = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    return matrices / (scale[:, :, None] * scale[:, None])


def second_moments(x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The mean of x_i x_j. `x` is (coordinate, replicate, observation), and `weights` (replicate, observation)."""
    rows = x.swapaxes(0, 1)
    weighted = rows if weights is None else rows * weights[:, None]
    return weighted @ rows.swapaxes(1, 2) / x.shape[2]


def kendall_taus(batch: Batch) -> np.ndarray:
    has_few_rows = batch.n < FEW_ROWS_PER_COLUMN * batch.dim
    return normalised(_by_signs(batch) if has_few_rows else _by_dominance(batch))


def spearman_rhos(batch: Batch) -> np.ndarray:
    ranks = batch.points.u if batch.is_ranked else batch.codes
    return normalised(second_moments(ranks - ranks.mean(-1, keepdims=True)))


def pair_entries(matrices: np.ndarray) -> np.ndarray:
    """The entries above the diagonal, in the shape (replicate, pair)."""
    rows, columns = above_diagonal(matrices.shape[-1])
    return matrices[:, rows, columns]


def mean_tau(batch: Batch) -> float:
    """The mean over all pairs of columns of one sample. The batch remembers it."""
    if batch.mean_tau is None:
        batch.mean_tau = float(pair_entries(kendall_taus(batch)).mean())
    return batch.mean_tau
