"""When a computed number may be returned.

A value stands only with a finite bound on its error. Zero, infinity and NaN are claims like any other: a zero stands
only where the support explains it, which a formula says by giving it the error `OUTSIDE`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arithmetics.logscale import error_share
from ..arithmetics.signs import is_exact_zero
from ..basics import TOLERANCE, UNDERFLOW, Real

OUTSIDE = -np.inf
"""The error that marks an exact 0 outside the support. No true error can have this value."""

_LARGEST_LOG_DENSITY = 1e308
"""Any finite log-density may stand."""

_SLACK_THAT_HIDES_ZEROS = 1e-12
"""A rule with more slack than this serves test statistics, which need not tell an exact zero from what underflows."""


class Care(IntEnum):
    """How much work a likelihood spends on a doubtful point before it gives -inf."""

    SCAN = 0
    """Doubles only. This is for scanning a grid of parameters, most of which are far from the data."""
    CLIMB = 1
    """Also mpmath, for the parts of a formula that cancel. This is for climbing towards a maximum."""
    FULL = 2
    """Whatever it takes to meet the tolerance. A point that cannot be brought within it raises."""


def with_exact_zeros(log: Real, error: Real) -> Real:
    """`error`, with exact zeros marked `OUTSIDE`. This is for a formula with kinks, which may be 0 between two."""
    return np.where(is_exact_zero(log, error), OUTSIDE, error)


def doubted_where(is_wrong: Real, error: Real) -> Real:
    """`error`, raised beyond any tolerance where a value cannot be right, so that it is redone more precisely."""
    return np.where(is_wrong, np.maximum(error, 1.0), error)


def _explained(log: Real, error: Real) -> np.ndarray:
    return np.equal(log, -np.inf) & np.equal(error, OUTSIDE)


@dataclass(frozen=True)
class Rule:
    """What a log and its error must satisfy.

    A rule with no `slack` is for a log-density, which is held to `relative` times the larger of 1 and itself.
    Otherwise it is for a probability, which is held to `relative` or to the absolute error `slack`, and to at most 1.
    """

    relative: float
    slack: float | None = None

    @property
    def highest(self) -> float:
        """The largest log that may stand. That of a probability exceeds 0 only through its error."""
        return _LARGEST_LOG_DENSITY if self.slack is None else 2 * self.relative + self.slack

    def accepts_all(self, log: Real, error: Real) -> bool:
        """A quick test that builds no mask. If it fails, `doubts` may still accept every value."""
        return bool(np.max(error) <= self.relative and np.min(log) > -np.inf and np.max(log) <= self.highest)

    def doubts(self, log: Real, error: Real) -> np.ndarray:
        """Where a value may not be returned."""
        is_known = log > -np.inf
        if self.slack is None:
            is_accurate = error <= self.relative * np.maximum(1, np.abs(log))
        else:
            is_accurate = (error <= self.relative) | (error_share(log, error) <= self.slack)
            if self.slack > _SLACK_THAT_HIDES_ZEROS:
                is_known = is_known | (error < 1)
        stands = is_accurate & is_known & (log <= self.highest)
        return ~(stands | _explained(log, error))


class Tolerance(NamedTuple):
    """The rules for log-densities and for probabilities."""

    log: Rule
    probability: Rule


STRICT = Tolerance(Rule(TOLERANCE), Rule(TOLERANCE, slack=UNDERFLOW))
"""For the values that users see."""

RELAXED = Tolerance(Rule(1e-9), Rule(1e-9, slack=1e-10))
"""Enough for test statistics."""

ROUGH = Rule(1e-5)
COARSE = Rule(1e-2)
"""Enough to climb a likelihood, and to scan one. These are bounds: the errors themselves are far smaller."""
