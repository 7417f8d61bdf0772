"""A margin that has been fitted, together with a way to draw the other margins that the data allow."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from ..margins.base import Margin
from ..margins.parametric import Parametric
from ..margins.pieces import kept_between
from .posterior import Posterior

Draw = Callable[[int, np.random.Generator], list[Margin]]
"""From a count and a random generator to that many margins."""

POWER_OF_WEIGHTS = 0.6
"""Draws follow this power of the weights. The true law may be none of those tried, so a lead is trusted less."""

FAVOUR_OF_TAIL_SHAPES = 4.0
"""A law whose tail has a shape of its own is drawn this much more often than its weight says.

Most records of a heavy tail look lighter than it is. The many laws with a fixed, light tail then share the weight, and
without this the intervals fall short at the top.
"""


@dataclass(frozen=True)
class Solution:
    """What each way of fitting returns. The fields with no description here are as in `MarginFit`."""

    margin: Margin
    draw: Draw
    choice: str
    n_params: int = 0
    loglik: float = np.nan
    score: float = np.nan
    """The logarithm of its weight beside other solutions for the same rows."""
    rivals: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_tail_shape: bool = False
    """Whether a parameter says how heavy its tail is, and can make it fall as slowly as a power."""

    @classmethod
    def of(cls, posterior: Posterior, origin: float = 0.0) -> Solution:
        """One law, whose posterior is about the values less `origin`."""
        law = posterior.law
        n_params = len(posterior.best)

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            return [Parametric(law, theta, origin) for theta in posterior.draws(count, rng)]

        return cls(
            margin=Parametric(law, posterior.best, origin),
            draw=draw,
            choice=law.name,
            n_params=n_params,
            loglik=posterior.loglik,
            score=posterior.log_posterior - n_params,
        )

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    def changed(self, change: Callable[[Margin], Margin]) -> Solution:
        """With the same change to the margin and to each draw."""

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            return [change(margin) for margin in self.draw(count, rng)]

        return replace(self, margin=change(self.margin), draw=draw)

    def kept_between(self, low: float, high: float) -> Solution:
        return self.changed(lambda margin: kept_between(margin, low, high))

    def with_draws_from(self, other: Solution, share: float) -> Solution:
        """The same margin, with this share of its draws taken from the `other` solution."""

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            return _draw_by_weight([self, other], np.array([1 - share, share]), count, rng)

        return replace(self, draw=draw)

    def with_notes(self, *notes: str) -> Solution:
        return replace(self, notes=self.notes + notes)


def weights_of(solutions: Sequence[Solution]) -> np.ndarray:
    """In proportion to exp(score). They sum to 1."""
    return softmax([solution.score for solution in solutions])


def allot(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """How many of `count` draws each weight gets: its share, rounded up or down by chance (systematic sampling)."""
    even_points = (rng.random() + np.arange(count)) / count
    chosen = np.searchsorted(weights.cumsum(), even_points).clip(max=len(weights) - 1)
    return np.bincount(chosen, minlength=len(weights))


def _draw_by_weight(
    solutions: Sequence[Solution], weights: np.ndarray, count: int, rng: np.random.Generator
) -> list[Margin]:
    margins = []
    for solution, own_count in zip(solutions, allot(weights, count, rng)):
        if own_count:
            margins += solution.draw(own_count, rng)
    return margins


def best_of(solutions: Sequence[Solution]) -> Solution:
    """The solution of most weight. It lists them all as its rivals, and its draws come from them all."""
    weights = weights_of(solutions)

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        favours = np.where([solution.has_tail_shape for solution in solutions], FAVOUR_OF_TAIL_SHAPES, 1.0)
        draw_weights = favours * weights**POWER_OF_WEIGHTS
        return _draw_by_weight(solutions, draw_weights / draw_weights.sum(), count, rng)

    order = np.argsort(-weights)
    return replace(
        solutions[order[0]],
        draw=draw,
        rivals={solutions[k].choice: solutions[k].aic for k in order},
        weights={solutions[k].choice: float(weights[k]) for k in order},
    )
