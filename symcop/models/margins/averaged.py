"""The weighted average of several laws, taken quantile by quantile.

A mixture of laws would have the tail of its heaviest part, however small that part's weight. The mean of their
quantiles on a logarithmic scale has a tail between theirs, which moves smoothly with the weights. It is kept as a
curve from the logit of a chance to the *height* of its quantile on that scale.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from ...copulas.floors import LARGEST_LOGIT
from ...copulas.parametrisation import Structure
from .base import Margin, TwoSided, as_floats
from .rising_curve import RisingCurve

KNOTS = 2 * np.sinh(np.linspace(-4.6, 4.6, 117))
"""Logits as far as 100, dense in the middle. Between them a cubic follows a smooth law to about 1e-6."""

NEAREST_TO_AN_END = 20.0
"""Beyond this logit, the distance of a quantile from a finite end of the range has too few digits."""

QUARTILE_LOGITS = (-1.1, 0.0, 1.1)
"""About the logits of 1/4, 1/2 and 3/4."""

LINEAR_RANGES = 3
"""On the whole line, the scale is nearly the data's own within so many interquartile ranges of the median."""

LEAST_RISE = 1e-11
"""The curve ends where the heights of two knots differ by less, since that is mostly rounding."""


@dataclass(frozen=True)
class LogScale:
    """A rising map from the values between `low` and `high` to the whole line, which is logarithmic far out.

    The height of x is log(x - low) - log(high - x), without the term of an infinite end. If both ends are infinite,
    it is arcsinh((x - centre) / spread).
    """

    low: float
    high: float
    centre: float
    spread: float

    def height(self, x: np.ndarray) -> np.ndarray:
        if self.low == -np.inf and self.high == np.inf:
            return np.arcsinh((x - self.centre) / self.spread)
        x = np.clip(x, self.low, self.high)
        from_low = np.log(x - self.low) if self.low > -np.inf else 0.0
        from_high = np.log(self.high - x) if self.high < np.inf else 0.0
        return np.asarray(from_low - from_high)

    def value(self, height: np.ndarray) -> np.ndarray:
        """The inverse of `height`."""
        if self.low == -np.inf and self.high == np.inf:
            return self.centre + self.spread * np.sinh(height)
        if self.low == -np.inf:
            return self.high - np.exp(-height)
        if self.high == np.inf:
            return self.low + np.exp(height)
        return self.low + (self.high - self.low) * expit(height)

    def log_slope(self, height: np.ndarray) -> np.ndarray:
        """The logarithm of the slope of `value`."""
        if self.low == -np.inf and self.high == np.inf:
            return np.log(self.spread / 2) + np.logaddexp(height, -height)
        if self.low == -np.inf:
            return -height
        if self.high == np.inf:
            return height
        return np.log(self.high - self.low) + log_expit(height) + log_expit(-height)


def _rising_run(heights: np.ndarray, middle: int) -> slice:
    """The knots around `middle`, as far as their heights are finite and keep rising."""
    rises = np.diff(heights)
    breaks = np.flatnonzero(~(np.isfinite(rises) & (rises > LEAST_RISE)))
    break_below = breaks[breaks < middle].max(initial=-1)
    break_above = breaks[breaks >= middle].min(initial=len(rises))
    return slice(break_below + 1, break_above + 1)


class Averaged(TwoSided):
    """A continuous margin whose quantiles at the `logits` have these `heights` on the `scale`."""

    def __init__(self, name: str, scale: LogScale, logits: ArrayLike, heights: ArrayLike):
        self.name = name
        self.scale = scale
        self._curve = RisingCurve(as_floats(logits), as_floats(heights))

    @classmethod
    def of(cls, name: str, parts: Sequence[Margin], weights: np.ndarray, low: float, high: float) -> Averaged:
        """The average of continuous `parts` that lie between `low` and `high`."""
        first = -NEAREST_TO_AN_END if low > -np.inf else -np.inf
        last = NEAREST_TO_AN_END if high < np.inf else np.inf
        logits = KNOTS[(first < KNOTS) & (last > KNOTS)]
        quantiles = np.array([part.at_logits(logits) for part in parts])

        near_quartiles = np.searchsorted(logits, QUARTILE_LOGITS)
        lower, median, upper = weights @ quantiles[:, near_quartiles]
        scale = LogScale(low, high, centre=float(median), spread=float(LINEAR_RANGES * (upper - lower)))

        with np.errstate(all="ignore"):
            heights = weights @ scale.height(quantiles)
            kept = _rising_run(heights, middle=int(near_quartiles[1]))
        return cls(name, scale, logits[kept], heights[kept])

    def logits(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._curve.inverse(self.scale.height(as_floats(x)))[()]

    def at_logits(self, logits: ArrayLike) -> np.ndarray:
        logits = np.clip(as_floats(logits), -LARGEST_LOGIT, LARGEST_LOGIT)
        with np.errstate(over="ignore"):
            return self.scale.value(self._curve(logits))

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return expit(-self.logits(x) if upper else self.logits(x))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        logits = -logit(p) if upper else logit(p)
        return self.scale.value(self._curve(logits))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        """The density is the slope of the cdf in the logit, divided by the slope of the quantile in the logit."""
        heights = self.scale.height(x)
        logits = self._curve.inverse(heights)
        log_cdf_slopes = log_expit(logits) + log_expit(-logits)
        log_quantile_slopes = np.log(self._curve.slope(logits)) + self.scale.log_slope(heights)
        return np.where(np.isinf(heights), -np.inf, log_cdf_slopes - log_quantile_slopes)

    def to_dict(self) -> Structure:
        return {
            "kind": "averaged",
            "name": self.name,
            "scale": asdict(self.scale),
            "logits": self._curve.x,
            "heights": self._curve.y,
        }
