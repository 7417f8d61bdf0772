"""The margins "auto" and "empirical", which first decide what the column holds, and then fit what suits that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..margins.pieces import Mirrored
from .averaging import average_of_laws, average_over_threshold
from .column import Column
from .column_kinds import MOST_GRADES, are_small_counts, has_few_values, is_graded, may_be_counts, may_go_higher
from .counts import law_for_counts
from .diagnostics import diagnose, is_far
from .empirical import empirical
from .frequencies import frequencies, frequencies_with_any_tail
from .masses import Rest, find_masses, leaves_too_few_values, with_masses
from .peaks import refuse_high_threshold
from .requests import Request
from .solution import Solution
from .tails import FittedTail

COUNT_ALLOWANCE = 4.0
"""The AIC by which a law for counts may trail the best of the many continuous laws, and still be believed."""

DOUBT_OF_COUNTS = 0.25
"""What looks like counts or grades may still be measurements, so this share of an interval's draws are continuous."""

ROWS_FOR_EMPIRICAL = 20
"""With fewer rows, even a law that fits poorly is kept, since the data's own distribution is mostly noise."""

TAKEN_AS_COUNTS = 'is taken as counts. If it holds rounded measurements, name a law such as "gev".'


def _has_no_density(column: Column) -> bool:
    """Whether the column holds grades, or has too few values for a density besides its masses."""
    return leaves_too_few_values(column, find_masses(column)) or is_graded(column)


def _own_distribution(column: Column, threshold: float | None = None) -> Solution:
    """The margin "empirical". With a `threshold`, the upper tail starts there."""
    if threshold is None and (_has_no_density(column) or are_small_counts(column)):
        return frequencies_with_any_tail(column)
    has_mass = find_masses(column)
    rest = Rest.of(column, has_mass)
    tail = None if threshold is None else FittedTail.with_prior(rest.column, threshold)
    return with_masses(empirical(rest, tail), column, has_mass)


def _continuous(column: Column, threshold: float | None = None) -> Solution:
    """The average of the laws, or the data's own distribution where even that fits poorly."""
    has_mass = find_masses(column)
    rest = Rest.of(column, has_mass)
    try:
        laws = average_of_laws(rest) if threshold is None else average_over_threshold(rest, threshold)
    except ValueError:
        return _own_distribution(column)
    solution = with_masses(laws, column, has_mass)
    diagnosis = diagnose(solution.margin, column)
    # Large heaps put a law far from the data without being its fault. The data's own distribution keeps them.
    fits_poorly = diagnosis.fault or is_far(diagnosis.distance, column)
    if not fits_poorly or column.rows.sum() < ROWS_FOR_EMPIRICAL:
        return solution
    own = frequencies_with_any_tail(column) if has_few_values(column) else _own_distribution(column)
    return replace(own, rivals=solution.rivals)


def _are_counts(counts: Solution, continuous: Solution) -> bool:
    """Rounded maxima can have the spread of counts by chance. They lean further to the right, as Gumbel's law does."""
    if counts.aic > continuous.rivals.get("gumbel_r", np.inf):
        return False
    return counts.aic <= min(continuous.rivals.values(), default=np.inf) + COUNT_ALLOWANCE


def _grades(column: Column) -> Solution:
    """The frequencies. A few values on a grid that thin out at the top may also be rounded measurements."""
    own = frequencies_with_any_tail(column)
    may_be_measurements = column.step and may_go_higher(column) and len(column.exact) <= MOST_GRADES
    if not may_be_measurements:
        return own
    no_masses = np.zeros(len(column), dtype=bool)
    try:
        continuous = average_of_laws(Rest.of(column, no_masses))
    except ValueError:
        return own
    return own.with_draws_from(continuous, DOUBT_OF_COUNTS)


def _auto(column: Column) -> Solution:
    """The margin "auto"."""
    if are_small_counts(column) and len(column.exact) > 2:
        return law_for_counts(column) or _grades(column)
    if _has_no_density(column):
        return _grades(column)
    continuous = _continuous(column)
    counts = law_for_counts(column) if may_be_counts(column) else None
    if counts is None or not _are_counts(counts, continuous):
        return continuous
    return counts.with_draws_from(continuous, DOUBT_OF_COUNTS).with_notes(TAKEN_AS_COUNTS)


def _leans_down_from_zero(column: Column) -> bool:
    """Whether the values are at most 0 and skewed to the left, as losses written as negative numbers are."""
    mean = np.average(column.values, weights=column.weights)
    third_moment = column.weights @ (column.values - mean) ** 3
    return bool(column.values[-1] <= 0 and third_moment < 0)


def fit_automatically(request: Request, column: Column) -> Solution:
    """For the requests "auto", "empirical" and "frequencies"."""
    if request.name == "frequencies":
        return frequencies(column)
    threshold = request.threshold
    if threshold is not None:
        refuse_high_threshold(column, threshold)
        if column.values[0] >= threshold:
            return _continuous(column, threshold)
        return _own_distribution(column, threshold)
    solve = _auto if request.name == "auto" else _own_distribution
    if _leans_down_from_zero(column) and not _has_no_density(column):
        solution = solve(column.mirrored()).changed(Mirrored)
        return replace(solution, notes=())  # they would speak of the mirrored values
    return solve(column)
