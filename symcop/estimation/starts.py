"""Where searches begin, and which of their results are spikes on a few rows and no maxima."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..copulas.abilities import HasCaps, HasCorrelationMatrix, HasParts, has
from ..copulas.family import Family
from ..copulas.parametrisation import Parametrisation
from ..data.concordance import kendall_taus, pair_entries, spearman_rhos
from ..data.ranks import Batch
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points

MOST_COMBINATIONS = 400


@lru_cache(maxsize=512)
def _scan_with_taus(family: Parametrisation, dim: int) -> tuple[np.ndarray, np.ndarray]:
    z = family.space(dim).scan()
    with np.errstate(all="ignore"):
        return z, family.model(family.space(dim).to_theta(z), dim, relaxed=True).select([0, 1]).rough_tau()


def tau_span(family: Parametrisation, dim: int) -> tuple[float, float]:
    taus = _scan_with_taus(family, dim)[1]
    return float(np.nanmin(taus)), float(np.nanmax(taus))


def rough_tau(batch: Batch) -> np.ndarray:
    """By replicate, from Spearman's rho as for a Gaussian copula, which costs a tenth as much."""
    return 2 / np.pi * np.arcsin(np.clip(2 * np.sin(np.pi / 6 * pair_entries(spearman_rhos(batch)).mean(1)), -1, 1))


def start_at_tau(family: Parametrisation, dim: int, taus: np.ndarray) -> np.ndarray:
    """For one free parameter: the search coordinate with about this tau, or NaN if tau is not monotone."""
    z, known = _scan_with_taus(family, dim)
    order = slice(None) if known[-1] > known[0] else slice(None, None, -1)
    if not np.all(np.diff(known[order]) > -2e-3):
        return np.full((len(taus), 1), np.nan)
    return np.interp(taus, np.maximum.accumulate(known[order]), z[order, 0])[:, None]


def near_tau(family: Parametrisation, dim: int, tau: float) -> np.ndarray:
    """The part of a scan whose members have about this tau."""
    z, known = _scan_with_taus(family, dim)
    return z[np.argsort(np.abs(np.nan_to_num(known, nan=9) - tau))[: 4 * z.shape[1]]]


def _variants(part: Parametrisation, dim: int, own: np.ndarray) -> np.ndarray:
    """The part's own fit, and members from weak to strong dependence, which a mixture may prefer."""
    space = part.space(dim)
    if not len(space.free):
        return own[None]
    if has(part, HasCorrelationMatrix):
        count, variants = part.size("corr", dim), np.tile(own, (6, 1))  # type: ignore[attr-defined]
        variants[1:4, :count] *= np.array([[0.0], [0.6], [-0.7 / (dim - 1)]])
        variants[4:, :count] += np.array([[0.5], [0.85]]) * (np.sign(own[0]) ** (dim == 2) - own[:count])
        return variants
    z, taus = _scan_with_taus(part, dim)
    nearest = np.abs(np.nan_to_num(taus, nan=9)[:, None] - [-0.75, -0.5, -0.2, 0.03, 0.25, 0.5, 0.7, 0.85]).argmin(0)
    return np.vstack([own, space.to_theta(z[np.unique(nearest)])])


def mixture_starts(family: HasParts, dim: int, fits: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Parameter vectors to scan, which do not depend on the order of the parts; and each part's own fit alone."""
    count = len(fits)
    variants = [_variants(part, dim, own) for part, own in zip(family.parts, fits)]
    weights = np.vstack([np.full(count, 1 / count), 0.8 * np.eye(count) + 0.2 * (1 - np.eye(count)) / (count - 1)])
    sizes = [*map(len, variants), len(weights)]
    if np.prod(sizes, dtype=float) <= MOST_COMBINATIONS:
        choices = np.array(list(itertools.product(*map(range, sizes))))
    else:
        choices = np.random.default_rng(0).integers(sizes, size=(MOST_COMBINATIONS, count + 1))
        choices[0] = 0
    scan = family.joined([own[rows] for own, rows in zip(variants, choices.T)], weights[choices[:, -1]])
    return scan, family.joined([np.tile(own, (count, 1)) for own in fits], np.eye(count))


def spread_out(z: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The places of the highest values, passing over those beside a higher one."""
    chosen: list[int] = []
    for place in np.argsort(-np.nan_to_num(values, nan=-np.inf), kind="stable").tolist():
        if len(chosen) < count and (not chosen or np.abs(z[chosen] - z[place]).sum(1).min() > 1.2):
            chosen.append(place)
    return np.array(chosen)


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
        if np.abs(theta[space.free]).max() < min(batch.n / 12, 30) and len(space.free) == 1:
            return False
        gap = 1 - abs(family.model(theta[None], batch.dim, relaxed=True).select([0, 1]).rough_tau()[0])
    if not gap < max(3 / batch.n, 2e-4):
        return False
    if has(family, HasCorrelationMatrix) and batch.dim > 2:
        return bool(least < 1e-3 * np.linalg.eigvalsh(spearman_rhos(batch)[0])[0])
    return bool(gap < (1 - np.abs(pair_entries(kendall_taus(batch))).max()) / 5)
