"""Orthants and conditional laws of three or more of a vine's columns, or of a pair that has no formula."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from ...copulas.model import Model
from ...copulas.simulated import SimulatedKendall
from ...copulas.sobol import SIMULATED, mean_and_error, simulated_mean
from ...copulas.tails import Tails, unit_values
from ...runtime.points import Points
from ...support.checks import NotApplicable
from .boxes import log_boxes
from .graph import CLIP, Graph
from .integrals import NextLaw
from .walk import Between, Walk, drawn_count

COUNTED_ABOVE = 0.03
"""A smaller probability has too few of the model's draws to be counted from them."""

FIRST_WALKS = 2**9
"""In each scramble. More scrambles follow until they agree."""

LEAST_KENDALL_CHANCE = 1e-3
"""Some sixty of the draws lie beyond this level."""


class SimulatedVine(Protocol):
    """What the tails need of their model."""

    columns: list[int]

    def select(self, columns: Sequence[int]) -> Model: ...

    @property
    def graph(self) -> Graph: ...

    @property
    def draws(self) -> np.ndarray: ...

    @property
    def kendall(self) -> SimulatedKendall: ...


def box_chance(graph: Graph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of one box, and its error. The narrowest intervals are drawn first."""
    conditions = {column: Between(np.array(a), np.array(b)) for column, a, b in zip(columns, low, high)}
    steps = graph.steps(dict(zip(columns, high - low)))
    doubts = []

    def log_weights(uniforms: np.ndarray) -> np.ndarray:
        walk = Walk(graph)
        logs = walk.go(steps, conditions, iter(uniforms)) + np.zeros(uniforms.shape[1])
        doubts.append(np.mean(walk.is_guessed * np.exp(logs + walk.log_doubt)))
        return logs

    value, error = simulated_mean(log_weights, max(drawn_count(steps, conditions), 1), FIRST_WALKS)
    doubt = np.mean(doubts)
    if doubt > SIMULATED * value:
        warnings.warn(
            f"a vine cannot resolve so small a probability to 1%; it may be anywhere up to {value + doubt:.2g}",
            RuntimeWarning,
            stacklevel=2,
        )
    return np.array([value, error + doubt])


class VineTails(Tails):
    noise = CLIP
    """The absolute error that the library's clipping leaves in a conditional law."""

    def __init__(self, model: SimulatedVine):
        self.model = model

    def select(self, columns: Sequence[int]) -> Tails:
        return self.model.select(columns).tails

    def _next_law(self, place: int) -> NextLaw:
        return NextLaw(self.model.graph, self.model.columns[: place + 1])

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        u = unit_values(x)
        return logit([self._next_law(j).cdf(u[:j], u[j]) for j in range(first, len(u))])

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        u = unit_values(np.concatenate([known, z]))
        for j in range(len(known), len(u)):
            u[j] = self._next_law(j).quantile(u[:j], u[j])
        return logit(u[len(known) :])

    def _one_orthant(self, u: np.ndarray, above: np.ndarray) -> np.ndarray:
        draws = self.model.draws
        shares = ((draws > u[:, None, None]) == above[:, None, None]).all(0).mean(1)
        if shares.mean() > COUNTED_ABOVE:
            return mean_and_error(shares) + [0, 1 / draws.shape[-1]]
        return box_chance(self.model.graph, self.model.columns, np.where(above, u, 0.0), np.where(above, 1.0, u))

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        return np.array([self._one_orthant(u, above) for u in expit(x).T]).T

    def log_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return log_boxes(self.model.graph, self.model.columns, low, high)

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """From the dominance counts within a large sample."""
        found = 1 - self.model.kendall.kendall_cdf(Points(expit(levels)[None, None]))[0]
        if found.min() < LEAST_KENDALL_CHANCE:
            raise NotApplicable("a vine's Kendall return period is simulated, and reaches 1,000 at most; use and or or")
        return found
