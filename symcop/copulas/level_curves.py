"""Kendall's distribution of any copula, from its tails."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.points import Points
from .abilities import has
from .calculus import integrate, interpolated, root_between
from .tails import Tails, sobol_points


@runtime_checkable
class KnowsKendallTail(Protocol):
    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray: ...


def kendall_sf(tails: Tails, levels: np.ndarray, dim: int) -> np.ndarray:
    """P(C(U) > w) at logits of w: by quadrature at d=2, and else simulated, to a few per cent."""
    if has(tails, KnowsKendallTail):
        return tails.kendall_sf(levels, dim)
    if dim == 2:
        return beyond_level_curves(tails, levels, upper=True)
    return np.array([_simulated_kendall_sf(tails, level, dim) for level in levels.tolist()])


def _on_level_curves(tails: Tails, levels: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """The points with C = w whose logits differ by `apart`. The smaller lies between w and (1 + w) / 2."""
    shifts = np.stack([np.maximum(apart, 0), np.maximum(-apart, 0)])

    def gap(least: np.ndarray, rows: np.ndarray) -> np.ndarray:
        x, high, found = np.minimum(least + shifts[:, rows], 700), levels[rows] > 0, np.empty(len(rows))
        with np.errstate(divide="ignore"):
            if high.any():
                found[high] = -logit(tails.any_above(x[:, high]))
            if not high.all():
                found[~high] = logit(tails.orthant(x[:, ~high], [False, False])[0])
        return found - levels[rows]

    return root_between(gap, levels, np.logaddexp(0, levels + np.log(2)), 1e-10) + shifts


def beyond_level_curves(tails: Tails, levels: np.ndarray, upper: bool) -> np.ndarray:
    """At d=2, 1 - K(w) if `upper` and else K(w) - w: the integral of 1 - C_1, or of C_1, along the curve C = w."""

    def integrand(apart: np.ndarray, rows: np.ndarray) -> np.ndarray:
        x = _on_level_curves(tails, levels[rows], apart)
        laws = np.concatenate([tails.conditionals(x, 1), tails.select([1, 0]).conditionals(x[::-1], 1)]).clip(-1e4, 1e4)
        spreads = log_expit(x) + log_expit(-x)
        slopes = log_expit(laws) + spreads  # of C in each logit; along the curve they fix the share that moves u
        return np.exp(log_expit(-laws[0] if upper else laws[0]) + spreads[0]) * expit(slopes[1] - slopes[0])

    side = np.array([0, 0.7, 2, 5, 10, 18, 28]) * np.where(np.arange(7) > 2, 1 + np.abs(levels)[:, None] / 20, 1)
    return integrate(integrand, np.hstack([-side[:, :0:-1], side]), 1e-7)[0]


def _simulated_kendall_sf(tails: Tails, level: float, dim: int) -> float:
    """C > w needs all coordinates above w. There 1 - C is counted on draws that have at least one above w."""
    free, high = np.array([[-np.inf], [np.inf]]), np.array([[level], [np.inf]])
    count, others = max(256, 2**14 // dim), []
    for first in range(dim):
        order = [first, *(j for j in range(dim) if j != first)]
        shares = logit(sobol_points(dim, 1 << count.bit_length(), first % 8))
        others.append(
            tails.select(order).walk(shares[:0], np.array([high] + [free] * (dim - 1)), shares)[0][np.argsort(order)]
        )
    draws = np.hstack(others)
    weights = dim / np.maximum((draws >= level).sum(0), 1) / draws.shape[1]  # in units of 1 - w
    shares = logit(sobol_points(dim, 2**12, 9))
    inside, logs = tails.walk(shares[:0], np.array([high] * dim), shares)
    beyond = np.array([(draws > x[:, None]).any(0) @ weights < 1 for x in inside.T])
    return float(np.mean(np.exp(logs.sum(0)) * beyond))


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
