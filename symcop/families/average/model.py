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
"""Where a part has no formula for the pair, a sample of this size gives Kendall's tau to about 0.004."""

TAU_SEED = 0
"""Its seed is fixed, so that answers repeat."""

NODES = 24
"""The rule for Kendall's tau has this many nodes along each side of a panel. It is then good to about 1e-8 for
smooth copulas, and 1e-5 where the support has an edge."""


def _square_rule() -> tuple[np.ndarray, np.ndarray]:
    """Points of the square, and their weights.

    Dependence gathers on the diagonals, so each line of constant u is cut there into three panels. The nodes are
    Gauss's, moved by sin^2 so that they crowd the ends of each panel.
    """
    nodes, weights = legendre(NODES)
    weights = weights * np.pi / 2 * np.sin(np.pi * nodes)
    nodes = np.sin(np.pi / 2 * nodes) ** 2
    u = np.append(nodes / 2, 1 - nodes / 2)[:, None, None]  # the arrays are laid out as (line, panel, node)
    line_weights = np.tile(weights / 2, 2)[:, None, None]
    diagonals = np.minimum(u, 1 - u), np.maximum(u, 1 - u)
    cuts = np.concatenate([np.zeros_like(u), *diagonals, np.ones_like(u)], axis=1)
    widths = np.diff(cuts, axis=1)
    v = cuts[:, :-1] + widths * nodes
    areas = widths * weights * line_weights
    return np.stack(np.broadcast_arrays(u, v)).reshape(2, 1, -1), areas.ravel()


class AverageModel(MixtureModel):
    def tau(self) -> np.ndarray:
        """1 - 4 times the integral of C_1 C_2. Both are means over the parts, so each part is evaluated twice."""
        u, areas = _square_rule()
        points = Points(u).repeated(self.weights.shape[1])
        swapped = points.columns([1, 0])
        c1 = self._mean(lambda part: part.select([0, 1]).rosenblatt(points)[1])
        c2 = self._mean(lambda part: part.select([1, 0]).rosenblatt(swapped)[1])
        return 1 - 4 * (c1 * c2) @ areas


class AverageWithVine(AverageModel):
    """A vine has formulas for only some orders of its columns. So this model leaves what it can to each part alone."""

    def _log_weighted_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The log of each part's weight times its probability of each box, as (part, box). The ends are logits."""
        return np.log(self.weights[:, 0]) + [log_box(part, low, high) for part in self.parts]

    def _parts_given(self, n: int, rng: np.random.Generator, conditions: Given) -> np.ndarray:
        """A part for each row, drawn by its weight and by how likely it makes the conditions, which are logits."""
        low = np.full((self.dim, n), -np.inf)
        high = np.full((self.dim, n), np.inf)
        for column, values in conditions.values.items():
            low[column] = high[column] = values
        for column, ends in conditions.intervals.items():
            low[column], high[column] = ends
        logs = self._log_weighted_boxes(low, high)
        if not np.isfinite(logs.max(0)).all():
            raise ValueError("the conditions in given are impossible under this copula; widen or move them")
        thresholds = np.cumsum(softmax(logs, axis=0), axis=0)[:-1]
        return (rng.random(n) > thresholds).sum(0)

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
        """Each row chooses a part, and is drawn from that part under the conditions."""
        conditions = given.mapped(logit)
        chosen = self._parts_given(n, rng, conditions)
        u = np.empty((n, self.dim))
        for place in np.unique(chosen):
            rows = chosen == place
            own_values = {column: values[rows] for column, values in conditions.values.items()}
            own = Given(own_values, conditions.intervals)
            logits = conditional_logits(self.parts[place], int(rows.sum()), rng, own)
            u[rows] = unit_values(logits).T
        for column, values in given.values.items():
            u[:, column] = values
        return u

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The log of each cell's mean density, from the parts' own boxes. Differences of a simulated cdf would be
        noise."""
        logs = self._log_weighted_boxes(logit(low.reshape(self.dim, -1)), logit(high.reshape(self.dim, -1)))
        log_masses = np.logaddexp.reduce(logs).reshape(low.shape[1:])
        widths = np.where(high > low, high - low, 1.0)
        return log_masses - np.log(widths).sum(0)

    def tau(self) -> np.ndarray:
        from scipy.stats import kendalltau

        pair = self.select([0, 1])
        if not pair.cdf_is_costly:
            return super().tau()
        draws = pair.sample(np.random.default_rng(TAU_SEED), (self.weights.shape[1], TAU_DRAWS))
        return np.array([kendalltau(u, v).statistic for u, v in zip(*draws)])


def average_model(parts: Sequence[Model], weights: np.ndarray) -> Model:
    """`weights` are laid out as (part, replicate, 1). A single part is its own model."""
    if len(parts) == 1:
        return parts[0]
    kind = AverageWithVine if any(map(draws_in_one_order, parts)) else AverageModel
    return kind(parts, weights)
