"""Replicates of the data under a fitted copula, drawn and refitted a block at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..copulas.family import Copula
from ..data.ranks import Batch, Pattern
from .estimates import Estimates
from .estimator import Estimator
from .shared_model import model_at

# Each block has its own random stream, so a change to any of these three changes seeded results.
BLOCK_NUMBERS = 2**17
"""A block holds about this many numbers, which keeps its arrays near the size of the second-level cache."""
MANY_COLUMNS = 10
"""Beyond so many, it grows with the root of their number, since each column adds calls that a block shares."""
MOST_REPLICATES = 256
"""Small samples still fill several blocks, which can then go to several workers."""


def block_size(n: int, dim: int) -> int:
    """The number of replicates in a block."""
    growth = max(1.0, dim / MANY_COLUMNS) ** 0.5
    fitting_in = int(BLOCK_NUMBERS * growth) // (n * dim)
    return max(1, min(MOST_REPLICATES, fitting_in))


@dataclass(frozen=True)
class Resampler:
    """Replicates take the data's ties from `pattern`. With no `estimator` the parameters are known, and stay."""

    copula: Copula
    pattern: Pattern
    estimator: Estimator | None

    def sizes(self, count: int) -> list[int]:
        """The sizes of the blocks that make up `count` replicates."""
        size = block_size(self.pattern.n, self.pattern.dim)
        return [min(size, count - first) for first in range(0, count, size)]

    def draw(self, rng: np.random.Generator, replicates: int) -> Batch:
        model = model_at(self.copula.family, self.copula.theta[None], self.copula.dim)
        return self.pattern.draw(model, rng, replicates)

    def refit(self, batch: Batch) -> Estimates:
        """Quick fits, which start from the parameters that the replicates were drawn with."""
        if self.estimator is None:
            return Estimates.given(self.copula.theta[None], batch.replicates)
        return self.estimator.estimate(batch, self.copula.theta[None])
