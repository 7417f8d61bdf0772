"""What is believed of a law's shapes before the data are seen. Location and scale are left to the data.

Each prior is a logarithm that is 0 at its highest. A tail shape has a firm prior for short records, which fades into a
loose one as rows are added. The loose one only keeps out shapes that no data suggest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..margins.laws import Law

SHORT_RECORD, LONG_RECORD = 50, 100
"""Rows up to which the firm prior holds in full, and from which it is gone."""

DISSENT = 0.02
"""The height of the loose prior beside the firm one, so that enough rows overrule even that."""

LogPrior = Callable[[np.ndarray], np.ndarray]


def _normal(mean: float, deviation: float) -> LogPrior:
    return lambda shape: -(((shape - mean) / deviation) ** 2) / 2


def _plateau(low: float, high: float, slope: float) -> LogPrior:
    """Flat from `low` to `high`, and then falling as a t law of scale `slope` does."""

    def log_prior(shape: np.ndarray) -> np.ndarray:
        distance = (shape - np.clip(shape, low, high)) / slope
        return -2.5 * np.log1p(distance**2 / 4)

    return log_prior


def _geophysical(xi: np.ndarray) -> np.ndarray:
    """Martins and Stedinger (2000): beta(6, 9) for -xi over (-1/2, 1/2). It is highest at xi = 3/26."""
    share = np.clip(0.5 - xi, 0, 1)
    return 5 * np.log(share / (5 / 13)) + 8 * np.log((1 - share) / (8 / 13))


@dataclass(frozen=True)
class Shape:
    """`limits` bound the search for the best fit, where the likelihood beyond them has no maximum."""

    loose: LogPrior
    firm: LogPrior | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)

    def log_prior(self, shape: np.ndarray, firmness: float) -> np.ndarray:
        loose = self.loose(shape)
        if self.firm is None or not firmness:
            return loose
        firm = np.logaddexp(self.firm(shape), np.log(DISSENT) + loose)
        return firmness * firm + (1 - firmness) * loose


_SKEW_LIMITS = (-1.98, 1.98)
"""From a skew of 2 on, the density of Pearson's law is infinite at its end."""

SHAPES = {
    "genextreme": (Shape(_plateau(-0.3, 0.5, 0.2), _geophysical, (-0.95, 3.0)),),
    "genpareto": (Shape(_plateau(-0.1, 0.5, 0.2), _normal(0.1, 0.2), (-0.95, 5.0)),),
    "pearson3": (Shape(_plateau(-1.5, 2.0, 0.7), _normal(1.0, 0.8), _SKEW_LIMITS),),
    # Bulletin 17B gives the skew of the logarithms of floods a variance of 0.302 about its regional value.
    "log-pearson3": (Shape(_plateau(-1.0, 1.0, 0.5), _normal(0.0, 0.55), _SKEW_LIMITS),),
    "t": (Shape(_plateau(np.log(2.5), np.log(20), 0.4), limits=(np.log(0.3), np.log(1e6))),),
    "johnsonsu": (
        Shape(_normal(0.0, 1.0), limits=(-10.0, 10.0)),
        Shape(_plateau(np.log(0.2), np.log(0.9), 0.3), limits=(np.log(0.01), np.log(5))),
    ),
    # The logarithm of how far the variance exceeds the mean, as a share of the mean.
    "nbinom": (Shape(_plateau(-3.0, 6.0, 0.5), limits=(-12.0, 30.0)),),
}
"""By law, for the last of its parameters."""


def firmness_for(rows: float) -> float:
    return float(np.clip((LONG_RECORD - rows) / (LONG_RECORD - SHORT_RECORD), 0, 1))


def shapes_of(law: Law) -> tuple[Shape, ...]:
    return SHAPES.get(law.name, ()) if law.has_priors else ()


def log_prior(law: Law, theta: np.ndarray, firmness: float) -> np.ndarray:
    shapes = shapes_of(law)
    logs = (shape.log_prior(value, firmness) for shape, value in zip(shapes, theta[len(theta) - len(shapes) :]))
    return sum(logs, np.zeros(theta.shape[1:]))


def search_limits(law: Law, count: int) -> np.ndarray:
    """The lows and the highs of all `count` parameters."""
    shapes = shapes_of(law)
    return np.array([(-np.inf, np.inf)] * (count - len(shapes)) + [shape.limits for shape in shapes]).T
