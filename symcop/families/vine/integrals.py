"""Densities and conditional laws of any of a vine's columns.

They have a formula if the columns can be drawn first, and in that order. Otherwise the columns that must be drawn
between them are integrated out, as a mean over walks.

The walks start from one fixed scramble of Sobol' points, and its two halves give the error. So a result repeats and is
smooth in its arguments, as root searches and differences need. `simulated_mean` adds scrambles to a single mean, and
could not serve for thousands of points at once.

Points are laid out as (coordinate, point).
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp, ndtr, ndtri

from ...copulas.calculus import root_near
from ...copulas.sobol import scrambled_sobol
from .graph import Step, VineGraph
from .pairs import CLIP, clipped
from .walk import At, Between, Condition, Conditions, EitherSide, Walk, drawn_count, in_batches

FIRST_COUNTS = (64, 128, 256)
"""Each point starts with this many walks, when one column is drawn, or two, or more."""

REFINEMENTS = 3
GROWTH = 4
"""A point whose result is in doubt gets this many further tries, each with this many times the walks."""

LAW_ERROR = 0.005
DENSITY_ERROR = 0.02
"""What the two halves of the walks may differ by from their mean: absolutely for a law, relatively for a density."""

CELL_ERROR = 0.1
"""The same for a term of a likelihood, in whose sum over rows the errors cancel."""

WARNING_FACTOR = 3
"""The halves overstate the error of the whole, so only this many times the tolerance is worth a warning."""


class Estimates(NamedTuple):
    """A value and its error for each point."""

    values: np.ndarray
    errors: np.ndarray


Summary = Callable[[np.ndarray], Estimates]
"""A function that turns what `_log_halves` returns into estimates."""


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


def _count_of_points(conditions: Conditions) -> int:
    any_condition = next(iter(conditions.values()))
    return len(any_condition[0])


def _of_rows(condition: Condition, rows: np.ndarray) -> Condition:
    """The condition at some of the points, with a new axis for the walks."""
    return type(condition)(*(part[rows, None] for part in condition))


def _log_halves(
    graph: VineGraph, steps: list[Step], conditions: Conditions, rows: np.ndarray, count: int
) -> np.ndarray:
    """The log of the mean weight in each half of `count` walks, laid out as (..., row, half)."""
    nodes, node_logs = _nodes(drawn_count(steps, conditions), count)
    log_weights_of_halves = logsumexp(node_logs.reshape(2, -1), axis=1)
    found = []
    for batch in in_batches(rows, count):
        own = {column: _of_rows(condition, batch) for column, condition in conditions.items()}
        logs = Walk(graph).go(steps, own, iter(nodes[:, None]))
        logs = logs + node_logs + np.zeros((len(batch), 1))
        halves = logs.reshape(*logs.shape[:-1], 2, -1)
        found.append(logsumexp(halves, axis=-1) - log_weights_of_halves)
    return np.concatenate(found, axis=-2)


def _refined(
    graph: VineGraph, steps: list[Step], conditions: Conditions, summary: Summary, tolerance: float
) -> Estimates:
    """The estimates, with more and more walks for the points whose error is above the tolerance."""
    size = _count_of_points(conditions)
    values, errors = np.empty((2, size))
    doubtful = np.arange(size)
    drawn = min(drawn_count(steps, conditions), len(FIRST_COUNTS))
    count = FIRST_COUNTS[drawn - 1]
    for _ in range(1 + REFINEMENTS):
        if not len(doubtful):
            break
        with np.errstate(invalid="ignore"):
            values[doubtful], errors[doubtful] = summary(_log_halves(graph, steps, conditions, doubtful, count))
        doubtful = doubtful[errors[doubtful] > tolerance]
        count *= GROWTH
    return Estimates(values, errors)


def _warn_if_rough(errors: np.ndarray, tolerance: float, what: str) -> None:
    is_rough = errors > WARNING_FACTOR * tolerance
    if is_rough.any():
        warnings.warn(
            f"the vine has no formula for this {what}, and at {is_rough.sum()} of {len(errors)} points its integral "
            f"is good to only {errors.max():.0%}; take fewer columns, or less extreme points",
            RuntimeWarning,
            stacklevel=2,
        )


def _mean_of_halves(halves: np.ndarray) -> Estimates:
    """The log of the mean of the two halves a and b, with the relative error |a - b| / (a + b)."""
    log_mean = logsumexp(halves, axis=-1) - np.log(2)
    log_ratio = halves[:, 0] - halves[:, 1]
    return Estimates(log_mean, np.abs(np.tanh(log_ratio / 2)))


def _odds_of_halves(halves: np.ndarray) -> Estimates:
    """The logit of a law, from the weights on `EitherSide` of a value, with the absolute error of the law."""
    log_below, log_above = logsumexp(halves, axis=-1)
    laws = expit(halves[0] - halves[1])
    return Estimates(log_below - log_above, np.abs(laws[:, 0] - laws[:, 1]) / 2)


def _log_mean(graph: VineGraph, conditions: Conditions, tolerance: float) -> Estimates:
    """The log of the mean weight. Known values come first in the walk, and then intervals from the narrowest."""
    stages = dict.fromkeys(conditions, 0.0)
    for column, condition in conditions.items():
        if isinstance(condition, Between):
            stages[column] = float(np.mean(condition.high - condition.low))
    steps = graph.steps(stages)
    if drawn_count(steps, conditions):
        return _refined(graph, steps, conditions, _mean_of_halves, tolerance)
    zeros = np.zeros(_count_of_points(conditions))
    logs = Walk(graph).go(steps, conditions, iter(()))
    return Estimates(logs + zeros, errors=zeros)


def log_density(graph: VineGraph, columns: Sequence[int], u: np.ndarray) -> np.ndarray:
    """The log-density of these columns alone."""
    conditions = {column: At(values) for column, values in zip(columns, u)}
    logs, errors = _log_mean(graph, conditions, DENSITY_ERROR)
    _warn_if_rough(errors, DENSITY_ERROR, "density")
    return logs


def log_mean_density(graph: VineGraph, columns: Sequence[int], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The log of the mean density over cells. Each column has a width in all the cells, or in none."""
    has_width = np.all(low < high, axis=1)
    conditions: dict[int, Condition] = {}
    for k, column in enumerate(columns):
        conditions[column] = Between(low[k], high[k]) if has_width[k] else At(low[k])
    log_volumes = np.log((high - low)[has_width]).sum(0)
    return _log_mean(graph, conditions, CELL_ERROR).values - log_volumes


class NextLaw:
    """The law of the last of some columns, given the others, whose values are `known`."""

    def __init__(self, graph: VineGraph, columns: Sequence[int]):
        self._graph = graph
        *self._given, self._column = columns
        self._steps = graph.steps(dict.fromkeys(self._given, 0) | {self._column: 1})
        self._step = next(step for step in self._steps if step.column == self._column)
        self.has_formula = not self._step.is_needed_later and self._step.partners <= set(self._given)

    def _walk_at(self, known: np.ndarray) -> Walk:
        walk = Walk(self._graph, rough=False)
        for column, values in zip(self._given, known):
            walk.place(column, values)
        return walk

    def _integrated_logits(self, known: np.ndarray, values: np.ndarray) -> Estimates:
        conditions: dict[int, Condition] = {column: At(own) for column, own in zip(self._given, known)}
        conditions[self._column] = EitherSide(values)
        return _refined(self._graph, self._steps, conditions, _odds_of_halves, LAW_ERROR)

    def cdf(self, known: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self.has_formula:
            return self._walk_at(known).law_at(self._step, values)
        logits, errors = self._integrated_logits(known, values)
        _warn_if_rough(errors, LAW_ERROR, "conditional law")
        return expit(logits)

    def quantile(self, known: np.ndarray, laws: np.ndarray) -> np.ndarray:
        """The inverse of `cdf`."""
        if self.has_formula:
            walk = self._walk_at(known)
            walk.draw(self._step, laws)
            return walk.value(self._column)
        targets = logit(clipped(laws))

        def gap(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self._integrated_logits(known[:, rows], expit(x)).values - targets[rows]

        values = expit(root_near(gap, start=targets, limit=-logit(CLIP)))
        _warn_if_rough(self._integrated_logits(known, values).errors, LAW_ERROR, "conditional law")
        return values
