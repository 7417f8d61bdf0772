"""Plots in the data's own units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.labels import in_order
from ..models.about import Interval
from ..models.events import is_lower
from ..models.model import JointModel
from ..models.results import DesignEvent
from ..support.checks import NotApplicable
from ..support.seeds import Seed
from .amounts import in_amounts, in_chances
from .style import (
    BLUE,
    GREY,
    LONGEST_LABEL,
    MID_GREY,
    SERIES,
    TINY_TEXT,
    axes,
    dots,
    label,
    legend_below,
    literal,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEFT_PANEL = (0, 0, 0.47, 1)
RIGHT_PANEL = (0.53, 0, 0.47, 1)
"""Left, bottom, width and height, as shares of the axes that the two panels replace."""

ROOM_BY_TAIL = {"upper": (0.04, 0.25), "lower": (0.15, 0.04)}
"""The room below and above the points, as shares of their range. Most is on the bad side, where the curves run."""
ROOM_ON_LOG_SCALE = (1.3, 3.0)
"""The same as factors."""
PERIOD_DIGITS = 6

TAIL_POINTS = 200
SUM_DRAWS = 20_000
"""The model's line then reaches a chance of about one in 3,000."""
LEAST_BEYOND = 5
"""Further out than so many draws, the model's line would be noise."""


def _pair_of(x: ArrayLike, model: JointModel) -> np.ndarray:
    if model.dim != 2 or np.shape(x)[1:] != (2,):
        raise NotApplicable("this plot takes two columns, and a joint model of them")
    return in_order(x, model.columns, 2, "x")


def sample_beside(x: ArrayLike, model: JointModel, ax: Axes | None = None, rng: Seed = 0) -> Axes:
    """The data, and beside them as many draws from the model, on the same axes."""
    x = thinned(_pair_of(x, model))
    ax = axes(ax)
    left = ax.inset_axes(LEFT_PANEL)
    right = ax.inset_axes(RIGHT_PANEL)
    right.sharex(left)
    right.sharey(left)
    in_amounts(left, "x", x[:, 0], most=2)
    in_amounts(left, "y", x[:, 1])
    for panel, rows, colour, title in (
        (left, x, GREY, "the data"),
        (right, model.sample(len(x), rng), BLUE, "the model"),
    ):
        dots(axes(panel), rows, colour, size=7)
        label(panel, title, "", model.columns[1] if panel is left else "")
        panel.tick_params(labelsize=TINY_TEXT, labelleft=panel is left, which="both")
    ax.text(0.5, -0.11, literal(model.columns[0], LONGEST_LABEL), ha="center", va="top", transform=ax.transAxes)
    ax.set_axis_off()
    return ax


def _leave_room(ax: Axes, shown: np.ndarray, tail: str) -> None:
    """Sets both axes up for the `shown` points, with room around them."""
    for values, axis in zip(shown.T, "xy"):
        low, high = values.min(), values.max()
        if in_amounts(ax, axis, values) == "log":
            below, above = ROOM_ON_LOG_SCALE
            limits = (low / below, high * above)
        else:
            below, above = ROOM_BY_TAIL["upper" if tail == "upper" else "lower"]
            limits = (low - below * (high - low), high + above * (high - low))
        ax.set(**{f"{axis}lim": limits})


def _curves(
    x: np.ndarray, model: JointModel, stars: Mapping[float, np.ndarray | None], *, kind: str, tail: str, ax: Axes
) -> Axes:
    """The data, and the curve of each period in `stars`, with a star on its design event if it has one."""
    dots(ax, x, MID_GREY, size=7)
    for (period, star), (colour, _, line) in zip(stars.items(), cycle(SERIES[1:])):
        curve = model.return_curve(period, kind, tail=tail)
        ax.plot(*curve.T, line, color=colour, label=model.about.period_text(period, PERIOD_DIGITS, dated=False))
        if star is not None:
            ax.plot(*np.asarray(star), "*", color=colour, markersize=13)
    _leave_room(ax, np.vstack([x, *(star for star in stars.values() if star is not None)]), tail)
    legend_below(ax)
    return label(ax, f"Return periods ({kind})", *model.columns)


def return_curves(
    x: ArrayLike,
    model: JointModel,
    periods: Sequence[float] = (10, 100),
    kind: str = "kendall",
    interval: Interval = None,
    ax: Axes | None = None,
    *,
    tail: str = "upper",
) -> Axes:
    """The events that have each return period, with a star on the design event."""
    x = _pair_of(x, model)
    model = model if interval is None else model.with_about(model.about.timed(interval))
    has_density = not any(margin.is_discrete for margin in model.margins)
    stars = {period: model.design_event(period, kind, tail=tail) if has_density else None for period in periods}
    return _curves(x, model, stars, kind=kind, tail=tail, ax=axes(ax))


def curves_through(x: ArrayLike, model: JointModel, events: Sequence[DesignEvent], ax: Axes) -> Axes:
    """As `return_curves`, for design events of one kind that have been found already."""
    first = events[0].facts
    stars = {event.facts.period: event for event in events}
    return _curves(_pair_of(x, model), model, stars, kind=first.kind, tail=first.tail, ax=ax)


def sum_tail(
    x: ArrayLike,
    model: JointModel,
    weights: ArrayLike | None = None,
    tail: str = "upper",
    ax: Axes | None = None,
    rng: Seed = 0,
) -> Axes:
    """How often the weighted sum of the columns goes beyond each value, in the data and under the model."""
    ax = axes(ax)
    sign = -1 if is_lower(tail) else 1
    signed = sign * model.sum_weights(weights)
    seen = _outer_half(in_order(x, model.columns, model.dim, "x") @ signed)
    drawn = _outer_half(model.sample(SUM_DRAWS, rng) @ signed)[LEAST_BEYOND:]
    ax.plot(sign * drawn[:, 0], drawn[:, 1], color=BLUE, label="the model")
    ax.plot(sign * seen[:, 0], seen[:, 1], "o", color="black", markersize=2.5, label="the data")
    in_amounts(ax, "x", sign * np.append(seen[:, 0], drawn[0, 0]), typical=seen[-1, 0])
    in_chances(ax)
    legend_below(ax)
    return label(ax, f"The {tail} tail of the sum", "the sum", f"the chance of {'less' if sign < 0 else 'more'}")


def _outer_half(sums: np.ndarray) -> np.ndarray:
    """Points of the upper tail, as rows of (value, share that reaches it): all the largest, and fewer further in."""
    ranks = np.unique(np.geomspace(1, len(sums) / 2, TAIL_POINTS).astype(int))
    return np.column_stack([np.sort(sums)[-ranks], ranks / (len(sums) + 1)])
