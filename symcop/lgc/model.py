"""The local correlation that a fitted copula predicts on a grid, by replicate."""

from functools import lru_cache

import numpy as np

from ..copulas.family import Family
from ..copulas.model import Model
from ..data.ranks import RankPattern
from ..runtime.points import Points
from .design import Design


def by_formula(design: Design, model: Model, replicates: int) -> np.ndarray:
    return model.local_correlation(Points(np.repeat(design.levels.T[:, None], replicates, axis=1)))


def _spacing(free: int) -> float:
    return 0.0625 if free == 1 else 0.25


@lru_cache(maxsize=4096)
def _at_node(design: Design, family: Family, node: tuple[int, ...]) -> np.ndarray:
    """The estimator on one large sample. All nodes share their random numbers, so they vary smoothly."""
    space, size = family.space(2), int(np.clip(40 * design.n, 2**15, 2**19))
    theta = space.to_theta(np.clip(np.array([node]) * _spacing(len(node)), space.lower, space.upper))
    draws = family.model(theta, 2, relaxed=True).latent(np.random.default_rng(0), (1, size))
    return design.estimate(RankPattern(np.tile(np.arange(size), (2, 1))).rank(draws)).rho[0]


def by_simulation(design: Design, family: Family, theta: np.ndarray) -> np.ndarray:
    """The inner level of the double bootstrap, interpolated on the simplices of a lattice of parameters."""
    z = family.space(2).to_z(theta)
    z = z / _spacing(z.shape[1])
    corner, rows = np.floor(z).astype(int), np.arange(len(z))
    order = np.argsort(corner - z, axis=1)
    shares = -np.diff(np.take_along_axis(z - corner, order, 1), axis=1, prepend=1.0, append=0.0)
    total = np.zeros((len(z), len(design.grid)))
    for step in range(z.shape[1] + 1):
        total += shares[:, step, None] * np.array([_at_node(design, family, tuple(node)) for node in corner.tolist()])
        if step < z.shape[1]:
            corner[rows, order[:, step]] += 1
    return total


def squared_distance(estimate: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Flagged points are left out and the sum scaled up for them; a sample with no point left gets infinity."""
    squares = (estimate - model) ** 2
    usable = (~np.isnan(squares)).sum(1)
    return np.where(usable > 0, np.nansum(squares, axis=1) * squares.shape[1] / np.maximum(usable, 1), np.inf)
