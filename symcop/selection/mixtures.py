"""The two-part mixtures that are worth a fit, found on a grid from the densities of their parts."""

from __future__ import annotations

import itertools

from ..copulas.family import Family
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.mixture_starts import MixtureScan
from ..families.mixture.family import MixtureFamily

MIXTURES, WIDE_MIXTURES = 4, 2
"""That are fitted at two columns, and above."""

_PARTS = ("gaussian", "frank", "clayton", "gumbel", "joe")
MOST_PARTS = 7
"""Of those families' rotations, in that order."""


def _parts(batch: Batch) -> list[Family]:
    places = {}
    for family in batch.fitted:
        name = family.unrotated(batch.dim)[0].name
        if name in _PARTS and len(family.space(batch.dim).free) == 1:
            places[family] = _PARTS.index(name)
    return sorted(places, key=lambda family: places[family])[:MOST_PARTS]


def _height(mixture: MixtureFamily, batch: Batch) -> float:
    fits = [batch.fitted[part] for part in mixture.parts]
    return float(MixtureScan(mixture, batch, fits).values.max())


def promising_mixtures(sample: Sample) -> list[Family]:
    """Of all pairs of the usual parts that have been fitted, those whose scan reaches highest."""
    mixtures = [MixtureFamily(pair) for pair in itertools.combinations(_parts(sample.batch), 2)]
    mixtures.sort(key=lambda mixture: -_height(mixture, sample.batch))
    return [*mixtures[: MIXTURES if sample.dim == 2 else WIDE_MIXTURES]]
