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
from .pushing import Push, carried_along

TABLE_DEPTH = 18.0
"""The table ends here. Further out, a strip holds too few of the digits that the cdf has."""

CROWDING = 1.6
"""The last strips are about exp(CROWDING) / 2 times as wide, in logits, as the middle ones."""

SUREST = 25.0
"""A conditional law is taken as 0 or 1 beyond this logit."""

STRIP_SPACING = 4 * SUREST
"""Each strip's logits are raised by this much more than the last one's, so that one rising table holds them all."""

OFF_THE_EDGE = 1e-15
"""Uniform points keep this far from 0 and 1, so that their logits are finite."""


def _laws_by_strip(cdf: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The logits of the second column's law in each strip of the first, joined into one rising sequence."""
    laws = np.diff(cdf, axis=0) / np.diff(u)[:, None]
    laws = laws.clip(expit(-SUREST), expit(SUREST))
    logits = logit(np.maximum.accumulate(laws, axis=1))  # rounding must not make a law fall
    logits[:, 0] = -SUREST - 1
    logits[:, -1] = SUREST + 1
    offsets = STRIP_SPACING * np.arange(len(laws))
    return (logits + offsets[:, None]).ravel()


class PairTable:
    """The law of each of two columns in `strips` strips of the other. `nodes` are the edges of the strips."""

    def __init__(self, model: Model, strips: int):
        even = np.linspace(-CROWDING, CROWDING, strips + 1)
        self.nodes = TABLE_DEPTH * np.sinh(even) / np.sinh(CROWDING)
        u = expit(self.nodes)
        grid = np.stack(np.meshgrid(u, u, indexing="ij")).reshape(2, 1, -1)
        cdf = model.cdf(Points(grid)).reshape(len(u), len(u))
        self._laws = [_laws_by_strip(table, u) for table in (cdf, cdf.T)]
        middle = strips // 2
        self._dependence_is_positive = bool(cdf[middle, middle] > 1 / 4)

    def blur(self, weights: np.ndarray) -> float:
        """About the relative error that the strips leave in a weighted sum where one column hedges the other."""
        product = weights.prod()
        if product == 0 or (product > 0) == self._dependence_is_positive:
            return 0.0
        middles = (self.nodes[1:] + self.nodes[:-1]) / 2
        below, above = (self.other(0, middles, np.full(len(middles), z)) for z in (-1.0, 1.0))
        width_over_spread = np.diff(self.nodes) / np.abs(above - below)
        is_central = np.abs(middles) < TABLE_DEPTH / 2
        # Each column is spread evenly across a strip, which adds its variance to that of a logistic law.
        return float(np.max(width_over_spread[is_central]) ** 2 / np.pi**2)

    def other(self, column: int, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The other column where this one is x, and the other's conditional law has the logit z."""
        strips = len(self.nodes) - 1
        strip = (np.searchsorted(self.nodes, x) - 1).clip(0, strips - 1)
        places = z.clip(-SUREST + 1, SUREST - 1) + STRIP_SPACING * strip
        found = np.interp(places, self._laws[column], np.tile(self.nodes, strips))
        return carried_along(found, excess=np.maximum(np.abs(x) - TABLE_DEPTH, 0), depth=TABLE_DEPTH)

    def draws(self, push: Push, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `weighted_draws`. Each of the columns is pushed from the same points, over its whole range."""
        blocks = []
        for column in push.columns:
            pushed = push.signs[column] * push.logits(uniform[0])
            other = self.other(column, pushed, logit(uniform[1]))
            blocks.append([pushed, other] if column == 0 else [other, pushed])
        x = np.concatenate(blocks, axis=2)
        density = np.sum([push.density(push.signs[j] * x[j]) for j in push.columns], axis=0)
        return x, 1 / (uniform.shape[2] * density)


@cache
def _hammersley(count: int) -> np.ndarray:
    """Cells of a grid whose side `count` is a power of two. The second coordinate is the first's bits reversed."""
    reversed_digits = np.zeros(1)
    while len(reversed_digits) < count:
        reversed_digits = np.concatenate([2 * reversed_digits, 2 * reversed_digits + 1])
    return np.array([np.arange(count), reversed_digits], dtype=np.int64)


def even_pairs(count: int, scrambles: int, rng: np.random.Generator) -> np.ndarray:
    """Points of the unit square as (coordinate, scramble, point): Hammersley's, with random digits flipped.

    They take the place of Sobol' points here because they need no set-up for each scramble, nor `scipy.stats`.
    """
    cells = _hammersley(count)[:, None] ^ rng.integers(count, size=(2, scrambles, 1))
    within_cell = rng.random((2, scrambles, 1))
    return ((cells + within_cell) / count).clip(OFF_THE_EDGE, 1 - OFF_THE_EDGE)


def fixed_pairs(count: int) -> np.ndarray:
    """One scramble, at the middles of its cells, and the same each time."""
    return (_hammersley(count)[:, None] + 0.5) / count
