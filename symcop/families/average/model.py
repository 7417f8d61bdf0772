"""An average on blocks of points: a mixture whose parameters are the same in every replicate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...copulas.calculus import legendre
from ...copulas.model import Model
from ...runtime.points import Points
from ..mixture.model import MixtureModel

NODES = 24
"""Along each side of a panel, for Kendall's tau to about 1e-6."""


def _square_rule() -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on panels that end at the diagonals, where dependence gathers, and crowd those ends."""
    nodes, weights = legendre(NODES)
    weights = weights * np.pi / 2 * np.sin(np.pi * nodes)
    nodes = np.sin(np.pi / 2 * nodes) ** 2
    u = np.append(nodes / 2, 1 - nodes / 2)[:, None, None]
    cuts = np.concatenate([0 * u, np.minimum(u, 1 - u), np.maximum(u, 1 - u), 0 * u + 1], axis=1)
    widths = np.diff(cuts, axis=1)
    v = cuts[:, :-1] + widths * nodes
    areas = widths * weights * np.tile(weights / 2, 2)[:, None, None]
    return np.stack(np.broadcast_arrays(u, v)).reshape(2, 1, -1), areas.ravel()


class AverageModel(MixtureModel):
    def select(self, columns: Sequence[int]) -> Model:
        return AverageModel([part.select(columns) for part in self.parts], self.weights)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Each part draws only the rows that fall to it."""
        if shape[0] > 1:
            return super().sample(rng, shape)
        chosen = rng.choice(len(self.parts), shape[1], p=self.weights[:, 0, 0])
        u = np.empty((self.dim, *shape))
        for place in np.unique(chosen):
            rows = chosen == place
            u[..., rows] = self.parts[place].sample(rng, (1, int(rows.sum())))
        return u

    def tau(self) -> np.ndarray:
        """1 - 4 times the integral of C_1 C_2. Both are means over the parts, so each part is evaluated twice."""
        u, areas = _square_rule()
        points = Points(u).repeated(self.weights.shape[1])
        first = self._mean(lambda part: part.select([0, 1]).rosenblatt(points)[1])
        second = self._mean(lambda part: part.select([1, 0]).rosenblatt(points.columns([1, 0]))[1])
        return 1 - 4 * (first * second) @ areas
