"""Which results of a search are spikes on a few rows, and no maxima."""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import HasCaps, HasCorrelationMatrix, HasParts, has
from ..copulas.family import Family
from ..copulas.parametrisation import Parametrisation
from ..data.concordance import kendall_taus, pair_entries, spearman_rhos
from ..data.ranks import Batch
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points


def _rests_on_a_ridge(family: Parametrisation, theta: np.ndarray, batch: Batch) -> bool:
    """Whether half of a pair's likelihood comes from a few points, on a ridge that is narrower than one rank."""
    if batch.dim > 2 or batch.intervals or np.abs(theta).max(initial=0) < min(batch.n / 12, 30):
        return False
    across = np.array([[[0.0], [1], [-1]], [[0], [-1], [1]]]) / (2 * batch.n + 2)
    points = Points(np.clip(batch.points.u[:, :1] + across, 1e-300, 1 - 1e-16).reshape(2, 1, -1))
    at, *beside = family.log_densities(theta[None], points, Care.SCAN).reshape(3, -1)
    sharp = (at > 0) & (at > np.maximum(*beside) + 2)
    # Many tied rows on one point make a spike just as one row does.
    places = np.unique(batch.points.u[:, 0, sharp], axis=1).shape[1]
    return bool(0 < places <= max(batch.n / 20, 3) and at[sharp].sum() > at.sum() / 2)


def is_spike(family: Family, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the likelihood has no maximum here, but grows without bound on a few rows."""
    base = family.unrotated(batch.dim)[0]
    if has(base, HasCaps):
        return False
    return _rests_on_a_ridge(family, theta, batch) or _is_nearly_a_line(base, theta, batch)


def _is_nearly_a_line(family: Parametrisation, theta: np.ndarray, batch: Batch) -> bool:
    """Whether the copula, or a part of it, is closer to a line than n ranks can show, and far closer than the data.

    Its density is then unbounded on the few rows whose ranks happen to be equal.
    """
    if has(family, HasParts):
        own, weights = family.split(theta[None], batch.dim)
        return any(
            w > 1e-6 and _is_nearly_a_line(part, x[0], batch) for part, x, w in zip(family.parts, own, weights[0])
        )
    if has(family, HasCorrelationMatrix):
        least = np.linalg.eigvalsh(family.model(theta[None], batch.dim).corr[0])[0]  # type: ignore[attr-defined]
        gap = 2 / np.pi * np.arccos(1 - np.clip(least, 0, 1))
    else:
        space = family.space(batch.dim)
        if not len(space.free) or not family.pairs_are_alike(batch.dim):
            return False
        if np.abs(theta[space.free]).max() < min(batch.n / 12, 30):
            return False
        gap = 1 - abs(family.model(theta[None], batch.dim, relaxed=True).select([0, 1]).rough_tau()[0])
    if not gap < max(3 / batch.n, 2e-4):
        return False
    if has(family, HasCorrelationMatrix) and batch.dim > 2:
        return bool(least < 1e-3 * np.linalg.eigvalsh(spearman_rhos(batch)[0])[0])
    return bool(gap < (1 - np.abs(pair_entries(kendall_taus(batch))).max()) / 5)
