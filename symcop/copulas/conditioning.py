"""Draws given the values of some coordinates, or intervals for them. All is in logits, so nothing rounds to 0 or 1."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ..runtime.cube import EDGE, as_real_array
from .abilities import has
from .floors import TINY
from .model import Model
from .tails import Tails

LEAST_ACCEPTANCE = 1e-3
FREE_TRIES = 20_000
"""Beyond these, sampling gives up on intervals in which a smaller share of the tries is kept."""

TRIES_AT_ONCE = 4000

BOUND_MARGIN = 0.2
"""In logs. A bound on the weights is set this far above the largest seen, so that it seldom has to be raised."""


@dataclass(frozen=True)
class Given:
    """By column: one value for each row, or the two ends of an interval."""

    values: dict[int, np.ndarray]
    intervals: dict[int, np.ndarray]

    @classmethod
    def of(cls, given: Mapping[int, ArrayLike], n: int, ends: tuple[float, float] = (0, 1)) -> Given:
        """Logits have infinite `ends`."""
        found = cls({}, {})
        for column, value in given.items():
            x = as_real_array(value, "a value in given")
            # For two rows, a list of two numbers is one value for each, and only a tuple is an interval.
            if x.shape == (2,) and (isinstance(value, tuple) or n != 2):
                if not ends[0] <= x[0] < x[1] <= ends[1]:
                    raise ValueError(f"an interval in given must be (low, high) within [0, 1], not {value!r}")
                found.intervals[column] = x
            elif x.shape not in ((), (n,)):
                raise ValueError(
                    f"given[{column}] has shape {x.shape}; give one value, one for each of the {n} rows, or (low, high)"
                )
            elif not np.all(inside := (x > ends[0]) & (x < ends[1])):
                raise ValueError(f"a value in given must be a number between 0 and 1, not {x[~inside].flat[0]:g}")
            else:
                found.values[column] = np.broadcast_to(x, n)
        return found

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Given:
        return Given(
            values={column: function(x) for column, x in self.values.items()},
            intervals={column: function(ends) for column, ends in self.intervals.items()},
        )


@runtime_checkable
class SamplesGiven(Protocol):
    """A model that knows its conditional laws in one order of the columns only, and conditions in a way of its own."""

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray: ...


def _shares(rng: np.random.Generator, count: int, n: int) -> np.ndarray:
    return logit(np.maximum(rng.random((count, n)), EDGE))


def _within_intervals(tails: Tails, known: np.ndarray, ends: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each is drawn given those before it; a draw is kept in proportion to the probability of the later intervals.

    If all rows have the same known values, any draw serves for any row, and the bound on that probability is learnt
    from the draws. Otherwise the bound is 1.
    """
    n = known.shape[1]
    rows_are_alike = not np.ptp(known, axis=1).any()
    log_bound = -np.inf if rows_are_alike else 0.0
    result = np.empty((len(known) + len(ends), n))
    unfilled = np.arange(n)
    tries = 0
    while len(unfilled):
        copies = 1 if len(ends) == 1 else max(2, TRIES_AT_ONCE // len(unfilled))  # with one interval all are kept
        rows = np.tile(unfilled, copies)
        tries += len(rows)
        x, logs = tails.walk(known[:, rows], ends, _shares(rng, len(ends), len(rows)))
        log_weights = np.where(logs[0] > -np.inf, logs[1:].sum(0), -np.inf)
        largest = log_weights.max()
        if largest == -np.inf or tries > FREE_TRIES + n / LEAST_ACCEPTANCE:
            raise ValueError("the intervals in given are impossible or too improbable together; widen them")
        if largest > log_bound:
            log_bound = min(largest + BOUND_MARGIN, 0.0)
            unfilled = np.arange(n)  # what was kept under a lower bound was kept too readily
        kept = np.flatnonzero(np.log(rng.random(len(rows)) + TINY) < log_weights - log_bound)
        places = unfilled[: len(kept)] if rows_are_alike else rows[kept]
        result[:, places] = x[:, kept[: len(places)]]
        unfilled = np.setdiff1d(unfilled, places)
    return result


def conditional_logits(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """One column a row; `given` is in logits too."""
    if has(model, SamplesGiven):
        return logit(model.sample_given(n, rng, given.mapped(expit))).T
    exact = sorted(given.values)
    spans = sorted(given.intervals, key=lambda j: (np.ptp(expit(given.intervals[j])), j))  # the narrowest first
    order = [*exact, *spans, *(j for j in range(model.dim) if j not in (*exact, *spans))]
    tails = model.tails.select(order)
    x = np.array([given.values[j] for j in exact]).reshape(len(exact), n)
    if len(exact) > 1 and np.any(model.select(exact).logpdf_at_logits(np.unique(x, axis=1)) == -np.inf):
        raise ValueError("the given values have density 0 under this copula; choose values in its support")
    if spans:
        x = _within_intervals(tails, x, np.array([given.intervals[j] for j in spans])[..., None], rng)
    if len(x) < model.dim:
        x = np.vstack([x, tails.extend(x, _shares(rng, model.dim - len(x), n))])
    return x[np.argsort(order)]
