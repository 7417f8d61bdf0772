"""Margins made from others: cut to a range, mirrored, or given other tails."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import Margin, TwoSided, as_floats, chance_of, quantile_of
from .laws import LAWS, Parametric


class Truncated(TwoSided):
    """A continuous margin, given that it lies between `low` and `high`."""

    def __init__(self, whole: Margin, low: float, high: float):
        self.whole = whole
        self.low, self.high = low, high
        # By `upper`: what is cut from that end.
        self._cut = {False: float(whole.cdf(low)), True: float(whole.sf(high))}
        self._kept = 1 - self._cut[False] - self._cut[True]

    @property
    def name(self) -> str:  # type: ignore[override]
        ends = [
            f"{side} {amount(end, 6)}" for side, end in (("above", self.low), ("below", self.high)) if np.isfinite(end)
        ]
        return f"{self.whole.name} {' and '.join(ends)}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        inside = np.clip((chance_of(self.whole, x, upper) - self._cut[upper]) / self._kept, 0, 1)
        return np.where(x <= self.low if upper else x >= self.high, 1.0, inside)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return np.clip(quantile_of(self.whole, self._cut[upper] + p * self._kept, upper), self.low, self.high)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.where((x < self.low) | (x > self.high), -np.inf, self.whole.logpdf(x) - np.log(self._kept))

    def to_dict(self) -> Structure:
        return {"kind": "truncated", "whole": self.whole.to_dict(), "low": self.low, "high": self.high}


def kept_between(margin: Margin, low: float, high: float) -> Margin:
    """The margin itself, if it has nothing outside."""
    if (low == -np.inf or margin.cdf(low) == 0) and (high == np.inf or margin.sf(high) == 0):
        return margin
    return Truncated(margin, low, high)


class Mirrored(TwoSided):
    """The law of -X."""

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
    """Generalised Pareto excesses beyond a threshold."""

    shape: float
    scale: float

    @property
    def reach(self) -> float:
        """The greatest excess."""
        return -self.scale / self.shape if self.shape < 0 else np.inf

    @property
    def law(self) -> Margin:
        return Parametric(LAWS["genpareto"], np.array([np.log(self.scale), self.shape]))


class Spliced(TwoSided):
    """A continuous `body`, whose mass beyond `threshold` is spread as `tail` says. `upper` tells on which side."""

    def __init__(self, body: Margin, threshold: float, tail: Tail, upper: bool):
        self.body = body
        self.threshold = threshold
        self.tail = tail
        self.upper = upper
        self._excesses = tail.law
        self._sign = 1.0 if upper else -1.0
        self._share = float(chance_of(body, threshold, upper))

    @property
    def name(self) -> str:  # type: ignore[override]
        side = "above" if self.upper else "below"
        return f"{self.body.name}, with a Pareto tail of shape {self.tail.shape:.2f} {side} {amount(self.threshold)}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        excess = self._sign * (x - self.threshold)
        beyond = self._share * self._excesses.sf(excess)
        return np.where(excess > 0, beyond if upper == self.upper else 1 - beyond, chance_of(self.body, x, upper))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        beyond = p if upper == self.upper else 1 - p
        in_tail = beyond < self._share
        found = np.empty(p.shape)
        found[in_tail] = self.threshold + self._sign * self._excesses.isf(beyond[in_tail] / self._share)
        found[~in_tail] = quantile_of(self.body, p[~in_tail], upper)
        return found

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        excess = self._sign * (x - self.threshold)
        return np.where(excess > 0, np.log(self._share) + self._excesses.logpdf(excess), self.body.logpdf(x))

    def to_dict(self) -> Structure:
        tail = {"threshold": self.threshold, "tail": [self.tail.shape, self.tail.scale], "upper": self.upper}
        return {"kind": "spliced", "body": self.body.to_dict(), **tail}
