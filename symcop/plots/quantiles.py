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
"""More points could not be told apart, and each costs three quantiles of the margin."""
OUTSIDE = 0.025
"""If the margin is right, this is the chance that the k-th value lies above the band, and also that it lies below."""


def _exact_values(x: np.ndarray, sides: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values that are not censored, in rising order, and the share of all the rows that lies below each.

    The shares allow for censored rows and for weights. Tied values are spread evenly over the share that they cover.
    """
    is_exact = sides == 0
    order = np.flatnonzero(is_exact)[np.argsort(x[is_exact])]
    values = x[order]
    below, up_to = (shares[order] for shares in censored_cdf(x, sides, weights))
    tie_start = np.searchsorted(values, values, "left")
    tie_end = np.searchsorted(values, values, "right")
    place_in_tie = np.arange(len(values)) - tie_start + 0.5
    return values, below + (up_to - below) * place_in_tie / (tie_end - tie_start)


def _shown_places(count: int) -> np.ndarray:
    """Which of so many ordered values to plot. They crowd at both ends, so that no extreme value is left out."""
    shares = (1 - np.cos(np.linspace(0, np.pi, MOST_POINTS))) / 2
    places = shares * (count - 1)
    return np.unique(places.round().astype(int))


@dataclass(frozen=True)
class Quantiles:
    """Some of the exact `values` in rising order, where the margin puts each, and the band that it allows them."""

    values: np.ndarray
    fitted: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, margin: Margin, sides: np.ndarray, weights: np.ndarray | None = None) -> Quantiles:
        """`sides` is 0 where a value is not censored. The band is from the beta law of the k-th of n uniform values."""
        weights = np.ones(len(x)) if weights is None else weights
        values, shares = _exact_values(x, sides, weights)
        shown = _shown_places(len(values))
        n = weights.sum()
        ranks = n * shares[shown] + 0.5
        return cls(
            values=values[shown],
            fitted=margin.ppf(ranks / (n + 1)),
            low=margin.ppf(betaincinv(ranks, n + 1 - ranks, OUTSIDE)),
            high=margin.ppf(betaincinv(ranks, n + 1 - ranks, 1 - OUTSIDE)),
        )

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
    """The sorted values of one column against the quantiles of its margin.

    If the margin is right, each point has a 95% chance of lying in the shaded band.
    """
    values = np.asarray(x, dtype=float)
    return Quantiles.of(values, as_margin(margin), np.zeros(len(values), dtype=int)).plot(name, ax)
