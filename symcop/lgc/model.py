"""The local correlation that a fitted copula predicts on a grid, for each replicate.

Its formula is quick. Simulation includes the estimator's smoothing bias, but is slow, so it is done only at the *nodes*
of a lattice of parameters, and interpolated between them.
"""

from functools import lru_cache

import numpy as np

from ..copulas.family import Family
from ..copulas.model import Model
from ..data.ranks import RankPattern
from ..runtime.points import Points
from .design import Design

SPACING_OF_ONE = 0.0625
SPACING_OF_SEVERAL = 0.25
"""The spacing of the nodes, in the search coordinates. It is wider for several parameters, which need many more."""

DRAWS_PER_ROW = 40
DRAWS_RANGE = (2**15, 2**19)
"""The sample at a node is so much larger than the data that its own noise hardly counts."""

SEED = 0
"""All nodes share their random numbers, so that the result varies smoothly between them."""


def by_formula(design: Design, model: Model, replicates: int) -> np.ndarray:
    """The model's own local correlation, as (replicate, grid point)."""
    return model.local_correlation(Points(np.repeat(design.levels.T[:, None], replicates, axis=1)))


def _spacing(free: int) -> float:
    return SPACING_OF_ONE if free == 1 else SPACING_OF_SEVERAL


@lru_cache(maxsize=4096)
def _at_node(design: Design, family: Family, node: tuple[int, ...]) -> np.ndarray:
    """The estimates on one large sample from the member at this node."""
    space = family.space(2)
    size = int(np.clip(DRAWS_PER_ROW * design.n, *DRAWS_RANGE))
    theta = space.to_theta(np.clip(np.array([node]) * _spacing(len(node)), space.lower, space.upper))
    draws = family.model(theta, 2, relaxed=True).latent(np.random.default_rng(SEED), (1, size))
    without_ties = RankPattern(np.tile(np.arange(size), (2, 1)))
    return design.estimate(without_ties.rank(draws)).rho[0]


def by_simulation(design: Design, family: Family, theta: np.ndarray) -> np.ndarray:
    """The inner level of the double bootstrap, interpolated on the simplices of a lattice of parameters.

    A point's simplex starts at the lattice corner below it, and steps once along each axis, largest remainder first.
    """
    z = family.space(2).to_z(theta)
    replicates, free = z.shape
    z = z / _spacing(free)
    corners = np.floor(z).astype(int)
    axes = np.argsort(corners - z, axis=1)
    remainders = np.take_along_axis(z - corners, axes, 1)
    shares = -np.diff(remainders, axis=1, prepend=1.0, append=0.0)
    total = np.zeros((replicates, len(design.grid)))
    for step in range(free + 1):
        at_corners = np.array([_at_node(design, family, tuple(node)) for node in corners.tolist()])
        total += shares[:, step, None] * at_corners
        if step < free:
            corners[np.arange(replicates), axes[:, step]] += 1
    return total


def squared_distance(estimate: np.ndarray, model: np.ndarray) -> np.ndarray:
    """The sum of squares over the grid, scaled up for any points without an estimate. With none at all it is inf."""
    squares = (estimate - model) ** 2
    usable = (~np.isnan(squares)).sum(1)
    return np.where(usable > 0, np.nansum(squares, axis=1) * squares.shape[1] / np.maximum(usable, 1), np.inf)
