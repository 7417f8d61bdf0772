"""Rejection sampling: from weighted tries to draws of equal weight, by keeping each in proportion to its weight.

That needs a bound on the weights, and there are two ways to get one.

- `by_rejection` is for weights that are probabilities. They cannot exceed 1, so each row may have its own conditions.
- `by_rejection_under_largest` is for weights that may hold densities, which have no known bound.

One loop cannot serve both with the same seeded draws, even at one batch size. The first judges a try by a uniform
number and the second by an exponential one, which NumPy does not make from that uniform. The first sets its bound a
margin above the largest weight and starts again when it rises; the second takes no margin, and thins what it has.

Tries are laid out as (coordinate, try), with one log-weight for each.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .floors import TINY

Tries = tuple[np.ndarray, np.ndarray]
"""The values, and the log-weights."""

LEAST_ACCEPTANCE = 1e-3
FREE_TRIES = 20_000
"""After the free tries, `by_rejection` gives up on conditions under which it keeps a smaller share of them."""

TRIES_AT_ONCE = 4000
"""When few rows are left, each gets several tries in one call, so that the calls are not mostly overhead."""

BOUND_MARGIN = 0.2
"""A learnt bound is set this far above the largest log-weight seen, so that it seldom has to be raised."""


def by_rejection(
    propose: Callable[[np.ndarray], Tries],
    shape: tuple[int, int],
    rng: np.random.Generator,
    *,
    rows_are_alike: bool,
    weights_are_equal: bool,
) -> np.ndarray | None:
    """Draws with this `shape`, (coordinate, row), or None if too few are kept. `propose(rows)` makes a try for each.

    If all rows have the same conditions, any try serves for any row, and the bound is learnt from the tries.
    Otherwise the bound is 1.
    """
    n = shape[1]
    log_bound = -np.inf if rows_are_alike else 0.0
    draws = np.empty(shape)
    unfilled = np.arange(n)
    tried = 0
    while len(unfilled):
        copies = 1 if weights_are_equal else max(2, TRIES_AT_ONCE // len(unfilled))
        rows = np.tile(unfilled, copies)
        tried += len(rows)
        values, log_weights = propose(rows)
        largest = log_weights.max()
        if largest == -np.inf or tried > FREE_TRIES + n / LEAST_ACCEPTANCE:
            return None
        if largest > log_bound:
            log_bound = min(largest + BOUND_MARGIN, 0.0)
            unfilled = np.arange(n)  # what was kept under a lower bound was kept too readily
        log_uniforms = np.log(rng.random(len(rows)) + TINY)
        kept = np.flatnonzero(log_uniforms < log_weights - log_bound)
        filled = unfilled[: len(kept)] if rows_are_alike else rows[kept]
        draws[:, filled] = values[:, kept[: len(filled)]]
        unfilled = np.setdiff1d(unfilled, filled)
    return draws


def by_rejection_under_largest(
    propose: Callable[[], Tries],
    shape: tuple[int, int],
    rng: np.random.Generator,
    *,
    free_tries: int,
    least_acceptance: float,
) -> np.ndarray | None:
    """Draws with this `shape`, (coordinate, row), or None if too few are kept. `propose()` makes a batch of tries.

    The bound is the largest weight so far. A try is kept while the log of the bound is below its *ceiling*, which is
    its log-weight plus an exponential variable. So a new bound thins the earlier draws, and need not discard them all.
    """
    dim, n = shape
    draws = np.empty((dim, 0))
    ceilings = np.empty(0)
    log_bound = -np.inf
    tried = 0
    while len(ceilings) < n:
        values, log_weights = propose()
        tried += len(log_weights)
        log_bound = max(log_bound, log_weights.max())
        ceilings = np.append(ceilings, log_weights + rng.exponential(size=len(log_weights)))
        is_kept = ceilings > log_bound
        draws = np.hstack([draws, values])[:, is_kept]
        ceilings = ceilings[is_kept]
        if tried > free_tries and len(ceilings) < least_acceptance * tried:
            return None
    return draws[:, :n]
