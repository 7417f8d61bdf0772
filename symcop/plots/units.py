"""Plots in the data's own units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.labels import in_order
from ..models.margins import Margin
from ..models.model import JointModel
from ..support.checks import NotApplicable
from ..support.parallel import Seed
from .style import BLUE, GREY, SERIES, axes, dots, label, legend_below, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _scale(values: np.ndarray) -> str:
    """Logarithmic where a few large values would crowd all the others into a corner."""
    return "log" if values.min() > 0 and values.max() > 30 * np.median(values) else "linear"


def _spread_ticks(ax: Axes, most: int) -> None:
    """Values in the data's units, such as -0.075 or 250000, are wider than Matplotlib's own spacing allows for."""
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=most)


def _pair_of(x: ArrayLike, model: JointModel) -> np.ndarray:
    if model.dim != 2 or np.shape(x)[1:] != (2,):
        raise NotApplicable("this plot takes two columns, and a joint model of them")
    return in_order(x, model.columns, 2)


def sample_beside(x: ArrayLike, model: JointModel, ax: Axes | None = None, rng: Seed = 0) -> Axes:
    """The data, and beside them as many draws from the model, on the same axes."""
    x, ax = thinned(_pair_of(x, model)), axes(ax)
    left, right = ax.inset_axes((0, 0, 0.47, 1)), ax.inset_axes((0.53, 0, 0.47, 1))
    right.sharex(left)
    right.sharey(left)
    left.set(xscale=_scale(x[:, 0]), yscale=_scale(x[:, 1]))
    for panel, rows, colour, title in (
        (left, x, GREY, "the data"),
        (right, model.sample(len(x), rng), BLUE, "the model"),
    ):
        dots(axes(panel), rows, colour, 7)
        label(panel, title, model.columns[0], model.columns[1] if panel is left else "")
        panel.tick_params(labelsize=8, labelleft=panel is left, which="both")
    _spread_ticks(left, 3)
    ax.set_axis_off()
    return ax


def return_curves(
    x: ArrayLike,
    model: JointModel,
    periods: Sequence[float] = (10, 100),
    kind: str = "kendall",
    interval: float = 1.0,
    ax: Axes | None = None,
) -> Axes:
    """The events that have each return period, with a star on the design event."""
    x, ax = _pair_of(x, model), axes(ax)
    dots(ax, x, "#999999", 7)
    shown = [x]
    for period, (colour, _, line) in zip(periods, SERIES[1:]):
        ax.plot(*model.return_curve(period, kind, interval).T, line, color=colour, label=f"1 in {period:,g}")
        if not any(margin.is_discrete for margin in model.margins):
            shown.append(model.design_event(period, kind, interval)[None])
            ax.plot(*shown[-1].T, "*", color=colour, markersize=13)
    for values, name in zip(np.vstack(shown).T, "xy"):
        low, high, scale = values.min(), values.max(), _scale(values)
        limits = (low / 1.3, high * 3) if scale == "log" else (low - 0.04 * (high - low), high + 0.25 * (high - low))
        ax.set(**{f"{name}scale": scale, f"{name}lim": limits})
    _spread_ticks(ax, 5)
    legend_below(ax)
    return label(ax, f"Return periods ({kind})", *model.columns)


def margin_quantiles(x: ArrayLike, margin: Margin, name: str = "", ax: Axes | None = None) -> Axes:
    """The sorted values of one column against the quantiles of its fitted margin."""
    values, ax = np.sort(np.asarray(x, dtype=float)), axes(ax)
    kept = np.unique(np.round((1 - np.cos(np.linspace(0, np.pi, 600))) / 2 * (len(values) - 1)).astype(int))
    ax.plot(values[[0, -1]], values[[0, -1]], color=BLUE, linewidth=1)
    dots(ax, np.column_stack([margin.ppf((kept + 1) / (len(values) + 1)), values[kept]]), "black", 10)
    ax.set(xscale=_scale(values), yscale=_scale(values))
    _spread_ticks(ax, 5)
    return label(ax, f"{name[:30]}: {margin.name}", "the model's quantile", "the observed value")
