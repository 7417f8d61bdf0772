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
"""On a log scale, the limits are the least point divided by the first, and the greatest times the second."""
PERIOD_DIGITS = 6
"""Enough for the legend to show a period as the user gave it."""

MOST_TAIL_DOTS = 200
"""The data's dots are evenly spread on the log scale of chance. This many show each of the largest sums."""
LINE_POINTS = 16
"""The model's line joins this many simulated quantiles. Closer ones would show the noise of the draws as a wobble."""
LEAST_CHANCE = 1 / 3000
"""The model's line ends at this chance, which is about as far as a long record reaches."""
MOST_SUM_DRAWS = 100_000
"""Over 30 draws then lie beyond the end of the line."""
LEAST_SUM_DRAWS = 20_000
SUM_NUMBERS = 1_000_000
"""Many columns are slow to draw, so they get only this many numbers in all, but never under `LEAST_SUM_DRAWS` rows."""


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
    # The lower tail of a sum is the upper tail of its negative.
    sign = -1 if is_lower(tail) else 1
    signed = sign * model.sum_weights(weights)
    sums = in_order(x, model.columns, model.dim, "x") @ signed
    seen, seen_chances = _upper_tail(sums, first_rank=1, points=MOST_TAIL_DOTS)
    draws = int(np.clip(SUM_NUMBERS // model.dim, LEAST_SUM_DRAWS, MOST_SUM_DRAWS))
    drawn_sums = model.sample(draws, rng) @ signed
    drawn, drawn_chances = _upper_tail(drawn_sums, first_rank=int(LEAST_CHANCE * draws), points=LINE_POINTS)
    ax.plot(sign * drawn, drawn_chances, color=BLUE, label="the model")
    ax.plot(sign * seen, seen_chances, "o", color="black", markersize=2.5, label="the data")
    in_amounts(ax, "x", sign * np.append(seen, drawn[0]), typical=np.min(sign * seen))
    in_chances(ax)
    legend_below(ax)
    return label(ax, f"The {tail} tail of the sum", "the sum", f"the chance of {'less' if sign < 0 else 'more'}")


def _upper_tail(sums: np.ndarray, first_rank: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Some sums from the `first_rank`-th largest down to the median, and the share of all that reaches each."""
    ranks = np.unique(np.geomspace(first_rank, len(sums) / 2, points).astype(int))
    return np.sort(sums)[-ranks], ranks / (len(sums) + 1)
