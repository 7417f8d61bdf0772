"""The rows on which models are screened and tested: a part of a large table, and weighted rows written out."""

from __future__ import annotations

import numpy as np

from ..data.counts import counted_out, has_counts, row_weights, unweighted
from ..data.sample import Sample
from ..families.average.members import evenly_drawn

MOST_ROWS = 20_000
"""Two columns are screened and tested on at most so many rows, to save time. The leaders are fitted to all."""

WIDE_ROWS = 5_000
"""A wider table gets fewer rows in proportion, down to so many at eight columns."""

SEED = 0
"""It is fixed, so that all models and all runs see the same rows."""


def has_relative_weights(sample: Sample) -> bool:
    return sample.weights is not None and not has_counts(sample)


def effective_rows(sample: Sample) -> float:
    """The number of equal rows that would say as much (Kish's formula)."""
    if sample.weights is None or has_counts(sample):
        return sample.count
    return float(sample.weights.sum() ** 2 / (sample.weights**2).sum())


def _most_rows(dim: int) -> int:
    return max(2 * MOST_ROWS // dim, WIDE_ROWS)


def subsample(sample: Sample, size: int | None = None) -> Sample:
    """The sample itself, or `size` of its observations at random: by default as many as there is time for."""
    size = size or _most_rows(sample.dim)
    if sample.count <= size:
        return counted_out(sample, size)
    chosen = np.sort(np.random.default_rng(SEED).choice(sample.count, size, replace=False))
    if not has_counts(sample):
        return sample.rows(chosen)
    # The observations are numbered through the rows, with as many numbers for each row as its count.
    rows = np.searchsorted(np.cumsum(row_weights(sample)), chosen, side="right")
    return unweighted(sample, rows)


def representative(sample: Sample) -> Sample:
    """Unweighted rows that are spread as the weighted ones are, for measures that take no weights."""
    if sample.weights is None:
        return sample
    return unweighted(sample, evenly_drawn(sample.weights, min(sample.count, MOST_ROWS)))
