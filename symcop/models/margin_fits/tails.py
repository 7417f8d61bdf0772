"""A generalised Pareto law for the rows at the top of a column. For the bottom, mirror the column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..margins.laws import LAWS
from ..margins.pieces import Tail
from .column import WEIGHT_ROUNDING, Column
from .posterior import Posterior
from .priors import firmness_for

TAIL_PARAMS = 2
"""The shape and the scale."""

LEAST_IN_TAIL = 15
TAIL_SHARE = 0.1
TAIL_ROWS_PER_ROOT_N = 4
"""A tail takes a tenth of the rows, but no fewer than 15, which its shape needs, and no more than 4 sqrt(n).

So in a long record the tail starts further out, where a Pareto law holds better.
"""

MOST_OF_EXACT = 0.4
"""A tail takes no more than this share of the exact rows, so that a body is left between two of them."""


def last_of_body(column: Column) -> int:
    """The position, among the exact entries, of the highest that is not in the tail."""
    exact = column.exact
    rows = min(TAIL_SHARE * column.n, TAIL_ROWS_PER_ROOT_N * np.sqrt(column.n))
    # Censored rows say little of the shape, so the more of them there are, the lower the tail starts.
    censored_rows = column.weights[column.sides > 0].sum()
    rows = max(rows, LEAST_IN_TAIL, 2 * censored_rows)
    rows = min(rows, MOST_OF_EXACT * exact.n)

    rows_from_top = exact.weights[::-1].cumsum()
    entries = np.searchsorted(rows_from_top, rows + WEIGHT_ROUNDING)
    # Each tail has an entry, and two are left for the body.
    most_entries = max((len(exact) - 2) // 2, 1)
    return len(exact) - 1 - int(np.clip(entries, 1, most_entries))


def _tail(theta: np.ndarray) -> Tail:
    log_scale, shape = theta
    return Tail(float(shape), float(np.exp(log_scale)))


@dataclass(frozen=True)
class FittedTail:
    """The law of the excesses over a `threshold`. `theta`, if given, replaces the posterior's own best estimate."""

    threshold: float
    posterior: Posterior
    theta: np.ndarray | None = None

    @classmethod
    def with_prior(cls, column: Column, threshold: float) -> FittedTail:
        excesses = column.excesses(threshold)
        # A row in the tail says about as much of its shape as two rows of a whole record do.
        firmness = firmness_for(2 * excesses.exact.n)
        return cls(threshold, Posterior(LAWS["genpareto"], excesses, firmness))

    @property
    def best(self) -> Tail:
        return _tail(self.posterior.best if self.theta is None else self.theta)

    def draws(self, count: int, rng: np.random.Generator) -> list[Tail]:
        return [_tail(theta) for theta in self.posterior.draws(count, rng)]
