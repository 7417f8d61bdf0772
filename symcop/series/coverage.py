"""Whether the breaches of a value at risk are as frequent as they should be, and independent of each other."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy


def _best_loglik(hits: np.ndarray) -> float:
    counts = np.array([hits.sum(), len(hits) - hits.sum()])
    return float(xlogy(counts, counts / max(len(hits), 1)).sum())


def count_statistic(is_breach: np.ndarray, chance: float) -> float:
    """Kupiec's (1995) likelihood ratio, with one degree of freedom."""
    count = int(is_breach.sum())
    claimed = count * np.log(chance) + (len(is_breach) - count) * np.log1p(-chance)
    return max(2 * (_best_loglik(is_breach) - claimed), 0.0)


def clustering_statistic(is_breach: np.ndarray) -> float:
    """Christoffersen's (1998), with one degree of freedom: whether a breach changes the next row's chance."""
    before, after = is_breach[:-1], is_breach[1:]
    return max(2 * (_best_loglik(after[before]) + _best_loglik(after[~before]) - _best_loglik(after)), 0.0)
