"""The two-part mixtures that are worth a fit, found on a grid from the densities of their parts."""

from __future__ import annotations

import itertools

from ..copulas.family import Family
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.mixture_starts import MixtureScan
from ..families.mixture.family import MixtureFamily

MIXTURES = 4
WIDE_MIXTURES = 2
"""So many mixtures are fitted for two columns, and for more. Each takes many climbs, and costs more than a family."""

_PARTS = ("gaussian", "frank", "clayton", "gumbel", "joe")
MOST_PARTS = 7
"""The parts are the first so many rotations of those families, in that order. They make 21 pairs to scan."""


def _parts(batch: Batch) -> list[Family]:
    """The families of one parameter that have been fitted to the batch, and may be mixed."""
    places = {}
    for family in batch.fitted:
        base, _ = family.unrotated(batch.dim)
        if base.name in _PARTS and len(family.space(batch.dim).free) == 1:
            places[family] = _PARTS.index(base.name)
    return sorted(places, key=lambda family: places[family])[:MOST_PARTS]


def _best_of_scan(mixture: MixtureFamily, batch: Batch) -> float:
    part_fits = [batch.fitted[part] for part in mixture.parts]
    return float(MixtureScan(mixture, batch, part_fits).values.max())


def promising_mixtures(sample: Sample) -> list[Family]:
    """Of all pairs of the usual parts, those whose scan reaches the highest likelihood."""
    mixtures = [MixtureFamily(pair) for pair in itertools.combinations(_parts(sample.batch), 2)]
    mixtures.sort(key=lambda mixture: -_best_of_scan(mixture, sample.batch))
    count = MIXTURES if sample.dim == 2 else WIDE_MIXTURES
    return list(mixtures[:count])
