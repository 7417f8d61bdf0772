"""Plots of data against a copula, and of test results."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from ..copulas.abilities import HasKendall, has
from ..copulas.family import Copula
from ..copulas.simulated import SimulatedKendall
from ..data.frames import Data
from ..data.preparation import prepare
from ..data.sample import Pair, Sample
from ..estimation.chisquare import ChiSquareResult
from ..estimation.fitting import FitResult
from ..gof.results import GofResult
from ..gof.testing import in_its_order, narrowed
from ..runtime.points import Points
from ..support.checks import one_of
from .style import BLUE, GREY, LIGHT, ORANGE, axes, dots, label, legend_below, literal, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _checked(x: Data, fitted: Copula | FitResult | GofResult) -> tuple[Sample, Copula]:
    sample, copula = prepare(x), getattr(getattr(fitted, "fit", fitted), "copula", fitted)
    if not isinstance(copula, Copula) or copula.dim != sample.dim:
        raise ValueError(f"pass a copula of dimension {sample.dim}, or a result of fit or gof_test on these data")
    return in_its_order(sample, copula), copula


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
    (sample, copula), ax = _checked(x, copula), axes(ax)
    by_rosenblatt = one_of(transform, "transform", ("rosenblatt", "t")) == "rosenblatt"
    z = (copula.rosenblatt if by_rosenblatt else copula.t_transform)(thinned(sample.u, 1500))
    departure = np.abs(np.cov(z.T) - np.eye(sample.dim) / 12).max(0)
    shown = np.sort(np.argsort(-departure)[: max(2, most)])
    names = [literal(sample.names[j], 14) if by_rosenblatt else f"T{j + 1}" for j in shown]
    for column, row in itertools.combinations(range(len(shown)), 2):
        corner = np.array([column, len(shown) - 1 - row]) * 1.08
        dots(ax, z[:, shown[[column, row]]] + corner, GREY, 10 / len(shown))
        ax.plot(*(corner + [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]).T, color="black", linewidth=0.5)
    middles = np.arange(len(shown) - 1) * 1.08 + 0.5
    ax.set_xticks(middles, names[:-1], fontsize=9, rotation=30 * (len(shown) > 4))
    ax.set_yticks(middles, names[:0:-1], fontsize=9)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.margins(0.01)
    part = f", {len(shown)} of {sample.dim}" if len(shown) < sample.dim else ""
    return label(ax, f"{copula.family.name}: {'Rosenblatt' if by_rosenblatt else 'T'} transform{part}", "", "")


def _rough_kendall(copula: Copula, w: np.ndarray) -> np.ndarray:
    """A plot does not need quadrature."""
    if has(copula._model, HasKendall):
        return copula.kendall_cdf(w)
    return SimulatedKendall(copula._model, np.random.default_rng(0), (1, 2**15)).kendall_cdf(Points(w[None, None]))[0]


def kendall(x: Data, copula: Copula | FitResult | GofResult, ax: Axes | None = None) -> Axes:
    """The empirical Kendall distribution against the copula's, each less w, which spreads them apart."""
    (sample, copula), ax = _checked(x, copula), axes(ax)
    w = np.linspace(0, 1, 201)[1:]
    levels = np.sort(sample.batch.dominated[0]) / sample.n
    ax.plot(w, np.searchsorted(levels, w, "right") / sample.n - w, color="black", linewidth=1, label="data")
    ax.plot(w, _rough_kendall(copula, w) - w, "--", color=BLUE, label="model")
    legend_below(ax)
    return label(ax, f"{copula.family.name}: Kendall distribution", "w", "K(w) − w")


def contours(x: Data, copula: Copula | FitResult | GofResult, pair: Pair | None = None, ax: Axes | None = None) -> Axes:
    """Contours of the copula's density over the pseudo-observations."""
    sample, copula = _checked(x, copula)
    (sample, copula), ax = narrowed(sample, copula, pair, "this plot"), axes(ax)
    side = ndtr(np.linspace(-2.6, 2.6, 81))
    dots(ax, sample.u, "#999999")
    density = copula.pdf(np.stack(np.meshgrid(side, side), axis=-1))
    if levels := [level for level in (0.1, 0.25, 0.5, 0.8, 1.25, 2, 4, 8) if density.min() < level < density.max()]:
        ax.clabel(ax.contour(side, side, density, levels, colors=BLUE, linewidths=1.1), fmt="%g", fontsize=8)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return label(ax, f"{copula.family.name}: density", *(f"{name[:40]} (rank)" for name in sample.names))


def chisq_curve(result: ChiSquareResult, ax: Axes | None = None) -> Axes:
    """The statistic of `chisq_method` against the parameter, with its minimiser and the tau estimate."""
    family = result.fit.family
    if result.tau_fit is None:
        raise ValueError(
            f"the curve needs one free parameter, and {family.name} has {result.fit.n_params}; hold the rest with fix()"
        )
    ax, space = axes(ax), family.space(2)
    estimates = np.array([result.fit.copula.theta, result.tau_fit.copula.theta])
    z, free = space.to_z(estimates), space.free[0]
    theta = space.to_theta(
        np.linspace(max(z.min() - 0.5, space.lower[0]), min(z.max() + 0.5, space.upper[0]), 60)[:, None]
    )[:, free]
    ax.plot(theta, result.statistic_at(theta), color="black")
    ax.plot(estimates[0, free], result.statistic, "o", color=BLUE, label=f"minimum, {estimates[0, free]:.3g}")
    ax.axvline(estimates[1, free], linestyle="--", color=ORANGE, label=f"from tau, {estimates[1, free]:.3g}")
    legend_below(ax)
    return label(ax, f"{family.name}: chi-square", family.parameters[free], "statistic")


def null_distribution(result: GofResult, ax: Axes | None = None) -> Axes:
    """The bootstrap values of a test's statistic, and the observed one."""
    ax, null = axes(ax), result.null_distribution
    ax.hist(null[np.isfinite(null)], bins=30, color=LIGHT, edgecolor=GREY, linewidth=0.4, label="under the model")
    ax.axvline(
        result.statistic,
        color=ORANGE,
        linewidth=2,
        label=f"observed {result.statistic:.3g}, p = {result.pvalue:.3g}",
    )
    legend_below(ax)
    return label(ax, f"{result.fit.family.name}: {result.test} test", "statistic", "resamples")
