"""How well a margin describes a column: over its whole range, and at each end, where the answers are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from ..margins.base import Margin
from ..margins.pieces import Mirrored
from ..wording import amount
from .column import Column
from .heaps import is_heap

POOR_FIT = 1.0
"""sqrt(n) times the largest gap between the two cdfs; a right law with fitted parameters seldom passes it."""

END_SHARE = 0.1
END_LEVEL = 0.002
"""Of the test at each value near an end. A right law with fitted parameters fails any of them about once in 100."""

AT_THE_END = 1e-4
"""A share of the range."""

END_RATIO = 1.5
"""In a long record any small misfit is significant, so the count must also be off by this factor."""


@dataclass(frozen=True)
class Judgement:
    """`distance` is the largest gap between the two cdfs. `fault` says in a clause what fits poorly, if anything."""

    distance: float
    fault: str


def _chances_above(margin: Margin, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The margin's chance of each record or more, and of more than it."""
    half = 0.0 if margin.is_discrete else column.step / 2
    low = column.values - half
    return margin.sf(low) + margin.mass(low), margin.sf(column.values + half)


def _distance(margin: Margin, column: Column) -> float:
    below, upto = column.levels
    from_here, above = _chances_above(margin, column)
    is_step = from_here > above
    # A density passes through a tie, so only its distance from the whole step counts.
    through = np.maximum(below - (1 - above), (1 - above) - upto)
    gaps = np.where(is_step, np.abs(1 - above - upto), through)
    return float(gaps[column.sides == 0].max(initial=0))


def _end_fault(margin: Margin, column: Column, sign: int) -> str:
    """At each value near the top, the count of rows beyond it is tested against the binomial law."""
    below, upto = column.levels
    is_near = (column.sides == 0) & (1 - upto <= max(END_SHARE, 3 / column.n))
    # The best fit of a law such as the uniform ends at a row, which says nothing against the law.
    if not margin.is_discrete and column.rows[-1] == 1:
        is_near[-1] &= abs(margin.isf(0.0) - column.values[-1]) > AT_THE_END * np.ptp(column.values)
    if not is_near.any():
        return ""
    from_here, above = (chances[is_near] for chances in _chances_above(margin, column))
    at_risk = column.weights[::-1].cumsum()[::-1][is_near]
    # Censoring further down leaves fewer rows to judge by.
    n = np.minimum(at_risk / (1 - below[is_near]), column.n)
    reached = np.maximum(n * (1 - below[is_near]), 1)
    passed = n * (1 - upto[is_near])
    too_many = np.where(reached > END_RATIO * n * from_here, betainc(reached, n - reached + 1, from_here), 1.0)
    too_few = np.where(END_RATIO * passed < n * above, betainc(n - passed, passed + 1, 1 - above), 1.0)
    if min(too_many.min(), too_few.min()) >= END_LEVEL:
        return ""
    side = "above" if sign > 0 else "below"
    if too_many.min() < too_few.min():
        worst, chances, counts, side = too_many.argmin(), from_here, reached, f"at or {side}"
    else:
        worst, chances, counts = too_few.argmin(), above, passed
    value = amount(sign * column.values[is_near][worst])
    expected, seen = amount(n[worst] * chances[worst], 2), amount(counts[worst], 3)
    return f"it expects {expected} rows {side} {value}, and the data have {seen}"


def is_far(distance: float, column: Column) -> bool:
    return distance * column.n**0.5 > POOR_FIT


def _blur_of_heaps(margin: Margin, column: Column) -> float:
    """A density that passes through the middle of a heap is half its share from the data's cdf just beside it."""
    is_passed = is_heap(column) & (margin.mass(column.values) == 0)
    return float(column.weights[is_passed].max(initial=0) / column.n / 2)


def judged(margin: Margin, column: Column) -> Judgement:
    distance = _distance(margin, column)
    fault = _end_fault(margin, column, 1)
    if not fault and is_far(distance - _blur_of_heaps(margin, column), column):
        fault = f"its cdf is up to {distance:.3f} from the data's"
    return Judgement(distance, fault or _end_fault(Mirrored(margin), column.mirrored(), -1))


def log_likelihood(margin: Margin, column: Column) -> float:
    from_here, above = _chances_above(margin, column)
    half = 0.0 if margin.is_discrete else column.step / 2
    mass = from_here - above if half else margin.mass(column.values)
    exact = np.where(mass > 0, np.log(mass), margin.logpdf(column.values))
    censored = np.log(np.where(column.sides > 0, from_here, margin.cdf(column.values + half)))
    return float(column.weights @ np.where(column.sides == 0, exact, censored))
