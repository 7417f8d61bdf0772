"""Plots of local Gaussian correlation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..gof.pointwise import PointwiseResult
from ..lgc.estimate import LocalCorrelation
from .style import BLUE, GREY, LIGHT, LONGEST_LABEL, ORANGE, axes, dots, label, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LARGEST_TILE = 230
AREA_OF_TILES = 22000
"""The most area, in square points, of one tile and of all the tiles together. They then do not overlap."""

MOST_TILES_WITH_NUMBERS = 130
"""With more tiles, each is too small to hold its number."""

DARK_FROM = 0.45
"""From here along the colour scale, a tile is too dark for black text."""


def _axis_names(columns: Sequence[str], scale: str) -> list[str]:
    return [f"{name[:LONGEST_LABEL]} (normal score)" if scale == "normal" else name for name in columns]


def diagonal(result: PointwiseResult, ax: Axes | None = None) -> Axes:
    """Local correlation along the diagonal, from ``pointwise_test(..., grid=21)``.

    The black curve is estimated from the data. The band and its dashed median show the same estimate on samples from
    the model, so if the model is right, the black curve stays in the band at most points.

    The dotted curve is the model's exact local correlation. An estimate smooths over its neighbourhood and the exact
    curve does not, so that curve may leave the band without any fault in the model.
    """
    x = result.points[:, 0]
    if np.any(np.diff(x) < 0) or len(x) < 2:
        raise ValueError('this plot needs points along a curve; run pointwise_test with grid="diagonal" or a number')
    ax = axes(ax)
    band = f"{100 * (1 - result.alpha):g}% band of the estimate, if the model is right"
    ax.fill_between(x, result.lower, result.upper, color=LIGHT, label=band)
    if not np.isnan(result.model).all():
        ax.plot(x, result.model, ":", color=ORANGE, label="model, unsmoothed (may leave the band)")
    ax.plot(x, result.median, "--", color=BLUE, label="model, smoothed as the estimate is")
    ax.plot(x, result.rho, "o-", color="black", markersize=3.5, label="estimate from the data")
    legend_below(ax, columns=1)
    name = _axis_names(result.fit.columns, result.scale)[0]
    return label(ax, f"{result.fit.family.name}: along the diagonal", name, "local correlation")


def correlation_map(estimate: LocalCorrelation, ax: Axes | None = None) -> Axes:
    """The result of `local_correlation`, as tiles that darken with it. A cross marks a flagged point."""
    ax = axes(ax)
    points = estimate.points.reshape(-1, 2)
    rho = estimate.rho.ravel()
    good = ~np.isnan(rho)
    dots(ax, estimate.observations, LIGHT)
    area = min(LARGEST_TILE, AREA_OF_TILES / len(rho))
    tiles = ax.scatter(points[good, 0], points[good, 1], c=rho[good], cmap="cividis_r", marker="s", s=area)
    if len(rho) <= MOST_TILES_WITH_NUMBERS:
        for (x, y), value in zip(points[good], rho[good]):
            text = f"{value:.2f}".replace("0.", ".")
            colour = "white" if np.asarray(tiles.norm(value)) > DARK_FROM else "black"
            ax.text(x, y, text, ha="center", va="center", fontsize=6.5, color=colour)
    ax.scatter(points[~good, 0], points[~good, 1], marker="x", color=GREY, s=14)
    ax.figure.colorbar(tiles, ax=ax, label="local correlation")
    return label(ax, "Local correlation of the data", *_axis_names(estimate.columns, estimate.scale))


def departures(result: PointwiseResult, ax: Axes | None = None) -> Axes:
    """Where `pointwise_test` finds the data's local correlation above or below the model's."""
    ax = axes(ax)
    dots(ax, result.observations, LIGHT)
    kinds: list[tuple[np.ndarray, str, dict[str, Any]]] = [
        (result.departure == 1, "data higher", {"marker": "^", "color": ORANGE, "s": 70}),
        (result.departure == -1, "data lower", {"marker": "v", "color": BLUE, "s": 70}),
        (
            (result.departure == 0) & result.converged,
            "not significant",
            {"facecolors": "none", "edgecolors": GREY, "s": 18},
        ),
    ]
    if not result.converged.all():
        kinds.append((~result.converged, "no estimate", {"marker": "x", "color": GREY, "s": 18}))
    for chosen, name, style in kinds:
        ax.scatter(*result.points[chosen].T, label=name, **style)
    legend_below(ax, columns=4)
    return label(
        ax,
        f"{result.fit.family.name}: significant departures",
        *_axis_names(result.fit.columns, result.scale),
    )
