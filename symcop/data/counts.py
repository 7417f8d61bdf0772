"""Rows whose weights are counts, written out for the methods that need rows of equal weight."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.checks import NotApplicable
from .sample import SHUFFLING_SEED, Sample

MOST_COUNTED_OUT = 10**6
"""Rows that come as counts are written out for the tests, up to this many."""


def has_counts(sample: Sample) -> bool:
    """Whether its weights say how often each row was seen. Other weights are relative."""
    return sample.weights is not None and not np.any(sample.weights % 1)


def row_weights(sample: Sample) -> np.ndarray:
    return np.ones(sample.n) if sample.weights is None else sample.weights


def unweighted(sample: Sample, rows: np.ndarray) -> Sample:
    """These rows with no weights. They are shuffled, so that the repeats of a row do not look like a run in time."""
    shuffled = np.random.default_rng(SHUFFLING_SEED).permutation(rows)
    return replace(sample.rows(shuffled), weights=None)


def counted_out(sample: Sample, most: int) -> Sample:
    """The sample with each row as often as its count says, if that makes at most `most` rows; else as it is."""
    if not has_counts(sample) or sample.count > most:
        return sample
    counts = row_weights(sample).astype(int)
    return unweighted(sample, np.repeat(np.arange(sample.n), counts))


def with_equal_rows(sample: Sample, what: str) -> Sample:
    """The sample with its counts written out. `what` names the method, for the refusal of other weights."""
    sample = counted_out(sample, MOST_COUNTED_OUT)
    if sample.weights is not None:
        raise NotApplicable(
            f"{what} takes weights only as whole numbers that count the rows, up to {MOST_COUNTED_OUT:,} in all; "
            "give counts, or leave the weights out"
        )
    return sample
