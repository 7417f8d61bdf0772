"""A fitted margin, with a way to draw the other margins that the data allow."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..margins.base import Margin
from ..margins.laws import Parametric
from ..margins.masses import Frequencies, WithMasses
from ..wording import amount
from .column import Column
from .posterior import Posterior

Draw = Callable[[int, np.random.Generator], list[Margin]]

TEMPER = 0.6
"""Draws follow this power of the weights. The true law may be none of those tried, so a lead is trusted less."""

FAVOUR_OF_FREE_TAILS = 4.0
"""A law whose tail has a shape of its own is drawn this much more often than its weight says.

Most records of a heavy tail look lighter than it is. The many laws with a fixed, light tail then share the weight, and
without this the intervals fall short at the top.
"""


@dataclass(frozen=True)
class Solution:
    """`score` is the logarithm of its weight beside others. `rivals` has their AIC, and `weights` their shares.

    With `has_free_tail`, a parameter says how heavy its tail is, and can make it fall as slowly as a power.
    """

    margin: Margin
    draw: Draw
    choice: str
    n_params: int = 0
    loglik: float = np.nan
    score: float = np.nan
    rivals: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_free_tail: bool = False

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    def changed(self, change: Callable[[Margin], Margin]) -> Solution:
        """With the same change to the margin and to each draw."""

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            return [change(margin) for margin in self.draw(count, rng)]

        return replace(self, margin=change(self.margin), draw=draw)

    def doubted(self, other: Solution, share: float) -> Solution:
        """With this share of its draws from the `other`."""

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            return _drawn_by_weight([self, other], np.array([1 - share, share]), count, rng)

        return replace(self, draw=draw)

    def noted(self, *notes: str) -> Solution:
        return replace(self, notes=self.notes + notes)


def of_posterior(posterior: Posterior, origin: float = 0.0) -> Solution:
    law, count = posterior.law, len(posterior.best)

    def draw(size: int, rng: np.random.Generator) -> list[Margin]:
        return [Parametric(law, theta, origin) for theta in posterior.draws(size, rng)]

    margin = Parametric(law, posterior.best, origin)
    return Solution(margin, draw, law.name, count, posterior.loglik, posterior.height - count)


def weights_of(solutions: Sequence[Solution]) -> np.ndarray:
    scores = np.array([solution.score for solution in solutions])
    weights = np.exp(scores - scores.max())
    return weights / weights.sum()


def allotted(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """How many of `count` draws each weight gets: its share, rounded up or down by chance."""
    chosen = np.searchsorted(weights.cumsum(), (rng.random() + np.arange(count)) / count)
    return np.bincount(chosen.clip(max=len(weights) - 1), minlength=len(weights))


def _drawn_by_weight(
    solutions: Sequence[Solution], weights: np.ndarray, count: int, rng: np.random.Generator
) -> list[Margin]:
    counts = allotted(weights, count, rng)
    return [margin for solution, size in zip(solutions, counts) if size for margin in solution.draw(size, rng)]


def weighed(solutions: Sequence[Solution]) -> Solution:
    """The solution of most weight, whose draws come from all of them by weight."""
    weights = weights_of(solutions)

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        favours = np.where([solution.has_free_tail for solution in solutions], FAVOUR_OF_FREE_TAILS, 1.0)
        tempered = favours * weights**TEMPER
        return _drawn_by_weight(solutions, tempered / tempered.sum(), count, rng)

    order = np.argsort(-weights)
    return replace(
        solutions[order[0]],
        draw=draw,
        rivals={solutions[k].choice: solutions[k].aic for k in order},
        weights={solutions[k].choice: float(weights[k]) for k in order},
    )


def frequencies(column: Column) -> Solution:
    """What is censored beyond the last exact value stays at its limit."""
    values, first = np.unique(column.values, return_index=True)
    shares = np.diff(column.levels[1][first][:-1], prepend=0.0, append=1.0)
    values, shares = values[shares > 0], shares[shares > 0]

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        return [Frequencies(values, drawn) for drawn in rng.dirichlet(column.n * shares, count)]

    return Solution(Frequencies(values, shares), draw, "frequencies", len(values) - 1)


def _mass_notes(column: Column, has_mass: np.ndarray) -> list[str]:
    notes = []
    ends = ((0, "least", "floor", "below", "left-censored"), (-1, "greatest", "cap", "above", "censored"))
    for place, extreme, limit, side, mark in ends:
        if has_mass[place] and column.values[place] != 0:
            notes.append(
                f"has {amount(100 * column.weights[place] / column.n, 2)}% of its rows at its {extreme} value, "
                f"{amount(column.values[place], 6)}, which is taken as a {limit}. If the real values lie {side} it, "
                f"mark those rows as {mark}."
            )
    return notes


def with_masses(rest: Solution, column: Column, has_mass: np.ndarray) -> Solution:
    """The `rest` is the law of the other records of the column."""
    if not has_mass.any():
        return rest
    values = column.values[has_mass]
    below, upto = column.levels
    shares = (upto - below)[has_mass]

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        drawn = rng.dirichlet(column.n * np.append(shares, 1 - shares.sum()), count)
        return [WithMasses(values, own[:-1], margin) for own, margin in zip(drawn, rest.draw(count, rng))]

    whole = replace(rest, margin=WithMasses(values, shares, rest.margin), draw=draw)
    return replace(whole, n_params=rest.n_params + len(values)).noted(*_mass_notes(column, has_mass))
