"""What all the plots share: colours, labels, legends and clouds of dots.

The colour-blind can tell the colours apart (Okabe and Ito), and shapes and line styles repeat them for grey print.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#555555"
MID_GREY = "#999999"
LIGHT = "#D9D9D9"

# Sizes of text, in points. The sizes of lines and marks are given where they are drawn.
TITLE_TEXT = 11
SMALL_TEXT = 9
TINY_TEXT = 8

SIZE_IN_INCHES = (5.2, 4.2)

# The colour, marker and line style of each curve in turn.
SERIES = [
    ("#000000", "o", "-"),
    (BLUE, "s", "--"),
    (ORANGE, "^", "-."),
    ("#009E73", "D", ":"),
    ("#CC79A7", "v", "-"),
    ("#E69F00", "P", "--"),
]

LONGEST_LABEL = 40
"""Characters that fit along an axis."""

LONGEST_TITLE = 80
"""A title wraps, and so may be twice as long."""

ROOM_FOR_LEGEND = 0.2
"""The share of a figure's height that the labels and a legend need under the axes."""

MOST_DOTS = 3000
"""More would only blacken the plot."""


def axes(ax: Axes | None) -> Axes:
    """The user's axes, or new ones, without a frame at the top and the right."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=SIZE_IN_INCHES, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def literal(text: str, most: int = 60) -> str:
    """The text, safe for a label. Matplotlib would read a pair of dollar signs as mathematics."""
    return printable(shortened(text, most)).replace("$", r"\$")


def label(ax: Axes, title: str, x: str, y: str) -> Axes:
    """Sets the title and the names of both axes, and returns `ax`."""
    ax.set_title(literal(title, LONGEST_TITLE), fontsize=TITLE_TEXT, wrap=True)
    ax.set(xlabel=literal(x, LONGEST_LABEL), ylabel=literal(y, LONGEST_LABEL))
    return ax


def _has_room_below(ax: Axes) -> bool:
    """A layout engine makes the room. A plain figure, such as that of `pyplot.subplots()`, leaves too little."""
    figure = ax.figure.figure  # the axes may be in a subfigure
    if figure.get_layout_engine() is not None:
        return True
    return len(figure.axes) == 1 and ax.get_position().y0 >= ROOM_FOR_LEGEND


def legend_below(ax: Axes, columns: int = 3) -> None:
    """Puts the legend under the axes, where it hides no data; or inside them, if it would be cut off there."""
    if not _has_room_below(ax):
        ax.legend(fontsize=SMALL_TEXT)
        return
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.15),
        ncols=columns,
        frameon=False,
        fontsize=SMALL_TEXT,
        columnspacing=1,
    )


def thinned(rows: np.ndarray, most: int = MOST_DOTS) -> np.ndarray:
    """A random choice of the rows, which is the same each time."""
    if len(rows) <= most:
        return rows
    return rows[np.random.default_rng(0).choice(len(rows), most, replace=False)]


def dots(ax: Axes, rows: np.ndarray, colour: str = GREY, size: float = 5) -> None:
    shown = thinned(rows)
    ax.scatter(shown[:, 0], shown[:, 1], s=size, color=colour, linewidths=0, alpha=0.7, rasterized=True)
