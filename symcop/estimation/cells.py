"""Observed and expected counts in an r x r table of the unit square, and Pearson's distance between them."""

import math

import numpy as np

from ..copulas.counting import row_counts
from ..copulas.family import Family
from ..copulas.model import Model
from ..data.ranks import Batch
from ..runtime.basics import NoCopula, PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import whole_number
from .compass import by_compass
from .likelihood import Likelihood
from .newton import CONVERGED, Climb
from .objective import MOST_STEPS
from .shared_model import model_at

FEWEST_DEFAULT_CELLS = 3
"""With two cells a side and uniform margins, the table would have only one free count."""
CELLS_ALLOWED = (2, 100)
ON_A_LINE = 1e-12
"""A point this near to a line between two cells, in units of a cell, differs from it by rounding alone."""
LEAST_MASS = 1e-14
"""A cell's mass is a difference of four values of the cdf, so a smaller one is rounding noise, and counts as 0."""
LEAST_EXPECTED = 1e-9
"""During a search no expected count is taken as smaller, so that the distance stays finite."""
STEPS_BEFORE_COMPASS = 25
"""Newton's method needs far fewer steps where the distance is smooth."""


def cells_for(n: int, cells: int | None) -> int:
    """The number of cells a side: as given, or else the fourth root of the number of rows."""
    if cells is None:
        return max(FEWEST_DEFAULT_CELLS, math.isqrt(math.isqrt(n)))
    return whole_number(cells, "cells", *CELLS_ALLOWED)


def observed_counts(points: Points, cells: int) -> np.ndarray:
    """The counts as (replicate, cell, cell). A point on a line belongs to the cell below it."""
    places = np.ceil(points.u * cells - ON_A_LINE).astype(np.intp) - 1
    first, second = np.clip(places, 0, cells - 1)
    return row_counts(first * cells + second, cells**2).reshape(-1, cells, cells)


def expected_counts(model: Model, replicates: int, cells: int, n: int) -> np.ndarray:
    """n times the model's mass in each cell, as (replicate, cell, cell)."""
    edges = np.arange(cells + 1) / cells
    inner_corners = np.stack(np.meshgrid(edges[1:-1], edges[1:-1], indexing="ij")).reshape(2, 1, -1)
    inner_cdf = model.cdf(Points(np.repeat(inner_corners, replicates, 1)))
    cdf = np.tile(np.minimum.outer(edges, edges), (replicates, 1, 1))  # on the border, every copula is min(u, v)
    cdf[:, 1:-1, 1:-1] = inner_cdf.reshape(-1, cells - 1, cells - 1)
    mass = np.diff(np.diff(cdf, axis=1), axis=2)
    return n * np.where(mass > LEAST_MASS, mass, 0.0)


def pearson_distance(observed: np.ndarray, expected: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """The sum over the cells of (observed - expected)^2 / max(expected, floor).

    Without a floor it is infinite if a cell that the model rules out is occupied.
    """
    squares = (observed - expected) ** 2
    with np.errstate(divide="ignore"):
        terms = np.divide(squares, np.maximum(expected, floor), out=np.zeros(squares.shape), where=squares > 0)
    return terms.sum((-2, -1))


class ChiSquare(Likelihood):
    """Minus half of Pearson's distance. That is about a log-likelihood of the table, and is searched as one."""

    def __init__(self, family: Family, batch: Batch, cells: int):
        super().__init__(family, batch)
        self.cells = cells
        self.observed = observed_counts(batch.points, cells)

    def values(self, z: np.ndarray, replicates: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        theta = self.space.to_theta(z[:1] if np.all(z == z[0]) else z)
        try:
            expected = expected_counts(model_at(self.family, theta, 2), len(theta), self.cells, self.batch.n)
        except (PrecisionError, NoCopula):
            # One point that cannot be computed must not cost the others their values.
            if len(theta) == 1:
                return np.full(len(z), -np.inf)
            halves = np.array_split(np.arange(len(z)), 2)
            return np.concatenate([self.values(z[half], replicates[half]) for half in halves])
        return -pearson_distance(self.observed[replicates], expected, floor=LEAST_EXPECTED) / 2

    def climb(self, start: np.ndarray, replicates: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        """The distance has a kink wherever a kink of the copula passes a corner of a cell, and Newton stalls there."""
        found = super().climb(start, replicates, tolerance, min(steps, STEPS_BEFORE_COMPASS))
        stalled = np.flatnonzero((found.outcomes != CONVERGED) & (found.heights > -np.inf))
        if len(stalled):
            found.put(stalled, by_compass(self, found.z[stalled], replicates[stalled], tolerance))
        return found
