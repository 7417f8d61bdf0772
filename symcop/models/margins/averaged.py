"""The average of several laws, taken quantile by quantile.

A mixture of laws would have the tail of its heaviest part, however small that part's weight. The mean of their
quantiles on a logarithmic scale has a tail between theirs, which moves smoothly with the weights. It is kept as a
curve from the logit of a chance to that scale.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from ...copulas.parametrisation import Structure
from .base import LARGEST_LOGIT, Margin, TwoSided, as_floats
from .curves import RisingCurve

KNOTS = 2 * np.sinh(np.linspace(-4.6, 4.6, 117))
"""Logits as far as 100, dense in the middle. Between them a cubic follows a smooth law to about 1e-6."""

NEAREST_TO_AN_END = 20.0
"""A logit. Beyond it, the distance of a quantile from a finite end of the range has too few digits."""


@dataclass(frozen=True)
class LogScale:
    """It stretches the range from `low` to `high` over the whole line, and is logarithmic far out."""

    low: float
    high: float
    centre: float
    spread: float

    def of(self, x: np.ndarray) -> np.ndarray:
        if self.low == -np.inf and self.high == np.inf:
            return np.arcsinh((x - self.centre) / self.spread)
        x = np.clip(x, self.low, self.high)
        from_low = np.log(x - self.low) if self.low > -np.inf else 0.0
        from_high = np.log(self.high - x) if self.high < np.inf else 0.0
        return np.asarray(from_low - from_high)

    def back(self, y: np.ndarray) -> np.ndarray:
        if self.low == -np.inf:
            return self.centre + self.spread * np.sinh(y) if self.high == np.inf else self.high - np.exp(-y)
        return self.low + (np.exp(y) if self.high == np.inf else (self.high - self.low) * expit(y))

    def log_stretch(self, y: np.ndarray) -> np.ndarray:
        """The logarithm of the slope of `back`."""
        if self.low == -np.inf:
            return np.log(self.spread / 2) + np.logaddexp(y, -y) if self.high == np.inf else -y
        return y if self.high == np.inf else np.log(self.high - self.low) + log_expit(y) + log_expit(-y)


class Averaged(TwoSided):
    """At the `logits` its quantiles, on `scale`, are `heights`."""

    def __init__(self, name: str, scale: LogScale, logits: ArrayLike, heights: ArrayLike):
        self.name = name
        self.scale = scale
        self._curve = RisingCurve(as_floats(logits), as_floats(heights))

    @classmethod
    def of(cls, name: str, parts: Sequence[Margin], weights: np.ndarray, low: float, high: float) -> Averaged:
        """The parts are continuous, and lie between `low` and `high`."""
        first = -NEAREST_TO_AN_END if low > -np.inf else -np.inf
        last = NEAREST_TO_AN_END if high < np.inf else np.inf
        logits = KNOTS[(first < KNOTS) & (last > KNOTS)]
        quantiles = np.array([part.at_logits(logits) for part in parts])
        # Within about three quartile ranges of the median, the scale is nearly the data's own.
        lower, centre, upper = weights @ quantiles[:, np.searchsorted(logits, [-1.1, 0.0, 1.1])]
        scale = LogScale(low, high, float(centre), float(3 * (upper - lower)))
        with np.errstate(all="ignore"):
            heights = weights @ scale.of(quantiles)
            kept = _rising_run(heights, int(np.searchsorted(logits, 0.0)))
        return cls(name, scale, logits[kept], heights[kept])

    def logits(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._curve.inverse(self.scale.of(as_floats(x)))[()]

    def at_logits(self, logits: ArrayLike) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.scale.back(self._curve(np.clip(as_floats(logits), -LARGEST_LOGIT, LARGEST_LOGIT)))

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return expit(-self.logits(x) if upper else self.logits(x))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return self.scale.back(self._curve(-logit(p) if upper else logit(p)))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        heights = self.scale.of(x)
        logits = self._curve.inverse(heights)
        log_slopes = np.log(self._curve.slope(logits)) + self.scale.log_stretch(heights)
        return np.where(np.isinf(heights), -np.inf, log_expit(logits) + log_expit(-logits) - log_slopes)

    def to_dict(self) -> Structure:
        curve = {"logits": self._curve.x, "heights": self._curve.y}
        return {"kind": "averaged", "name": self.name, "scale": asdict(self.scale), **curve}


def _rising_run(heights: np.ndarray, middle: int) -> slice:
    """Around `middle`, as far as doubles hold the quantiles and tell them apart."""
    rises = np.diff(heights)
    breaks = np.flatnonzero(~(np.isfinite(rises) & (rises > 1e-11)))
    return slice(breaks[breaks < middle].max(initial=-1) + 1, breaks[breaks >= middle].min(initial=len(rises)) + 1)
