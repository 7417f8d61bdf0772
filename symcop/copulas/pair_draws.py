"""Weighted draws of two columns from a table of their cdf, for a copula that is costly to invert. All is in logits.

Differences of the table give one column's law in each narrow strip of the other. That blurs the dependence by the
width of a strip, and leaves both margins as they are. It asks the model for one call of its cdf and nothing more.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import expit, logit

from ..runtime.points import Points
from .model import Model
from .pushing import TIED, Push

DEPTH = 18.0
"""The table ends here. Further out, a strip holds too few of the digits that the cdf has."""

CROWDING = 1.6
"""The last strips are about exp(CROWDING) / 2 times as wide, in logits, as the middle ones."""

SUREST = 25.0
"""A conditional law is taken as 0 or 1 beyond this logit."""


class PairTable:
    def __init__(self, model: Model, strips: int):
        self.nodes = DEPTH * np.sinh(np.linspace(-CROWDING, CROWDING, strips + 1)) / np.sinh(CROWDING)
        u = expit(self.nodes)
        grid = np.stack(np.meshgrid(u, u, indexing="ij")).reshape(2, 1, -1)
        cdf = model.cdf(Points(grid)).reshape(len(u), len(u))
        self._laws = [self._laws_by_strip(table, u) for table in (cdf, cdf.T)]
        self._is_rising = bool(cdf[strips // 2, strips // 2] > 0.25)

    def blur(self, weights: np.ndarray) -> float:
        """About the relative error that the strips leave in a sum, where one column hedges the other."""
        if weights.prod() == 0 or (weights.prod() > 0) == self._is_rising:
            return 0.0
        middles, widths = (self.nodes[1:] + self.nodes[:-1]) / 2, np.diff(self.nodes)
        spreads = np.ptp([self.other(0, middles, np.full(len(middles), z)) for z in (-1.0, 1.0)], axis=0)
        # Each column is spread evenly across a strip, which adds its variance to that of a logistic law.
        return float(np.max((widths / spreads)[np.abs(middles) < DEPTH / 2]) ** 2 / np.pi**2)

    @staticmethod
    def _laws_by_strip(cdf: np.ndarray, u: np.ndarray) -> np.ndarray:
        """As one rising sequence, in which each strip's logits have a stretch of their own."""
        laws = np.diff(cdf, axis=0) / np.diff(u)[:, None]
        logits = logit(np.maximum.accumulate(laws.clip(expit(-SUREST), expit(SUREST)), axis=1))
        logits[:, 0], logits[:, -1] = -SUREST - 1, SUREST + 1
        return (logits + 4 * SUREST * np.arange(len(laws))[:, None]).ravel()

    def other(self, column: int, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The other column where this one is x, and the other's conditional law has the logit z."""
        strips = len(self.nodes) - 1
        strip = (np.searchsorted(self.nodes, x) - 1).clip(0, strips - 1)
        places = z.clip(-SUREST + 1, SUREST - 1) + 4 * SUREST * strip
        found = np.interp(places, self._laws[column], np.tile(self.nodes, strips))
        beyond = np.maximum(np.abs(x) - DEPTH, 0)
        return np.where(np.abs(found) > TIED * DEPTH, found + np.sign(found) * beyond, found)

    def draws(self, push: Push, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `weighted_draws`. Each of the columns is pushed from the same points, over its whole range."""
        parts = []
        for column in push.columns:
            own = push.signs[column] * push.logits(uniform[0])
            pair = [own, self.other(column, own, logit(uniform[1]))]
            parts.append(pair[::-1] if column else pair)
        x = np.concatenate(parts, axis=2)
        density = np.sum([push.density(push.signs[j] * x[j]) for j in push.columns], axis=0)
        return x, 1 / (uniform.shape[2] * density)


@cache
def _hammersley(count: int) -> np.ndarray:
    """`count` is a power of two. The second coordinate is the first with its binary digits reversed."""
    reversed_digits = np.zeros(1)
    while len(reversed_digits) < count:
        reversed_digits = np.concatenate([2 * reversed_digits, 2 * reversed_digits + 1])
    return np.array([np.arange(count), reversed_digits], dtype=np.int64)


def even_pairs(count: int, scramblings: int, rng: np.random.Generator) -> np.ndarray:
    """Points of the unit square as (coordinate, scrambling, point): Hammersley's, with random digits flipped."""
    cells = _hammersley(count)[:, None] ^ rng.integers(count, size=(2, scramblings, 1))
    return ((cells + rng.random((2, scramblings, 1))) / count).clip(1e-15, 1 - 1e-15)


def fixed_pairs(count: int) -> np.ndarray:
    """One scrambling, at the middles of its cells, and the same each time."""
    return (_hammersley(count)[:, None] + 0.5) / count
