"""Spikes: fits whose likelihood comes from a few rows on a ridge that is narrower than the ranks can show.

Such a likelihood grows without bound, or has a maximum that says nothing of new rows.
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
from .searches import Likelihood
from .traced import likelihood

SHARP_DROP, LEAST_SIDE = 1.0, 0.005
"""A row is on a ridge if the log-density drops this much on both sides of it, one rank away or at least this far."""
FEW_ROWS, FEW_SHARE = 4, 0.05
"""Of the rows, the more of these is still a few. On true ridges the sharp rows give under a third of the likelihood."""
CLIFF_STEP, CLIFF_DROP = 1e-3, 0.3
"""Over this step of the search, a smooth log-density of one row changes by a hundredth of this drop."""
LEAST_WEIGHT = 1e-6
_SIDES = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])[:, :, None]


def _could_be_narrow(theta: np.ndarray, n: int) -> bool:
    """The width of a ridge is about the inverse of some parameter."""
    return bool(np.abs(theta).max(initial=0) >= min(n / 12, 30))


def _log_densities(family: Family, thetas: np.ndarray, batch: Batch) -> np.ndarray:
    """By row of `thetas` and observation."""
    search, rows = likelihood(family, batch), np.zeros(len(thetas), dtype=np.intp)
    logs = search.term_logs(thetas, rows, Care.SCAN)
    if np.isnan(logs).any() and isinstance(safer := search.safer, Likelihood):
        logs = safer.term_logs(thetas, rows, Care.SCAN)
    return logs.reshape(len(thetas), -1)


def _drops(family: Family, theta: np.ndarray, batch: Batch) -> np.ndarray:
    """The log-densities of rows, a small step of the search away, that are much lower than at `theta`."""
    space = family.space(batch.dim)
    steps = CLIFF_STEP * np.eye(len(space.free))
    beside = np.clip(space.to_z(theta[None]) + np.vstack([steps, -steps]), space.lower, space.upper)
    logs = _log_densities(family, np.vstack([theta, space.to_theta(beside)]), batch)
    return logs[1:][logs[1:] < logs[0] - CLIFF_DROP]


def is_on_a_cliff(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether a row lies on the edge of the support, or of a part's support."""
    return _drops(family, theta, batch).size > 0


def is_on_a_pole(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the density is infinite at such an edge: it then drops steeply towards the inside as well."""
    return bool(np.isfinite(_drops(family, theta, batch)).any())


def _rests_on_a_ridge(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether half of a pair's likelihood comes from a few points on a ridge."""
    if batch.dim > 2 or batch.intervals or not _could_be_narrow(theta, batch.n):
        return False
    logs = _log_densities(family, theta[None], batch)[0]
    high = np.flatnonzero(logs > SHARP_DROP / 2)
    if not len(high):
        return False
    u = batch.points.u[:, :1, high]
    beside = np.clip(u + _SIDES * max(1 / (batch.n + 1), LEAST_SIDE), u / 2, (1 + u) / 2).reshape(2, 1, -1)
    by_axis = _log_densities(family, theta[None], Batch(Points(beside))).reshape(2, 2, -1).max(1)
    sharp = logs[high] > by_axis.min(0) + SHARP_DROP
    logs = logs if batch.weights is None else logs * batch.weights
    with np.errstate(invalid="ignore"):  # on a ridge, plain doubles can overflow both ways
        if not sharp.any() or logs[high][sharp].sum() <= logs.sum() / 2:
            return False
    # Many tied rows on one point make a spike just as one row does.
    return np.unique(u[:, 0, sharp], axis=1).shape[1] <= max(FEW_SHARE * batch.n, FEW_ROWS)


def _is_nearly_a_line(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the copula is closer to a line than n ranks can show, and far closer than the data are.

    Its density is then unbounded on the few rows whose ranks happen to be equal.
    """
    if has(family, HasCorrelationMatrix):
        least = cast(EllipticalFamily, family).least_eigenvalue(theta, batch.dim)
        gap = 2 / np.pi * np.arccos(1 - min(max(least, 0), 1))
    elif _could_be_narrow(theta, batch.n) and family.pairs_are_alike(batch.dim):
        gap = 1 - abs(family.model(theta[None], batch.dim, relaxed=True).select([0, 1]).rough_tau()[0])
    else:
        return False
    if not gap < max(3 / batch.n, 2e-4):  # 1 - tau of ranks that differ by a swap or two
        return False
    if has(family, HasCorrelationMatrix) and batch.dim > 2:
        return bool(least < 1e-3 * np.linalg.eigvalsh(spearman_rhos(batch)[0])[0])
    return bool(gap < (1 - np.abs(pair_entries(kendall_taus(batch))).max()) / 5)


def is_spike(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    base = family.unrotated(batch.dim)[0]
    if has(base, HasCaps):
        return False
    if _rests_on_a_ridge(family, theta, batch):
        return True
    if has(base, HasParts):
        own, weights = base.split(theta[None], batch.dim)
        parts = [(cast(Family, x), values[0]) for x, values, w in zip(base.parts, own, weights[0]) if w > LEAST_WEIGHT]
        if any(_is_nearly_a_line(part.unrotated(batch.dim)[0], values, batch) for part, values in parts):
            return True
        # The other parts keep the likelihood finite beyond the edge, so a search can settle there.
        return batch.intervals is None and is_on_a_cliff(family, theta, batch)
    # Any other copula that is a line as a whole pays for it on every other row; the heavy tails of a t do not.
    return has(base, HasCorrelationMatrix) and _is_nearly_a_line(cast(Family, base), theta, batch)
