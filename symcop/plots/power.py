"""Power curves of a study."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from ..support.checks import one_of
from .offscreen import new_figure
from .style import GREY, SERIES, TINY_TEXT, axes, label, literal

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..study.results import Row, StudyResult

_AXES = {
    "weight": "weight of the second component",
    "tau": "Kendall's tau",
    "n": "sample size",
    "dim": "dimension",
    "truth": "true copula",
}
"""What may go on the horizontal axis, in order of preference, and its label there."""
_SETTINGS = ("truth", "null", "n", "dim", "tau", "weight")

MOST_PANELS = 36
"""A larger figure could not be read, so further settings are left out of it."""
PANELS_IN_A_ROW = 3
PANEL_WIDTH = 4.2
PANEL_HEIGHT = 3.2
"""These two are in inches."""
TOP_OF_AXIS = 103
"""A little over 100%, so that a marker there shows whole."""


def _values_of(rows: Sequence[Row], key: str) -> set[object]:
    return {getattr(row, key) for row in rows}


def curve_axis(rows: Sequence[Row]) -> str:
    """What goes on the horizontal axis: the first of weight, tau, n and dimension that varies, or else the truth."""
    for key in _AXES:
        if len(_values_of(rows, key) - {None}) > 1:
            return key
    return "truth"


def _varying(rows: Sequence[Row], keys: Sequence[str], x: str) -> list[str]:
    """Those of the `keys` in which the rows differ, but for the horizontal axis `x`."""
    return [key for key in keys if key != x and len(_values_of(rows, key)) > 1]


def _curves(rows: Sequence[Row], x: str) -> dict[str, list[Row]]:
    """The rows of each curve, by its name in the legend."""
    keys = _varying(rows, (*_SETTINGS, "test"), x) or ["test"]
    curves: dict[str, list[Row]] = {}
    for row in rows:
        name = ", ".join(row.test if key == "test" else f"{key} {getattr(row, key)}" for key in keys)
        curves.setdefault(name, []).append(row)
    return curves


def _draw_curve(ax: Axes, rows: Sequence[Row], x: str, name: str, number: int) -> None:
    """Draws the curve with this `number`. Once the styles are used up, they come again with hollow markers."""
    colour, marker, line = SERIES[number % len(SERIES)]
    if x == "truth":
        line = "none"  # names have no order to draw a line through
    else:
        rows = sorted(rows, key=lambda row: getattr(row, x))
    below = [100 * (row.rate - row.low) for row in rows]
    above = [100 * (row.high - row.rate) for row in rows]
    ax.errorbar(
        [getattr(row, x) for row in rows],
        [100 * row.rate for row in rows],
        [below, above],
        label=literal(name),
        color=colour,
        marker=marker,
        linestyle=line,
        markersize=4,
        elinewidth=0.6,
        fillstyle="full" if number < len(SERIES) else "none",
    )


def power_curves(study: StudyResult, ax: Axes | None = None, x: str | None = None, **where: object) -> Axes:
    """Rejection rates against `x`, with their intervals. Keywords such as ``null="gumbel"`` choose the rows."""
    rows = study.select(**where)
    x = curve_axis(rows) if x is None else one_of(x, "axis", _AXES)
    rows = [row for row in rows if getattr(row, x) is not None]
    ax = axes(ax)
    for number, (name, curve) in enumerate(_curves(rows, x).items()):
        _draw_curve(ax, curve, x, name, number)
    ax.axhline(100 * study.alpha, color=GREY, linewidth=0.6)
    ax.set_ylim(0, TOP_OF_AXIS)
    ax.legend(frameon=False, fontsize=TINY_TEXT)
    title = ", ".join(f"{key} {value}" for key, value in where.items() if value is not None)
    return label(ax, title, _AXES[x], f"rejected, % ({study.design})")


def power_figure(study: StudyResult, figure: Figure | None = None) -> Figure:
    """One panel for each setting that is not on the horizontal axis."""
    x = curve_axis(study.rows)
    keys = _varying(study.rows, _SETTINGS, x)
    rows = [row for row in study.rows if getattr(row, x) is not None]
    settings = [tuple(getattr(row, key) for key in keys) for row in rows]
    panels = list(dict.fromkeys(settings))[:MOST_PANELS]
    width = min(PANELS_IN_A_ROW, len(panels))
    height = math.ceil(len(panels) / width)
    figure = figure or new_figure()
    figure.set(size_inches=(PANEL_WIDTH * width, PANEL_HEIGHT * height), layout_engine="constrained")
    for place, values in enumerate(panels, 1):
        ax = power_curves(study, figure.add_subplot(height, width, place), x, **dict(zip(keys, values)))
        cast("Artist", ax.get_legend()).set_visible(place == 1)
    return figure
