"""A *free tail*: a generalised Pareto law that is fitted to the extreme rows alone, and replaces a law's own tail.

Most rows lie in the body of a column, so they decide the fit of a whole law, and with it the tail. A free tail lets the
extreme rows speak for themselves. The law is then fitted to the body, with those rows censored at the threshold.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..margins.base import Margin
from ..margins.pieces import Spliced
from .column import Column
from .masses import Rest
from .solution import Solution
from .tails import TAIL_PARAMS, FittedTail, last_of_body

ROWS_FOR_FREE_TAILS = 100
"""With fewer, the rows of a tail say less of its shape than the priors of the whole laws do."""

VALUES_FOR_FREE_TAILS = 10
"""Fewer distinct values cannot be shared among a body and two tails."""

TAIL_REBATE = 1.0
"""It is taken off the charge of 2 for a tail's parameters. Where the law is right, its copy with a free tail then
keeps about half the weight."""


@dataclass(frozen=True)
class FreeTail:
    """If the tail is the lower one, `fitted` is the upper tail of the mirrored column."""

    fitted: FittedTail
    upper: bool

    @classmethod
    def of(cls, column: Column, upper: bool) -> FreeTail:
        if not upper:
            column = column.mirrored()
        last = last_of_body(column)
        in_body, in_tail = column.exact.values[last : last + 2]
        gap = column.step or in_tail - in_body
        return cls(FittedTail.with_prior(column, threshold=float(in_body + gap / 2)), upper)

    @property
    def threshold(self) -> float:
        return self.fitted.threshold if self.upper else -self.fitted.threshold

    def censored(self, column: Column) -> Column:
        """The column as the law of the body sees it."""
        if self.upper:
            return column.censored_above(self.fitted.threshold)
        return column.mirrored().censored_above(self.fitted.threshold).mirrored()

    def added_to(self, body: Solution) -> Solution:
        """The `body` with this tail spliced on, in its margin, its draws and its score."""

        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            bodies = body.draw(count, rng)
            tails = self.fitted.draws(count, rng)
            return [Spliced(margin, self.threshold, tail, self.upper) for margin, tail in zip(bodies, tails)]

        posterior = self.fitted.posterior
        return replace(
            body,
            margin=Spliced(body.margin, self.threshold, self.fitted.best, self.upper),
            draw=draw,
            n_params=body.n_params + TAIL_PARAMS,
            loglik=body.loglik + posterior.loglik,
            score=body.score + posterior.log_posterior - TAIL_PARAMS + TAIL_REBATE,
            has_tail_shape=True,
        )


def free_tails_of(rest: Rest) -> list[FreeTail]:
    """One for each end that is open, or none if the record is short."""
    column = rest.column
    if column.n < ROWS_FOR_FREE_TAILS or len(column.exact) < VALUES_FOR_FREE_TAILS:
        return []
    tails = []
    if rest.high == np.inf:
        tails.append(FreeTail.of(column, upper=True))
    if rest.low == -np.inf:
        tails.append(FreeTail.of(column, upper=False))
    return tails
