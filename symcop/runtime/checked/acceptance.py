"""When a computed number may be returned.

A value stands only with a finite bound on its error. Zero, infinity and NaN are claims like any other: a zero stands
only where the support explains it, which a formula says by giving it the error `OUTSIDE`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arithmetics.logscale import error_share
from ..basics import TOLERANCE, Real

OUTSIDE = -np.inf


class Care(IntEnum):
    """How far a likelihood goes for a doubtful point before it gives -inf."""

    SCAN = 0
    """No further than doubles, since most of a scan's parameters are wild."""
    CLIMB = 1
    """With mpmath for the parts that cancel."""
    EXACT = 2
    """All the way; what cannot be settled raises."""


def with_exact_zeros(log: Real, error: Real) -> Real:
    """The error, for a formula with kinks. Such a one may be 0 on a whole piece, which explains its zeros."""
    return np.where(np.equal(log, -np.inf) & (error < 1), OUTSIDE, error)


def _explained(log: Real, error: Real) -> np.ndarray:
    return np.equal(log, -np.inf) & np.equal(error, OUTSIDE)


@dataclass(frozen=True)
class Rule:
    """What a log must satisfy. A log-density is held to `relative` times the larger of 1 and itself.

    A probability is held to `relative`, or to the absolute error `slack`, and may not exceed 1.
    """

    relative: float
    slack: float | None = None

    @property
    def highest(self) -> float:
        return 1e308 if self.slack is None else 2 * self.relative + self.slack

    def accepts_all(self, log: Real, error: Real) -> bool:
        """A quick test, with no mask."""
        return bool(np.max(error) <= self.relative and np.min(log) > -np.inf and np.max(log) <= self.highest)

    def doubts(self, log: Real, error: Real) -> np.ndarray:
        if self.slack is None:
            within = error <= self.relative * np.maximum(1, np.abs(log))
        else:
            within = (error <= self.relative) | (error_share(log, error) <= self.slack)
        # Test statistics need not tell an exact zero from what underflows.
        known = (log > -np.inf) | ((error < 1) & ((self.slack or 0) > 1e-12))
        return ~(within & known & (log <= self.highest) | _explained(log, error))


class Tolerance(NamedTuple):
    log: Rule
    probability: Rule


STRICT = Tolerance(Rule(TOLERANCE), Rule(TOLERANCE, 1e-300))
RELAXED = Tolerance(Rule(1e-9), Rule(1e-9, 1e-10))
"""Enough for test statistics."""

ROUGH, COARSE = Rule(1e-5), Rule(1e-2)
"""Enough to climb a likelihood, and to scan one. These are bounds: the errors themselves are far smaller."""
