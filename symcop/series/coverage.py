"""Whether the breaches of a value at risk are as frequent as they should be, and independent of each other.

Both statistics are likelihood ratios. If the forecasts are right, each is chi-square with one degree of freedom.
"""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy


def _best_loglik(is_breach: np.ndarray) -> float:
    """The log-likelihood of independent rows, if the chance of a breach is the share of breaches among them."""
    breaches = is_breach.sum()
    counts = np.array([breaches, len(is_breach) - breaches])
    shares = counts / max(len(is_breach), 1)
    return float(xlogy(counts, shares).sum())


def count_statistic(is_breach: np.ndarray, chance: float) -> float:
    """Kupiec's (1995) statistic: does each row have this `chance` of a breach?"""
    breaches = int(is_breach.sum())
    others = len(is_breach) - breaches
    claimed_loglik = breaches * np.log(chance) + others * np.log1p(-chance)
    return max(2 * (_best_loglik(is_breach) - claimed_loglik), 0.0)


def clustering_statistic(is_breach: np.ndarray) -> float:
    """Christoffersen's (1998) statistic: does a breach change the chance that the next row is one?"""
    previous = is_breach[:-1]
    following = is_breach[1:]
    with_two_chances = _best_loglik(following[previous]) + _best_loglik(following[~previous])
    with_one_chance = _best_loglik(following)
    return max(2 * (with_two_chances - with_one_chance), 0.0)
