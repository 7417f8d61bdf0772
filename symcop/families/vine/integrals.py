"""Densities and conditional laws of any of a vine's columns.

They have a formula if the columns can be drawn first and in that order. Otherwise the columns that stand between them
are integrated out, as a mean over walks from fixed points. So a result repeats, and is smooth in its arguments.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import expit, logit, logsumexp, ndtr, ndtri

from ...copulas.calculus import root_near
from ...copulas.sobol import scrambled_sobol
from .graph import CLIP, Graph, Step
from .walk import At, Between, Condition, Conditions, EitherSide, Walk, drawn_count

FIRST_COUNTS = (64, 128, 256)
"""Walks for each point, when one, two or more columns are drawn."""

REFINEMENTS, GROWTH = 3, 4
"""A point whose result is in doubt gets this many further tries, each with this many times the walks."""

LAW_ERROR, DENSITY_ERROR = 0.005, 0.02
"""What the two halves of the walks may differ by from their mean: absolutely for a law, relatively for a density."""

CELL_ERROR = 0.1
"""The same for a term of a likelihood, in whose sum over rows the errors cancel."""

WARNING_FACTOR = 3
"""The halves overstate the error of the whole, so only this many times the tolerance is worth a warning."""

WALKS_AT_ONCE = 2**15
"""Keeps the arrays of a large vine within memory."""


@lru_cache(maxsize=32)
def _nodes(dim: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sobol' points as (coordinate, point), and their log-weights.

    Their normal scores are stretched, since a known value later in the walk can draw the weight far into a tail.
    """
    cells = np.floor(scrambled_sobol(dim, count, rng=0) * count)
    scores = ndtri((cells + 0.5) / count)  # in one dimension that is the midpoint rule, which converges far faster
    stretch = 1 + 1 / dim
    logs = (scores**2).sum(0) * (1 - stretch**2) / 2
    return ndtr(stretch * scores), logs - logsumexp(logs)


def _of_rows(condition: Condition, rows: np.ndarray) -> Condition:
    return type(condition)(*(part[rows, None] for part in condition))


def _log_halves(graph: Graph, steps: list[Step], conditions: Conditions, rows: np.ndarray, count: int) -> np.ndarray:
    """The log of the mean weight in each half of the walks, laid out as (..., row, half)."""
    nodes, node_logs = _nodes(drawn_count(steps, conditions), count)
    node_halves = logsumexp(node_logs.reshape(2, -1), axis=1)
    found = []
    for part in np.array_split(rows, min(len(rows), 1 + len(rows) * count // WALKS_AT_ONCE)):
        own = {column: _of_rows(condition, part) for column, condition in conditions.items()}
        logs = Walk(graph).go(steps, own, iter(nodes[:, None])) + node_logs + np.zeros((len(part), 1))
        found.append(logsumexp(logs.reshape(*logs.shape[:-1], 2, -1), axis=-1) - node_halves)
    return np.concatenate(found, axis=-2)


Summary = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From `_log_halves` to each row's result and its error."""


def _refined(
    graph: Graph, steps: list[Step], conditions: Conditions, summary: Summary, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    size = len(next(iter(conditions.values()))[0])
    results, errors = np.empty((2, size))
    rows = np.arange(size)
    count = FIRST_COUNTS[min(drawn_count(steps, conditions), len(FIRST_COUNTS)) - 1]
    for _ in range(1 + REFINEMENTS):
        if not len(rows):
            break
        with np.errstate(invalid="ignore"):
            results[rows], errors[rows] = summary(_log_halves(graph, steps, conditions, rows, count))
        rows = rows[errors[rows] > tolerance]
        count *= GROWTH
    return results, errors


def _warn_if_rough(errors: np.ndarray, tolerance: float, what: str) -> None:
    if (rough := errors > WARNING_FACTOR * tolerance).any():
        warnings.warn(
            f"the vine has no formula for this {what}, and at {rough.sum()} of {len(errors)} points its integral "
            f"is good to only {errors.max():.0%}; take fewer columns, or less extreme points",
            RuntimeWarning,
            stacklevel=2,
        )


def _mean_of_halves(halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return logsumexp(halves, axis=-1) - np.log(2), np.abs(np.tanh((halves[:, 0] - halves[:, 1]) / 2))


def _odds_of_halves(halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    below, above = logsumexp(halves, axis=-1)
    laws = expit(halves[0] - halves[1])
    return below - above, np.abs(laws[:, 0] - laws[:, 1]) / 2


def _log_mean(graph: Graph, conditions: Conditions, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Known values come first, and then intervals from the narrowest."""
    stages = {j: float(np.mean(x.high - x.low)) if isinstance(x, Between) else 0.0 for j, x in conditions.items()}
    steps = graph.steps(stages)
    if drawn_count(steps, conditions):
        return _refined(graph, steps, conditions, _mean_of_halves, tolerance)
    no_error = np.zeros(len(next(iter(conditions.values()))[0]))
    return Walk(graph).go(steps, conditions, iter(())) + no_error, no_error


def log_density(graph: Graph, columns: Sequence[int], u: np.ndarray) -> np.ndarray:
    """Of these columns alone. `u` is laid out as (coordinate, point), here and below."""
    logs, errors = _log_mean(graph, dict(zip(columns, map(At, u))), DENSITY_ERROR)
    _warn_if_rough(errors, DENSITY_ERROR, "density")
    return logs


def log_mean_density(graph: Graph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Over cells, which are flat in the same coordinates."""
    wide = np.array([np.all(a < b) for a, b in zip(low, high)])
    conditions: dict[int, Condition] = {
        column: Between(low[k], high[k]) if wide[k] else At(low[k]) for k, column in enumerate(columns)
    }
    return _log_mean(graph, conditions, CELL_ERROR)[0] - np.log((high - low)[wide]).sum(0)


class NextLaw:
    """The law of the last of some columns, given the others."""

    def __init__(self, graph: Graph, columns: Sequence[int]):
        self._graph = graph
        *self._given, self._column = columns
        self._steps = graph.steps(dict.fromkeys(self._given, 0) | {self._column: 1})
        self._step = next(step for step in self._steps if step.column == self._column)
        self.has_formula = not self._step.is_needed_later and self._step.partners <= set(self._given)

    def _placed(self, known: np.ndarray) -> Walk:
        walk = Walk(self._graph, rough=False)
        for column, values in zip(self._given, known):
            walk.place(column, values)
        return walk

    def _integrated(self, known: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        conditions: dict[int, Condition] = dict(zip(self._given, map(At, known)))
        conditions[self._column] = EitherSide(values)
        return _refined(self._graph, self._steps, conditions, _odds_of_halves, LAW_ERROR)

    def cdf(self, known: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self.has_formula:
            return self._placed(known).law_at(self._step, values)
        logits, errors = self._integrated(known, values)
        _warn_if_rough(errors, LAW_ERROR, "conditional law")
        return expit(logits)

    def quantile(self, known: np.ndarray, laws: np.ndarray) -> np.ndarray:
        if self.has_formula:
            walk = self._placed(known)
            walk.draw(self._step, laws)
            return walk.value(self._column)
        targets = logit(np.clip(laws, CLIP, 1 - CLIP))

        def gap(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self._integrated(known[:, rows], expit(x))[0] - targets[rows]

        values = expit(root_near(gap, targets, -logit(CLIP)))
        _warn_if_rough(self._integrated(known, values)[1], LAW_ERROR, "conditional law")
        return values
