"""Where the search for an estimate begins, when no earlier estimate is at hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ..copulas.abilities import HasParts
from ..data.concordance import normalised, pair_entries, second_moments
from ..families.elliptical.laws import value_scores
from .likelihood import Likelihood
from .mixture_starts import MixtureScan
from .objective import Objective, first_replicate

CLIMBS = {1: 1, 2: 3, 3: 5}
"""The number of climbs, by the number of parameters; more than three count as three. More parameters, more hills."""
CLIMBS_PER_PAIR_OF_PARTS = 8
"""A mixture has many hills, since each two of its parts can share the dependence out in several ways."""
CLEAR_DEPENDENCE = 10.0
"""A log-likelihood that noise alone does not reach."""
SCANNED_ROWS = 128
"""A scan only ranks the starts, and so many rows can do that where the dependence is clear."""
SCANNED_ROWS_IF_WEAK = 400
"""Where it is not, the scan is repeated on so many."""
REHEARSED_ROWS = 200
"""The climbs are first tried on so many rows, if the sample has over twice as many."""
FIRST_DF = 8.0
"""A t copula starts with moderately heavy tails."""
START_SCALE = 1 - 1e-6
"""It scales the starting correlations, so that their matrix is positive definite even if two columns are equal."""


class Starts(NamedTuple):
    """The points from which one sample's search may begin."""

    grid: np.ndarray
    """The points, in the search coordinates."""
    values: np.ndarray
    """Their log-likelihoods, perhaps on a part of the rows."""
    climbs: int
    """How many of the best points to climb from."""
    fallbacks: np.ndarray | None = None
    """Points that compete as they stand, in case every climb runs into a spike."""
    rehearsal: Objective | None = None
    """The likelihood of a part of the rows, on which the climbs are tried first. Most of them meet on one hill."""


def start_from_normal_scores(likelihood: Likelihood) -> np.ndarray:
    """For each replicate, the parameters of a Gaussian or t copula with the correlations of its normal scores."""
    batch = likelihood.batch
    held = likelihood.space.held
    normal_scores = batch.points.spread(value_scores(batch.points, None))
    correlations = pair_entries(normalised(second_moments(normal_scores)))
    count = likelihood.family.size("corr", batch.dim)
    if count < correlations.shape[1]:  # the family has one correlation for all pairs
        correlations = correlations.mean(1, keepdims=True)
    theta = np.empty((batch.replicates, len(held)))
    theta[:] = np.where(np.isnan(held), FIRST_DF, held)
    theta[:, :count] = START_SCALE * correlations
    return theta


def starts_from_scan(likelihood: Likelihood) -> Starts:
    """The family's usual grid, judged on as few rows as will do."""
    grid = likelihood.grid()
    climbs = CLIMBS[min(len(likelihood.lower), max(CLIMBS))]

    def values_on(rows: int) -> np.ndarray:
        return likelihood.on_few_rows(rows).scan(grid, first_replicate())[:, 0]

    values = values_on(SCANNED_ROWS)
    if climbs == 1 or likelihood.batch.n <= SCANNED_ROWS:
        return Starts(grid, values, climbs)
    if not values.max() > CLEAR_DEPENDENCE:
        return Starts(grid, values_on(SCANNED_ROWS_IF_WEAK), climbs)
    if likelihood.batch.n <= 2 * REHEARSED_ROWS:
        return Starts(grid, values, climbs)
    rehearsal = likelihood.on_few_rows(REHEARSED_ROWS)
    return Starts(grid, values, climbs, rehearsal=None if rehearsal is likelihood else rehearsal)


def starts_of_mixture(likelihood: Likelihood, part_fits: Sequence[np.ndarray]) -> Starts:
    """`part_fits` are the estimates of the parts, each fitted alone."""
    scan = MixtureScan(cast(HasParts, likelihood.family), likelihood.batch, part_fits)
    climbs = CLIMBS_PER_PAIR_OF_PARTS * math.comb(len(part_fits), 2)
    return Starts(likelihood.to_z(scan.thetas), scan.values, climbs, fallbacks=likelihood.to_z(scan.parts_alone))
