"""Going through a vine's columns in turn, with a condition on some of them.

A column with a known value multiplies the weight by its density, given the columns before it. A column that must lie
in an interval is drawn there, and multiplies the weight by the interval's probability. Any other is drawn freely.
The mean weight is then the density or probability of the conditions (Geweke, Hajivassiliou and Keane's simulator).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .graph import CLIP, Graph, Step

LEAST_DIFFERENCE = 100 * CLIP
"""A smaller difference of two laws is mostly the library's clipping, so the density stands in for it."""


class At(NamedTuple):
    value: np.ndarray


class Between(NamedTuple):
    low: np.ndarray
    high: np.ndarray


class EitherSide(NamedTuple):
    """Below the value and above it, along a new first axis of the weights."""

    value: np.ndarray


Condition = At | Between | EitherSide
Conditions = Mapping[int, Condition]


def drawn_count(steps: Sequence[Step], conditions: Conditions) -> int:
    """How many uniform numbers one walk takes."""
    return sum(step.is_needed_later and not isinstance(conditions.get(step.column), At) for step in steps)


class Walk:
    """Many walks at once: all arrays broadcast. A `rough` one reads quantiles from tables."""

    def __init__(self, graph: Graph, rough: bool = True):
        self._graph = graph
        self._rough = rough
        self._laws: dict[tuple[int, frozenset[int]], np.ndarray] = {}
        self.is_guessed = np.zeros((), dtype=bool)
        self.log_doubt = np.zeros(())
        """The walks that met a chance too small to resolve, and the most that their log-weights lack."""

    def value(self, column: int) -> np.ndarray:
        return self._laws[column, frozenset()]

    def place(self, column: int, value: np.ndarray) -> None:
        self._laws[column, frozenset()] = value

    def _law(self, column: int, given: frozenset[int]) -> np.ndarray:
        if (column, given) not in self._laws:
            link = self._graph.link_to(column, given)
            self._laws[column, given] = link.law(self._law(link.partner, link.given), self._law(column, link.given))
        return self._laws[column, given]

    def law_at(self, step: Step, value: np.ndarray) -> np.ndarray:
        """The distribution function of the step's column, given the columns before it."""
        if np.all((value <= 0) | (value >= 1)):
            return value
        law = value
        for link in step.chain:
            law = link.law(self._law(link.partner, link.given), law)
        return np.where((value <= 0) | (value >= 1), value, law)

    def log_density_at(self, step: Step, value: np.ndarray) -> np.ndarray:
        """Likewise its log-density. It places the column at the value."""
        self.place(step.column, value)
        log = np.zeros(())
        for link in step.chain:
            log = log + link.log_density(self._law(link.partner, link.given), self._law(step.column, link.given))
        return log

    def draw(self, step: Step, law: np.ndarray) -> None:
        """Place the column where its distribution function has this value."""
        for link in reversed(step.chain):
            self._laws[step.column, link.given | {link.partner}] = law
            quantile = link.rough_quantile if self._rough else link.quantile
            law = quantile(self._law(link.partner, link.given), law)
        self.place(step.column, law)

    def _ends(self, step: Step, condition: Between | EitherSide) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(condition, Between):
            return self.law_at(step, condition.low), self.law_at(step, condition.high)
        law = np.clip(self.law_at(step, condition.value), CLIP, 1 - CLIP)
        return np.stack([np.zeros_like(law), law]), np.stack([law, np.ones_like(law)])

    def _log_chance(self, step: Step, condition: Between | EitherSide, chance: np.ndarray) -> np.ndarray:
        lost = chance < LEAST_DIFFERENCE
        if isinstance(condition, EitherSide) or not lost.any():
            return np.log(chance)
        middle = (condition.low + condition.high) / 2
        guess = np.exp(self._copy().log_density_at(step, middle)) * (condition.high - condition.low)
        guess = np.log(np.clip(guess, np.finfo(float).tiny, LEAST_DIFFERENCE))
        self.log_doubt = self.log_doubt + np.where(lost, np.log(LEAST_DIFFERENCE) - guess, 0.0)
        self.is_guessed = self.is_guessed | lost
        return np.where(lost, guess, np.log(np.maximum(chance, LEAST_DIFFERENCE)))

    def _copy(self) -> Walk:
        other = Walk(self._graph, self._rough)
        other._laws = dict(self._laws)
        return other

    def go(self, steps: Sequence[Step], conditions: Conditions, uniforms: Iterator[np.ndarray]) -> np.ndarray:
        """The log-weights. A column with no known value is drawn only if a later step needs it."""
        logs = np.zeros(())
        for step in steps:
            condition = conditions.get(step.column)
            if condition is None:
                self.draw(step, next(uniforms))
            elif isinstance(condition, At):
                logs = logs + self.log_density_at(step, condition.value)
            else:
                low, high = self._ends(step, condition)
                logs = logs + self._log_chance(step, condition, high - low)
                if step.is_needed_later:
                    self.draw(step, low + (high - low) * next(uniforms))
        return logs
