"""Draws from a vine given values or intervals for any of its columns.

The conditioned columns, and those that stand between them, come from weighted walks. The rest then follow exactly.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from ...copulas.conditioning import Given
from .graph import Graph, Step
from .integrals import WALKS_AT_ONCE
from .walk import At, Between, Condition, Walk

LEAST_EFFECTIVE = 50
"""A draw is picked from walks that are worth this many of equal weight. Its bias is about one over this number."""

MOST_WALKS = 2**19
"""For that many effective ones. Conditions that need more are refused."""

FIRST_WALKS = 128


def _uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    while True:
        yield rng.random(shape)


def _effective_count(logs: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.exp(2 * logsumexp(logs, axis=-1) - logsumexp(2 * logs, axis=-1)))


def _too_improbable() -> ValueError:
    return ValueError("the conditions in given are too improbable together under this vine; widen them, or give fewer")


class _Scenario:
    """Draws of the columns in `steps`, laid out as (step, draw)."""

    def __init__(self, graph: Graph, given: Given, rng: np.random.Generator):
        self._graph = graph
        self._given = given
        self._rng = rng
        widths = {column: float(np.ptp(ends)) for column, ends in given.intervals.items()}
        steps = graph.steps(dict.fromkeys(given.values, 0.0) | widths)
        self.steps = [step._replace(is_needed_later=True) for step in steps]

    def _walks(self, rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Values as (step, row, walk), and log-weights as (row, walk). The weights' last axis is 1 if all are equal."""
        conditions: dict[int, Condition] = {j: At(values[rows, None]) for j, values in self._given.values.items()}
        conditions |= {j: Between(*ends[:, None, None]) for j, ends in self._given.intervals.items()}
        walk = Walk(self._graph)
        shape = (len(rows), count)
        logs = walk.go(self.steps, conditions, _uniforms(self._rng, shape)) + np.zeros((len(rows), 1))
        return np.array([np.broadcast_to(walk.value(step.column), shape) for step in self.steps]), logs

    def _by_rejection(self, n: int) -> np.ndarray:
        """For one condition in all rows. A walk is kept in proportion to its weight, over the largest so far."""
        kept = np.empty((len(self.steps), 0))
        levels = np.empty(0)  # the bound under which each kept walk would stay
        bound = -np.inf
        tried = 0
        while len(levels) < n:
            values, logs = self._walks(np.zeros(1, dtype=int), WALKS_AT_ONCE // 4)
            bound = max(bound, logs.max())
            kept = np.hstack([kept, values[:, 0]])
            levels = np.append(levels, logs[0] + self._rng.exponential(size=logs.shape[1]))
            kept, levels = kept[:, levels > bound], levels[levels > bound]
            tried += logs.size
            if tried > MOST_WALKS and len(levels) < LEAST_EFFECTIVE * tried / MOST_WALKS:
                raise _too_improbable()
        return kept[:, :n]

    def _by_resampling(self, n: int) -> np.ndarray:
        """For a condition that differs by row. Each row picks one of its own walks, by weight."""
        picked = np.empty((len(self.steps), n))
        left = np.arange(n)
        count = FIRST_WALKS
        while len(left):
            if count > MOST_WALKS:
                raise _too_improbable()
            effective = []
            for rows in np.array_split(left, min(len(left), 1 + len(left) * count // WALKS_AT_ONCE)):
                values, logs = self._walks(rows, count)
                best = np.argmax(logs + self._rng.gumbel(size=logs.shape), axis=1)
                picked[:, rows] = values[:, np.arange(len(rows)), best]
                effective.append(_effective_count(logs))
            left = left[np.concatenate(effective) < LEAST_EFFECTIVE]
            count *= 4
        return picked

    def draw(self, n: int) -> np.ndarray:
        weights_are_equal = self._walks(np.zeros(1, dtype=int), 2)[1].shape[1] == 1
        if weights_are_equal:
            return self._walks(np.arange(n), 1)[0][..., 0]
        if all(np.ptp(values) == 0 for values in self._given.values.values()):
            return self._by_rejection(n)
        return self._by_resampling(n)


def _remaining_steps(graph: Graph, done: list[Step]) -> list[Step]:
    placed = {step.column for step in done}
    steps = graph.steps({column: float(column not in placed) for column in range(graph.dim)})
    return [step for step in steps if step.column not in placed]


def sample_given(graph: Graph, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """All the vine's columns, laid out as (column, draw)."""
    scenario = _Scenario(graph, given, rng)
    walk = Walk(graph, rough=False)
    for step, values in zip(scenario.steps, scenario.draw(n)):
        walk.place(step.column, np.clip(values, *given.intervals.get(step.column, (0, 1))))
    walk.go(_remaining_steps(graph, scenario.steps), {}, _uniforms(rng, (n,)))
    return np.array([walk.value(column) for column in range(graph.dim)])
