"""Draws given the values of some coordinates, or intervals for them. All is in logits, so nothing rounds to 0 or 1.

The columns are drawn one after another, each given those before it. The exact values come first, then the intervals,
and the free columns last.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ..runtime.cube import EDGE, as_real_array
from .abilities import has
from .model import Model
from .rejection import Tries, by_rejection
from .tails import Tails


def is_interval(condition: ArrayLike, n: int) -> bool:
    """Whether a condition for `n` draws is (low, high). For two draws only a tuple is: a list is a value for each."""
    return np.shape(condition) == (2,) and (isinstance(condition, tuple) or n != 2)


@dataclass(frozen=True)
class Given:
    """The conditions on a sample, by column: either one value for each row, or the two ends of an interval."""

    values: dict[int, np.ndarray]
    intervals: dict[int, np.ndarray]

    @classmethod
    def of(cls, given: Mapping[int, ArrayLike], n: int, ends: tuple[float, float] = (0, 1)) -> Given:
        """A user's `given` for `n` draws, checked. Values lie between the `ends`, which are infinite for logits."""
        lowest, highest = ends
        values = {}
        intervals = {}
        for column, condition in given.items():
            x = as_real_array(condition, "a value in given")
            if is_interval(condition, n):
                if not lowest <= x[0] < x[1] <= highest:
                    raise ValueError(f"an interval in given must be (low, high) within [0, 1], not {condition!r}")
                intervals[column] = x
                continue
            if x.shape not in ((), (n,)):
                raise ValueError(
                    f"given[{column}] has shape {x.shape}; give one value, one for each of the {n} rows, or (low, high)"
                )
            is_inside = (x > lowest) & (x < highest)
            if not is_inside.all():
                raise ValueError(f"a value in given must be a number between 0 and 1, not {x[~is_inside].flat[0]:g}")
            values[column] = np.broadcast_to(x, n)
        return cls(values, intervals)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Given:
        """The same conditions on another scale, to which `function` leads."""
        return Given(
            values={column: function(x) for column, x in self.values.items()},
            intervals={column: function(ends) for column, ends in self.intervals.items()},
        )


@runtime_checkable
class SamplesGiven(Protocol):
    """A model that knows its conditional laws in one order of the columns only, and conditions in a way of its own."""

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray: ...


def _uniform_logits(rng: np.random.Generator, count: int, n: int) -> np.ndarray:
    return logit(np.maximum(rng.random((count, n)), EDGE))


def _within_intervals(tails: Tails, known: np.ndarray, ends: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The known coordinates, and after them a draw in each interval. `ends` is (interval, low and high, 1).

    Each coordinate is drawn inside its interval, given those before it. That ignores the later intervals, so a try
    is kept in proportion to their probability.
    """

    def propose(rows: np.ndarray) -> Tries:
        x, log_chances = tails.walk(known[:, rows], ends, _uniform_logits(rng, len(ends), len(rows)))
        first_is_possible = log_chances[0] > -np.inf
        return x, np.where(first_is_possible, log_chances[1:].sum(0), -np.inf)

    shape = (len(known) + len(ends), known.shape[1])
    rows_are_alike = not np.ptp(known, axis=1).any()
    draws = by_rejection(propose, shape, rng, rows_are_alike=rows_are_alike, weights_are_equal=len(ends) == 1)
    if draws is None:
        raise ValueError("the intervals in given are impossible or too improbable together; widen them")
    return draws


def _require_in_support(model: Model, x: np.ndarray) -> None:
    if np.any(model.logpdf_at_logits(np.unique(x, axis=1)) == -np.inf):
        raise ValueError("the given values have density 0 under this copula; choose values in its support")


def conditional_logits(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """`n` draws as logits, laid out as (column, draw). `given` is in logits too."""
    if has(model, SamplesGiven):
        return logit(model.sample_given(n, rng, given.mapped(expit))).T
    exact = sorted(given.values)
    # The first interval costs no rejections, so it should be the narrowest.
    widths = {j: np.ptp(expit(ends)) for j, ends in given.intervals.items()}
    bounded = sorted(widths, key=lambda j: (widths[j], j))
    free = [j for j in range(model.dim) if j not in exact and j not in bounded]
    order = [*exact, *bounded, *free]
    tails = model.tails.select(order)

    x = np.array([given.values[j] for j in exact]).reshape(len(exact), n)
    if len(exact) > 1:
        _require_in_support(model.select(exact), x)
    if bounded:
        ends = np.array([given.intervals[j] for j in bounded])
        x = _within_intervals(tails, x, ends[..., None], rng)
    if free:
        x = np.vstack([x, tails.extend(x, _uniform_logits(rng, len(free), n))])
    return x[np.argsort(order)]
