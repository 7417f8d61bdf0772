"""Orthants and conditional laws of three or more of a vine's columns, or of a pair that has no formula."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from ...copulas.model import Model
from ...copulas.simulated import SimulatedKendall
from ...copulas.sobol import mean_and_error
from ...copulas.tails import Tails, unit_values
from ...runtime.points import Points
from ...support.checks import NotApplicable
from .boxes import box_chance, log_boxes
from .graph import VineGraph
from .integrals import NextLaw
from .pairs import CLIP

COUNTED_ABOVE = 0.03
"""A smaller probability has too few of the model's draws to be counted from them."""

LEAST_KENDALL_CHANCE = 1e-3
"""Only some sixty draws of the simulated Kendall distribution lie beyond a level with this chance."""


class SimulatedVine(Protocol):
    """What the tails need of their model."""

    columns: list[int]

    def select(self, columns: Sequence[int]) -> Model: ...

    @property
    def graph(self) -> VineGraph: ...

    @property
    def draws(self) -> np.ndarray: ...

    @property
    def kendall(self) -> SimulatedKendall: ...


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
        laws = [self._next_law(j).cdf(u[:j], u[j]) for j in range(first, len(u))]
        return logit(laws)

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        u = unit_values(np.concatenate([known, z]))
        for j in range(len(known), len(u)):
            u[j] = self._next_law(j).quantile(u[:j], u[j])
        return logit(u[len(known) :])

    def _one_orthant(self, u: np.ndarray, above: np.ndarray) -> np.ndarray:
        """Its chance and error: counted among the model's draws, or from walks if too few of those fall in it."""
        draws = self.model.draws
        is_on_side = (draws > u[:, None, None]) == above[:, None, None]
        shares = is_on_side.all(0).mean(1)  # one for each scramble
        if shares.mean() > COUNTED_ABOVE:
            value, error = mean_and_error(shares)
            one_draw = 1 / draws.shape[-1]
            return np.array([value, error + one_draw])
        low = np.where(above, u, 0.0)
        high = np.where(above, 1.0, u)
        return box_chance(self.model.graph, self.model.columns, low, high)

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        return np.array([self._one_orthant(u, above) for u in expit(x).T]).T

    def log_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return log_boxes(self.model.graph, self.model.columns, low, high)

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """1 - K(w) at logits of w, from the dominance counts within one large sample.

        That gives all levels at once. The simulation that other copulas share needs the cdf at each of its draws,
        and a vine's cdf is itself a simulation.
        """
        points = Points(expit(levels)[None, None])
        chances = 1 - self.model.kendall.kendall_cdf(points)[0]
        if chances.min() < LEAST_KENDALL_CHANCE:
            raise NotApplicable(
                "a vine's Kendall return period is simulated, and cannot be found for an event rarer than once in "
                f'{1 / LEAST_KENDALL_CHANCE:,.0f} rows; ask for the kind "and" or the kind "or" instead'
            )
        return chances
