"""The scan of a mixture.

The best member of a part within a mixture is often weaker or stronger than its fit alone. So each part offers a few
*variants*, whose densities are computed once. The likelihood of each combination is then a cheap weighted sum.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..copulas.abilities import HasCorrelationMatrix, HasParts, has
from ..copulas.family import Family
from ..data.ranks import Batch
from ..runtime.checked.acceptance import Care
from .fast_likelihood import fastest_likelihood
from .objective import first_replicate
from .tau_scan import scan_with_taus

VARIANT_TAUS = (-0.75, -0.5, -0.2, 0.03, 0.25, 0.5, 0.7, 0.85)
"""A part offers the members of its scan that come nearest to these, from strongly opposed to strongly aligned."""
WEAKER_CORRELATION = 0.6
OPPOSED_CORRELATION = -0.7
"""A Gaussian or t part offers its correlations times 0, times the first of these, and times the second over d - 1."""
STRONGER_CORRELATIONS = (0.5, 0.85)
"""It also offers them moved by these shares of the way to perfect dependence."""
LEADING_WEIGHT = 0.8
"""Besides equal weights, the scan gives each part in turn this much."""
MOST_COMBINATIONS = 3000
"""Three parts of one parameter each have just fewer. Of more, a random choice is scanned."""
SEED = 0
"""It is fixed, so that the same data always get the same estimate."""
SCANNED_TERMS = 2500
FEWEST_SCANNED_ROWS = 200
"""The scan takes many rows, since a mixture has many maxima of nearly the same height."""
LARGEST_LOG = 80.0
"""Densities are kept in single precision, which is ample to rank starts, and overflows just beyond exp of this."""


def _correlation_variants(part: Family, dim: int, fitted: np.ndarray) -> np.ndarray:
    count = part.size("corr", dim)
    correlations = fitted[:count]
    perfect = np.sign(fitted[0]) if dim == 2 else 1.0  # more than two columns cannot all be opposed
    scaled = [correlations * factor for factor in (1.0, 0.0, WEAKER_CORRELATION, OPPOSED_CORRELATION / (dim - 1))]
    stronger = [correlations + share * (perfect - correlations) for share in STRONGER_CORRELATIONS]
    variants = np.tile(fitted, (len(scaled) + len(stronger), 1))
    variants[:, :count] = scaled + stronger
    return variants


def _variants(part: Family, dim: int, fitted: np.ndarray) -> np.ndarray:
    """Rows of parameters: first the part's own fit, and then members from weak to strong dependence."""
    space = part.space(dim)
    if not len(space.free):
        return fitted[None]
    if has(part, HasCorrelationMatrix):
        return _correlation_variants(cast(Family, part), dim, fitted)
    z, taus = scan_with_taus(part, dim)
    distances = np.abs(np.nan_to_num(taus, nan=np.inf)[:, None] - VARIANT_TAUS)
    nearest = np.unique(distances.argmin(0))
    return np.vstack([fitted, space.to_theta(z[nearest])])


def _variants_and_densities(part: Family, batch: Batch, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The densities are laid out as (variant, term of a row). The batch keeps both, as many mixtures share a part."""
    if part not in batch.variants:
        variants = _variants(part, batch.dim, fitted)
        logs = fastest_likelihood(part, batch).term_logs(variants, first_replicate(len(variants)), Care.SCAN)
        logs = np.nan_to_num(logs.reshape(len(variants), -1), nan=-LARGEST_LOG)
        densities = np.exp(np.clip(logs, -LARGEST_LOG, LARGEST_LOG)).astype(np.float32)
        batch.variants[part] = variants, densities
    return batch.variants[part]


def _weightings(count: int) -> np.ndarray:
    """Rows of weights for `count` parts: all equal, and then with each part leading."""
    leading = np.full((count, count), (1 - LEADING_WEIGHT) / (count - 1))
    np.fill_diagonal(leading, LEADING_WEIGHT)
    return np.vstack([np.full(count, 1 / count), leading])


def _combinations(sizes: list[int]) -> np.ndarray:
    """Ways to take one item from each of some lists of these sizes, as (list, way). The first takes each first item."""
    if math.prod(sizes) <= MOST_COMBINATIONS:
        return np.indices(sizes).reshape(len(sizes), -1)
    choices = np.random.default_rng(SEED).integers(sizes, size=(MOST_COMBINATIONS, len(sizes))).T
    choices[:, 0] = 0
    return choices


class MixtureScan:
    """The log-likelihood, in `values`, at each combination of the parts' variants and a few weights.

    `part_fits` are the estimates of the parts, each fitted alone.
    """

    def __init__(self, family: HasParts, batch: Batch, part_fits: Sequence[np.ndarray]):
        self._family = family
        self._part_fits = part_fits
        terms_a_row = len(batch.intervals.pairs) if batch.intervals else 1
        thinned = batch.thinned(max(SCANNED_TERMS // terms_a_row, FEWEST_SCANNED_ROWS))
        self._variants = []
        densities = []
        for part, fitted in zip(family.parts, part_fits):
            own_variants, own_densities = _variants_and_densities(cast(Family, part), thinned, fitted)
            self._variants.append(own_variants)
            densities.append(own_densities)

        weightings = _weightings(len(part_fits))
        combinations = _combinations([*map(len, self._variants), len(weightings)])
        self._chosen_variants = combinations[:-1]
        self._weights = weightings[combinations[-1]]

        logs = np.log(self._mixing_matrix() @ np.vstack(densities))
        self.values = logs.sum(1) if thinned.weights is None else logs @ np.tile(thinned.weights, terms_a_row)

    def _mixing_matrix(self) -> np.ndarray:
        """The weight of each variant of each part (columns) in each combination (rows)."""
        blocks = []
        for variants, chosen, weights in zip(self._variants, self._chosen_variants, self._weights.T):
            blocks.append(np.eye(len(variants))[chosen] * weights[:, None])
        return np.hstack(blocks).astype(np.float32)

    @property
    def thetas(self) -> np.ndarray:
        """The mixture's parameters in each combination."""
        of_parts = [variants[chosen] for variants, chosen in zip(self._variants, self._chosen_variants)]
        return self._family.joined(of_parts, self._weights)

    @property
    def parts_alone(self) -> np.ndarray:
        """The mixture's parameters with all the weight on each part in turn, at its own fit."""
        count = len(self._part_fits)
        return self._family.joined([np.tile(fitted, (count, 1)) for fitted in self._part_fits], np.eye(count))
