"""Replicates of the data under a fitted copula, in blocks, each with its refit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..copulas.family import Copula
from ..data.ranks import Batch, Pattern
from .estimator import Estimates, Estimator
from .searches import model_at

BLOCK_NUMBERS = 2**17


def block_size(n: int, dim: int) -> int:
    """Replicates in a block: as many as keep its arrays near the second-level cache."""
    return max(1, min(256, int(BLOCK_NUMBERS * max(1.0, dim / 10) ** 0.5) // (n * dim)))


@dataclass(frozen=True)
class Resampler:
    """With no `estimator` the parameters are known, and nothing is refitted."""

    copula: Copula
    pattern: Pattern
    estimator: Estimator | None

    def sizes(self, count: int) -> list[int]:
        size = block_size(self.pattern.n, self.pattern.dim)
        return [min(size, count - first) for first in range(0, count, size)]

    def draw(self, rng: np.random.Generator, replicates: int) -> Batch:
        copula = self.copula
        return self.pattern.draw(model_at(copula.family, copula.theta[None], copula.dim), rng, replicates)

    def refit(self, batch: Batch) -> Estimates:
        if self.estimator is None:
            return Estimates.given(self.copula.theta[None], batch.replicates)
        return self.estimator.estimate(batch, self.copula.theta[None])
