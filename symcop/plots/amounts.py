"""Axes whose ticks are written as people write amounts: 250,000 and 0.01, and not 2.5e5."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..models.wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

CROWDED = 30
"""Where the largest value is this many medians, all the others would be crowded into a corner of a linear scale."""

LARGE_UNITS = ((1e9, "bn"), (1e6, "M"))
TICK_DIGITS = 9


def _tick(value: float, _: object = None) -> str:
    size, unit = next(((size, unit) for size, unit in LARGE_UNITS if size <= abs(value) < 1e3 * size), (1, ""))
    return amount(value / size, TICK_DIGITS).replace("-", "−") + unit


def _by_decades(axis: Axis, most: int) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(numticks=most + 2))
    axis.set_minor_locator(ticker.NullLocator())


def in_amounts(ax: Axes, name: str, values: np.ndarray, most: int = 4, typical: float | None = None) -> str:
    """Set the axis "x" or "y" up for these values, with about `most` steps. It returns the scale."""
    from matplotlib import ticker

    axis = ax.xaxis if name == "x" else ax.yaxis
    typical = float(np.median(values)) if typical is None else typical
    scale = "log" if values.min() > 0 and values.max() > CROWDED * typical else "linear"
    ax.set(**{f"{name}scale": scale})
    if scale == "log":
        _by_decades(axis, most)
    else:
        axis.set_major_locator(ticker.MaxNLocator(most + 1, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(_tick))
    axis.set_tick_params(labelsize=9)
    return scale


def in_chances(ax: Axes) -> None:
    """A logarithmic y axis of probabilities."""
    ax.set_yscale("log")
    _by_decades(ax.yaxis, 5)
    ax.yaxis.set_major_formatter(lambda chance, _: f"{amount(100 * chance)}%")
    ax.yaxis.set_tick_params(labelsize=9)
