"""Axes whose ticks are written as people write amounts: 250,000 and 0.01, and not 2.5e5."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..models.wording import amount
from .style import SMALL_TEXT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

CROWDED = 30
"""If the largest value is this many times a typical one, a linear scale would crowd the rest into a corner."""

LARGE_UNITS = {"bn": 1e9, "M": 1e6}
UNIT_SPAN = 1000
"""A unit serves up to this many times its size, as "M" does from 1M to 999M."""
TICK_DIGITS = 9
"""Enough to tell close ticks apart, and few enough to hide the rounding in 0.1 + 0.2."""
ROUND_STEPS = (1, 2, 2.5, 5, 10)
DECADES_OF_CHANCE = 5
"""An axis of probabilities has about this many ticks at most."""


def _tick(value: float, _position: object = None) -> str:
    for unit, size in LARGE_UNITS.items():
        if size <= abs(value) < UNIT_SPAN * size:
            return _tick(value / size) + unit
    return amount(value, TICK_DIGITS).replace("-", "−")


def _by_decades(axis: Axis, most: int) -> None:
    """Puts the ticks at powers of ten, with about `most` steps between them."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(numticks=most + 2))
    axis.set_minor_locator(ticker.NullLocator())


def in_amounts(ax: Axes, name: str, values: np.ndarray, most: int = 4, typical: float | None = None) -> str:
    """Sets the scale and about `most` ticks of the axis "x" or "y", and returns the scale, "log" or "linear".

    It is "log" if all the values are positive and the largest dwarfs the `typical` one, by default their median.
    """
    from matplotlib import ticker

    axis = ax.xaxis if name == "x" else ax.yaxis
    typical = float(np.median(values)) if typical is None else typical
    scale = "log" if values.min() > 0 and values.max() > CROWDED * typical else "linear"
    ax.set(**{f"{name}scale": scale})
    if scale == "log":
        _by_decades(axis, most)
    else:
        axis.set_major_locator(ticker.MaxNLocator(most + 1, steps=ROUND_STEPS))
    axis.set_major_formatter(ticker.FuncFormatter(_tick))
    axis.set_tick_params(labelsize=SMALL_TEXT)
    return scale


def in_chances(ax: Axes) -> None:
    """A logarithmic y axis of probabilities."""
    ax.set_yscale("log")
    _by_decades(ax.yaxis, DECADES_OF_CHANCE)
    ax.yaxis.set_major_formatter(lambda chance, _: f"{amount(100 * chance)}%")
    ax.yaxis.set_tick_params(labelsize=SMALL_TEXT)
