"""The probability of a box under a vine, with its error, from walks that take the narrowest intervals first."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from ...copulas.boxes import log_mean_and_error, refined, scrambled_points
from ...copulas.sobol import SIMULATED, simulated_mean
from .graph import VineGraph
from .walk import At, Between, Condition, Walk, drawn_count

WANTED_ERROR = 3e-3
"""The relative error at which `log_boxes` stops adding walks."""

WALKS_PER_SCRAMBLE = 2**9
"""`box_chance` adds scrambles of this many walks until they agree."""


def box_chance(graph: VineGraph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The probability of one box and its absolute error. It warns if the library's clipping spoils the result."""
    conditions = {column: Between(np.array(a), np.array(b)) for column, a, b in zip(columns, low, high)}
    steps = graph.steps(dict(zip(columns, high - low)))
    doubts = []

    def log_weights(uniforms: np.ndarray) -> np.ndarray:
        walk = Walk(graph)
        logs = walk.go(steps, conditions, iter(uniforms)) + np.zeros(uniforms.shape[1])
        doubts.append(np.mean(np.exp(walk.log_doubts(logs))))
        return logs

    dim = max(drawn_count(steps, conditions), 1)
    value, error = simulated_mean(log_weights, dim, WALKS_PER_SCRAMBLE)
    doubt = np.mean(doubts)
    if doubt > SIMULATED * value:
        warnings.warn(
            f"a vine cannot resolve so small a probability to 1%; it may be anywhere up to {value + doubt:.2g}",
            RuntimeWarning,
            stacklevel=2,
        )
    return np.array([value, error + doubt])


def log_boxes(graph: VineGraph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The logs of the probabilities of many boxes, and of their errors, as two rows.

    `low` and `high` are laid out as (coordinate, box). A column whose ends are equal in all boxes counts by density.
    """
    steps = graph.steps(dict(zip(columns, (high - low).mean(1))))

    def simulated(rows: np.ndarray, size: int) -> np.ndarray:
        conditions: dict[int, Condition] = {}
        for column, own_low, own_high in zip(columns, low, high):
            if np.array_equal(own_low, own_high):
                conditions[column] = At(own_low[rows, None])
            else:
                conditions[column] = Between(own_low[rows, None], own_high[rows, None])
        uniforms = scrambled_points(max(drawn_count(steps, conditions), 1), size)
        walk = Walk(graph)
        logs = walk.go(steps, conditions, iter(uniforms[:, None])) + np.zeros((len(rows), uniforms.shape[1]))
        return log_mean_and_error(logs, walk.log_doubts(logs))

    count = low.shape[1]
    nothing_known = np.array([np.full(count, -np.inf), np.zeros(count)])
    return refined(simulated, nothing_known, WANTED_ERROR)
