"""`local_correlation`: the Gaussian that fits the data best near each point."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair
from ..support.frames import DataFrame, data_frame
from .design import Design, checked_points, grid_for, on_scale


@dataclass(frozen=True, eq=False)
class LocalCorrelation:
    """The estimates of ``local_correlation(x)``, with one entry for each point.

    Where there were too few data or no maximum, `converged` is False and the estimates are NaN.

    Attributes:
        points: Where the estimates were made, on the chosen `scale`.
        rho: The local correlation: that of the normal law which fits the data best near each point.
        mean: The two means of that law.
        std: Its two standard deviations.
        converged: Whether there is an estimate.
        support: The number of observations near each point, counted by their kernel weights (1 at the point itself).
        bandwidth: The kernel's standard deviation in each column.
        scale: "normal" for normal scores, or "data".
        columns: The names of the two columns.
        observations: The data, on the scale of `points`.
    """

    points: np.ndarray
    rho: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    converged: np.ndarray
    support: np.ndarray
    bandwidth: np.ndarray
    scale: str
    columns: tuple[str, ...]
    observations: np.ndarray = field(repr=False)

    def to_frame(self) -> DataFrame:
        """One row for each point."""
        first, second = self.points.reshape(-1, 2).T
        rows = zip(first, second, self.rho.ravel(), self.converged.ravel(), self.support.ravel())
        return data_frame([*self.columns, "rho", "converged", "support"], rows)


class _Keywords(TypedDict, total=False):
    """The keywords of `local_correlation` other than `pair`, for its overloads."""

    threshold: float | None
    nan_policy: str
    weights: ArrayLike | None


@overload
def local_correlation(
    x: Data,
    points: ArrayLike = ...,
    bandwidth: ArrayLike = ...,
    scale: str = ...,
    *,
    pair: Literal["all"],
    **keywords: Unpack[_Keywords],
) -> dict[tuple[str, str], LocalCorrelation]: ...
@overload
def local_correlation(
    x: Data,
    points: ArrayLike = ...,
    bandwidth: ArrayLike = ...,
    scale: str = ...,
    *,
    pair: Pair | None = ...,
    **keywords: Unpack[_Keywords],
) -> LocalCorrelation: ...
def local_correlation(
    x: Data,
    points: ArrayLike = "density",
    bandwidth: ArrayLike = 1.0,
    scale: str = "normal",
    *,
    threshold: float | None = None,
    pair: Pair | Literal["all"] | None = None,
    nan_policy: str = "raise",
    weights: ArrayLike | None = None,
) -> LocalCorrelation | dict[tuple[str, str], LocalCorrelation]:
    """Estimate the local Gaussian correlation of two columns, on their normal scores or on the "data" scale.

    `points` has shape (..., 2), or is "diagonal", or "density" for a lattice where the data's density
    passes `threshold`. `pair` names two columns, or is "all" for a dictionary by pair.
    `bandwidth` is the kernel's standard deviation on that scale, one for both columns or one for each. `nan_policy` is
    "raise" or "omit", and `weights` are whole numbers that count each row. Equal values get their average rank.

    As in ``local_correlation(x, "diagonal")``.
    """
    sample = with_equal_rows(prepare(x, Preparation(nan_policy, weights=weights)), "the local correlation")
    if isinstance(pair, str) and pair == "all":
        return {
            key: local_correlation(sample, points, bandwidth, scale, threshold=threshold, pair=key)
            for key in sample.pairs()
        }
    sample = sample.pair(pair, "the local correlation")
    observations = on_scale(sample, scale)
    if np.ndim(points):
        grid = checked_points(points, observations, scale)  # in the shape that was given
    else:
        grid = grid_for(sample, scale, points, threshold)
    design = Design.of(sample, scale, grid.reshape(-1, 2), bandwidth)
    fit = design.estimate(sample.batch)
    shape = grid.shape[:-1]

    def on_the_scale(in_bandwidths: np.ndarray) -> np.ndarray:
        return in_bandwidths[:, 0].T.reshape(grid.shape) * design.widths

    return LocalCorrelation(
        points=grid,
        rho=fit.rho.reshape(shape),
        mean=grid + on_the_scale(fit.mean),
        std=on_the_scale(fit.std),
        converged=fit.converged.reshape(shape),
        support=fit.support.reshape(shape),
        bandwidth=design.widths,
        scale=scale,
        columns=sample.names,
        observations=observations,
    )
