"""The tails of a mixture: sums of its parts' probabilities, which cannot cancel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit, logsumexp

from ...copulas.floors import LEAST_LOG
from ...copulas.model import Model
from ...copulas.tails import Tails
from ...runtime.points import Points

IMPOSSIBLE_BELOW = LEAST_LOG / 10
"""The stand-in for the log of 0 stays below this, whatever real log is added or taken away."""


class MixtureTails(Tails):
    def __init__(self, parts: Sequence[Model], weights: np.ndarray):
        self.weights = weights[weights > 0]
        self.parts = [part for part, weight in zip(parts, weights) if weight > 0]

    def select(self, columns: Sequence[int]) -> Tails:
        return MixtureTails([part.select(columns) for part in self.parts], self.weights)

    def _mean(self, values: list[np.ndarray]) -> np.ndarray:
        return np.tensordot(self.weights, values, 1)

    def cdf(self, points: Points) -> np.ndarray:
        return self._mean([part.tails.cdf(points) for part in self.parts])

    def cdf_error(self, points: Points) -> np.ndarray:
        return self._mean([part.tails.cdf_error(points) for part in self.parts])

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        return self._mean([part.tails.finite_orthant(x, above) for part in self.parts])

    def any_above(self, x: np.ndarray) -> np.ndarray:
        return self._mean([part.tails.any_above(x) for part in self.parts])

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        """Each part's law counts by its weight, times its density at the earlier coordinates."""
        log_densities = [[part.logpdf_at_logits(x[:j]) for j in range(first, len(x))] for part in self.parts]
        logs = np.maximum(log_densities, LEAST_LOG)
        logs = logs - logs.max(0) + np.log(self.weights)[:, None, None]
        # A part under which the earlier coordinates are impossible has no say, and may have no answer.
        laws = np.zeros(logs.shape)
        for law, log, part in zip(laws, logs, self.parts):
            for row, possible in enumerate(log > IMPOSSIBLE_BELOW):
                if possible.any():
                    j = first + row
                    leading = part.tails.select(range(j + 1))
                    law[row, possible] = leading.conditionals(x[: j + 1, possible], j)[0]
        log_below = logsumexp(logs + log_expit(laws), axis=0)
        log_above = logsumexp(logs + log_expit(-laws), axis=0)
        return log_below - log_above
