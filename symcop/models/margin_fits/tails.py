"""A generalised Pareto law for the rows at the top of a column. For the bottom, mirror the column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..margins.laws import LAWS
from ..margins.pieces import Tail
from .column import Column
from .posterior import Posterior
from .priors import firmness_for

TAIL_SHARE = 0.1
LEAST_IN_TAIL = 15
MOST_OF_EXACT = 0.4
"""A tail takes no more than this share of the exact rows, so that a body is left between two of them."""


def last_of_body(column: Column) -> int:
    """The position, among the exact records, of the highest that is not in the tail."""
    exact = column.exact
    # In a long record the tail starts further out, where a Pareto law holds better.
    wanted = max(LEAST_IN_TAIL, min(TAIL_SHARE * column.n, 4 * np.sqrt(column.n)))
    # Censored rows say little of the shape, so the more of them there are, the lower the tail starts.
    wanted = max(wanted, 2 * column.weights[column.sides > 0].sum())
    from_top = exact.weights[::-1].cumsum()
    count = np.searchsorted(from_top, min(wanted, MOST_OF_EXACT * exact.n) + 1e-9)
    return len(exact) - 1 - int(np.clip(count, 1, max((len(exact) - 2) // 2, 1)))


def _tail(theta: np.ndarray) -> Tail:
    return Tail(float(theta[1]), float(np.exp(theta[0])))


@dataclass(frozen=True)
class FittedTail:
    """`theta` is an estimate by another method than the posterior's own."""

    threshold: float
    posterior: Posterior
    theta: np.ndarray | None = None

    @classmethod
    def with_prior(cls, column: Column, threshold: float) -> FittedTail:
        """A row in the tail says about as much of its shape as two rows of a whole record do."""
        excesses = column.excesses(threshold)
        return cls(threshold, Posterior(LAWS["genpareto"], excesses, firmness_for(2 * excesses.exact.n)))

    @property
    def best(self) -> Tail:
        return _tail(self.posterior.best if self.theta is None else self.theta)

    def draws(self, count: int, rng: np.random.Generator) -> list[Tail]:
        return [_tail(theta) for theta in self.posterior.draws(count, rng)]
