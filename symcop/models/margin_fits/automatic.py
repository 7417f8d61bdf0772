"""The margins "auto" and "empirical", which fit what the column is."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ..margins.base import Margin
from ..margins.pieces import Mirrored
from . import kinds
from .borrowed import Counts
from .candidates import average_of_laws, over_threshold
from .column import Column
from .empirical import empirical
from .judging import is_far, judged
from .kinds import Rest
from .listed import may_go_on, own_frequencies
from .named import LEAST_VALUES, as_scipy, refuse_high_threshold
from .posterior import Posterior
from .requests import Request
from .solution import Solution, frequencies, of_posterior, weighed, with_masses
from .tails import FittedTail

COUNT_LEVEL = 0.01
"""Of the tests by which a law for counts gives way to the frequencies."""

COUNT_ALLOWANCE = 4.0
"""AIC by which a law for counts may trail the best of the many continuous laws, and still be believed."""

DOUBT_OF_COUNTS = 0.25
"""What looks like counts or grades may still be measurements, so this share of an interval's draws are."""

ROWS_FOR_EMPIRICAL = 20


def _describes_counts(margin: Margin, n_params: int, column: Column) -> bool:
    """Pearson's test, and a test that the law does not expect rows outside a range that has none."""
    if column.sides.any():
        return not judged(margin, column).fault
    inside = margin.cdf(column.values[-1]) - margin.cdf(column.values[0] - 1)
    if inside**column.n < COUNT_LEVEL:
        return False
    # Cells that each expect about five rows or more.
    cells = max(int(column.n / 5), 2)
    edges = np.unique(margin.ppf(np.arange(1, min(cells, 50)) / min(cells, 50)))
    observed = np.bincount(np.searchsorted(edges, column.values), column.weights, len(edges) + 1)
    expected = column.n * np.diff(margin.cdf(edges), prepend=0.0, append=1.0)
    statistic = ((observed - expected) ** 2 / expected).sum()
    return bool(chdtrc(max(len(edges) - n_params, 1), statistic) > COUNT_LEVEL)


def _counts(column: Column) -> Solution | None:
    """A law for counts, if one fits. Among large numbers only Poisson's, with its fixed spread, is a sign of counts."""
    solutions = []
    for name in ("poisson", "nbinom") if kinds.has_few_counts(column) else ("poisson",):
        with suppress(ValueError):
            solutions.append(of_posterior(Posterior(Counts(name), column, 0.0)))
    if not solutions:
        return None
    best = weighed(solutions)
    if not _describes_counts(best.margin, best.n_params, column):
        return None
    return replace(best, margin=as_scipy(best.margin))


def _is_listed(column: Column) -> bool:
    """Whether the column has too few values, besides its masses, for a density."""
    return len(column.where(~kinds.mass_places(column)).exact) < LEAST_VALUES or kinds.is_graded(column)


def own_distribution(column: Column, threshold: float | None = None) -> Solution:
    if threshold is None and (_is_listed(column) or kinds.are_small_counts(column)):
        return own_frequencies(column)
    has_mass = kinds.mass_places(column)
    rest = Rest.of(column, has_mass)
    tail = None if threshold is None else FittedTail.with_prior(rest.column, threshold)
    return with_masses(empirical(rest, tail), column, has_mass)


def _continuous(column: Column, threshold: float | None) -> Solution:
    """The average of the laws, or the data's own distribution where even that fits poorly."""
    has_mass = kinds.mass_places(column)
    rest = Rest.of(column, has_mass)
    try:
        laws = average_of_laws(rest) if threshold is None else over_threshold(rest, threshold)
    except ValueError:
        return own_distribution(column)
    solution = with_masses(laws, column, has_mass)
    judgement = judged(solution.margin, column)
    # Large heaps are no fault of a law, but the data's own distribution keeps them.
    if column.rows.sum() < ROWS_FOR_EMPIRICAL or not (judgement.fault or is_far(judgement.distance, column)):
        return solution
    own = own_frequencies(column) if kinds.has_few_values(column) else own_distribution(column)
    return replace(own, rivals=solution.rivals)


def _look_like_counts(counts: Solution, continuous: Solution) -> bool:
    """Rounded maxima can have the spread of counts by chance. They lean further to the right, as Gumbel's law does."""
    if counts.aic > continuous.rivals.get("gumbel_r", np.inf):
        return False
    return counts.aic <= min(continuous.rivals.values(), default=np.inf) + COUNT_ALLOWANCE


def _grades(column: Column) -> Solution:
    """A few values on a grid that thin out at the top may also be rounded measurements."""
    own = own_frequencies(column)
    if not (column.step and may_go_on(column) and len(column.exact) <= kinds.MOST_GRADES):
        return own
    try:
        return own.doubted(average_of_laws(Rest.of(column, np.zeros(len(column), dtype=bool))), DOUBT_OF_COUNTS)
    except ValueError:
        return own


def _chosen(column: Column) -> Solution:
    if kinds.are_small_counts(column) and len(column.exact) > 2:
        return _counts(column) or _grades(column)
    if _is_listed(column):
        return _grades(column)
    continuous = _continuous(column, None)
    counts = _counts(column) if kinds.is_whole(column) else None
    if counts is None or not _look_like_counts(counts, continuous):
        return continuous
    note = 'is taken as counts. If it holds rounded measurements, name a law such as "gev".'
    return counts.doubted(continuous, DOUBT_OF_COUNTS).noted(note)


def _leans_down_from_zero(column: Column) -> bool:
    """Such as losses written as negative numbers."""
    mean = np.average(column.values, weights=column.weights)
    return bool(column.values[-1] <= 0 and column.weights @ (column.values - mean) ** 3 < 0)


def automatic(request: Request, column: Column) -> Solution:
    threshold = request.threshold
    if request.name == "frequencies":
        return frequencies(column)
    if threshold is not None:
        refuse_high_threshold(column, threshold)
        if column.values[0] >= threshold:
            return _continuous(column, threshold)
        return own_distribution(column, threshold)
    solve = _chosen if request.name == "auto" else own_distribution
    if _leans_down_from_zero(column) and not _is_listed(column):
        # The notes would speak of the mirrored values.
        return replace(solve(column.mirrored()).changed(Mirrored), notes=())
    return solve(column)
