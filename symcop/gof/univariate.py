"""Distances from the uniform law. Each takes the logits of w, with shape (replicates, n)."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit

from ..copulas.counting import row_counts

SEGMENTS = 25
"""Of the unit interval, in Berg and Bakken's two L2 distances."""

PEARSON_CELLS = 10

EDGE_MARGIN = 1e-9
"""In widths of a cell. It keeps a w that is on an edge there, whatever the logit rounded."""

SILVERMAN = 1.06 * 12**-0.5
"""His bandwidth for the uniform law, times n^(1/5)."""

KERNEL_REACH = 9
"""In bandwidths. Beyond it the kernel is under 1e-17."""


def ad(logits: np.ndarray) -> np.ndarray:
    ordered = np.sort(logits)
    n = logits.shape[1]
    # log(1 - w) = log w - logit, which folds the two sums of the usual form into one.
    return -n - 2 * log_expit(ordered).sum(1) + (ordered * (2 * np.arange(n, 0, -1) - 1)).sum(1) / n


def cvm(logits: np.ndarray) -> np.ndarray:
    n = logits.shape[1]
    return 1 / (12 * n) + ((expit(np.sort(logits)) - (np.arange(n) + 0.5) / n) ** 2).sum(1)


def ks(logits: np.ndarray) -> np.ndarray:
    n = logits.shape[1]
    return np.sqrt(n) * (np.abs(expit(np.sort(logits)) - (np.arange(n) + 0.5) / n).max(1) + 0.5 / n)


def _cell_counts(logits: np.ndarray, count: int) -> np.ndarray:
    """In `count` equal cells, which are closed above."""
    cells = np.ceil(expit(logits) * count - EDGE_MARGIN).astype(np.intp) - 1
    return row_counts(np.clip(cells, 0, count - 1), count)


def _on_grid(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Berg and Bakken's empirical distribution function, with divisor n + 1, at j / (n + 1) for j = 1..n."""
    n = logits.shape[1]
    empirical = np.cumsum(_cell_counts(logits, n + 1)[:, :n], axis=1) / (n + 1)
    grid = np.arange(1, n + 1) / (n + 1)
    return empirical, grid, n


def ad_grid(logits: np.ndarray) -> np.ndarray:
    empirical, w, n = _on_grid(logits)
    return n / (n + 1) * ((empirical - w) ** 2 / (w * (1 - w))).sum(1)


def cvm_grid(logits: np.ndarray) -> np.ndarray:
    empirical, w, n = _on_grid(logits)
    return n / 3 + n / (n + 1) * (empirical * (empirical - 2 * w - 1 / (n + 1))).sum(1)


def ks_grid(logits: np.ndarray) -> np.ndarray:
    empirical, w, n = _on_grid(logits)
    return np.sqrt(n) * np.maximum(np.abs(empirical - w), np.abs(empirical - w - 1 / (n + 1))).max(1)


def ksad(logits: np.ndarray) -> np.ndarray:
    empirical, w, n = _on_grid(logits)
    variance = w * (1 - w)
    return np.sqrt(n) * (np.abs(empirical - w) / np.minimum(variance, np.append(variance[1:], np.inf))).max(1)


def l2_kde(logits: np.ndarray) -> np.ndarray:
    """A Gaussian kernel with Silverman's bandwidth for the uniform law, reflected at 0 and 1."""
    w = expit(logits)
    n = logits.shape[1]
    width = SILVERMAN * n**-0.2
    reach = KERNEL_REACH * width
    total = np.zeros(len(w))
    for x in (np.arange(SEGMENTS) + 0.5) / SEGMENTS:
        images = [image for image in (x, -x, 2 - x) if -reach < image < 1 + reach]
        kernels = sum(np.exp(-(((w - image) / width) ** 2) / 2).mean(1) for image in images)
        density = kernels / (width * np.sqrt(2 * np.pi))
        total += (density - 1) ** 2
    return n / SEGMENTS * total


def l2_bin(logits: np.ndarray) -> np.ndarray:
    n = logits.shape[1]
    return n * ((_cell_counts(logits, SEGMENTS) / n - 1 / SEGMENTS) ** 2).sum(1)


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
