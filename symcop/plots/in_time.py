"""Plots along time: a path of tau, a backtest, and a record with its events."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..copulas.distribution import model_of
from ..data.frames import Data
from ..data.sample import Key, Pair, Sample
from ..data.table import Table
from ..models.wording import amount, percent
from ..series.backtest import Backtest
from ..series.dynamics import mean_tau
from ..series.events import dated_matrix
from ..series.records import record_of
from ..series.result import SeriesFit
from .style import BLUE, GREY, LIGHT, ORANGE, axes, label, legend_below, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 8.5
PANEL_HEIGHT = 2.8
LABELS_HEIGHT = 1.0
"""These three are in inches. A plot along time is wide."""
MOST_PAIRS_SHOWN = 15
"""The pairs of six columns. More lines would hide their mean."""
MOST_PANELS = 6
"""A taller figure would not fit a page."""


def _wide_axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(WIDTH, LABELS_HEIGHT + PANEL_HEIGHT), layout="constrained")
    return axes(ax)


def _times(dates: np.ndarray | None, count: int, first: int = 1) -> np.ndarray:
    """The dates; or if there are none, the numbers of `count` rows from `first` on."""
    return np.arange(first, first + count) if dates is None else dates


def _labelled(ax: Axes, title: str, y: str, is_dated: bool) -> Axes:
    if is_dated:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.margins(x=0.01)
    return label(ax, title, "" if is_dated else "row", y)


def tau_path(fit: SeriesFit, pair: Pair | None = None, ax: Axes | None = None) -> Axes:
    """Kendall's tau of each row's copula, beside that of the constant one.

    With more than two columns it shows the mean over all pairs, or the one `pair` that is named.
    """
    if not isinstance(fit, SeriesFit):
        raise ValueError("this plot takes a result of fit_series")
    ax = _wide_axes(ax)
    history = fit.estimated.history
    names = history.names if pair is None else history.pair(pair, "the plot").names
    pairs = list(itertools.combinations(sorted(map(history.column, names)), 2))
    times = _times(fit.dates, fit.n)
    if 1 < len(pairs) <= MOST_PAIRS_SHOWN:
        paths = np.column_stack([fit.pair_tau_path(*each) for each in pairs])
        lines = ax.plot(times, paths, color=LIGHT, linewidth=0.7)
        lines[0].set_label("each pair")
    path = fit.tau_path if pair is None else fit.pair_tau_path(*names)
    ax.plot(times, path, color=BLUE, linewidth=1.2, label="mean of the pairs" if len(pairs) > 1 else "moving")
    [constant] = mean_tau(model_of(fit.constant.copula), pairs)
    ax.axhline(float(constant), color=ORANGE, linestyle="--", linewidth=1, label="constant")
    legend_below(ax)
    subject = " and ".join(names) if len(names) == 2 else f"{len(names)} columns"
    return _labelled(ax, f"Dependence of {subject} over time", "Kendall's tau", fit.dates is not None)


def backtest(result: Backtest, ax: Axes | None = None) -> Axes:
    """Each row's sum, its value at risk, and the breaches."""
    if not isinstance(result, Backtest):
        raise ValueError("this plot takes the result of a backtest, such as fit_series(x).backtest(0.99)")
    ax = _wide_axes(ax)
    times = _times(result.dates, result.n, result.start + 1)
    breached = result.is_breach
    ax.plot(times, result.outcomes, ".", color=GREY, markersize=2.5, label="outcome")
    ax.plot(times, result.value_at_risk, color=BLUE, linewidth=1, label=f"{percent(result.level)} value at risk")
    ax.plot(times[breached], result.outcomes[breached], "x", color=ORANGE, markeredgewidth=1.5, label="breach")
    legend_below(ax)
    count = f"Breaches: {result.breaches:,}, where {amount(result.expected, 3)} are expected (p = {result.pvalue:.2g})"
    return _labelled(ax, count, "weighted sum", result.dates is not None)


def events(x: Data, found: Table, column: Key | None = None, ax: Axes | None = None) -> Axes:
    """One `column` of the record `x` over time, with a dot at each event in `found`, the result of `sc.events`.

    By default it is the column whose peaks or maxima are the events.
    """
    extraction = found.timing.events if isinstance(found, Table) else None
    values, names, dates = dated_matrix(x)
    if extraction is None or found.columns != names:
        raise ValueError("this plot takes a record, and the whole table that events made of it")
    if dates is None or found.dates is None:
        raise ValueError("this plot needs a record with dates")
    ax = _wide_axes(ax)
    place = Sample(values, names).column(extraction.on if column is None else column)
    name = names[place]
    record = record_of(values, dates, [])
    times = _times(record.dates, len(record.values))
    ax.plot(times, record.values[:, place], color=GREY, linewidth=0.4, label="record", rasterized=True)
    is_gap = np.isnan(record.values).any(1)
    if is_gap.any():
        shade = {"transform": ax.get_xaxis_transform(), "color": LIGHT, "linewidth": 0.5, "rasterized": True}
        ax.fill_between(times, 0, 1, where=is_gap, label="a column is missing", **shade)  # type: ignore[arg-type]
    if name == extraction.on and extraction.threshold is not None:
        ax.axhline(extraction.threshold, color=BLUE, linestyle="--", linewidth=1, label="threshold")
    ax.plot(found.dates, found[name], "o", color=ORANGE, markersize=3, label="event")
    legend_below(ax, columns=4)
    kind = "annual maxima" if extraction.threshold is None else "peaks"
    title = f"{len(found):,} {kind} of {name}" if name == extraction.on else f"{name} at the {kind} of {extraction.on}"
    return _labelled(ax, title, literal(name), is_dated=True)


def _panels(figure: Figure, panels: int = 1) -> list[Axes]:
    """Axes one above the other, with one axis of time."""
    figure.set_size_inches(WIDTH, LABELS_HEIGHT + PANEL_HEIGHT * panels)
    figure.set_layout_engine("constrained")
    return list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])


def single_figure(plot: Callable[..., Axes], figure: Figure) -> None:
    """Fills a figure with one plot along time."""
    plot(ax=_panels(figure)[0])


def events_figure(x: Data, found: Table, figure: Figure) -> None:
    """A panel for each column, with the one that set the events on top."""
    extraction = found.timing.events
    on = extraction.on if extraction else None
    names = sorted(found.columns or (), key=lambda name: name != on)[:MOST_PANELS]
    for name, ax in zip(names, _panels(figure, len(names))):
        events(x, found, name, ax).tick_params(labelbottom=True)
