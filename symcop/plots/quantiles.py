"""One column against the quantiles of its margin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ..data.censoring import censored_cdf
from ..models.margins import Distribution, Margin, as_margin
from .amounts import in_amounts
from .style import BLUE, LIGHT, LONGEST_LABEL, axes, dots, label, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 600
OUTSIDE = 0.025
"""The share of records whose k-th value lies above the band, and the share whose k-th value lies below it."""


@dataclass(frozen=True)
class Quantiles:
    """Some of the exact `values` in rising order, where the margin puts each, and the band that it allows them."""

    values: np.ndarray
    fitted: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, margin: Margin, sides: np.ndarray, weights: np.ndarray | None = None) -> Quantiles:
        """The rank of a value allows for censored rows and for weights. Tied values share their ranks out."""
        weights = np.ones(len(x)) if weights is None else weights
        order = np.flatnonzero(sides == 0)[np.argsort(x[sides == 0])]
        below, upto = (levels[order] for levels in censored_cdf(x, sides, weights))
        values, n = x[order], weights.sum()
        first, end = np.searchsorted(values, values), np.searchsorted(values, values, "right")
        levels = below + (upto - below) * (np.arange(len(values)) - first + 0.5) / (end - first)
        # The points crowd at both ends, so that no extreme value is left out.
        places = (1 - np.cos(np.linspace(0, np.pi, MOST_POINTS))) / 2 * (len(values) - 1)
        kept = np.unique(places.round().astype(int))
        ranks = n * levels[kept] + 0.5
        low, high = (margin.ppf(betaincinv(ranks, n + 1 - ranks, share)) for share in (OUTSIDE, 1 - OUTSIDE))
        return cls(values[kept], margin.ppf(ranks / (n + 1)), low, high)

    @property
    def is_outside(self) -> np.ndarray:
        return np.asarray((self.values < self.low) | (self.values > self.high))

    def plot(self, name: str, ax: Axes | None = None) -> Axes:
        ax = axes(ax)
        ax.plot(self.fitted[[0, -1]], self.fitted[[0, -1]], color=BLUE, linewidth=1)
        dots(ax, np.column_stack([self.fitted, self.values]), "black", 10)
        for axis in "xy":
            in_amounts(ax, axis, np.append(self.values, self.fitted))
        limits = ax.get_ylim()  # the band of a heavy tail reaches far beyond the data
        ax.fill_between(self.fitted, self.low, self.high, color=LIGHT, linewidth=0, zorder=0)
        ax.set_ylim(limits)
        return label(ax, shortened(name, LONGEST_LABEL), "the model's quantile", "the observed value")


def margin_quantiles(x: ArrayLike, margin: Margin | Distribution, name: str = "", ax: Axes | None = None) -> Axes:
    """The sorted values of one column against the quantiles of its margin, in a band that holds 95% of each."""
    values = np.asarray(x, dtype=float)
    return Quantiles.of(values, as_margin(margin), np.zeros(len(values), dtype=int)).plot(name, ax)
