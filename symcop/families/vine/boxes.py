"""The probability of a box under a vine, with its error, from walks in an order that the vine has formulas for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...copulas.boxes import log_mean_and_error, refined, scrambled_points
from .graph import Graph
from .walk import At, Between, Condition, Walk, drawn_count

WANTED_ERROR = 3e-3
"""The walks read quantiles from tables, so more of them could not do much better."""


def log_boxes(graph: Graph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The logs of each value and of its error. Equal ends, in the same columns of all boxes, count by density."""
    steps = graph.steps(dict(zip(columns, (high - low).mean(1))))

    def simulated(rows: np.ndarray, size: int) -> np.ndarray:
        conditions: dict[int, Condition] = {
            column: At(a[rows, None]) if np.array_equal(a, b) else Between(a[rows, None], b[rows, None])
            for column, a, b in zip(columns, low, high)
        }
        uniform = scrambled_points(max(drawn_count(steps, conditions), 1), size)
        walk = Walk(graph)
        logs = walk.go(steps, conditions, iter(uniform[:, None])) + np.zeros((len(rows), uniform.shape[1]))
        return log_mean_and_error(logs, np.where(walk.is_guessed, logs + walk.log_doubt, -np.inf))

    return refined(simulated, np.array([np.full(low.shape[1], -np.inf), np.zeros(low.shape[1])]), WANTED_ERROR)
