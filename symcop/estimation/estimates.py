"""What an estimator returns for a batch of replicates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Each field has one entry, or one row, for each replicate."""

    theta: np.ndarray
    converged: np.ndarray
    at_bound: np.ndarray
    repaired: np.ndarray
    """Whether correlations that were estimated pair by pair had to be made positive definite."""
    heights: np.ndarray | None = None
    """The log-likelihoods, if plain doubles found them and they are still to be checked. One in doubt is NaN."""

    @classmethod
    def without_search(cls, theta: np.ndarray, at_bound: np.ndarray) -> Estimates:
        """Estimates that no iteration here had to find."""
        count = len(at_bound)
        return cls(theta=theta, converged=np.full(count, True), at_bound=at_bound, repaired=np.full(count, False))

    @classmethod
    def given(cls, theta: np.ndarray, replicates: int) -> Estimates:
        """Parameters that were known beforehand."""
        return cls.without_search(theta, at_bound=np.full(replicates, False))
