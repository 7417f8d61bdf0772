"""Where the search for one sample's estimate begins, when no earlier estimate is at hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..copulas.abilities import HasParts
from ..data.concordance import normalised, pair_entries, second_moments
from ..families.elliptical.laws import value_scores
from .newton import Climb
from .pairwise import FIRST_DF
from .searches import Likelihood
from .solving import CLEAR_DEPENDENCE, ONE_SAMPLE, Starts, best_of_many
from .spikes import is_spike
from .starts import MixtureScan

CLIMBS = {1: 1, 2: 3, 3: 5}
"""From a scan, by the number of parameters. More than three count as three."""
CLIMBS_BY_PAIR_OF_PARTS = 8
SCANNED_ROWS, WEAKLY_SCANNED_ROWS = 128, 400
"""A scan looks at the second if the first shows no clear dependence."""
REHEARSED_ROWS = 200
"""On which the climbs are tried first, if the sample has over twice as many."""
NEARLY_ALL = 1 - 1e-6
"""Of the sample's correlations make a start, which is then positive definite even if two columns are equal."""


def from_normal_scores(search: Likelihood) -> np.ndarray:
    """Parameters of a Gaussian or t copula, by replicate."""
    batch, held = search.batch, search.space.held
    correlations = search.family.size("corr", batch.dim)
    entries = pair_entries(normalised(second_moments(batch.points.spread(value_scores(batch.points, None)))))
    if correlations < entries.shape[1]:
        entries = entries.mean(1, keepdims=True)
    theta = np.empty((batch.replicates, len(held)))
    theta[:] = np.where(np.isnan(held), FIRST_DF, held)
    theta[:, :correlations] = NEARLY_ALL * entries
    return theta


def starts_of_scan(search: Likelihood) -> Starts:
    grid = search.scan()
    climbs = CLIMBS[min(len(search.lower), max(CLIMBS))]
    values = search.on_few_rows(SCANNED_ROWS).scanned(grid, ONE_SAMPLE)[:, 0]
    if climbs == 1 or search.batch.n <= SCANNED_ROWS:
        return Starts(grid, values, climbs)
    if not values.max() > CLEAR_DEPENDENCE:
        return Starts(grid, search.on_few_rows(WEAKLY_SCANNED_ROWS).scanned(grid, ONE_SAMPLE)[:, 0], climbs)
    few = search.on_few_rows(REHEARSED_ROWS) if search.batch.n > 2 * REHEARSED_ROWS else search
    return Starts(grid, values, climbs, few=None if few is search else few)


def starts_of_mixture(search: Likelihood, fits: Sequence[np.ndarray]) -> Starts:
    """`fits` are those of its parts alone."""
    scan = MixtureScan(cast(HasParts, search.family), search.batch, fits)
    climbs = CLIMBS_BY_PAIR_OF_PARTS * math.comb(len(fits), 2)
    return Starts(search.to_z(scan.thetas), scan.values, climbs, spare=search.to_z(scan.parts_alone))


def best_maximum(search: Likelihood, starts: Starts, tolerance: float) -> Climb:
    def is_at_spike(z: np.ndarray) -> bool:
        return is_spike(search.family, search.space.to_theta(z[None])[0], search.batch)

    return best_of_many(search, starts, is_at_spike, tolerance)
