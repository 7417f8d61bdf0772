"""Margins that are made from another: truncated to a range, mirrored, or given a generalised Pareto tail."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import FULL_DIGITS, amount
from .base import Margin, TwoSided, as_floats, chance_of, quantile_of
from .laws import LAWS
from .parametric import Parametric


class Truncated(TwoSided):
    """The continuous margin `whole`, given that it lies between `low` and `high`."""

    def __init__(self, whole: Margin, low: float, high: float):
        self.whole = whole
        self.low, self.high = low, high
        self._cut_below = float(whole.cdf(low))
        self._cut_above = float(whole.sf(high))
        self._kept = 1 - self._cut_below - self._cut_above

    @property
    def name(self) -> str:  # type: ignore[override]
        limits = []
        if np.isfinite(self.low):
            limits.append(f"above {amount(self.low, FULL_DIGITS)}")
        if np.isfinite(self.high):
            limits.append(f"below {amount(self.high, FULL_DIGITS)}")
        return f"{self.whole.name} {' and '.join(limits)}"

    def _cut(self, upper: bool) -> float:
        return self._cut_above if upper else self._cut_below

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        chances = (chance_of(self.whole, x, upper) - self._cut(upper)) / self._kept
        is_certain = x <= self.low if upper else x >= self.high
        return np.where(is_certain, 1.0, np.clip(chances, 0, 1))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        chances_in_whole = self._cut(upper) + p * self._kept
        return np.clip(quantile_of(self.whole, chances_in_whole, upper), self.low, self.high)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        is_outside = (x < self.low) | (x > self.high)
        return np.where(is_outside, -np.inf, self.whole.logpdf(x) - np.log(self._kept))

    def to_dict(self) -> Structure:
        return {"kind": "truncated", "whole": self.whole.to_dict(), "low": self.low, "high": self.high}


def kept_between(margin: Margin, low: float, high: float) -> Margin:
    """The margin truncated to this range, or the margin itself if none of it lies outside."""
    has_none_below = low == -np.inf or margin.cdf(low) == 0
    has_none_above = high == np.inf or margin.sf(high) == 0
    if has_none_below and has_none_above:
        return margin
    return Truncated(margin, low, high)


class Mirrored(TwoSided):
    """The law of -X, where X has the law `positive`."""

    def __init__(self, positive: Margin):
        self.positive = positive
        self.is_discrete = positive.is_discrete

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"the negative of {self.positive.name}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        if upper:
            return np.maximum(self.positive.cdf(-x) - self.mass(x), 0)
        return self.positive.sf(-x) + self.mass(x)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return -quantile_of(self.positive, p, not upper)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.positive.logpdf(-x)

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.positive.mass(-as_floats(x))

    def to_dict(self) -> Structure:
        return {"kind": "mirrored", "positive": self.positive.to_dict()}


@dataclass(frozen=True)
class Tail:
    """The generalised Pareto law of the excesses, the distances by which values pass a threshold."""

    shape: float
    scale: float

    @property
    def greatest_excess(self) -> float:
        return -self.scale / self.shape if self.shape < 0 else np.inf

    @property
    def law(self) -> Margin:
        return Parametric(LAWS["genpareto"], np.array([np.log(self.scale), self.shape]))

    @property
    def in_words(self) -> str:
        return f"a Pareto tail of shape {self.shape:.2f}"

    def to_list(self) -> list[float]:
        """As it is saved."""
        return [self.shape, self.scale]


class Spliced(TwoSided):
    """A continuous `body`, with its `upper` or lower tail beyond the `threshold` replaced by a Pareto `tail`.

    The chance of passing the threshold stays that of the body.
    """

    def __init__(self, body: Margin, threshold: float, tail: Tail, upper: bool):
        self.body = body
        self.threshold = threshold
        self.tail = tail
        self.upper = upper
        self._excesses = tail.law
        self._sign = 1.0 if upper else -1.0
        self._tail_share = float(chance_of(body, threshold, upper))

    @property
    def name(self) -> str:  # type: ignore[override]
        side = "above" if self.upper else "below"
        return f"{self.body.name}, with {self.tail.in_words} {side} {amount(self.threshold)}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        excess = self._sign * (x - self.threshold)
        beyond = self._tail_share * self._excesses.sf(excess)
        in_tail = beyond if upper == self.upper else 1 - beyond
        return np.where(excess > 0, in_tail, chance_of(self.body, x, upper))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        beyond = p if upper == self.upper else 1 - p
        is_in_tail = beyond < self._tail_share
        excesses = self._excesses.isf(beyond[is_in_tail] / self._tail_share)
        quantiles = np.empty(p.shape)
        quantiles[is_in_tail] = self.threshold + self._sign * excesses
        quantiles[~is_in_tail] = quantile_of(self.body, p[~is_in_tail], upper)
        return quantiles

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        excess = self._sign * (x - self.threshold)
        in_tail = np.log(self._tail_share) + self._excesses.logpdf(excess)
        return np.where(excess > 0, in_tail, self.body.logpdf(x))

    def to_dict(self) -> Structure:
        return {
            "kind": "spliced",
            "body": self.body.to_dict(),
            "threshold": self.threshold,
            "tail": self.tail.to_list(),
            "upper": self.upper,
        }
