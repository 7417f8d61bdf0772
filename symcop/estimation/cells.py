"""Observed and expected counts in an r x r table of the unit square, and Pearson's distance between them."""

import math

import numpy as np

from ..copulas.counting import row_counts
from ..copulas.model import Model
from ..runtime.points import Points
from ..support.checks import whole_number


def cells_for(n: int, cells: int | None) -> int:
    return max(3, math.isqrt(math.isqrt(n))) if cells is None else whole_number(cells, "cells", 2, 100)


def observed_counts(points: Points, cells: int) -> np.ndarray:
    """Shape (replicates, cells, cells); a point on a line belongs to the cell below it."""
    first, second = np.clip(np.ceil(points.u * cells - 1e-12).astype(np.intp) - 1, 0, cells - 1)
    return row_counts(first * cells + second, cells**2).reshape(-1, cells, cells)


def expected_counts(model: Model, replicates: int, cells: int, n: int) -> np.ndarray:
    edges = np.arange(cells + 1) / cells
    inner = np.stack(np.meshgrid(edges[1:-1], edges[1:-1], indexing="ij")).reshape(2, 1, -1)
    cdf = np.tile(np.minimum.outer(edges, edges), (replicates, 1, 1))
    cdf[:, 1:-1, 1:-1] = model.cdf(Points(np.repeat(inner, replicates, 1))).reshape(-1, cells - 1, cells - 1)
    mass = np.diff(np.diff(cdf, axis=1), axis=2)
    return n * np.where(mass > 1e-14, mass, 0.0)


def pearson_distance(observed: np.ndarray, expected: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """Infinite if a cell that the model rules out is occupied, unless `floor` stands in for its count."""
    gaps = (observed - expected) ** 2
    with np.errstate(divide="ignore"):
        return np.divide(gaps, np.maximum(expected, floor), out=np.zeros(gaps.shape), where=gaps > 0).sum((-2, -1))
