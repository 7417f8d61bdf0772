"""An average on blocks of points: a mixture whose parameters are the same in every replicate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logit, softmax

from ...copulas.boxes import log_box
from ...copulas.calculus import legendre
from ...copulas.conditioning import Given, conditional_logits
from ...copulas.model import Model
from ...copulas.parts import draws_in_one_order
from ...copulas.tails import unit_values
from ...runtime.points import Points
from ..mixture.model import MixtureModel

TAU_DRAWS = 2**17
"""Where a part has no formula for the pair. Kendall's tau is then good to about 0.004."""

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
        return type(self)([part.select(columns) for part in self.parts], self.weights)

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


class AverageWithVine(AverageModel):
    """A vine has formulas only where its trees lead, so whatever can go part by part does."""

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
        """Each row takes a part by how likely that makes the conditions."""
        conditions = given.mapped(logit)
        low = np.full((self.dim, n), -np.inf)
        high = np.full((self.dim, n), np.inf)
        for column, values in conditions.values.items():
            low[column] = high[column] = values
        for column, ends in conditions.intervals.items():
            low[column], high[column] = ends
        logs = np.log(self.weights[:, 0]) + [log_box(part, low, high) for part in self.parts]
        if not np.isfinite(logs.max(0)).all():
            raise ValueError("the conditions in given are impossible under this copula; widen or move them")
        chosen = (rng.random(n) > np.cumsum(softmax(logs, axis=0), axis=0)[:-1]).sum(0)
        u = np.empty((n, self.dim))
        for place in np.unique(chosen):
            rows = chosen == place
            own = Given({column: x[rows] for column, x in conditions.values.items()}, conditions.intervals)
            u[rows] = unit_values(conditional_logits(self.parts[place], int(rows.sum()), rng, own)).T
        for column, values in given.values.items():
            u[:, column] = values
        return u

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Differences of a simulated cdf would be noise."""
        ends = [logit(x.reshape(self.dim, -1)) for x in (low, high)]
        logs = np.log(self.weights[:, 0]) + [log_box(part, *ends) for part in self.parts]
        widths = np.where(high > low, high - low, 1.0)
        return np.logaddexp.reduce(logs).reshape(low.shape[1:]) - np.log(widths).sum(0)

    def tau(self) -> np.ndarray:
        from scipy.stats import kendalltau

        pair = self.select([0, 1])
        if not pair.cdf_is_costly:
            return super().tau()
        draws = pair.sample(np.random.default_rng(0), (self.weights.shape[1], TAU_DRAWS))
        return np.array([kendalltau(*each).statistic for each in draws.swapaxes(0, 1)])


def average_model(parts: Sequence[Model], weights: np.ndarray) -> Model:
    """`weights` are laid out as (part, replicate, 1). A single part is its own model."""
    if len(parts) == 1:
        return parts[0]
    kind = AverageWithVine if any(map(draws_in_one_order, parts)) else AverageModel
    return kind(parts, weights)
