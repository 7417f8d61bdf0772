"""A *walk* goes through a vine's columns in turn, with a condition on some of them, and gathers a weight.

A column with a known value multiplies the weight by its density, given the columns before it. A column that must lie
in an interval is drawn there, and multiplies the weight by the interval's probability. Any other is drawn freely.
The mean weight is then the density or probability of the conditions (Geweke, Hajivassiliou and Keane's simulator).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .graph import Step, VineGraph
from .links import Link
from .pairs import CLIP, clipped

LEAST_DIFFERENCE = 100 * CLIP
"""A smaller difference of two laws is mostly the library's clipping, so the density stands in for it."""

WALKS_AT_ONCE = 2**15
"""About this many walks are made at a time, which keeps the arrays of a large vine within memory."""


class At(NamedTuple):
    """The column has a known value."""

    value: np.ndarray


class Between(NamedTuple):
    """The column lies in an interval."""

    low: np.ndarray
    high: np.ndarray


class EitherSide(NamedTuple):
    """The column is below the value, or above it. The weights get a first axis for these two conditions."""

    value: np.ndarray


Condition = At | Between | EitherSide
Conditions = Mapping[int, Condition]


def drawn_count(steps: Sequence[Step], conditions: Conditions) -> int:
    """How many uniform numbers one walk takes."""
    unknown = (step for step in steps if not isinstance(conditions.get(step.column), At))
    return sum(step.is_needed_later for step in unknown)


def in_batches(rows: np.ndarray, walks_each: int) -> list[np.ndarray]:
    """The rows, split so that no batch has many more than WALKS_AT_ONCE walks."""
    count = 1 + len(rows) * walks_each // WALKS_AT_ONCE
    return np.array_split(rows, min(count, len(rows)))


class Walk:
    """Many walks at once: all arrays broadcast. A `rough` one reads quantiles from tables."""

    def __init__(self, graph: VineGraph, rough: bool = True):
        self._graph = graph
        self._rough = rough
        self._laws: dict[tuple[int, frozenset[int]], np.ndarray] = {}
        """The law of a column given a set of others. Given the empty set, that is the column's value."""
        self._is_guessed = np.zeros((), dtype=bool)
        """The walks that met a chance too small to resolve."""
        self._log_shortfall = np.zeros(())
        """The most by which their log-weights may be too low."""

    def log_doubts(self, logs: np.ndarray) -> np.ndarray:
        """From the log-weights, the most that each could be where it rests on a guess, and -inf elsewhere."""
        return np.where(self._is_guessed, logs + self._log_shortfall, -np.inf)

    def value(self, column: int) -> np.ndarray:
        return self._laws[column, frozenset()]

    def place(self, column: int, value: np.ndarray) -> None:
        self._laws[column, frozenset()] = value

    def _law(self, column: int, given: frozenset[int]) -> np.ndarray:
        if (column, given) not in self._laws:
            link = self._graph.link_to(column, given)
            self._laws[column, given] = link.law(self._law_of_partner(link), self._law(column, link.given))
        return self._laws[column, given]

    def _law_of_partner(self, link: Link) -> np.ndarray:
        return self._law(link.partner, link.given)

    def law_at(self, step: Step, value: np.ndarray) -> np.ndarray:
        """The distribution function of the step's column, given the columns before it."""
        is_at_end = (value <= 0) | (value >= 1)  # there the law is exactly 0 or 1, which the library would clip
        if np.all(is_at_end):
            return value
        law = value
        for link in step.chain:
            law = link.law(self._law_of_partner(link), law)
        return np.where(is_at_end, value, law)

    def log_density_at(self, step: Step, value: np.ndarray) -> np.ndarray:
        """The log-density of the step's column, given the columns before it. It places the column at the value."""
        self.place(step.column, value)
        log = np.zeros(())
        for link in step.chain:
            log = log + link.log_density(self._law_of_partner(link), self._law(step.column, link.given))
        return log

    def draw(self, step: Step, law: np.ndarray) -> None:
        """Place the column where its distribution function has this value."""
        for link in reversed(step.chain):
            self._laws[step.column, link.given | {link.partner}] = law
            quantile = link.rough_quantile if self._rough else link.quantile
            law = quantile(self._law_of_partner(link), law)
        self.place(step.column, law)

    def _ends(self, step: Step, condition: Between | EitherSide) -> tuple[np.ndarray, np.ndarray]:
        """The column's distribution function at the two ends of its interval."""
        if isinstance(condition, Between):
            return self.law_at(step, condition.low), self.law_at(step, condition.high)
        law = clipped(self.law_at(step, condition.value))
        return np.stack([np.zeros_like(law), law]), np.stack([law, np.ones_like(law)])

    def _log_chance(self, step: Step, condition: Between | EitherSide, chance: np.ndarray) -> np.ndarray:
        """The log of the interval's chance. One that is too small to resolve is guessed as density times width."""
        is_lost = chance < LEAST_DIFFERENCE
        if isinstance(condition, EitherSide) or not is_lost.any():
            return np.log(chance)
        middle = (condition.low + condition.high) / 2
        density = np.exp(self._copy().log_density_at(step, middle))
        guess = density * (condition.high - condition.low)
        log_guess = np.log(np.clip(guess, np.finfo(float).tiny, LEAST_DIFFERENCE))
        self._log_shortfall = self._log_shortfall + np.where(is_lost, np.log(LEAST_DIFFERENCE) - log_guess, 0.0)
        self._is_guessed = self._is_guessed | is_lost
        return np.where(is_lost, log_guess, np.log(np.maximum(chance, LEAST_DIFFERENCE)))

    def _copy(self) -> Walk:
        other = Walk(self._graph, self._rough)
        other._laws = dict(self._laws)
        return other

    def go(self, steps: Sequence[Step], conditions: Conditions, uniforms: Iterator[np.ndarray]) -> np.ndarray:
        """Walk, and return the log-weights. A column in an interval is drawn only if a later step needs it."""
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
