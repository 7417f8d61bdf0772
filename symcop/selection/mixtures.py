"""The two-part mixtures that are worth a fit, found on a grid from the densities of their parts."""

from __future__ import annotations

import itertools

import numpy as np

from ..copulas.family import Family
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.starts import mixture_starts
from ..families.mixture.family import MixtureFamily
from .rough import rough_terms
from .rows import row_weights

MIXTURES, WIDE_MIXTURES = 4, 2
"""That are fitted at two columns, and above."""

_PARTS = ("gaussian", "frank", "clayton", "gumbel", "joe")
MOST_PARTS = 7
"""Of those families' rotations, in that order."""

MOST_TERMS = 20_000
"""Of the likelihood, taken at even steps. They are enough to order the mixtures."""

LOG_RANGE = 60.0
"""Densities beyond exp(±60) are cut there, so that single precision holds them."""


def _parts(batch: Batch) -> list[Family]:
    places = {}
    for family in batch.fitted:
        name = family.unrotated(batch.dim)[0].name
        if name in _PARTS and len(family.space(batch.dim).free) == 1:
            places[family] = _PARTS.index(name)
    return sorted(places, key=lambda family: places[family])[:MOST_PARTS]


def _densities(part: Family, batch: Batch, step: int) -> np.ndarray:
    """By member and term, for the members from which the fit of a mixture would start this part."""
    with_itself = MixtureFamily([part, part])
    starts = mixture_starts(with_itself, batch.dim, [batch.fitted[part]] * 2)[0]
    members = np.unique(with_itself.split(starts, batch.dim)[0][0], axis=0)
    logs = rough_terms(part, members, batch)[..., ::step]
    return np.exp(logs.reshape(len(logs), -1).clip(-LOG_RANGE, LOG_RANGE)).astype(np.float32)


def _height(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    """The best log-likelihood of an equal mixture of one member of each."""
    return float((np.log((first[:, None] + second) / 2) @ weights).max())


def promising_mixtures(sample: Sample) -> list[Family]:
    """Of all pairs of the usual parts that have been fitted, those that reach highest on the grid."""
    batch = sample.batch
    terms_a_row = len(batch.intervals.pairs) if batch.intervals else 1
    step = -(-sample.n * terms_a_row // MOST_TERMS)
    weights = np.tile(row_weights(sample)[::step], terms_a_row).astype(np.float32)
    densities = {part: _densities(part, batch, step) for part in _parts(batch)}
    pairs = list(itertools.combinations(densities, 2))
    pairs.sort(key=lambda pair: -_height(densities[pair[0]], densities[pair[1]], weights))
    return [MixtureFamily(pair) for pair in pairs[: MIXTURES if sample.dim == 2 else WIDE_MIXTURES]]
