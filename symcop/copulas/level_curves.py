"""Kendall's distribution of any copula of two columns, from its tails."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.points import Points
from .abilities import has
from .calculus import integrate, interpolated, root_between
from .quick_tails import FARTHEST
from .secants import secant_root
from .tails import Tails

_PANELS = np.array([0, 0.7, 2, 5, 10, 18, 28])
"""How far apart the two logits are at the ends of the first panels. The integrand falls at least as exp(-apart)."""

_NEAR_CORNER = -20.0
"""A logit."""

_CROWDING = 4.5
"""Strips crowd the diagonal, where the curve of a strongly dependent copula turns its corner."""


@runtime_checkable
class KnowsKendallTail(Protocol):
    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray: ...


@runtime_checkable
class WeighsLevelCurves(Protocol):
    def along_level_curves(self, x: np.ndarray, curves: np.ndarray, upper: bool) -> np.ndarray:
        """The integrand of `beyond_level_curves` at the points x, of which each lies on one of the `curves`."""

    def mass_at_zero(self) -> float: ...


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


def weight_on_curve(tails: Tails, x: np.ndarray, upper: bool) -> np.ndarray:
    """The integrand of `beyond_level_curves`."""
    laws = np.concatenate([tails.conditionals(x, 1), tails.select([1, 0]).conditionals(x[::-1], 1)]).clip(-1e4, 1e4)
    spreads = log_expit(x) + log_expit(-x)
    slopes = log_expit(laws) + spreads  # of C in each logit; along the curve they fix the share that moves u
    return np.exp(log_expit(-laws[0] if upper else laws[0]) + spreads[0]) * expit(slopes[1] - slopes[0])


def beyond_level_curves(tails: Tails, levels: np.ndarray, upper: bool) -> np.ndarray:
    """At d=2, 1 - K(w) if `upper` and else K(w) - w: the integral of 1 - C_1, or of C_1, along the curve C = w."""

    def integrand(apart: np.ndarray, rows: np.ndarray) -> np.ndarray:
        x = _on_level_curves(tails, levels[rows], apart, 1e-10)
        if has(tails, WeighsLevelCurves):
            return tails.along_level_curves(x, rows, upper)
        return weight_on_curve(tails, x, upper)

    side = _PANELS * np.where(_PANELS > 2, 1 + np.abs(levels)[:, None] / 20, 1)
    return integrate(integrand, np.hstack([-side[:, :0:-1], side]), 1e-7, closed=True)[0]


def _in_strips(tails: Tails, curves: np.ndarray) -> np.ndarray:
    """The mass above each curve, in strips between every second of its points, each cut off at the point between."""
    edges, heights = curves[0, :, ::2], curves[1, :, 1::2]
    corners = np.array([[edges[:, :-1], edges[:, 1:]], [heights, heights]])
    left, right = tails.orthant(corners.reshape(2, -1), [False, False])[0].reshape(corners.shape[1:])
    return (np.diff(expit(edges)) - (right - left)).sum(1)


def above_level_curves(tails: Tails, levels: np.ndarray, rough: bool) -> tuple[np.ndarray, np.ndarray]:
    """At d=2, 1 - K(w) and its error, from the cdf alone. It cancels, so it serves only where that is not small.

    The error of strips falls as the square of their width, so two widths give a far better value than either.
    """
    strips, reach, tolerance = (32, 14.0, 1e-3) if rough else (256, 26.0, 1e-10)
    apart = reach * np.sinh(np.linspace(-_CROWDING, _CROWDING, 2 * strips + 1)) / np.sinh(_CROWDING)
    curves = _on_level_curves(tails, levels.repeat(len(apart)), np.tile(apart, len(levels)), tolerance)
    curves = curves.clip(max=FARTHEST).reshape(2, len(levels), -1)
    if rough:
        fine, coarse = (_in_strips(tails, curves[..., ::step]) for step in (1, 2))
        return fine + (fine - coarse) / 3, np.abs(fine - coarse) / 3
    fine, middle, coarse = (_in_strips(tails, curves[..., ::step]) for step in (1, 2, 4))
    better, other = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    return better + (better - other) / 15, np.abs(better - other) / 15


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
            usual = (np.minimum(2 * targets, targets) - 3).clip(-700)
            found = secant_root(lambda x, rows: self._logits(x) - targets[rows], usual, targets, 2e-8)
            if len(low := np.flatnonzero(found <= usual)):  # levels so low are costly, and seldom needed
                lowest = (np.minimum(3 * targets, targets) - 25).clip(-700)[low]
                found[low] = root_between(
                    lambda x, rows: self._logits(x) - targets[low][rows], lowest, usual[low], 1e-8
                )
            return found

        targets, back = np.unique(logit(points.u[0, 0]), return_inverse=True)
        return expit(interpolated(solved, targets, 1e-6))[back][None]

    def mass_at_zero(self) -> float:
        """C can be 0 with a positive probability only if it is 0 near the corner."""
        if has(self._tails, WeighsLevelCurves):
            return self._tails.mass_at_zero()
        if self._tails.orthant(np.full((2, 1), _NEAR_CORNER), [False, False])[0, 0] > 0:
            return 0.0
        near, nearer = expit(self._logits(np.array([_NEAR_CORNER, _NEAR_CORNER - 3])))
        return float(nearer) if nearer > 0.999 * near else 0.0
