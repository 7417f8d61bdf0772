"""Measures of the upper tail of a sum, from weighted values of it: a model's draws, or the rows of a record."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..copulas.floors import TINY


class Outcomes(NamedTuple):
    """`shares` sum to about 1. `terms` has a row for each column in the sum, where a measure needs them."""

    sums: np.ndarray
    shares: np.ndarray
    terms: np.ndarray


def quantile(outcomes: Outcomes, level: float) -> float:
    order = np.argsort(-outcomes.sums)
    # Rounding must not move a level that falls exactly between two rows of a record.
    passed = np.searchsorted(outcomes.shares[order].cumsum(), (1 - level) * (1 + 1e-12), "right")
    return float(outcomes.sums[order[min(int(passed), len(order) - 1)]])


class Measure(ABC):
    needs_terms = False

    @property
    def needs_mean(self) -> bool:
        """Whether it is infinite where the mean of the sum is."""
        return True

    @abstractmethod
    def threshold(self, outcomes: Outcomes) -> float:
        """The outcomes beyond it are those that count."""

    @abstractmethod
    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray: ...

    def of(self, outcomes: Outcomes) -> np.ndarray:
        return self.beyond(outcomes, self.threshold(outcomes))


@dataclass(frozen=True)
class AtLevel(Measure):
    level: float

    def threshold(self, outcomes: Outcomes) -> float:
        return quantile(outcomes, self.level)


class ValueAtRisk(AtLevel):
    needs_mean = False

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        return np.array(threshold)


class Shortfall(AtLevel):
    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        return np.array(threshold + outcomes.shares @ np.maximum(outcomes.sums - threshold, 0) / (1 - self.level))


class ShortfallByColumn(AtLevel):
    """The shortfall first, and then its terms. Outcomes at the quantile itself fill what those beyond it leave."""

    needs_terms = True

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        sums, shares, terms = outcomes
        is_beyond, is_at = sums > threshold, sums == threshold
        left = 1 - self.level - shares[is_beyond].sum()
        at_quantile = np.average(terms[:, is_at], axis=1, weights=shares[is_at] + TINY)
        parts = (terms[:, is_beyond] @ shares[is_beyond] + left * at_quantile) / (1 - self.level)
        return np.append(parts.sum(), parts)


@dataclass(frozen=True)
class Layer(Measure):
    attachment: float
    limit: float

    @property
    def needs_mean(self) -> bool:
        return self.limit == np.inf

    def threshold(self, outcomes: Outcomes) -> float:
        return self.attachment

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        return np.array(outcomes.shares @ np.clip(outcomes.sums - threshold, 0, self.limit))
