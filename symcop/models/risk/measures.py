"""Measures of the upper tail of a sum, from weighted outcomes of it: a model's draws, or the rows of a record."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...copulas.floors import TINY

LEVEL_ROUNDING = 1e-12
"""Relative. Rounding must not move a level that falls exactly between two rows of a record."""


class Outcomes(NamedTuple):
    """Values of the sum, and their `shares`, which add up to about 1.

    `terms` has a row for each column in the sum. It may have no rows if the measure does not need them.
    """

    sums: np.ndarray
    shares: np.ndarray
    terms: np.ndarray


class Measure(ABC):
    """A measure depends only on the outcomes at and above some threshold."""

    needs_terms = False

    @property
    def needs_mean(self) -> bool:
        """Whether it is infinite where the mean of the sum is."""
        return True

    @abstractmethod
    def threshold(self, outcomes: Outcomes) -> float: ...

    @abstractmethod
    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        """The measure, once its threshold is known."""

    def of(self, outcomes: Outcomes) -> np.ndarray:
        return self.beyond(outcomes, self.threshold(outcomes))


@dataclass(frozen=True)
class AtLevel(Measure):
    """A measure whose threshold is the quantile q of the sum at this `level`."""

    level: float

    def threshold(self, outcomes: Outcomes) -> float:
        from_top = np.argsort(-outcomes.sums)
        shares_from_top = outcomes.shares[from_top].cumsum()
        count_beyond = int(np.searchsorted(shares_from_top, (1 - self.level) * (1 + LEVEL_ROUNDING), "right"))
        place = from_top[min(count_beyond, len(from_top) - 1)]
        return float(outcomes.sums[place])


class ValueAtRisk(AtLevel):
    """The quantile q itself."""

    needs_mean = False

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        return np.array(threshold)


class Shortfall(AtLevel):
    """q + E max(sum - q, 0) / (1 - level), which is right even where the sum has a mass at q."""

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        mean_excess = outcomes.shares @ np.maximum(outcomes.sums - threshold, 0)
        return np.array(threshold + mean_excess / (1 - self.level))


class ShortfallByColumn(AtLevel):
    """The shortfall first, and then the mean of each term in the top share 1 - level of the outcomes."""

    needs_terms = True

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        sums, shares, terms = outcomes
        is_beyond = sums > threshold
        from_beyond = terms[:, is_beyond] @ shares[is_beyond]

        # The outcomes at the quantile itself fill the share that those beyond it leave.
        is_at = sums == threshold
        share_left = 1 - self.level - shares[is_beyond].sum()
        mean_at_quantile = np.average(terms[:, is_at], axis=1, weights=shares[is_at] + TINY)

        parts = (from_beyond + share_left * mean_at_quantile) / (1 - self.level)
        return np.append(parts.sum(), parts)


@dataclass(frozen=True)
class Layer(Measure):
    """E min(max(sum - attachment, 0), limit)."""

    attachment: float
    limit: float

    @property
    def needs_mean(self) -> bool:
        return self.limit == np.inf

    def threshold(self, outcomes: Outcomes) -> float:
        return self.attachment

    def beyond(self, outcomes: Outcomes, threshold: float) -> np.ndarray:
        return np.array(outcomes.shares @ np.clip(outcomes.sums - threshold, 0, self.limit))
