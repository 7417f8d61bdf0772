"""A Poisson or negative binomial law for a column of counts, if one of them passes its tests."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ..margins.base import Margin
from ..margins.stored import as_scipy
from .column import Column
from .column_kinds import has_few_counts
from .diagnostics import diagnose
from .posterior import Posterior
from .scipy_families import COUNT_FAMILIES
from .solution import Solution, best_of

TEST_LEVEL = 0.01
"""It is low because a law that is right gives a better tail than the frequencies that would replace it."""

ROWS_IN_CELL = 5
MOST_CELLS = 50
"""Pearson's test needs about five expected rows in each cell, and loses power with very many cells."""


def _chi_square_pvalue(margin: Margin, n_params: int, column: Column) -> float:
    """Pearson's test, on cells that are as equally likely as whole numbers allow."""
    cells = int(np.clip(column.n / ROWS_IN_CELL, 2, MOST_CELLS))
    edges = np.unique(margin.ppf(np.arange(1, cells) / cells))
    cell_of_entry = np.searchsorted(edges, column.values)
    observed = np.bincount(cell_of_entry, column.weights, minlength=len(edges) + 1)
    expected = column.n * np.diff(margin.cdf(edges), prepend=0.0, append=1.0)
    statistic = ((observed - expected) ** 2 / expected).sum()
    degrees_of_freedom = max(len(edges) - n_params, 1)
    return float(chdtrc(degrees_of_freedom, statistic))


def _passes_tests(solution: Solution, column: Column) -> bool:
    margin = solution.margin
    if column.is_censored:
        return not diagnose(margin, column).fault
    # Marks on a short scale can pass Pearson's test, though the law expects rows beyond the ends of the scale.
    within_range = margin.cdf(column.values[-1]) - margin.cdf(column.values[0] - 1)
    if within_range**column.n < TEST_LEVEL:
        return False
    return _chi_square_pvalue(margin, solution.n_params, column) > TEST_LEVEL


def law_for_counts(column: Column) -> Solution | None:
    """None if no law fits. Among large numbers only Poisson's law, with its fixed spread, is a sign of counts."""
    names = ("poisson", "nbinom") if has_few_counts(column) else ("poisson",)
    solutions = []
    for name in names:
        with suppress(ValueError):  # the law gives some row no probability
            solutions.append(Solution.of(Posterior(COUNT_FAMILIES[name], column, firmness=0.0)))
    if not solutions:
        return None
    best = best_of(solutions)
    if not _passes_tests(best, column):
        return None
    return replace(best, margin=as_scipy(best.margin))
