"""Plots of data against a copula, and of test results."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from ..copulas.abilities import HasKendall, has
from ..copulas.distribution import model_of
from ..copulas.family import Copula
from ..copulas.simulated import MOST_REFERENCE, SimulatedKendall
from ..data.frames import Data
from ..data.preparation import prepare
from ..data.sample import Pair, Sample
from ..estimation.chisquare import ChiSquareResult
from ..estimation.result import FitResult
from ..gof.results import GofResult
from ..gof.running import in_its_order
from ..gof.testing import narrowed
from ..runtime.points import Points
from ..support.checks import one_of
from .contour_labels import label_contours
from .style import (
    BLUE,
    GREY,
    LIGHT,
    LONGEST_LABEL,
    MID_GREY,
    ORANGE,
    SMALL_TEXT,
    axes,
    dots,
    label,
    legend_below,
    literal,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNIFORM_VARIANCE = 1 / 12
CURVE_POINTS = 60
KENDALL_POINTS = 200
HISTOGRAM_BINS = 30

LONGEST_PANEL_NAME = 14
PANEL_DOTS = 1500
"""A panel is small, and so has fewer dots than a whole plot."""
PANEL_PITCH = 1.08
"""The panels of the scatter matrix are unit squares whose corners lie this far apart, which leaves a gap."""

UNIT_SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]

MOST_UNSLANTED_NAMES = 4
"""With more coordinates the panels are narrow, and their names are slanted."""

DENSITY_LEVELS = (0.1, 0.25, 0.5, 0.8, 1.25, 2, 4, 8)
"""There is no contour at 1, since near independence that one would wander all over the square."""

CONTOUR_GRID = ndtr(np.linspace(-2.6, 2.6, 81))
"""Even in normal scores, and so finest in the corners, where a density changes most."""

CURVE_MARGIN = 0.5
"""The chi-square curve runs so far beyond its two estimates, in search coordinates."""


def with_copula(x: Data, fitted: Copula | FitResult | GofResult) -> tuple[Sample, Copula]:
    """The data in the order of the copula's columns, and the copula, which may be given by a fit or a test."""
    sample = prepare(x)
    fit = getattr(fitted, "fit", fitted)
    copula = getattr(fit, "copula", fitted)
    if not isinstance(copula, Copula) or copula.dim != sample.dim:
        raise ValueError(f"pass a copula of dimension {sample.dim}, or a result of fit or gof_test on these data")
    return in_its_order(sample, copula), copula


def _least_independent(z: np.ndarray, count: int) -> np.ndarray:
    """The positions, in order, of the `count` columns whose covariances are least like those of independent ones."""
    if_independent = UNIFORM_VARIANCE * np.eye(z.shape[1])
    departure = np.abs(np.cov(z.T) - if_independent).max(0)
    return np.sort(np.argsort(-departure)[:count])


def _draw_panels(ax: Axes, z: np.ndarray, names: list[str]) -> None:
    """A panel for each pair of columns, as the lower triangle of a matrix."""
    count = len(names)
    for column, row in itertools.combinations(range(count), 2):
        corner = np.array([column, count - 1 - row]) * PANEL_PITCH
        dots(ax, z[:, [column, row]] + corner, GREY, size=10 / count)
        ax.plot(*(corner + UNIT_SQUARE).T, color="black", linewidth=0.5)
    middles = np.arange(count - 1) * PANEL_PITCH + 0.5
    ax.set_xticks(middles, names[:-1], fontsize=SMALL_TEXT, rotation=30 if count > MOST_UNSLANTED_NAMES else 0)
    ax.set_yticks(middles, names[:0:-1], fontsize=SMALL_TEXT)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.margins(0.01)


def scatter_matrix(
    x: Data,
    copula: Copula | FitResult | GofResult,
    transform: str = "rosenblatt",
    ax: Axes | None = None,
    most: int = 6,
) -> Axes:
    """The "rosenblatt" or "t" transform of the data, by pairs: uniform if the copula is right.

    Of more than `most` coordinates, those that depart most from independence are shown.
    """
    sample, copula = with_copula(x, copula)
    ax = axes(ax)
    by_rosenblatt = one_of(transform, "transform", ("rosenblatt", "t")) == "rosenblatt"
    u = thinned(sample.u, PANEL_DOTS)
    z = copula.rosenblatt(u) if by_rosenblatt else copula.t_transform(u)
    shown = _least_independent(z, max(2, most))
    names = [literal(sample.names[j], LONGEST_PANEL_NAME) if by_rosenblatt else f"T{j + 1}" for j in shown]
    _draw_panels(ax, z[:, shown], names)
    part = f", {len(shown)} of {sample.dim}" if len(shown) < sample.dim else ""
    return label(ax, f"{copula.family.name}: {'Rosenblatt' if by_rosenblatt else 'T'} transform{part}", "", "")


def _rough_kendall(copula: Copula, w: np.ndarray) -> np.ndarray:
    """The Kendall distribution at `w`. Where it has no formula, a plot can do with a simulated one."""
    model = model_of(copula)
    if has(model, HasKendall):
        return copula.kendall_cdf(w)
    simulated = SimulatedKendall(model, np.random.default_rng(0), (1, MOST_REFERENCE))
    return simulated.kendall_cdf(Points(w[None, None]))[0]


def kendall(x: Data, copula: Copula | FitResult | GofResult, ax: Axes | None = None) -> Axes:
    """The data's Kendall distribution K(w) beside the copula's. Both have w subtracted, which shows the gap."""
    sample, copula = with_copula(x, copula)
    ax = axes(ax)
    w = np.linspace(0, 1, KENDALL_POINTS + 1)[1:]
    levels = np.sort(sample.batch.dominated[0]) / sample.n
    ax.plot(w, np.searchsorted(levels, w, "right") / sample.n - w, color="black", linewidth=1, label="data")
    ax.plot(w, _rough_kendall(copula, w) - w, "--", color=BLUE, label="model")
    legend_below(ax)
    return label(ax, f"{copula.family.name}: Kendall distribution", "w", "K(w) − w")


def contours(x: Data, copula: Copula | FitResult | GofResult, pair: Pair | None = None, ax: Axes | None = None) -> Axes:
    """Contours of the copula's density over the pseudo-observations."""
    sample, copula = with_copula(x, copula)
    sample, copula = narrowed(sample, copula, pair, "this plot")
    ax = axes(ax)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    dots(ax, sample.u, MID_GREY)
    density = copula.pdf(np.stack(np.meshgrid(CONTOUR_GRID, CONTOUR_GRID), axis=-1))
    levels = [level for level in DENSITY_LEVELS if density.min() < level < density.max()]
    if levels:
        lines = ax.contour(CONTOUR_GRID, CONTOUR_GRID, density, levels, colors=BLUE, linewidths=1.1)
        label_contours(lines)
    x_name, y_name = (f"{name[:LONGEST_LABEL]} (rank)" for name in sample.names)
    return label(ax, f"{copula.family.name}: density", x_name, y_name)


def chisq_curve(result: ChiSquareResult, ax: Axes | None = None) -> Axes:
    """The statistic of `chisq_method` against the parameter, with its minimiser and the tau estimate."""
    family = result.fit.family
    if result.tau_fit is None:
        raise ValueError(
            f"the curve needs one free parameter, and {family.name} has {result.fit.n_params}; hold the rest with fix()"
        )
    ax = axes(ax)
    space = family.space(2)
    free = space.free[0]
    estimates = np.array([result.fit.copula.theta, result.tau_fit.copula.theta])
    z = space.to_z(estimates)
    start = max(z.min() - CURVE_MARGIN, space.lower[0])
    end = min(z.max() + CURVE_MARGIN, space.upper[0])
    theta = space.to_theta(np.linspace(start, end, CURVE_POINTS)[:, None])[:, free]
    minimiser, from_tau = estimates[:, free]
    ax.plot(theta, result.statistic_at(theta), color="black")
    ax.plot(minimiser, result.statistic, "o", color=BLUE, label=f"minimum, {minimiser:.3g}")
    ax.axvline(from_tau, linestyle="--", color=ORANGE, label=f"from tau, {from_tau:.3g}")
    legend_below(ax)
    return label(ax, f"{family.name}: chi-square", family.parameters[free], "statistic")


def null_distribution(result: GofResult, ax: Axes | None = None) -> Axes:
    """The bootstrap values of a test's statistic, and the observed one."""
    ax = axes(ax)
    null = result.null_distribution
    ax.hist(
        null[np.isfinite(null)],
        bins=HISTOGRAM_BINS,
        color=LIGHT,
        edgecolor=GREY,
        linewidth=0.4,
        label="under the model",
    )
    ax.axvline(
        result.statistic,
        color=ORANGE,
        linewidth=2,
        label=f"observed {result.statistic:.3g}, p = {result.pvalue:.3g}",
    )
    legend_below(ax)
    return label(ax, f"{result.fit.family.name}: {result.test} test", "statistic", "resamples")
