"""Power curves of a study."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, cast

from ..support.checks import one_of
from .offscreen import new_figure
from .style import GREY, SERIES, axes, label, literal

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_AXES = {
    "weight": "weight of the second component",
    "tau": "Kendall's tau",
    "n": "sample size",
    "dim": "dimension",
    "truth": "true copula",
}
_KEYS = ("truth", "null", "n", "dim", "tau", "weight", "test")


def curve_axis(rows: Any) -> str:
    """The first of weight, tau, n and dimension that varies."""
    return next((key for key in _AXES if len({getattr(row, key) for row in rows} - {None}) > 1), "truth")


def power_curves(study: Any, ax: Axes | None = None, x: str | None = None, **where: Any) -> Axes:
    """Rejection rates against `x`, with their intervals. Keywords such as ``null="gumbel"`` choose the rows."""
    rows = study.select(**where)
    x = curve_axis(rows) if x is None else one_of(x, "axis", _AXES)
    rows, ax = [row for row in rows if getattr(row, x) is not None], axes(ax)
    varying = [key for key in _KEYS if key != x and len({getattr(row, key) for row in rows}) > 1]
    curves: dict[str, list[Any]] = {}
    for row in rows:
        name = ", ".join(row.test if key == "test" else f"{key} {getattr(row, key)}" for key in varying or ["test"])
        curves.setdefault(name, []).append(row)
    for k, ((name, curve), (colour, marker, line)) in enumerate(zip(curves.items(), itertools.cycle(SERIES))):
        curve = curve if x == "truth" else sorted(curve, key=lambda row: getattr(row, x))
        errors = [
            [100 * (row.rate - row.low) for row in curve],
            [100 * (row.high - row.rate) for row in curve],
        ]
        ax.errorbar(
            [getattr(row, x) for row in curve],
            [100 * row.rate for row in curve],
            errors,
            label=literal(name),
            color=colour,
            marker=marker,
            linestyle="none" if x == "truth" else line,
            markersize=4,
            elinewidth=0.6,
            fillstyle="none" if k >= len(SERIES) else "full",
        )
    ax.axhline(100 * study.alpha, color=GREY, linewidth=0.6)
    ax.set_ylim(0, 103)
    ax.legend(frameon=False, fontsize=8)
    return label(
        ax,
        ", ".join(f"{key} {value}" for key, value in where.items() if value is not None),
        _AXES[x],
        f"rejected, % ({study.design})",
    )


def power_figure(study: Any, figure: Any = None) -> Any:
    """One panel for each setting that is not on the horizontal axis, up to 36."""
    x = curve_axis(study.rows)
    keys = [key for key in _KEYS[:-1] if key != x and len({getattr(row, key) for row in study.rows}) > 1]
    panels = list(
        dict.fromkeys(tuple(getattr(row, key) for key in keys) for row in study.rows if getattr(row, x) is not None)
    )[:36]
    width = min(3, len(panels))
    height = -(-len(panels) // width)
    figure = figure or new_figure()
    figure.set(size_inches=(4.2 * width, 3.2 * height), layout_engine="constrained")
    for place, values in enumerate(panels, 1):
        ax = power_curves(study, figure.add_subplot(height, width, place), x, **dict(zip(keys, values)))
        cast("Artist", ax.get_legend()).set_visible(place == 1)
    return figure
