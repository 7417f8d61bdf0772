"""Where and how local correlations are estimated: the scale, the grid and the bandwidths."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..copulas.local_gaussian import LocalFit, checked_bandwidth, fit_local_gaussians, weighted_moments
from ..data.ranks import Batch
from ..data.sample import Sample
from ..runtime.cube import as_real_array
from ..support.checks import one_of, whole_number

MAX_POINTS = 10_000
"""A grid may have so many, as one of 100 x 100 has. Each point costs a pass over the rows of every replicate."""

DIAGONAL_POINTS = 10
DIAGONAL_REACH = 2.0
"""The default grid's points, and their last normal score. Further out, a usual sample has too few rows."""

FALLING_BELOW_TAU = -0.05
"""Nearer to 0, the sign of an estimated tau is mostly noise, and either diagonal has data."""

LATTICE_SIDE = 11
LATTICE_LEVELS = (0.01, 0.99)
"""The lattice has so many points a side, between these quantiles of each column."""

DENSITY_THRESHOLD = 0.01
"""The lattice is cut off at this density, which a standard normal pair has 2.35 standard deviations out."""


def on_scale(sample: Sample, scale: str) -> np.ndarray:
    """The observations, one a row: their normal scores, or on the scale "data" the values themselves."""
    if one_of(scale, "scale", ("normal", "data")) == "data" and not np.isfinite(sample.values).all():
        raise ValueError('the data have infinite values; use scale="normal", which needs only their ranks')
    return ndtri(sample.u) if scale == "normal" else sample.values


def spread_of(sample: Sample, scale: str) -> np.ndarray:
    """The standard deviation of each column on this scale."""
    return np.ones(2) if scale == "normal" else on_scale(sample, scale).std(0, ddof=1)


def has_falling_diagonal(tau: float) -> bool:
    """Whether the data lie along the diagonal from (0, 1) to (1, 0), so that the rising one has none at its ends."""
    return tau < FALLING_BELOW_TAU


def _diagonal(sample: Sample, scale: str, count: int, falling: bool) -> np.ndarray:
    """Points that are equally spaced in normal scores, or on the data's scale the same quantiles."""
    scores = on_scale(sample, "normal")
    reach = min(DIAGONAL_REACH, *-scores.min(0), *scores.max(0))
    along = np.linspace(-1, 1, count) * reach
    line = np.column_stack([along, -along if falling else along])
    if scale == "normal":
        return line
    levels = ndtr(line.T)
    return np.column_stack([np.quantile(x, p, method="inverted_cdf") for x, p in zip(sample.values.T, levels)])


def _dense_part(x: np.ndarray, threshold: float) -> np.ndarray:
    """Points of a regular lattice where a kernel estimate of the standardised data's density passes the threshold."""
    if not isinstance(threshold, numbers.Real) or not 0 <= threshold < np.inf:
        raise ValueError(f"threshold must be a density of at least 0, such as 0.01, not {threshold!r}")
    low, high = np.quantile(x, LATTICE_LEVELS, axis=0)
    sides = np.linspace(low, high, LATTICE_SIDE).T
    lattice = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
    bandwidth = len(x) ** (-1 / 6)  # Scott's rule, in standard deviations
    density = weighted_moments(x.T[:, None], lattice, bandwidth * x.std(0))[0, 0] / bandwidth**2
    if density.max() <= threshold:
        raise ValueError(
            f"no point has a density above the threshold {threshold:g}; the highest is {density.max():.3g}"
        )
    return lattice[density > threshold]


def checked_points(points: object, x: np.ndarray, scale: str) -> np.ndarray:
    """The user's own points, which must lie within the span of the observations `x`."""
    grid = as_real_array(points, "the grid")
    if grid.ndim == 0 or grid.shape[-1] != 2 or not 0 < grid.size <= 2 * MAX_POINTS:
        raise ValueError(f"the grid has shape {grid.shape}; give 1 to {MAX_POINTS:,} points, with shape (points, 2)")
    low, high = x.min(0), x.max(0)
    if (outside := ~np.all((grid >= low) & (grid <= high), axis=-1)).any():
        raise ValueError(
            f"the grid point {grid[outside][0].round(4).tolist()} is outside the data, which span "
            f"[{low[0]:.4g}, {high[0]:.4g}] x [{low[1]:.4g}, {high[1]:.4g}] on the {scale} scale; move it inside"
        )
    return grid


def grid_for(
    sample: Sample, scale: str, grid: object, threshold: float | None = None, falling: bool = False
) -> np.ndarray:
    """The points that `grid` asks for, with shape (points, 2). It is a name, a number of points, or the points."""
    x = on_scale(sample, scale)
    if grid is None:
        grid = "diagonal" if threshold is None else "density"
    if isinstance(grid, str) and one_of(grid, "grid", ("diagonal", "density")) == "density":
        return _dense_part(x, DENSITY_THRESHOLD if threshold is None else threshold)
    if isinstance(grid, str):
        return _diagonal(sample, scale, DIAGONAL_POINTS, falling)
    if isinstance(grid, numbers.Integral):
        count = whole_number(grid, "the number of grid points", 2, MAX_POINTS)
        return _diagonal(sample, scale, count, falling)
    return checked_points(grid, x, scale).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Design:
    """The grid and the bandwidths, for samples of `n` rows. Equal designs are equal keys of a cache.

    On the normal scale `margins` is None. On the data's, it holds their sorted columns, which replicates take by rank.
    """

    grid: np.ndarray
    widths: np.ndarray
    margins: np.ndarray | None
    n: int

    @classmethod
    def of(cls, sample: Sample, scale: str, grid: np.ndarray, bandwidth: object) -> Design:
        widths = spread_of(sample, scale) if bandwidth is None else checked_bandwidth(bandwidth)
        margins = None if scale == "normal" else np.sort(sample.values.T)
        return cls(grid, widths, margins, sample.n)

    @cached_property
    def _key(self) -> tuple[bytes, bytes, bytes | None, int]:
        margins = None if self.margins is None else self.margins.tobytes()
        return self.grid.tobytes(), self.widths.tobytes(), margins, self.n

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._key == other._key

    @cached_property
    def levels(self) -> np.ndarray:
        """The grid on the unit square. On the data's scale, a point goes on the diagonal if its two ranks can meet."""
        if self.margins is None:
            return ndtr(self.grid)
        columns = list(zip(self.margins, self.grid.T))
        below = np.column_stack([np.searchsorted(x, points, "left") for x, points in columns])
        at_or_below = np.column_stack([np.searchsorted(x, points, "right") for x, points in columns])
        shared_start = below.max(1, keepdims=True)
        shared_end = at_or_below.min(1, keepdims=True)
        ranks_meet = shared_start <= shared_end + 1
        twice_the_rank = np.where(ranks_meet, shared_start + shared_end, below + at_or_below) + 1
        return twice_the_rank / (2 * self.n + 2)

    def scores(self, batch: Batch) -> np.ndarray:
        """The batch on the design's scale. It may have more rows than the data, and then repeats their values."""
        if self.margins is None:
            return batch.points.spread(ndtri(batch.points.values))
        return np.stack([x[codes * self.n // batch.n] for x, codes in zip(self.margins, batch.codes)])

    def estimate(self, batch: Batch) -> LocalFit:
        return fit_local_gaussians(weighted_moments(self.scores(batch), self.grid, self.widths), batch.n)
