"""Where searches begin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from ..copulas.abilities import HasCorrelationMatrix, HasParts, has
from ..copulas.family import Family
from ..copulas.parametrisation import Parametrisation
from ..data.ranks import Batch
from ..runtime.checked.acceptance import Care
from .traced import likelihood

MOST_COMBINATIONS = 3000
"""Starts of a mixture. Three parts of one parameter each have just fewer."""
SCANNED_TERMS, LEAST_SCANNED_ROWS = 2500, 200
"""A mixture has many maxima of nearly the same height, which few rows cannot tell apart."""
LEADING_WEIGHT = 0.8
LARGEST_LOG = 80.0
"""Of a density in single precision, which is ample to rank starts."""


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


def _densities(part: Family, few: Batch, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part's variants, and the likelihood of each term of each row under them. Many mixtures share a part."""
    if part not in few.variants:
        variants = _variants(part, few.dim, own)
        logs = likelihood(part, few).term_logs(variants, np.zeros(len(variants), dtype=np.intp), Care.SCAN)
        logs = np.nan_to_num(logs.reshape(len(variants), -1), nan=-LARGEST_LOG)
        few.variants[part] = variants, np.exp(np.clip(logs, -LARGEST_LOG, LARGEST_LOG)).astype(np.float32)
    return few.variants[part]


def _choices(sizes: list[int]) -> np.ndarray:
    """Every way to take one of each, or a fixed random part of them."""
    if math.prod(sizes) <= MOST_COMBINATIONS:
        return np.indices(sizes).reshape(len(sizes), -1)
    choices = np.random.default_rng(0).integers(sizes, size=(MOST_COMBINATIONS, len(sizes))).T
    choices[:, 0] = 0
    return choices


class MixtureScan:
    """A mixture at each combination of its parts' variants and a few weights. `fits` are the parts' own."""

    def __init__(self, family: HasParts, batch: Batch, fits: Sequence[np.ndarray]):
        terms = len(batch.intervals.pairs) if batch.intervals else 1
        few = batch.thinned(max(SCANNED_TERMS // terms, LEAST_SCANNED_ROWS))
        count = len(fits)
        self._family = family
        self._fits = fits
        self._variants, densities = zip(*(_densities(cast(Family, x), few, own) for x, own in zip(family.parts, fits)))
        leading = LEADING_WEIGHT * np.eye(count) + (1 - LEADING_WEIGHT) * (1 - np.eye(count)) / (count - 1)
        weights = np.vstack([np.full(count, 1 / count), leading])
        *self._chosen, by_weight = _choices([*map(len, densities), len(weights)])
        self._weights = weights[by_weight]
        by_part = zip(densities, self._chosen, self._weights.T)
        mixing = np.hstack([np.eye(len(own))[rows] * weight[:, None] for own, rows, weight in by_part])
        logs = np.log(mixing.astype(np.float32) @ np.vstack(densities))
        self.values = logs.sum(1) if few.weights is None else logs @ np.tile(few.weights, terms)

    @property
    def thetas(self) -> np.ndarray:
        return self._family.joined([own[rows] for own, rows in zip(self._variants, self._chosen)], self._weights)

    @property
    def parts_alone(self) -> np.ndarray:
        count = len(self._fits)
        return self._family.joined([np.tile(own, (count, 1)) for own in self._fits], np.eye(count))
