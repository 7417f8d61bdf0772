"""Recognising a spike: a fit whose high likelihood rests on a few rows, and says nothing of new ones.

It comes about in three ways.

- The density has a *crest* that is narrower than the ranks can show, and a few rows happen to lie on it.
- The copula is nearly a line, as a correlation near 1 makes it, and a few rows happen to have equal ranks.
- A row lies on the edge of the support, and the density is infinite there.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from ..copulas.abilities import HasCaps, HasCorrelationMatrix, HasParts, has
from ..copulas.family import Family
from ..data.concordance import kendall_taus, pair_entries, spearman_rhos
from ..data.ranks import Batch
from ..families.elliptical.family import EllipticalFamily
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .fast_likelihood import FastLikelihood, fastest_likelihood
from .objective import first_replicate

NARROW_RANKS = 12
LARGE_PARAMETER = 30
"""A crest is about 1 / parameter wide. None is looked for if that is over so many ranks, and over 1 / this as well."""

CREST_DROP = 1.0
LEAST_SIDE_STEP = 0.005
"""A row is on a crest if the log-density drops that much on both sides of it, one rank away or at least this far."""

FEW_ROWS = 4
FEW_SHARE = 0.05
"""Up to so many rows, or this share of all, are few. On a true crest they give under a third of the likelihood."""

SWAPPED_RANKS = 3
LEAST_TAU_GAP = 2e-4
"""A copula is nearly a line if 1 - |tau| is under that over n, as for ranks a swap or two apart, or under this."""

CLOSER_THAN_DATA = 5
"""It must also be this many times closer to a line than the data are, by 1 - |tau|."""
FLATTER_THAN_DATA = 1e-3
"""For a matrix, its least eigenvalue must be under this share of that of the data's rank correlations."""

EDGE_STEP = 1e-3
EDGE_DROP = 0.3
"""Over that step in the search coordinates, a smooth log-density of one row changes by a hundredth of this drop."""

LEAST_WEIGHT = 1e-6
"""A part of a mixture with no more weight is absent, whatever its parameters are."""

_SIDES = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])[:, :, None]
"""The four steps from a point, up and down each axis, as (coordinate, step, 1)."""


def _could_be_narrow(theta: np.ndarray, n: int) -> bool:
    return bool(np.abs(theta).max(initial=0) >= min(n / NARROW_RANKS, LARGE_PARAMETER))


def _log_densities(family: Family, thetas: np.ndarray, batch: Batch) -> np.ndarray:
    """Rough ones, as (row of `thetas`, observation)."""
    likelihood = fastest_likelihood(family, batch)
    replicates = first_replicate(len(thetas))
    logs = likelihood.term_logs(thetas, replicates, Care.SCAN)
    if isinstance(likelihood, FastLikelihood) and np.isnan(logs).any():
        logs = likelihood.safer.term_logs(thetas, replicates, Care.SCAN)
    return logs.reshape(len(thetas), -1)


def _after_steep_drops(family: Family, theta: np.ndarray, batch: Batch) -> np.ndarray:
    """The log-densities of those rows that a small step in some parameter makes much less likely, after that step."""
    space = family.space(batch.dim)
    steps = EDGE_STEP * np.eye(len(space.free))
    beside = np.clip(space.to_z(theta[None]) + np.vstack([steps, -steps]), space.lower, space.upper)
    logs = _log_densities(family, np.vstack([theta, space.to_theta(beside)]), batch)
    before, after = logs[0], logs[1:]
    return after[after < before - EDGE_DROP]


def has_row_on_edge(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether a row lies on the edge of the support, or of the support of a mixture's part."""
    return _after_steep_drops(family, theta, batch).size > 0


def has_row_on_infinite_edge(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the density is also infinite there. It then drops steeply towards the inside too, to a finite value."""
    return bool(np.isfinite(_after_steep_drops(family, theta, batch)).any())


def _rows_on_crests(family: Family, theta: np.ndarray, batch: Batch, logs: np.ndarray) -> np.ndarray:
    """The numbers of the rows from which the density drops steeply both ways along an axis. `logs` are the rows'."""
    high = np.flatnonzero(logs > CREST_DROP / 2)
    if not len(high):
        return high
    u = batch.points.u[:, :1, high]
    step = max(1 / (batch.n + 1), LEAST_SIDE_STEP)
    beside = np.clip(u + _SIDES * step, u / 2, (1 + u) / 2)  # at most halfway to the border
    logs_beside = _log_densities(family, theta[None], Batch(Points(beside.reshape(2, 1, -1))))
    higher_side_of_each_axis = logs_beside.reshape(2, 2, -1).max(1)
    return high[logs[high] > higher_side_of_each_axis.min(0) + CREST_DROP]


def _rests_on_a_crest(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether over half of the likelihood of two columns comes from a few points on a crest."""
    if batch.dim > 2 or batch.intervals or not _could_be_narrow(theta, batch.n):
        return False
    logs = _log_densities(family, theta[None], batch)[0]
    on_crest = _rows_on_crests(family, theta, batch, logs)
    if not len(on_crest):
        return False
    weighted = logs if batch.weights is None else logs * batch.weights
    with np.errstate(invalid="ignore"):  # on a crest, plain doubles can overflow both ways
        if weighted[on_crest].sum() <= weighted.sum() / 2:
            return False
    # Many tied rows on one point make a spike just as one row does.
    distinct_points = np.unique(batch.points.u[:, 0, on_crest], axis=1).shape[1]
    return distinct_points <= max(FEW_SHARE * batch.n, FEW_ROWS)


def _is_nearly_a_line(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the copula is closer to a line than n ranks can show, and far closer than the data are."""
    if has(family, HasCorrelationMatrix):
        least_eigenvalue = cast(EllipticalFamily, family).least_eigenvalue(theta, batch.dim)
        correlation = 1 - min(max(least_eigenvalue, 0), 1)  # of the two columns that would have this eigenvalue
        tau_gap = 2 / np.pi * np.arccos(correlation)
    elif _could_be_narrow(theta, batch.n) and family.pairs_are_alike(batch.dim):
        pair = family.model(theta[None], batch.dim, relaxed=True).select([0, 1])
        tau_gap = 1 - abs(pair.rough_tau()[0])
    else:
        return False
    if not tau_gap < max(SWAPPED_RANKS / batch.n, LEAST_TAU_GAP):
        return False

    if has(family, HasCorrelationMatrix) and batch.dim > 2:
        least_of_data = np.linalg.eigvalsh(spearman_rhos(batch)[0])[0]
        return bool(least_eigenvalue < FLATTER_THAN_DATA * least_of_data)
    gap_of_data = 1 - np.abs(pair_entries(kendall_taus(batch))).max()
    return bool(tau_gap < gap_of_data / CLOSER_THAN_DATA)


def _some_part_is_nearly_a_line(mixture: HasParts, theta: np.ndarray, batch: Batch) -> bool:
    part_thetas, weights = mixture.split(theta[None], batch.dim)
    for part, part_theta, weight in zip(mixture.parts, part_thetas, weights[0]):
        base, _ = cast(Family, part).unrotated(batch.dim)
        if weight > LEAST_WEIGHT and _is_nearly_a_line(base, part_theta[0], batch):
            return True
    return False


def is_spike(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether a maximum on which a search has settled is a spike."""
    base, _ = family.unrotated(batch.dim)
    if has(base, HasCaps):
        return False
    if _rests_on_a_crest(family, theta, batch):
        return True
    if has(base, HasParts):
        if _some_part_is_nearly_a_line(base, theta, batch):
            return True
        # The other parts keep the likelihood finite beyond one part's edge, so a search can settle there.
        return batch.intervals is None and has_row_on_edge(family, theta, batch)
    # Any other copula that is nearly a line pays for it on all the other rows, but the heavy tails of a t do not.
    return has(base, HasCorrelationMatrix) and _is_nearly_a_line(cast(Family, base), theta, batch)
