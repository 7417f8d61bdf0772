"""Draws from a vine given values or intervals for any of its columns.

The conditioned columns, and those that stand between them, come from weighted walks. The rest then follow exactly.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from ...copulas.conditioning import Given
from ...copulas.rejection import Tries, by_rejection_under_largest
from .graph import Step, VineGraph
from .walk import WALKS_AT_ONCE, At, Between, Condition, Walk, in_batches

LEAST_EFFECTIVE = 50
"""A draw is picked from walks that are worth this many of equal weight. Its bias is about one over this number."""

MOST_WALKS = 2**19
"""Conditions that need more walks than this, to be worth that many, are refused."""

FIRST_WALKS = 128
GROWTH = 4
"""A row with conditions of its own starts with so many walks, and gets this many times more while they are too few."""

WALKS_PER_BATCH = WALKS_AT_ONCE // 4
"""Rejection proposes this many walks at a time. That is fewer than memory allows, since a small sample often needs
only one batch."""

FIRST_ROW = np.zeros(1, dtype=int)
"""It selects the conditions of the first row alone."""


def _uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    while True:
        yield rng.random(shape)


def _effective_count(logs: np.ndarray) -> np.ndarray:
    """How many walks of equal weight those of each row are worth: (sum of w)^2 / (sum of w^2)."""
    with np.errstate(invalid="ignore"):
        log_count = 2 * logsumexp(logs, axis=-1) - logsumexp(2 * logs, axis=-1)
        return np.nan_to_num(np.exp(log_count))


def _too_improbable() -> ValueError:
    return ValueError("the conditions in given are too improbable together under this vine; widen them, or give fewer")


class _Scenario:
    """Draws of the conditioned columns and those between them, which are its `steps`, laid out as (step, draw)."""

    def __init__(self, graph: VineGraph, given: Given, rng: np.random.Generator):
        self._graph = graph
        self._given = given
        self._rng = rng
        widths = {column: float(np.ptp(ends)) for column, ends in given.intervals.items()}
        steps = graph.steps(dict.fromkeys(given.values, 0.0) | widths)
        self.steps = [step._replace(is_needed_later=True) for step in steps]

    def _walks(self, rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Values as (step, row, walk), and log-weights as (row, walk). The weights' last axis is 1 if all are equal."""
        conditions: dict[int, Condition] = {j: At(known[rows, None]) for j, known in self._given.values.items()}
        conditions |= {j: Between(*ends[:, None, None]) for j, ends in self._given.intervals.items()}
        walk = Walk(self._graph)
        shape = (len(rows), count)
        logs = walk.go(self.steps, conditions, _uniforms(self._rng, shape)) + np.zeros((len(rows), 1))
        values = [np.broadcast_to(walk.value(step.column), shape) for step in self.steps]
        return np.array(values), logs

    def _by_rejection(self, n: int) -> np.ndarray:
        """Draws by rejection, for conditions that are the same in all rows."""

        def propose() -> Tries:
            values, logs = self._walks(FIRST_ROW, WALKS_PER_BATCH)
            return values[:, 0], logs[0]

        draws = by_rejection_under_largest(
            propose,
            (len(self.steps), n),
            self._rng,
            free_tries=MOST_WALKS,
            least_acceptance=LEAST_EFFECTIVE / MOST_WALKS,
        )
        if draws is None:
            raise _too_improbable()
        return draws

    def _by_resampling(self, n: int) -> np.ndarray:
        """Draws for conditions that differ by row. Each row picks one of its own walks, in proportion to its weight."""
        picked = np.empty((len(self.steps), n))
        left = np.arange(n)
        count = FIRST_WALKS
        while len(left):
            if count > MOST_WALKS:
                raise _too_improbable()
            effective = []
            for rows in in_batches(left, count):
                values, logs = self._walks(rows, count)
                chosen = np.argmax(logs + self._rng.gumbel(size=logs.shape), axis=1)  # the Gumbel-max trick
                picked[:, rows] = values[:, np.arange(len(rows)), chosen]
                effective.append(_effective_count(logs))
            left = left[np.concatenate(effective) < LEAST_EFFECTIVE]
            count *= GROWTH
        return picked

    def draw(self, n: int) -> np.ndarray:
        _, trial_logs = self._walks(FIRST_ROW, 2)
        weights_are_equal = trial_logs.shape[1] == 1
        if weights_are_equal:  # then every walk is an exact draw
            values, _ = self._walks(np.arange(n), 1)
            return values[..., 0]
        rows_are_alike = all(np.ptp(known) == 0 for known in self._given.values.values())
        return self._by_rejection(n) if rows_are_alike else self._by_resampling(n)


def _remaining_steps(graph: VineGraph, done: list[Step]) -> list[Step]:
    placed = {step.column for step in done}
    stages = {column: 0.0 if column in placed else 1.0 for column in range(graph.dim)}
    return [step for step in graph.steps(stages) if step.column not in placed]


def sample_given(graph: VineGraph, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """All the vine's columns, laid out as (column, draw)."""
    scenario = _Scenario(graph, given, rng)
    walk = Walk(graph, rough=False)
    for step, values in zip(scenario.steps, scenario.draw(n)):
        low, high = given.intervals.get(step.column, (0, 1))
        walk.place(step.column, np.clip(values, low, high))
    walk.go(_remaining_steps(graph, scenario.steps), {}, _uniforms(rng, (n,)))
    return np.array([walk.value(column) for column in range(graph.dim)])
