"""Kendall's distribution of any copula of two columns, from its tails."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.points import Points
from .calculus import integrate, interpolated, root_between
from .secants import secant_root
from .tails import Tails

_PANELS = np.array([0, 0.7, 2, 5, 10, 18, 28])
_ROUGH_PANELS = np.array([0, 1.5, 12])
"""How far apart the two logits are at the ends of the first panels. The integrand falls at least as exp(-apart)."""


@runtime_checkable
class KnowsKendallTail(Protocol):
    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray: ...


def logits_of_cdf(tails: Tails, x: np.ndarray, is_high: np.ndarray) -> np.ndarray:
    """Through 1 - C at the points where C `is_high`, which keeps its digits."""
    found = np.empty(x.shape[1])
    with np.errstate(divide="ignore"):
        if is_high.any():
            found[is_high] = -logit(tails.any_above(x[:, is_high]))
        if not is_high.all():
            found[~is_high] = logit(tails.orthant(x[:, ~is_high], [False] * len(x))[0])
    return found


def _on_level_curves(tails: Tails, levels: np.ndarray, apart: np.ndarray, tolerance: float) -> np.ndarray:
    """The points with C = w whose logits differ by `apart`. The smaller lies between w and (1 + w) / 2."""
    shifts = np.stack([np.maximum(apart, 0), np.maximum(-apart, 0)])

    def gap(least: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return logits_of_cdf(tails, np.minimum(least + shifts[:, rows], 700), levels[rows] > 0) - levels[rows]

    return secant_root(gap, levels, np.logaddexp(0, levels + np.log(2)), tolerance) + shifts


def beyond_level_curves(tails: Tails, levels: np.ndarray, upper: bool, rough: bool = False) -> np.ndarray:
    """At d=2, 1 - K(w) if `upper` and else K(w) - w: the integral of 1 - C_1, or of C_1, along the curve C = w."""
    tolerance = 1e-2 if rough else 1e-7  # of the coarser of two rules; the finer one is far better

    def integrand(apart: np.ndarray, rows: np.ndarray) -> np.ndarray:
        x = _on_level_curves(tails, levels[rows], apart, 1e-3 if rough else 1e-10)
        laws = np.concatenate([tails.conditionals(x, 1), tails.select([1, 0]).conditionals(x[::-1], 1)]).clip(-1e4, 1e4)
        spreads = log_expit(x) + log_expit(-x)
        slopes = log_expit(laws) + spreads  # of C in each logit; along the curve they fix the share that moves u
        return np.exp(log_expit(-laws[0] if upper else laws[0]) + spreads[0]) * expit(slopes[1] - slopes[0])

    edges = _ROUGH_PANELS if rough else _PANELS
    side = edges * np.where(edges > 2, 1 + np.abs(levels)[:, None] / 20, 1)
    return integrate(integrand, np.hstack([-side[:, :0:-1], side]), tolerance)[0]


class IntegratedKendall:
    """K at d=2, to about 1e-7 of K and of 1 - K."""

    def __init__(self, tails: Tails):
        self._tails = tails

    def _logits(self, levels: np.ndarray) -> np.ndarray:
        found, high = np.empty(len(levels)), levels > 0
        with np.errstate(divide="ignore"):
            if high.any():
                found[high] = -logit(beyond_level_curves(self._tails, levels[high], upper=True))
            if not high.all():
                lower = expit(levels[~high]) + beyond_level_curves(self._tails, levels[~high], upper=False)
                found[~high] = logit(np.minimum(lower, 1))
        return np.clip(found, -800, 800)

    def kendall_cdf(self, points: Points) -> np.ndarray:
        levels, back = np.unique(logit(points.u[0, 0]), return_inverse=True)
        return expit(interpolated(self._logits, levels, 1e-7))[back][None]

    def kendall_ppf(self, points: Points) -> np.ndarray:
        def solved(targets: np.ndarray) -> np.ndarray:
            lowest = np.minimum(3 * targets, targets) - 25
            return root_between(lambda x, rows: self._logits(x) - targets[rows], lowest.clip(-700), targets, 1e-8)

        targets, back = np.unique(logit(points.u[0, 0]), return_inverse=True)
        return expit(interpolated(solved, targets, 1e-6))[back][None]

    def mass_at_zero(self) -> float:
        return 0.0
