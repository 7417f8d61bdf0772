"""How strong the dependence is, by level and by pair, observed and fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..copulas.family import Copula
from ..data.frames import Data
from ..data.preparation import prepare
from ..estimation.result import FitResult
from ..families.nested.family import NestedFamily
from ..families.nested.tree import TreeNode
from ..gof.results import GofResult
from ..support.checks import NotApplicable
from .diagnostics import with_copula
from .style import BLUE, LIGHT, SMALL_TEXT, TINY_TEXT, axes, label, legend_below, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_ROWS_BEYOND = 5
OUTERMOST_LEVELS = (0.01, 0.3)
"""The curve of concentration starts at the level with `LEAST_ROWS_BEYOND` rows below it, clipped to this range."""

CURVE_POINTS = 61
NORMAL_95 = 1.96

LONGEST_TICK = 10
"""Columns' names stand on end under the plot, so they are cut to this many characters."""
ROOM_FOR_TICKS = 130
"""The height in points that the names along one side of a map share."""
ROOM_BEYOND_ROOT = 0.05
"""The axis of a tree runs this far past the tau of its root, so that the root's line is clear of the edge."""

MOST_COLUMNS_WITH_NUMBERS = 8
"""A map of more columns has no room for a number in each cell, and gets a colour bar."""

DARK_FROM = 0.6
"""A cell of the map whose value is larger than this in size is too dark for black text."""


def concentration(u: np.ndarray, level: float) -> np.ndarray:
    """For each pair of columns, the share of the rows beyond `level` in one that are beyond it in the other too.

    Beyond means below for a level up to 0.5, and above for a higher one.
    """
    beyond = (u <= level if level <= 0.5 else u > level).astype(float)
    counts = beyond.sum(0)
    with np.errstate(invalid="ignore"):
        return beyond.T @ beyond / np.sqrt(np.outer(counts, counts))


def tail_concentration(x: Data, copula: Copula | FitResult | GofResult, ax: Axes | None = None) -> Axes:
    """When one of two columns is beyond a level, how often the other is too: in the data and under the copula.

    If the copula is right, the data stay within the shaded 95% band at most levels.
    """
    sample = prepare(x)
    if sample.dim != 2 or getattr(copula, "dim", 2) != 2:
        raise NotApplicable("this plot takes two columns, and their copula")
    sample, copula = with_copula(sample, copula)
    ax = axes(ax)
    outermost = np.clip(LEAST_ROWS_BEYOND / sample.n, *OUTERMOST_LEVELS)
    levels = 0.5 + np.linspace(-1, 1, CURVE_POINTS) * (0.5 - outermost)
    share = np.minimum(levels, 1 - levels)  # of the rows, that are beyond each level in one column
    # Above the middle, the chance that both are beyond the level is C + 1 - 2 level.
    both_beyond = copula.cdf(np.column_stack([levels, levels])) - (levels - share)
    fitted = both_beyond / share
    spread = NORMAL_95 * np.sqrt(np.clip(fitted * (1 - fitted), 0, None) / (sample.n * share))
    ax.fill_between(levels, fitted - spread, fitted + spread, color=LIGHT, linewidth=0, label="95% band")
    ax.plot(levels, [concentration(sample.u, level)[0, 1] for level in levels], color="black", label="data")
    ax.plot(levels, fitted, "--", color=BLUE, label="model")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    legend_below(ax)
    return label(ax, "Tail concentration", "level: low values to high values", "chance that the other is there too")


def pair_map(
    observed: np.ndarray, fitted: np.ndarray, names: Sequence[str], title: str, ax: Axes | None = None
) -> Axes:
    """A measure of every pair: observed below the diagonal, fitted above it."""
    ax = axes(ax)
    dim = len(names)
    cells = np.where(np.tri(dim), observed, fitted).astype(float)
    np.fill_diagonal(cells, np.nan)
    image = ax.imshow(cells, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    if dim > MOST_COLUMNS_WITH_NUMBERS:
        ax.figure.colorbar(image, ax=ax, fraction=0.05)
    else:
        for row, column in np.argwhere(np.isfinite(cells)):
            colour = "white" if abs(cells[row, column]) > DARK_FROM else "black"
            ax.text(
                column, row, f"{cells[row, column]:.2f}", ha="center", va="center", fontsize=TINY_TEXT, color=colour
            )
    short = [literal(name, LONGEST_TICK) for name in names]
    size = min(SMALL_TEXT, ROOM_FOR_TICKS / dim)
    ax.set_xticks(range(dim), short, rotation=90, fontsize=size)
    ax.set_yticks(range(dim), short, fontsize=size)
    return label(ax, title, "", "")


def tree(fit: FitResult, ax: Axes | None = None) -> Axes:
    """The tree of a nested copula: each group is joined at its Kendall's tau."""
    family = fit.family.unrotated(fit.copula.dim)[0]
    if not isinstance(family, NestedFamily):
        raise NotApplicable(f"only a nested copula has a tree, and {fit.family.name} is not one")
    ax = axes(ax)
    leaves: list[int] = []

    def draw(item: TreeNode | int) -> tuple[float, float]:
        """Draws a group or a single column, and returns its place along the axis and the tau of its members."""
        if not isinstance(item, TreeNode):
            leaves.append(item)
            return len(leaves) - 1, 1.0
        places, heights = np.array([draw(part) for part in item.items]).T
        tau = float(item.family.model(item.theta, 2, relaxed=True).rough_tau()[0])
        ax.vlines(places, tau, heights, color=BLUE)
        ax.hlines(tau, places.min(), places.max(), color=BLUE)
        return places.mean(), tau

    _, root_tau = draw(family.tree(fit.copula.theta[None]))
    ax.set_ylim(1, root_tau - ROOM_BEYOND_ROOT)
    names = [literal(fit.columns[column], LONGEST_TICK) for column in leaves]
    ax.set_xticks(range(len(leaves)), names, rotation=90, fontsize=SMALL_TEXT)
    return label(ax, "The groups", "", "Kendall's τ")
