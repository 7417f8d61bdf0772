"""Where searches begin."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..copulas.abilities import HasCorrelationMatrix, HasParts, has
from ..copulas.parametrisation import Parametrisation

MOST_COMBINATIONS = 3000
"""Starts of a mixture. Three parts of one parameter each have just fewer."""


@lru_cache(maxsize=512)
def _scan_with_taus(family: Parametrisation, dim: int) -> tuple[np.ndarray, np.ndarray]:
    z = family.space(dim).scan()
    with np.errstate(all="ignore"):
        return z, family.model(family.space(dim).to_theta(z), dim, relaxed=True).select([0, 1]).rough_tau()


def tau_span(family: Parametrisation, dim: int) -> tuple[float, float]:
    taus = _scan_with_taus(family, dim)[1]
    return float(np.nanmin(taus)), float(np.nanmax(taus))


def start_at_tau(family: Parametrisation, dim: int, taus: np.ndarray) -> np.ndarray:
    """For one free parameter: the search coordinate with about this tau, or NaN if tau is not monotone."""
    z, known = _scan_with_taus(family, dim)
    order = slice(None) if known[-1] > known[0] else slice(None, None, -1)
    if not np.all(np.diff(known[order]) > -2e-3):
        return np.full((len(taus), 1), np.nan)
    return np.interp(taus, np.maximum.accumulate(known[order]), z[order, 0])[:, None]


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
    """Parameter vectors to scan, and each part's own fit alone."""
    count = len(fits)
    variants = [_variants(part, dim, own) for part, own in zip(family.parts, fits)]
    weights = np.vstack([np.full(count, 1 / count), 0.8 * np.eye(count) + 0.2 * (1 - np.eye(count)) / (count - 1)])
    sizes = [*map(len, variants), len(weights)]
    if np.prod(sizes, dtype=float) <= MOST_COMBINATIONS:
        choices = np.indices(sizes).reshape(len(sizes), -1).T
    else:
        choices = np.random.default_rng(0).integers(sizes, size=(MOST_COMBINATIONS, count + 1))
        choices[0] = 0
    scan = family.joined([own[rows] for own, rows in zip(variants, choices.T)], weights[choices[:, -1]])
    return scan, family.joined([np.tile(own, (count, 1)) for own in fits], np.eye(count))
