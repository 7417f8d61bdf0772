"""How well a margin describes a column: over its whole range, and at each end, where the answers are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..binomial import chance_of_at_least, chance_of_at_most
from ..margins.base import Margin
from ..margins.pieces import Mirrored
from ..wording import amount
from .column import Column
from .round_amounts import is_heap

POOR_FIT = 1.0
"""sqrt(n) times the largest gap between the two cdfs. A right law with fitted parameters seldom passes it."""

END_SHARE = 0.1
LEAST_END_ROWS = 3
"""An end of a column is its last tenth, or in a short record its last few rows."""

END_LEVEL = 0.002
"""The level of the test at each value of an end. A right law with fitted parameters fails some test once in 100."""

END_RATIO = 1.5
"""In a long record any small misfit is significant, so the count must also be off by this factor."""

AT_THE_END = 1e-4
"""A row that is within this share of the data's range from the end of a law is at that end."""


@dataclass(frozen=True)
class Diagnosis:
    """`distance` is the largest gap between the two cdfs. `fault` says in a clause what fits poorly, if anything."""

    distance: float
    fault: str


class Exceedance(NamedTuple):
    """A margin's chance of a value that is at least that of each entry, and of one that is more."""

    at_least: np.ndarray
    above: np.ndarray


def _half_step(margin: Margin, column: Column) -> float:
    """To a continuous margin, a rounded value is an interval that reaches this far to each side."""
    return 0.0 if margin.is_discrete else column.step / 2


def _exceedance(margin: Margin, column: Column) -> Exceedance:
    half_step = _half_step(margin, column)
    low, high = column.values - half_step, column.values + half_step
    return Exceedance(at_least=margin.sf(low) + margin.mass(low), above=margin.sf(high))


def _distance(margin: Margin, column: Column) -> float:
    """Kolmogorov's distance at the exact entries."""
    exceedance = _exceedance(margin, column)
    cdf = 1 - exceedance.above
    margin_steps_too = exceedance.at_least > exceedance.above
    from_top_of_step = np.abs(cdf - column.cdf.at)
    # A density cannot follow the data's step at a tie, so only its distance from the whole step counts.
    from_whole_step = np.maximum(column.cdf.below - cdf, cdf - column.cdf.at)
    gaps = np.where(margin_steps_too, from_top_of_step, from_whole_step)
    return float(gaps[column.sides == 0].max(initial=0))


def _is_near_top(margin: Margin, column: Column) -> np.ndarray:
    """Which entries the test of the upper end looks at."""
    share = max(END_SHARE, LEAST_END_ROWS / column.n)
    is_near = (column.sides == 0) & (1 - column.cdf.at <= share)
    # The best fit of a law such as the uniform ends at a row, which says nothing against the law.
    if not margin.is_discrete and column.rows[-1] == 1:
        distance_from_end = abs(margin.isf(0.0) - column.values[-1])
        is_near[-1] &= distance_from_end > AT_THE_END * np.ptp(column.values)
    return is_near


def _count_fault(where: str, value: float, expected: float, seen: float) -> str:
    return f"it expects {amount(expected, 2)} rows {where} {amount(value)}, and the data have {amount(seen, 3)}"


def _end_fault(margin: Margin, column: Column, upper: bool) -> str:
    """At each value near one end, the count of rows beyond it is tested against the binomial law."""
    if not upper:
        margin = Mirrored(margin)
        column = column.mirrored()
    is_near = _is_near_top(margin, column)
    if not is_near.any():
        return ""
    exceedance = _exceedance(margin, column)
    chance_to_reach = exceedance.at_least[is_near]
    chance_to_pass = exceedance.above[is_near]

    # Censoring further down leaves fewer rows to judge by, so each value has a sample size of its own.
    at_risk = column.weights[::-1].cumsum()[::-1][is_near]
    share_reaching = 1 - column.cdf.below[is_near]
    n = np.minimum(at_risk / share_reaching, column.n)
    reached = np.maximum(n * share_reaching, 1)
    passed = n * (1 - column.cdf.at[is_near])

    are_many = reached > END_RATIO * n * chance_to_reach
    are_few = END_RATIO * passed < n * chance_to_pass
    pvalues_of_many = np.where(are_many, chance_of_at_least(reached, n, chance_to_reach), 1.0)
    pvalues_of_few = np.where(are_few, chance_of_at_most(passed, n, chance_to_pass), 1.0)
    if min(pvalues_of_many.min(), pvalues_of_few.min()) >= END_LEVEL:
        return ""

    values = column.values[is_near] if upper else -column.values[is_near]
    side = "above" if upper else "below"
    if pvalues_of_many.min() < pvalues_of_few.min():
        worst = pvalues_of_many.argmin()
        return _count_fault(f"at or {side}", values[worst], n[worst] * chance_to_reach[worst], reached[worst])
    worst = pvalues_of_few.argmin()
    return _count_fault(side, values[worst], n[worst] * chance_to_pass[worst], passed[worst])


def is_far(distance: float, column: Column) -> bool:
    return distance * column.n**0.5 > POOR_FIT


def _distance_due_to_heaps(margin: Margin, column: Column) -> float:
    """A density that passes through the middle of a heap is half its share from the data's cdf just beside it."""
    has_no_mass = is_heap(column) & (margin.mass(column.values) == 0)
    return float(column.weights[has_no_mass].max(initial=0) / column.n / 2)


def diagnose(margin: Margin, column: Column) -> Diagnosis:
    """The fault is the first that is found: at the top, which most questions are about; overall; or at the bottom."""
    distance = _distance(margin, column)
    fault = _end_fault(margin, column, upper=True)
    if not fault and is_far(distance - _distance_due_to_heaps(margin, column), column):
        fault = f"its cumulative probabilities differ from the data's by up to {distance:.3f}"
    if not fault:
        fault = _end_fault(margin, column, upper=False)
    return Diagnosis(distance, fault)


def log_likelihood(margin: Margin, column: Column) -> float:
    """A rounded value, or one with a mass, counts by its probability, and any other exact value by its density."""
    exceedance = _exceedance(margin, column)
    half_step = _half_step(margin, column)
    mass = exceedance.at_least - exceedance.above if half_step else margin.mass(column.values)
    if_exact = np.where(mass > 0, np.log(mass), margin.logpdf(column.values))
    at_most = margin.cdf(column.values + half_step)
    if_censored = np.log(np.where(column.sides > 0, exceedance.at_least, at_most))
    return float(column.weights @ np.where(column.sides == 0, if_exact, if_censored))
